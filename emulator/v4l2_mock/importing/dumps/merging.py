"""Putting together what two parts of a paste say of one node. Where they disagree, the later one holds."""

from dataclasses import fields
from typing import Literal

from v4l2_mock.importing.dumps.reader import Reader
from v4l2_mock.importing.facts import NodeFacts, PortFacts, StateFacts, overlaid
from v4l2_mock.notation.signals import NoLock, short_name
from v4l2_mock.video.timings import Timings

Role = Literal["timings", "signal"]  # the members of StateFacts for what is set and what is detected


def merge(reader: Reader, node: NodeFacts, later: NodeFacts) -> None:
    """`node` takes the place of both."""
    has_devnode = node.has_devnode or later.has_devnode
    _overlay(node, later, but=("identity", "ports", "controls", "lacks", "oddities"))
    node.has_devnode = has_devnode
    node.identity = overlaid(node.identity, later.identity)
    node.controls |= later.controls
    node.lacks |= later.lacks
    node.oddities += later.oddities
    for index, port in later.ports.items():
        _overlay(node.port(index), port, but=("state",))
        _merge_states(reader, node, node.port(index).state, port.state)
    reader.replace(later, node)


def _overlay(older: NodeFacts | PortFacts | StateFacts, later: object, *, but: tuple[str, ...]) -> None:
    nothing_known = type(older)()
    for name in (each.name for each in fields(older) if each.name not in but):
        if getattr(later, name) != getattr(nothing_known, name):
            setattr(older, name, getattr(later, name))


def _merge_states(reader: Reader, node: NodeFacts, state: StateFacts, later: StateFacts) -> None:
    _overlay(state, later, but=("current", "is_unset", "accepted", "timings", "signal", "rough_timings"))
    state.accepted += later.accepted
    if later.current:
        state.show(later.current)
    state.is_unset |= later.is_unset and not state.current
    role: Role
    for role in ("timings", "signal"):
        if shown := getattr(later, role):
            show_timings(reader, node, state, role, shown, is_rough=shown in later.rough_timings)
    state.signal_is_guessed |= later.signal_is_guessed


def show_timings(
    reader: Reader, node: NodeFacts, state: StateFacts, role: Role, shown: Timings | NoLock, *, is_rough: bool = False
) -> None:
    """Rough timings, whose blanking is a guess, do not replace fuller ones of the same mode."""
    before = getattr(state, role)
    if before and _mode(before) != _mode(shown):
        what = "detected" if role == "signal" else "set"
        reader.facts.note(f"it {what} {_name(before)} before {_name(shown)}; the profile starts with the last", node)
    elif before and is_rough:
        return
    setattr(state, role, shown)
    if role == "signal":
        state.signal_is_guessed = False
    if isinstance(shown, Timings):
        state.rough_timings = state.rough_timings | {shown} if is_rough else state.rough_timings - {shown}


def _mode(shown: Timings | NoLock) -> object:
    return shown if isinstance(shown, str) else (shown.width, shown.height, shown.interlaced, round(shown.rate))


def _name(shown: Timings | NoLock) -> str:
    return shown if isinstance(shown, str) else short_name(shown)
