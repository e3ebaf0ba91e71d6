"""Which routes a sub-device's pads allow, and which they stand for where a profile gives none."""

from collections.abc import Sequence

from v4l2_mock.profile.ports import Pad
from v4l2_mock.video.routes import LAST_STREAM, PadStream, Route, broken_restriction


def impossible_route(pads: Sequence[Pad], routes: Sequence[Route]) -> str | None:
    """Say which route the V4L2 core would refuse, whatever the driver."""
    for route in routes:
        for end, direction in ((route.sink, "sink"), (route.source, "source")):
            if end.stream > LAST_STREAM:
                return f"in the route {route}, the stream {end.stream} is above {LAST_STREAM}"
            if end.pad >= len(pads) or pads[end.pad].direction != direction:
                return f"in the route {route}, pad {end.pad} is no {direction} pad"
    return None


def forbidden_route(pads: Sequence[Pad], routes: Sequence[Route], restrictions: int) -> str | None:
    """Say which of some possible routes the driver would refuse."""
    for route in routes:
        if (sinks := pads[route.source.pad].passes_on) and route.sink.pad not in sinks:
            return f"in the route {route}, pad {route.source.pad} cannot pass on pad {route.sink.pad}"
    return broken_restriction(routes, restrictions)


def routes_of_pads(pads: Sequence[Pad]) -> list[Route]:
    """Make the fixed table of an entity without streams, from its `passes_on`.

    A source pad without that key has the first sink, and failing a link to it, any that no other pad names.
    """
    sinks = [number for number, pad in enumerate(pads) if pad.direction == "sink"]
    sinks = [number for number in sinks if pads[number].formats] or sinks
    named = {sink for pad in pads for sink in pad.passes_on}
    usual = sinks[:1] + [sink for sink in sinks[1:] if sink not in named]
    sources = ((number, pad) for number, pad in enumerate(pads) if pad.direction == "source")
    return [Route(PadStream(sink), PadStream(number)) for number, pad in sources for sink in pad.passes_on or usual]
