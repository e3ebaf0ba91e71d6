"""Warnings about a rule that is valid, but does not do what it reads as."""

import itertools
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal, get_args

from v4l2_mock.abi import requests
from v4l2_mock.faults import timestamps
from v4l2_mock.faults.conditions import Condition, NodeFact, Subject
from v4l2_mock.faults.controls import ControlName
from v4l2_mock.faults.fields import ArgumentField
from v4l2_mock.faults.rule import Action, DeviceChange, Rule, part_name
from v4l2_mock.notation import parsing
from v4l2_mock.notation.parsing import DOUBTFUL_SECONDS
from v4l2_mock.profile.model import NodeType, Profile
from v4l2_mock.video.pixel_formats import pixel_format, unknown_format

_NodeType = Literal[NodeType, "media"]

_MEM2MEM: set[_NodeType] = {"scaler", "encoder", "decoder"}
_VIDEO: set[_NodeType] = {"capture", "output", *_MEM2MEM}
_WITH_FORMAT: set[_NodeType] = {*_VIDEO, "loopback"}
_METADATA: set[_NodeType] = {"metadata", "metadata_output"}
_TYPES_BY_NAME: dict[str, set[_NodeType]] = {
    "video": {*_WITH_FORMAT, *_METADATA, "placeholder"},
    "v4l-subdev": {"subdev"},
    "media": {"media"},
}
_FACTS_OF_ANY_NODE: tuple[NodeFact, ...] = ("handles", "streams")
_FACTS_OF_VIDEO_NODES: tuple[NodeFact, ...] = ("fourcc", "input", "buffers", "bandwidth")
_FACTS_OF_CONNECTORS: tuple[NodeFact, ...] = ("signal", "input", "standard", "pixelclock", "interlaced")
_FACTS_OF_RATES: tuple[NodeFact, ...] = ("fps", "bandwidth")
_FACTS_OF_TIMINGS: tuple[NodeFact, ...] = ("pixelclock", "interlaced")
_BUFFER_EFFECTS = ("flag-error", "bytesused", "corrupt", "set", "sequence", *timestamps.PARTS)
_SLOWEST_CLOCK = 10_000  # a smaller figure is of megahertz
_ACTIONS = get_args(Action)


def rule_warnings(rule: Rule, profiles: Sequence[Profile] = ()) -> list[str]:
    """Return a line for each warning. `profiles` are all the devices that the rule can meet, if known."""
    if rule.trigger == "device":  # one that would change nothing is refused
        return []
    types = _node_types(rule, profiles)
    causes = (
        *_about_order(rule),
        *_about_nodes(rule, types),
        *_about_when(rule),
        *_about_conditions(rule, types, profiles),
        *_about_effects(rule),
    )
    return [f"in the rule {rule.text!r}, {cause}" for cause in causes]


# Which nodes


def _node_types(rule: Rule, profiles: Sequence[Profile]) -> set[_NodeType]:
    """Return the types of all nodes that the rule may cover."""
    nodes = [(key, node) for profile in profiles for key, node in profile.nodes.items()]
    present: set[_NodeType] = {"media", *(node.type for _, node in nodes)} if nodes else set(get_args(_NodeType))
    if not rule.node:
        return present
    by_key: set[_NodeType] = {node.type for key, node in nodes if key == rule.node}
    in_dev = re.fullmatch(r"(?:/dev/)?(.+?)\d+", rule.node)
    by_name = _TYPES_BY_NAME.get(in_dev[1], set()) if in_dev else set()
    named = (by_key | by_name) & present
    if rule.trigger == "frame" and "subdev" in named:  # it covers the frames that pass through
        return present & {"capture", "output", "metadata"}
    return named or present


def _about_nodes(rule: Rule, types: set[_NodeType]) -> Iterator[str]:
    if rule.trigger == "frame" and not types & (_VIDEO | _METADATA):
        advice = "; on a loopback node, use `write`, `read`, QBUF or DQBUF" if "loopback" in types else ""
        kinds = "capture, output, metadata and memory-to-memory"
        yield f"nothing ever happens, since only {kinds} nodes have frames{advice}"
    elif not types & {"capture", "metadata", *_MEM2MEM}:
        for switch in sorted(rule.switches & {"corrupt", "reorder", "overwrite"}):
            yield f"`{switch}` has no effect on the frames of an output"
    is_for_subdevs = rule.trigger.startswith("SUBDEV_")
    meets_only_the_other_kind = "subdev" not in types if is_for_subdevs else types - {"media"} == {"subdev"}
    if meets_only_the_other_kind and (twin := requests.twin_of(rule.trigger)):
        yield f"{rule.trigger} is an ioctl of another kind of node; did you mean {twin!r}?"
    for kind, other in itertools.permutations(("encoder", "decoder")):
        if rule.trigger.endswith(f"{kind.upper()}_CMD") and kind not in types:
            advice = f"; did you mean {rule.trigger.replace(kind.upper(), other.upper())!r}?" if other in types else ""
            yield f"{rule.trigger} is an ioctl of {kind}s, and the rule meets none{advice}"


