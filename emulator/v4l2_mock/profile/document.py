"""YAML text to plain data that remembers where each part was written.

Every scalar stays text, and the model decides what it means: `Off`, `16:9` and `6.10` survive.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from v4l2_mock.notation.parsing import quote
from v4l2_mock.user_files.input_file import open_input

MOST_BYTES = 256 * 1024
MOST_DOCUMENTS = 64
MOST_DEPTH = 32
MOST_VALUES = 100_000  # with every alias written out


class Place(NamedTuple):
    file: str
    line: int = 1
    column: int = 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


class ProfileMistake(NamedTuple):
    place: Place | None
    cause: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause


class ProfileError(ValueError):
    """A profile cannot be used. The message has a line for each mistake."""

    def __init__(self, *mistakes: ProfileMistake) -> None:
        super().__init__("\n".join(map(str, mistakes)))
        self.mistakes = mistakes


class Placed:
    """A value that remembers where in a file it was written."""

    place: Place | None = None


class PlacedText(str, Placed):
    pass


class PlacedDict(dict[str, object], Placed):
    pass


class PlacedList(list[object], Placed):
    pass


Parsed = PlacedText | PlacedDict | PlacedList | None


def place_of(value: object) -> Place | None:
    """Return where a value was written, if it came from a file."""
    return value.place if isinstance(value, Placed) else None


def written_at(data: object, path: Iterable[str | int]) -> object:
    """Return the value at a path of keys and indexes, or None."""
    for step in path:
        if isinstance(data, list | tuple):
            data = dict(enumerate(data))
        data = data.get(step) if isinstance(data, Mapping) else None
    return data


class ProfileFile(NamedTuple):
    text: str
    documents: Sequence[object]  # the data of each that is not empty
    mistakes: Sequence[ProfileMistake]  # those that did not stop it being read


def read_file(path: Path) -> ProfileFile:
    try:
        with open_input(path) as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ProfileError(ProfileMistake(None, f"{path}: {error.strerror}")) from None
    return parse_file(data, path)


@lru_cache(maxsize=64)  # a test suite plugs the same profiles in again and again
def parse_file(data: bytes, path: Path) -> ProfileFile:
    if len(data) > MOST_BYTES:
        cause = f"the file is over the size limit of {MOST_BYTES // 1024} KiB"
        raise ProfileError(ProfileMistake(Place(str(path)), cause))
    builder, text = _Builder(str(path)), _text_of(data, path)
    return ProfileFile(text, builder.build(text), builder.mistakes)


def _text_of(data: bytes, path: Path) -> str:
    try:
        text = data.decode(json.detect_encoding(data))  # YAML tells its encodings apart as JSON does
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(error.encoding, "replace")
        cause = f"byte {error.object[error.start]:#x} is not valid in this file's encoding; save the file as UTF-8"
        raise ProfileError(ProfileMistake(_place_after(before, str(path)), cause)) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


def _place_after(text: str, file: str) -> Place:
    return Place(file, text.count("\n") + 1, len(text) - text.rfind("\n"))


class _Anchor(NamedTuple):
    value: Parsed
    values: int  # how many it holds, itself included
    height: int  # how many levels lie below it


class _Builder:
    """Builds values from the YAML parser's events, so that a limit stops the work as soon as it is passed."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.mistakes: list[ProfileMistake] = []
        self._anchors: dict[str, _Anchor] = {}
        self._values = 0
        self._deepest = 0

    def build(self, text: str) -> list[Parsed]:
        stream = YAML(typ="safe", pure=True).parse(text)
        documents: list[Parsed] = []
        try:
            for event in stream:
                if isinstance(event, events.DocumentStartEvent):
                    if (found := self._value(next(stream), stream, 1)) is not None:
                        documents.append(found)
                    if len(documents) > MOST_DOCUMENTS:
                        raise self._stop(event, f"the file is over the limit of {MOST_DOCUMENTS} devices")
        except (YAMLError, AssertionError) as error:  # the library asserts on a %YAML version that it lacks
            raise ProfileError(self._syntax_mistake(error, text)) from None
        return documents

    def _syntax_mistake(self, error: Exception, text: str) -> ProfileMistake:
        if isinstance(error, MarkedYAMLError) and (mark := error.problem_mark):
            cause = " ".join(filter(None, (error.problem, error.context)))
            if "'\\t'" in cause:
                cause = "a tab stands here, and YAML takes only spaces"
            return ProfileMistake(Place(self.file, mark.line + 1, mark.column + 1), f"not valid YAML: {cause}")
        place = _place_after(text[: getattr(error, "position", 0)], self.file)
        return ProfileMistake(place, f"not valid YAML: {getattr(error, 'reason', 'unknown version')}")

    def _place(self, event: events.Event) -> Place:
        return Place(self.file, event.start_mark.line + 1, event.start_mark.column + 1)

    def _note(self, event: events.Event, cause: str) -> None:
        self.mistakes.append(ProfileMistake(self._place(event), cause))

    def _stop(self, event: events.Event, cause: str) -> ProfileError:
        return ProfileError(*self.mistakes, ProfileMistake(self._place(event), cause))

    def _count(self, event: events.Event, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MOST_DEPTH:
            raise self._stop(event, f"the nesting is over the limit of {MOST_DEPTH} levels")
        if self._values > MOST_VALUES:
            raise self._stop(event, f"with its aliases expanded, the file is over the limit of {MOST_VALUES} values")

    def _value(self, event: events.Event, stream: Iterator[events.Event], depth: int) -> Parsed:
        if isinstance(event, events.AliasEvent):
            return self._alias(event, depth)
        assert isinstance(event, events.ScalarEvent | events.CollectionStartEvent)
        values_before, deepest_before = self._values, self._deepest
        self._deepest = 0  # so that it measures this value alone
        self._count(event, 1, depth)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            self._note(event, f"profiles have no tags, such as {quote(event.tag)}")
        value = self._content(event, stream, depth)
        if value is not None:
            value.place = self._place(event)
        if event.anchor:
            self._anchors[event.anchor] = _Anchor(value, self._values - values_before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _alias(self, event: events.AliasEvent, depth: int) -> Parsed:
        """Return an alias's value, which counts against the limits as if it were written out."""
        if not (anchor := self._anchors.get(event.anchor)):
            raise self._stop(event, f"the alias {quote(event.anchor)} has no finished anchor before it")
        self._count(event, anchor.values, depth + anchor.height)
        return anchor.value

    def _content(self, event: events.Event, stream: Iterator[events.Event], depth: int) -> Parsed:
        if isinstance(event, events.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            return None if empty else PlacedText(event.value)
        if isinstance(event, events.SequenceStartEvent):
            return PlacedList(self._value(inner, stream, depth + 1) for inner in _until_end(stream))
        return self._mapping(stream, depth + 1)

    def _mapping(self, stream: Iterator[events.Event], depth: int) -> PlacedDict:
        own, merged = PlacedDict(), PlacedDict()
        for event in _until_end(stream):
            key = self._value(event, stream, depth)
            value = self._value(next(stream), stream, depth)
            if not isinstance(key, str):
                self._note(event, f"a key must be a word, not {quote(key)}")
            elif key in own:
                self._note(event, f"duplicate key {quote(key)}")
            elif key == "<<":
                for source in reversed(value if isinstance(value, list) else [value]):
                    if isinstance(source, dict):
                        merged |= source
                    else:
                        self._note(event, "<< takes a mapping or a list of them")
            else:
                own[key] = value
        return PlacedDict({key: value for key, value in merged.items() if key not in own} | own)


def _until_end(stream: Iterator[events.Event]) -> Iterator[events.Event]:
    while not isinstance(event := next(stream), events.CollectionEndEvent):
        yield event
