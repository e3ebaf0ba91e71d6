"""The warning about changes to the world that do not happen in turn, as they are written.

People read `unplug:after=1s:plug` as a story, with a pause in the middle. But `after` delays the change before it, and
every delay counts from the trigger.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import get_args

from v4l2_mock.faults.rule import Action, Change, Rule, part_name
from v4l2_mock.notation import parsing

_ACTIONS = get_args(Action)


def misread_order(rule: Rule) -> Iterator[str]:
    if _happen_in_turn(rule.changes):
        return
    written = rule.parts_named(*_ACTIONS)
    timeline = sorted(zip(written, rule.changes, strict=True), key=lambda entry: entry[1].after)
    steps = ", then ".join(
        f"{part} after {_duration(change.after)}" if change.after else f"{part} at once" for part, change in timeline
    )
    plugging = [change.action for _, change in timeline if change.action != "signal"]
    outcome = ", which leaves the device unplugged" if plugging[-2:] == ["plug", "unplug"] else ""
    story = _as_a_story(rule)
    advice = f"; did you mean {_spell(rule, written, story)!r}?" if _happen_in_turn(story) else ""
    yield f"the order is {steps}{outcome} (`after` delays the change before it, counted from the trigger){advice}"


def _happen_in_turn(changes: Sequence[Change]) -> bool:
    return all(one.after <= other.after and not _is_undone(one, other) for one, other in itertools.pairwise(changes))


def _is_undone(one: Change, other: Change) -> bool:
    """Whether a delayed change lasts no time at all."""
    if not 0 < one.after == other.after:
        return False
    if one.signal and other.signal:
        signals = (one.signal, other.signal)
        are_of_two_kinds = any(each.timings for each in signals) and any(each.standard for each in signals)
        go_to_two_inputs = are_of_two_kinds or one.input != other.input
        return all(each.lock for each in signals) and not go_to_two_inputs
    return {one.action, other.action} == {"unplug", "plug"}


def _as_a_story(rule: Rule) -> list[Change]:
    """The changes, with delays that add up. Each is a pause where it stands, unless the last shows that they trail."""
    parts = rule.parts_named(*_ACTIONS, "after")
    if part_name(parts[-1]) == "after":
        times = list(itertools.accumulate(change.after for change in rule.changes))
    else:
        times, now = [], 0
        for part in parts:
            if part_name(part) == "after":
                now += parsing.nanoseconds(part.partition("=")[2])
            else:
                times.append(now)
    return [change._replace(after=time) for change, time in zip(rule.changes, times, strict=True)]


def _spell(rule: Rule, written: Sequence[str], changes: Sequence[Change]) -> str:
    parts = [rule.trigger, *(part for part in rule.parts if part_name(part) not in (*_ACTIONS, "after"))]
    for part, change in zip(written, changes, strict=True):
        parts += [part, f"after={_duration(change.after)}"] if change.after else [part]
    return ":".join(parts)


def _duration(nanoseconds: int) -> str:
    units = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
    return next(f"{nanoseconds // size}{unit}" for unit, size in units.items() if nanoseconds % size == 0)
