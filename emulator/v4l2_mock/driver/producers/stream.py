"""A stream: a producer that the server drives one frame at a time, so that rules can act on each.

The stream keeps no time itself. The server reads `due`, and at that time calls `take` or `skip`. All that becomes of a
frame is decided then. Its bytes may follow later, and only a call that needs them waits. So the speed of the frame
worker changes no result.
"""

import errno
from fractions import Fraction

from v4l2_mock.driver.core.buffer_queue import AnyQueue, BlockingCall, Buffer
from v4l2_mock.driver.core.formats import USUAL_INTERVAL
from v4l2_mock.driver.core.pipeline import Pipeline, PipelineUser
from v4l2_mock.driver.host import StreamWorker, Worker
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.pictures.frame_source import StreamSettings


class Stream(PipelineUser):
    """A stream whose frames are due as soon as there are buffers for them. ClockedStream paces them instead."""

    settings: StreamSettings | None = None  # of a capture stream
    worker: StreamWorker  # once it runs
    _buffers_a_frame = 1  # two, if each holds a field

    def __init__(self, pipeline: Pipeline, queue: AnyQueue) -> None:
        super().__init__(pipeline)
        self.node, self.queue = pipeline.node, queue
        self._host = self.node.device.host
        self._clock = self._host.clock
        self.running = False
        self.periods = 0  # that have passed, each with one frame or none
        self._period = USUAL_INTERVAL.numerator * 10**9, USUAL_INTERVAL.denominator  # nanoseconds, as a fraction
        self._not_before = 0
        self._delivered = 0
        self.last_number = 0  # in the picture of the latest frame

    def warm_up(self, call: BlockingCall) -> None:
        """Have what is slow done before the stream's time starts to count, and learn whether it can be done at all."""
        call.warm_up = call.warm_up or self._host.warm_up(self.node.device, self.settings)
        call.warm_up.require()
        if call.warm_up.failed:
            raise Errno(errno.EIO)

    def start(self) -> None:
        self.worker = self._host.stream_worker(self.node.device, self.settings)
        self.running = True
        super().start()

    def stop(self) -> None:
        self.running = False
        self.worker.close()
        super().stop()

    @property
    def period(self) -> Fraction:
        """Return the nanoseconds from one buffer to the next."""
        return Fraction(*self._period)

    @property
    def due(self) -> int | None:
        """Return the time of the next frame, or None while the stream waits for something else."""
        return self._not_before if self.queue.next_buffer and self._is_ready() else None

    def postpone(self, nanoseconds: int) -> None:
        """Make the next frame late, and all after it."""
        self._not_before = self._clock.now + nanoseconds

    def skip(self) -> None:
        """Let a period pass without a frame. Even on the fast clock, that takes a period."""
        self.periods += 1
        self._not_before = self._clock.now + self._period[0] // self._period[1]

    def drop(self) -> None:
        """Lose the frame that is due."""
        self.skip()

    def take(self) -> Buffer | None:
        """Use up a period. The buffer that it filled or emptied, if any, is for the queue's `finish`."""
        buffer = self.queue.next_buffer
        if not self._exchange(buffer) or not buffer:
            self.skip()
            return None
        self.last_number = self._frame_number
        buffer.sequence = self._sequence & 0xFFFFFFFF
        self._delivered += 1
        buffer.timestamp_type = self.queue.timestamp_type  # a rule may have changed it for an earlier frame
        self._stamp(buffer)
        self.periods += 1
        return self.queue.incoming.popleft()

    def corrupt(self, buffer: Buffer) -> None:
        """Spoil the second half of the frame that was last taken."""
        buffer.job = self.worker.corrupt(buffer.index, seed=buffer.sequence)

    @property
    def follows_another(self) -> bool:
        """Return whether its frames are those of another stream, which has its buffers described by this one."""
        return False

    def note_frame_of(self, leader: "Stream", buffer: Buffer) -> None:
        """Take note of a frame of a stream that this one follows."""

    def excuse_stall(self, nanoseconds: int) -> None:
        """Take note that the server has overslept."""

    def catch_up(self) -> None:
        """Give up the periods that are already past."""

    def work_ahead(self) -> None:
        """Order the next frame's bytes before it is due, if they can be known."""

    # What each kind of stream supplies

    def _is_ready(self) -> bool:
        """Return whether the frame's other end, such as an output that feeds this stream, is ready for it."""
        return True

    def _exchange(self, buffer: Buffer | None) -> bool:
        """Order the work on the buffer of this period, if there is one, and return whether it gets a frame."""
        raise NotImplementedError

    def _stamp(self, buffer: Buffer) -> None:
        buffer.timestamp = self._clock.now

    @property
    def _frame_number(self) -> int:
        return self.periods // self._buffers_a_frame

    @property
    def _sequence(self) -> int:
        return self._frame_number if self.node.spec.sequence_gaps else self._delivered // self._buffers_a_frame


def attach_buffer(worker: Worker, buffer: Buffer, first_index: int = 0) -> int:
    """Give the worker a buffer, and return the index that it has there."""
    for number, plane in enumerate(buffer.planes):
        assert plane.memory
        worker.attach(first_index + buffer.index, number, plane.memory, plane.length)
    return first_index + buffer.index


def streams_on(queues: list[AnyQueue]) -> list[Stream]:
    return [queue.producer for queue in queues if isinstance(queue.producer, Stream)]
