"""The text that `v4l2-mock migrate` prints."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.importing.drafting.commented_yaml import CommentedMap, as_yaml
from v4l2_mock.profile import values
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.profile.document import ProfileError, ProfileMistake, parse_file, read_file
from v4l2_mock.profile.loader import Data, Loaded, find_profile, load_document, load_profiles
from v4l2_mock.profile.values import KeyPath
from v4l2_mock.profile_migration import earlier_release_for, load_as
from v4l2_mock.server.profile_loading import rule_and_picture_mistakes


class _Migrated(NamedTuple):
    data: Data  # the document as it is, or else the whole device with nothing left to extend
    release: str | None  # whose meaning it was given, if that is not today's


def _migrate(path: Path, asked: str | None) -> list[_Migrated]:
    migrated = []

    def load(document: object, file: Path | None) -> Loaded:
        release = asked and (earlier_release_for(rule_and_picture_mistakes, document, file, asked) or asked)
        if not release:
            try:
                loaded = load_document(rule_and_picture_mistakes, document, file)
            except ProfileError:
                if not (release := earlier_release_for(rule_and_picture_mistakes, document, file)):
                    raise
        if release:
            loaded = load_as(release, rule_and_picture_mistakes, document, file)
            document = {key: value for key, value in loaded.data.items() if key != "extends"}
        assert isinstance(document, Mapping)
        migrated.append(_Migrated(document, release))
        return loaded

    load_profiles(path, load)
    return migrated


def migrated_file(source: str, release: str | None, folder: Path) -> str:
    """Return a profile that may be saved in `folder`. Raise ProfileError with every mistake."""
    path = find_profile(source, None, builtin_profiles(release))
    if not path.is_file():  # it is read twice, and its paths start at its folder
        raise ProfileError(ProfileMistake(None, f"{source} is not a regular file; save the profile as one first"))
    original, documents = read_file(path).text, _migrate(path, release)
    beside = path.absolute().parent if path.parent.resolve() == folder else None
    if not any(each.release or _moved(each.data, (), beside) != each.data for each in documents):
        return original
    opening = re.split(r"(?m)^(?!\s*#)", original, maxsplit=1)[0]
    text = opening + "---\n".join(_document(each, beside) for each in documents)
    parse_file(text.encode(), Path(f"{source}, once migrated"))  # written out, it may be over a limit
    return text


def _document(migrated: _Migrated, beside: Path | None) -> str:
    note = f"# Written out whole, with the meaning that it had in the {migrated.release} release.\n"
    written = _unquoted(_moved(migrated.data, (), beside))
    assert isinstance(written, dict)
    return (note if migrated.release else "") + as_yaml(CommentedMap(**written))


def _moved(value: object, where: KeyPath, beside: Path | None) -> object:
    """Return the data with paths that start at `beside`, or else are absolute."""
    if isinstance(value, Mapping):
        return {key: _moved(inner, (*where, key), beside) for key, inner in value.items()}
    if isinstance(value, list):
        return [_moved(inner, (*where, index), beside) for index, inner in enumerate(value)]
    if not isinstance(value, str) or not _is_a_path(value, where) or Path(value).is_absolute():
        return value
    path = values.file_path(value)
    if not beside or not path.is_relative_to(beside):
        return str(path)
    return value if beside / value == path else str(path.relative_to(beside))


def _is_a_path(text: str, where: KeyPath) -> bool:
    match where:
        case ("extends",):
            return text not in builtin_profiles()
        case ("nodes", _, "inputs", _, "picture") | ("nodes", _, "picture"):
            return text.lower() not in values.BUILTIN_PICTURES and not values.names_a_colour(text)
        case ("nodes", _, "inputs" | "outputs" | "pads", _, "edid"):
            return values.names_an_edid_file(text)
        case ("nodes", _, "outputs", _, "save") | ("nodes", _, "inputs", _, "formats", _, "compression", "replay"):
            return True
    return False


def _unquoted(value: object) -> object:
    """Return the data with numbers and booleans where they print as the same text, which then needs no quotes."""
    if isinstance(value, dict):
        return {key: _unquoted(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_unquoted, value))
    if isinstance(value, str) and re.fullmatch(r"-[1-9][0-9]{0,18}|true|false", value):
        return int(value) if value.startswith("-") else value == "true"
    return value
