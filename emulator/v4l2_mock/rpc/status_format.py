"""The keys of `ctl status --json`, and the status as text. `ctl` imports this, so it imports nothing slow."""

import re
from typing import TypedDict

from v4l2_mock.tracing.formatting.printable import escaped, on_queue


class RuleCounts(TypedDict):
    rule: str
    seen: int
    fired: int


class RuleStatus(RuleCounts):
    from_profile: bool


class FormatStatus(TypedDict):
    name: str
    width: int
    height: int


class BuffersStatus(TypedDict):
    count: int
    queued: int
    done: int
    memory: str | None


class PlaneStatus(TypedDict):
    bytesperline: int
    sizeimage: int


class SelectionStatus(TypedDict):
    left: int
    top: int
    width: int
    height: int


class QueueStatus(TypedDict):
    format: FormatStatus
    planes: list[PlaneStatus]
    selection: SelectionStatus  # OUTPUT's crop or CAPTURE's compose
    buffers: BuffersStatus
    min_buffers: int
    streaming: bool


class ContextStatus(TypedDict):
    """One handle of a memory-to-memory node."""

    handle: int
    state: str
    output: QueueStatus
    capture: QueueStatus


class StreamStatus(TypedDict):
    """One stream of a sub-device that has routes."""

    pad: int
    stream: int
    format: FormatStatus
    interval: str | None


class BlockedStatus(TypedDict):
    call: str
    queue: str | None
    seconds: float
    why: str
    pid: int
    process: str


class ChangeStatus(TypedDict):
    time: float
    change: str  # signal, unplug or plug
    signal: str | None
    input: int | None  # where the signal changed, unless that was the selected input
    rule: str | None


class NodeStatus(TypedDict):
    """A node's state. None stands for what does not apply to it."""

    profile: str
    name: str
    path: str
    key: str
    type: str
    plugged: bool
    read_only: bool
    handles: int
    streaming: bool
    connector: str | None
    signal: str | None
    timings: str | None
    standard: str | None
    format: FormatStatus | None
    planes: list[PlaneStatus] | None
    interval: str | None
    buffers: BuffersStatus | None
    rules: list[RuleCounts]
    blocked: list[BlockedStatus]
    no_frames: str | None  # why a stream gets none; a program that loops on EAGAIN is never blocked
    changes: list[ChangeStatus]
    contexts: list[ContextStatus]
    source: int | None  # the number in the stamp of its pictures
    route: str | None  # the streams by which they come
    routes: list[str] | None
    streams: list[StreamStatus]


class Status(TypedDict):
    nodes: list[NodeStatus]
    rules: list[RuleStatus]


def node_facts(node: NodeStatus) -> dict[str, str]:
    """Return a line of text for each thing that applies to the node."""
    facts = {
        "connector": node["connector"],
        "source": None if node["source"] is None else str(node["source"]),
        "route": node["route"],
        "routes": None if node["routes"] is None else ", ".join(node["routes"]) or "none",
        "signal": node["signal"],
        "timings": node["timings"],
        "standard": node["standard"],
        "interval": node["interval"],
        "handles": str(node["handles"]),
    }
    if node["format"] and not node["streams"]:
        facts["format"] = "{name} {width}x{height}".format(**node["format"])
    if buffers := node["buffers"]:
        facts["buffers"] = _buffers_text(buffers)
    return {name: value for name, value in facts.items() if value is not None}


def _buffers_text(buffers: BuffersStatus) -> str:
    return "{count} {memory}, {queued} queued, {done} done".format(**buffers) if buffers["count"] else "0"


def _stream_text(stream: StreamStatus) -> str:
    text = "{pad}/{stream} {name} {width}x{height}".format(**stream, **stream["format"])
    return f"{text}@{stream['interval']}" if stream["interval"] else text


def context_lines(context: ContextStatus) -> list[str]:
    """Return a context's state, and an indented line for each of its queues."""
    lines = [f"handle {context['handle']}, {context['state']}"]
    for name, queue in (("OUTPUT", context["output"]), ("CAPTURE", context["capture"])):
        video, seen, buffers = queue["format"], queue["selection"], queue["buffers"]
        text = "{name} {width}x{height}".format(**video)
        if (seen["width"], seen["height"]) != (video["width"], video["height"]):
            text += ", visible {width}x{height} at {left},{top}".format(**seen)
        text += f"; buffers {_buffers_text(buffers)}"
        text += f", {queue['min_buffers']} needed" if queue["min_buffers"] > 1 else ""
        lines.append(f"  {name:9}{text}{'; streaming' if queue['streaming'] else ''}")
    return lines


def blocked_text(wait: BlockedStatus) -> str:
    call = wait["call"] + on_queue(wait["queue"])
    return f"{escaped(wait['process'])}[{wait['pid']}] in {call} for {wait['seconds']:.1f} s: {wait['why']}"


def who_waits(status: Status) -> list[str]:
    """Return a sentence for each wait, and for each stream that gets no frames while nobody is blocked on it."""
    lines: list[str] = []
    for node in status["nodes"]:
        lines += (f"Blocked on {node['name']}: {blocked_text(wait)}." for wait in node["blocked"])
        if node["no_frames"] and not node["blocked"]:
            lines.append(f"No frames come on {node['name']}: {node['no_frames']}.")
    return lines


def change_text(change: ChangeStatus) -> str:
    what = f"signal {change['signal']}" if change["change"] == "signal" else change["change"]
    what += "" if change["input"] is None else f" on input {change['input']}"
    return f"at {change['time']:.3f} s, {what}" + (f" [rule {change['rule']}]" if change["rule"] else "")


def status_text(status: Status) -> str:
    """Describe every node. The rules by which a profile makes its controls act are left out until they fire."""
    own = (rule["rule"] for rule in status["rules"] if rule["from_profile"])
    lines, behind_controls = [], {text for text in own if re.search(r":(button=|\w+=control\.)", text)}
    for node in status["nodes"]:
        states = {"read-only": node["read_only"], "streaming": node["streaming"], "unplugged": not node["plugged"]}
        words = [f"{node['key']} of {node['profile']}", *(state for state, holds in states.items() if holds)]
        lines.append(f"{node['path']}: {', '.join(words)}")
        lines += (f"  {name:11}{value}" for name, value in node_facts(node).items())
        if planes := node["planes"]:
            layouts = ("bytesperline {bytesperline}, sizeimage {sizeimage}".format(**plane) for plane in planes)
            lines.append(f"  planes     {'; '.join(layouts)}")
        lines += (f"  stream     {_stream_text(each)}" for each in node["streams"])
        for state, *queues in map(context_lines, node["contexts"]):
            lines += (f"  context    {state}", *(f"  {line}" for line in queues))
        lines += (f"  changed    {change_text(change)}" for change in node["changes"])
        if node["no_frames"]:
            lines.append(f"  no frames  {node['no_frames']}")
        lines += (f"  blocked    {blocked_text(wait)}" for wait in node["blocked"])
        shown = (rule for rule in node["rules"] if rule["fired"] or rule["rule"] not in behind_controls)
        lines += ("  rule       {rule} (seen {seen}, fired {fired})".format(**rule) for rule in shown)
    return "\n".join(lines)
