"""A running stream: when each frame is due, and what goes into it.

The stream keeps no time itself. The server reads `due`, and at that time calls `take` or `skip`. Each frame's time is
worked out from the stream's start as a fraction, so it never drifts.
"""

from collections import deque
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic.intervals import Interval
from v4l2_mock.arithmetic.signals import Frames
from v4l2_mock.arithmetic.sizes import Rect
from v4l2_mock.driver.state.buffer_queue import Buffer, BufferQueue
from v4l2_mock.driver.state.connector import Connector
from v4l2_mock.driver.state.device import V4l2Node
from v4l2_mock.driver.state.modes import ONE_FIELD
from v4l2_mock.driver.state.signal_port import SignalPort
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_format import VideoFormat
from v4l2_mock.pictures.canvas import Canvas, Painter
from v4l2_mock.profile.ports import Input, Output
from v4l2_mock.profile.values import Loop

USUAL_INTERVAL = Interval(1, 30)  # where a profile gives none
_MOST_LOOPED = 4  # frames on their way from an output to a capture node


class StreamPath(NamedTuple):
    """All that a stream passes through, from the application outwards."""

    node: V4l2Node
    queue: BufferQueue
    connector: Connector
    subdevs: list[Subdev]  # nearest first
    port: SignalPort  # where the signal arrives or leaves


class Stream:
    def __init__(self, path: StreamPath, video_format: VideoFormat) -> None:
        self.node, self.queue, self.connector, self._subdevs, self.port = path
        self.host = self.node.device.host
        self._clock = self.host.clock
        self.format = video_format
        self.canvas = video_format.canvas
        self.periods = 0  # that have passed
        self._alternate = video_format.field == v4l2.FIELD_ALTERNATE
        self._prepare()
        self._period = self._find_period()
        self._epoch, self._periods_before = self._clock.now, 0
        self._not_before = 0  # for the fast clock
        self.running = True
        for subdev in self._subdevs:
            subdev.streams += 1

    def stop(self) -> None:
        self.running = False
        for subdev in self._subdevs:
            subdev.streams -= 1

    def _prepare(self) -> None:
        """Do what is slow, before time starts to count."""

    def _find_period(self) -> tuple[int, int]:
        """The nanoseconds from one buffer to the next, as a numerator and a denominator."""
        seconds = self._frame_seconds()
        return seconds.numerator * 10**9, seconds.denominator * (2 if self._alternate else 1)

    def _frame_seconds(self) -> Fraction:
        """An interval that the node can set comes first, then the signal's rate, then a sub-device's interval."""
        if self.connector.offered_intervals and (own := self.connector.interval):
            return own.seconds
        if period := self.port.period:
            return period
        upstream = (subdev.interval for subdev in self._subdevs)
        return next(filter(None, upstream), USUAL_INTERVAL).seconds

    def retime(self) -> None:
        """The signal has changed, and perhaps its rate."""
        if (period := self._find_period()) != self._period:
            self._epoch, self._periods_before = self._time_of(self.periods), self.periods
            self._period = period
        self.node.wake()

    def _time_of(self, periods: int) -> int:
        return self._epoch + (periods - self._periods_before) * self._period[0] // self._period[1]

    @property
    def due(self) -> int | None:
        if not self._clock.fast:
            return self._time_of(self.periods + 1)
        return self._not_before if self.queue.incoming and not self.queue.failed and self._can_hurry() else None

    def _can_hurry(self) -> bool:
        return True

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
        self.periods += 1
        buffer.sequence, buffer.timestamp = sequence & 0xFFFFFFFF, self._time_of(self.periods)
        return self.queue.incoming.popleft()

    def _exchange(self, buffer: Buffer | None) -> bool:
        raise NotImplementedError

    def work_ahead(self) -> bool:
        """Do the next frame's slow part before it is due, and say whether there was any."""
        return False


