"""One thing to try on a command, and what may fairly be expected of the command then."""

from typing import NamedTuple

from v4l2_mock.faults.rule import Rule, parse_rule


class Fault(NamedTuple):
    rule: str
    call: tuple[str, str]  # the node and the call that set it off, or that first meets it
    family: str = ""  # what happens, in words; findings of one family are taken to share a cause
    may_wait: bool = False  # a program that never exits by itself is right to sit and wait for the device
    may_decline: bool = False  # and so it is once it has stopped its stream, since it cannot take this mode
    must_cope: bool = False  # under `--strict`, a program may not give up
    is_hidden: bool = False  # no program could notice it, so none is asked for a right result


def given_fault(text: str) -> Fault:
    """For a rule of the user's, of which nothing is known but its text."""
    rule = parse_rule(text)
    call = ("", rule.trigger)
    return Fault(rule.text, call, rule.text, may_wait=bool(rule.changes or rule.error), is_hidden=deceives(rule))


def deceives(rule: Rule) -> bool:
    """Whether the device lies, or spoils a frame and gives no sign of that."""
    spoils_silently = "corrupt" in rule.switches and "flag-error" not in rule.switches and rule.bytesused is None
    shows_another_picture = any(change.signal and change.signal.frames in ("noise", "blank") for change in rule.changes)
    return bool(rule.edits or "ignore" in rule.switches or spoils_silently or shows_another_picture)
