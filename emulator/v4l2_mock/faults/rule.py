"""The rule language: TRIGGER:part:part..."""

import errno
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple, get_args

from v4l2_mock.abi import requests
from v4l2_mock.abi.structs import v4l2_buffer, v4l2_ext_control
from v4l2_mock.driver.core.device import Node
from v4l2_mock.faults import timestamps, variants
from v4l2_mock.faults.conditions import Condition, parse_condition
from v4l2_mock.faults.controls import EXTENDED_FORM_OF, QUERY_CALLS, VALUE_CALLS, ControlName, ControlSetting
from v4l2_mock.faults.fields import Edit, parse_edit
from v4l2_mock.notation import parsing
from v4l2_mock.notation.signals import Signal, parse_signal_and_input
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile.values import lacked_name
from v4l2_mock.video.routes import PadStream

Switch = Literal["hang", "ignore", "drop", "stall", "flag-error", "corrupt", "queue-error", "reorder", "overwrite"]
UntilEvent = Literal["streamoff", "close", "unplug"]
Action = Literal[
    "signal", "unplug", "plug", "disconnect", "fail-queues", "control.NAME", "forget-controls", "lacks", "slow-udev"
]
PlugNaming = Literal["renumber", "same-names"]  # of a plug that does not wait for old handles to close

_PLAIN_CALLS = ("open", "mmap", "read", "write")
_IMMEDIATE_TRIGGERS = ("start", "device")  # which fire when their rule is added
_OTHER_TRIGGERS = (*_PLAIN_CALLS, "poll", "frame", "unplug", *_IMMEDIATE_TRIGGERS)  # than ioctls
_SELECTORS = ("node", "when", "chance", "seed", "if", "until", "once", "button")  # which say where and when it fires
_STREAM_CALLS = "SUBDEV_(ENUM_.*|[GS]_(FMT|FRAME_INTERVAL|CROP|SELECTION))"
_CALL_EFFECTS = ("error", "delay", "hang", "ignore", "set")
_FRAME_EFFECTS = (
    "drop", "stall", "delay", "slow", "flag-error", "bytesused", "corrupt", "queue-error", "reorder", "set",
    "sequence", *timestamps.PARTS,
)  # fmt: skip
_CHANGES: dict[str, Action] = {name: name for name in get_args(Action)}
_SWITCHES: dict[str, Switch] = {name: name for name in get_args(Switch)}
_UNTIL_EVENTS: dict[str, UntilEvent] = {name: name for name in get_args(UntilEvent)}
_NAMINGS: dict[str, PlugNaming] = {name: name for name in get_args(PlugNaming)}
_WITHOUT_VALUE = (*_SWITCHES, "unplug", "disconnect", "fail-queues", "forget-controls", "once")
_REPEATABLE = ("if", "set", "after", *_CHANGES)
_LONGEST_RULE = 2048
PRESS = "press"  # what a `start` rule with a `button` waits for


class RuleError(ValueError):
    """A rule cannot be used. The message names the part at fault."""


class When(NamedTuple):
    first: int = 1
    last: int | None = None
    step: int = 1

    def includes(self, count: int) -> bool:
        return self.first <= count <= (self.last or count) and (count - self.first) % self.step == 0


class DeviceChange(NamedTuple):
    """A change to a device, such as of its signal or its plug, which happens `after` so many nanoseconds."""

    action: Action
    signal: Signal | None = None
    after: int = 0
    naming: PlugNaming | None = None
    variant: variants.Variant | None = None  # what a plug puts in the device's place
    input: str | None = None  # the name or number of the one that a signal goes to
    setting: ControlSetting | None = None
    lacks: frozenset[str] = frozenset()
    udev_delay: int = 0


def signal_change(written: object) -> DeviceChange:
    signal, named_input = parse_signal_and_input(written)
    return DeviceChange("signal", signal, input=named_input)


