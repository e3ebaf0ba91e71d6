"""A loopback node's ioctls. The driver checks much less than videobuf2: a reader need not even queue."""

import errno

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.abi.layout import clear, fit
from v4l2_mock.abi.structs import v4l2_buffer
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.ioctls import events
from v4l2_mock.driver.ioctls.buffers import describe_buffer
from v4l2_mock.driver.ioctls.row import entry_at
from v4l2_mock.driver.nodes import loopback_formats as offered
from v4l2_mock.driver.nodes.loopback import CAPTURE, EVENT_CLIENT_USAGE, OUTPUT, LoopbackNode, Opener
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Size

# The core makes a value beyond each of these the default.
_LAST_COLOURS = {
    "colorspace": v4l2.COLORSPACE_DCI_P3,
    "xfer_func": v4l2.XFER_FUNC_SMPTE2084,
    "ycbcr_enc": v4l2.YCBCR_ENC_SMPTE240M,
    "quantization": v4l2.QUANTIZATION_LIM_RANGE,
}


def _opener_on(side: int, node: LoopbackNode, call: Ioctl, refusal: int = errno.EINVAL) -> Opener:
    opener = node.openers[call.handle]
    if not node.offers(opener, side):
        raise Errno(refusal)
    return opener


# Its one input and one output


def enuminput(node: LoopbackNode, call: Ioctl, entry: structs.v4l2_input) -> None:
    _opener_on(CAPTURE, node, call, errno.ENOTTY)
    if entry.index:
        raise Errno(errno.EINVAL)
    entry.name, entry.type = b"loopback", v4l2.INPUT_TYPE_CAMERA
    entry.status = 0 if node.has_signal else v4l2.IN_ST_NO_SIGNAL


def enumoutput(node: LoopbackNode, call: Ioctl, entry: structs.v4l2_output) -> None:
    _opener_on(OUTPUT, node, call, errno.ENOTTY)
    if entry.index:
        raise Errno(errno.EINVAL)
    entry.name, entry.type = b"loopback in", v4l2.OUTPUT_TYPE_ANALOG


def g_input(node: LoopbackNode, call: Ioctl, index: structs.plain_int) -> None:
    _opener_on(CAPTURE, node, call, errno.ENOTTY)


def g_output(node: LoopbackNode, call: Ioctl, index: structs.plain_int) -> None:
    _opener_on(OUTPUT, node, call, errno.ENOTTY)


def s_input(node: LoopbackNode, call: Ioctl, index: structs.plain_int) -> None:
    if index.value:
        raise Errno(errno.EINVAL)
    g_input(node, call, index)


def s_output(node: LoopbackNode, call: Ioctl, index: structs.plain_int) -> None:
    g_output(node, call, index)
    if index.value:
        raise Errno(errno.EINVAL)


# Formats


def enum_fmt(node: LoopbackNode, call: Ioctl, entry: structs.v4l2_fmtdesc) -> structs.v4l2_fmtdesc:
    opener = _opener_on(entry.type, node, call)
    codes = [node.pix.pixelformat] if node.is_fixed_for(opener) else offered.listed()
    known = pixel_format(entry_at(codes, entry.index))
    if known.code not in offered.listed():  # the writer has set one that the driver takes but cannot name
        raise Errno(errno.EFAULT)
    return structs.v4l2_fmtdesc(entry.index, entry.type, known.flags, fit(known.description), known.code)


def _answer(request: structs.v4l2_format, pix: structs.v4l2_pix_format) -> None:
    clear(request.fmt)
    request.fmt.pix = pix


def g_fmt(node: LoopbackNode, call: Ioctl, request: structs.v4l2_format) -> None:
    _opener_on(request.type, node, call)
    _answer(request, node.pix)


