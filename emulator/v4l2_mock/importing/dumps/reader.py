"""Reading a dump line by line. The grammar is in the `dump_` modules, one function for each kind of line.

Indentation cannot be trusted, so a line's meaning comes from its words and from the last heading.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple, TypeVar

from v4l2_mock.importing.dumps.paste import Line
from v4l2_mock.importing.facts import Facts, NodeFacts, StateFacts

_MOST_WRAPS = 3
_MOST_SHOWN = 20  # lines that were not understood

Handler = TypeVar("Handler", bound=Callable[..., None])


class _Rule(NamedTuple):
    pattern: re.Pattern[str]
    sections: tuple[str, ...]
    handler: Callable[..., None]
    wraps: bool


_GRAMMAR: list[_Rule] = []


def line(pattern: str, *sections: str, wraps: bool = True) -> Callable[[Handler], Handler]:
    """The function takes the reader and the groups, and raises ValueError, before it changes anything, to refuse.

    A space in `pattern` stands for any spacing. Without `sections`, the line can come anywhere.
    A line that ends in free text has `wraps=False`, since any prose after it would pass for its end.
    """

    def register(handler: Handler) -> Handler:
        spaced = pattern.replace(" : ", r"\s*:\s*").replace(" ", r"\s+")
        _GRAMMAR.append(_Rule(re.compile(spaced, re.ASCII), sections, handler, wraps))
        return handler

    return register


@cache
def _any_line(*, wraps: bool) -> re.Pattern[str]:
    """A line that means something in some section; with `wraps`, only of the kinds that can be wrapped."""
    rules = (rule for rule in _GRAMMAR if rule.sections != ("skip",) and (rule.wraps or not wraps))
    return re.compile("|".join(f"(?:{rule.pattern.pattern})" for rule in rules), re.ASCII)


class Reader:
    def __init__(self) -> None:
        self.facts = Facts()
        self.section = ""
        self.command = ""  # the last one that the paste showed
        self.subject: Any = None  # what the section's lines describe
        self.detail: Any = None  # and the part of it that was begun last
        self.pad: int | None = None
        self.shown: dict[NodeFacts, set[str]] = {}  # the sections that each node has had
        self.understood = 0
        self._node: NodeFacts | None = None
        self._on_leaving: Callable[[], None] | None = None

    @property
    def node(self) -> NodeFacts:
        self._node = self._node or NodeFacts()
        if self._node not in self.facts.nodes:
            self.facts.nodes.append(self._node)
        return self._node

    @property
    def state(self) -> StateFacts:
        return self.node.port(self.pad).state

    def turn_to(self, node: NodeFacts) -> None:
        """A node counts once something is said of it."""
        self._node = node

    def turn_to_path(self, path: str) -> None:
        """A paste that starts in mid-output is taken to be of the first node that it names."""
        nameless = (node for node in self.facts.nodes if not node.path and node.has_node and not node.entity)
        found = next((node for node in self.facts.nodes if node.path == path), None)
        found = found or next((node for node in nameless if (node.kind == "subdev") == ("subdev" in path)), None)
        self._node = found or NodeFacts(kind="subdev" if "subdev" in path else None)
        self._node.path = path

    def enter(self, section: str, subject: Any = None, on_leaving: Callable[[], None] | None = None) -> None:
        leave, self._on_leaving = self._on_leaving, None
        if leave:
            leave()
        self.section, self.subject, self.detail, self.pad, self._on_leaving = section, subject, None, None, on_leaving

    def saw(self, what: str) -> None:
        self.shown.setdefault(self.node, set()).add(what)

    def cannot(self, what: str) -> None:
        self.facts.note(f"not emulated: {what}")

    def read(self, lines: list[Line]) -> None:
        alone = [_any_line(wraps=False).fullmatch(each.text) for each in lines]
        at, strange = 0, []
        while at < len(lines):
            room = 0
            while room < _MOST_WRAPS and at + room + 1 < len(lines) and not alone[at + room + 1]:
                room += 1
            taken, cause = self._take([each.text for each in lines[at : at + room + 1]])
            if not taken:
                strange.append(f"line {lines[at].number} was not understood{cause}: {lines[at].text[:100]!r}")
            at += taken or 1
        self.enter("")
        for note in strange[:_MOST_SHOWN]:
            self.facts.note(note)
        if len(strange) > _MOST_SHOWN:
            self.facts.note(f"nor were {len(strange) - _MOST_SHOWN} more lines")

    def _take(self, texts: list[str]) -> tuple[int, str]:
        """How many of the lines made one that was understood, or else why the first was refused."""
        cause = ""
        for count, text in _unwrapped(texts):
            for rule in _GRAMMAR if count == 1 or _any_line(wraps=True).fullmatch(text) else ():
                fits = (rule.wraps or count == 1) and (not rule.sections or self.section in rule.sections)
                if fits and (found := rule.pattern.fullmatch(text)):
                    try:
                        rule.handler(self, *found.groups())
                    except (ValueError, ArithmeticError) as refusal:
                        cause = f" ({refusal})" if count == 1 else ""
                    else:
                        self.understood += 1
                        return count, ""
        return 0, cause


def _unwrapped(texts: list[str]) -> Iterator[tuple[int, str]]:
    """Longest first. Mail programs wrap at a space, and terminals anywhere."""
    for count in range(len(texts), 0, -1):
        for joints in product((" ", ""), repeat=count - 1):
            yield count, texts[0] + "".join(joint + text for joint, text in zip(joints, texts[1:], strict=False))
