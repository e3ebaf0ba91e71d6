"""The steps from a scene to a buffer: cropping, splitting into fields, and composing or compressing."""

from dataclasses import replace

from PIL import Image

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures import conversion
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.compressed.jpeg_markers import without_huffman_tables
from v4l2_mock.pictures.compressed.replay import Replay
from v4l2_mock.pictures.frame_source import FrameBytes, FrameRequest, FrameSource, Placement, StreamSettings
from v4l2_mock.pictures.painting.scene import new_scene, rgb_canvas
from v4l2_mock.pictures.raw import fields
from v4l2_mock.pictures.raw.planes import colour_planes, new_frame
from v4l2_mock.profile.picture_kinds import FromOutput
from v4l2_mock.video.pixel_formats import PixelFormatInfo, fourcc_code, pixel_format, round_up
from v4l2_mock.video.sample_layouts import LAYOUTS, is_dpcm, is_drawn
from v4l2_mock.video.sizes import Rect

# In frame periods. The fields are half of one apart, and the frame's own time is midway.
_OLDER_OFFSET, _NEWER_OFFSET = -0.25, 0.25


def new_frame_source(settings: StreamSettings) -> FrameSource:
    """Join the steps that a stream needs. May raise PictureError."""
    compression = settings.compression
    if compression and compression.replay:
        return Replay(compression.replay, settings.canvas, separate_headers=compression.separate_headers)
    if settings.compose and pixel_format(settings.canvas.pixelformat).name in LAYOUTS:
        return _Composed(settings, settings.compose)
    source = _Looped(settings) if isinstance(settings.picture, FromOutput) else _drawn_frames(settings)
    return _WithoutHuffmanTables(source) if compression and not compression.huffman_tables else source


def _drawn_frames(settings: StreamSettings) -> FrameSource:
    pixelformat = settings.canvas.pixelformat
    if pixel_format(pixelformat).is_annex_b:
        return _encoded_frames(settings)
    if not is_drawn(pixelformat):
        return _whole_frames(settings._replace(crop=None), settings.canvas)  # filler has no parts
    if not _needs_splitting(settings):
        return _whole_frames(settings, settings.canvas)
    return _JpegFields(settings) if pixel_format(pixelformat).is_jpeg else _Fields(settings, settings.canvas)


def _encoded_frames(settings: StreamSettings) -> FrameSource:
    from v4l2_mock.pictures.compressed.encoder import EncodedVideo  # PyAV is slow to load

    canvas = settings.canvas
    # A 4:2:0 stream cannot give an odd size.
    raw = canvas.unpadded(fourcc_code("YUV420"), round_up(canvas.width, 2), round_up(canvas.height, 2))
    pictures = _Fields(settings, raw) if _needs_splitting(settings) else _whole_frames(settings, raw)
    return EncodedVideo(settings, pictures, raw)


def _needs_splitting(settings: StreamSettings) -> bool:
    """Return whether each field is made by itself. Only the bars move between the fields of an interlaced frame."""
    order = settings.canvas.field
    return settings.picture == "bars" if order in fields.INTERLEAVED else order != v4l2.FIELD_NONE


def _whole_frames(settings: StreamSettings, canvas: Canvas) -> FrameSource:
    """Make the source of the scene, or of its cropped part, before it is split into fields."""
    if not settings.crop:
        return new_scene(settings, canvas)
    whole = canvas.unpadded(canvas.pixelformat, *settings.whole)
    return _Cropped(new_scene(settings, whole), whole, settings.crop, canvas, is_scaled=bool(settings.zoomed))


