"""Laying a profile over the one that it `extends`, so that every part still remembers where it was written."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from v4l2_mock.abi import controls
from v4l2_mock.notation import parsing
from v4l2_mock.profile.document import MOST_DEPTH, PlacedDict, PlacedList, ProfileMistake, place_of
from v4l2_mock.profile.values import KeyPath
from v4l2_mock.video.bus_codes import bus_code
from v4l2_mock.video.pixel_formats import fourcc_code


class _ItemNaming(NamedTuple):
    """The key by which `extends` finds an item of a list."""

    key: str
    read: Callable[[str], object]  # gives the same for every spelling of a name


def merge_profiles(
    base: Mapping[str, object], change: Mapping[str, object], mistakes: list[ProfileMistake]
) -> PlacedDict:
    merged = _merge_keys(base, change, mistakes, ())
    inherited_faults, own_faults = base.get("faults"), change.get("faults")
    if isinstance(inherited_faults, list) and isinstance(own_faults, list):
        merged["faults"] = inherited_faults + own_faults
    return merged


def _merge(base: object, change: object, mistakes: list[ProfileMistake], where: KeyPath) -> object:
    """Merge a mapping into a mapping, or into the items of a list that it numbers or names. Anything else replaces."""
    if isinstance(change, Mapping) and len(where) <= MOST_DEPTH:
        if isinstance(base, Mapping):
            return _merge_keys(base, change, mistakes, where)
        if isinstance(base, list) and (_naming_at(where) or all(str(key).isdecimal() for key in change)):
            return _merge_items(base, change, mistakes, where)
    return change


def _naming_at(where: KeyPath) -> _ItemNaming | None:
    match where:
        case ("nodes", _, "inputs" | "outputs"):
            return _ItemNaming("name", str.casefold)
        case ("nodes", _, "pads", _, "formats"):
            return _ItemNaming("code", bus_code)
        case ("nodes", _, "inputs" | "outputs", _, "formats") | ("nodes", _, "formats"):
            return _ItemNaming("fourcc", fourcc_code)
        case ("nodes", _, "output_queue" | "capture_queue", "formats"):
            return _ItemNaming("fourcc", fourcc_code)
        case ("nodes", _, "inputs" | "outputs", _, "sizes"):
            return _ItemNaming("size", parsing.size)
        case ("nodes", _, _, _, "formats", _, "sizes") | ("nodes", _, "output_queue" | "capture_queue", *_, "sizes"):
            return _ItemNaming("size", parsing.size)
    return None


def _merge_keys(
    base: Mapping[str, object], change: Mapping[str, object], mistakes: list[ProfileMistake], where: KeyPath
) -> PlacedDict:
    # The child's keys stand for its parent's, so that a mistake is placed where it was last written.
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
    """Map the parent's key of each standard control to the child's, where they use older and newer names."""
    inherited, own = _keys_by_id(base), _keys_by_id(change)
    pairs = ((inherited[control_id], key) for control_id, key in own.items() if control_id in inherited)
    return {theirs: ours for theirs, ours in pairs if theirs not in change and ours not in base}


def _keys_by_id(written: Mapping[str, object]) -> dict[int, str]:
    """Return the keys of the standard controls that have no `id`, by their IDs."""
    keys = (key for key, control in written.items() if not (isinstance(control, Mapping) and "id" in control))
    return {standard.id: key for key in keys if (standard := controls.by_key().get(key))}


def _merge_items(
    base: list[object], change: Mapping[str | int, object], mistakes: list[ProfileMistake], where: KeyPath
) -> PlacedList:
    naming = _naming_at(where)
    merged = PlacedList(base)
    merged.place = place_of(change)
    changed: set[int] = set()
    for key, value in change.items():
        try:
            index = _index_of(str(key), base, naming)
        except ValueError as error:
            mistakes.append(ProfileMistake(place_of(key), str(error)))
            continue
        if index in changed:
            cause = f"{parsing.quote(key)} is item {index}, which is changed twice"
            mistakes.append(ProfileMistake(place_of(key), cause))
        changed.add(index)
        item = base[index]
        if naming and isinstance(item, str | int):
            item = {naming.key: item}
        merged[index] = _merge(item, value, mistakes, (*where, index))
    merged[:] = (item for index, item in enumerate(merged) if item is not None or index not in changed)
    return merged


def _index_of(key: str, items: list[object], naming: _ItemNaming | None) -> int:
    if key.isdecimal() or not naming:
        if len(key) < 9 and int(key) < len(items):
            return int(key)
        raise ValueError(f"the inherited list has no item {key}")
    written = (item.get(naming.key) if isinstance(item, Mapping) else item for item in items)
    names = {index: str(name) for index, name in enumerate(written) if isinstance(name, str | int)}
    found = [index for index, name in names.items() if _normalised(name, naming) == _normalised(key, naming)]
    if not found:
        raise ValueError(f"in the inherited list, {parsing.unknown(naming.key, key, names.values())}")
    if len(found) > 1:
        indexes = " and ".join(map(str, found))
        raise ValueError(f"{parsing.quote(key)} names items {indexes} of the inherited list; write an index")
    return found[0]


def _normalised(name: str, naming: _ItemNaming) -> object:
    """Return a value that all spellings of a name share. One that cannot be parsed, such as `others`, stays text."""
    with suppress(ValueError):
        return naming.read(name)
    return name.casefold()
