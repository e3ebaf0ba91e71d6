"""The rows of the table of calls: which lines get one, and their columns."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

from v4l2_mock.pages.line import Line
from v4l2_mock.tracing.text import described

_AFTERMATH = 30  # lines that are kept after a notable one


def excerpt(lines: Iterable[Line], most: int) -> Iterator[Line]:
    """All of them if they fit. Otherwise the start, the first notable lines with their aftermath, and the end."""
    waiting: deque[Line] = deque()
    kept, wanted_until = 0, 0
    for line in lines:
        waiting.append(line)
        while kept + len(waiting) > most:
            oldest = waiting.popleft()
            if oldest.is_notable:
                wanted_until = oldest.number + _AFTERMATH
            is_wanted = oldest.number <= wanted_until and kept < most * 2 // 3
            if is_wanted or kept < most // 3:
                kept += 1
                yield oldest
    yield from waiting


def columns_of(lines: Iterable[Line]) -> dict[str, list[object]]:
    """By column, since like values side by side compress best."""
    columns: defaultdict[str, list[object]] = defaultdict(list)
    for line in lines:
        for name, value in _row(line).items():
            columns[name].append(value)
    return columns


def _row(line: Line) -> dict[str, object]:
    record = line.record
    return {
        "line": line.number,
        "time": record["time"],
        "node": record["node"],
        "caller": line.caller,
        "kind": line.kind,
        "errno": record["errno"],
        "lost": line.lost,
        "text": described(record),
        "rules": record["rules"],
    }