@dataclass(eq=False)
class Rule:
    text: str
    trigger: str
    parts: list[str]  # as they were written
    node: str | None = None
    control: ControlName | None = None
    stream: PadStream | None = None
    when: When = field(default_factory=When)
    chance: float | ControlName | None = None
    button: ControlName | None = None
    seed: int = 0
    conditions: list[Condition] = field(default_factory=list)
    until: UntilEvent | None = None
    once: bool = False
    error: int = 0
    delay: int = 0
    slow: Fraction = Fraction(1)  # how many periods a frame takes
    bytesused: int | None = None
    sequence_shift: int = 0
    timestamp_fault: timestamps.TimestampFault | None = None
    switches: set[Switch] = field(default_factory=set)
    edits: list[Edit] = field(default_factory=list)
    changes: list[DeviceChange] = field(default_factory=list)

    @property
    def fires_when_added(self) -> bool:
        return self.trigger in _IMMEDIATE_TRIGGERS and not self.button

    @property
    def triggers(self) -> list[str]:
        """Return the triggers that the rule fires on. With `control=`, a plain call includes the extended one."""
        if self.trigger == "start" and self.button:
            return [PRESS]
        extended = EXTENDED_FORM_OF.get(self.trigger) if self.control else None
        return [self.trigger, extended] if extended else [self.trigger]

    def parts_named(self, *names: str) -> list[str]:
        return [part for part in self.parts if part_name(part) in names]

    @cached_property
    def acts_on_picked_control(self) -> bool:
        """Return whether `arg.`, `error`, `ignore` and `set.` mean the picked control, not the whole call."""
        return self.trigger in VALUE_CALLS and bool(self.parts_named("control"))


def parse_rule(text: str) -> Rule:
    text = text.strip()
    if len(text) > _LONGEST_RULE or not text.isprintable():
        raise RuleError(f"bad rule {parsing.quote(text)}: a rule is one line of at most {_LONGEST_RULE} characters")
    first, *parts = _split(text)
    at_fault = first
    try:
        parser = _RuleParser(Rule(text, _trigger(first), parts))
        for at_fault in parts:
            parser.read(at_fault)
        at_fault = ""
        return parser.finish()
    except ValueError as error:
        where = f" at {at_fault!r}" if at_fault else ""
        hint = " (to unplug a device, write start:unplug)" if first.lower() == "unplug" else ""
        raise RuleError(f"bad rule {text!r}{where}: {error}{hint}") from None


def _split(text: str) -> list[str]:
    """Split a rule at its colons, but not inside braces or double quotes."""
    return [part.strip() for part in re.findall(r':((?:\{[^}]*\}|"[^"]*"|[^:])*)', ":" + text)]


def part_name(part: str) -> str:
    written = part.partition("=")[0].strip().lower()
    if written.startswith("control."):
        return "control.NAME"
    return "set" if written.startswith("set.") else written.replace("_", "-")


def _trigger(word: str) -> str:
    if word.lower() in _OTHER_TRIGGERS:
        return word.lower()
    if request := requests.named(word):
        return request.name
    name = word[7:] if word.upper().startswith("VIDIOC_") else word
    raise ValueError(parsing.unknown("trigger", name, (*requests.BY_NAME, *_OTHER_TRIGGERS)))


def _errno(word: str) -> int:
    names = {name: number for name, number in vars(errno).items() if name.startswith("E")}
    if word.isdigit():
        return parsing.integer(word, 1, 511)
    if word.upper() not in names:
        raise ValueError(parsing.unknown("errno", word, names))
    return int(names[word.upper()])


def _naming(word: str) -> PlugNaming | None:
    return _NAMINGS.get(word.lower().replace("_", "-"))


def _when(word: str) -> When:
    if not (found := re.fullmatch(r"(\d+)(?:\.\.(\d+))?(\+(\d*))?", word)):
        raise ValueError("expected a count such as 3, 3+, 2..5 or 1+10")
    first = parsing.integer(found[1], 1)
    last = None if found[3] else first
    if found[2]:
        last = parsing.integer(found[2], first)
    return When(first, last, parsing.integer(found[4] or 1, 1))


