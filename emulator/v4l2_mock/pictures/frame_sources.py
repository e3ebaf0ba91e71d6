"""The way from a scene to a buffer: it is cropped, parted into fields and compressed, as far as each is needed."""

from dataclasses import replace

from PIL import Image

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures import codec, fields
from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.pictures.crop import Cropper
from v4l2_mock.pictures.frame_source import Frame, FrameSource, Recipe, Shot
from v4l2_mock.pictures.jpeg_markers import without_huffman_tables
from v4l2_mock.pictures.layouts import is_drawn
from v4l2_mock.pictures.replay import Replay
from v4l2_mock.pictures.scene import new_scene, rgb_canvas
from v4l2_mock.profile.picture import Loop
from v4l2_mock.video.pixel_formats import fourcc_code, pixel_format, round_up

# In frame periods. The fields are half of one apart, and the frame's own time is midway.
_OLDER_MOMENT, _NEWER_MOMENT = -0.25, 0.25


def new_frame_source(recipe: Recipe) -> FrameSource:
    """May raise PictureError."""
    packaging = recipe.packaging
    if packaging and packaging.replay:
        return Replay(packaging.replay, recipe.canvas, separate_headers=packaging.separate_headers)
    source = _Looped(recipe) if isinstance(recipe.picture, Loop) else _drawn(recipe)
    return _WithoutHuffmanTables(source) if packaging and not packaging.huffman_tables else source


def _drawn(recipe: Recipe) -> FrameSource:
    pixelformat = recipe.canvas.pixelformat
    if pixel_format(pixelformat).is_annex_b:
        return _encoded(recipe)
    if not is_drawn(pixelformat):
        return _WholeFrames(recipe._replace(crop=None), recipe.canvas)  # filler has no parts
    if not _needs_parting(recipe):
        return _WholeFrames(recipe, recipe.canvas)
    return _JpegFields(recipe) if pixel_format(pixelformat).is_jpeg else _Fields(recipe, recipe.canvas)


def _encoded(recipe: Recipe) -> FrameSource:
    from v4l2_mock.pictures.encoder import EncodedVideo  # PyAV is slow to load

    canvas = recipe.canvas
    # A 4:2:0 stream cannot give an odd size.
    raw = canvas.unpadded(fourcc_code("YUV420"), round_up(canvas.width, 2), round_up(canvas.height, 2))
    pictures = _Fields(recipe, raw) if _needs_parting(recipe) else _WholeFrames(recipe, raw)
    return EncodedVideo(recipe, pictures, raw)


def _needs_parting(recipe: Recipe) -> bool:
    """Only the bars move between fields. Any other picture is interlaced just as it is."""
    order = recipe.canvas.field
    return recipe.picture == "bars" if order in fields.INTERLEAVED else order != v4l2.FIELD_NONE


class _WholeFrames:
    """The scene, or its cropped part."""

    def __init__(self, recipe: Recipe, canvas: Canvas) -> None:
        whole = canvas.unpadded(canvas.pixelformat, *recipe.whole) if recipe.crop else canvas
        self._scene = new_scene(recipe, whole)
        self._cropper = Cropper(whole, recipe.crop, canvas) if recipe.crop else None

    def picture(self, shot: Shot, moment: float) -> Planes:
        planes = self._scene.picture(shot, moment)
        return self._cropper.cut(planes) if self._cropper else planes

    def frame(self, shot: Shot) -> Frame:
        return Frame(self.picture(shot, 0))


class _Fields:
    """Uncompressed buffers of one field or of two."""

    def __init__(self, recipe: Recipe, canvas: Canvas) -> None:
        size = recipe.crop.size if recipe.crop else recipe.whole
        frame = replace(canvas.unpadded(canvas.pixelformat, *size), field=v4l2.FIELD_NONE)
        self._frames = _WholeFrames(recipe, frame)
        self._buffer = fields.FieldBuffer(canvas, frame)
        self._older = recipe.older_field
        self._has_both = canvas.field not in fields.BOTH

    def frame(self, shot: Shot) -> Frame:
        for field in [shot.field] if shot.field in fields.BOTH else fields.BOTH:
            self._buffer.take(field, self._frames.picture(shot, self._moment_of(field)))
        return Frame(self._buffer.planes)

    def _moment_of(self, field: int) -> float:
        if not self._has_both:
            return 0
        return _OLDER_MOMENT if field == self._older else _NEWER_MOMENT


class _JpegFields:
    """A JPEG of what an uncompressed buffer would hold."""

    def __init__(self, recipe: Recipe) -> None:
        self._canvas = recipe.canvas
        self._fields = _Fields(recipe, rgb_canvas(self._canvas))

    def frame(self, shot: Shot) -> Frame:
        (pixels,) = self._fields.frame(shot).planes
        image = Image.frombytes("RGB", (self._canvas.width, self._canvas.height), bytes(pixels))
        return Frame(codec.encode(self._canvas, image))


class _WithoutHuffmanTables:
    def __init__(self, source: FrameSource) -> None:
        self._source = source

    def frame(self, shot: Shot) -> Frame:
        (jpeg,) = self._source.frame(shot).planes
        return Frame((memoryview(without_huffman_tables(bytes(jpeg))),))


class _Looped:
    """What an output node is sent. That node's format is known only from its frames, and may change."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe._replace(whole=recipe.crop.size if recipe.crop else recipe.whole, crop=None)
        self._as_sent = _WholeFrames(self._recipe, recipe.canvas)
        self._redrawn: FrameSource | None = None

    def frame(self, shot: Shot) -> Frame:
        assert shot.sent
        if not self._needs_redrawing(shot.sent.canvas):
            return self._as_sent.frame(shot)
        self._redrawn = self._redrawn or _drawn(self._recipe)
        return self._redrawn.frame(shot)

    def _needs_redrawing(self, sent: Canvas) -> bool:
        canvas = self._recipe.canvas
        if pixel_format(canvas.pixelformat).is_annex_b:
            return sent.pixelformat != canvas.pixelformat
        return is_drawn(canvas.pixelformat) and sent.field != canvas.field
