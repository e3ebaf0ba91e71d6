"""The context of one handle on a memory-to-memory node: its two queues, their formats, and their rectangles.

This class is a scaler's. codecs.py has those of encoders and decoders, and jobs.py moves the buffers of all three.
"""

import errno
from collections.abc import Callable, Sequence
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import Buffer, BufferQueue, Producer
from v4l2_mock.driver.core.device import Handle
from v4l2_mock.driver.core.formats import USUAL_INTERVAL, Colours, VideoFormat, nearest_format, nearest_mode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.producers.picture_controls import PictureControls
from v4l2_mock.pictures.mem2mem.messages import EngineKind, Source, Stamp, StreamInfo
from v4l2_mock.profile.formats import PixelFormat, first_format
from v4l2_mock.profile.mem2mem import LastBuffer, QueueSpec
from v4l2_mock.video.pixel_formats import Plane, pixel_format, round_up
from v4l2_mock.video.sizes import Rect, Size, nearest_crop

Queue = BufferQueue[VideoFormat]

_CAPTURE_OFFSET = 1 << 30  # for mmap
_SMALLEST_CODED_BUFFER, _LARGEST_CODED_BUFFER = 1 << 20, 64 << 20
_RECTANGLE_STEP = 2
_FRAME_TYPES = v4l2.BUF_FLAG_KEYFRAME | v4l2.BUF_FLAG_PFRAME | v4l2.BUF_FLAG_BFRAME
# By whether the node is multi-planar.
_CAPTURE_TYPES = {False: v4l2.BUF_TYPE_VIDEO_CAPTURE, True: v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE}
_OUTPUT_TYPES = {False: v4l2.BUF_TYPE_VIDEO_OUTPUT, True: v4l2.BUF_TYPE_VIDEO_OUTPUT_MPLANE}


class FormatRequest(NamedTuple):
    fourcc: int
    size: Size
    colours: Colours
    strides: Sequence[int] = ()
    sizeimage: int = 0  # of a coded format

    @classmethod
    def keeping(cls, present: VideoFormat) -> "FormatRequest":
        strides = [plane.bytesperline for plane in present.planes]
        return cls(present.fourcc, present.size, present.colours, strides, present.planes[0].sizeimage)


