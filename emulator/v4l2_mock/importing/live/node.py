"""Asking one real node about itself."""

from v4l2_mock.importing.facts import Facts, Identity, NodeFacts
from v4l2_mock.importing.live.controls import query_controls
from v4l2_mock.importing.live.open_node import OpenNode, text
from v4l2_mock.importing.live.subdev import query_subdev
from v4l2_mock.importing.live.video import query_video
from v4l2_mock.profile.model import EVENTS

# These setters cannot be tried harmlessly, so they are taken to be missing along with their getters.
_SETTERS = {"G_INPUT": "S_INPUT", "G_OUTPUT": "S_OUTPUT", "G_DV_TIMINGS": "S_DV_TIMINGS", "G_STD": "S_STD"}


def query_node(facts: Facts, node: NodeFacts, opened: OpenNode, *, switch_inputs: bool) -> None:
    if answer := opened.ask("QUERYCAP"):
        node.identity = Identity(
            driver=text(answer.driver),
            card=text(answer.card),
            bus_info=text(answer.bus_info),
            version=answer.version,
            capabilities=answer.capabilities,
            device_caps=answer.device_caps,
        )
        query_video(facts, node, opened, answer.device_caps or answer.capabilities, switch_inputs=switch_inputs)
    else:
        query_subdev(node, opened)
    query_controls(facts, node, opened)
    node.event_types = _query_event_types(node, opened)
    node.lacks |= opened.lacks
    node.lacks |= {setter for getter, setter in _SETTERS.items() if getter in opened.lacks}


def _query_event_types(node: NodeFacts, opened: OpenNode) -> int:
    """A subscription ends with its handle, and so changes nothing for others."""
    some_control = next((control.id for control in node.controls.values()), 0)
    event_types = 0
    for name, bit in EVENTS.items():
        event_type = bit.bit_length() - 1
        if opened.ask("SUBSCRIBE_EVENT", type=event_type, id=some_control if name == "ctrl" else 0):
            event_types |= bit
    return event_types
