"""The buffer queue alone, with no node, no ioctl and no frame worker."""

import errno
import mmap
import random
from types import SimpleNamespace

import pytest

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import BufferQueue, Producer
from v4l2_mock.driver.host import Job, Painted
from v4l2_mock.driver.outcomes import Errno, Wait, WaitForJob
from v4l2_mock.profile.model import Node

MMAP = v4l2.MEMORY_MMAP


class Host:
    """It has room for so many planes."""

    def __init__(self, room):
        self.room = room

    def allocate(self, size):
        if not self.room:
            raise Errno(errno.ENOMEM)
        self.room -= 1
        return SimpleNamespace(size=size, close=self.free)

    def free(self):
        self.room += 1


class Dqbuf:
    waiting = False

    def sleep(self, error_if_nonblocking):
        self.waiting = True
        raise Wait


def new_queue(host=None, buffer_type=v4l2.BUF_TYPE_VIDEO_CAPTURE):
    spec = Node.model_construct(max_buffers=8)
    return BufferQueue(buffer_type, None, Producer, spec, host or Host(100), lambda: None)


def streaming_queue():
    queue = new_queue()
    for index in queue.add(MMAP, 3, [100], 1):
        queue.enqueue(queue.buffers[index])
    queue.start(Producer())
    return queue


def error_of(action, *arguments):
    with pytest.raises(Errno) as raised:
        action(*arguments)
    return errno.errorcode[raised.value.number]


def test_new_buffers_take_the_first_gap_that_holds_them_or_else_the_longest():
    queue = new_queue()
    queue.add(MMAP, 8, [100], 1)
    queue.remove([1, 3, 4, 5])
    assert queue.add(MMAP, 2, [100], 1) == range(3, 5)
    assert queue.add(MMAP, 4, [100], 1) == range(1, 2)


@pytest.mark.parametrize(("room", "made"), [(7, 3), (4, 2)])
def test_short_of_memory_it_makes_fewer_whole_buffers(room, made):
    queue = new_queue(host := Host(room))
    assert len(queue.add(MMAP, 8, [100, 50], 2)) == len(queue.buffers) == made
    assert host.room == room - 2 * made


def test_below_the_least_count_it_makes_none_and_keeps_no_memory():
    queue = new_queue(host := Host(3))
    assert error_of(queue.add, MMAP, 8, [100, 50], 2) == "ENOMEM"
    assert (queue.buffers, queue.memory, queue.busy, host.room) == ({}, 0, False, 3)


def test_each_plane_has_an_offset_of_its_own_and_maps_to_the_end_of_its_last_page():
    queue = new_queue()
    queue.first_offset = 1 << 30
    queue.add(MMAP, 2, [100, 50], 1)
    for buffer in queue.buffers.values():
        for plane in buffer.planes:
            assert plane.place >= 1 << 30 and queue.memory_at(plane.place, mmap.PAGESIZE) is plane.memory
            assert error_of(queue.memory_at, plane.place, mmap.PAGESIZE + 1) == "EINVAL"
    assert error_of(queue.memory_at, 0, 1) == "EINVAL"


def test_buffers_come_back_in_the_order_in_which_they_were_finished():
    queue = streaming_queue()
    queue.incoming.rotate()
    while queue.incoming:
        queue.finish(queue.incoming.popleft())
    assert [queue.dequeue(queue.next_done(Dqbuf())).index for _ in range(3)] == [2, 0, 1]


def test_only_one_call_waits_for_a_buffer():
    queue, first = streaming_queue(), Dqbuf()
    with pytest.raises(Wait):
        queue.next_done(first)
    assert error_of(queue.next_done, Dqbuf()) == "EBUSY"
    first.waiting = False  # a signal has ended it
    with pytest.raises(Wait):
        queue.next_done(Dqbuf())


def test_a_done_buffer_waits_for_its_bytes_and_then_has_their_count():
    queue = streaming_queue()
    buffer = queue.incoming.popleft()
    buffer.job = Job()
    queue.finish(buffer)
    with pytest.raises(WaitForJob):
        queue.next_done(Dqbuf())
    buffer.job.end(Painted([42], v4l2.BUF_FLAG_KEYFRAME))
    assert (queue.next_done(Dqbuf()).planes[0].bytesused, buffer.flags) == (42, v4l2.BUF_FLAG_KEYFRAME)


def test_a_failed_job_fails_the_queue_until_it_is_cancelled():
    queue = streaming_queue()
    buffer = queue.incoming.popleft()
    buffer.job = Job()
    buffer.job.end(failed=True)
    queue.finish(buffer)
    assert error_of(queue.next_done, Dqbuf()) == "EIO"
    assert queue.why_no_frames() == "the queue has failed, until STREAMOFF"
    queue.cancel()
    assert not queue.failed and error_of(queue.next_done, Dqbuf()) == "EINVAL"


def test_a_producer_that_cannot_start_leaves_the_queue_as_it_was():
    class Refusing(Producer):
        def start(self):
            raise Errno(errno.ENOSPC)

    queue = new_queue()
    queue.enqueue(queue.buffers[queue.add(MMAP, 1, [100], 1)[0]])
    assert error_of(queue.start, Refusing()) == "ENOSPC"
    assert not queue.streaming and len(queue.incoming) == 1


@pytest.mark.parametrize("seed", range(20))
def test_every_buffer_is_in_the_one_place_that_its_state_names_and_no_memory_leaks(seed):
    dice, queue = random.Random(seed), new_queue(host := Host(6))
    for _ in range(200):
        idle = [buffer for buffer in queue.buffers.values() if not buffer.state]
        match dice.choice(["add", "remove", "enqueue", "enqueue", "finish", "dequeue", "cancel"]):
            case "add" if host.room:
                queue.add(MMAP, dice.randint(1, 4), [100], 1)
            case "remove" if idle:
                queue.remove([dice.choice(idle).index])
            case "enqueue" if idle:
                queue.enqueue(dice.choice(idle))
            case "finish" if queue.incoming:
                queue.finish(queue.incoming.popleft())
            case "dequeue" if queue.done:
                queue.dequeue(queue.done[0])
            case "cancel":
                queue.cancel()
        for state, held in ((v4l2.BUF_FLAG_QUEUED, queue.incoming), (v4l2.BUF_FLAG_DONE, queue.done)):
            in_state = [index for index, buffer in queue.buffers.items() if buffer.state == state]
            assert sorted(buffer.index for buffer in held) == sorted(in_state)
        assert host.room + len(queue.buffers) == 6
    queue.release()
    assert host.room == 6 and not queue.busy
