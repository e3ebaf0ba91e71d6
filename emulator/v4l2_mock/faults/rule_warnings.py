"""Warnings about a rule that is valid, but does not do what it reads as."""

import itertools
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal, get_args

from v4l2_mock.abi import requests
from v4l2_mock.faults import timestamps
from v4l2_mock.faults.change_order import misread_order
from v4l2_mock.faults.conditions import Condition, Field, Subject
from v4l2_mock.faults.control_names import ControlName
from v4l2_mock.faults.facts import Fact
from v4l2_mock.faults.rule import Rule
from v4l2_mock.profile.model import NodeType, Profile
from v4l2_mock.profile.swapped_rates import DOUBTFUL_SECONDS
from v4l2_mock.video.pixel_formats import pixel_format, unknown_format

_Kind = Literal[NodeType, "media"]

_VIDEO: set[_Kind] = {"capture", "output"}
_WITH_FORMAT: set[_Kind] = {*_VIDEO, "loopback"}
_KINDS_BY_NAME: dict[str, set[_Kind]] = {
    "video": {*_WITH_FORMAT, "metadata", "placeholder"},
    "v4l-subdev": {"subdev"},
    "media": {"media"},
}
_FACTS_OF_ANY_NODE: tuple[Fact, ...] = ("handles", "streams")
_FACTS_OF_VIDEO_NODES: tuple[Fact, ...] = ("fourcc", "input", "buffers", "bandwidth")
_FACTS_OF_TIMINGS: tuple[Fact, ...] = ("pixelclock", "interlaced")
_ON_BUFFER = ("flag-error", "bytesused", "corrupt", "set", *timestamps.PARTS)
_SLOWEST_CLOCK = 10_000  # a smaller figure is of megahertz


def rule_warnings(rule: Rule, profiles: Sequence[Profile] = ()) -> list[str]:
    """A line for each. `profiles` are all the devices that the rule can meet, where those are known."""
    if rule.trigger == "device":  # one that would change nothing is refused
        return []
    kinds = _kinds_of_node(rule, profiles)
    causes = (
        *misread_order(rule),
        *_about_nodes(rule, kinds),
        *_about_occasions(rule),
        *_about_conditions(rule, kinds, profiles),
        *_about_effects(rule),
    )
    return [f"in the rule {rule.text!r}, {cause}" for cause in causes]


# Which nodes


def _kinds_of_node(rule: Rule, profiles: Sequence[Profile]) -> set[_Kind]:
    """All that the rule may cover."""
    nodes = [(key, node) for profile in profiles for key, node in profile.nodes.items()]
    present: set[_Kind] = {"media", *(node.type for _, node in nodes)} if nodes else set(get_args(_Kind))
    if not rule.node:
        return present
    by_key: set[_Kind] = {node.type for key, node in nodes if key == rule.node}
    in_dev = re.fullmatch(r"(?:/dev/)?(.+?)\d+", rule.node)
    by_name = _KINDS_BY_NAME.get(in_dev[1], set()) if in_dev else set()
    return (by_key | by_name) & present or present


def _about_nodes(rule: Rule, kinds: set[_Kind]) -> Iterator[str]:
    if rule.trigger == "frame" and not kinds & _VIDEO:
        advice = "; on a loopback node, use `write`, `read`, QBUF or DQBUF" if "loopback" in kinds else ""
        yield f"nothing ever happens, since only capture and output nodes have frames{advice}"
    elif "capture" not in kinds:
        for switch in sorted(rule.switches & {"corrupt", "reorder", "overwrite"}):
            yield f"`{switch}` has no effect on the frames of an output"
    is_for_subdevs = rule.trigger.startswith("SUBDEV_")
    meets_only_the_other_kind = "subdev" not in kinds if is_for_subdevs else kinds - {"media"} == {"subdev"}
    if meets_only_the_other_kind and (twin := requests.twin_of(rule.trigger)):
        yield f"{rule.trigger} is an ioctl of another kind of node; did you mean {twin!r}?"


# Which occasions


def _about_occasions(rule: Rule) -> Iterator[str]:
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


def _about_conditions(rule: Rule, kinds: set[_Kind], profiles: Sequence[Profile]) -> Iterator[str]:
    written = list(zip(rule.parts_named("if"), rule.conditions, strict=True))
    for part, condition in written:
        if reason := _why_unknown(condition.subject, rule, kinds, profiles):
            yield f"{part!r} never holds, since {reason}"
        elif condition.subject == "fourcc" and _is_misspelt_format(int(condition.value), profiles):
            yield f"at {part!r}, {unknown_format(int(condition.value))}"
        elif part[-1].isdigit() and (doubt := _doubt_about_unit(condition)):
            yield f"{part!r} compares with {doubt}"
    with_numbers = {part: condition for part, condition in written if not condition.item}
    for subject in dict.fromkeys(condition.subject for condition in with_numbers.values()):
        related = {part: condition for part, condition in with_numbers.items() if condition.subject == subject}
        if not _can_all_hold(list(related.values())):
            yield f"{' and '.join(map(repr, related))} never hold together; for either of them, write a rule for each"


def _why_unknown(subject: Subject, rule: Rule, kinds: set[_Kind], profiles: Sequence[Profile]) -> str | None:
    """Why the subject of a comparison has no value on the rule's occasions."""
    if isinstance(subject, Field):
        sends_argument = requests.BY_NAME[rule.trigger].number & requests.IOC_WRITE
        return None if sends_argument else f"the caller of {rule.trigger} sends no argument"
    if isinstance(subject, ControlName) or subject in _FACTS_OF_ANY_NODE:
        return None
    if rule.trigger.startswith("MEDIA_IOC_") or not kinds & {*_WITH_FORMAT, "subdev"}:
        return f"media and metadata nodes have no {subject}"
    if subject in _FACTS_OF_VIDEO_NODES and (rule.trigger.startswith("SUBDEV_") or not kinds & _WITH_FORMAT):
        return f"a sub-device has no {subject}"
    ports = [port for profile in profiles for _, _, port in profile.ports()]
    if subject in _FACTS_OF_TIMINGS and profiles and not any(port.dv_timings for port in ports):
        return "no node has DV timings"
    return None


def _doubt_about_unit(condition: Condition) -> str | None:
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
    """If any value satisfies them, then so does one at, between or beyond the values that they name."""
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
    edits = list(zip(rule.parts_named("set"), rule.edits, strict=True))
    for (part, edit), (later_part, later) in itertools.combinations(edits, 2):
        if (edit.offset, len(edit.data)) == (later.offset, len(later.data)):
            yield f"{part!r} has no effect, since {later_part!r} sets the same bytes"


def _about_frames(rule: Rule, *, unplugs: bool) -> Iterator[str]:
    if unplugs:
        idle = rule.parts_named("drop", "stall", "delay", "slow", "queue-error", *_ON_BUFFER)
        why = "`unplug` comes before the frame; delay that with `after`"
    elif losses := rule.parts_named("stall") or rule.parts_named("drop", "queue-error"):
        idle = rule.parts_named(*_ON_BUFFER, *(["drop"] if "stall" in rule.switches else []))
        why = f"no frame is delivered with {losses[0]!r}; write a rule for each"
    else:
        return
    for part in idle:
        yield f"{part!r} has no effect, since {why}"
