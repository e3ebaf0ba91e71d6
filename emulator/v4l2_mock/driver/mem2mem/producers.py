"""The producers of a context's two queues, which pass STREAMON, STREAMOFF and each frame on to its jobs."""

import errno
from collections.abc import Callable

from v4l2_mock.driver.core.buffer_queue import BlockingCall, Buffer, Producer
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.driver.host import ContextWorker
from v4l2_mock.driver.mem2mem.context import Context
from v4l2_mock.driver.mem2mem.jobs import Jobs
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.producers.stream import Stream


class _OfContext(Producer):
    _jobs: Jobs
    _new_worker: Callable[[], ContextWorker]

    def warm_up(self, call: BlockingCall) -> None:
        opening = self._jobs.open(self._new_worker).opening
        opening.require()
        if opening.failed:
            self._jobs.close()
            raise Errno(errno.EIO)

    def flush(self) -> None:
        self._jobs.require_writes()

    def why_no_frames(self) -> str | None:
        return self._jobs.why_no_frames()


class SourceReader(_OfContext):
    """The producer of OUTPUT, whose buffers are done when their jobs are."""

    def __init__(self, jobs: Jobs, new_worker: Callable[[], ContextWorker]) -> None:
        self._jobs, self._new_worker = jobs, new_worker

    def start(self) -> None:
        self._jobs.note_start(output=True)

    def stop(self) -> None:
        self._jobs.note_output_stop()


class JobStream(_OfContext, Stream):
    """The producer of CAPTURE. A frame is due as soon as its job is done."""

    def __init__(self, context: Context, jobs: Jobs, new_worker: Callable[[], ContextWorker]) -> None:
        Stream.__init__(self, Pipeline(context.handle.node), context.capture)
        self._jobs, self._new_worker, self._controls = jobs, new_worker, context.handle.controls.values()
        self._period = context.interval.numerator * 10**9, context.interval.denominator

    def start(self) -> None:
        self.running = True
        self._jobs.note_start(output=False)
        for control in self._controls:
            control.count_streams(+1)

    def stop(self) -> None:
        self.running = False
        self._jobs.note_capture_stop()
        for control in self._controls:
            control.count_streams(-1)

    @property
    def due(self) -> int | None:
        return max(self._not_before, self._jobs.not_before) if self.queue.next_buffer and self._jobs.has_frame else None

    def take(self) -> Buffer | None:
        if not (buffer := self.queue.next_buffer) or not self._jobs.has_frame:
            return None
        self._jobs.fill(buffer)
        buffer.timestamp_type = self.queue.timestamp_type
        self.last_number, self.periods = self.periods, self.periods + 1
        return self.queue.incoming.popleft()

    def drop(self) -> None:
        self.periods += 1
        self._jobs.lose_frame()

    def corrupt(self, buffer: Buffer) -> None:
        self._jobs.corrupt(buffer)
