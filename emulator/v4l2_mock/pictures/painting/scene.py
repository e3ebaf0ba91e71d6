"""The scene: what is in front of a device, as whole frames, before cropping and before the split into fields."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from v4l2_mock.pictures import conversion
from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.pictures.frame_source import (
    NO_ADJUSTMENTS,
    Adjustments,
    FrameBytes,
    FrameRequest,
    FrameSource,
    SentFrame,
    StreamSettings,
)
from v4l2_mock.pictures.painting import painters
from v4l2_mock.pictures.raw import fields
from v4l2_mock.pictures.raw.colour import coding_of
from v4l2_mock.pictures.raw.planes import colour_planes, new_frame
from v4l2_mock.pictures.surface import adjusted, flipped
from v4l2_mock.profile.picture_kinds import FromOutput, PaintedPicture
from v4l2_mock.video.pixel_formats import fourcc_code, pixel_format
from v4l2_mock.video.sample_layouts import is_drawn


def new_scene(settings: StreamSettings, canvas: Canvas) -> FrameSource:
    """Make the source of a stream's whole picture, in the format of `canvas`. May raise PictureError."""
    picture, can_adjust = settings.picture, is_drawn(canvas.pixelformat)
    if picture == "bars" and can_adjust:
        return _BarsScene(canvas, settings.canvas.pixelformat, settings.source)
    scene = _SentScene(canvas) if isinstance(picture, FromOutput) else _PaintedScene(picture, canvas)
    return _AdjustedScene(scene, canvas) if can_adjust else scene


def rgb_canvas(like: Canvas) -> Canvas:
    """Return an RGB24 canvas of the same size, for the pixels of a JPEG."""
    return replace(like.unpadded(fourcc_code("RGB24"), like.width, like.height), quantization=0)


class _BarsScene:
    def __init__(self, canvas: Canvas, named_format: int, source: int) -> None:
        self._canvas, self._flipped_bars = canvas, partial(painters.shared_bars, canvas, named_format, source=source)
        self._flips, self._bars = NO_ADJUSTMENTS.flips, self._flipped_bars(NO_ADJUSTMENTS.flips)

    def frame(self, request: FrameRequest) -> FrameBytes:
        if request.adjustments.flips != self._flips:
            self._flips, self._bars = request.adjustments.flips, self._flipped_bars(request.adjustments.flips)
        planes = self._bars.paint(request.number, request.time_offset, request.adjustments.colours)
        if request.adjustments.is_grey:
            grey = conversion.decode_image(self._canvas, planes).convert("L")
            planes = conversion.encode(self._canvas, grey.convert("RGB"))
        return FrameBytes(planes)


class _AdjustedScene:
    """Applies the picture controls to any scene, by the slow way of decoding it. A still picture is done once."""

    def __init__(self, scene: FrameSource, canvas: Canvas) -> None:
        self._scene, self._canvas = scene, canvas
        self._made_from: tuple[Adjustments, list[bytes]] | None = None
        self._planes: Planes = ()

    def frame(self, request: FrameRequest) -> FrameBytes:
        frame = self._scene.frame(request)
        if request.adjustments == NO_ADJUSTMENTS:
            return frame
        made_from = request.adjustments, [bytes(plane) for plane in frame.planes]
        if made_from != self._made_from:
            self._made_from, self._planes = made_from, self._adjusted(frame.planes, request.adjustments)
        return FrameBytes(self._planes)

    def _adjusted(self, planes: Planes, adjustments: Adjustments) -> Planes:
        try:
            image = conversion.decode_image(self._canvas, planes)
        except ValueError:
            return planes  # a damaged JPEG from an output node
        image = adjusted(flipped(image, adjustments.flips), adjustments.colours)
        return conversion.encode(self._canvas, image)


class _PaintedScene:
    def __init__(self, picture: PaintedPicture, canvas: Canvas) -> None:
        self._painter = painters.new_painter(picture, canvas)

    def frame(self, request: FrameRequest) -> FrameBytes:
        return FrameBytes(self._painter.paint(request.number))


class _SentScene:
    """Shows the latest frame from an output node, which is converted once however often it is shown."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._sent: SentFrame | None = None
        self._planes: Planes = ()

    def frame(self, request: FrameRequest) -> FrameBytes:
        if request.sent and request.sent is not self._sent:
            self._sent, self._planes = request.sent, self._converted(request.sent)
        return FrameBytes(self._planes)

    def _converted(self, sent: SentFrame) -> Planes:
        if sent.canvas.field not in fields.SEQUENTIAL or sent.canvas.field == self._canvas.field:
            return convert(sent.canvas, sent.planes, self._canvas)
        has_lines = not pixel_format(sent.canvas.pixelformat).compressed
        raw = sent.canvas if has_lines else rgb_canvas(sent.canvas)
        frame = fields.interleaved(raw, convert(sent.canvas, sent.planes, raw))
        return convert(raw, frame, self._canvas)


def convert(source: Canvas, planes: Sequence[bytes | memoryview], target: Canvas) -> Planes:
    """Return a frame in another format. One that is short, or cannot be decoded, becomes black."""
    if conversion.is_whole(source, planes) and _same_samples(source, target):
        if not pixel_format(source.pixelformat).compressed:
            return _copy_samples(source, planes, target)
        if len(planes[0]) <= target.planes[0].sizeimage:
            return (memoryview(planes[0]),)
    image = None
    if is_drawn(target.pixelformat):
        with suppress(ValueError):
            image = conversion.decode_image(source, planes)
    return painters.new_painter("blank", target).paint(0) if image is None else conversion.encode(target, image)


def _same_samples(source: Canvas, target: Canvas) -> bool:
    first, second = ((c.pixelformat, c.width, c.height, coding_of(c)) for c in (source, target))
    return first == second


def _copy_samples(source: Canvas, planes: Sequence[bytes | memoryview], target: Canvas) -> Planes:
    """Return a frame with every sample as it is, and at most other padding."""
    if [plane.bytesperline for plane in source.planes] != [plane.bytesperline for plane in target.planes]:
        views = new_frame(target)
        for (new, _), (old, _) in zip(colour_planes(target, views), colour_planes(source, planes), strict=True):
            new[...] = old
    else:
        views = [memoryview(plane) for plane in planes]
    return [view[: plane.sizeimage] for view, plane in zip(views, target.planes, strict=True)]
