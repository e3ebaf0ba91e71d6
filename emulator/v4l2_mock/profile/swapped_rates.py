"""Warnings about a rate that was written as an interval, or the reverse. Either makes frames come very seldom."""

from collections.abc import Callable, Mapping
from fractions import Fraction

from v4l2_mock.notation import parsing
from v4l2_mock.profile.base_model import Found
from v4l2_mock.profile.document import written_at
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile.values import Where
from v4l2_mock.video.intervals import Interval

DOUBTFUL_SECONDS = 5  # a frame this seldom is more likely a mistake than meant, unless its figure has a unit

# Each key's reader and unit, and the key that reads a figure the other way up.
_Key = tuple[Callable[[object], Interval], str, str]
_OF_SIZE: dict[str, _Key] = {"intervals": (parsing.interval, "s", "fps"), "fps": (parsing.fps, "fps", "intervals")}
_OF_DEFAULT: dict[str, _Key] = {"interval": (parsing.interval, "s", "fps"), "fps": (parsing.fps, "fps", "interval")}


def swapped_rates(data: Mapping[str, object], profile: Profile) -> Found:
    """It reads `data`, since the profile has forgotten the units."""
    for where, _, port in profile.ports():
        yield from _swapped(data, (*where, "default"), _OF_DEFAULT)
        for index, each in enumerate(port.formats):
            for size in range(len(each.sizes)):
                yield from _swapped(data, (*where, "formats", index, "sizes", size), _OF_SIZE)


def _swapped(data: Mapping[str, object], where: Where, keys: dict[str, _Key]) -> Found:
    for key, (read, unit, other_key) in keys.items():
        if figure := _doubtful_figure(written_at(data, (*where, key)), read):
            seconds = f"{float(read(figure).seconds):.4g}"
            meaning = f"{figure} means one frame every {seconds} seconds"
            advice = f"for {seconds} frames a second, write `{other_key}` in place of `{key}`"
            yield (*where, key), f"{meaning}; {advice} (or, if it is meant, {figure}{unit})"


def _doubtful_figure(written: object, read: Callable[[object], Interval]) -> str | None:
    if written is None:
        return None
    if isinstance(written, Mapping):
        figures = [written["max"], written["min"]]
    else:
        figures = list(written) if isinstance(written, list | tuple) else [written]
    seconds: dict[str, Fraction] = {str(figure).strip(): read(figure).seconds for figure in figures}
    if isinstance(written, Mapping) and min(seconds.values()) < 1:
        return None  # a range may well reach from video to long exposures
    return next((figure for figure in seconds if seconds[figure] >= DOUBTFUL_SECONDS and figure[-1].isdigit()), None)