# When it fires


def _about_when(rule: Rule) -> Iterator[str]:
    if rule.chance == 0:
        yield "nothing ever happens, since its `chance` is 0"
    if rule.chance is None and rule.parts_named("seed") and not rule.parts_named("jitter"):
        yield "`seed` has no effect without `chance` or `jitter`"
    if rule.once and rule.until:
        yield "`once` has no effect, since with `until` the rule fires every time until then, and never afterwards"
    first, last, step = rule.when
    picks_later_calls = rule.trigger != "frame" and last != first and (last or step > 1)
    if rule.until and picks_later_calls and rule.chance is None:
        yield f"`when` means just when={first}, since with `until` the rule then fires every time"


def _about_conditions(rule: Rule, types: set[_NodeType], profiles: Sequence[Profile]) -> Iterator[str]:
    written = list(zip(rule.parts_named("if"), rule.conditions, strict=True))
    for part, condition in written:
        if reason := _why_unknown(condition.subject, rule, types, profiles):
            yield f"{part!r} never holds, since {reason}"
        elif condition.subject == "fourcc" and _is_misspelt_format(int(condition.value), profiles):
            yield f"at {part!r}, {unknown_format(int(condition.value))}"
        elif part[-1].isdigit() and (wrong_unit := _likely_wrong_unit(condition)):
            yield f"{part!r} compares with {wrong_unit}"
    with_numbers = {
        part: condition for part, condition in written if not condition.value_name and condition.subject != "standard"
    }
    for subject in dict.fromkeys(condition.subject for condition in with_numbers.values()):
        related = {part: condition for part, condition in with_numbers.items() if condition.subject == subject}
        if not _can_all_hold(list(related.values())):
            yield f"{' and '.join(map(repr, related))} never hold together; for either of them, write a rule for each"


def _why_unknown(subject: Subject, rule: Rule, types: set[_NodeType], profiles: Sequence[Profile]) -> str | None:
    """Say why the subject of a comparison has no value where the rule is tested."""
    if isinstance(subject, ArgumentField):
        sends_argument = requests.BY_NAME[rule.trigger].number & requests.IOC_WRITE
        return None if sends_argument else f"the caller of {rule.trigger} sends no argument"
    if isinstance(subject, ControlName) or subject in _FACTS_OF_ANY_NODE:
        return None
    if subject in ("buffers", "streaming") and types & _METADATA and not rule.trigger.startswith(("MEDIA_", "SUBDEV_")):
        return None
    if rule.trigger.startswith("MEDIA_IOC_") or not types & {*_WITH_FORMAT, "subdev"}:
        return f"media and metadata nodes have no {subject}"
    if subject in _FACTS_OF_VIDEO_NODES and (rule.trigger.startswith("SUBDEV_") or not types & _WITH_FORMAT):
        return f"a sub-device has no {subject}"
    if types - {"media"} <= _MEM2MEM:
        if subject in _FACTS_OF_CONNECTORS:
            return f"a memory-to-memory node has no {subject}"
        if subject in _FACTS_OF_RATES and "encoder" not in types:
            return "scalers and decoders have no frame rate"
    ports = [port for profile in profiles for _, _, port in profile.ports()]
    if subject == "standard" and profiles and not any(port.analogue for port in ports):
        return "no node has analogue standards"
    if subject in _FACTS_OF_TIMINGS and profiles and not any(port.dv_timings for port in ports):
        return "no node has DV timings"
    return None


def _likely_wrong_unit(condition: Condition) -> str | None:
    subject, value = condition.subject, condition.value
    if subject == "pixelclock" and 0 < value < _SLOWEST_CLOCK:
        return f"{value} Hz; did you mean {value}MHz?"
    if subject == "fps" and value and 1 / value >= DOUBTFUL_SECONDS:
        return f"one frame every {float(1 / value):.4g} seconds; did you mean {float(1 / value):.4g}fps?"
    return None


def _is_misspelt_format(fourcc: int, profiles: Sequence[Profile]) -> bool:
    listed = (each.number for profile in profiles for _, _, port in profile.ports() for each in port.formats)
    return not pixel_format(fourcc).name and fourcc not in listed


def _can_all_hold(conditions: Sequence[Condition]) -> bool:
    """Return whether one value meets all conditions. If any does, so does one at, between or beyond theirs."""
    named = sorted(Fraction(condition.value) for condition in conditions)
    between = ((low + high) / 2 for low, high in itertools.pairwise(named))
    trials = (named[0] - 1, *named, *between, named[-1] + 1)
    return any(all(condition.holds_for(value) for condition in conditions) for value in trials)


