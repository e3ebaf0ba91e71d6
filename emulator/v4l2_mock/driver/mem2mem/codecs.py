"""The contexts of stateful encoders and decoders: how one queue's format follows the other's, or the stream."""

import errno
from collections.abc import Callable

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.driver.core.buffer_queue import Buffer, Producer
from v4l2_mock.driver.core.device import Handle
from v4l2_mock.driver.core.formats import USUAL_INTERVAL, Colours, VideoFormat, intervals_at
from v4l2_mock.driver.mem2mem.context import Context, FormatRequest, Queue
from v4l2_mock.driver.mem2mem.encoder_controls import EncoderControls
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.pictures.mem2mem.messages import Decoding, Source, StreamInfo
from v4l2_mock.profile.formats import PixelFormat
from v4l2_mock.video.intervals import Interval, nearest_interval
from v4l2_mock.video.pixel_formats import pixel_format, round_up
from v4l2_mock.video.sizes import Rect, Size

_JPEG = Colours(v4l2.COLORSPACE_JPEG, 0, 0, 0)
_JFIF = Colours(v4l2.COLORSPACE_SRGB, v4l2.YCBCR_ENC_601, v4l2.QUANTIZATION_FULL_RANGE, v4l2.XFER_FUNC_SRGB)
_COPIED_FLAGS = v4l2.BUF_FLAG_TIMECODE | v4l2.BUF_FLAG_TSTAMP_SRC_MASK


class EncoderContext(Context):
    kind = "encoder"
    copied_flags = _COPIED_FLAGS

    def __init__(self, handle: Handle, new_producer: Callable[[bool], Producer]) -> None:
        super().__init__(handle, new_producer)
        self._controls = EncoderControls(handle.controls)
        if least := handle.controls.get(v4l2.CID_MIN_BUFFERS_FOR_OUTPUT):
            self.output.need_buffers(least.number, least)
        start = self.spec_of(output=True).default
        self.set_interval((start and (start.interval or start.fps)) or USUAL_INTERVAL)

    def set_interval(self, asked: Interval) -> None:
        sent = self.output.format
        asked = asked if asked.numerator and asked.denominator else USUAL_INTERVAL
        offered = intervals_at(self.spec_of(output=True).sizes_of(sent.spec), sent.size)
        self.interval = nearest_interval(offered, asked) if offered else asked

    def _usual_colours(self, entry: PixelFormat) -> Colours:
        makes_jpeg = pixel_format(self.capture.format.fourcc).is_jpeg
        return Colours.of(entry, v4l2.COLORSPACE_SRGB) if makes_jpeg else super()._usual_colours(entry)

    def _passed_colours(self, entry: PixelFormat) -> Colours:
        return _JPEG if pixel_format(entry.fourcc).is_jpeg else super()._passed_colours(entry)

    def _nearest_size(self, queue: Queue, entry: PixelFormat, asked: Size) -> Size:
        return super()._nearest_size(queue, entry, asked) if queue.output else self.output.format.size

    def _is_committed(self, queue: Queue, chosen: VideoFormat) -> bool:
        return not queue.output and self.output.busy and chosen != queue.format

    def _follow_output(self) -> None:
        present = self.capture.format
        following = self.nearest_format(self.capture, FormatRequest.keeping(present))
        self.capture.format = following._replace(planes=present.planes) if self.capture.busy else following

    def source_of(self, buffer: Buffer) -> Source:
        encoding = self._controls.for_next_frame(self.capture.format, self.interval)
        return super().source_of(buffer)._replace(encoding=encoding)


