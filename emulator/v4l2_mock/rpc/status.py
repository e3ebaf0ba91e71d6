"""Reading the state of every node and rule."""

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.description import BufferCounts, ContextSummary, QueueSummary, StreamSummary
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.core.formats import FormatSummary
from v4l2_mock.faults.active_rule import ActiveRule, RuleState
from v4l2_mock.notation import parsing, signals
from v4l2_mock.rpc.status_format import (
    BlockedStatus,
    BuffersStatus,
    ChangeStatus,
    ContextStatus,
    FormatStatus,
    NodeStatus,
    PlaneStatus,
    QueueStatus,
    RuleCounts,
    RuleStatus,
    Status,
    StreamStatus,
)
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.tracing.entry import TraceEntry
from v4l2_mock.video import standards


def read_status(emulator: Emulator) -> Status:
    return {
        "nodes": [node_status(emulator, node) for node in emulator.registry.all_nodes],
        "rules": [_rule(active) for active in emulator.injector.active_rules],
    }


def _rule(active: ActiveRule) -> RuleStatus:
    seen = sum(state.seen for state in active.states.values())
    return {"rule": active.rule.text, "seen": seen, "fired": active.fired, "from_profile": active.from_profile}


def _rule_on(node: Node, active: ActiveRule) -> RuleCounts:
    state = active.states.get(node.identity) or RuleState()
    return {"rule": active.rule.text, "seen": state.seen, "fired": state.fired}


def node_status(emulator: Emulator, node: Node) -> NodeStatus:
    state = node.describe()
    port, video = state.port, state.format
    return {
        "profile": emulator.registry.slot_of(node).label,
        "name": node.name,
        "path": f"/dev/{node.name}",
        "key": node.key,
        "type": node.type,
        "plugged": not node.device.unplugged,
        "read_only": node.spec.read_only,
        "handles": 0 if node.device.unplugged else len(node.handles),
        "streaming": node.streaming,
        "connector": state.connector,
        "signal": str(state.signal) if state.signal and not (port and port.transmitter) else None,
        "timings": signals.short_name(port.timings) if port and port.timings else None,
        "standard": parsing.choice_name(port.standard, standards.STANDARDS) if port and port.standard else None,
        "format": _format(video) if video else None,
        "planes": _planes(video) if video and video.planes else None,
        "interval": str(state.interval) if state.interval else None,
        "buffers": _buffers(state.buffers) if state.buffers else None,
        "rules": [_rule_on(node, active) for active in emulator.injector.active_rules if active.concerns(node)],
        "blocked": _blocked(emulator, node),
        "no_frames": emulator.calls.waits.why_no_frames(node) if node.streaming and state.buffers else None,
        "changes": [_change(entry) for entry in emulator.changes.get(node.identity, ())],
        "contexts": [] if node.device.unplugged else [_context(each) for each in state.contexts],
        "source": port.source_number if port else None,
        "route": state.route,
        "routes": None if state.routes is None else list(map(str, state.routes)),
        "streams": list(map(_stream, state.streams)),
    }


def _format(video: FormatSummary) -> FormatStatus:
    return {"name": video.name, "width": video.size.width, "height": video.size.height}


def _stream(stream: StreamSummary) -> StreamStatus:
    interval = str(stream.interval) if stream.interval else None
    return {"pad": stream.end.pad, "stream": stream.end.stream, "format": _format(stream.format), "interval": interval}


def _planes(video: FormatSummary) -> list[PlaneStatus]:
    return [{"bytesperline": line, "sizeimage": size} for line, size in video.planes]


def _context(context: ContextSummary) -> ContextStatus:
    output, capture = _queue(context.output), _queue(context.capture)
    return {"handle": context.handle, "state": context.state, "output": output, "capture": capture}


def _queue(queue: QueueSummary) -> QueueStatus:
    left, top, width, height = queue.selection
    return {
        "format": _format(queue.format),
        "planes": _planes(queue.format),
        "selection": {"left": left, "top": top, "width": width, "height": height},
        "buffers": _buffers(queue.buffers),
        "min_buffers": queue.least,
        "streaming": queue.streaming,
    }


def _blocked(emulator: Emulator, node: Node) -> list[BlockedStatus]:
    """Return the waits on a node, with those on a handle from before a replug."""
    waits, name_of = emulator.calls.waits, emulator.tracer.process_name
    return [
        {**waits.describe(waiter), "pid": waiter.sender.pid, "process": name_of(waiter.sender.pid)}
        for waiter in waits.present()
        if waiter.node.identity == node.identity
    ]


def _change(entry: TraceEntry) -> ChangeStatus:
    details = entry.as_json()["args"]
    other_input = details.get("input")
    return {
        "time": entry.time,
        "change": entry.call,
        "signal": str(details["signal"]) if entry.call == "signal" else entry.signal,
        "input": other_input if isinstance(other_input, int) else None,
        "rule": next(iter(entry.rules), None),
    }


def _buffers(counts: BufferCounts) -> BuffersStatus:
    memory = parsing.choice_name(counts.memory, v4l2.family("MEMORY_")) if counts.memory else None
    return {"count": counts.allocated, "queued": counts.queued, "done": counts.done, "memory": memory}
