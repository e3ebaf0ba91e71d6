"""FRAME_SYNC: the event at the start of each frame, on a capture node and on the sub-devices of its pipeline."""

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.producers.stream import Stream, streams_on
from v4l2_mock.profile.model import EVENTS


def frame_sync_nodes(stream: Stream) -> list[Node]:
    nodes = (stream.node.device.by_key[key] for key in dict.fromkeys(stream.pipeline.keys))
    return [node for node in nodes if node.event_types & EVENTS["frame_sync"]]


def post_frame_sync(stream: Stream, sequence: int, time: int) -> None:
    """Post a frame's event. A sub-device that several streams pass through has the frames of the first."""
    event = v4l2_event(type=v4l2.EVENT_FRAME_SYNC)
    event.u.frame_sync.frame_sequence = sequence
    cameras = streams_on([node.queues[0] for node in stream.node.device.nodes if node.type == "capture"])
    earlier = {key for each in cameras[: cameras.index(stream)] for key in each.pipeline.keys}
    for node in frame_sync_nodes(stream):
        for handle in () if node.key in earlier else node.handles:
            # A program that keeps up with the buffers misses no event, even when frames come in a burst.
            handle.events.post(event, merge=False, depth=len(stream.queue.buffers) + 1, time=time)
