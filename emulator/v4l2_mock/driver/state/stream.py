"""A running stream: when each frame is due. frame_streams.py says what goes into it.

The stream keeps no time itself. The server reads `due`, and at that time calls `take` or `skip`. Each frame's time is
worked out from the stream's start as a fraction, so it never drifts.

All that becomes of a frame is decided when it is due. Its bytes may follow later, and only a call that needs them
waits. So the speed of the frame worker changes no result.
"""

import errno
from fractions import Fraction
from functools import partial
from typing import NamedTuple, Protocol

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.host import StreamWork
from v4l2_mock.driver.job import Job
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.buffer_queue import Buffer, BufferQueue
from v4l2_mock.driver.state.connector import Connector
from v4l2_mock.driver.state.controls import Control
from v4l2_mock.driver.state.device import V4l2Node
from v4l2_mock.driver.state.lateness import Lateness
from v4l2_mock.driver.state.signal_port import SignalPort
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_format import VideoFormat
from v4l2_mock.pictures.frame_source import Recipe
from v4l2_mock.video.intervals import Interval

USUAL_INTERVAL = Interval(1, 30)  # where a profile gives none
_MOST_BEHIND = 1_000_000_000  # nanoseconds, beyond which the frames' times slip, and not only their delivery


class StreamPath(NamedTuple):
    """All that a stream passes through, from the application outwards."""

    node: V4l2Node
    queue: BufferQueue
    connector: Connector
    subdevs: list[Subdev]  # nearest first
    port: SignalPort  # where the signal arrives or leaves


class Starter(Protocol):
    """A call that starts a stream."""

    rehearsal: Job | None


