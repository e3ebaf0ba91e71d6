"""The formats, sizes and frame intervals of video nodes, and the formats of metadata nodes."""

import errno
from collections.abc import Sequence

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.abi.layout import clear, fit
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.formats import (
    ASK_FOR_DEFAULT,
    USUAL_INTERVAL,
    MetaFormat,
    VideoFormat,
    find_format,
    intervals_at,
)
from v4l2_mock.driver.ioctls.row import entry_at
from v4l2_mock.driver.nodes.metadata import VideoAndMetadataNode, WithMetadata
from v4l2_mock.driver.nodes.queue_node import QueueNode
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile.formats import FrameSize, PixelFormat
from v4l2_mock.video.bus_codes import carries
from v4l2_mock.video.intervals import Interval, IntervalList, IntervalRange, Intervals
from v4l2_mock.video.pixel_formats import fourcc_text, is_line_based, pixel_format
from v4l2_mock.video.sizes import Size

# On an output, the application says what its pictures are. These are what a transmitter can announce.
_SENDABLE_COLORSPACES = (
    v4l2.COLORSPACE_SMPTE170M,
    v4l2.COLORSPACE_REC709,
    v4l2.COLORSPACE_SRGB,
    v4l2.COLORSPACE_OPRGB,
    v4l2.COLORSPACE_BT2020,
)


def enum_fmt(node: VideoNode, call: Ioctl, entry: structs.v4l2_fmtdesc) -> structs.v4l2_fmtdesc:
    node.queue.check_type(entry.type)
    code = entry.mbus_code if node.spec.media_controller else 0
    formats = [each for each in node.connector.formats if not code or each.suits(code)]
    return describe_format(entry_at(formats, entry.index), entry, code)


def describe_format(spec: PixelFormat, entry: structs.v4l2_fmtdesc, code: int = 0) -> structs.v4l2_fmtdesc:
    known = pixel_format(spec.fourcc)
    flags = known.flags if spec.flags is None else spec.flags
    description = fit(spec.description or known.description or fourcc_text(spec.fourcc))
    return structs.v4l2_fmtdesc(entry.index, entry.type, flags, description, spec.fourcc, code)


def answer_format(chosen: VideoFormat, answer: structs.v4l2_format) -> None:
    clear(answer.fmt)
    multiplanar = answer.type in v4l2.MULTIPLANAR_BUF_TYPES
    pix = answer.fmt.pix_mp if multiplanar else answer.fmt.pix
    pix.width, pix.height = chosen.size
    pix.pixelformat, pix.field = chosen.fourcc, chosen.field
    pix.colorspace, pix.ycbcr_enc, pix.quantization, pix.xfer_func = chosen.colours
    if multiplanar:
        pix.num_planes = len(chosen.planes)
        for described, plane, size in zip(pix.plane_fmt, chosen.planes, chosen.plane_sizes, strict=False):
            described.bytesperline, described.sizeimage = plane.bytesperline, size
    else:
        pix.bytesperline, pix.sizeimage = chosen.planes[0]
        pix.priv = v4l2.PIX_FMT_PRIV_MAGIC


def nearest_to_request(node: VideoNode, request: structs.v4l2_format) -> VideoFormat:
    node.queue.check_type(request.type)
    if node.spec.multiplanar:
        pix = request.fmt.pix_mp
        strides = [plane.bytesperline for plane in pix.plane_fmt]
    else:
        pix = request.fmt.pix
        strides = [pix.bytesperline]
    strides = [] if node.spec.fixed_stride else strides
    chosen = node.connector.nearest_format(pix.pixelformat, Size(pix.width, pix.height), pix.field, strides)
    if node.queue.output and chosen.spec.colorspace is None and pix.colorspace in _SENDABLE_COLORSPACES:
        chosen = chosen._replace(colours=chosen.colours._replace(colorspace=pix.colorspace))
    return chosen


def g_fmt(node: QueueNode, call: Ioctl, request: structs.v4l2_format) -> None:
    queue = node.queue_for(call.handle, request.type)
    queue.check_type(request.type)
    assert isinstance(queue.format, VideoFormat)
    answer_format(queue.format, request)


def try_fmt(node: VideoNode, call: Ioctl, request: structs.v4l2_format) -> None:
    answer_format(nearest_to_request(node, request), request)


def check_dictated_format(node: VideoNode, request: structs.v4l2_format) -> None:
    """Refuse an S_FMT for any pixel format but the signal's, if that has one."""
    if node.port.signal.fourcc not in (None, request.fmt.pix.pixelformat):  # which is in one place for both APIs
        raise Errno(errno.EINVAL)


def s_fmt(node: VideoNode, call: Ioctl, request: structs.v4l2_format) -> None:
    chosen = nearest_to_request(node, request)
    source, state = node.connector.source, chosen.source_state
    check_dictated_format(node, request)
    if node.queue.busy or (source and state and source.would_disturb(state)):
        raise Errno(errno.EBUSY)
    node.connector.adopt(chosen)
    if not node.spec.keeps_interval and node.connector.offered_intervals:
        node.connector.set_interval(ASK_FOR_DEFAULT)
    answer_format(chosen, request)


def _listed_format(node: VideoNode, fourcc: int) -> PixelFormat:
    if not (chosen := find_format(node.connector.formats, fourcc)):
        raise Errno(errno.EINVAL)
    return chosen


def enum_framesizes(node: VideoNode, call: Ioctl, entry: structs.v4l2_frmsizeenum) -> None:
    """List a format's sizes. One that follows the timings lists none, as with real receivers."""
    answer_sizes(node.connector.sizes(_listed_format(node, entry.pixel_format)), entry)


