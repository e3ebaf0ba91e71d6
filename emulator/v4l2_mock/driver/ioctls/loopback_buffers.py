"""A loopback node's buffers and streams. It checks much less than videobuf2: a reader need not even queue."""

import errno

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.abi.layout import clear
from v4l2_mock.abi.structs import v4l2_buffer
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.ioctls import events
from v4l2_mock.driver.loopback_operations import next_frame
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.frame_ring import Frame
from v4l2_mock.driver.state.loopback import CAPTURE, EVENT_CLIENT_USAGE, OUTPUT, LoopbackNode, Opener
from v4l2_mock.video.pixel_formats import pixel_format


def reqbufs(node: LoopbackNode, call: Ioctl, request: structs.v4l2_requestbuffers) -> None:
    opener, side = node.openers[call.handle], request.type
    if side not in (CAPTURE, OUTPUT) or request.memory != v4l2.MEMORY_MMAP or opener.side not in (None, side):
        raise Errno(errno.EINVAL)
    if request.count:
        node.give_buffers(opener, side, request.count)
        if not call.caller.passes_descriptors:
            call.caller.cannot_map()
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


def _describe(node: LoopbackNode, frame: Frame, side: int, state: int) -> v4l2_buffer:
    flags = state | frame.timestamp_flag | (v4l2.BUF_FLAG_MAPPED if frame.memory.in_use() else 0)
    answer = v4l2_buffer(frame.index, side, frame.bytesused, flags, v4l2.FIELD_NONE, frame.timestamp)
    answer.sequence, answer.memory, answer.length = frame.sequence, v4l2.MEMORY_MMAP, node.ring.buffer_size
    answer.m.offset = frame.index * node.ring.buffer_size
    return answer


def querybuf(node: LoopbackNode, call: Ioctl, request: v4l2_buffer) -> v4l2_buffer:
    opener = _owner(node, call, request.type, request.index)
    frame = node.ring.frames[request.index]
    if frame.done:
        was_read = request.type == CAPTURE and frame.sequence < opener.next_sequence
        return _describe(node, frame, request.type, v4l2.BUF_FLAG_QUEUED if was_read else v4l2.BUF_FLAG_DONE)
    answer = _describe(node, frame, request.type, 0)
    answer.sequence, answer.timestamp = 0, (0, 0)
    return answer


def qbuf(node: LoopbackNode, call: Ioctl, request: v4l2_buffer) -> v4l2_buffer:
    """A writer's frame goes out at once, even before STREAMON."""
    _owner(node, call, request.type, request.index)
    if request.memory != v4l2.MEMORY_MMAP:
        raise Errno(errno.EINVAL)
    if request.type == CAPTURE:
        request.flags = request.flags & ~v4l2.BUF_FLAG_DONE | v4l2.BUF_FLAG_QUEUED
        return request
    frame, given = node.ring.frames[request.index], (request.timestamp.tv_sec, request.timestamp.tv_usec)
    if any(given) or frame.timestamp_flag == v4l2.BUF_FLAG_TIMESTAMP_COPY:
        frame.timestamp, frame.timestamp_flag = given, v4l2.BUF_FLAG_TIMESTAMP_COPY
    else:
        frame.timestamp = node.ring.now()
    has_fixed_size = not pixel_format(node.format.pixelformat).compressed
    frame.bytesused = min(request.bytesused, node.format.sizeimage) if has_fixed_size else request.bytesused
    node.publish(frame)
    return _describe(node, frame, OUTPUT, v4l2.BUF_FLAG_QUEUED)


def dqbuf(node: LoopbackNode, call: Ioctl, request: v4l2_buffer) -> v4l2_buffer:
    if node.device.unplugged:
        raise Errno(errno.ENODEV)
    _owner(node, call, request.type)
    if request.memory != v4l2.MEMORY_MMAP:
        raise Errno(errno.EINVAL)
    frame = next_frame(node, call) if request.type == CAPTURE else node.ring.hand_to_writer()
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
    """Its private event lets a writer start only when somebody reads."""
    if wanted.type != EVENT_CLIENT_USAGE:
        return events.subscribe_event(node, call, wanted)
    if events.add_subscription(call.handle, wanted) and wanted.flags & v4l2.EVENT_SUB_FL_SEND_INITIAL:
        node.post_client_usage()