class _Cropped:
    def __init__(self, scene: FrameSource, whole: Canvas, rect: Rect, canvas: Canvas, *, is_scaled: bool) -> None:
        self._scene, self._whole, self._rect, self._canvas = scene, whole, rect, canvas
        is_coded = pixel_format(canvas.pixelformat).compressed or is_dpcm(canvas.pixelformat)
        self._memory = None if is_coded or is_scaled else new_frame(canvas)

    def frame(self, request: FrameRequest) -> FrameBytes:
        planes = self._scene.frame(request).planes
        left, top, width, height = self._rect
        if self._memory is None:
            image = conversion.decode_image(self._whole, planes)
            return FrameBytes(conversion.encode(self._canvas, image.crop((left, top, left + width, top + height))))
        pairs = zip(colour_planes(self._whole, planes), colour_planes(self._canvas, self._memory), strict=True)
        for (source, block), (target, _) in pairs:
            part = source[top // block.height :, left // block.width * block.size :]
            rows, columns = map(min, part.shape, target.shape)
            target[:rows, :columns] = part[:rows, :columns]
        return FrameBytes(self._memory)


class _Composed:
    """Makes the picture by itself, and places its rows in a rectangle of the buffer."""

    def __init__(self, settings: StreamSettings, rect: Rect) -> None:
        canvas, pixels = settings.canvas, pixel_format(settings.canvas.pixelformat)
        left, top, _, _ = _on_whole_steps(rect, pixels)
        crop = settings.crop and _on_whole_steps(settings.crop, pixels)
        part = canvas.unpadded(canvas.pixelformat, *rect.size)
        if canvas.field in fields.SEQUENTIAL:
            part = replace(part, field=v4l2.FIELD_INTERLACED)
        # From an odd line on, the picture's top field is the buffer's bottom one.
        older = fields.TOP_AND_BOTTOM[(fields.TOP_AND_BOTTOM.index(settings.older_field) + top) % 2]
        self._source = new_frame_source(settings._replace(canvas=part, crop=crop, compose=None, older_field=older))
        self._placements: list[list[Placement]] = [[] for _ in canvas.planes]
        regions = pixels.regions(canvas.width, canvas.height, [plane.bytesperline for plane in canvas.planes])
        for source, target in zip(pixels.regions(*rect.size), regions, strict=True):
            corner = target.offset + left // target.block.width * target.block.size
            rows = fields.buffer_rows(canvas.field, target.rows)[top // target.block.height :][: source.rows]
            self._placements[target.memory_plane] += (
                Placement(source.offset + index * source.stride, source.stride, corner + row * target.stride)
                for index, row in enumerate(rows)
            )

    def frame(self, request: FrameRequest) -> FrameBytes:
        return self._source.frame(request)._replace(placements=self._placements)


def _on_whole_steps(rect: Rect, pixels: PixelFormatInfo) -> Rect:
    """Move a rectangle up and left, until its corner splits no Bayer cell and no pixels that share their chroma."""
    return rect._replace(left=rect.left - rect.left % pixels.width_step, top=rect.top - rect.top % pixels.height_step)


class _Fields:
    """Makes uncompressed buffers of one field or of two."""

    def __init__(self, settings: StreamSettings, canvas: Canvas) -> None:
        frame = replace(canvas.unpadded(canvas.pixelformat, *settings.picture_size), field=v4l2.FIELD_NONE)
        self._frames = _whole_frames(settings, frame)
        self._buffer = fields.FieldBuffer(canvas, frame)
        self._older = settings.older_field
        self._has_both = canvas.field not in fields.TOP_AND_BOTTOM

    def frame(self, request: FrameRequest) -> FrameBytes:
        for field in [request.field] if request.field in fields.TOP_AND_BOTTOM else fields.TOP_AND_BOTTOM:
            whole = self._frames.frame(request._replace(time_offset=self._time_offset(field)))
            self._buffer.take(field, whole.planes)
        return FrameBytes(self._buffer.planes)

    def _time_offset(self, field: int) -> float:
        if not self._has_both:
            return 0
        return _OLDER_OFFSET if field == self._older else _NEWER_OFFSET


class _JpegFields:
    """Makes a JPEG of the fields that an uncompressed buffer would hold."""

    def __init__(self, settings: StreamSettings) -> None:
        self._canvas = settings.canvas
        self._fields = _Fields(settings, rgb_canvas(self._canvas))

    def frame(self, request: FrameRequest) -> FrameBytes:
        (pixels,) = self._fields.frame(request).planes
        image = Image.frombytes("RGB", (self._canvas.width, self._canvas.height), bytes(pixels))
        return FrameBytes(conversion.encode(self._canvas, image))


class _WithoutHuffmanTables:
    def __init__(self, source: FrameSource) -> None:
        self._source = source

    def frame(self, request: FrameRequest) -> FrameBytes:
        (jpeg,) = self._source.frame(request).planes
        return FrameBytes((memoryview(without_huffman_tables(bytes(jpeg))),))


class _Looped:
    """Shows what an output node is sent. That node's format is known only from its frames, and may change."""

    def __init__(self, settings: StreamSettings) -> None:
        self._settings = settings._replace(whole=settings.picture_size, crop=None)
        self._as_sent = _whole_frames(self._settings, settings.canvas)
        self._redrawn: FrameSource | None = None

    def frame(self, request: FrameRequest) -> FrameBytes:
        assert request.sent
        if not self._needs_redrawing(request.sent.canvas):
            return self._as_sent.frame(request)
        self._redrawn = self._redrawn or _drawn_frames(self._settings)
        return self._redrawn.frame(request)

    def _needs_redrawing(self, sent: Canvas) -> bool:
        canvas = self._settings.canvas
        if pixel_format(canvas.pixelformat).is_annex_b:
            return sent.pixelformat != canvas.pixelformat
        return is_drawn(canvas.pixelformat) and sent.field != canvas.field
