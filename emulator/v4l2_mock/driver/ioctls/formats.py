"""A video node's formats, sizes and frame intervals."""

import errno

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.abi.layout import clear, fit
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.ioctls.lists import entry_at
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.modes import DEFAULT, find_format, intervals_at
from v4l2_mock.driver.state.stream import USUAL_INTERVAL
from v4l2_mock.driver.state.video_format import VideoFormat
from v4l2_mock.driver.state.video_node import QueueNode, VideoNode
from v4l2_mock.profile.ports import PixelFormat
from v4l2_mock.video.bus_codes import carries
from v4l2_mock.video.intervals import Interval, IntervalList, IntervalRange
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format
from v4l2_mock.video.sizes import Size

# On an output, the application says what its pictures are. These are what a transmitter can announce.
_SENDABLE_COLORSPACES = (
    v4l2.COLORSPACE_SMPTE170M,
    v4l2.COLORSPACE_REC709,
    v4l2.COLORSPACE_SRGB,
    v4l2.COLORSPACE_OPRGB,
    v4l2.COLORSPACE_BT2020,
)


def check_type(node: QueueNode, buffer_type: int) -> None:
    if buffer_type != node.queue.type:
        raise Errno(errno.EINVAL)


def enum_fmt(node: VideoNode, call: Ioctl, entry: structs.v4l2_fmtdesc) -> structs.v4l2_fmtdesc:
    check_type(node, entry.type)
    code = entry.mbus_code if node.spec.media_controller else 0
    formats = [each for each in node.connector.formats if not code or carries(code, each.fourcc)]
    spec = entry_at(formats, entry.index)
    known = pixel_format(spec.fourcc)
    flags = known.flags if spec.flags is None else spec.flags
    description = fit(spec.description or known.description or fourcc_text(spec.fourcc))
    return structs.v4l2_fmtdesc(entry.index, entry.type, flags, description, spec.fourcc, code)


def _describe(node: VideoNode, chosen: VideoFormat, answer: structs.v4l2_format) -> None:
    clear(answer.fmt)
    pix = answer.fmt.pix_mp if node.spec.multiplanar else answer.fmt.pix
    pix.width, pix.height = chosen.size
    pix.pixelformat, pix.field = chosen.fourcc, chosen.field
    pix.colorspace, pix.ycbcr_enc, pix.quantization, pix.xfer_func = chosen.colours
    if node.spec.multiplanar:
        pix.num_planes = len(chosen.planes)
        for described, plane in zip(pix.plane_fmt, chosen.planes, strict=False):
            described.bytesperline, described.sizeimage = plane
    else:
        pix.bytesperline, pix.sizeimage = chosen.planes[0]
        pix.priv = v4l2.PIX_FMT_PRIV_MAGIC


def _nearest(node: VideoNode, request: structs.v4l2_format) -> tuple[int, VideoFormat]:
    check_type(node, request.type)
    if node.spec.multiplanar:
        pix = request.fmt.pix_mp
        strides = [plane.bytesperline for plane in pix.plane_fmt]
    else:
        pix = request.fmt.pix
        strides = [pix.bytesperline]
    chosen = node.connector.nearest_format(pix.pixelformat, Size(pix.width, pix.height), pix.field, strides)
    if node.queue.output and chosen.spec.colorspace is None and pix.colorspace in _SENDABLE_COLORSPACES:
        chosen = chosen._replace(colours=chosen.colours._replace(colorspace=pix.colorspace))
    return pix.pixelformat, chosen


def g_fmt(node: VideoNode, call: Ioctl, request: structs.v4l2_format) -> None:
    check_type(node, request.type)
    _describe(node, node.format, request)


def try_fmt(node: VideoNode, call: Ioctl, request: structs.v4l2_format) -> None:
    _describe(node, _nearest(node, request)[1], request)


def _disturbs_source(node: VideoNode, chosen: VideoFormat) -> bool:
    """Whether the format needs another from a sub-device that something else is using."""
    source, state = node.connector.source, chosen.source_state
    return bool(source and state and source.reshapes(state) and source.busy())


def s_fmt(node: VideoNode, call: Ioctl, request: structs.v4l2_format) -> None:
    fourcc, chosen = _nearest(node, request)
    node.queue.claim(call.handle)
    if node.port.signal.fourcc not in (None, fourcc):
        raise Errno(errno.EINVAL)
    if node.queue.busy or _disturbs_source(node, chosen):
        raise Errno(errno.EBUSY)
    node.connector.adopt(chosen)
    if not node.spec.keeps_interval and node.connector.offered_intervals:
        node.connector.set_interval(DEFAULT)
    _describe(node, chosen, request)


def _listed_format(node: VideoNode, fourcc: int) -> PixelFormat:
    if not (chosen := find_format(node.connector.formats, fourcc)):
        raise Errno(errno.EINVAL)
    return chosen


def enum_framesizes(node: VideoNode, call: Ioctl, entry: structs.v4l2_frmsizeenum) -> None:
    """A format that follows the timings lists no sizes, as with real receivers."""
    listed = node.connector.sizes(_listed_format(node, entry.pixel_format))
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
    if not listed and size in (node.format.size, node.format.whole) and node.connector.interval:
        offered = IntervalList((node.connector.interval,))
    if isinstance(offered, IntervalRange) and not entry.index:
        entry.type = v4l2.FRMIVAL_TYPE_STEPWISE if offered.step else v4l2.FRMIVAL_TYPE_CONTINUOUS
        entry.stepwise = offered.min, offered.max, offered.step or (1, 1)
    elif isinstance(offered, IntervalList) and entry.index < len(offered.listed):
        entry.type, entry.discrete = v4l2.FRMIVAL_TYPE_DISCRETE, offered.listed[entry.index]
    else:
        raise Errno(errno.EINVAL)


def g_parm(node: VideoNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    check_type(node, request.type)
    clear(request.parm)
    parm = request.parm.capture  # the output's structure has the same layout
    parm.capability = v4l2.CAP_TIMEPERFRAME
    parm.timeperframe = node.connector.interval or USUAL_INTERVAL
    parm.readbuffers = node.spec.min_buffers if node.device_caps & v4l2.CAP_READWRITE else 0


def s_parm(node: VideoNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    check_type(node, request.type)
    node.queue.claim(call.handle)
    if node.connector.offered_intervals:
        if node.stream or (node.connector.source and node.connector.source.streaming):
            raise Errno(errno.EBUSY)
        asked = request.parm.capture.timeperframe
        node.connector.set_interval(Interval(asked.numerator, asked.denominator))
    g_parm(node, call, request)
