"""A capture stream: what goes into each buffer, given the signal and the controls on its way."""

from functools import partial
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import Buffer, BufferQueue
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.formats import Scaling, VideoFormat, fields_apart
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.driver.host import Job
from v4l2_mock.driver.producers.clocked_stream import ClockedStream, StreamConnector
from v4l2_mock.driver.producers.frame_sync import frame_sync_nodes, post_frame_sync
from v4l2_mock.driver.producers.picture_controls import PictureControls
from v4l2_mock.driver.producers.stream import attach_buffer
from v4l2_mock.notation.signals import Frames
from v4l2_mock.pictures.frame_source import (
    NO_ADJUSTMENTS,
    Adjustments,
    CompressionSettings,
    FrameSettings,
    KeyFrames,
    StreamSettings,
)
from v4l2_mock.profile.compression import Compression
from v4l2_mock.profile.picture_kinds import FromOutput
from v4l2_mock.profile.ports import Input
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format
from v4l2_mock.video.sizes import Size

_BLANKING_SHARE = 4  # of a period, as a divisor
_NO_KEY_FRAMES = KeyFrames(period=0, forced=False, repeat_headers=False)


class _Painting(NamedTuple):
    """A frame, and the buffer that it is for."""

    buffer: Buffer
    frame_settings: FrameSettings
    number: int
    field: int
    period: int


