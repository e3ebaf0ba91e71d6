"""A metadata node's formats."""

import errno

from v4l2_mock.abi.layout import clear, fit
from v4l2_mock.abi.structs import v4l2_fmtdesc, v4l2_format
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.ioctls.formats import check_type
from v4l2_mock.driver.ioctls.lists import entry_at
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.video_node import MetadataNode
from v4l2_mock.profile.model import MetadataFormat
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format


def enum_fmt(node: MetadataNode, call: Ioctl, entry: v4l2_fmtdesc) -> v4l2_fmtdesc:
    check_type(node, entry.type)
    spec = entry_at(node.formats, entry.index)
    description = spec.description or pixel_format(spec.fourcc).description or fourcc_text(spec.fourcc)
    return v4l2_fmtdesc(entry.index, entry.type, 0, fit(description), spec.fourcc)


def _nearest(node: MetadataNode, request: v4l2_format) -> MetadataFormat:
    check_type(node, request.type)
    return next((each for each in node.formats if each.fourcc == request.fmt.meta.dataformat), node.formats[0])


def _describe(chosen: MetadataFormat, answer: v4l2_format) -> None:
    clear(answer.fmt)
    answer.fmt.meta = (chosen.fourcc, chosen.buffersize)


def g_fmt(node: MetadataNode, call: Ioctl, request: v4l2_format) -> None:
    check_type(node, request.type)
    _describe(node.format, request)


def try_fmt(node: MetadataNode, call: Ioctl, request: v4l2_format) -> None:
    _describe(_nearest(node, request), request)


def s_fmt(node: MetadataNode, call: Ioctl, request: v4l2_format) -> None:
    chosen = _nearest(node, request)
    if chosen is not node.format and node.queue.busy:
        raise Errno(errno.EBUSY)
    node.format = chosen
    _describe(chosen, request)
