"""Which receiver a signal that is sent to a node arrives at."""

from v4l2_mock.driver.state.device import Device, Node
from v4l2_mock.driver.state.modes import find_format
from v4l2_mock.driver.state.pipeline import governing_port, receivers_to_be_linked
from v4l2_mock.driver.state.signal_port import SignalPort
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_node import VideoNode
from v4l2_mock.notation import parsing
from v4l2_mock.notation.signals import Signal
from v4l2_mock.server.numbering import Refusal
from v4l2_mock.video.pixel_formats import fourcc_text


def port_for(node: Node, signal: Signal, named_input: str | None) -> SignalPort:
    """That of the named input. Otherwise the selected input's if the signal suits it, or the first that it suits."""
    ports: list[SignalPort] = []
    if isinstance(node, VideoNode | Subdev):
        ports = _ports_of_input(node, named_input) if named_input else [*_ports_in_use(node), *node.ports]
    which = f"input {named_input!r}" if named_input else "input"
    if not (port := next((port for port in ports if port.accepts(signal)), None)):
        needs = "DV timings" if signal.timings else "an analogue standard" if signal.standard else "a signal"
        raise Refusal(f"{node.name} has no {which} that receives {needs}")
    if signal.fourcc and not _can_dictate(node.device, port, signal.fourcc):
        raise Refusal(f"{node.name} has no {which} with the format {fourcc_text(signal.fourcc)}")
    return port


def _ports_in_use(node: VideoNode | Subdev) -> list[SignalPort]:
    return [*receivers_to_be_linked(node), governing_port(node)]


def _ports_of_input(node: VideoNode | Subdev, name: str) -> list[SignalPort]:
    """A sub-device's inputs are those of its pads that have timings or a standard."""
    if isinstance(node, Subdev):
        return [port for pad, port in enumerate(node.ports) if str(pad) == name and port.spec.has_raster]
    if node.queue.output:
        return []
    connector = node.connectors[_input_number(node, name)]
    if connector is node.connector:
        return _ports_in_use(node)
    return _ports_in_use(connector.source) if connector.source else [connector.port]


def _input_number(node: VideoNode, name: str) -> int:
    numbers = {connector.spec.name.lower(): number for number, connector in enumerate(node.connectors)}
    numbers |= {str(number): number for number in range(len(node.connectors))}
    if name.lower() not in numbers:
        listed = ", ".join(f"{number} ({connector.spec.name})" for number, connector in enumerate(node.connectors))
        raise Refusal(f"{node.name} has no input {parsing.quote(name)}; its inputs are {listed}")
    return numbers[name.lower()]


def _can_dictate(device: Device, port: SignalPort, fourcc: int) -> bool:
    """Whether the port has inputs, and each of them the format."""
    videos = (node for node in device.by_key.values() if isinstance(node, VideoNode))
    inputs = [connector for node in videos for connector in node.connectors if connector.port is port]
    return bool(inputs) and all(find_format(connector.spec.formats, fourcc) for connector in inputs)
