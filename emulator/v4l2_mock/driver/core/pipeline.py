"""A node's pipeline: the path of its frames through the media graph, and all that follows from that path."""

import errno
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

from v4l2_mock.driver.core.buffer_queue import Producer
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.description import SizeChoice
from v4l2_mock.driver.core.device import LinkEnd, Node
from v4l2_mock.driver.core.media_graph import GraphLink, GraphPad, Hop, Reach
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.outcomes import Errno


class Pipeline:
    """The path as the links are at this moment: towards a node's source, or from an output node onwards."""

    def __init__(self, node: Node, *, upstream: bool = True) -> None:
        self.node, self.upstream = node, upstream
        self._hops = self._walk("frames")

    def _walk(self, reach: Reach) -> list[Hop]:
        return Hop(self.node.main_pad).walk(reach, upstream=self.upstream) if self.node.main_pad else []

    @cached_property
    def _needed_hops(self) -> list[Hop]:
        return self._walk("pipeline")

    def _stages(self, hops: list[Hop] | None = None) -> Iterator[tuple[Node, Hop]]:
        return ((self.node.device.by_key[hop.entity.key], hop) for hop in (self._hops if hops is None else hops))

    @property
    def keys(self) -> list[str]:
        """List the profile's keys of the nodes on the path, nearest first."""
        return [self.node.key, *(hop.entity.key for hop in self._hops[1:])]

    # The signal, the rate and the size

    def _ports(self, hops: list[Hop]) -> list[SignalPort]:
        return [port for node, hop in self._stages(hops) if (port := node.port_on(hop))]

    @property
    def port(self) -> SignalPort | None:
        """Return the nearest port that has timings or a standard, or else the source's."""
        ports = [*filter(None, [self.node.port]), *self._ports(self._hops[1:] if self.upstream else [])]
        return next((port for port in ports if port.size), ports[-1] if ports else None)

    @property
    def receivers(self) -> list[SignalPort]:
        """List the ports that a signal for the node may mean. Until its links are set, that is any they can reach."""
        if not (port := self.port):
            return []
        reachable = [] if port.size or not self._hops else self._hops[-1].walk("possible", upstream=True)
        return [*(each for each in self._ports(reachable[1:]) if each.size), port]

    @property
    def frame_seconds(self) -> Fraction | None:
        return next(filter(None, (node.frame_seconds_on(hop) for node, hop in self._stages())), None)

    @property
    def sizes(self) -> SizeChoice | None:
        return next(filter(None, (node.sizes_on(hop) for node, hop in self._stages())), None)

    @property
    def controls(self) -> list[Control]:
        """List the controls that act on the frames: those that the node and each sub-device on the way define."""
        nodes = dict.fromkeys([self.node, *(node for node, _ in self._stages() if node.kind == "v4l-subdev")])
        return [each for node in nodes for each in node.controls.values() if each.owner == node.key]

    # Streaming

    @property
    def dead_end(self) -> Hop | None:
        """Return the hop at which the path lacks an enabled link. An input without a `source` needs none."""
        dead = (hop for hop in self._needed_hops if hop.is_dead_end(upstream=self.upstream))
        return next((hop for hop in dead if hop.link or not all(link.implied for link in hop.pad.links)), None)

    def validate(self) -> None:
        """Raise STREAMON's ENOLINK or EPIPE, for the fault that is nearest to the node."""
        dead_end = self.dead_end
        for hop in self._needed_hops:
            if hop.link and not hop.link.implied:  # the driver itself keeps an input and its source in step
                self._validate_link(hop.link)
            if hop is dead_end or any(pad.lacks_its_link for pad in hop.pad.interdependent_pads()):
                raise Errno(self._errno_at([hop.pad], errno.ENOLINK))

    def _validate_link(self, link: GraphLink) -> None:
        source, sink = (self.node.device.by_key[pad.entity.key] for pad in (link.source, link.sink))
        sent, expected = source.bus_format_on(link.source), sink.bus_format_on(link.sink)
        ends = source.link_end(link.source, expected), sink.link_end(link.sink, sent)
        check_link_ends(str(link), *ends, self._errno_at([link.source, link.sink], errno.EPIPE))

    def _errno_at(self, pads: list[GraphPad], usual: int) -> int:
        """Return the error for a fault at these pads. The node's own link is checked by its driver, not by the core."""
        own = self.node.spec.link_errno
        return int(getattr(errno, own)) if own and self.node.main_pad in pads else usual

    def count_users(self, step: int) -> None:
        """Count a stream more or fewer on the path's pads, and on the controls that a stream grabs."""
        for hop in self._needed_hops:
            for pad in hop.pad.interdependent_pads():
                pad.users += step
        for control in self.controls:
            control.count_streams(step)


def check_link_ends(link: str, source: LinkEnd, sink: LinkEnd, error: int = errno.EPIPE) -> None:
    """Raise an error, with the link and the fields as its cause, if a field that both ends have differs."""
    differing = (name for name in source if sink.get(name, source[name]) != source[name])
    if causes := [f"{name} is {source[name]} at the source and {sink[name]} at the sink" for name in differing]:
        raise Errno(error, f"link {link}: {'; '.join(causes)}")


class PipelineUser(Producer):
    """A producer that keeps its node's pipeline busy, and follows a dynamic link that is switched in mid-stream."""

    def __init__(self, pipeline: Pipeline) -> None:
        pipeline.validate()
        self.pipeline = pipeline

    def start(self) -> None:
        self.pipeline.count_users(+1)

    def stop(self) -> None:
        self.pipeline.count_users(-1)

    def follow_links(self) -> None:
        before, self.pipeline = self.pipeline, Pipeline(self.pipeline.node, upstream=self.pipeline.upstream)
        self.pipeline.count_users(+1)
        before.count_users(-1)
