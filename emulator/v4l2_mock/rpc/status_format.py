"""The keys of `ctl status --json`, and the status as text. `ctl` imports this, so it imports nothing slow."""

from typing import TypedDict

from v4l2_mock.tracing.formatting.printable import escaped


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


class BlockedStatus(TypedDict):
    call: str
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


class Status(TypedDict):
    nodes: list[NodeStatus]
    rules: list[RuleStatus]


def node_facts(node: NodeStatus) -> dict[str, str]:
    """Return a line of text for each thing that applies to the node."""
    facts = {
        "connector": node["connector"],
        "signal": node["signal"],
        "timings": node["timings"],
        "standard": node["standard"],
        "interval": node["interval"],
        "handles": str(node["handles"]),
    }
    if node["format"]:
        facts["format"] = "{name} {width}x{height}".format(**node["format"])
    if buffers := node["buffers"]:
        details = " {memory}, {queued} queued, {done} done".format(**buffers) if buffers["count"] else ""
        facts["buffers"] = f"{buffers['count']}{details}"
    return {name: value for name, value in facts.items() if value is not None}


def blocked_text(wait: BlockedStatus) -> str:
    return f"{escaped(wait['process'])}[{wait['pid']}] in {wait['call']} for {wait['seconds']:.1f} s: {wait['why']}"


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
    lines = []
    for node in status["nodes"]:
        states = {"read-only": node["read_only"], "streaming": node["streaming"], "unplugged": not node["plugged"]}
        words = [f"{node['key']} of {node['profile']}", *(state for state, holds in states.items() if holds)]
        lines.append(f"{node['path']}: {', '.join(words)}")
        lines += (f"  {name:11}{value}" for name, value in node_facts(node).items())
        if planes := node["planes"]:
            layouts = ("bytesperline {bytesperline}, sizeimage {sizeimage}".format(**plane) for plane in planes)
            lines.append(f"  planes     {'; '.join(layouts)}")
        lines += (f"  changed    {change_text(change)}" for change in node["changes"])
        if node["no_frames"]:
            lines.append(f"  no frames  {node['no_frames']}")
        lines += (f"  blocked    {blocked_text(wait)}" for wait in node["blocked"])
        lines += ("  rule       {rule} (seen {seen}, fired {fired})".format(**rule) for rule in node["rules"])
    return "\n".join(lines)
