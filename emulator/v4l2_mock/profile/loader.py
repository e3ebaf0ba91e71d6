"""From a name, a file or a dictionary to checked profiles: one for each of a file's YAML documents.

The data is read, laid over what it `extends`, and only then checked against the model. So the model gives a mistake as
a path of keys, and following that path through the data, whose parts remember their places, finds the file and line.
"""

import os
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from v4l2_mock.notation import parsing
from v4l2_mock.profile.base_model import Findings
from v4l2_mock.profile.builtins import LOST_CONTROLS, builtin_profiles
from v4l2_mock.profile.document import Place, ProfileError, ProfileMistake, place_of, read_file, written_at
from v4l2_mock.profile.merging import merge_profiles
from v4l2_mock.profile.model import VERSION, Profile
from v4l2_mock.profile.relations import broken_relations
from v4l2_mock.profile.values import KeyPath, NestedMistakes

Source = str | os.PathLike[str] | Mapping[str, object]
Data = Mapping[str, object]
Builtins = Mapping[str, Path]
ExtraCheck = Callable[[Data, Profile | None], Findings]

_MOST_ANCESTORS = 8
_EXPECTED = {
    "model_type": "a mapping",
    "dict_type": "a mapping",
    "list_type": "a list",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class Loaded(NamedTuple):
    profile: Profile
    data: Data  # what it was made from, whose parts remember their places


def load_profiles(source: Source, load: Callable[[object, Path | None], Loaded]) -> list[Loaded]:
    """Load each document of a source, by calling `load` with it and its file. Raise ProfileError with every mistake."""
    mistakes: list[ProfileMistake] = []
    documents, path = _read(source, None, builtin_profiles(), mistakes)
    loaded = []
    for document in documents:
        try:
            loaded.append(load(document, path))
        except ProfileError as error:
            mistakes += error.mistakes
    mistakes += _clashing_numbers(loaded)
    if mistakes:
        raise ProfileError(*sorted(dict.fromkeys(mistakes), key=lambda mistake: mistake.place or Place("")))
    return loaded


def load_document(
    extra_check: ExtraCheck,
    document: object,
    path: Path | None,
    builtins: Builtins | None = None,
    rewrite: Callable[[Data], Data] | None = None,
) -> Loaded:
    """Load one device. `extra_check` adds a higher layer's checks. Only a migration gives the last two arguments."""
    mistakes: list[ProfileMistake] = []
    try:
        data = _inherit(document, path, builtins or builtin_profiles(), mistakes, 0)
    except ProfileError as error:
        raise ProfileError(*mistakes, *error.mistakes) from None
    data = rewrite(data) if rewrite else data
    profile, found = validate(data)
    found += extra_check(data, profile)
    mistakes += (_located_mistake(data, where, cause) for where, cause in found)
    if mistakes or not profile:
        raise ProfileError(*mistakes)
    return Loaded(profile, data)


def asked_names(profile: Profile) -> dict[str, KeyPath]:
    """Return the names in /dev that a profile asks for, each with the path of its `number`."""
    asked: dict[str, KeyPath] = {
        node.asked_name: ("nodes", key, "number") for key, node in profile.nodes.items() if node.asked_name
    }
    if profile.media_number is not None:
        asked[f"media{profile.media_number}"] = ("media_info", "number")
    return asked


def _clashing_numbers(loaded: Sequence[Loaded]) -> Iterator[ProfileMistake]:
    """Find devices that ask for the same name. A `number` may be inherited, so the devices' places are given too."""
    owners: dict[str, Data] = {}
    for profile, data in loaded:
        for name, where in asked_names(profile).items():
            if (first := owners.setdefault(name, data)) is not data:
                devices = f"the devices at {place_of(first)} and {place_of(data)}"
                yield _located_mistake(data, where, f"{devices} both ask for /dev/{name}")


def warning_lines(data: Data, found: Iterable[tuple[KeyPath, str]]) -> list[str]:
    """Return FILE:LINE:COLUMN: warning: PATH: CAUSE for each, in the order of the files, and once for an alias."""
    lines: dict[tuple[Place | KeyPath, str], tuple[Place, str]] = {}
    for where, cause in found:
        place = _place_at(data, where)
        line = ProfileMistake(place, f"warning: {'.'.join(map(str, where))}: {cause}")
        lines.setdefault((place or where, cause), (place or Place(""), str(line)))
    return [line for _, line in sorted(lines.values(), key=lambda entry: entry[0])]


def validate(data: object) -> tuple[Profile | None, list[tuple[KeyPath, str]]]:
    """Return the profile, or else the path and cause of each mistake."""
    try:
        profile = Profile.model_validate(data)
    except ValidationError as error:
        return None, [mistake for detail in error.errors() for mistake in _causes_of(detail)]
    broken = list(broken_relations(profile))
    return None if broken else profile, broken


def find_profile(name: str | os.PathLike[str], beside: Path | None, builtins: Builtins) -> Path:
    if isinstance(name, str) and name in builtins:
        return builtins[name]
    path = (beside.parent if beside else Path()) / name
    try:
        if not stat.S_ISDIR(path.stat().st_mode):
            return path
        cause = f"{path} is a folder, not a profile"
    except (OSError, ValueError) as error:
        cause = f"{path}: {getattr(error, 'strerror', error)}"
        if not path.suffix and "/" not in str(name):
            cause = f"{parsing.unknown('profile', name, builtins)} (it is neither built in nor a file)"
    raise ProfileError(ProfileMistake(place_of(name), cause))


def _read(
    source: Source, beside: Path | None, builtins: Builtins, mistakes: list[ProfileMistake]
) -> tuple[Sequence[object], Path | None]:
    if isinstance(source, Mapping):
        return [{"version": VERSION, **source}], None
    path = find_profile(source, beside, builtins)
    _, documents, found = read_file(path)
    mistakes += found
    if not documents:
        raise ProfileError(ProfileMistake(Place(str(path)), "the file is empty"))
    return documents, path


def _check_version(version: object) -> None:
    if version is None or str(version) == str(VERSION):
        return
    if str(version).isdecimal() and str(version).strip("0"):
        cause = f"version {version} is newer than this v4l2-mock, which reads version {VERSION}: upgrade v4l2-mock"
    else:
        cause = f"the version must be {VERSION}, not {parsing.quote(version)}"
    raise ProfileError(ProfileMistake(place_of(version), cause))


def _inherit(data: object, path: Path | None, builtins: Builtins, mistakes: list[ProfileMistake], depth: int) -> Data:
    if not isinstance(data, Mapping):
        raise ProfileError(ProfileMistake(place_of(data), "expected a mapping with `version` and `nodes`"))
    _check_version(data.get("version"))
    parent = data.get("extends")
    if not isinstance(parent, str | os.PathLike):
        return data
    if depth == _MOST_ANCESTORS:
        cause = f"`extends` goes round in a circle, or through more than {_MOST_ANCESTORS} profiles"
        raise ProfileError(ProfileMistake(place_of(parent), cause))
    documents, parent_path = _read(parent, path, builtins, mistakes)
    if len(documents) > 1:
        cause = f"{parent_path} holds {len(documents)} devices, and `extends` takes a profile of one"
        raise ProfileError(ProfileMistake(place_of(parent), cause))
    base = _inherit(documents[0], parent_path, builtins, mistakes, depth + 1)
    merged = merge_profiles(base, data, mistakes)
    merged["extends"] = str(parent)
    for key, lost in LOST_CONTROLS.get(str(parent), {}).items():
        if isinstance(controls := written_at(merged, ("nodes", key, "controls")), dict):
            for name in [name for name in lost if controls.get(name, {}) is None]:
                del controls[name]
    return merged


def _causes_of(detail: ErrorDetails) -> Findings:
    where: KeyPath = tuple(step for step in detail["loc"] if step != "[key]")
    kind, context = detail["type"], detail.get("ctx", {})
    if isinstance(error := context.get("error"), NestedMistakes):
        yield from ((where + inner, cause) for inner, cause in error.found)
    elif error:
        yield where, str(error)
    elif kind == "extra_forbidden":
        yield where, parsing.unknown("key", where[-1], _keys_at(where[:-1]))
    elif kind == "missing":
        yield where[:-1], f"the key {where[-1]!r} is missing"
    elif kind == "too_short":
        yield where, "this cannot be empty"
    elif kind == "too_long":
        yield where, f"the limit is {context['max_length']} entries"
    elif kind in _EXPECTED:
        yield where, f"expected {_EXPECTED[kind]}, not {parsing.quote(detail['input'])}"
    else:
        yield where, detail["msg"]


def _keys_at(where: KeyPath, annotation: object = Profile) -> list[str]:
    """Return the keys that the mapping at a path can have, by following the path through the model's types."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        if where:
            return _keys_at(where[1:], fields[str(where[0])].annotation)
        return [field.alias or name for name, field in fields.items()]
    if get_origin(annotation) in (list, dict):
        return _keys_at(where[1:], get_args(annotation)[-1])
    return [key for alternative in get_args(annotation) for key in _keys_at(where, alternative)]


def _place_at(data: object, where: KeyPath, *, blames_key: bool = False) -> Place | None:
    """Return the place of the deepest part of the path that was written: a scalar itself, or else its key."""
    place = place_of(data)
    for step in where:
        if isinstance(data, Mapping) and (keys := [key for key in data if str(key) == str(step)]):
            data = data[keys[0]]
            place = place_of(keys[0] if blames_key or not isinstance(data, str) else data)
        elif isinstance(data, list) and isinstance(step, int) and step < len(data):
            data = data[step]
            place = place_of(data) or place
        else:
            break
    return place


def _located_mistake(data: object, where: KeyPath, cause: str) -> ProfileMistake:
    blames_key = cause.startswith(("unknown key", *(f"{step!r} does not belong" for step in where)))
    if place := _place_at(data, where, blames_key=blames_key):
        names = [step for step in where if isinstance(step, str) and step.isidentifier()]
        return ProfileMistake(place, f"{names[-1]}: {cause}" if names and repr(names[-1]) not in cause else cause)
    return ProfileMistake(None, f"{'.'.join(map(str, where)) or 'profile'}: {cause}")