def _chance(word: str) -> float | ControlName:
    if word.lower().startswith("control."):
        return ControlName.read(word.partition(".")[2])
    if not re.fullmatch(r"[0-9]*\.?[0-9]+", word) or float(word) > 1:
        raise ValueError("expected a chance from 0 to 1, such as 0.1, or control.NAME")
    return float(word)


def _slowness(word: str) -> Fraction:
    if not re.fullmatch(r"[0-9]{1,4}(\.[0-9]{1,9})?", word) or Fraction(word) <= 1:
        raise ValueError("expected a factor above 1 and below 10000, such as 2 for half the rate")
    return Fraction(word)


def _parts_of(trigger: str) -> tuple[str, ...]:
    if trigger == "device":
        return ("node", *variants.PARTS, "lacks", "slow-udev")
    if trigger == "start":
        return ("node", "button", *_CHANGES, "after")
    if trigger == "unplug":
        return (*(name for name in _SELECTORS if name != "until"), "hang", "delay")
    if trigger == "poll":
        return (*_SELECTORS, "error", *_CHANGES, "after")
    effects = {"frame": _FRAME_EFFECTS, "QBUF": (*_CALL_EFFECTS, "overwrite")}.get(trigger, _CALL_EFFECTS)
    picking = ("control",) if trigger in (*VALUE_CALLS, *QUERY_CALLS) else ()
    if trigger == "frame" or re.fullmatch(_STREAM_CALLS, trigger):
        picking = ("stream",)
    return (*_SELECTORS, *picking, *effects, *_CHANGES, "after")


