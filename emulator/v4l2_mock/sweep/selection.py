"""`--only`, which picks the faults to try, and `--known`, which accepts findings."""

import fnmatch
import glob
import json
import re
from collections.abc import Sequence
from typing import NamedTuple

from v4l2_mock.notation.parsing import quote
from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.outcome import FINDINGS, Result, name_of
from v4l2_mock.user_files.input_file import read_input

_MOST_KNOWN_BYTES = 64 << 20  # a sweep's JSON has each finding's output
_MOST_KNOWN_LINES = 100_000
_LONGEST_PATTERN = 4096  # twice the longest rule


def _expression(pattern: str) -> re.Pattern[str]:
    """Compile a pattern in which only `*` is special, since rules have brackets and plus signs of their own."""
    return re.compile(fnmatch.translate("*".join(map(glob.escape, pattern.split("*")))))


def _spellings(rule: str) -> tuple[str, ...]:
    """Return the rule, and its forms without the parts that the sweep has added and that people leave out."""
    without_node = re.sub(r":node=[^:]+", "", rule)
    return rule, without_node, without_node.replace(":once:", ":")


def select_faults(faults: list[Fault], patterns: Sequence[str], own_rules: Sequence[str]) -> list[Fault]:
    """Apply `--only`. A pattern that picks nothing raises ValueError, lest the sweep pass on less than was meant."""
    picked: set[str] = set()
    for pattern in patterns:
        expression = _expression(f"*{pattern}*")
        matching = {fault.rule for fault in faults if any(map(expression.fullmatch, _spellings(fault.rule)))}
        if not matching and not any(map(expression.fullmatch, own_rules)):
            triggers = ", ".join(dict.fromkeys(fault.rule.partition(":")[0] for fault in faults))
            raise ValueError(f"--only {pattern!r} matches no rule; this command's start with {triggers}")
        picked |= matching
    return [fault for fault in faults if fault.rule in picked or not patterns]


class _KnownFinding(NamedTuple):
    kind: str | None  # None for any
    pattern: str

    def accepts(self, result: Result) -> bool:
        return self.names(result.name) and self.kind in (None, result.verdict)

    def names(self, rule: str) -> bool:
        return any(map(_expression(self.pattern).fullmatch, _spellings(rule)))


class KnownFindings:
    def __init__(self, entries: Sequence[_KnownFinding] = ()) -> None:
        self._entries = entries

    @classmethod
    def read(cls, path: str) -> "KnownFindings":
        """Read a list of findings as a sweep prints them, or a sweep's JSON. Raise ValueError, naming the cause."""
        try:
            text = read_input(path, _MOST_KNOWN_BYTES).decode("utf-8-sig")
        except (OSError, ValueError) as error:
            raise ValueError(f"cannot read {path}: {getattr(error, 'strerror', 'it is not UTF-8 text')}") from None
        if text.lstrip().startswith("{"):
            return cls(_from_json(path, text))
        written = re.split(r"\r\n?|\n", text, maxsplit=_MOST_KNOWN_LINES)
        if any(written[_MOST_KNOWN_LINES:]):
            raise ValueError(f"cannot read {path}: the file is over the limit of {_MOST_KNOWN_LINES:,} lines")
        lines = enumerate(map(str.strip, written), 1)
        return cls([_from_line(f"{path}:{number}", line) for number, line in lines if line and line[0] != "#"])

    def accepts(self, result: Result) -> bool:
        return result.verdict in FINDINGS and any(entry.accepts(result) for entry in self._entries)

    def unused(self, results: Sequence[Result], spared: Sequence[str]) -> list[str]:
        found = [result for result in results if result.is_known]
        tried = (entry for entry in self._entries if not any(map(entry.names, spared)))
        idle = (entry for entry in tried if not any(map(entry.accepts, found)))
        return [" ".join(filter(None, entry)) for entry in idle]


def _from_line(place: str, line: str) -> _KnownFinding:
    entry = re.split(r"\s[(#]", line, maxsplit=1)[0]
    if len(entry) > _LONGEST_PATTERN:
        raise ValueError(f"{place}: the rule is over the limit of {_LONGEST_PATTERN:,} characters")
    words = entry.split()
    if len(words) == 1 and words[0] not in FINDINGS:
        return _KnownFinding(None, words[0])
    if len(words) == 2 and words[0] in FINDINGS:
        return _KnownFinding(words[0], words[1])
    raise ValueError(f"{place}: expected a rule, alone or after one of {', '.join(FINDINGS)}, not {quote(line)}")


def _from_json(path: str, text: str) -> list[_KnownFinding]:
    try:
        report = json.loads(text)
        findings = [*report["findings"], *report.get("known", ())]
        return [
            _KnownFinding(each["kind"], str(name_of(each["kind"], each["rule"], each["detail"]))) for each in findings
        ]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError(f"{path} is not what `sweep --json` prints") from None