class Stream:
    recipe: Recipe | None = None  # of a capture stream
    work: StreamWork  # once it runs

    def __init__(self, path: StreamPath, video_format: VideoFormat) -> None:
        """Nothing changes before `start`."""
        self.node, self.queue, self.connector, self._subdevs, self.port = path
        self._host = self.node.device.host
        self._clock = self._host.clock
        self.format = video_format
        self.canvas = video_format.canvas
        self.periods = 0  # that have passed
        self._timings_at_start = self.port.timings_serial
        self._alternate = video_format.field == v4l2.FIELD_ALTERNATE
        self._period = self._find_period()
        self._epoch, self._periods_before = self._clock.now, 0
        self._last_old_start = 0
        self._not_before = 0  # for the fast clock
        self._lateness = Lateness()
        self.running = False

    def rehearse(self, call: Starter) -> None:
        """Have what is slow done before the stream's time starts to count, and learn whether it can be done at all."""
        call.rehearsal = call.rehearsal or self._host.rehearse(self.node.device, self.recipe)
        call.rehearsal.require()
        if call.rehearsal.failed:
            raise Errno(errno.EIO)

    def start(self) -> None:
        self.work = self._host.stream_work(self.node.device, self.recipe)
        self.running = True
        self._count_as_streaming(+1)

    def require_sent_frames(self) -> None:
        """Before STREAMOFF, after which the application may write over what it has sent."""

    def stop(self) -> None:
        self.running = False
        self.work.close()
        self._count_as_streaming(-1)

    def _count_as_streaming(self, step: int) -> None:
        for subdev in self._subdevs:
            subdev.streams += step
        for control in self.controls:
            if control.definition.grabbed_while_streaming:
                control.streams += step
                grabbed = v4l2.CTRL_FLAG_GRABBED if control.streams else 0
                self.node.device.set_control_flags(control, control.flags & ~v4l2.CTRL_FLAG_GRABBED | grabbed)

    @property
    def is_halted(self) -> bool:
        """A receiver that is given other timings in mid-stream sends nothing more until it is started again."""
        return self.port.timings_serial != self._timings_at_start

    def _find_period(self) -> tuple[int, int]:
        """The nanoseconds from one buffer to the next, as a numerator and a denominator."""
        seconds = self._frame_seconds()
        return seconds.numerator * 10**9, seconds.denominator * (2 if self._alternate else 1)

    def _frame_seconds(self) -> Fraction:
        """An interval that the node can set comes first, then the signal's rate, then a sub-device's."""
        if self.connector.offered_intervals and (own := self.connector.interval):
            return own.seconds
        if period := self.port.period:
            return period
        upstream = (subdev.frame_seconds for subdev in self._subdevs)
        return next(filter(None, upstream), USUAL_INTERVAL.seconds)

    def retime(self) -> None:
        """The signal has changed, and perhaps its rate."""
        self._retime_from(self.periods)

    def _retime_from(self, periods: int) -> None:
        if (period := self._find_period()) != self._period:
            self._last_old_start = self._start_of_frame()
            self._epoch, self._periods_before = self._time_of(periods), periods
            self._period = period
        self.node.wake()

    def follow_control(self, control: Control) -> None:
        """A control of the device has changed, or a button has been pressed. The frame under way keeps its length."""
        self._retime_from(self.periods + 1)

    @property
    def controls(self) -> list[Control]:
        """Those of the node and of every sub-device on the way. The node also shows those of its other sources."""
        nodes = (self.node, *self._subdevs)
        return [each for node in nodes for each in node.controls.values() if each.owner == node.key]

    @property
    def period(self) -> Fraction:
        """In nanoseconds."""
        return Fraction(*self._period)

    def _time_of(self, periods: int) -> int:
        return self._epoch + (periods - self._periods_before) * self._period[0] // self._period[1]

    def _start_of_frame(self) -> int:
        """Of the one under way, which may be the last before a new period holds."""
        return self._time_of(self.periods) if self.periods >= self._periods_before else self._last_old_start

    @property
    def due(self) -> int | None:
        queue, lateness = self.queue, self._lateness
        if self._clock.fast:
            return self._not_before if queue.incoming and not queue.failed and self._can_hurry() else None
        if lateness.held_since is not None:
            return None
        end = self._time_of(self.periods + 1)
        application_is_ready = queue.incoming and not queue.done
        return end if application_is_ready or not lateness.credits else end + lateness.allowance

    def _can_hurry(self) -> bool:
        return True

    # The server's own delays: see lateness.py

    def excuse_stall(self, nanoseconds: int) -> None:
        """The server has overslept. If by more than a period, a call for any buffer may have been kept waiting."""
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

    def note_held(self, buffer: Buffer, job: Job) -> None:
        """A call waits for the bytes of a buffer that is done. The stream's time stands still meanwhile."""
        if not self._clock.fast and self._lateness.held_since is None:
            self._lateness.held_since = self._clock.now
            job.when_done(partial(self._end_hold, buffer, self._clock.now))

    def _end_hold(self, buffer: Buffer, since: int) -> None:
        self._lateness.held_since = None
        self._lateness.add(buffer, self._clock.now - since)
        self.node.wake()

    def postpone(self, nanoseconds: int) -> None:
        """Make the next frame late, and all after it."""
        self._epoch += nanoseconds
        self._not_before = self._clock.now + nanoseconds

    def skip(self) -> None:
        """Let a period pass without a frame. Even on the fast clock, that takes a period."""
        self.periods += 1
        self._not_before = self._clock.now + self._period[0] // self._period[1]

    def catch_up(self) -> None:
        """Give up the periods that are already past."""
        passed = (self._clock.now - self._epoch) * self._period[1] // self._period[0]
        self.periods = max(self.periods, self._periods_before + passed)

    @property
    def _sequence(self) -> int:
        return self.periods // 2 if self._alternate else self.periods

    def take(self) -> Buffer | None:
        """Use up a period. The buffer that it filled or emptied, if any, is for the queue's `finish`."""
        sequence = self._sequence
        buffer = self.queue.incoming[0] if self.queue.incoming and not self.queue.failed else None
        if not self._exchange(buffer) or not buffer:
            self.skip()
            return None
        if not self._clock.fast:
            self._note_delivery(buffer)
        began = self._start_of_frame()
        self.periods += 1
        ended = self._time_of(self.periods)
        buffer.sequence, buffer.timestamp = sequence & 0xFFFFFFFF, began if self.queue.stamps_the_start else ended
        buffer.timestamp_type = v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC  # a rule may have changed it for an earlier frame
        return self.queue.incoming.popleft()

    def _attach(self, buffer: Buffer) -> None:
        for number, plane in enumerate(buffer.planes):
            assert plane.memory
            self.work.attach(buffer.index, number, plane.memory, plane.length)

    def _exchange(self, buffer: Buffer | None) -> bool:
        raise NotImplementedError

    def work_ahead(self) -> None:
        """Order the next frame's bytes before it is due, if they can be known."""
