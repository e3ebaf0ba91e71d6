"""Listing and choosing a video node's inputs or outputs, and the audio that goes with them."""

import errno

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.layout import fit
from v4l2_mock.abi.structs import plain_int, v4l2_audio, v4l2_input, v4l2_output
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.ioctls.row import entry_at
from v4l2_mock.driver.nodes.connector import Connector
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.outcomes import Errno


def _describe(node: VideoNode, entry: v4l2_input | v4l2_output) -> Connector:
    connector = entry_at(node.connectors, entry.index)
    analogue = connector.port.spec.analogue
    entry.name = fit(connector.spec.name)
    entry.std = analogue.supported if analogue else 0
    entry.audioset = sum(1 << index for index, name in enumerate(node.spec.audio) if name in connector.spec.audio)
    # Outputs use the same numbers.
    entry.type = v4l2.INPUT_TYPE_CAMERA
    entry.capabilities = (v4l2.IN_CAP_DV_TIMINGS if connector.port.limits else 0) | (v4l2.IN_CAP_STD if analogue else 0)
    return connector


def enuminput(node: VideoNode, call: Ioctl, entry: v4l2_input) -> None:
    entry.status = _describe(node, entry).status


def enumoutput(node: VideoNode, call: Ioctl, entry: v4l2_output) -> None:
    _describe(node, entry)


def g_connector(node: VideoNode, call: Ioctl, index: plain_int) -> None:
    index.value = node.selected


def s_connector(node: VideoNode, call: Ioctl, index: plain_int) -> None:
    if index.value >= len(node.connectors):
        raise Errno(errno.EINVAL)
    if index.value != node.selected:
        if any(queue.busy for queue in (node.queue, *node.metadata_queues)):
            raise Errno(errno.EBUSY)
        node.select(index.value)


def enum_audio(node: VideoNode, call: Ioctl, entry: v4l2_audio) -> None:
    entry.name = fit(entry_at(node.spec.audio, entry.index))
    entry.capability = 0 if node.queue.output else v4l2.AUDCAP_STEREO


def g_audio(node: VideoNode, call: Ioctl, entry: v4l2_audio) -> None:
    if node.audio is None:
        raise Errno(errno.EINVAL)
    entry.index = node.spec.audio.index(node.audio)
    enum_audio(node, call, entry)


def s_audio(node: VideoNode, call: Ioctl, entry: v4l2_audio) -> None:
    if (name := entry_at(node.spec.audio, entry.index)) not in node.connector.spec.audio:
        raise Errno(errno.EINVAL)
    node.audio = name
