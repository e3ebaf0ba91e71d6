"""Which faults to try next, and which to spare since their runs could show nothing new."""

from collections.abc import Hashable, Mapping, Sequence

from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.outcome import Result

_PAUSE_MARGIN = 0.3  # seconds beyond a program's patience


def next_round(faults: Sequence[Fault], results: Mapping[str, Result]) -> list[Fault]:
    """Return the faults that are still worth a run, given the results so far. It is empty when the sweep is done."""
    rules = {fault.rule for fault in faults}
    reactions: set[Hashable] = set()
    worth_a_run = [
        fault
        for fault in faults
        if fault.follows not in rules
        or (fault.follows in results and _is_new(fault, results[fault.follows], reactions))
    ]
    return [fault for fault in worth_a_run if fault.rule not in results]


def _is_new(fault: Fault, earlier: Result, reactions: set[Hashable]) -> bool:
    if fault.pause:  # of several lengths, the one that just outlasts the time after which a stall made it give up
        return earlier.ending == "gave up" and fault.pause / 2 < earlier.patience + _PAUSE_MARGIN <= fault.pause
    if fault.follows != f"{fault.rule}+":  # a harder form of the earlier fault
        return earlier.ending == "recovered"
    # A call fails once, after a run in which it went on failing. If the program did not try it again then, the two runs
    # are the same. And of the errnos to which it reacted alike, one stands for all.
    reaction = fault.call, fault.rule.rpartition(":")[2], earlier.reaction
    is_new = earlier.times_fired > 1 and reaction not in reactions
    reactions.add(reaction)
    return is_new
