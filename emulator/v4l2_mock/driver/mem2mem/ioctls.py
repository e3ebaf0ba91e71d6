"""The ioctls in which a memory-to-memory node differs: formats, selection, and a codec's commands."""

import errno

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.abi.layout import clear
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.description import Feature
from v4l2_mock.driver.core.formats import Colours, find_format, intervals_at
from v4l2_mock.driver.ioctls import formats
from v4l2_mock.driver.ioctls.row import Row, entry_at, table_for
from v4l2_mock.driver.ioctls.selection import rect_of
from v4l2_mock.driver.ioctls.table import EVERY_VIDEO_NODE, WITH_QUEUE
from v4l2_mock.driver.mem2mem.codecs import EncoderContext
from v4l2_mock.driver.mem2mem.context import Context, FormatRequest, Queue
from v4l2_mock.driver.mem2mem.node import Mem2MemNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile.formats import FrameSize
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Rect, Size

_Command = structs.v4l2_encoder_cmd | structs.v4l2_decoder_cmd
_COLOUR_VALUES = [v4l2.family(name).values() for name in ("COLORSPACE_", "YCBCR_ENC_", "QUANTIZATION_", "XFER_FUNC_")]


def _queue(node: Mem2MemNode, call: Ioctl, buffer_type: int) -> tuple[Context, Queue]:
    context = node.contexts[call.handle]
    queue = context.output if buffer_type in v4l2.OUTPUT_BUF_TYPES else context.capture
    queue.check_type(buffer_type)
    return context, queue


# Formats


def enum_fmt(node: Mem2MemNode, call: Ioctl, entry: structs.v4l2_fmtdesc) -> structs.v4l2_fmtdesc:
    context, queue = _queue(node, call, entry.type)
    spec = entry_at(context.spec_of(output=queue.output).formats, entry.index)
    answer = formats.describe_format(spec, entry)
    if spec.flags is None and queue.output and pixel_format(spec.fourcc).compressed:
        answer.flags |= v4l2.FMT_FLAG_DYN_RESOLUTION
    return answer


def _format_request(queue: Queue, request: structs.v4l2_format) -> FormatRequest:
    pix = request.fmt.pix_mp if queue.multiplanar else request.fmt.pix
    planes = pix.plane_fmt if queue.multiplanar else [pix]
    is_extended = queue.multiplanar or pix.priv == v4l2.PIX_FMT_PRIV_MAGIC
    named = (pix.colorspace, *((pix.ycbcr_enc, pix.quantization, pix.xfer_func) if is_extended else (0, 0, 0)))
    known = (each if each in valid else 0 for each, valid in zip(named, _COLOUR_VALUES, strict=True))
    strides = [plane.bytesperline for plane in planes]
    return FormatRequest(pix.pixelformat, Size(pix.width, pix.height), Colours(*known), strides, planes[0].sizeimage)


def try_fmt(node: Mem2MemNode, call: Ioctl, request: structs.v4l2_format) -> None:
    context, queue = _queue(node, call, request.type)
    formats.answer_format(context.nearest_format(queue, _format_request(queue, request)), request)


def s_fmt(node: Mem2MemNode, call: Ioctl, request: structs.v4l2_format) -> None:
    context, queue = _queue(node, call, request.type)
    context.set_format(queue, _format_request(queue, request))
    formats.answer_format(queue.format, request)


def _listed_sizes(node: Mem2MemNode, fourcc: int) -> list[FrameSize]:
    for spec in node.spec.queue_specs.values():
        if entry := find_format(spec.formats, fourcc):
            return list(spec.sizes_of(entry))
    raise Errno(errno.EINVAL)


def enum_framesizes(node: Mem2MemNode, call: Ioctl, entry: structs.v4l2_frmsizeenum) -> None:
    formats.answer_sizes(_listed_sizes(node, entry.pixel_format), entry)


def enum_frameintervals(node: Mem2MemNode, call: Ioctl, entry: structs.v4l2_frmivalenum) -> None:
    listed = _listed_sizes(node, entry.pixel_format)
    formats.answer_intervals(intervals_at(listed, Size(entry.width, entry.height)), entry)


def _encoder_with_interval(node: Mem2MemNode, call: Ioctl, buffer_type: int) -> EncoderContext:
    context, queue = _queue(node, call, buffer_type)
    if not (queue.output or (queue.format.spec.flags or 0) & v4l2.FMT_FLAG_ENC_CAP_FRAME_INTERVAL):
        raise Errno(errno.EINVAL)
    assert isinstance(context, EncoderContext)
    return context


