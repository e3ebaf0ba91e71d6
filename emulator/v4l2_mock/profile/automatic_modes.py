"""Which automatic control takes over which manual ones: as is standard, or as a profile's `active_if` says."""

from collections.abc import Mapping, Sequence
from functools import cache

from v4l2_mock.abi import controls
from v4l2_mock.notation import parsing
from v4l2_mock.profile.controls import TYPES, Control, Definition, ManualMode

# An automatic control, its values that leave the others to the application, and those others.
_OF_UVCVIDEO = (
    ("auto_exposure", {1}, "exposure_time_absolute"),  # inactive even in shutter priority mode
    ("white_balance_automatic", {0}, "white_balance_temperature red_balance blue_balance"),
    ("focus_automatic_continuous", {0}, "focus_absolute"),
    ("hue_automatic", {0}, "hue"),
)
_OF_OTHER_DRIVERS = (
    *_OF_UVCVIDEO,
    ("auto_exposure", {1}, "exposure"),
    ("auto_exposure", {1, 3}, "iris_absolute"),
    ("white_balance_auto_preset", {0}, "white_balance_temperature red_balance blue_balance"),
    ("focus_automatic_continuous", {0}, "focus_relative"),
    ("gain_automatic", {0}, "gain analogue_gain"),
    ("brightness_automatic", {0}, "brightness"),
    ("chroma_agc", {0}, "chroma_gain"),
    ("iso_sensitivity_auto", {0}, "iso_sensitivity"),
)


@cache
def standard_modes(*, is_uvc: bool) -> dict[int, list[ManualMode]]:
    """Return, by the ID of each manual control, the automatic ones that take it over on a node that has them."""
    modes: dict[int, list[ManualMode]] = {}
    for automatic, values, manuals in _OF_UVCVIDEO if is_uvc else _OF_OTHER_DRIVERS:
        mode = ManualMode(controls.by_key()[automatic].id, frozenset(values))
        for manual in manuals.split():
            modes.setdefault(controls.by_key()[manual].id, []).append(mode)
    return modes


def parse_manual_mode(key: str, written: Sequence[str], defined: Mapping[str, Definition]) -> ManualMode:
    """Parse one entry of `active_if`. A standard control is found under its older name too."""
    standard = controls.by_key().get(key)
    by_id = {each.id: each for each in defined.values()}
    automatic = defined.get(key) or (by_id.get(standard.id) if standard else None)
    if not automatic:
        raise ValueError(parsing.unknown("control", key, defined))
    if not automatic.is_one_number:
        raise ValueError(f"{key!r} does not hold one number")
    numbers = frozenset(map(automatic.number_of, written))
    if objection := next(filter(None, map(automatic.objection, sorted(numbers))), None):
        raise ValueError(objection)
    return ManualMode(automatic.id, numbers)


def with_manual_modes(
    written: Mapping[str, Control | None], defined: Mapping[str, Definition], *, is_uvc: bool
) -> list[Definition]:
    """Fill in each definition's `active_if`. A standard control that was given another type takes over no others."""
    known = controls.by_id()
    usual = {each.id for each in defined.values() if each.id in known and TYPES.get(known[each.id].type) == each.type}
    related = []
    for key, definition in defined.items():
        control = written[key]
        if control and control.active_if is not None:
            modes = [parse_manual_mode(name, choices, defined) for name, choices in control.active_if.items()]
        else:
            modes = [mode for mode in standard_modes(is_uvc=is_uvc).get(definition.id, ()) if mode.control_id in usual]
        related.append(definition._replace(active_if=tuple(modes)))
    return related
