"""From a name, a file or a dictionary to a checked profile."""

import os
import stat
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from v4l2_mock.arithmetic import notation
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.profile.document import MOST_DEPTH, Items, Mistake, Place, ProfileError, Table, read_document
from v4l2_mock.profile.model import VERSION, Profile
from v4l2_mock.profile.values import Mistakes, Where

Source = str | os.PathLike[str] | Mapping[str, Any]
Check = Callable[[Any, Profile | None], Iterator[tuple[Where, str]]]

_MOST_ANCESTORS = 8
_EXPECTED = {
    "model_type": "a mapping",
    "dict_type": "a mapping",
    "list_type": "a list",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def load_profile(source: Source, further: Check | None = None) -> Profile:
    """Raise ProfileError with every mistake. `further` adds a higher layer's checks of the data and its profile."""
    mistakes: list[Mistake] = []
    data = _inherit(*_read(source, None, mistakes), mistakes, 0)
    profile, found = validate(data)
    if further:
        found += further(data, profile)
    mistakes += (_locate(data, where, cause) for where, cause in found)
    if mistakes or not profile:
        raise ProfileError(*sorted(dict.fromkeys(mistakes), key=lambda mistake: mistake.place or Place("")))
    return profile


def validate(data: Any) -> tuple[Profile | None, list[tuple[Where, str]]]:
    """The profile, or else the path and cause of each mistake."""
    try:
        return Profile.model_validate(data), []
    except ValidationError as error:
        return None, [mistake for detail in error.errors() for mistake in _explain(detail)]


def _find(name: str | os.PathLike[str], beside: Path | None) -> Path:
    builtin = builtin_profiles()
    if isinstance(name, str) and name in builtin:
        return builtin[name]
    path = (beside.parent if beside else Path()) / name
    try:
        if not stat.S_ISDIR(path.stat().st_mode):
            return path
        cause = f"{path} is a folder, not a profile"
    except (OSError, ValueError) as error:
        cause = f"{path}: {getattr(error, 'strerror', error)}"
        if not path.suffix and "/" not in str(name):
            cause = f"{notation.unknown('profile', name, builtin)} (it is neither built in nor a file)"
    raise ProfileError(Mistake(getattr(name, "place", None), cause))


def _read(source: Source, beside: Path | None, mistakes: list[Mistake]) -> tuple[Mapping[str, Any], Path | None]:
    if isinstance(source, Mapping):
        return {"version": VERSION, **source}, None
    path = _find(source, beside)
    data, found = read_document(path, str(path))
    mistakes += found
    if not isinstance(data, dict):
        cause = "the file is empty" if data is None else "expected a mapping with `version` and `nodes`"
        raise ProfileError(Mistake(getattr(data, "place", Place(str(path))), cause))
    return data, path


def _inherit(data: Mapping[str, Any], path: Path | None, mistakes: list[Mistake], depth: int) -> Any:
    version = data.get("version")
    if version is not None and str(version) != str(VERSION):
        newer = str(version).isdecimal() and str(version).strip("0")
        cause = (
            f"version {version} is newer than this v4l2-mock, which reads version {VERSION}: upgrade v4l2-mock"
            if newer
            else f"the version must be {VERSION}, not {notation.quote(version)}"
        )
        raise ProfileError(Mistake(getattr(version, "place", None), cause))
    parent = data.get("extends")
    if not isinstance(parent, str | os.PathLike):
        return data
    if depth == _MOST_ANCESTORS:
        cause = f"`extends` goes round in a circle, or through more than {_MOST_ANCESTORS} profiles"
        raise ProfileError(Mistake(getattr(parent, "place", None), cause))
    base = _inherit(*_read(parent, path, mistakes), mistakes, depth + 1)
    merged = _merge(base, data, mistakes, 0)
    merged["extends"] = str(parent)
    if isinstance(base.get("faults"), list) and isinstance(data.get("faults"), list):
        merged["faults"] = base["faults"] + data["faults"]
    return merged


def _merge(base: Any, change: Any, mistakes: list[Mistake], depth: int) -> Any:
    """Mappings merge, and null removes a key. A list is replaced, or changed through a mapping of its indexes."""
    if not isinstance(change, Mapping) or not isinstance(base, Mapping | list) or depth > MOST_DEPTH:
        return change
    merged: Any
    if isinstance(base, list):
        if not all(str(key).isdecimal() for key in change):
            return change
        merged = Items(base)
        for key, value in change.items():
            if len(str(key)) < 9 and int(key) < len(base):
                merged[int(key)] = _merge(base[int(key)], value, mistakes, depth + 1)
            else:
                mistakes.append(Mistake(getattr(key, "place", None), f"the inherited list has no item {key}"))
    else:
        merged = Table(base)
        for key, value in change.items():
            if value is None and key in base:
                del merged[key]
            else:
                merged[key] = _merge(base.get(key), value, mistakes, depth + 1)
    if place := getattr(change, "place", None):
        merged.place = place
    return merged


def _explain(detail: Any) -> Iterator[tuple[Where, str]]:
    where: Where = tuple(step for step in detail["loc"] if step != "[key]")
    kind, context = detail["type"], detail.get("ctx", {})
    if isinstance(error := context.get("error"), Mistakes):
        yield from ((where + inner, cause) for inner, cause in error.found)
    elif error:
        yield where, str(error)
    elif kind == "extra_forbidden":
        yield where, notation.unknown("key", where[-1], _keys_at(where[:-1]))
    elif kind == "missing":
        yield where[:-1], f"the key {where[-1]!r} is missing"
    elif kind in ("too_short", "too_long"):
        yield (
            where,
            "this cannot be empty" if kind == "too_short" else f"the limit is {context['max_length']} entries",
        )
    elif kind in _EXPECTED:
        yield where, f"expected {_EXPECTED[kind]}, not {notation.quote(detail['input'])}"
    else:
        yield where, detail["msg"]


def _keys_at(where: Where) -> list[str]:
    """The keys that the mapping at a path can have."""
    section: Any = Profile
    steps = list(where)
    while steps:
        kinds = [section.model_fields[steps.pop(0)].annotation]
        while not (isinstance(section := kinds.pop(), type) and issubclass(section, BaseModel)):
            if getattr(section, "__origin__", None) in (list, dict):
                steps.pop(0)
            kinds += get_args(section)
    return [field.alias or name for name, field in section.model_fields.items()]


def _locate(data: Any, where: Where, cause: str) -> Mistake:
    """Point at the deepest part of the path that was written: a scalar itself, or else its key."""
    place = getattr(data, "place", None)
    for step in where:
        if isinstance(data, Mapping) and (keys := [key for key in data if str(key) == str(step)]):
            data = data[keys[0]]
            at_key = not isinstance(data, str) or cause.startswith(("unknown key", f"{step!r} does not belong"))
            place = getattr(keys[0] if at_key else data, "place", None)
        elif isinstance(data, list) and isinstance(step, int) and step < len(data):
            data = data[step]
            place = getattr(data, "place", place)
        else:
            break
    if place:
        names = [step for step in where if isinstance(step, str) and step.isidentifier()]
        return Mistake(place, f"{names[-1]}: {cause}" if names and repr(names[-1]) not in cause else cause)
    return Mistake(None, f"{'.'.join(map(str, where)) or 'profile'}: {cause}")
