"""The comparisons after `if=`, and the facts about a node that they can ask for."""

import ctypes
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

from v4l2_mock.abi.layout import is_text
from v4l2_mock.driver.core.description import Description
from v4l2_mock.driver.core.device import Node
from v4l2_mock.faults.controls import ControlName
from v4l2_mock.faults.fields import ArgumentField, field_number, find_field
from v4l2_mock.notation import parsing
from v4l2_mock.notation.signals import LOCKS
from v4l2_mock.notation.vocabularies import is_number
from v4l2_mock.video.pixel_formats import fourcc_code
from v4l2_mock.video.standards import STANDARDS

NodeFact = Literal[
    "width", "height", "fourcc", "fps", "pixelclock", "interlaced", "bandwidth",
    "standard", "signal", "input", "buffers", "streaming", "streams", "handles",
]  # fmt: skip
NodeFacts = dict[NodeFact, int | Fraction | None]  # a signal's state is its place in LOCKS
Subject = NodeFact | ArgumentField | ControlName
Comparison = Callable[[int | Fraction, int | Fraction], bool]

_FACTS: dict[str, NodeFact] = {name: name for name in get_args(NodeFact)}
_FACT_ALIASES: dict[str, NodeFact] = {"format": "fourcc", "pixelformat": "fourcc", "output": "input"}
_EQUALITIES: dict[str, Comparison] = {"==": operator.eq, "=": operator.eq, "!=": operator.ne}
_ORDERINGS: dict[str, Comparison] = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


class Condition(NamedTuple):
    subject: Subject
    compare: Comparison
    value: int | Fraction = 0
    value_name: str = ""  # for a control, in place of `value`: only a device knows the number

    def holds_for(self, present: int | Fraction | None) -> bool:
        return present is not None and self.compare(present, self.value)


def parse_condition(text: str, structure: type[ctypes.Structure] | None, trigger: str) -> Condition:
    if not (found := re.fullmatch(r"([\w.@\[\]]+)\s*(>=|<=|==|!=|>|<|=)\s*(.+)", text)):
        raise ValueError("expected a comparison, such as pixelclock>130000000")
    name, sign, written = found.groups()
    compare = (_EQUALITIES | _ORDERINGS)[sign]
    if name.startswith("arg."):
        path = name.removeprefix("arg.")
        field = find_field(structure, path)
        if is_text(field.kind):
            raise ValueError("only numbers can be compared")
        return Condition(field, compare, field_number(path, written, structure, trigger))
    if name.lower().startswith("control."):
        control = ControlName.read(name.partition(".")[2])
        if is_number(written):
            return Condition(control, compare, parsing.integer(written, -(2**63), 2**63))
        return Condition(control, compare, value_name=written)
    if not (fact := (_FACTS | _FACT_ALIASES).get(name.lower())):
        raise ValueError(parsing.unknown("fact", name.lower(), (*_FACTS, "arg.FIELD", "control.NAME")))
    if fact in ("fourcc", "signal", "standard") and sign in _ORDERINGS:
        raise ValueError(f"{fact} can only be compared with == or !=")
    if fact == "standard":  # each side is a set, and NTSC is to match NTSC-M
        standards = parsing.flags(written, STANDARDS, "standard")
        return Condition(fact, lambda present, _: bool(int(present) & standards) == (sign != "!="), standards)
    return Condition(fact, compare, _parse_fact_value(fact, written))


def _parse_fact_value(name: NodeFact, written: str) -> int | Fraction:
    if name == "fourcc":
        return fourcc_code(written)
    if name == "signal":
        if written.lower() not in LOCKS:
            raise ValueError(parsing.unknown("state of a signal", written, LOCKS))
        return LOCKS.index(written.lower())
    if name == "fps":
        return Fraction(0) if written == "0" else 1 / parsing.fps(written).seconds
    if name == "pixelclock":
        return parsing.hertz(written)
    if written.lower() in parsing.TRUTHS:
        return parsing.TRUTHS[written.lower()]
    return parsing.integer(written, high=2**63)


def read_node_facts(node: Node, state: Description, streams: int) -> NodeFacts:
    """Read a node's facts. One that it does not have is absent or None, and no comparison with that holds."""
    facts: NodeFacts = {"handles": len(node.handles), "streams": streams}
    port, interval = state.port, state.interval
    if not (state.signal or state.format or state.buffers):
        return facts
    facts |= {"streaming": node.streaming, "input": state.connector_index}
    if state.signal and state.signal.lock:
        facts["signal"] = LOCKS.index(state.signal.lock)
    if port and port.timings:
        facts |= {"pixelclock": port.timings.pixelclock, "interlaced": bool(port.timings.interlaced)}
    if port and port.standard:
        facts["standard"] = port.standard
    if state.buffers:
        facts["buffers"] = state.buffers.allocated
        interval = interval or (port.interval if port else None)
    if interval:
        facts["fps"] = 1 / interval.seconds
    if video := state.format:
        facts |= {"width": video.size.width, "height": video.size.height, "fourcc": video.fourcc}
        if interval and video.planes:
            facts["bandwidth"] = sum(plane.sizeimage for plane in video.planes) / interval.seconds
    return facts
