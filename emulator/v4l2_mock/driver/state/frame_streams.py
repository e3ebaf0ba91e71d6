"""What a capture stream puts into its buffers, and what an output stream does with those that it is sent."""

from collections.abc import Callable
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.host import Payload
from v4l2_mock.driver.job import Job
from v4l2_mock.driver.state.buffer_queue import Buffer
from v4l2_mock.driver.state.controls import Control
from v4l2_mock.driver.state.picture_controls import PictureControls
from v4l2_mock.driver.state.stream import Stream, StreamPath
from v4l2_mock.driver.state.video_format import VideoFormat
from v4l2_mock.notation.signals import Frames
from v4l2_mock.pictures.adjustments import PLAIN
from v4l2_mock.pictures.frame_source import MOST_SENT, KeyFrames, Packaging, Recipe, Style
from v4l2_mock.profile.compression import Compression
from v4l2_mock.profile.picture import Loop
from v4l2_mock.profile.ports import Input, Output
from v4l2_mock.video.pixel_formats import pixel_format

_NO_KEY_FRAMES = KeyFrames(period=0, forced=False, repeat_headers=False)


class _Order(NamedTuple):
    """A frame, and the buffer that it is for."""

    buffer: Buffer
    style: Style
    number: int
    field: int


class CaptureStream(Stream):
    recipe: Recipe

    def __init__(self, path: StreamPath, video_format: VideoFormat) -> None:
        super().__init__(path, video_format)
        spec, compression = self.connector.spec, self.format.spec.compression
        assert isinstance(spec, Input)
        self._spec = spec
        replays = compression and compression.replay
        self._loop = spec.picture if isinstance(spec.picture, Loop) and not replays else None
        self.looped = 0  # frames that an output has sent, and that have not been shown
        self._has_shown_looped = False
        self._latest: tuple[_Order, Job] | None = None
        self._last_shown: Frames = "picture"
        self._key_frame_forced = False
        self._settings = PictureControls(self.controls, self.format.fourcc, compression or Compression())
        self.recipe = Recipe(
            picture=spec.picture,
            canvas=self.canvas,
            whole=self.format.whole,
            crop=self.format.crop,
            older_field=self._older_field(),
            rate=10**9 / self.period,
            packaging=_packaging(compression) if compression else None,
        )
        self._is_encoded = pixel_format(self.format.fourcc).is_annex_b
        self._can_work_ahead = not self._loop and not self.recipe.is_in_order

    def follow_control(self, control: Control) -> None:
        self._key_frame_forced |= self._settings.forces_key_frame(control)
        super().follow_control(control)

    def _older_field(self) -> int:
        """INTERLACED and ALTERNATE leave that to the standard or the timings."""
        order = self.format.field
        if order in (v4l2.FIELD_INTERLACED, v4l2.FIELD_ALTERNATE):
            order = self.port.field_order
        return v4l2.FIELD_BOTTOM if order in (v4l2.FIELD_INTERLACED_BT, v4l2.FIELD_SEQ_BT) else v4l2.FIELD_TOP

    def is_fed_by(self, output: str) -> bool:
        return self._loop == Loop(output)

    @property
    def awaits_an_output(self) -> bool:
        """On the fast clock, a looped frame is not shown a second time."""
        has_picture = self.looped or (self._has_shown_looped and not self._clock.fast)
        return bool(self._loop) and not has_picture

    def _can_hurry(self) -> bool:
        return bool(self.looped) or not self._loop

    def showing(self) -> Frames:
        if frames := self.port.signal.frames:
            return frames
        receives = self.port.locked and self.connector.has_dictated_format and not self.is_halted
        return "picture" if receives else self._spec.no_signal

    def _next_field(self) -> int:
        if not self._alternate:
            return self.format.field
        top_first = self.recipe.older_field == v4l2.FIELD_TOP
        return v4l2.FIELD_TOP if (self.periods % 2 == 0) == top_first else v4l2.FIELD_BOTTOM

    def _style(self, showing: Frames) -> Style | None:
        if showing == "nothing" or showing == "error":
            return None
        # Each recipe has an encoder of its own, which cannot go on from another's frames.
        forced = self._key_frame_forced or showing != self._last_shown
        key_frames = self._settings.key_frames(forced=forced) if self._is_encoded else _NO_KEY_FRAMES
        if showing == "picture":
            return Style(self.recipe, self._settings.look, key_frames)
        drawn = self.recipe.packaging and self.recipe.packaging._replace(replay=None)
        without_signal = self.recipe._replace(picture=showing, whole=self.format.cropped, crop=None, packaging=drawn)
        return Style(without_signal, PLAIN, key_frames)

    def _fill(self, buffer: Buffer, showing: Frames) -> Job | None:
        if showing == "picture" and self._loop:
            if self.looped:
                self.looped, self._has_shown_looped = self.looped - 1, True
                self.work.show_next_sent()
            if not self._has_shown_looped:  # a receiver shows the last frame again until another comes
                return None
        if not (style := self._style(showing)):
            return None
        order = _Order(buffer, style, self._sequence, self._next_field())
        if not self._latest or self._latest[0] != order:
            self._attach(buffer)
            self._latest = order, self.work.paint(buffer.index, style, order.number, order.field)
        return self._latest[1]

    def work_ahead(self) -> None:
        """Hardware, too, fills a buffer during the period at whose end it is done."""
        worker_is_free = not self._latest or self._latest[1].done
        if self._can_work_ahead and worker_is_free and self.queue.incoming:
            self._fill(self.queue.incoming[0], self.showing())

    def _exchange(self, buffer: Buffer | None) -> bool:
        showing = self.showing()
        if showing == "error" and not self.queue.failed:
            self.queue.fail()
        if not buffer or not (job := self._fill(buffer, showing)):
            return False
        buffer.job, buffer.field_order = job, self._next_field()
        self._key_frame_forced, self._last_shown = False, showing
        return True


def _packaging(compression: Compression) -> Packaging:
    return Packaging(
        replay=compression.replay,
        huffman_tables=compression.huffman_tables,
        separate_headers=compression.headers == "separate",
        frame_flags=compression.frame_flags,
    )


class OutputStream(Stream):
    def __init__(
        self, path: StreamPath, video_format: VideoFormat, capture_streams: Callable[[], list[CaptureStream]]
    ) -> None:
        """`capture_streams` gives those that run on the same device, which may show what this one sends."""
        super().__init__(path, video_format)
        self._capture_streams = capture_streams
        self._latest: Job | None = None

    def _receivers(self) -> list[CaptureStream]:
        return [stream for stream in self._capture_streams() if stream.is_fed_by(self.node.key)]

    def _can_hurry(self) -> bool:
        return all(receiver.looped < MOST_SENT for receiver in self._receivers())

    def require_sent_frames(self) -> None:
        if self._latest:
            self._latest.require()

    def _exchange(self, buffer: Buffer | None) -> bool:
        spec, receivers = self.connector.spec, self._receivers()
        assert isinstance(spec, Output)
        if buffer and (spec.save or receivers):
            self._attach(buffer)
            payloads = [Payload(plane.data_offset, plane.bytesused - plane.data_offset) for plane in buffer.planes]
            works = [receiver.work for receiver in receivers]
            buffer.job = self._latest = self.work.send(buffer.index, self.canvas, payloads, spec.save, works)
            for receiver in receivers:
                receiver.looped = min(receiver.looped + 1, MOST_SENT)
        return True
