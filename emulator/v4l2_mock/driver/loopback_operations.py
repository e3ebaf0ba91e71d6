"""What read(), write(), poll() and mmap() do on a loopback node. A read or write of any length is one frame."""

import errno
import os
import select

from v4l2_mock.driver.calls import HandleCall, Mmap, Transfer
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.device import Handle
from v4l2_mock.driver.state.frame_ring import Frame
from v4l2_mock.driver.state.loopback import CAPTURE, OUTPUT, LoopbackNode, Opener


def next_frame(node: LoopbackNode, call: HandleCall) -> Frame:
    opener = node.openers[call.handle]
    node.start_timers()
    if not node.has_frame_for(opener):
        call.sleep(errno.EAGAIN)
    return node.take_frame(opener)


def _begin_file_io(node: LoopbackNode, opener: Opener, side: int) -> None:
    """A read() that finds no writer fails half way, and its handle gets EBUSY from then on."""
    if opener.side not in (None, side):
        raise Errno(errno.EBUSY)
    if opener.streams and opener.method == "read or write":
        return
    if opener.method or node.streams_on(side):
        raise Errno(errno.EBUSY)
    node.give_buffers(opener, side, node.ring.most)
    node.start(opener)
    opener.method = "read or write"


def read_or_write(node: LoopbackNode, call: Transfer) -> int:
    if node.device.unplugged:
        raise Errno(errno.ENODEV)
    opener = node.openers[call.handle]
    _begin_file_io(node, opener, CAPTURE if call.name == "read" else OUTPUT)
    return _read(node, opener, call) if call.name == "read" else _write(node, opener, call)


def _read(node: LoopbackNode, opener: Opener, call: Transfer) -> int:
    if call.continues:
        picture = opener.unread
    else:
        call.caller.check_writable(call.address, min(call.length, node.format.sizeimage))
        frame = next_frame(node, call)
        picture = frame.memory.read(0, frame.bytesused)
    piece = picture[: call.length]
    opener.unread = picture[call.length :] if call.may_continue else b""
    call.caller.store(call.address, piece)
    return len(piece)


def _write(node: LoopbackNode, opener: Opener, call: Transfer) -> int:
    if not call.continues:
        node.finish_write(opener)
    elif not opener.unfinished:
        return 0
    frame = opener.unfinished or node.ring.next_to_write()
    position = frame.bytesused if opener.unfinished else 0
    count = min(call.length, node.ring.buffer_size - position)
    frame.memory.write(position, call.caller.load(call.address, count))
    frame.bytesused, opener.unfinished = position + count, frame
    if not call.may_continue or frame.bytesused >= node.format.sizeimage:
        node.finish_write(opener)
    return count


def poll(node: LoopbackNode, handle: Handle, looking: bool) -> int:
    """It never says POLLERR, and it tells a reader of a frame with POLLWRNORM in place of POLLRDNORM."""
    opener = node.openers[handle]
    if opener.method and not opener.streams:
        return 0
    if opener.side == OUTPUT:
        return select.POLLOUT | select.POLLWRNORM
    if opener.side != CAPTURE:
        return 0
    if not looking:
        node.start_timers()
    return select.POLLIN | select.POLLWRNORM if node.has_frame_for(opener) else 0


def map_buffer(node: LoopbackNode, call: Mmap) -> None:
    """Any handle may."""
    ring = node.ring
    if call.length > ring.buffer_size or call.offset % ring.buffer_size or call.offset >= ring.buffer_size * ring.most:
        raise Errno(errno.EINVAL)
    call.caller.give(ring.frames[call.offset // ring.buffer_size].memory, os.O_RDWR)
