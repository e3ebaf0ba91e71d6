"""Reading the state of every node and rule."""

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.state.device import Node, V4l2Node
from v4l2_mock.driver.state.loopback import LoopbackNode
from v4l2_mock.driver.state.pipeline import arriving_signal, governing_port
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_node import QueueNode, VideoNode
from v4l2_mock.faults.armed import ArmedRule, Tally
from v4l2_mock.notation import parsing, signals
from v4l2_mock.rpc.status_format import (
    BlockedStatus,
    BuffersStatus,
    ChangeStatus,
    FormatStatus,
    NodeStatus,
    RuleCounts,
    RuleStatus,
    Status,
    VideoStatus,
)
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.tracing.entry import TraceEntry
from v4l2_mock.video import standards
from v4l2_mock.video.bus_codes import bus_code_name
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.sizes import Size


def read_status(emulator: Emulator) -> Status:
    return {
        "nodes": [node_status(emulator, node) for node in emulator.registry.all_nodes],
        "rules": [_rule(armed) for armed in emulator.injector.armed],
    }


def _rule(armed: ArmedRule) -> RuleStatus:
    seen = sum(tally.seen for tally in armed.tallies.values())
    return {"rule": armed.rule.text, "seen": seen, "fired": armed.fired, "from_profile": armed.from_profile}


def _rule_on(node: Node, armed: ArmedRule) -> RuleCounts:
    tally = armed.tallies.get(node.identity) or Tally()
    return {"rule": armed.rule.text, "seen": tally.seen, "fired": tally.fired}


def node_status(emulator: Emulator, node: Node) -> NodeStatus:
    return {
        "profile": emulator.registry.slot_of(node).label,
        "name": node.name,
        "path": f"/dev/{node.name}",
        "key": node.key,
        "type": node.spec.type if isinstance(node, V4l2Node) else "media",
        "plugged": not node.device.unplugged,
        "read_only": node.read_only,
        "handles": 0 if node.device.unplugged else len(node.handles),
        "streaming": node.streaming,
        **_video(node),
        "buffers": _buffers(node),
        "rules": [_rule_on(node, armed) for armed in emulator.injector.armed if armed.covers(node)],
        "blocked": _blocked(emulator, node),
        "no_frames": emulator.calls.waits.why_no_frames(node) if _should_have_frames(node) else None,
        "changes": [_change(entry) for entry in emulator.changes.get(node.identity, ())],
    }


def _should_have_frames(node: Node) -> bool:
    return node.streaming and not isinstance(node, Subdev)


def _blocked(emulator: Emulator, node: Node) -> list[BlockedStatus]:
    """With those that wait on a handle from before a replug."""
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


def _buffers(node: Node) -> BuffersStatus | None:
    if isinstance(node, LoopbackNode):
        count, done = node.ring.count, sum(frame.done for frame in node.ring.frames[: node.ring.count])
        return {"count": count, "queued": 0, "done": done, "memory": "mmap" if count else None}
    if not isinstance(node, QueueNode):
        return None
    queue = node.queue
    memory = parsing.choice_name(queue.memory, v4l2.family("MEMORY_")) if queue.memory else None
    return {"count": len(queue.buffers), "queued": len(queue.incoming), "done": len(queue.done), "memory": memory}


def _video(node: Node) -> VideoStatus:
    status = VideoStatus(
        connector=None, signal=None, timings=None, standard=None, format=None, planes=None, interval=None
    )
    if isinstance(node, LoopbackNode):
        status["signal"], status["interval"] = "locked" if node.has_signal else "no-link", str(node.interval)
        status["format"] = _format(fourcc_text(node.format.pixelformat), Size(node.format.width, node.format.height))
        status["planes"] = [{"bytesperline": node.format.bytesperline, "sizeimage": node.format.sizeimage}]
    if not isinstance(node, VideoNode | Subdev):
        return status
    port = governing_port(node)
    status["signal"] = arriving_signal(node)
    status["timings"] = signals.short_name(port.timings) if port.timings else None
    status["standard"] = parsing.choice_name(port.standard, standards.STANDARDS) if port.standard else None
    if isinstance(node, VideoNode):
        status["connector"] = node.connector.spec.name
        status["format"] = _format(fourcc_text(node.format.fourcc), node.format.size)
        status["planes"] = [{"bytesperline": line, "sizeimage": size} for line, size in node.format.planes]
        interval = node.connector.interval
    else:
        interval = node.interval
        if (pad := node.spec.output_pad) is not None:
            bus = node.pad_format(node.active, pad)
            status["format"] = _format(bus_code_name(bus.code), bus.size)
    status["interval"] = str(interval) if interval else None
    return status


def _format(name: str, size: Size) -> FormatStatus:
    return {"name": name, "width": size.width, "height": size.height}