# What happens


def _about_effects(rule: Rule) -> Iterator[str]:
    at_once = [change.action for change in rule.changes if not change.after]
    if rule.trigger == "frame":
        yield from _about_frames(rule, unplugs="unplug" in at_once)
    if "hang" in rule.switches and rule.changes and rule.until in (None, "unplug"):
        yield "the world never changes, since that waits for the answer that `hang` holds back; write two rules"
    only_plugs = "plug" in at_once and not any(change.action == "unplug" for change in rule.changes)
    if only_plugs and rule.trigger != "start":
        yield "`plug` has no effect, since rules fire only while a device is plugged in; put `unplug` before it"
    in_order = [change.action for change in sorted(rule.changes, key=lambda change: change.after)]
    if [action for action in in_order if action in ("plug", "slow-udev")][-2:] == ["plug", "slow-udev"]:
        yield "`slow-udev` applies only to later plugs; put it before `plug`"
    edits = list(zip(rule.parts_named("set"), rule.edits, strict=True))
    for (part, edit), (later_part, later) in itertools.combinations(edits, 2):
        if (edit.offset, len(edit.data)) == (later.offset, len(later.data)):
            yield f"{part!r} has no effect, since {later_part!r} sets the same bytes"


def _about_frames(rule: Rule, *, unplugs: bool) -> Iterator[str]:
    if unplugs:
        idle = rule.parts_named("drop", "stall", "delay", "slow", "queue-error", *_BUFFER_EFFECTS)
        why = "`unplug` comes before the frame; delay that with `after`"
    elif losses := rule.parts_named("stall") or rule.parts_named("drop", "queue-error"):
        idle = rule.parts_named(*_BUFFER_EFFECTS, *(["drop"] if "stall" in rule.switches else []))
        why = f"no frame is delivered with {losses[0]!r}; write a rule for each"
    else:
        return
    for part in idle:
        yield f"{part!r} has no effect, since {why}"


# The order of changes


def _about_order(rule: Rule) -> Iterator[str]:
    """Warn of changes that do not happen in the order in which they are written.

    People read `unplug:after=1s:plug` as having a pause in the middle. But `after` delays the change before it, and
    every delay counts from the trigger.
    """
    if _happen_as_written(rule.changes):
        return
    written = rule.parts_named(*_ACTIONS)
    timeline = sorted(zip(written, rule.changes, strict=True), key=lambda entry: entry[1].after)
    steps = ", then ".join(
        f"{part} after {_duration(change.after)}" if change.after else f"{part} at once" for part, change in timeline
    )
    plugging = [change.action for _, change in timeline if change.action in ("plug", "unplug")]
    outcome = ", which leaves the device unplugged" if plugging[-2:] == ["plug", "unplug"] else ""
    meant = _with_delays_added_up(rule)
    advice = f"; did you mean {_rule_text(rule, written, meant)!r}?" if _happen_as_written(meant) else ""
    yield f"the order is {steps}{outcome} (`after` delays the change before it, counted from the trigger){advice}"


def _happen_as_written(changes: Sequence[DeviceChange]) -> bool:
    return all(one.after <= other.after and not _is_undone(one, other) for one, other in itertools.pairwise(changes))


def _is_undone(one: DeviceChange, other: DeviceChange) -> bool:
    """Return whether the second change undoes the first, a delayed one, at the same moment."""
    if not 0 < one.after == other.after:
        return False
    if one.signal and other.signal:
        signals = (one.signal, other.signal)
        are_of_two_kinds = any(each.timings for each in signals) and any(each.standard for each in signals)
        go_to_two_inputs = are_of_two_kinds or one.input != other.input
        return all(each.lock for each in signals) and not go_to_two_inputs
    return {one.action, other.action} == {"unplug", "plug"}


def _with_delays_added_up(rule: Rule) -> list[DeviceChange]:
    """Return the changes as they were probably meant, with delays that add up.

    Each `after` is a pause where it stands. But if one ends the rule, each belongs to the change before it.
    """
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


def _rule_text(rule: Rule, written: Sequence[str], changes: Sequence[DeviceChange]) -> str:
    parts = [rule.trigger, *(part for part in rule.parts if part_name(part) not in (*_ACTIONS, "after"))]
    for part, change in zip(written, changes, strict=True):
        parts += [part, f"after={_duration(change.after)}"] if change.after else [part]
    return ":".join(parts)


def _duration(nanoseconds: int) -> str:
    units = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
    return next(f"{nanoseconds // size}{unit}" for unit, size in units.items() if nanoseconds % size == 0)