class DecoderContext(Context):
    kind = "decoder"
    copied_flags = _COPIED_FLAGS
    alignment = Size(16, 16)  # of a frame in its buffer: whole macroblocks

    def __init__(self, handle: Handle, new_producer: Callable[[bool], Producer]) -> None:
        super().__init__(handle, new_producer)
        self._need_buffers(references=0)

    def _need_buffers(self, references: int) -> None:
        """Ask for the control's default and the stream's references, as far as the control's range allows."""
        if control := self.handle.controls.get(v4l2.CID_MIN_BUFFERS_FOR_CAPTURE):
            self.capture.need_buffers(min(control.default + references, control.definition.maximum), control)

    def _usual_colours(self, entry: PixelFormat) -> Colours:
        """Name none for JPEG. FFmpeg, which tries every node, would take its full range along to an encoder."""
        return Colours(0, 0, 0, 0) if pixel_format(entry.fourcc).is_jpeg else super()._usual_colours(entry)

    def _passed_colours(self, entry: PixelFormat) -> Colours:
        named = _JFIF if pixel_format(self.output.format.fourcc).is_jpeg else self.stream and self.stream.colours
        if not named:
            return super()._passed_colours(entry)
        colours = Colours(*named)
        return colours if pixel_format(entry.fourcc).family == "yuv" else colours._replace(quantization=0)

    def _nearest_size(self, queue: Queue, entry: PixelFormat, asked: Size) -> Size:
        if queue.output:
            return super()._nearest_size(queue, entry, asked)
        sizes = self.spec_of(output=False).sizes_of(entry)[0].size
        visible = self.stream.size if self.stream else map(min, asked, self._largest)
        least = map(max, visible, sizes.min)
        return Size(*map(round_up, least, map(max, self.alignment, sizes.step)))

    @property
    def _largest(self) -> Size:
        listed = self.spec_of(output=True).sizes_of(self.output.format.spec)
        return Size(max(each.size.max.width for each in listed), max(each.size.max.height for each in listed))

    def nearest_format(self, queue: Queue, asked: FormatRequest) -> VideoFormat:
        chosen = super().nearest_format(queue, asked)
        is_interlaced = not queue.output and self.stream and self.stream.is_interlaced
        return chosen._replace(field=v4l2.FIELD_INTERLACED) if is_interlaced else chosen

    def _is_committed(self, queue: Queue, chosen: VideoFormat) -> bool:
        return queue.output and self.capture.busy and chosen != queue.format

    def _follow_output(self) -> None:
        if not self.capture.busy:
            self.stream = None
            self._take_size(self.output.format.size)

    def _take_size(self, visible: Size) -> None:
        request = FormatRequest(self.capture.format.fourcc, visible, self.capture.format.colours)
        self.capture.format = self.nearest_format(self.capture, request)
        self._select_all_of(self.capture, visible)

    def _select_all_of(self, queue: Queue, asked: Size) -> None:
        visible = self.stream.size if self.stream else self.output.format.size
        self._select(queue, Rect(0, 0, *map(min, visible, queue.format.size)))

    def rectangles(self, queue: Queue) -> dict[int, Rect]:
        visible = (v4l2.SEL_TGT_CROP, v4l2.SEL_TGT_CROP_DEFAULT, *super().rectangles(queue))
        return dict.fromkeys(visible, self.compose) | {v4l2.SEL_TGT_CROP_BOUNDS: Rect(0, 0, *queue.format.size)}

    def set_rectangle(self, queue: Queue, target: int, asked: Rect) -> None:
        """Change nothing, since the decoder has no scaler."""
        if target not in (v4l2.SEL_TGT_CROP, v4l2.SEL_TGT_COMPOSE):
            raise Errno(errno.EINVAL)

    def source_of(self, buffer: Buffer) -> Source:
        """Describe a buffer's job. A full one is taken for a piece of a file, as v4l2-ctl sends them."""
        sent, plane = self.output.format, buffer.planes[0]
        is_continuous = (sent.spec.flags or 0) & v4l2.FMT_FLAG_CONTINUOUS_BYTESTREAM
        is_cut = bool(is_continuous) or plane.bytesused == plane.length
        usual = _JFIF if pixel_format(sent.fourcc).is_jpeg else sent.colours
        return super().source_of(buffer)._replace(decoding=Decoding(self._largest, is_cut, (*usual,)))

    def follow_stream(self, info: StreamInfo) -> bool:
        known, before, least = self.stream, self.capture.format, self.capture.least
        if known and (known.size, known.is_interlaced) == (info.size, info.is_interlaced):
            if info.references <= known.references:
                return False
            self.stream = known._replace(references=info.references)
            self._need_buffers(info.references)
            return self.capture.least > least and self._announce_change()
        self.stream = info
        self._need_buffers(info.references)
        self._take_size(info.size)
        self.output.format = self.output.format._replace(whole=self.capture.format.size)
        self._announce_change()
        if known or not self.capture.streaming or before.size != self.capture.format.size:
            return True
        # The program had worked the size out for itself, and its buffers keep their layout.
        self.capture.format = self.capture.format._replace(planes=before.planes)
        return bool(self.why_capture_is_unfit())

    def _announce_change(self) -> bool:
        event = v4l2_event(type=v4l2.EVENT_SOURCE_CHANGE)
        event.u.src_change.changes = v4l2.EVENT_SRC_CH_RESOLUTION
        self.handle.events.post(event)
        return True

    def why_capture_is_unfit(self) -> str | None:
        queue = self.capture
        if len(queue.buffers) < queue.least:
            return f"the stream needs {queue.least} CAPTURE buffers, and there are {len(queue.buffers)}"
        planes = (zip(buffer.planes, queue.format.plane_sizes, strict=False) for buffer in queue.buffers.values())
        if any(plane.least < needed for pairs in planes for plane, needed in pairs):
            return f"the CAPTURE buffers are too small for {queue.format.size}"
        return None