class CaptureStream(Stream):
    def _prepare(self) -> None:
        spec = self.connector.spec
        assert isinstance(spec, Input)
        self._spec = spec
        self._painters: dict[Frames, Painter] = {}
        self.looped: deque[tuple[Canvas, Sequence[bytes]]] = deque(maxlen=_MOST_LOOPED)
        self._last_looped: Sequence[memoryview] | None = None
        self._filled: tuple[Buffer, Frames, int] | None = None  # a queued buffer, what it shows, and for which period
        self._used: list[int] = []  # of that buffer's planes
        if not isinstance(spec.picture, Loop):
            self._painters["picture"] = self.host.painter(spec.picture, self.canvas, self._crop())

    def _crop(self) -> tuple[Canvas, Rect] | None:
        if not (crop := self.format.crop):
            return None
        if self.format.field in ONE_FIELD:
            crop = crop._replace(top=crop.top // 2, height=crop.height // 2)
        return self.format.with_crop(None).canvas, crop

    def is_fed_by(self, output: str) -> bool:
        return self._spec.picture == Loop(output)

    @property
    def awaits_an_output(self) -> bool:
        """On the fast clock, a looped frame is not shown a second time."""
        has_picture = self.looped or (self._last_looped and not self._clock.fast)
        return isinstance(self._spec.picture, Loop) and not has_picture

    def _can_hurry(self) -> bool:
        return bool(self.looped) or not isinstance(self._spec.picture, Loop)

    def showing(self) -> Frames:
        if frames := self.port.signal.frames:
            return frames
        return "picture" if self.port.locked and self.connector.has_dictated_format else self._spec.no_signal

    def _paint(self, showing: Frames, sequence: int) -> Sequence[memoryview] | None:
        if showing == "picture" and isinstance(self._spec.picture, Loop):
            if self.looped:
                self._last_looped = self.host.convert(*self.looped.popleft(), self.canvas)
            return self._last_looped  # a receiver shows the last frame again until another comes
        if showing in ("nothing", "error"):
            return None
        if showing != "picture" and showing not in self._painters:
            self._painters[showing] = self.host.painter(showing, self.canvas, None)
        return self._painters[showing].paint(sequence)

    def _fill(self, buffer: Buffer, showing: Frames) -> bool:
        if self._filled != (buffer, showing, self.periods):
            if not (views := self._paint(showing, self._sequence)):
                return False
            self._used = [min(len(view), plane.length) for plane, view in zip(buffer.planes, views, strict=True)]
            for plane, view, used in zip(buffer.planes, views, self._used, strict=True):
                assert plane.memory
                plane.memory.write(0, view[:used])
            self._filled = buffer, showing, self.periods
        return True

    def work_ahead(self) -> bool:
        """Hardware, too, fills a buffer during the period at whose end it is done."""
        if not self.queue.incoming or isinstance(self._spec.picture, Loop):
            return False
        buffer, showing = self.queue.incoming[0], self.showing()
        return self._filled != (buffer, showing, self.periods) and self._fill(buffer, showing)

    def _exchange(self, buffer: Buffer | None) -> bool:
        showing = self.showing()
        if showing == "error" and not self.queue.failed:
            self.queue.fail()
        if not buffer or not self._fill(buffer, showing):
            return False
        for plane, used in zip(buffer.planes, self._used, strict=True):
            plane.bytesused = used
        buffer.field_order = self.format.field
        if self._alternate:
            top_first = self.port.field_order == v4l2.FIELD_INTERLACED_TB
            buffer.field_order = v4l2.FIELD_TOP if (self.periods % 2 == 0) == top_first else v4l2.FIELD_BOTTOM
        return True


class OutputStream(Stream):
    def __init__(
        self, path: StreamPath, video_format: VideoFormat, capture_streams: Callable[[], list[CaptureStream]]
    ) -> None:
        """`capture_streams` gives those that run on the same device, which may show what this one sends."""
        super().__init__(path, video_format)
        self._capture_streams = capture_streams

    def _receivers(self) -> list[CaptureStream]:
        return [stream for stream in self._capture_streams() if stream.is_fed_by(self.node.key)]

    def _can_hurry(self) -> bool:
        return all(len(receiver.looped) < _MOST_LOOPED for receiver in self._receivers())

    def _exchange(self, buffer: Buffer | None) -> bool:
        spec, receivers = self.connector.spec, self._receivers()
        assert isinstance(spec, Output)
        if buffer and (spec.save or receivers):
            planes = [
                plane.memory.read(plane.data_offset, plane.bytesused - plane.data_offset)
                for plane in buffer.planes
                if plane.memory
            ]
            if spec.save:
                self.host.save(spec.save, planes)
            for receiver in receivers:
                receiver.looped.append((self.canvas, planes))
        return True
