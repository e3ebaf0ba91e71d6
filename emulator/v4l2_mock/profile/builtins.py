"""The built-in profiles."""

from pathlib import Path

# Oldest first. The folder NAME-release keeps, unedited, each built-in profile that the next release changed.
EARLIER_RELEASES = ("first", "second")
# The controls that a built-in profile has lost, by their nodes. An heir that removes one must not gain it.
LOST_CONTROLS = {"uvc-webcam": {"camera": ("horizontal_flip", "vertical_flip", "force_key_frame")}}


def _folder() -> Path:
    """Return the profiles' folder, which is inside the package in a wheel, and at the top of a checkout."""
    here = Path(__file__).parent
    return here / "builtin" if (here / "builtin").is_dir() else here.parents[2] / "profiles"


def builtin_profiles(release: str | None = None) -> dict[str, Path]:
    """Return the built-in profiles' files by name: today's, or as an earlier release had them."""
    later = EARLIER_RELEASES[EARLIER_RELEASES.index(release) :] if release else ()
    folders = (_folder(), *(_folder() / f"{each}-release" for each in reversed(later)))
    return dict(sorted({path.stem: path for folder in folders for path in folder.glob("*.yaml")}.items()))