class Context:
    kind: EngineKind = "scaler"
    queue_class: type[Queue] = BufferQueue
    copied_flags = v4l2.BUF_FLAG_TIMECODE | v4l2.BUF_FLAG_TSTAMP_SRC_MASK | _FRAME_TYPES
    interval = USUAL_INTERVAL
    stream: StreamInfo | None = None  # once a decoder has found its headers
    last_buffer_at_change: LastBuffer = "empty"

    def __init__(self, handle: Handle, new_producer: Callable[[bool], Producer]) -> None:
        """Make a handle's queues. `new_producer` is told whether it is for OUTPUT."""
        self.handle, self.spec = handle, handle.node.spec
        self._new_producer = new_producer
        self.output = self._new_queue(_OUTPUT_TYPES, self._first_format(self.spec_of(output=True)))
        self.capture = self._new_queue(_CAPTURE_TYPES, self._first_format(self.spec_of(output=False)))
        self.capture.first_offset = _CAPTURE_OFFSET
        self.capture.partner, self.output.partner = self.output, self.capture
        self.crop = self.compose = Rect(0, 0, 0, 0)  # on OUTPUT, and on CAPTURE
        for queue in (self.capture, self.output):
            self.set_format(queue, FormatRequest.keeping(queue.format))

    def _new_queue(self, types: dict[bool, int], first: VideoFormat) -> Queue:
        node, output = self.handle.node, types is _OUTPUT_TYPES
        buffer_type, host = types[self.spec.multiplanar], node.device.host
        queue = self.queue_class(buffer_type, first, lambda: self._new_producer(output), self.spec, host, node.wake)
        queue.timestamp_type = v4l2.BUF_FLAG_TIMESTAMP_COPY
        return queue

    def spec_of(self, *, output: bool) -> QueueSpec:
        return self.spec.queue_specs["output_queue" if output else "capture_queue"]

    # Formats

    def _first_format(self, spec: QueueSpec) -> VideoFormat:
        entry = first_format(spec.default, spec.formats)
        assert entry
        size = (spec.default and spec.default.size) or spec.sizes_of(entry)[0].size.default
        colours = Colours.of(entry, v4l2.COLORSPACE_JPEG if pixel_format(entry.fourcc).is_jpeg else 0)
        return self._laid_out(entry, FormatRequest(entry.fourcc, size, colours))

    def _usual_colours(self, entry: PixelFormat) -> Colours:
        """Return the colours of a program that names none."""
        return Colours.of(entry, v4l2.COLORSPACE_SMPTE170M)

    def _passed_colours(self, entry: PixelFormat) -> Colours:
        """Return OUTPUT's colours for a format of CAPTURE. Between RGB and Y'CbCr, each keeps its own quantization."""
        sent = self.output.format
        is_alike = _is_rgb(sent.fourcc) == _is_rgb(entry.fourcc)
        return sent.colours if is_alike else sent.colours._replace(quantization=v4l2.QUANTIZATION_DEFAULT)

    def nearest_format(self, queue: Queue, asked: FormatRequest) -> VideoFormat:
        spec = self.spec_of(output=queue.output)
        entry = nearest_format(spec.formats, [asked.fourcc])
        if not queue.output:
            colours = self._passed_colours(entry)
        else:
            colours = asked.colours if asked.colours.colorspace else self._usual_colours(entry)
        size = self._nearest_size(queue, entry, asked.size)
        return self._laid_out(entry, asked._replace(size=size, colours=colours))

    def _nearest_size(self, queue: Queue, entry: PixelFormat, asked: Size) -> Size:
        size = nearest_mode(self.spec_of(output=queue.output).sizes_of(entry), asked, None).size
        pixels = pixel_format(entry.fourcc)
        return Size(round_up(size.width, pixels.width_step), round_up(size.height, pixels.height_step))

    def _laid_out(self, entry: PixelFormat, asked: FormatRequest) -> VideoFormat:
        chosen = VideoFormat(entry, asked.size, v4l2.FIELD_NONE, asked.colours)
        if not pixel_format(entry.fourcc).compressed:
            return chosen.laid_out(() if self.spec.fixed_stride else asked.strides)
        sizeimage = max(self._coded_buffer_size(chosen), min(asked.sizeimage, _LARGEST_CODED_BUFFER))
        return chosen._replace(planes=(Plane(0, sizeimage),))

    def _coded_buffer_size(self, coded: VideoFormat) -> int:
        return max(coded.size.width * coded.size.height * 2, _SMALLEST_CODED_BUFFER)

    def set_format(self, queue: Queue, asked: FormatRequest) -> None:
        chosen = self.nearest_format(queue, asked)
        if queue.busy or self._is_committed(queue, chosen):
            raise Errno(errno.EBUSY)
        queue.format = chosen
        self._select_all_of(queue, asked.size)
        if queue.output:
            self._follow_output()

    def _is_committed(self, queue: Queue, chosen: VideoFormat) -> bool:
        """Return whether the other queue's buffers rule this change of format out."""
        return False

    def _follow_output(self) -> None:
        present = self.capture.format
        self.capture.format = present._replace(colours=self._passed_colours(present.spec))

    # Rectangles

    def _select_all_of(self, queue: Queue, asked: Size) -> None:
        self._select(queue, Rect(0, 0, *queue.format.size))

    def _select(self, queue: Queue, rect: Rect) -> None:
        self.crop, self.compose = (rect, self.compose) if queue.output else (self.crop, rect)

    def has_selection(self, queue: Queue) -> bool:
        return self.spec_of(output=queue.output).selection and not pixel_format(queue.format.fourcc).compressed

    def rectangles(self, queue: Queue) -> dict[int, Rect]:
        """Return a raw queue's rectangles by their targets."""
        whole = Rect(0, 0, *queue.format.size)
        if queue.output:
            return {v4l2.SEL_TGT_CROP: self.crop, v4l2.SEL_TGT_CROP_DEFAULT: whole, v4l2.SEL_TGT_CROP_BOUNDS: whole}
        return {
            **dict.fromkeys((v4l2.SEL_TGT_COMPOSE, v4l2.SEL_TGT_COMPOSE_PADDED), self.compose),
            **dict.fromkeys((v4l2.SEL_TGT_COMPOSE_DEFAULT, v4l2.SEL_TGT_COMPOSE_BOUNDS), whole),
        }

    def set_rectangle(self, queue: Queue, target: int, asked: Rect) -> None:
        if target != (v4l2.SEL_TGT_CROP if queue.output else v4l2.SEL_TGT_COMPOSE):
            raise Errno(errno.EINVAL)
        step = max(_RECTANGLE_STEP, pixel_format(queue.format.fourcc).width_step)
        self._select(queue, nearest_crop(queue.format.size, asked, step))

    # What the jobs ask

    def source_of(self, buffer: Buffer) -> Source:
        """Describe the job of an OUTPUT buffer, with the controls as they are now."""
        stamp = Stamp(buffer.timestamp, buffer.flags & self.copied_flags, bytes(buffer.timecode))
        return Source(stamp, self.output.format.canvas, self.crop, self._picture_controls().adjustments.flips)

    def _picture_controls(self) -> PictureControls:
        return PictureControls(list(self.handle.controls.values()), self.capture.format)

    def follow_stream(self, info: StreamInfo) -> bool:
        """Take up what a decoder has found, and return whether CAPTURE must be set up for it."""
        return False

    def why_capture_is_unfit(self) -> str | None:
        """Say why CAPTURE's buffers cannot take the frames that come."""
        return None


def _is_rgb(fourcc: int) -> bool:
    return pixel_format(fourcc).family in ("rgb", "bayer")
