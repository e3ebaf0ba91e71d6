"""Why no frame comes, in words for someone whose program hangs."""

from v4l2_mock.driver.state.device import Node
from v4l2_mock.driver.state.frame_streams import CaptureStream
from v4l2_mock.driver.state.loopback import LoopbackNode
from v4l2_mock.driver.state.signal_port import SignalPort
from v4l2_mock.driver.state.video_node import MetadataNode, QueueNode
from v4l2_mock.notation import parsing, signals
from v4l2_mock.video import standards
from v4l2_mock.video.pixel_formats import fourcc_text


def hindrance_to_frames(node: Node) -> str | None:
    """None if the next frame is on its way."""
    if isinstance(node, LoopbackNode):
        return None if node.has_signal else "no program writes to the loopback node"
    if isinstance(node, MetadataNode):
        return "a metadata node delivers nothing"
    if not isinstance(node, QueueNode) or not node.stream:
        return "the node does not stream"
    if node.queue.failed:
        return "the queue has failed, until STREAMOFF"
    if isinstance(node.stream, CaptureStream) and (hindrance := _at_the_input(node.stream)):
        return hindrance
    return None if node.queue.incoming or node.queue.done else "no buffer is queued"


def _at_the_input(stream: CaptureStream) -> str | None:
    signal = stream.port.signal
    if stream.awaits_an_output:
        return "no program has sent a frame to the output that feeds this input"
    if stream.showing() != "nothing":
        return None
    if signal.frames:
        return f"the signal is {signal}"
    if signal.fourcc and not stream.connector.has_dictated_format:
        return f"the source sends {fourcc_text(signal.fourcc)}, but {fourcc_text(stream.format.fourcc)} is set"
    if stream.port.locked and stream.is_halted:
        return "the receiver stopped when its timings were set, and sends nothing until the stream is started again"
    return _lack_of_lock(stream.port)


def _lack_of_lock(port: SignalPort) -> str:
    signal = port.signal
    if port.edid == b"":
        return "the source sends nothing, since the receiver has no EDID"
    if objection := port.why_out_of_range:
        return f"the signal {signal} is out of range: {objection}"
    if signal.timings and port.has_forgotten:
        return "the receiver forgot its timings when it lost the link, and none have been set since"
    if signal.timings and port.timings:
        sent, expected = signals.short_name(signal.timings), signals.short_name(port.timings)
        if sent == expected:
            return f"the signal's blanking or pixel clock is not that of the {expected} that is set"
        return f"the signal is {sent}, but the timings {expected} are set"
    if signal.standard:
        return f"the signal is {signal}, but {parsing.choice_name(port.standard, standards.STANDARDS)} is set"
    return f"the input has no usable signal ({signal})"
