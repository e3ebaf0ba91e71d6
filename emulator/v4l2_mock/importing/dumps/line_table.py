"""Tables of line patterns, and matching a dump's lines against them.

A rule is a regular expression and a handler, which refuses a line by raising ValueError before it changes anything.
The first rule that matches and does not refuse takes the line.

Mail programs and terminals wrap long lines. So a line is first tried joined to those after it that mean nothing alone.
If it then means nothing itself, it is tried with the next one all the same.
"""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby, product, takewhile
from typing import Concatenate, NamedTuple, ParamSpec, TypeVar

from v4l2_mock.importing.dumps.pasted_text import DumpLine
from v4l2_mock.importing.dumps.reader import DumpSection, NoSection, Reader, SkippedSection

_MOST_WRAPS = 3
_MOST_QUOTED = 8
_FEW = 3  # so many unparsed lines are quoted whatever they are, and so long a gap may still be inside a tool's output
_MOST_SPANS = 12

Groups = ParamSpec("Groups")
SomeSection = TypeVar("SomeSection", bound=DumpSection)
Handler = Callable[Concatenate[Reader, Groups], None]
SectionHandler = Callable[Concatenate[Reader, SomeSection, Groups], None]
SomeHandler = TypeVar("SomeHandler", bound=Callable[..., None])
Sections = type[SomeSection] | tuple[type[SomeSection], ...]


class _LineRule(NamedTuple):
    pattern: re.Pattern[str]
    sections: tuple[type[DumpSection], ...]  # none, if the line can come anywhere
    handler: Callable[..., None]
    wraps: bool


class _Unparsed(NamedTuple):
    place: int  # among the lines that have any text
    line: DumpLine
    reason: str
    in_section: bool


class LineTable:
    """The patterns of the lines in one part of the output, in the order in which they are tried.

    In a pattern, a space stands for any spacing, and " : " for a colon with or without any. A line that ends in free
    text has `wraps=False`, since any prose after it would pass for its end.
    """

    def __init__(self) -> None:
        self.rules: list[_LineRule] = []

    def _add(self, pattern: str, within: Sections[DumpSection], handler: SomeHandler, wraps: bool) -> SomeHandler:
        compiled = re.compile(pattern.replace(" : ", r"\s*:\s*").replace(" ", r"\s+"), re.ASCII)
        self.rules.append(_LineRule(compiled, within if isinstance(within, tuple) else (within,), handler, wraps))
        return handler

    def heading(self, pattern: str, section: Callable[[], DumpSection]) -> None:
        """Add a line that starts a section. The pattern's groups, if it has any, are the pad and the stream."""
        self._add(pattern, (), lambda reader, *place: reader.enter(section(), *place), wraps=True)

    def fields(
        self, within: Sections[DumpSection], *rows: tuple[str, str, Callable[..., object]], wraps: bool = True
    ) -> None:
        """Add lines that give one value each: a pattern, the name to `store` it under, and a parser of the groups."""
        for pattern, name, parse in rows:
            self._add(pattern, within, partial(_store, name, parse), wraps)

    def ignore(self, pattern: str, *, within: Sections[DumpSection] = (), wraps: bool = True) -> None:
        """Add a line that is understood, and says nothing new."""
        self._add(pattern, within, lambda *arguments: None, wraps)

    def anywhere(self, pattern: str, *, wraps: bool = True) -> Callable[[Handler[Groups]], Handler[Groups]]:
        """Decorate the handler of a line. It gets the reader and the pattern's groups."""
        return lambda handler: self._add(pattern, (), handler, wraps)

    def within(
        self, sections: Sections[SomeSection], pattern: str, *, wraps: bool = True
    ) -> Callable[[SectionHandler[SomeSection, Groups]], SectionHandler[SomeSection, Groups]]:
        """Decorate the handler of a line in a section. It gets the reader, the section and the pattern's groups."""
        return lambda handler: self._add(pattern, sections, handler, wraps)


def _store(name: str, parse: Callable[..., object], reader: Reader, section: DumpSection, *groups: str) -> None:
    section.store(reader, name, parse(*groups))


def _any_of(rules: Iterable[_LineRule]) -> re.Pattern[str]:
    return re.compile("|".join(f"(?:{rule.pattern.pattern})" for rule in rules), re.ASCII)


class _NotUnderstood(Exception):
    """No rule took a line. The message is the reason for the last refusal, or else empty."""