def g_parm(node: Mem2MemNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    formats.answer_interval(_encoder_with_interval(node, call, request.type).interval, request)


def s_parm(node: Mem2MemNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    asked = request.parm.capture.timeperframe
    _encoder_with_interval(node, call, request.type).set_interval(Interval(asked.numerator, asked.denominator))
    g_parm(node, call, request)


# Selection


def _selecting(node: Mem2MemNode, call: Ioctl, buffer_type: int) -> tuple[Context, Queue]:
    """Return the queue that a selection means, which may have either of its two buffer types."""
    context = node.contexts[call.handle]
    queue = context.output if buffer_type in v4l2.OUTPUT_BUF_TYPES else context.capture
    if buffer_type not in (*v4l2.OUTPUT_BUF_TYPES, *v4l2.CAPTURE_BUF_TYPES) or not context.has_selection(queue):
        raise Errno(errno.EINVAL)
    return context, queue


def _rectangle(node: Mem2MemNode, call: Ioctl, buffer_type: int, target: int) -> Rect:
    context, queue = _selecting(node, call, buffer_type)
    if not (rect := context.rectangles(queue).get(target)):
        raise Errno(errno.EINVAL)
    return rect


def g_selection(node: Mem2MemNode, call: Ioctl, request: structs.v4l2_selection) -> None:
    request.r = _rectangle(node, call, request.type, request.target)


def s_selection(node: Mem2MemNode, call: Ioctl, request: structs.v4l2_selection) -> None:
    context, queue = _selecting(node, call, request.type)
    context.set_rectangle(queue, request.target, rect_of(request.r))
    g_selection(node, call, request)


def _crop_target(buffer_type: int) -> int:
    """Return what the old crop ioctls mean. The core takes a crop on OUTPUT for a compose."""
    return v4l2.SEL_TGT_COMPOSE if buffer_type in v4l2.OUTPUT_BUF_TYPES else v4l2.SEL_TGT_CROP


def g_crop(node: Mem2MemNode, call: Ioctl, request: structs.v4l2_crop) -> None:
    request.c = _rectangle(node, call, request.type, _crop_target(request.type))


def s_crop(node: Mem2MemNode, call: Ioctl, request: structs.v4l2_crop) -> None:
    s_selection(node, call, structs.v4l2_selection(request.type, _crop_target(request.type), r=request.c))


def cropcap(node: Mem2MemNode, call: Ioctl, request: structs.v4l2_cropcap) -> None:
    first = _crop_target(request.type)
    request.bounds = _rectangle(node, call, request.type, first + v4l2.SEL_TGT_CROP_BOUNDS)
    request.defrect = _rectangle(node, call, request.type, first + v4l2.SEL_TGT_CROP_DEFAULT)
    request.pixelaspect = 1, 1


# Commands, whose numbers are the same for encoders and decoders


def try_command(node: Mem2MemNode, call: Ioctl, command: _Command) -> None:
    if command.cmd not in (v4l2.ENC_CMD_START, v4l2.ENC_CMD_STOP):
        raise Errno(errno.EINVAL)
    clear(command, type(command).flags.offset)


def run_command(node: Mem2MemNode, call: Ioctl, command: _Command) -> None:
    try_command(node, call, command)
    jobs = node.jobs[call.handle]
    (jobs.stop_command if command.cmd == v4l2.ENC_CMD_STOP else jobs.start_command)()


_ROWS: dict[str, Row[Mem2MemNode]] = {
    "ENUM_FMT": Row(enum_fmt),
    "G_FMT": Row(formats.g_fmt),
    "TRY_FMT": Row(try_fmt),
    "S_FMT": Row(s_fmt, priority=True),
    "ENUM_FRAMESIZES": Row(enum_framesizes, keep="pixel_format"),
    "ENUM_FRAMEINTERVALS": Row(enum_frameintervals, Feature.FRAME_INTERVALS, keep="height"),
    "G_PARM": Row(g_parm, Feature.ENCODER, keep="type"),
    "S_PARM": Row(s_parm, Feature.ENCODER, priority=True),
    "G_SELECTION": Row(g_selection, Feature.SELECTION, keep="r"),
    "S_SELECTION": Row(s_selection, Feature.SELECTION, keep="r", priority=True),
    "CROPCAP": Row(cropcap, Feature.SELECTION, keep="type"),
    "G_CROP": Row(g_crop, Feature.SELECTION, keep="type"),
    "S_CROP": Row(s_crop, Feature.SELECTION, priority=True),
    "ENCODER_CMD": Row(run_command, Feature.ENCODER, priority=True),
    "TRY_ENCODER_CMD": Row(try_command, Feature.ENCODER),
    "DECODER_CMD": Row(run_command, Feature.DECODER, priority=True),
    "TRY_DECODER_CMD": Row(try_command, Feature.DECODER),
}

TABLES = table_for(Mem2MemNode, EVERY_VIDEO_NODE, WITH_QUEUE, _ROWS)
