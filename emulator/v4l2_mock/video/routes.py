"""A sub-device's routing table, and the restrictions that drivers put on it."""

import ctypes
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.subdev import v4l2_subdev_route

MOST_ROUTES = 256
LAST_STREAM = 63
MEDIA_PAD_FL_INTERNAL = 0x8  # of a sink pad at which a stream starts; only vendors' kernels have it

_ROUTE = re.compile(r"(\d{1,3})/(\d{1,3})->(\d{1,3})/(\d{1,3})(?:\[(1|active|0|inactive|)\])?")


class PadStream(NamedTuple):
    pad: int
    stream: int = 0

    @classmethod
    def parse(cls, text: str) -> "PadStream":
        if not (found := re.fullmatch(r"([0-9]{1,2})/([0-9]{1,2})", text)) or int(found[2]) > LAST_STREAM:
            raise ValueError(f"expected a pad and a stream up to {LAST_STREAM}, such as 4/2")
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.pad}/{self.stream}"


class Route(NamedTuple):
    """A way through a sub-device: v4l2_subdev_route."""

    sink: PadStream
    source: PadStream
    flags: int = v4l2.SUBDEV_ROUTE_FL_ACTIVE
    reserved: tuple[int, ...] = ()  # which the kernel keeps

    @classmethod
    def parse(cls, text: str) -> "Route":
        """Read a route as media-ctl takes or prints it. One without flags is active."""
        if not (found := _ROUTE.fullmatch(re.sub(r"\s", "", text).lower())):
            raise ValueError('expected a route such as "0/0 -> 4/0", with " [0]" after it if it is inactive')
        sink_pad, sink_stream, source_pad, source_stream = map(int, found.groups()[:4])
        is_active = found[5] in (None, "1", "active")
        return cls(PadStream(sink_pad, sink_stream), PadStream(source_pad, source_stream), int(is_active))

    @property
    def active(self) -> bool:
        return bool(self.flags & v4l2.SUBDEV_ROUTE_FL_ACTIVE)

    def __str__(self) -> str:
        return f"{self.sink} -> {self.source}{'' if self.active else ' [0]'}"


def pack_routes(routes: Iterable[Route]) -> bytes:
    return b"".join(bytes(v4l2_subdev_route(*sink, *source, *rest)) for sink, source, *rest in routes)


def unpack_routes(array: bytes | bytearray, most: int) -> list[Route]:
    """Return the first routes of an array of v4l2_subdev_route."""
    count = min(most, len(array) // ctypes.sizeof(v4l2_subdev_route))
    routes = []
    for each in (v4l2_subdev_route * count).from_buffer_copy(array):
        sink, source = PadStream(each.sink_pad, each.sink_stream), PadStream(each.source_pad, each.source_stream)
        routes.append(Route(sink, source, each.flags, tuple(each.reserved)))
    return routes


class RoutingTable:
    """Routes, and the streams that the active ones make. It never changes."""

    def __init__(self, routes: Iterable[Route] = ()) -> None:
        self.routes = tuple(routes)
        self.opposite: dict[PadStream, list[PadStream]] = {}  # the far ends of each stream's routes
        self.streams: dict[int, list[int]] = {}  # by pad
        for sink, source, *_ in (route for route in self.routes if route.active):
            self.opposite.setdefault(sink, []).append(source)
            self.opposite.setdefault(source, []).append(sink)
        for pad, stream in sorted(self.opposite):
            self.streams.setdefault(pad, []).append(stream)

    def opposite_pads(self, pad: int) -> set[int]:
        return {far.pad for stream in self.streams.get(pad, ()) for far in self.opposite[PadStream(pad, stream)]}

    @cached_property
    def tied_pads(self) -> dict[int, list[int]]:
        """Map each pad that has a stream to all that a chain of routes joins it to, itself included."""
        tied: dict[int, list[int]] = {}
        for first in (pad for pad in self.streams if pad not in tied):
            group = tied[first] = [first]
            for pad in group:
                for other in sorted(self.opposite_pads(pad) - tied.keys()):
                    tied[other] = group
                    group.append(other)
        return tied


# Two routes may not share the first of these, unless they share the second too.
_RESTRICTIONS: dict[str, Callable[[int, Route], tuple[object, int]]] = {
    "no_1_to_n": lambda index, route: (route.sink, index),
    "no_n_to_1": lambda index, route: (route.source, index),
    "no_sink_stream_mix": lambda _, route: (route.sink.pad, route.source.pad),
    "no_source_stream_mix": lambda _, route: (route.source.pad, route.sink.pad),
    "no_sink_multiplexing": lambda index, route: (route.sink.pad, index),
    "no_source_multiplexing": lambda index, route: (route.source.pad, index),
}
# The kernel's V4L2_SUBDEV_ROUTING_* bits, and one for a driver that has no set_routing.
ROUTING_FLAGS = {name: 1 << bit for bit, name in enumerate(_RESTRICTIONS)}
ROUTING_FLAGS |= {"only_1_to_1": 0x03, "no_stream_mix": 0x0C, "no_multiplexing": 0x30, "fixed": 0x100}


def broken_restriction(routes: Sequence[Route], restrictions: int) -> str | None:
    """Say which routes break a restriction. As in the kernel, inactive ones count."""
    for name in (name for name in _RESTRICTIONS if restrictions & ROUTING_FLAGS[name]):
        seen: dict[object, tuple[int, Route]] = {}
        for index, route in enumerate(routes):
            shared, required = _RESTRICTIONS[name](index, route)
            expected, earlier = seen.setdefault(shared, (required, route))
            if required != expected:
                return f"the routes {earlier} and {route} break the restriction {name}"
    return None
