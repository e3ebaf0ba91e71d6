"""Judging a whole recording: each picture, and then their order."""

import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from PIL import Image

from v4l2_mock.pictures.checking.names import in_meant_order
from v4l2_mock.pictures.checking.order import delivered_streams, order_faults
from v4l2_mock.pictures.checking.palette import RED_BLUE_SWAPPED
from v4l2_mock.pictures.checking.picture import judge_picture
from v4l2_mock.pictures.checking.problems import Fault, Problem, summarise
from v4l2_mock.pictures.checking.sources import frames_of
from v4l2_mock.pictures.stamp import Picture

_ARRAY_SWAPPED = RED_BLUE_SWAPPED._replace(cause="arrays are taken as RGB, or as OpenCV's BGR with bgr=True")


class Judgement(NamedTuple):
    numbers: list[int | None]
    """Each frame's number, if it could be read."""
    problems: list[Problem]


def check_frames(frames: Picture | Iterable[Picture], *, bgr: bool = False) -> list[Problem]:
    """Give what is wrong with saved frames of the colour bars, which is nothing if all is well.

    `frames` is one of these, or an iterable of them: the path of an image, a video or a folder, a Pillow image, a
    numpy array, or the bytes of a file. Arrays are RGB or grey, or with `bgr` they are in OpenCV's order.

    Raise OSError for a file that cannot be opened, and ValueError for what cannot be judged, such as raw frames.
    """
    return judge_frames(frames, bgr=bgr).problems


def judge_frames(frames: Picture | Iterable[Picture], *, bgr: bool = False) -> Judgement:
    streams = delivered_streams()
    names: list[str] = []
    numbers: list[int | None] = []
    faults: list[tuple[int, Fault]] = []
    for place, picture in enumerate(_pictures(frames)):
        for name, frame in frames_of(picture, f"frames[{place}]", bgr=bgr):
            number, found = (None, [frame]) if isinstance(frame, Fault) else judge_picture(frame)
            if isinstance(picture, np.ndarray):
                found = [_ARRAY_SWAPPED if fault == RED_BLUE_SWAPPED else fault for fault in found]
            faults += [(len(names), fault) for fault in found]
            names.append(name)
            numbers.append(number)
    if not names:
        return Judgement(
            [], [Problem("empty", (), "there are no frames; the program saved none, or saved them elsewhere")]
        )
    return Judgement(numbers, summarise([*faults, *order_faults(numbers, streams)], names))


def _pictures(frames: Picture | Iterable[Picture]) -> Iterable[Picture]:
    """An iterator is not read ahead, because a capture loop may reuse its buffer."""
    if isinstance(frames, np.ndarray):
        is_stack = frames.ndim == 4 or (frames.ndim == 3 and frames.shape[2] > 4)
        return iter(frames) if is_stack else [frames]
    if isinstance(frames, str | os.PathLike | bytes | bytearray | memoryview | Image.Image):
        return [frames]
    if isinstance(frames, list | tuple) and all(isinstance(frame, str | os.PathLike) for frame in frames):
        return in_meant_order([os.fspath(frame) for frame in frames])
    return frames
