"""Laying a profile over the one that it `extends`, so that every part still remembers where it was written."""

from collections.abc import Mapping

from v4l2_mock.abi import controls
from v4l2_mock.profile.document import MOST_DEPTH, Mistake, PlacedDict, PlacedList, place_of
from v4l2_mock.profile.values import Where


def merge_profiles(base: Mapping[str, object], change: Mapping[str, object], mistakes: list[Mistake]) -> PlacedDict:
    merged = _merge_keys(base, change, mistakes, ())
    inherited_faults, own_faults = base.get("faults"), change.get("faults")
    if isinstance(inherited_faults, list) and isinstance(own_faults, list):
        merged["faults"] = inherited_faults + own_faults
    return merged


def _merge(base: object, change: object, mistakes: list[Mistake], where: Where) -> object:
    """A mapping changes a mapping, or a list if its keys are indexes. Anything else replaces what was there."""
    if isinstance(change, Mapping) and len(where) <= MOST_DEPTH:
        base = _written_out(base, where)
        if isinstance(base, Mapping):
            return _merge_keys(base, change, mistakes, where)
        if isinstance(base, list) and all(str(key).isdecimal() for key in change):
            return _merge_items(base, change, mistakes, where)
    return change


def _written_out(value: object, where: Where) -> object:
    """The mapping that a bare format or size stands for."""
    match value, where:
        case str(), (*_, "pads", int(), "formats", int()):
            return {"code": value}
        case str(), (*_, "formats", int()):
            return {"fourcc": value}
        case str(), (*_, "sizes", int()):
            return {"size": value}
    return value


def _merge_keys(
    base: Mapping[str, object], change: Mapping[str, object], mistakes: list[Mistake], where: Where
) -> PlacedDict:
    # The heir's keys stand for its parent's, so that a mistake is placed where it was last written.
    own_keys = {key: key for key in change}
    if len(where) == 3 and where[::2] == ("nodes", "controls"):
        own_keys |= _renamed_controls(base, change)
    merged = PlacedDict({own_keys.get(key, key): value for key, value in base.items()})
    merged.place = place_of(change)
    for key, value in change.items():
        if value is None and key in merged:
            del merged[key]
        else:
            merged[key] = _merge(merged.get(key), value, mistakes, (*where, key))
    return merged


def _renamed_controls(base: Mapping[str, object], change: Mapping[str, object]) -> dict[str, str]:
    """The heir's key for each standard control that its parent has under an older or a newer one."""
    inherited, own = _keys_by_id(base), _keys_by_id(change)
    pairs = ((inherited[control_id], key) for control_id, key in own.items() if control_id in inherited)
    return {theirs: ours for theirs, ours in pairs if theirs not in change and ours not in base}


def _keys_by_id(written: Mapping[str, object]) -> dict[int, str]:
    """Of the controls that are known by their keys alone."""
    keys = (key for key, control in written.items() if not (isinstance(control, Mapping) and "id" in control))
    return {standard.id: key for key in keys if (standard := controls.by_key().get(key))}


def _merge_items(
    base: list[object], change: Mapping[str | int, object], mistakes: list[Mistake], where: Where
) -> PlacedList:
    merged = PlacedList(base)
    merged.place = place_of(change)
    for key, value in change.items():
        if len(str(key)) < 9 and int(key) < len(base):
            merged[int(key)] = _merge(base[int(key)], value, mistakes, (*where, int(key)))
        else:
            mistakes.append(Mistake(place_of(key), f"the inherited list has no item {key}"))
    return merged
