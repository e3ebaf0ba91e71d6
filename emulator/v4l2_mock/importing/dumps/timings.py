"""A dump's DV timings: set, detected and listed, and their limits."""

from typing import Any

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic.timings import Timings
from v4l2_mock.importing.dumps import words
from v4l2_mock.importing.dumps.reader import Reader, line

_FAILED_QUERIES = {"ENOLINK": "no-link", "ENOLCK": "no-lock", "ERANGE": "out-of-range"}


def failed(reader: Reader, ioctl: str, error: str) -> bool:
    """Take in a failure, if it is one that timings explain. v4l2-ctl prints zeros after it."""
    if ioctl == "QUERY_DV_TIMINGS" and error in _FAILED_QUERIES:
        reader.enter("")
        reader.state.signal = _FAILED_QUERIES[error]
        return True
    if ioctl == "QUERY_DV_TIMINGS" and error != "ENODATA":
        reader.enter("")
        reader.state.signal = "no-link"
        reader.node.oddities.append((ioctl, f"if=signal==no-link:error={error}"))
        return True
    if "DV_TIMINGS" in ioctl and error == "ENODATA":
        reader.enter("")
        reader.saw("no timings")
        return True
    return False


@line(r"DV timings\s*:")
def _heading(reader: Reader) -> None:
    reader.enter("timings heading", "timings")


@line(r"ioctl : VIDIOC_(?:SUBDEV_)?ENUM_DV_TIMINGS")
def _listing(reader: Reader) -> None:
    reader.enter("timings heading", "presets")
    reader.state.presets = []


@line(r"Index : \d{1,4}", "timings heading", "timings", "")
def _index(reader: Reader) -> None:
    reader.enter("timings heading", "presets")


@line(r"Active width : (\d{1,10})")
def _start(reader: Reader, width: str) -> None:
    """Only what is detected is printed with no heading."""
    role = (
        reader.subject if reader.section == "timings heading" else "timings" if "get-dv" in reader.command else "signal"
    )
    fields: dict[str, Any] = {"width": int(width)}
    reader.enter("timings", fields, lambda: _finish(reader, role, fields))
    reader.detail = ""


def _finish(reader: Reader, role: str, fields: dict[str, Any]) -> None:
    totals = fields.pop("total width", None), fields.pop("total height", None)
    timings, state = Timings(**fields), reader.state
    if not (timings.width and timings.height and timings.pixelclock):
        if role == "signal" and not timings.width and "no timings" not in reader.shown.get(reader.node, ()):
            state.signal = state.signal if isinstance(state.signal, str) else "no-link"
        elif role != "signal" or timings.width:
            reader.cannot("DV timings that are empty or cut short")
        return
    timings = _with_totals(reader, timings, *totals)
    if role == "presets":
        state.presets = [*(state.presets or ()), timings]
    else:
        setattr(state, role, timings)


def _with_totals(reader: Reader, timings: Timings, width: int | None, height: int | None) -> Timings:
    """If lines were cut from the paste, the totals still say how much blanking there is."""
    across, down = (width or 0) - timings.total_width, (height or 0) - timings.total_height
    if across > 0 or down > 0:
        reader.facts.note("some blanking was not shown, and is taken to be sync")
    return timings._replace(hsync=timings.hsync + max(across, 0), vsync=timings.vsync + max(down, 0))


@line(r"(Active|Total) (width|height) : (\d{1,10})", "timings")
def _size(reader: Reader, which: str, side: str, number: str) -> None:
    if (which, side) == ("Active", "width"):
        raise ValueError("these start new timings")
    reader.subject[side if which == "Active" else f"total {side}"] = int(number)


@line(r"Frame format : (progressive|interlaced)", "timings")
def _scan(reader: Reader, scan: str) -> None:
    reader.subject["interlaced"] = int(scan == "interlaced")


@line(r"Polarities : ([+-])vsync ([+-])hsync", "timings")
def _polarities(reader: Reader, vertical: str, horizontal: str) -> None:
    reader.subject["polarities"] = (vertical == "+") * v4l2.DV_VSYNC_POS_POL | (
        horizontal == "+"
    ) * v4l2.DV_HSYNC_POS_POL


@line(r"Pixelclock : (\d{1,18}) Hz(?: \([\w.,-]+ (?:frames per second|fields per second|fps)\))?", "timings")
def _clock(reader: Reader, hertz: str) -> None:
    reader.subject["pixelclock"] = int(hertz)


@line(r"Field ([12])\s*:", "timings")
def _field(reader: Reader, number: str) -> None:
    reader.detail = "il_" if number == "2" else ""


@line(r"(Horizontal|Vertical) (frontporch|sync|backporch) : (\d{1,10})", "timings")
def _blanking(reader: Reader, direction: str, part: str, number: str) -> None:
    reader.subject[f"h{part}" if direction == "Horizontal" else f"{reader.detail}v{part}"] = int(number)


@line(r"(Standards|Flags) : (.*)", "timings")
def _bits(reader: Reader, key: str, text: str) -> None:
    reader.subject[key.lower()] = (words.DV_STANDARDS if key == "Standards" else words.DV_FLAGS).many(text)


@line(r"Picture aspect : (\d{1,9}):(\d{1,9})", "timings")
def _aspect(reader: Reader, across: str, down: str) -> None:
    reader.subject["picture_aspect"] = (int(across), int(down))


@line(r"(C[ET]A-861|HDMI) VIC : (\d{1,3})", "timings")
def _code(reader: Reader, kind: str, number: str) -> None:
    reader.subject["hdmi_vic" if kind == "HDMI" else "cea861_vic"] = int(number) & 0xFF


@line(r"DV timings capabilities\s*:")
def _limits(reader: Reader) -> None:
    reader.enter("limits")
    reader.saw("limits")


@line(r"(Min|Max)imum (Width|Height|PClock) : (\d{1,18})")
def _limit(reader: Reader, end: str, what: str, number: str) -> None:
    _limits(reader)
    reader.state.limits[f"{end}_{what}".lower().replace("pclock", "pixelclock")] = int(number)


@line(r"(Standards|Capabilities) : (.*)", "limits")
def _limit_bits(reader: Reader, key: str, text: str) -> None:
    reader.state.limits[key.lower()] = (words.DV_STANDARDS if key == "Standards" else words.DV_CAPABILITIES).many(text)
