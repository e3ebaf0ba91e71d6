"""DV timings in a trace: a mode's name, and then each field that differs from that mode."""

import contextlib
from collections.abc import Iterator
from functools import cache, lru_cache

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic.field_names import vocabulary_of
from v4l2_mock.arithmetic.signals import parse_timings, short_name, spell_timings
from v4l2_mock.arithmetic.timings import Timings, kernel_presets, sdi_presets
from v4l2_mock.tracing.phrases import Equivalent

_FORMULAS = ("cvt-{}", "cvt-{}-rb", "cvt-{}-rb2", "gtf-{}", "gtf-{}-secondary")
_MOST_DIFFERENCES = 3  # in the shape, beyond which a formula's mode is no help as a name


def timings_text(fields: object) -> str | None:
    """None unless these are the fields of a v4l2_bt_timings."""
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
    return "" if timings == Timings() else _phrase(timings)


@lru_cache(maxsize=512)
def _phrase(timings: Timings) -> Equivalent:
    """Timings mean the same if they differ only in what a driver fills in."""
    meaning = timings.shape, timings.flags & v4l2.DV_FL_REDUCED_FPS
    if nearest := _nearest_mode(timings):
        name, mode = nearest
        return Equivalent(",".join([name, *_differences(timings, mode)]), meaning)
    has_rate = _has_rate(timings)
    name = f"custom-{short_name(timings)}" if has_rate else f"custom-{timings.width}x{timings.height}"
    size_alone = Timings(timings.width, timings.height, int(has_rate and timings.interlaced > 0))
    return Equivalent(",".join([name, *_differences(timings, size_alone)]), meaning)


def _has_rate(timings: Timings) -> bool:
    return bool(timings.pixelclock and timings.total_width and timings.total_height)


def _nearest_mode(timings: Timings) -> tuple[str, Timings] | None:
    def distance(named: tuple[str, Timings]) -> tuple[int, int, int]:
        mode = named[1]
        in_shape = sum(ours != theirs for ours, theirs in zip(timings.shape, mode.shape, strict=True))
        return in_shape, abs(timings.pixelclock - mode.pixelclock), len(_differences(timings, mode))

    modes = _presets_of(timings[:3]) if timings[:3] in _preset_rasters() else []
    if not any(mode.shape == timings.shape for _, mode in modes):
        modes = [*modes, *(named for named in _by_formulas(timings) if distance(named)[0] <= _MOST_DIFFERENCES)]
    return min(modes, key=distance, default=None)


@cache
def _preset_rasters() -> set[tuple[object, ...]]:
    return {preset[:3] for preset in (*kernel_presets(), *sdi_presets())}


@cache
def _presets_of(raster: tuple[object, ...]) -> list[tuple[str, Timings]]:
    presets = [preset for preset in (*kernel_presets(), *sdi_presets()) if preset[:3] == raster]
    presets += [each.with_flag(v4l2.DV_FL_REDUCED_FPS) for each in presets if each.flags & v4l2.DV_FL_CAN_REDUCE_FPS]
    return [(name, preset) for preset in presets if isinstance(name := spell_timings(preset), str)]


def _by_formulas(timings: Timings) -> Iterator[tuple[str, Timings]]:
    if not _has_rate(timings):
        return
    whole = f"{timings.width}x{timings.height}{'i' if timings.interlaced else 'p'}{round(timings.rate)}"
    for mode in dict.fromkeys((whole, short_name(timings))):
        for name in (formula.format(mode) for formula in _FORMULAS):
            with contextlib.suppress(ValueError):
                yield name, parse_timings(name)


def _differences(timings: Timings, mode: Timings) -> list[str]:
    return [f"{name}={_value(name, ours)}" for name, ours in timings._asdict().items() if ours != getattr(mode, name)]


def _value(name: str, value: int | tuple[int, int]) -> str:
    if isinstance(value, tuple):
        return "{}/{}".format(*value)
    return vocabulary_of("", "v4l2_bt_timings", name).spell(value)
