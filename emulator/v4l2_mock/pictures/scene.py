"""What is in front of a device, as whole frames: before cropping, and before they are parted into fields."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Protocol

from v4l2_mock.pictures import codec, fields, painters
from v4l2_mock.pictures.adjustments import PLAIN, Look
from v4l2_mock.pictures.canvas import Canvas, Painter, Planes
from v4l2_mock.pictures.flipping import flipped
from v4l2_mock.pictures.frame_source import Recipe, SentFrame, Shot
from v4l2_mock.pictures.layouts import is_drawn
from v4l2_mock.profile.picture import Loop
from v4l2_mock.video.pixel_formats import fourcc_code, pixel_format


class Scene(Protocol):
    def picture(self, shot: Shot, moment: float) -> Planes:
        """`moment` is how many frame periods after the frame's own time it is seen, as a field is."""


def new_scene(recipe: Recipe, canvas: Canvas) -> Scene:
    """May raise PictureError."""
    if not is_drawn(canvas.pixelformat):
        return _plain_scene(recipe, canvas)
    if recipe.picture == "bars":
        return _Bars(canvas, recipe.canvas.pixelformat)
    return _Adjusted(_plain_scene(recipe, canvas), canvas)


def _plain_scene(recipe: Recipe, canvas: Canvas) -> Scene:
    match recipe.picture:
        case Loop():
            return _Sent(canvas)
        case Path() as path:
            return _Painted(painters.content(path, canvas))
        case name:
            return _Painted(painters.BUILTIN[name](canvas))


def rgb_canvas(like: Canvas) -> Canvas:
    """For the pixels of a JPEG."""
    return replace(like.unpadded(fourcc_code("RGB24"), like.width, like.height), quantization=0)


class _Bars:
    def __init__(self, canvas: Canvas, named_format: int) -> None:
        self._flipped_bars = partial(painters.shared_bars, canvas, named_format)
        self._flips, self._bars = PLAIN.flips, self._flipped_bars(PLAIN.flips)

    def picture(self, shot: Shot, moment: float) -> Planes:
        if shot.look.flips != self._flips:
            self._flips, self._bars = shot.look.flips, self._flipped_bars(shot.look.flips)
        return self._bars.paint(shot.number, moment, shot.look.tone)


class _Adjusted:
    """Gives a look to any scene, by the slow way of decoding it. A picture that stands still is done only once."""

    def __init__(self, scene: Scene, canvas: Canvas) -> None:
        self._scene, self._canvas = scene, canvas
        self._made_from: tuple[Look, list[bytes]] | None = None
        self._planes: Planes = ()

    def picture(self, shot: Shot, moment: float) -> Planes:
        planes = self._scene.picture(shot, moment)
        if shot.look == PLAIN:
            return planes
        made_from = shot.look, [bytes(plane) for plane in planes]
        if made_from != self._made_from:
            self._made_from, self._planes = made_from, self._adjusted(planes, shot.look)
        return self._planes

    def _adjusted(self, planes: Planes, look: Look) -> Planes:
        try:
            image = codec.decode_image(self._canvas, planes)
        except ValueError:
            return planes  # a damaged JPEG from an output node
        return codec.encode(self._canvas, flipped(image, look.flips).convert("RGB", look.tone.matrix()))


class _Painted:
    def __init__(self, painter: Painter) -> None:
        self._painter = painter

    def picture(self, shot: Shot, moment: float) -> Planes:
        return self._painter.paint(shot.number)


class _Sent:
    """The latest frame from an output node, converted once however often it is shown."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._sent: SentFrame | None = None
        self._planes: Planes = ()

    def picture(self, shot: Shot, moment: float) -> Planes:
        if shot.sent and shot.sent is not self._sent:
            self._sent, self._planes = shot.sent, self._converted(shot.sent)
        return self._planes

    def _converted(self, sent: SentFrame) -> Planes:
        if sent.canvas.field not in fields.SEQUENTIAL or sent.canvas.field == self._canvas.field:
            return painters.convert(sent.canvas, sent.planes, self._canvas)
        has_lines = not pixel_format(sent.canvas.pixelformat).compressed
        raw = sent.canvas if has_lines else rgb_canvas(sent.canvas)
        frame = fields.woven(raw, painters.convert(sent.canvas, sent.planes, raw))
        return painters.convert(raw, frame, self._canvas)