def try_fmt(node: LoopbackNode, call: Ioctl, request: structs.v4l2_format) -> None:
    opener, asked = _opener_on(request.type, node, call), request.fmt.pix
    if asked.priv != v4l2.PIX_FMT_PRIV_MAGIC:  # the fields after it are then not the caller's
        clear(asked, structs.v4l2_pix_format.flags.offset)
    for name, last in _LAST_COLOURS.items():
        if getattr(asked, name) > last:
            setattr(asked, name, 0)
    nearest = offered.nearest_format(asked)
    _answer(request, node.pix if node.is_fixed_for(opener) else nearest)


def s_fmt(node: LoopbackNode, call: Ioctl, request: structs.v4l2_format) -> None:
    try_fmt(node, call, request)
    node.set_format(node.openers[call.handle], request.type, request.fmt.pix)


def enum_framesizes(node: LoopbackNode, call: Ioctl, entry: structs.v4l2_frmsizeenum) -> None:
    is_fixed = node.is_fixed_for(node.openers[call.handle])
    if entry.index or entry.pixel_format not in ([node.pix.pixelformat] if is_fixed else offered.listed()):
        raise Errno(errno.EINVAL)
    if is_fixed:
        entry.type, entry.discrete = v4l2.FRMSIZE_TYPE_DISCRETE, (node.pix.width, node.pix.height)
    else:
        across, down = zip(offered.SMALLEST, offered.LARGEST, (1, 1), strict=True)
        entry.type, entry.stepwise = v4l2.FRMSIZE_TYPE_CONTINUOUS, (*across, *down)


# Frame intervals, which pace nothing but sustain_framerate


def enum_frameintervals(node: LoopbackNode, call: Ioctl, entry: structs.v4l2_frmivalenum) -> None:
    size, present = Size(entry.width, entry.height), node.pix
    if node.is_fixed_for(node.openers[call.handle]):
        is_offered = (entry.pixel_format, *size) == (present.pixelformat, present.width, present.height)
        entry.type, entry.discrete = v4l2.FRMIVAL_TYPE_DISCRETE, node.interval
    else:
        is_offered = entry.pixel_format in offered.listed() and offered.nearest_size(size) == size
        entry.type = v4l2.FRMIVAL_TYPE_CONTINUOUS
        entry.stepwise = offered.SHORTEST_INTERVAL, offered.LONGEST_INTERVAL, (1, 1)
    if entry.index or not is_offered:
        raise Errno(errno.EINVAL)