class _RuleParser:
    """Reads a rule's parts, one at a time, into a Rule."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.request = requests.BY_NAME.get(rule.trigger)
        whole = self.request.argument if self.request else None
        self.structure = v4l2_ext_control if rule.acts_on_picked_control else whole
        self.allowed = _parts_of(rule.trigger)
        self.seen: set[str] = set()
        self.after: int | None = None  # for a change that is still to come

    def read(self, part: str) -> None:
        written, has_value, value = (piece.strip() for piece in part.partition("="))
        name = part_name(part)
        if not part:
            raise ValueError("a part is empty")
        if name not in self.allowed:
            if any(name in _parts_of(other) for other in ("QBUF", "G_CTRL", "frame", "device")):
                raise ValueError(f"{name} does not apply to {self.rule.trigger}, which takes {', '.join(self.allowed)}")
            raise ValueError(parsing.unknown("part", written, self.allowed))
        if name == "plug":
            if has_value and not _naming(value):
                raise ValueError("plug takes no value but `renumber` or `same-names`")
        elif name in _WITHOUT_VALUE:
            if has_value:
                raise ValueError(f"{name} takes no value")
        elif not has_value or (not value and name != "set"):  # a text can be set to nothing
            raise ValueError(f"{name} needs a value")
        if name in self.seen and name not in _REPEATABLE:
            raise ValueError(f"{name} is given twice")
        self.seen.add(name)
        if name in (*_CHANGES, "after"):
            self._read_change(name, written, value)
        elif name in variants.PARTS:
            self._read_variant(name, value)
        elif name in timestamps.PARTS:
            self.rule.timestamp_fault = self.rule.timestamp_fault or timestamps.TimestampFault()
            self.rule.timestamp_fault.read_part(name, value)
        elif name == "set":
            self._read_edit(written[4:], value)
        else:
            self._read_simple(name, value)

    def _read_simple(self, name: str, value: str) -> None:
        rule = self.rule
        match name:
            case "node":
                rule.node = value
            case "control":
                rule.control = ControlName.read(value)
            case "button":
                rule.button = ControlName.read(value)
            case "stream":
                rule.stream = PadStream.parse(value)
            case "when":
                rule.when = _when(value)
            case "chance":
                rule.chance = _chance(value)
            case "seed":
                rule.seed = parsing.integer(value)
            case "if":
                rule.conditions.append(parse_condition(value, self.structure, rule.trigger))
            case "until":
                if value.lower() not in _UNTIL_EVENTS:
                    raise ValueError(parsing.unknown("end", value, _UNTIL_EVENTS))
                rule.until = _UNTIL_EVENTS[value.lower()]
            case "once":
                rule.once = True
            case "error":
                rule.error = _errno(value)
            case "delay":
                rule.delay = parsing.nanoseconds(value)
            case "slow":
                rule.slow = _slowness(value)
            case "bytesused":
                rule.bytesused = parsing.integer(value)
            case "sequence":
                rule.sequence_shift = parsing.integer(value, -(2**32), 2**32)
            case "ignore" if rule.trigger in ("open", "mmap"):
                raise ValueError(f"{rule.trigger} cannot succeed without an effect")
            case _:
                rule.switches.add(_SWITCHES[name])

    def _read_change(self, name: str, written: str, value: str) -> None:
        """Read a change or an `after`, which belongs to the change before it, or else to the next."""
        changes = self.rule.changes
        if name != "after":
            change = signal_change(value) if name == "signal" else DeviceChange(_CHANGES[name])
            if name == "plug":
                change = change._replace(naming=_naming(value))
            elif name == "control.NAME":
                change = change._replace(setting=ControlSetting.read(written.partition(".")[2], value))
            elif name == "lacks":
                change = change._replace(lacks=frozenset(map(lacked_name, value.split("+"))))
            elif name == "slow-udev":
                change = change._replace(udev_delay=parsing.nanoseconds(value))
            changes.append(change._replace(after=self.after or 0))
            self.after = None
        elif changes and not changes[-1].after:
            changes[-1] = changes[-1]._replace(after=parsing.nanoseconds(value))
        else:
            self.after = parsing.nanoseconds(value)

    def _read_variant(self, name: str, value: str) -> None:
        so_far = next((change.variant for change in self.rule.changes), None) or variants.Variant()
        others = (change for change in self.rule.changes if not change.variant)
        self.rule.changes = [DeviceChange("plug", variant=so_far.with_part(name, value)), *others]

    def _read_edit(self, path: str, value: str) -> None:
        if self.request and self.structure and not self.request.number & requests.IOC_READ:
            raise ValueError(f"{self.rule.trigger} gives no answer that could be wrong")
        structure = v4l2_buffer if self.rule.trigger == "frame" else self.structure
        self.rule.edits.append(parse_edit(path, value, structure, self.rule.trigger))

    def finish(self) -> Rule:
        if self.after is not None:
            raise ValueError(
                "`after` needs a signal, control, unplug or plug to delay; to slow a call or frame, use `delay`"
            )
        actions = [name for name in self.allowed if name not in (*_SELECTORS, "control", "stream", "after")]
        if self.seen.isdisjoint(actions):
            raise ValueError(f"the rule does nothing; add one of {', '.join(actions)}")
        for one, other in (("error", "ignore"), ("error", "set"), ("error", "overwrite")):
            if {one, other} <= self.seen:
                raise ValueError(f"{one} and {other} contradict each other")
        if self.rule.timestamp_fault:
            self.rule.timestamp_fault.seed = self.rule.seed
        return self.rule


# Checks against a device


def control_mistakes_in_profile(rule: Rule, profile: Profile) -> Iterator[str]:
    """Yield the mistakes in the controls that a rule names. A misspelt name must not make a rule that never fires."""
    if rule.control and (cause := rule.control.why_unknown(profile)):
        yield cause
    if rule.button and (cause := rule.button.why_no_button(profile)):
        yield cause
    if isinstance(rule.chance, ControlName) and (cause := rule.chance.why_incomparable(profile, "")):
        yield cause
    for change in rule.changes:
        if change.setting and (cause := change.setting.why_impossible(profile)):
            yield cause
    for condition in rule.conditions:
        name = condition.subject
        if isinstance(name, ControlName) and (cause := name.why_incomparable(profile, condition.value_name)):
            yield cause


def control_mistakes_on_node(rule: Rule, node: Node) -> Iterator[str]:
    yield from control_mistakes_in_profile(rule, node.device.profile)
    if rule.control and (cause := rule.control.why_unreachable(node)):
        yield cause
