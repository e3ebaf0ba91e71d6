"""The rows of the table of calls: which lines get one, and their columns."""

from collections import deque
from collections.abc import Iterable, Iterator

from v4l2_mock.pages.line import Line
from v4l2_mock.pages.trace_reader import TraceError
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
    names = ("line", "time", "node", "caller", "kind", "lost", "text", "rules")
    columns: dict[str, list[object]] = {name: [] for name in names}
    for line in lines:
        record = line.record
        row = (line.number, record["time"], record["node"], line.caller, line.kind, line.lost, _text(line))
        for column, value in zip(columns.values(), (*row, record["rules"]), strict=True):
            column.append(value)
    return columns


def _text(line: Line) -> str:
    try:
        return described(line.record)
    except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        # The fields of each ioctl have types of their own, which only describing them tries.
        raise TraceError(line.number, 'a field of "args" or "answer" has the wrong type') from error