class CaptureStream(ClockedStream):
    settings: StreamSettings

    def __init__(self, pipeline: Pipeline, queue: BufferQueue[VideoFormat], connector: StreamConnector) -> None:
        super().__init__(pipeline, queue, connector)
        spec, compression = connector.spec, self.format.spec.compression
        assert isinstance(spec, Input)
        self._spec = spec
        self._replays = bool(compression and compression.replay)
        self._sends_frame_sync = bool(frame_sync_nodes(self))
        self.looped = 0  # frames that an output has sent, and that have not been shown
        self._has_shown_looped = False
        self._latest: tuple[_Painting, Job] | None = None
        self._last_picture: _Painting | None = None
        self._announced = -1  # the last period that has had its FRAME_SYNC
        self._key_frame_forced = False
        self._controls = PictureControls(pipeline.controls, self.format)
        self._stops_at_start = self.port.stops
        self._first_rate = 10**9 / self.period
        self.settings = self._present_settings()
        self._is_encoded = pixel_format(self.format.fourcc).is_annex_b
        self._is_in_order = self.settings.is_in_order

    def _present_settings(self) -> StreamSettings:
        video, compression = self.format, self.format.spec.compression
        settings = StreamSettings(
            picture=self.pipeline.picture or self.connector.picture,
            canvas=video.canvas,
            whole=video.whole,
            crop=video.crop,
            older_field=self._older_field(),
            rate=self._first_rate,
            compression=_compression_settings(compression) if compression else None,
            source=self.port.source_number or 0,
        )
        return _through_scaler(settings, video.scaling) if video.scaling else settings

    def follow_format(self) -> None:
        super().follow_format()
        self.settings = self._present_settings()

    @property
    def _loop(self) -> FromOutput | None:
        picture = self.settings.picture
        return picture if isinstance(picture, FromOutput) and not self._replays else None

    def follow_control(self, control: Control) -> None:
        self._key_frame_forced |= self._controls.forces_key_frame(control)
        super().follow_control(control)

    def follow_links(self) -> None:
        port = self.port
        super().follow_links()
        self._controls = PictureControls(self.pipeline.controls, self.format)
        if self.port is not port:
            self._stops_at_start = self.port.stops
            self.settings = self._present_settings()

    def _older_field(self) -> int:
        """Return the field that is captured first. INTERLACED and ALTERNATE leave that to the standard or timings."""
        order = self.format.field
        if order in (v4l2.FIELD_INTERLACED, v4l2.FIELD_ALTERNATE):
            order = self.port.field_order
        return v4l2.FIELD_BOTTOM if order in (v4l2.FIELD_INTERLACED_BT, v4l2.FIELD_SEQ_BT) else v4l2.FIELD_TOP

    def is_fed_by(self, output: str) -> bool:
        return self._loop == FromOutput(output)

    @property
    def awaits_first_looped(self) -> bool:
        return not (self.looped or self._has_shown_looped)

    def _is_ready(self) -> bool:
        return bool(self.looped) or not self._loop

    @property
    def _is_halted(self) -> bool:
        """Return whether the receiver has stopped in mid-stream, after which it must be started again."""
        return self.port.stops != self._stops_at_start

    def showing(self) -> Frames:
        if self.why_cut:
            return "nothing"
        receives = self.port.locked and self.connector.has_dictated_format and not self._is_halted
        frames = self.port.signal.frames or ("picture" if receives else self._spec.no_signal)
        return "blank" if frames == "last" and not self._last_picture else frames

    def why_no_frames(self) -> str | None:
        signal = self.port.signal
        # On the fast clock, a looped frame is not shown a second time.
        if self._loop and not (self.looped or (self._has_shown_looped and not self._clock.fast)):
            return "no program has sent a frame to the output that feeds this input"
        if self.showing() != "nothing":
            return None
        if self.why_cut:
            return self.why_cut
        if signal.frames:
            return f"the signal is {signal}"
        if signal.fourcc and not self.connector.has_dictated_format:
            return f"the source sends {fourcc_text(signal.fourcc)}, but {fourcc_text(self.format.fourcc)} is set"
        if self.port.locked and self._is_halted:
            return self.port.why_stopped
        return self.port.why_unlocked()

    def _next_field(self) -> int:
        if self._buffers_a_frame == 1:
            return self.format.field
        top_first = self.settings.older_field == v4l2.FIELD_TOP
        return v4l2.FIELD_TOP if (self.periods % 2 == 0) == top_first else v4l2.FIELD_BOTTOM

    def _frame_settings(self, showing: Frames) -> FrameSettings | None:
        if showing == "nothing" or showing == "error":
            return None
        key_frames = self._controls.key_frames(forced=self._key_frame_forced) if self._is_encoded else _NO_KEY_FRAMES
        if showing == "picture":
            return FrameSettings(self.settings, self._adjustments, key_frames)
        if showing == "last":
            assert self._last_picture
            return self._last_picture.frame_settings._replace(key_frames=key_frames)
        drawn = self.settings.compression and self.settings.compression._replace(replay=None)
        size = self.settings.picture_size
        without_signal = self.settings._replace(picture=showing, whole=size, crop=None, compression=drawn)
        return FrameSettings(without_signal, NO_ADJUSTMENTS, key_frames)

    @property
    def _adjustments(self) -> Adjustments:
        asked, port = self._controls.adjustments, self.port
        is_grey = port.has_wrong_colour_system or (port.signal.status or 0) & v4l2.IN_ST_NO_COLOR
        return asked._replace(colours=asked.colours._replace(saturation=0), is_grey=True) if is_grey else asked

    def _number_to_show(self, showing: Frames) -> int:
        """Return the number of the picture. A test card stands still, and so is never taken for a live one."""
        if showing == "last" and self._last_picture:
            return self._last_picture.number
        return 0 if showing == "bars" else self._frame_number

    def _fill(self, buffer: Buffer, showing: Frames) -> Job | None:
        if showing == "picture" and self._loop:
            if self.looped:
                self.looped, self._has_shown_looped = self.looped - 1, True
                self.worker.show_next_sent()
            if not self._has_shown_looped:  # a receiver shows the last frame again until another comes
                return None
        if not (frame_settings := self._frame_settings(showing)):
            return None
        order = _Painting(buffer, frame_settings, self._number_to_show(showing), self._next_field(), self.periods)
        if not self._latest or self._latest[0] != order:
            attach_buffer(self.worker, buffer)
            self._latest = order, self.worker.paint(buffer.index, frame_settings, order.number, order.field)
        return self._latest[1]

    def work_ahead(self) -> None:
        """Paint the next buffer now. Hardware, too, fills one during the period at whose end it is done."""
        worker_is_free = not self._latest or self._latest[1].done
        if worker_is_free and not (self._loop or self._is_in_order) and (buffer := self.queue.next_buffer):
            self._fill(buffer, self.showing())

    def _exchange(self, buffer: Buffer | None) -> bool:
        showing = self.showing()
        if showing == "error" and not self.queue.failed:
            self.queue.fail()
        if self._sends_frame_sync and showing not in ("nothing", "error"):
            self._announce_frame(self.periods)
            self._plan_announcement(self.periods + 1)
        if not buffer or not (job := self._fill(buffer, showing)):
            return False
        buffer.job, buffer.field_order = job, self._next_field()
        self._key_frame_forced = False
        if showing == "picture" and self._latest and not self._replays:
            self._last_picture = self._latest[0]
        return True

    # FRAME_SYNC

    def start(self) -> None:
        super().start()
        if self._sends_frame_sync:
            self._plan_announcement(0)

    def _plan_announcement(self, period: int) -> None:
        """Announce a frame once the blanking before it is over. One that was not planned is announced at its end."""
        if not self._clock.fast:
            begins = self._time_of(period) + round(self.period / _BLANKING_SHARE)
            self._clock.later(max(begins - self._clock.now, 0), partial(self._announce_frame, period))

    def _announce_frame(self, period: int) -> None:
        is_new = self.running and self._announced < period == self.periods and not period % self._buffers_a_frame
        if is_new and self.showing() not in ("nothing", "error"):
            self._announced = period
            post_frame_sync(self, self._sequence, self._start_of_frame())


def _through_scaler(settings: StreamSettings, scaling: Scaling) -> StreamSettings:
    """Return the settings of a node with a scaler. A whole signal is simply drawn at the size that it is to have."""
    (raster, window, place), canvas = scaling, settings.canvas
    size = Size(place.width, place.height * (2 if fields_apart(canvas.field) else 1))
    settings = settings._replace(whole=size, compose=None if place == (0, 0, canvas.width, canvas.height) else place)
    if window.size == raster:
        return settings
    return settings._replace(whole=raster, crop=window, zoomed=None if size == window.size else size)


def _compression_settings(compression: Compression) -> CompressionSettings:
    return CompressionSettings(
        replay=compression.replay,
        huffman_tables=compression.huffman_tables,
        separate_headers=compression.headers == "separate",
        frame_flags=compression.frame_flags,
    )
