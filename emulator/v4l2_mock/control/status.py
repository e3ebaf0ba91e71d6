"""The state of every node and rule, as the JSON that `ctl status --json` prints."""

from typing import Any

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation, signals, standards
from v4l2_mock.arithmetic.buscodes import bus_code_name
from v4l2_mock.arithmetic.pixels import fourcc_text
from v4l2_mock.driver.state.device import Node
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_node import QueueNode, VideoNode
from v4l2_mock.faults.armed import Armed
from v4l2_mock.server.emulator import Machine


def describe_machine(machine: Machine) -> dict[str, Any]:
    armed = machine.injector.armed
    nodes = [
        {
            "profile": slot.label,
            **describe_node(node),
            "rules": [_counts(each, node) for each in armed if each.covers(node)],
        }
        for slot in machine.board.slots
        for node in slot.device.nodes
    ]
    rules = [
        {
            "rule": each.rule.text,
            "seen": sum(tally.seen for tally in each.tallies.values()),
            "fired": each.fired,
            "from_profile": each.permanent,
        }
        for each in armed
    ]
    return {"nodes": nodes, "rules": rules}


def _counts(armed: Armed, node: Node) -> dict[str, Any]:
    tally = armed.tallies.get(node.name)
    return {"rule": armed.rule.text, "seen": tally.seen if tally else 0, "fired": tally.fired if tally else 0}


def is_streaming(node: Node) -> bool:
    return node.queue.streaming if isinstance(node, QueueNode) else isinstance(node, Subdev) and bool(node.streams)


def describe_node(node: Node) -> dict[str, Any]:
    """Every node has every key, with null for what does not apply."""
    described: dict[str, Any] = {
        "name": node.name,
        "path": f"/dev/{node.name}",
        "key": node.key,
        "type": node.spec.type if isinstance(node, QueueNode | Subdev) else "media",
        "plugged": not node.device.unplugged,
        "read_only": node.read_only,
        "handles": 0 if node.device.unplugged else len(node.handles),
        "streaming": is_streaming(node),
        **dict.fromkeys(("connector", "signal", "timings", "standard", "format", "interval", "buffers")),
    }
    if isinstance(node, QueueNode):
        queue = node.queue
        memory = notation.choice_name(queue.memory, v4l2.family("MEMORY_")) if queue.memory else None
        described["buffers"] = {
            "count": len(queue.buffers),
            "queued": len(queue.incoming),
            "done": len(queue.done),
            "memory": memory,
        }
    if isinstance(node, VideoNode | Subdev):
        described |= _video_state(node)
    return described


def _video_state(node: VideoNode | Subdev) -> dict[str, Any]:
    cable = node.device.graph.governing_cable(node)
    state: dict[str, Any] = {
        "signal": None if cable.transmitter else str(cable.signal),
        "timings": signals.short_name(cable.timings) if cable.timings else None,
        "standard": notation.choice_name(cable.standard, standards.STANDARDS) if cable.standard else None,
    }
    if isinstance(node, VideoNode):
        frame, interval = node.frame, node.feed.interval
        state["connector"] = node.feed.spec.name
        state["format"] = {"name": fourcc_text(frame.format.fourcc), **frame.size._asdict()}
    else:
        interval = node.interval
        if (pad := node.spec.output_pad) is not None:
            bus = node.frame(node.active, pad)
            state["format"] = {"name": bus_code_name(bus.code), **bus.size._asdict()}
    return state | {"interval": str(interval) if interval else None}
