"""Warnings about frames that will show no picture, or that cannot be saved."""

import os
from pathlib import Path

from v4l2_mock.pictures.layouts import is_drawn
from v4l2_mock.profile.base_model import Found
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile.picture import Loop
from v4l2_mock.profile.ports import Input, Output, Pad, PixelFormat
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format, unknown_format


def picture_warnings(profile: Profile) -> Found:
    for where, _, port in profile.ports():
        if isinstance(port, Pad):
            continue
        for index, each in enumerate(port.formats):
            if cause := _doubt_about_format(each, port, profile):
                yield (*where, "formats", index, "fourcc"), cause
        if isinstance(port, Output) and port.save and (obstacle := _obstacle_to_saving(port.save)):
            yield (*where, "save"), f"no frame will be saved, since {obstacle}"


def _doubt_about_format(entry: PixelFormat, connector: Input | Output, profile: Profile) -> str | None:
    fourcc = entry.fourcc
    is_filler = isinstance(connector, Input) and _shows_no_picture(entry) and not _is_looped(fourcc, connector, profile)
    if not pixel_format(fourcc).name:
        return ("its frames will be filler, since " if is_filler else "") + unknown_format(fourcc)
    if is_filler:
        return f"{fourcc_text(fourcc)} is not drawn, so its frames will be filler and show no picture"
    return None


def _shows_no_picture(entry: PixelFormat) -> bool:
    is_replayed = entry.compression and entry.compression.replay
    return not (is_drawn(entry.fourcc) or pixel_format(entry.fourcc).is_annex_b or is_replayed)


def _is_looped(fourcc: int, connector: Input, profile: Profile) -> bool:
    """Frames pass unchanged from an output of the same format."""
    outputs = profile.nodes[connector.picture.output].outputs if isinstance(connector.picture, Loop) else []
    return any(each.fourcc == fourcc for output in outputs for each in output.formats)


def _obstacle_to_saving(path: Path) -> str | None:
    # os.path, since Path's own tests raise where a folder may not be searched.
    if os.path.isdir(path):
        return f"{path} is a folder; name a file in it"
    if not os.path.isdir(path.parent):
        return f"there is no folder {path.parent}; make it first"
    target = path if os.path.exists(path) else path.parent
    return None if os.access(target, os.W_OK) else f"{target} is not writable"
