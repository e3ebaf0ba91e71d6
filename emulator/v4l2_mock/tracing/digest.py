"""A whole history in a few lines, for the report of a failed test.

Calls are given a line each in the order of their importance, until the lines run out. Each stretch of calls that is
left over is folded into a line that counts them.
"""

import errno
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

from v4l2_mock.tracing.entry import EVENTS, FRAME_CALLS, EntryTuple, entry_from_tuple, errno_name
from v4l2_mock.tracing.formatting.lines import format_line
from v4l2_mock.tracing.history import CallHistory, NumberedEntry

MOST_LINES = 60
_LAST_CALLS = 5
_MOST_RECURRENCES = 10  # lines for incidents that have come before, and as many for questions that have
_LONGEST_CYCLE = 16  # a call that comes again within so many continues a run of repeats
_MOST_NAMES = 5  # in a fold
_NO_SUCH_THING = (-errno.EINVAL, -errno.ENOTTY, -errno.ENODATA)  # as answers to a probe, or the end of a list
_LOOP_CALLS = ("QBUF", *FRAME_CALLS)
_SET_UP_CALLS = ("open", "close", "REQBUFS", "CREATE_BUFS", "STREAM", "S_", "SUBDEV_S_", "MEDIA_IOC_SETUP")  # prefixes


def digest(history: CallHistory) -> list[str]:
    numbered = history.numbered_entries()
    shown: set[int] = set()
    lines = 1  # at first, one fold of everything
    for place in _by_importance([entry for _, _, entry in numbered]):
        # A line takes the place of a fold, shortens one, or splits one in two.
        folds_beside = sum(0 <= each < len(numbered) and each not in shown for each in (place - 1, place + 1))
        if place not in shown and lines + folds_beside <= MOST_LINES:
            shown.add(place)
            lines += folds_beside
    return list(_lines(numbered, sorted(shown)))


def _by_importance(entries: Sequence[EntryTuple]) -> list[int]:
    """Return the places of the entries that deserve a line, the most deserving first."""
    essential: list[int] = []  # the first of each kind of incident or set-up call
    set_up: list[int] = []  # the starts of later runs
    incidents: list[int] = []  # rules, events and failures that have come before
    probes: list[int] = []  # the first of each routine refusal
    novel: list[int] = []  # the first of each other kind
    questions: list[int] = []  # other calls that come again, long after the last of their kind
    run_ends: dict[tuple[Hashable, int], int] = {}  # of set-up calls, of which the last is the one that holds
    latest: dict[Hashable, tuple[int, int]] = {}  # by the kind: its last place, and where that run began
    for place, (_, _, _, _, identity, call, result, rules, _, _, _, _, queue, _) in enumerate(entries):
        kind = identity, call, queue, min(result, 0), *rules
        before, start = latest.get(kind, (-1, place))
        is_repeat = before >= 0 and place - before <= _LONGEST_CYCLE
        latest[kind] = place, start if is_repeat else place
        is_marked, sets_up = bool(rules) or call in EVENTS, call.startswith(_SET_UP_CALLS)
        has_failed = result < 0 and (result not in _NO_SUCH_THING or call in _LOOP_CALLS)
        if before < 0:
            (essential if is_marked or sets_up or has_failed else probes if result < 0 else novel).append(place)
        elif is_marked and place - before > 1:
            incidents.append(place)
        elif is_repeat:
            if sets_up:
                run_ends[kind, start] = place
        elif sets_up:
            set_up.append(place)
        elif has_failed:
            incidents.append(place)
        elif call not in _LOOP_CALLS:
            questions.append(place)
    return [
        *range(len(entries))[-_LAST_CALLS:],
        *_from_both_ends(essential),
        *_from_both_ends(incidents)[:_MOST_RECURRENCES],
        *_from_both_ends(sorted([*set_up, *run_ends.values()])),
        *_from_both_ends(probes),
        *_from_both_ends(novel),
        *_from_both_ends(questions)[:_MOST_RECURRENCES],
    ]


def _from_both_ends(places: Sequence[int]) -> list[int]:
    return [place for pair in zip(places, reversed(places), strict=True) for place in pair][: len(places)]


def _lines(numbered: Sequence[NumberedEntry], shown: Sequence[int]) -> Iterator[str]:
    """Yield the lines of the entries at the places `shown`, which end with the last, and the folds between them."""
    for before, place in pairwise([-1, *shown]):
        between = [entry for _, _, entry in numbered[before + 1 : place]]
        count = numbered[place][0] - (numbered[before][0] + 1 if before >= 0 else numbered[0][0])
        if count == len(between) == 1:
            yield _line(between[0])
        elif count:
            yield _fold(between, count)
        yield _line(numbered[place][2])


def _line(entry: EntryTuple) -> str:
    return format_line(entry_from_tuple(entry).as_json())


def _fold(entries: Sequence[EntryTuple], count: int) -> str:
    """Return the line for `count` calls, of which the history still has the `entries`."""
    kinds = Counter((call, min(result, 0)) for _, _, _, _, _, call, result, *_ in entries).most_common()
    parts = [
        f"{times} {call}" + (f" ({errno_name(-result)})" if result else "")
        for (call, result), times in kinds[:_MOST_NAMES]
    ]
    rest = {"others": sum(times for _, times in kinds[_MOST_NAMES:]), "no longer on record": count - len(entries)}
    parts += (f"{times} {what}" for what, times in rest.items() if times)
    return f"... {count} more calls: {', '.join(parts)}"
