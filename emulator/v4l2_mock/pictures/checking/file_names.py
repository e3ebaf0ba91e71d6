"""Which files are checked, and in what order."""

import os
import re
from collections.abc import Sequence
from itertools import groupby

from v4l2_mock.pictures.picture_files import natural_key

IMAGE_SUFFIXES = (
    ".apng", ".avif", ".bmp", ".gif", ".jp2", ".jpeg", ".jpg", ".mjpeg", ".mjpg", ".pbm", ".pgm", ".png", ".pnm",
    ".ppm", ".qoi", ".tga", ".tif", ".tiff", ".webp",
)  # fmt: skip
VIDEO_SUFFIXES = (
    ".avi", ".flv", ".h264", ".h265", ".m4v", ".mkv", ".mov", ".mp4", ".mpg", ".nut", ".ts", ".webm", ".y4m",
)  # fmt: skip
RAW_SUFFIXES = (".bgr", ".bin", ".dat", ".gray", ".grey", ".nv12", ".raw", ".rgb", ".uyvy", ".yuv", ".yuyv")


def files_in(folder: str) -> list[str]:
    """Return a folder's images and videos in natural order, or else its raw files, whose error says what to do."""
    names = sorted((name for name in os.listdir(folder) if not name.startswith(".")), key=natural_key)
    files = [path for name in names if not os.path.isdir(path := os.path.join(folder, name))]
    pictures = [path for path in files if path.lower().endswith(IMAGE_SUFFIXES + VIDEO_SUFFIXES)]
    return pictures or [path for path in files if path.lower().endswith(RAW_SUFFIXES)]


def in_meant_order(paths: Sequence[str]) -> list[str]:
    """Turn a glob's 1, 10, 2 into 1, 2, 10. Any order that a glob would not give is deliberate, and is kept."""
    if _is_alphabetical(paths):
        return sorted(paths, key=natural_key)
    # There may be several globs, each for names that differ only in the last part's digits.
    series = (list(group) for _, group in groupby(paths, key=lambda path: re.sub(r"\d+(?!.*/)", "0", path)))
    return [path for group in series for path in (sorted(group, key=natural_key) if _is_alphabetical(group) else group)]


def _is_alphabetical(paths: Sequence[str]) -> bool:
    """Return whether paths are sorted, by bytes as in the C locale, or without punctuation and case as in most."""
    letters = [re.sub(r"[\W_]", "", path).casefold() for path in paths]
    return list(paths) == sorted(paths) or letters == sorted(letters)
