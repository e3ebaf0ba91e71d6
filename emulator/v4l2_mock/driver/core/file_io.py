"""What read(), write(), poll() and mmap() do on a buffer queue, as in videobuf2.

read() and write() work on top of the queue: the first one makes buffers and starts a stream, and so does a poll. A call
never crosses from one frame into the next.
"""

import errno
import mmap
import select
from collections import deque

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.core.buffer_queue import AnyQueue, BlockingCall, FileIO
from v4l2_mock.driver.core.device import READABLE, WRITABLE, Handle, ReadOrWrite
from v4l2_mock.driver.outcomes import Errno


def _begin(queue: AnyQueue, handle: Handle, call: BlockingCall | None = None) -> FileIO:
    """Make buffers and start a stream. A poll has no call to hold back, so it leaves the warm-up to the first frame."""
    sizes = queue.format.plane_sizes
    if queue.streaming or queue.buffers or len(sizes) > 1:
        raise Errno(errno.EBUSY)
    producer = None
    if call:
        producer = queue.new_producer()
        producer.warm_up(call)
    try:
        buffers = [queue.buffers[index] for index in queue.add(v4l2.MEMORY_MMAP, queue.least, sizes, queue.least)]
        if not queue.output:
            for buffer in buffers:
                queue.enqueue(buffer)
        queue.start(producer or queue.new_producer())
    except Errno:
        queue.release()
        raise
    queue.owner, queue.file_io = handle, FileIO(deque(buffers if queue.output else ()))
    return queue.file_io


def read_or_write(queue: AnyQueue, call: ReadOrWrite) -> int:
    if queue.output != (call.name == "write"):
        raise Errno(errno.EINVAL)
    queue.check_owner(call.handle)
    if not call.address or (call.slept and not queue.file_io):  # the second is a stream that ended under the call
        raise Errno(errno.EINVAL)
    queue.check_no_waiter(call)
    state = queue.file_io or _begin(queue, call.handle, call)
    if not state.current:
        if call.continues:
            return 0
        state.current = state.unused.popleft() if state.unused else queue.dequeue(queue.next_done(call))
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


def poll(queue: AnyQueue, handle: Handle, wanted: int, *, may_start: bool) -> int:
    ready = WRITABLE if queue.output else READABLE
    if not wanted & ready:
        return 0
    if may_start and not queue.buffers:
        try:
            _begin(queue, handle)
        except Errno:
            return select.POLLERR
    if not queue.producer or queue.failed or queue.waiting_for_buffers:
        return select.POLLERR
    takes_a_write = queue.output and queue.file_io and (queue.file_io.current or queue.file_io.unused)
    return ready if queue.done or takes_a_write else 0


def memory_to_map(queue: AnyQueue, offset: int, length: int, protection: int, *, shared: bool) -> PlaneMemory:
    needed = mmap.PROT_WRITE if queue.output else mmap.PROT_READ
    if not shared or not protection & needed or queue.memory != v4l2.MEMORY_MMAP:
        raise Errno(errno.EINVAL)
    if queue.file_io:
        raise Errno(errno.EBUSY)
    return queue.memory_at(offset, length)
