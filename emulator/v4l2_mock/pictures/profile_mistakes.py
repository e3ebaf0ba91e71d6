"""Finding the pictures and replay files of a profile that cannot be read."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from v4l2_mock.pictures.canvas import PictureError
from v4l2_mock.pictures.compressed.replay import check_replay
from v4l2_mock.profile.base_model import Findings
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile.ports import Input
from v4l2_mock.profile.values import KeyPath

ContentCheck = Callable[[Path], None]


def check_content_here(path: Path) -> None:
    """Check a picture's file in this process. A server has its frame worker do that instead."""
    from v4l2_mock.pictures.painting.playback import check_content  # numpy is slow to import

    check_content(path)


def picture_mistakes(profile: Profile, check_content: ContentCheck) -> Findings:
    for where, picture in profile.pictures():
        if isinstance(picture, Path):
            yield from _failure(where, partial(check_content, picture))
    for where, _, port in profile.ports():
        if not isinstance(port, Input):
            continue
        for index, each in enumerate(port.formats):
            if each.compression and each.compression.replay:
                check = partial(check_replay, each.compression.replay, each.fourcc)
                yield from _failure((*where, "formats", index, "compression", "replay"), check)


def _failure(where: KeyPath, check: Callable[[], None]) -> Findings:
    try:
        check()
    except PictureError as error:
        yield where, str(error)