def g_parm(node: LoopbackNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    _opener_on(request.type, node, call)
    clear(request.parm)
    parm = request.parm.capture  # the output's structure has the same layout
    parm.capability, parm.timeperframe, parm.readbuffers = v4l2.CAP_TIMEPERFRAME, node.interval, node.queue.most


def s_parm(node: LoopbackNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    """Set the interval, which either side may do at any time."""
    _opener_on(request.type, node, call)
    asked = request.parm.capture.timeperframe
    node.interval = offered.nearest_interval(Interval(asked.numerator, asked.denominator))
    node.wake()
    g_parm(node, call, request)


# Buffers and streams


def reqbufs(node: LoopbackNode, call: Ioctl, request: structs.v4l2_requestbuffers) -> None:
    opener, side = node.openers[call.handle], request.type
    if side not in (CAPTURE, OUTPUT) or request.memory != v4l2.MEMORY_MMAP or opener.side not in (None, side):
        raise Errno(errno.EINVAL)
    if request.count:
        node.give_buffers(opener, side, request.count)
        if not call.caller.passes_descriptors:
            call.caller.warn_of_no_mmap()
    elif node.owner_of(side) not in (None, opener):
        raise Errno(errno.EBUSY)
    else:
        if not opener.side:  # it owns the side for a moment
            opener.side, opener.method = side, "mmap"
        node.give_up_side(opener)
    request.count = opener.buffers
    request.capabilities = request.flags = 0
    clear(request.reserved)


def _owner(node: LoopbackNode, call: Ioctl, side: int, index: int = 0) -> Opener:
    opener = node.openers[call.handle]
    if opener.side != side or index >= opener.buffers:
        raise Errno(errno.EINVAL)
    return opener


def _describe(node: LoopbackNode, frame: Buffer, side: int, state: int) -> v4l2_buffer:
    answer = v4l2_buffer(type=side)
    describe_buffer(node.queue, frame, answer, [answer])
    answer.flags = answer.flags & ~v4l2.BUF_FLAG_DONE | state
    if frame.timestamp_type == v4l2.BUF_FLAG_TIMESTAMP_COPY:
        answer.timestamp = node.copied_timestamps[frame.index]
    return answer


def querybuf(node: LoopbackNode, call: Ioctl, request: v4l2_buffer) -> v4l2_buffer:
    opener = _owner(node, call, request.type, request.index)
    frame = node.queue.buffers[request.index]
    if frame.state:
        was_read = request.type == CAPTURE and frame.sequence < opener.next_sequence
        return _describe(node, frame, request.type, v4l2.BUF_FLAG_QUEUED if was_read else v4l2.BUF_FLAG_DONE)
    answer = _describe(node, frame, request.type, 0)
    answer.sequence, answer.timestamp = 0, (0, 0)
    return answer


def qbuf(node: LoopbackNode, call: Ioctl, request: v4l2_buffer) -> v4l2_buffer:
    """Queue a buffer. A writer's frame goes out at once, even before STREAMON."""
    _owner(node, call, request.type, request.index)
    if request.memory != v4l2.MEMORY_MMAP:
        raise Errno(errno.EINVAL)
    if request.type == CAPTURE:
        request.flags = request.flags & ~v4l2.BUF_FLAG_DONE | v4l2.BUF_FLAG_QUEUED
        return request
    frame, given = node.queue.buffers[request.index], (request.timestamp.tv_sec, request.timestamp.tv_usec)
    if any(given) or frame.timestamp_type == v4l2.BUF_FLAG_TIMESTAMP_COPY:
        node.copied_timestamps[frame.index], frame.timestamp_type = given, v4l2.BUF_FLAG_TIMESTAMP_COPY
    else:
        frame.timestamp = node.device.host.clock.now
    has_fixed_size = not pixel_format(node.pix.pixelformat).compressed
    frame.planes[0].bytesused = min(request.bytesused, node.pix.sizeimage) if has_fixed_size else request.bytesused
    node.publish(frame)
    return _describe(node, frame, OUTPUT, v4l2.BUF_FLAG_QUEUED)


def dqbuf(node: LoopbackNode, call: Ioctl, request: v4l2_buffer) -> v4l2_buffer:
    if node.device.unplugged:
        raise Errno(errno.ENODEV)
    opener = _owner(node, call, request.type)
    if request.memory != v4l2.MEMORY_MMAP:
        raise Errno(errno.EINVAL)
    frame = node.next_frame(opener, call) if request.type == CAPTURE else node.ring.hand_to_writer()
    return _describe(node, frame, request.type, 0)


def streamon(node: LoopbackNode, call: Ioctl, side: structs.plain_int) -> None:
    node.start(_owner(node, call, side.value))


def streamoff(node: LoopbackNode, call: Ioctl, side: structs.plain_int) -> None:
    opener = node.openers[call.handle]
    if not node.owner_of(OUTPUT if side.value in v4l2.OUTPUT_BUF_TYPES else CAPTURE):
        return
    if opener.side != side.value:
        raise Errno(errno.EINVAL if opener.side else errno.EBUSY)
    node.stop(opener)


def subscribe_event(node: LoopbackNode, call: Ioctl, wanted: structs.v4l2_event_subscription) -> None:
    """Subscribe, also to the private event that lets a writer start only when somebody reads."""
    if wanted.type != EVENT_CLIENT_USAGE:
        return events.subscribe_event(node, call, wanted)
    if events.add_subscription(call.handle, wanted) and wanted.flags & v4l2.EVENT_SUB_FL_SEND_INITIAL:
        node.post_client_usage()
