"""A sub-device's routes, from `media-ctl -p` or `v4l2-ctl --get-routing`."""

import re

from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.reader import Reader
from v4l2_mock.importing.dumps.values import ROUTE_ENDS
from v4l2_mock.video.routes import PadStream, Route

LINES = LineTable()
_FLAGS = r"\[([A-Z,\s]*)\]"

LINES.ignore(r"routes\s*:|Setting up route .*", wraps=False)


@LINES.anywhere(rf"({ROUTE_ENDS}) {_FLAGS}")
def _route(reader: Reader, ends: str, flags: str) -> None:
    """Take a route. One that is shown again replaces the earlier one."""
    node, words = reader.node, set(re.findall(r"\w+", flags.lower()))
    if not node.is_subdev:
        raise ValueError("no sub-device comes before it")
    route = Route.parse(ends)._replace(flags=int(bool(words & {"active", "enabled"})))
    node.routes = list({each[:2]: each for each in (*(node.routes or ()), route)}.values())
    for word in sorted(words - {"active", "enabled", "inactive", "source"}):
        reader.notes.not_emulated(f"the flag {word} on a route", node)


@LINES.anywhere(rf"(->|<-) (\d\d?/\d\d?) {_FLAGS}")
def _route_in_pad(reader: Reader, arrow: str, far: str, flags: str) -> None:
    """Take a route that is printed as a link is, under the format of the stream at its near end."""
    if reader.pad is None:
        raise ValueError("no pad comes before it")
    near = PadStream(reader.pad, reader.stream)
    _route(reader, f"{near} -> {far}" if arrow == "->" else f"{far} -> {near}", flags)
