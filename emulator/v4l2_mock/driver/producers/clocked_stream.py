"""A stream that a frame clock paces. Each frame's time is a fraction counted from the start, so it never drifts."""

from functools import partial
from typing import Protocol

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import Buffer, BufferQueue
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.formats import USUAL_INTERVAL, VideoFormat
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.driver.host import Job
from v4l2_mock.driver.producers.lateness import Lateness
from v4l2_mock.driver.producers.stream import Stream
from v4l2_mock.profile.picture_kinds import AnyPicture
from v4l2_mock.profile.ports import Input, Output
from v4l2_mock.video.intervals import Interval

_MOST_BEHIND = 1_000_000_000  # nanoseconds, beyond which the frames' times slip, and not only their delivery


class StreamConnector(Protocol):
    """The input or output that a stream runs on."""

    spec: Input | Output

    @property
    def chosen_interval(self) -> Interval | None: ...

    @property
    def has_dictated_format(self) -> bool: ...

    @property
    def picture(self) -> AnyPicture: ...


class ClockedStream(Stream):
    def __init__(self, pipeline: Pipeline, queue: BufferQueue[VideoFormat], connector: StreamConnector) -> None:
        super().__init__(pipeline, queue)
        assert pipeline.port
        self.port, self.connector, self._video_queue = pipeline.port, connector, queue
        self._buffers_a_frame = 2 if self.format.field == v4l2.FIELD_ALTERNATE else 1
        self._period = self._find_period()
        self._epoch, self._periods_before = self._clock.now, 0
        self._last_old_start = 0
        self._lateness = Lateness()

    @property
    def format(self) -> VideoFormat:
        return self._video_queue.format

    def _find_period(self) -> tuple[int, int]:
        """Return the period: by an interval that the node can set, else by the signal, else by a sub-device."""
        own = self.connector.chosen_interval
        seconds = own.seconds if own else self.port.period or self.pipeline.frame_seconds or USUAL_INTERVAL.seconds
        return seconds.numerator * 10**9, seconds.denominator * self._buffers_a_frame

    def follow_signal(self) -> None:
        self._retime_from(self.periods)

    def follow_links(self) -> None:
        super().follow_links()
        self.port = self.pipeline.port or self.port
        self._retime_from(self.periods)

    def follow_format(self) -> None:
        self._retime_from(self.periods + 1)

    def follow_control(self, control: Control) -> None:
        self._retime_from(self.periods + 1)  # the frame under way keeps its length

    def _retime_from(self, periods: int) -> None:
        if (period := self._find_period()) != self._period:
            self._last_old_start = self._start_of_frame()
            self._epoch, self._periods_before = self._time_of(periods), periods
            self._period = period
        self.node.wake()

    def _time_of(self, periods: int) -> int:
        return self._epoch + (periods - self._periods_before) * self._period[0] // self._period[1]

    def _start_of_frame(self) -> int:
        """Return the start of the frame under way, which may be the last before a new period holds."""
        return self._time_of(self.periods) if self.periods >= self._periods_before else self._last_old_start

    @property
    def due(self) -> int | None:
        if self._clock.fast:
            return super().due
        queue, lateness = self.queue, self._lateness
        if lateness.held_since is not None:
            return None
        end = self._time_of(self.periods + 1)
        application_is_ready = queue.next_buffer and not queue.done
        return end if application_is_ready or not lateness.credits else end + lateness.allowance

    def postpone(self, nanoseconds: int) -> None:
        self._epoch += nanoseconds
        super().postpone(nanoseconds)

    def catch_up(self) -> None:
        passed = (self._clock.now - self._epoch) * self._period[1] // self._period[0]
        self.periods = max(self.periods, self._periods_before + passed)

    def _stamp(self, buffer: Buffer) -> None:
        if not self._clock.fast:
            self._note_delivery(buffer)
        buffer.timestamp = self._start_of_frame() if self.queue.stamps_the_start else self._time_of(self.periods + 1)

    # The server's own delays: see lateness.py

    def excuse_stall(self, nanoseconds: int) -> None:
        """Credit every buffer after a stall of more than a period, since a call for any may have been kept waiting."""
        if not self._clock.fast and nanoseconds > self.period:
            behind = self._clock.now - self._start_of_frame()
            for buffer in self.queue.buffers.values():
                self._lateness.raise_to(buffer, behind)

    def _note_delivery(self, buffer: Buffer) -> None:
        behind = self._clock.now - self._time_of(self.periods + 1)
        if (excess := behind - _MOST_BEHIND) > 0:
            self._epoch += excess
            self._lateness.reduce(excess)
        self._lateness.note_delivery(buffer, min(behind, _MOST_BEHIND), self._clock.now)

    def note_wait_for_bytes(self, buffer: Buffer, job: Job) -> None:
        """Stop the stream's time until the job is done."""
        if not self._clock.fast and self._lateness.held_since is None:
            self._lateness.held_since = self._clock.now
            job.when_done(partial(self._end_hold, buffer, self._clock.now))

    def _end_hold(self, buffer: Buffer, since: int) -> None:
        self._lateness.held_since = None
        self._lateness.add(buffer, self._clock.now - since)
        self.node.wake()
