"""One thing to try on a command, and what may fairly be expected of the command then."""

from typing import NamedTuple

from v4l2_mock.faults.rule import DeviceChange, Rule, parse_rule

NodeCall = tuple[str, str]  # the names of a node and of a call on it


class Fault(NamedTuple):
    rule: str
    call: NodeCall  # that sets it off, or that first meets it
    family: str = ""  # what happens, in words; findings of one family are taken to share a cause
    frame: int = 0  # of a stream, at which it strikes
    may_wait: bool = False  # a program that never exits by itself is right to sit and wait for the device
    may_decline: bool = False  # and so it is once it has stopped its stream, since it cannot take this mode
    must_cope: bool = False  # a good program goes on
    is_hidden: bool = False  # no program could notice it, so none is asked for a right result
    changes_pace: bool = False  # a program that keeps its own rate will add or skip frames
    pause: float = 0.0  # seconds with no frame, after which they go on by themselves
    is_stall: bool = False  # no frame comes until the stream is restarted
    ends_early: bool = False  # most programs give up before they write anything
    follows: str = ""  # the rule whose run tells whether this one can show anything new


def user_fault(text: str) -> Fault:
    """Return the fault for a rule of the user's, of which nothing is known but its text."""
    rule = parse_rule(text)
    return Fault(
        rule.text,
        ("", rule.trigger),
        rule.text,
        may_wait=bool(rule.changes or rule.error),
        is_hidden=_deceives(rule),
        changes_pace=bool(rule.delay or rule.slow > 1 or rule.changes or rule.timestamp_fault),
    )


def _deceives(rule: Rule) -> bool:
    """Whether the device lies, or spoils a frame and gives no sign of that."""
    spoils_silently = "corrupt" in rule.switches and "flag-error" not in rule.switches and rule.bytesused is None
    shows_another_picture = any(map(_changes_the_picture, rule.changes))
    return bool(rule.edits or "ignore" in rule.switches or spoils_silently or shows_another_picture)


def _changes_the_picture(change: DeviceChange) -> bool:
    frames = change.signal.frames if change.signal else None
    return change.action == "forget-controls" or frames in ("noise", "blank", "bars", "last")