def answer_sizes(listed: Sequence[FrameSize], entry: structs.v4l2_frmsizeenum) -> None:
    sizes = entry_at(listed, entry.index).size
    if sizes.discrete:
        entry.type, entry.discrete = v4l2.FRMSIZE_TYPE_DISCRETE, sizes.min
    else:
        entry.type = v4l2.FRMSIZE_TYPE_CONTINUOUS if sizes.continuous else v4l2.FRMSIZE_TYPE_STEPWISE
        across, down = zip(sizes.min, sizes.max, sizes.step, strict=True)
        entry.stepwise = (*across, *down)


def enum_frameintervals(node: VideoNode, call: Ioctl, entry: structs.v4l2_frmivalenum) -> None:
    size = Size(entry.width, entry.height)
    listed = node.connector.sizes(_listed_format(node, entry.pixel_format))
    offered = intervals_at(listed, size)
    if not listed and size in (node.queue.format.size, node.queue.format.whole) and node.connector.interval:
        offered = IntervalList((node.connector.interval,))
    answer_intervals(offered, entry)


def answer_intervals(offered: Intervals | None, entry: structs.v4l2_frmivalenum) -> None:
    if isinstance(offered, IntervalRange) and not entry.index:
        entry.type = v4l2.FRMIVAL_TYPE_STEPWISE if offered.step else v4l2.FRMIVAL_TYPE_CONTINUOUS
        entry.stepwise = offered.min, offered.max, offered.step or (1, 1)
    elif isinstance(offered, IntervalList) and entry.index < len(offered.listed):
        entry.type, entry.discrete = v4l2.FRMIVAL_TYPE_DISCRETE, offered.listed[entry.index]
    else:
        raise Errno(errno.EINVAL)


def answer_interval(interval: Interval, request: structs.v4l2_streamparm, file_buffers: int = 0) -> None:
    clear(request.parm)
    parm = request.parm.capture  # the output's structure has the same layout
    parm.capability, parm.timeperframe, parm.readbuffers = v4l2.CAP_TIMEPERFRAME, interval, file_buffers


def g_parm(node: VideoNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    node.queue.check_type(request.type)
    file_buffers = node.spec.min_buffers if node.device_caps & v4l2.CAP_READWRITE else 0
    answer_interval(node.connector.interval or USUAL_INTERVAL, request, file_buffers)


def s_parm(node: VideoNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    node.queue.check_type(request.type)
    if node.connector.offered_intervals:
        source_pad = node.connector.source and node.connector.source.main_pad
        if (node.streaming or (source_pad and source_pad.users)) and not node.spec.live_interval:
            raise Errno(errno.EBUSY)
        asked = request.parm.capture.timeperframe
        node.connector.set_interval(Interval(asked.numerator, asked.denominator))
        node.device.follow_format()
    g_parm(node, call, request)


# Metadata


def enum_meta_fmt(node: WithMetadata, call: Ioctl, entry: structs.v4l2_fmtdesc) -> structs.v4l2_fmtdesc:
    node.metadata.check_type(entry.type)
    code = entry.mbus_code if node.device_caps & v4l2.CAP_IO_MC else 0
    spec = entry_at([each for each in node.metadata_formats if not code or carries(code, each.fourcc)], entry.index)
    flags = v4l2.FMT_FLAG_META_LINE_BASED if is_line_based(spec.fourcc) else 0
    description = spec.description or pixel_format(spec.fourcc).description or fourcc_text(spec.fourcc)
    return structs.v4l2_fmtdesc(entry.index, entry.type, flags, fit(description), spec.fourcc, code)


def _answer_meta_format(node: WithMetadata, chosen: MetaFormat, answer: structs.v4l2_format) -> None:
    node.metadata.check_type(answer.type)
    clear(answer.fmt)
    answer.fmt.meta = tuple(chosen)


def g_meta_fmt(node: WithMetadata, call: Ioctl, request: structs.v4l2_format) -> None:
    _answer_meta_format(node, node.metadata.format, request)


def _nearest_meta_format(node: WithMetadata, request: structs.v4l2_format) -> MetaFormat:
    asked = request.fmt.meta
    return node.nearest_metadata(asked.dataformat, Size(asked.width, asked.height))


def try_meta_fmt(node: WithMetadata, call: Ioctl, request: structs.v4l2_format) -> None:
    _answer_meta_format(node, _nearest_meta_format(node, request), request)


def s_meta_fmt(node: WithMetadata, call: Ioctl, request: structs.v4l2_format) -> None:
    chosen = _nearest_meta_format(node, request)
    _answer_meta_format(node, chosen, request)
    if chosen != node.metadata.format and node.metadata.busy:
        raise Errno(errno.EBUSY)
    node.metadata.format = chosen


def enum_either_fmt(node: VideoAndMetadataNode, call: Ioctl, entry: structs.v4l2_fmtdesc) -> structs.v4l2_fmtdesc:
    return (enum_meta_fmt if entry.type == node.metadata.type else enum_fmt)(node, call, entry)


def either_fmt(node: VideoAndMetadataNode, call: Ioctl, request: structs.v4l2_format) -> None:
    """Answer G_FMT, TRY_FMT or S_FMT for the queue whose type it names."""
    if request.type == node.metadata.type:
        {"G_FMT": g_meta_fmt, "TRY_FMT": try_meta_fmt, "S_FMT": s_meta_fmt}[call.name](node, call, request)
    else:
        {"G_FMT": g_fmt, "TRY_FMT": try_fmt, "S_FMT": s_fmt}[call.name](node, call, request)