class LineParser:
    def __init__(self, *tables: LineTable) -> None:
        self._rules = [rule for table in tables for rule in table.rules]
        self._wrapping_rules = [rule for rule in self._rules if rule.wraps]
        # Nearly anything passes in a skipped section, so that is no sign of a line's meaning something.
        telling = [rule for rule in self._rules if rule.sections != (SkippedSection,)]
        self._any_line = _any_of(telling)
        self._any_wrapping_line = _any_of(rule for rule in telling if rule.wraps)

    def read(self, reader: Reader, lines: list[DumpLine]) -> None:
        """Parse the lines, and note those that were not understood."""
        unparsed = []
        at = 0
        while at < len(lines):
            line, following = lines[at], lines[at + 1 : at + 1 + _MOST_WRAPS]
            reader.line = line.number
            try:
                at += self._take(reader, line.text, [each.text for each in following])
            except _NotUnderstood as reason:
                unparsed.append(_Unparsed(at, line, str(reason), not isinstance(reader.section, NoSection)))
                at += 1
        reader.notes.unparsed = _summarise(unparsed)

    def _means_nothing_alone(self, text: str) -> bool:
        return not self._any_line.fullmatch(text)

    def _take(self, reader: Reader, text: str, following: list[str]) -> int:
        """Take in a line with as many of those after it as make sense, and return how many lines that was."""
        pieces = list(takewhile(self._means_nothing_alone, following))
        for count in range(len(pieces), 0, -1):
            if self._take_joined(reader, text, pieces[:count]):
                return 1 + count
        may_end_in_the_next = following and not pieces and self._means_nothing_alone(text)
        if may_end_in_the_next and self._take_joined(reader, text, following[:1]):
            return 2
        _take_first_fitting(reader, self._rules, text)
        return 1

    def _take_joined(self, reader: Reader, text: str, rest: list[str]) -> bool:
        for joined in filter(self._any_wrapping_line.fullmatch, _joinings(text, rest)):
            with contextlib.suppress(_NotUnderstood):
                _take_first_fitting(reader, self._wrapping_rules, joined)
                return True
        return False


def _joinings(text: str, pieces: list[str]) -> Iterator[str]:
    """Yield each way to join wrapped lines. Mail programs wrap at a space, and terminals anywhere."""
    for joints in product((" ", ""), repeat=len(pieces)):
        yield text + "".join(joint + piece for joint, piece in zip(joints, pieces, strict=True))


def _take_first_fitting(reader: Reader, rules: list[_LineRule], text: str) -> None:
    reason = ""
    for pattern, sections, handler, _ in rules:
        if (not sections or isinstance(reader.section, sections)) and (found := pattern.fullmatch(text)):
            context = (reader, reader.section) if sections else (reader,)
            try:
                return handler(*context, *found.groups())
            except (ValueError, ArithmeticError) as refusal:
                reason = str(refusal)
    raise _NotUnderstood(reason)


# Reporting the lines that were not understood, in a few lines however many they are


def _summarise(unparsed: list[_Unparsed]) -> list[str]:
    suspects = unparsed if len(unparsed) <= _FEW else _suspects(unparsed)
    alike: dict[str, list[_Unparsed]] = {}
    for each in suspects:
        alike.setdefault(each.reason or re.sub(r"\d+", "0", each.line.text), []).append(each)
    quoted = list(alike.values())[:_MOST_QUOTED]
    done = {each.place for group in quoted for each in group}
    others = [each for each in unparsed if each.place not in done]
    return [_complaint(group) for group in (*quoted, others) if group]


def _suspects(unparsed: list[_Unparsed]) -> list[_Unparsed]:
    """Pick the lines that were refused, or lie inside a tool's output. The rest are prose or another program's log."""
    refused = [each for each in unparsed if each.reason]
    short_gaps = (run for run in _runs(unparsed) if len(run) <= _FEW)
    return refused + [each for run in short_gaps for each in run if each.in_section and not each.reason]


def _runs(unparsed: list[_Unparsed]) -> list[list[_Unparsed]]:
    runs = groupby(enumerate(unparsed), key=lambda entry: entry[1].place - entry[0])
    return [[each for _, each in run] for _, run in runs]


def _complaint(group: list[_Unparsed]) -> str:
    first = group[0]
    reason, text = f" ({first.reason})" if first.reason else "", repr(first.line.text[:100])
    if len(group) == 1:
        return f"line {first.line.number} was not understood{reason}: {text}"
    spans = [_span(run) for run in _runs(group)]
    places = ", ".join(spans[:_MOST_SPANS]) + (" and later" if len(spans) > _MOST_SPANS else "")
    return f"{len(group)} lines were not understood, at {places}; the first{reason}: {text}"


def _span(run: list[_Unparsed]) -> str:
    first, last = run[0].line.number, run[-1].line.number
    return str(first) if first == last else f"{first}-{last}"
