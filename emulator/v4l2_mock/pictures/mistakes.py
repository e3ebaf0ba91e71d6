"""What in a profile would keep its frames from being made."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from v4l2_mock.pictures.canvas import PictureError
from v4l2_mock.pictures.compressed.replay import check_replay
from v4l2_mock.profile.base_model import Found, within
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile.ports import Input

ContentCheck = Callable[[Path], None]


def check_content_here(path: Path) -> None:
    """A server has its frame worker do this instead."""
    from v4l2_mock.pictures.painting.playback import check_content  # numpy is slow to import

    check_content(path)


def picture_mistakes(profile: Profile, check_content: ContentCheck) -> Found:
    for where, _, port in profile.ports():
        if isinstance(port, Input):
            yield from within(where, _of_input(port, check_content))


def _of_input(connector: Input, check_content: ContentCheck) -> Found:
    if isinstance(connector.picture, Path):
        yield from ((("picture",), cause) for cause in _causes(partial(check_content, connector.picture)))
    for index, each in enumerate(connector.formats):
        if each.compression and each.compression.replay:
            where = "formats", index, "compression", "replay"
            yield from (
                (where, cause) for cause in _causes(partial(check_replay, each.compression.replay, each.fourcc))
            )


def _causes(check: Callable[[], None]) -> Iterator[str]:
    try:
        check()
    except PictureError as error:
        yield str(error)
