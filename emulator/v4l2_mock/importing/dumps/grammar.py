"""Matching the lines of a dump to the functions that take them in.

A kind of line is a regular expression and a function. The function gets the reader, then the section if the line
belongs to one, and then the expression's groups. It refuses a line by raising ValueError, before it changes anything.
The first kind that matches and does not refuse has the line.

Mail programs and terminals wrap long lines. So a line is first tried joined to those after it that mean nothing alone.
If it then means nothing itself, it is tried with the next one all the same.
"""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import product, takewhile
from typing import Concatenate, NamedTuple, ParamSpec, TypeVar

from v4l2_mock.importing.dumps.paste import Line
from v4l2_mock.importing.dumps.reader import NoSection, Reader, Section, Skipped
from v4l2_mock.importing.dumps.unread import Unread

_MOST_WRAPS = 3

Groups = ParamSpec("Groups")
SomeSection = TypeVar("SomeSection", bound=Section)
Handler = Callable[Concatenate[Reader, Groups], None]
SectionHandler = Callable[Concatenate[Reader, SomeSection, Groups], None]


class _Kind(NamedTuple):
    pattern: re.Pattern[str]
    sections: tuple[type[Section], ...]  # none, if it can come anywhere
    handler: Callable[..., None] | None
    wraps: bool

    def can_come_in(self, section: Section) -> bool:
        return not self.sections or isinstance(section, self.sections)

    def take(self, reader: Reader, found: re.Match[str]) -> None:
        if self.handler and self.sections:
            self.handler(reader, reader.section, *found.groups())
        elif self.handler:
            self.handler(reader, *found.groups())


class Lines:
    """The kinds of line in one part of the output, in the order in which they are tried.

    In a pattern, a space stands for any spacing, and " : " for a colon with or without any. A line that ends in free
    text has `wraps=False`, since any prose after it would pass for its end.
    """

    def __init__(self) -> None:
        self.kinds: list[_Kind] = []

    def anywhere(self, pattern: str, *, wraps: bool = True) -> Callable[[Handler[Groups]], Handler[Groups]]:
        def add(handler: Handler[Groups]) -> Handler[Groups]:
            self.kinds.append(_Kind(_compile(pattern), (), handler, wraps))
            return handler

        return add

    def within(
        self, section: type[SomeSection] | tuple[type[SomeSection], ...], pattern: str, *, wraps: bool = True
    ) -> Callable[[SectionHandler[SomeSection, Groups]], SectionHandler[SomeSection, Groups]]:
        sections = section if isinstance(section, tuple) else (section,)

        def add(handler: SectionHandler[SomeSection, Groups]) -> SectionHandler[SomeSection, Groups]:
            self.kinds.append(_Kind(_compile(pattern), sections, handler, wraps))
            return handler

        return add

    def ignore(self, pattern: str, *, within: tuple[type[Section], ...] = (), wraps: bool = True) -> None:
        """A line that is understood, and says nothing new."""
        self.kinds.append(_Kind(_compile(pattern), within, None, wraps))


def _compile(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern.replace(" : ", r"\s*:\s*").replace(" ", r"\s+"), re.ASCII)


def _any_of(kinds: Iterable[_Kind]) -> re.Pattern[str]:
    return re.compile("|".join(f"(?:{kind.pattern.pattern})" for kind in kinds), re.ASCII)


class _NotUnderstood(Exception):
    """Its text is the reason for a refusal, or else empty."""


class Grammar:
    def __init__(self, *parts: Lines) -> None:
        self._kinds = [kind for part in parts for kind in part.kinds]
        self._wrapping_kinds = [kind for kind in self._kinds if kind.wraps]
        # Nearly anything passes in a skipped section, so that is no sign of a line's meaning something.
        telling = [kind for kind in self._kinds if kind.sections != (Skipped,)]
        self._any_line = _any_of(telling)
        self._any_wrapping_line = _any_of(kind for kind in telling if kind.wraps)

    def read(self, reader: Reader, lines: list[Line]) -> list[Unread]:
        """Return the lines that were not understood."""
        unread = []
        at = 0
        while at < len(lines):
            line, following = lines[at], lines[at + 1 : at + 1 + _MOST_WRAPS]
            reader.line = line.number
            try:
                at += self._take(reader, line.text, [each.text for each in following])
            except _NotUnderstood as reason:
                unread.append(Unread(at, line, str(reason), in_section=not isinstance(reader.section, NoSection)))
                at += 1
        return unread

    def _means_nothing_alone(self, text: str) -> bool:
        return not self._any_line.fullmatch(text)

    def _take(self, reader: Reader, text: str, following: list[str]) -> int:
        """Take in a line with as many of those after it as make sense, and return how many lines that was."""
        scraps = list(takewhile(self._means_nothing_alone, following))
        for count in range(len(scraps), 0, -1):
            if self._take_joined(reader, text, scraps[:count]):
                return 1 + count
        may_end_in_the_next = following and not scraps and self._means_nothing_alone(text)
        if may_end_in_the_next and self._take_joined(reader, text, following[:1]):
            return 2
        _take_first_fitting(reader, self._kinds, text)
        return 1

    def _take_joined(self, reader: Reader, text: str, rest: list[str]) -> bool:
        for joined in filter(self._any_wrapping_line.fullmatch, _joinings(text, rest)):
            with contextlib.suppress(_NotUnderstood):
                _take_first_fitting(reader, self._wrapping_kinds, joined)
                return True
        return False


def _joinings(text: str, scraps: list[str]) -> Iterator[str]:
    """Mail programs wrap at a space, and terminals anywhere."""
    for joints in product((" ", ""), repeat=len(scraps)):
        yield text + "".join(joint + scrap for joint, scrap in zip(joints, scraps, strict=True))


def _take_first_fitting(reader: Reader, kinds: list[_Kind], text: str) -> None:
    reason = ""
    for kind in kinds:
        if kind.can_come_in(reader.section) and (found := kind.pattern.fullmatch(text)):
            try:
                return kind.take(reader, found)
            except (ValueError, ArithmeticError) as refusal:
                reason = str(refusal)
    raise _NotUnderstood(reason)
