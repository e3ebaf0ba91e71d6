"""uvcvideo's two nodes, and the ioctls in which they depart from others'."""

import errno
from itertools import pairwise

from v4l2_mock.abi import structs, uvc, v4l2
from v4l2_mock.abi.layout import clear
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.buffer_queue import Producer
from v4l2_mock.driver.core.description import Feature
from v4l2_mock.driver.core.device import Device
from v4l2_mock.driver.core.formats import MetaFormat, nearest_format
from v4l2_mock.driver.ioctls import buffers, formats, selection
from v4l2_mock.driver.ioctls.controls import items_of
from v4l2_mock.driver.ioctls.row import Row, table_for
from v4l2_mock.driver.ioctls.table import TABLES as GENERIC_TABLES
from v4l2_mock.driver.nodes.metadata import MetadataNode
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.producers.metadata import MetadataStream
from v4l2_mock.driver.uvcvideo import controls
from v4l2_mock.driver.uvcvideo.extension_units import ExtensionUnits
from v4l2_mock.profile import model
from v4l2_mock.video.intervals import U32_MAX, Interval, IntervalList, Intervals
from v4l2_mock.video.sizes import Size

_TICKS = 10_000_000  # a second, in the unit of UVC's frame intervals


class UvcCamera(VideoNode):
    file_operations = ("read",)  # which only ever fails

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        self.extension_units = ExtensionUnits(self)

    def find_features(self) -> dict[Feature, bool]:
        always = (Feature.CONTROLS, Feature.SELECTION, Feature.FRAME_INTERVALS)
        return super().find_features() | dict.fromkeys(always, True)


class _PayloadHeaders(MetadataStream):
    """The headers that come with a camera's frames, and so never without them."""

    runs_alone = False

    def note_end_of_video(self) -> None:
        """Give back every queued buffer with an error, as the driver does when the video's transfers are cancelled."""
        self.frames.clear()
        while self.queue.incoming:
            buffer = self.queue.incoming.popleft()
            buffer.error = True
            self.queue.finish(buffer)


class UvcMetadata(MetadataNode):
    def nearest_metadata(self, dataformat: int, size: Size | None = None) -> MetaFormat:
        """Take a zero for the format of the camera's vendor, if the camera has none."""
        chosen = super().nearest_metadata(dataformat)
        return chosen if dataformat or len(self.metadata_formats) > 1 else chosen._replace(dataformat=0)

    def new_stream(self) -> Producer:
        return _PayloadHeaders(self, self.queue, self.cameras())


# Formats and intervals


def _area_outside_overlap(one: Size, other: Size) -> int:
    overlap = min(one.width, other.width) * min(one.height, other.height)
    return (one.width * one.height + other.width * other.height - 2 * overlap) & U32_MAX


def try_or_s_fmt(node: UvcCamera, call: Ioctl, request: structs.v4l2_format) -> None:
    """Choose the size that overlaps best with the one asked for. The camera decides on everything else."""
    node.queue.check_type(request.type)
    pix = request.fmt.pix_mp if node.spec.multiplanar else request.fmt.pix
    asked = Size(pix.width & 0xFFFF, pix.height & 0xFFFF)
    listed = node.connector.sizes(nearest_format(node.connector.formats, [pix.pixelformat]))
    offered = (entry.size.nearest(asked) for entry in listed)
    size = min(offered, key=lambda each: _area_outside_overlap(each, asked), default=asked)
    fourcc = pix.pixelformat
    clear(request.fmt)
    pix.width, pix.height, pix.pixelformat = *size, fourcc
    (formats.s_fmt if call.name == "S_FMT" else formats.try_fmt)(node, call, request)


def _ticks(numerator: int, denominator: int) -> int:
    """Convert a fraction of seconds in the core's 32-bit arithmetic. A zero denominator is the longest of times."""
    if not denominator or numerator // denominator >= U32_MAX // _TICKS:
        return U32_MAX
    scale = _TICKS
    while numerator > U32_MAX // scale:
        scale, denominator = scale // 2, denominator // 2
    return numerator * scale // denominator if denominator else 0


