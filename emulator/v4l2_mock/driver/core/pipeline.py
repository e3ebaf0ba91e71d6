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
from v4l2_mock.profile.picture_kinds import AnyPicture
from v4l2_mock.video.routes import PadStream


class Pipeline:
    """The path as the links and routes are at this moment: towards a node's source, or from an output node onwards."""

    def __init__(self, node: Node, *, upstream: bool = True, start: Hop | None = None) -> None:
        self.node, self.upstream = node, upstream
        self._start = start or (Hop(node.main_pad, node.spec.stream) if node.main_pad else None)
        self.hops = self._walk("frames")

    def _walk(self, reach: Reach) -> list[Hop]:
        return self._start.walk(reach, upstream=self.upstream) if self._start else []

    @cached_property
    def _held(self) -> list[tuple[Hop, list[GraphPad]]]:
        """List all that a stream holds, with the pads of each hop. Other video nodes look after themselves."""
        stages = self._stages(self._walk("pipeline"))
        own = (hop for node, hop in stages if not (self.upstream and hop.link and hop.pad.is_sink and node.queues))
        return [(hop, hop.pad.interdependent_pads()) for hop in own]

    def _stages(self, hops: list[Hop] | None = None) -> Iterator[tuple[Node, Hop]]:
        return ((self.node.device.by_key[hop.entity.key], hop) for hop in (self.hops if hops is None else hops))

    @property
    def keys(self) -> list[str]:
        """List the profile's keys of the nodes on the path, nearest first."""
        return [self.node.key, *(hop.entity.key for hop in self.hops[1:])]

    @property
    def route(self) -> str | None:
        """Name the streams of a path to a video node, from its source on, if it passes a sub-device that has routes."""
        if not (self.upstream and any(hop.entity.has_streams for hop in self.hops)) or self.why_unrouted:
            return None
        return " -> ".join(f"{hop.entity.key}:{hop.end}" for hop in reversed(self.hops[1:]))

    # The signal, the rate and the size

    def _ports(self, hops: list[Hop]) -> list[SignalPort]:
        return [port for node, hop in self._stages(hops) if (port := node.port_on(hop))]

    @property
    def port(self) -> SignalPort | None:
        """Return the nearest port that has timings or a standard, or else the source's."""
        ports = [*filter(None, [self.node.port]), *self._ports(self.hops[1:] if self.upstream else [])]
        return next((port for port in ports if port.size), ports[-1] if ports else None)

    @property
    def receivers(self) -> list[SignalPort]:
        """List the ports that a signal for the node may mean. Until its links are set, that is any they can reach."""
        if cause := self.why_unrouted:
            raise ValueError(f"{self.node.name} has no camera, since {cause}; name the sensor")
        if not (port := self.port):
            return []
        reachable = [] if port.size or not self.hops else self.hops[-1].walk("possible", upstream=True)
        return [*(each for each in self._ports(reachable[1:]) if each.size), port]

    @property
    def frame_seconds(self) -> Fraction | None:
        """Return the nearest sub-device's period. One that routes a camera's stream leaves the rate to the camera."""
        stages = sorted(self._stages(), key=lambda stage: stage[1].entity.has_streams and not stage[1].starts_inside)
        return next(filter(None, (node.frame_seconds_on(hop) for node, hop in stages)), None)

    @property
    def picture(self) -> AnyPicture | None:
        return next(filter(None, (node.picture for node, _ in self._stages())), None)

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
        dead = (hop for hop in self._walk("needed") if hop.is_dead_end(upstream=self.upstream))
        return next((hop for hop in dead if hop.link or not all(link.implied for link in hop.pad.links)), None)

    @property
    def why_unrouted(self) -> str | None:
        hop = next((hop for hop in self.hops if hop.is_unrouted), None)
        return hop and f"no active route leads {'to' if self.upstream else 'from'} {hop}"

    @property
    def why_cut(self) -> str | None:
        """Say what keeps the path from reaching a source."""
        return f"no enabled link leads to {hop.pad}" if (hop := self.dead_end) else self.why_unrouted

    def validate(self) -> None:
        """Raise STREAMON's ENOLINK, EINVAL or EPIPE, for the fault that is nearest to the node."""
        dead_end = self.dead_end
        for hop, pads in self._held:
            if hop.link and not hop.link.implied:  # the driver itself keeps an input and its source in step
                self._validate_link(hop.link)
            lacking = (pad for pad in pads if pad.lacks_its_link)
            if pad := hop.pad if dead_end and hop.pad is dead_end.pad else next(lacking, None):
                raise Errno(self._errno_at([pad], errno.ENOLINK), f"{pad} has no enabled link")
        if self.node.spec.route_errno and (cause := self.why_unrouted):
            raise Errno(getattr(errno, self.node.spec.route_errno), cause)

    def _validate_link(self, link: GraphLink) -> None:
        """Compare every stream that the sink expects. The source may have more."""
        source, sink = (self.node.device.by_key[pad.entity.key] for pad in (link.source, link.sink))
        if source.kind == sink.kind == "v4l-subdev" and (lacking := {*link.sink.streams} - {*link.source.streams}):
            raise Errno(errno.EINVAL, f"link {link}: the source has no stream {min(lacking)}")
        has_streams = link.source.entity.has_streams or link.sink.entity.has_streams
        for stream in link.sink.streams:
            out, into = PadStream(link.source.number, stream), PadStream(link.sink.number, stream)
            ends = source.link_end(out, sink.bus_format_on(into)), sink.link_end(into, source.bus_format_on(out))
            name = f"{link}, stream {stream}" if has_streams else str(link)
            check_link_ends(name, *ends, self._errno_at([link.source, link.sink], errno.EPIPE))

    def _errno_at(self, pads: list[GraphPad], usual: int) -> int:
        """Return the error for a fault at these pads. The node's own link is checked by its driver, not by the core."""
        own = self.node.spec.link_errno
        return int(getattr(errno, own)) if own and self.node.main_pad in pads else usual

    def count_users(self, step: int) -> None:
        """Count a stream more or fewer on the path's pads, and on the controls that a stream grabs."""
        for hop in self.hops:
            hop.entity.running_streams += step
        for _, pads in self._held:
            for pad in pads:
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
        self.pipeline, self.why_cut = pipeline, pipeline.why_unrouted

    def start(self) -> None:
        self.pipeline.count_users(+1)

    def stop(self) -> None:
        self.pipeline.count_users(-1)

    def follow_links(self) -> None:
        before = self.pipeline
        self.pipeline = type(before)(before.node, upstream=before.upstream)
        self.why_cut = self.pipeline.why_cut
        self.pipeline.count_users(+1)
        before.count_users(-1)
