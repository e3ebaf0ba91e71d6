"""What read(), write(), poll() and mmap() do.

read() and write() work on top of the buffer queue, as in videobuf2: the first one makes buffers and starts a stream,
and so does a poll. A call never crosses from one frame into the next.
"""

import errno
import mmap
import os
import select

from v4l2_mock.abi import v4l2
from v4l2_mock.driver import loopback_operations
from v4l2_mock.driver.calls import Mmap, Transfer
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.buffer_queue import FileIO
from v4l2_mock.driver.state.device import Handle, V4l2Node
from v4l2_mock.driver.state.loopback import LoopbackNode
from v4l2_mock.driver.state.pipeline import rehearse_streaming, start_streaming
from v4l2_mock.driver.state.video_node import QueueNode
from v4l2_mock.video.pixel_formats import round_up

READABLE = select.POLLIN | select.POLLRDNORM
WRITABLE = select.POLLOUT | select.POLLWRNORM


def _begin_file_io(node: QueueNode, handle: Handle, call: Transfer | None = None) -> FileIO:
    """A poll has no call to hold back, so it leaves the slow part of starting to the first frame."""
    queue, sizes = node.queue, node.plane_sizes()
    if queue.streaming or queue.buffers or len(sizes) > 1:
        raise Errno(errno.EBUSY)
    if call:
        rehearse_streaming(node, call)
    queue.memory = v4l2.MEMORY_MMAP
    try:
        buffers = [queue.buffers[index] for index in queue.add(queue.least, sizes, queue.least)]
        queue.waiting_for_buffers = False
        if not queue.output:
            for buffer in buffers:
                queue.enqueue(buffer)
        start_streaming(node)
    except Errno:
        queue.release()
        raise
    queue.owner, queue.file_io = handle, FileIO(buffers if queue.output else [])
    return queue.file_io


def read_or_write(call: Transfer) -> int:
    node = call.node
    if isinstance(node, LoopbackNode):
        return loopback_operations.read_or_write(node, call)
    if not (isinstance(node, QueueNode) and node.device_caps & v4l2.CAP_READWRITE):
        raise Errno(errno.EINVAL)
    queue = node.queue
    if queue.output != (call.name == "write"):
        raise Errno(errno.EINVAL)
    queue.check_owner(call.handle)
    if not call.address or (call.slept and not queue.file_io):  # the second is a stream that ended under the call
        raise Errno(errno.EINVAL)
    queue.check_no_waiter(call)
    state = queue.file_io or _begin_file_io(node, call.handle, call)
    if not state.current:
        if call.continues:
            return 0
        if not state.unused:
            queue.next_done(call)
        state.current = state.unused.popleft() if state.unused else queue.dequeue()
        state.position = 0

    buffer, plane = state.current, state.current.planes[0]
    assert plane.memory
    size = plane.length if queue.output else min(plane.bytesused, plane.length)
    count = min(call.length, size - state.position)
    if queue.output:
        call.caller.copy_in(call.address, count, plane.memory, state.position)
    else:
        call.caller.copy_out(call.address, count, plane.memory, state.position)
    state.position += count
    if state.position == size:
        plane.bytesused, state.current = size, None
        queue.enqueue(buffer)
    return count


def poll(handle: Handle, wanted: int, *, looking: bool = False) -> int:
    """What holds now. A program's own poll can start a stream; `looking` on its behalf changes nothing."""
    node = handle.node
    if node.device.unplugged:
        return select.POLLERR | select.POLLHUP | (0 if node.kind == "media" else select.POLLPRI)
    has_event = select.POLLPRI if handle.events.pending else 0
    if isinstance(node, QueueNode):
        return _poll_queue(node, handle, wanted, looking) | has_event
    if isinstance(node, LoopbackNode):
        return loopback_operations.poll(node, handle, looking) | has_event
    if isinstance(node, V4l2Node):
        return has_event if node.event_types else select.POLLERR
    return READABLE | WRITABLE  # a media node has no poll of its own


def count_edges(handle: Handle) -> int:
    """How often the kernel would have woken a poll of this handle. Other changes are seen only by a new poll."""
    node = handle.node
    if isinstance(node, LoopbackNode):
        return handle.events.edges + node.edges
    return handle.events.edges + (node.queue.edges if isinstance(node, QueueNode) else 0)


def _poll_queue(node: QueueNode, handle: Handle, wanted: int, looking: bool) -> int:
    queue = node.queue
    ready = WRITABLE if queue.output else READABLE
    if not wanted & ready:
        return 0
    if not queue.buffers and node.device_caps & v4l2.CAP_READWRITE and not looking:
        try:
            _begin_file_io(node, handle)
        except Errno:
            return select.POLLERR
    if not queue.streaming or queue.failed or queue.waiting_for_buffers:
        return select.POLLERR
    takes_a_write = queue.output and queue.file_io and queue.file_io.has_room
    return ready if queue.done or takes_a_write else 0


def map_buffer(call: Mmap) -> None:
    if isinstance(call.node, LoopbackNode):
        return loopback_operations.map_buffer(call.node, call)
    if not isinstance(call.node, QueueNode):
        raise Errno(errno.ENODEV)
    queue = call.node.queue
    needed = mmap.PROT_WRITE if queue.output else mmap.PROT_READ
    shared = call.flags & mmap.MAP_SHARED and call.writable_file
    if not shared or not call.protection & needed or queue.memory != v4l2.MEMORY_MMAP:
        raise Errno(errno.EINVAL)
    if queue.file_io:
        raise Errno(errno.EBUSY)
    plane = queue.plane_at(call.offset)
    if call.length > round_up(plane.length, mmap.PAGESIZE):
        raise Errno(errno.EINVAL)
    assert plane.memory
    call.caller.give(plane.memory, os.O_RDWR)
