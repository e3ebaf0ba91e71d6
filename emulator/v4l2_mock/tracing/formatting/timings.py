"""DV timings in a trace: a mode's name, and then each field that differs from that mode."""

import contextlib
from collections.abc import Iterator
from functools import cache, lru_cache

from v4l2_mock.abi import v4l2
from v4l2_mock.notation.field_names import vocabulary_of
from v4l2_mock.notation.signals import FORMULA_NAMES, name_at, parse_timings, short_name, spell_timings
from v4l2_mock.tracing.formatting.printable import TextWithValue
from v4l2_mock.video.timings import Timings, kernel_presets, sdi_presets, with_reduced_rates

_MOST_DIFFERENCES = 3  # in the shape, beyond which a formula's mode is no help as a name


def format_timings(fields: object) -> str | None:
    """Return the fields of a v4l2_bt_timings as text, or None if they are anything else."""
    if not isinstance(fields, dict) or fields.keys() != set(Timings._fields):
        return None
    aspect = fields["picture_aspect"]
    if not isinstance(aspect, dict):
        return None
    ratio = aspect.get("numerator"), aspect.get("denominator")
    others = [value for name, value in fields.items() if name != "picture_aspect"]
    if not all(type(number) is int and 0 <= number < 2**64 for number in (*ratio, *others)):
        return None
    timings = Timings._make(ratio if name == "picture_aspect" else fields[name] for name in Timings._fields)
    return "" if timings == Timings() else _name_and_differences(timings)


@lru_cache(maxsize=512)
def _name_and_differences(timings: Timings) -> TextWithValue:
    """Name the nearest mode and what differs from it. The text's value omits what a driver fills in."""
    value = timings.shape, timings.flags & v4l2.DV_FL_REDUCED_FPS
    if nearest := _nearest_mode(timings):
        name, mode = nearest
        return TextWithValue(",".join([name, *_differences(timings, mode)]), value)
    name = f"custom-{short_name(timings) if timings.has_rate else timings.size}"
    size_alone = Timings(timings.width, timings.height, int(timings.has_rate and timings.interlaced > 0))
    return TextWithValue(",".join([name, *_differences(timings, size_alone)]), value)


def _nearest_mode(timings: Timings) -> tuple[str, Timings] | None:
    def distance(named: tuple[str, Timings]) -> tuple[int, int, int]:
        mode = named[1]
        in_shape = sum(ours != theirs for ours, theirs in zip(timings.shape, mode.shape, strict=True))
        return in_shape, abs(timings.pixelclock - mode.pixelclock), len(_differences(timings, mode))

    modes = _presets_of(timings.size_and_scan) if timings.size_and_scan in _preset_rasters() else []
    if not any(mode.shape == timings.shape for _, mode in modes):
        modes = [*modes, *(named for named in _by_formulas(timings) if distance(named)[0] <= _MOST_DIFFERENCES)]
    return min(modes, key=distance, default=None)


@cache
def _preset_rasters() -> set[tuple[object, ...]]:
    return {preset.size_and_scan for preset in (*kernel_presets(), *sdi_presets())}


@cache
def _presets_of(raster: tuple[object, ...]) -> list[tuple[str, Timings]]:
    presets = [preset for preset in (*kernel_presets(), *sdi_presets()) if preset.size_and_scan == raster]
    return [(name, each) for each in with_reduced_rates(presets) if isinstance(name := spell_timings(each), str)]


def _by_formulas(timings: Timings) -> Iterator[tuple[str, Timings]]:
    if not timings.has_rate:
        return
    for mode in dict.fromkeys((name_at(timings, round(timings.rate)), short_name(timings))):
        for name in (formula.format(mode) for formula in FORMULA_NAMES):
            with contextlib.suppress(ValueError):
                yield name, parse_timings(name)


def _differences(timings: Timings, mode: Timings) -> list[str]:
    return [f"{name}={_value(name, ours)}" for name, ours in timings._asdict().items() if ours != getattr(mode, name)]


def _value(name: str, value: int | tuple[int, int]) -> str:
    if isinstance(value, tuple):
        return "{}/{}".format(*value)
    return vocabulary_of("", "v4l2_bt_timings", name).spell(value)
