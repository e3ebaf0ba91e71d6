"""Checking a whole recording: each picture, and then their order."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image

from v4l2_mock.pictures.checking import geometry, palette
from v4l2_mock.pictures.checking.ball import find_ball
from v4l2_mock.pictures.checking.damage import find_damage
from v4l2_mock.pictures.checking.file_names import in_meant_order
from v4l2_mock.pictures.checking.grid_view import SMALLEST, TOO_SMALL_CAUSE, Box, GridView
from v4l2_mock.pictures.checking.order import DeliveredStream, delivered_streams
from v4l2_mock.pictures.checking.problems import Defect, Problem, parse_kinds, summarise
from v4l2_mock.pictures.checking.reading import frames_of
from v4l2_mock.pictures.checking.shallow import is_of_shallow_format
from v4l2_mock.pictures.checking.sources import parse_source, series_defects
from v4l2_mock.pictures.stamp import Picture, Reading

_ARRAY_SWAPPED = palette.RED_BLUE_SWAPPED._replace(cause="arrays are taken as RGB, or as OpenCV's BGR with bgr=True")

_DAMAGE_CAUSE = "the buffer was short, flagged as an error, or used after it was queued again"
_TORN_CAUSE = "the buffer was read while it was queued, or two frames were blended"


class Judgement(NamedTuple):
    stamps: list[Reading]
    """The stamps of the frames in which one could be read."""
    problems: list[Problem]


class ExaminedFrame(NamedTuple):
    name: str
    stamp: Reading | None
    defects: list[Defect]
    is_decoded: bool = True


def check_frames(
    frames: Picture | Iterable[Picture], *, bgr: bool = False, source: int | None = None, allow: Iterable[str] = ()
) -> list[Problem]:
    """Return what is wrong with saved frames of the colour bars, which is nothing if all is well.

    `frames` is one of these, or an iterable of them: the path of an image, a video or a folder, a Pillow image, a
    numpy array, or the bytes of a file. Arrays are RGB or grey, or with `bgr` they are in OpenCV's order.

    All frames must be from one camera. `source` says which, by the number in `Device.status(node)["source"]`.

    `allow` has the kinds of problem that are meant, such as `["lost"]` for a program that skips frames.

    Raise OSError for a file that cannot be opened, and ValueError for what cannot be judged, such as raw frames.
    """
    return judge_frames(frames, bgr=bgr, source=source, allow=allow).problems


def judge_frames(
    frames: Picture | Iterable[Picture], *, bgr: bool = False, source: object = None, allow: Iterable[str] = ()
) -> Judgement:
    wanted, allowed = None if source is None else parse_source(source), parse_kinds(allow)
    streams = delivered_streams()
    pictures = enumerate(_pictures(frames))
    examined = [frame for place, picture in pictures for frame in examine(picture, f"frames[{place}]", bgr=bgr)]
    problems = summarise(sequence_defects(examined, streams, wanted), [frame.name for frame in examined])
    if not examined:
        problems = [Problem("empty", (), "there are no frames; the program saved none, or saved them elsewhere")]
    stamps = [frame.stamp for frame in examined if frame.stamp]
    return Judgement(stamps, [problem for problem in problems if problem.kind not in allowed])


def examine(picture: Picture, name: str, *, bgr: bool = False) -> Iterator[ExaminedFrame]:
    """Judge each frame of a picture or a file by itself. `name` is for one that has no path."""
    for frame_name, frame in frames_of(picture, name, bgr=bgr):
        stamp, found = (None, [frame]) if isinstance(frame, Defect) else _judge_picture(frame)
        if isinstance(picture, np.ndarray):
            found = [_ARRAY_SWAPPED if defect == palette.RED_BLUE_SWAPPED else defect for defect in found]
        yield ExaminedFrame(frame_name, stamp, found, not isinstance(frame, Defect))


def sequence_defects(
    frames: Sequence[ExaminedFrame], streams: Sequence[DeliveredStream], wanted: int | None = None
) -> list[tuple[int, Defect]]:
    """Return the defects of the frames and of their order, each with its frame's index."""
    own = [(index, defect) for index, frame in enumerate(frames) for defect in frame.defects]
    return [*own, *series_defects([frame.stamp for frame in frames], streams, wanted)]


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


def _judge_picture(image: Image.Image) -> tuple[Reading | None, list[Defect]]:
    """Return a picture's stamp, if readable, and its defects. Most of the work is naming their causes."""
    if image.width < SMALLEST[0] or image.height < SMALLEST[1]:
        symptom = f"wrong size: {image.width}x{image.height} is too small to judge"
        return None, [Defect("size", symptom, TOO_SMALL_CAUSE)]
    view = GridView(image)
    colours = palette.measure_palette(view)
    stamp = geometry.stamp_of(view)
    if stamp and any(stamp.flips):
        return stamp, [geometry.device_flip_defect(stamp.flips)]
    if palette.has_luma_for_chroma(colours):
        return stamp, [geometry.shear_defect(view) or palette.LUMA_CHROMA_SWAPPED]
    if not stamp and (stacked := geometry.stacked_fields(view)):
        return stacked[0], [stacked[1]]
    if not stamp:
        return None, [geometry.flip_defect(view) or _shear_or_size_defect(view) or _defect_without_number(view)]

    ball = find_ball(view)
    is_torn = ball and not ball.agrees_with(stamp.number, view.pixel_size[0])
    if damage := find_damage(view, colours, stamp, None if is_torn else ball):
        if defect := _shear_or_size_defect(view):
            return stamp, [defect]
        if not (is_torn and _is_below_greys(view, damage)):
            return stamp, [Defect("damage", f"damage {_position_text(view, damage)}", _DAMAGE_CAUSE)]
    defects = list(palette.colour_defects(colours, is_coarse=view.is_coarse))
    if defects and is_of_shallow_format(colours):
        defects.clear()
    if is_torn:
        symptom = f"damage: frame {stamp.number} is torn, and has another frame's ball"
        defects.append(Defect("torn", symptom, _TORN_CAUSE))
    elif not ball and not defects:
        defects.append(Defect("damage", "damage: the ball is missing", _DAMAGE_CAUSE))
    elif stamp.has_stray_marks and not defects:  # in a small picture, one mark is too little for `find_damage`
        defects.append(Defect("torn", "damage: the frame is torn, and has another source's marks", _TORN_CAUSE))
    return stamp, defects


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
