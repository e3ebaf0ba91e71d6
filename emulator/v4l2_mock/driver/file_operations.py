"""read() and write(), on top of the queue. A call never crosses from one frame into the next."""

import errno
from collections import deque
from typing import TYPE_CHECKING

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.contract import Errno
from v4l2_mock.driver.state.buffer_queue import Buffer, Queue
from v4l2_mock.driver.state.device import Handle

if TYPE_CHECKING:
    from v4l2_mock.driver.calls import Transfer


class FileIO:
    def __init__(self, unused: list[Buffer]) -> None:
        self.unused = deque(unused)  # an output's buffers that have not been queued yet
        self.current: Buffer | None = None
        self.position = 0

    @property
    def has_room(self) -> bool:
        return bool(self.current or self.unused)


def begin(queue: Queue, handle: Handle) -> FileIO:
    sizes = queue.node.plane_sizes()
    if queue.streaming or queue.buffers or len(sizes) > 1:
        raise Errno(errno.EBUSY)
    queue.memory = v4l2.MEMORY_MMAP
    try:
        buffers = [queue.buffers[index] for index in queue.add(queue.least, sizes, queue.least)]
        queue.waiting_for_buffers = False
        for buffer in [] if queue.output else buffers:
            queue.enqueue(buffer)
        queue.stream_on()
    except Errno:
        queue.release()
        raise
    queue.owner, queue.fileio = handle, FileIO(buffers if queue.output else [])
    return queue.fileio


def transfer(queue: Queue, call: "Transfer") -> int:
    queue.check_owner(call.handle)
    queue.check_no_waiter(call)
    state = queue.fileio or begin(queue, call.handle)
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
        plane.memory.write(state.position, call.caller.load(call.address, count))
    else:
        call.caller.store(call.address, plane.memory.read(state.position, count))
    state.position += count
    if state.position == size:
        plane.bytesused, state.current = size, None
        queue.enqueue(buffer)
    return count