def _nearest_interval(offered: Intervals, ticks: int) -> Interval:
    """Go down a list for as long as that leads no further from the request, so the later of two equals wins."""
    if not isinstance(offered, IntervalList):
        return Interval(max(ticks, 1), _TICKS)
    distances = ((each, abs(int(each.seconds * _TICKS) - ticks)) for each in offered.listed)
    return next((one for (one, near), (_, far) in pairwise(distances) if far > near), offered.listed[-1])


def s_parm(node: UvcCamera, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    parm = request.parm.capture
    untouched = parm.capturemode & 1, parm.readbuffers
    if offered := node.connector.offered_intervals:
        parm.timeperframe = _nearest_interval(
            offered, _ticks(parm.timeperframe.numerator, parm.timeperframe.denominator)
        )
    formats.s_parm(node, call, request)
    parm.capturemode, parm.readbuffers = untouched


def s_meta_fmt(node: UvcMetadata, call: Ioctl, request: structs.v4l2_format) -> None:
    """Set the format, which it is the camera's buffers that hold fixed, and not the node's own."""
    formats.try_meta_fmt(node, call, request)
    if any(camera.queues[0].busy for camera in node.cameras()):
        raise Errno(errno.EBUSY)
    node.queue.format = node.nearest_metadata(request.fmt.meta.dataformat)


# Selection, which has bounds but no rectangle within them


def g_selection(node: UvcCamera, call: Ioctl, request: structs.v4l2_selection) -> None:
    if request.target == v4l2.SEL_TGT_CROP and node.connector.spec.crop != "true":
        raise Errno(errno.EINVAL)
    selection.g_selection(node, call, request)


def g_crop(node: UvcCamera, call: Ioctl, request: structs.v4l2_crop) -> None:
    if node.connector.spec.crop != "true":
        raise Errno(errno.EINVAL)
    selection.g_crop(node, call, request)


def cropcap(node: UvcCamera, call: Ioctl, request: structs.v4l2_cropcap) -> None:
    selection.cropcap(node, call, request)
    request.pixelaspect = 1, 1


# The rest


def streamoff(node: UvcCamera, call: Ioctl, buffer_type: structs.plain_int) -> None:
    """Stop the stream. A wrong type stops nothing, and is no error."""
    if buffer_type.value == node.queue.type:
        buffers.streamoff(node, call, buffer_type)


def ctrl_query(node: UvcCamera, call: Ioctl, request: uvc.uvc_xu_control_query) -> None:
    node.extension_units.query(call, request)


def ctrl_map(node: UvcCamera, call: Ioctl, mapping: uvc.uvc_xu_control_mapping) -> None:
    node.extension_units.add_mapping(call, mapping)


_CAMERA: dict[str, Row[UvcCamera]] = {
    "TRY_FMT": Row(try_or_s_fmt),
    "S_FMT": Row(try_or_s_fmt, priority=True),
    "S_PARM": Row(s_parm, priority=True),
    "G_SELECTION": Row(g_selection, keep="r"),
    "G_CROP": Row(g_crop, keep="type"),
    "CROPCAP": Row(cropcap, keep="type"),
    "STREAMOFF": Row(streamoff, Feature.BUFFERS, priority=True),
    "G_CTRL": Row(controls.g_or_s_ctrl, keep="id"),
    "S_CTRL": Row(controls.g_or_s_ctrl, priority=True),
    "G_EXT_CTRLS": Row(controls.g_ext_ctrls, array=items_of, always_copy=True),
    "TRY_EXT_CTRLS": Row(controls.try_or_s_ext_ctrls, array=items_of, always_copy=True),
    "S_EXT_CTRLS": Row(controls.try_or_s_ext_ctrls, array=items_of, always_copy=True, priority=True),
    "UVCIOC_CTRL_MAP": Row(ctrl_map),
    "UVCIOC_CTRL_QUERY": Row(ctrl_query),
}

TABLES = table_for(UvcCamera, _CAMERA, inherited=GENERIC_TABLES[VideoNode]) | table_for(
    UvcMetadata, {"S_FMT": Row(s_meta_fmt, priority=True)}, inherited=GENERIC_TABLES[MetadataNode]
)
