"""Checking a whole recording: each picture, and then their order."""

import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from PIL import Image

from v4l2_mock.pictures.checking import geometry, palette
from v4l2_mock.pictures.checking.ball import find_ball
from v4l2_mock.pictures.checking.damage import find_damage
from v4l2_mock.pictures.checking.file_names import in_meant_order
from v4l2_mock.pictures.checking.grid_view import SMALLEST, Box, GridView
from v4l2_mock.pictures.checking.order import delivered_streams, order_defects
from v4l2_mock.pictures.checking.problems import Defect, Problem, summarise
from v4l2_mock.pictures.checking.reading import frames_of
from v4l2_mock.pictures.stamp import Picture

_ARRAY_SWAPPED = palette.RED_BLUE_SWAPPED._replace(cause="arrays are taken as RGB, or as OpenCV's BGR with bgr=True")

_DAMAGE_CAUSE = "the buffer was short, flagged as an error, or used after it was queued again"
_TORN_CAUSE = "the buffer was read while it was queued, or two frames were blended"


class Judgement(NamedTuple):
    numbers: list[int | None]
    """Each frame's number, if it could be read."""
    problems: list[Problem]


def check_frames(frames: Picture | Iterable[Picture], *, bgr: bool = False) -> list[Problem]:
    """Return what is wrong with saved frames of the colour bars, which is nothing if all is well.

    `frames` is one of these, or an iterable of them: the path of an image, a video or a folder, a Pillow image, a
    numpy array, or the bytes of a file. Arrays are RGB or grey, or with `bgr` they are in OpenCV's order.

    Raise OSError for a file that cannot be opened, and ValueError for what cannot be judged, such as raw frames.
    """
    return judge_frames(frames, bgr=bgr).problems


def judge_frames(frames: Picture | Iterable[Picture], *, bgr: bool = False) -> Judgement:
    streams = delivered_streams()
    names: list[str] = []
    numbers: list[int | None] = []
    defects: list[tuple[int, Defect]] = []
    for place, picture in enumerate(_pictures(frames)):
        for name, frame in frames_of(picture, f"frames[{place}]", bgr=bgr):
            number, found = (None, [frame]) if isinstance(frame, Defect) else _judge_picture(frame)
            if isinstance(picture, np.ndarray):
                found = [_ARRAY_SWAPPED if defect == palette.RED_BLUE_SWAPPED else defect for defect in found]
            defects += [(len(names), defect) for defect in found]
            names.append(name)
            numbers.append(number)
    if not names:
        message = "there are no frames; the program saved none, or saved them elsewhere"
        return Judgement([], [Problem("empty", (), message)])
    return Judgement(numbers, summarise([*defects, *order_defects(numbers, streams)], names))


def _pictures(frames: Picture | Iterable[Picture]) -> Iterable[Picture]:
    """Return the pictures one by one. An iterator is not read ahead, because a capture loop may reuse its buffer."""
    if isinstance(frames, np.ndarray):
        is_stack = frames.ndim == 4 or (frames.ndim == 3 and frames.shape[2] > 4)
        return iter(frames) if is_stack else [frames]
    if isinstance(frames, str | os.PathLike | bytes | bytearray | memoryview | Image.Image):
        return [frames]
    if isinstance(frames, list | tuple) and all(isinstance(frame, str | os.PathLike) for frame in frames):
        return in_meant_order([os.fspath(frame) for frame in frames])
    return frames


def _judge_picture(image: Image.Image) -> tuple[int | None, list[Defect]]:
    """Return a picture's frame number, if readable, and its defects. Most of the work is naming their causes."""
    if image.width < SMALLEST[0] or image.height < SMALLEST[1]:
        symptom = f"wrong size: {image.width}x{image.height} is too small to judge"
        return None, [Defect("size", symptom, f"a picture must be at least {SMALLEST[0]}x{SMALLEST[1]}")]
    view = GridView(image)
    colours = palette.measure_palette(view)
    stamp = geometry.stamp_of(view)
    number = stamp.number if stamp else None
    if stamp and any(stamp.flips):
        return number, [geometry.device_flip_defect(stamp.flips)]
    if palette.has_luma_for_chroma(colours):
        return number, [geometry.shear_defect(view) or palette.LUMA_CHROMA_SWAPPED]
    if number is None and (stacked := geometry.stacked_fields(view)):
        return stacked[0], [stacked[1]]
    if number is None:
        return None, [geometry.flip_defect(view) or _shear_or_size_defect(view) or _defect_without_number(view)]

    ball = find_ball(view)
    is_torn = ball and not ball.agrees_with(number, view.pixel_size[0])
    if damage := find_damage(view, colours, number, None if is_torn else ball):
        if defect := _shear_or_size_defect(view):
            return number, [defect]
        if not (is_torn and _is_below_greys(view, damage)):
            return number, [Defect("damage", f"damage {_position_text(view, damage)}", _DAMAGE_CAUSE)]
    defects = list(palette.colour_defects(colours, is_coarse=view.is_coarse))
    if is_torn:
        defects.append(Defect("torn", f"damage: frame {number} is torn, and has another frame's ball", _TORN_CAUSE))
    elif not ball and not defects:
        defects.append(Defect("damage", "damage: the ball is missing", _DAMAGE_CAUSE))
    return number, defects


def _shear_or_size_defect(view: GridView) -> Defect | None:
    return geometry.shear_defect(view) or geometry.size_defect(view)


def _defect_without_number(view: GridView) -> Defect:
    if geometry.has_bars(view):
        return Defect("damage", "damage: the lower part is spoilt or torn, and has no frame number", _DAMAGE_CAUSE)
    if int(view.luma.max()) - int(view.luma.min()) < 16:
        cause = "the buffer was never filled, or had no signal"
        return Defect("not-bars", "the picture is blank, and not the bars", cause)
    cause = "the input shows something else, or the pixel format, size or stride (bytesperline) is far out"
    return Defect("not-bars", "the picture is not the bars, or is cropped or damaged past recognition", cause)


def _is_below_greys(view: GridView, damage: Box) -> bool:
    """Return whether damage lies below the greys, which is the only part where frames differ."""
    return damage.top * len(view.luma) >= view.pixels(view.luma, Box(0, 22, 0, 22)).top


def _position_text(view: GridView, box: Box) -> str:
    width, height = view.image.size
    left, right, top, bottom = box.left * width, box.right * width, box.top * height, box.bottom * height
    return f"within x {left:.0f} to {right:.0f}, y {top:.0f} to {bottom:.0f}"
