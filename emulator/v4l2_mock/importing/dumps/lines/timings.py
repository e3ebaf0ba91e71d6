"""A dump's DV timings, set, detected and listed, their limits, and its EDID."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Literal

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import EDID_BLOCK
from v4l2_mock.importing.device_info import TimingsCapInfo
from v4l2_mock.importing.dumps import values
from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.reader import DumpSection, NoSection, Reader, TimingsRole
from v4l2_mock.importing.dumps.values import setting
from v4l2_mock.video.timings import Timings, kernel_presets

LINES = LineTable()
INCOMPLETE = "DV timings that are empty or cut short"
_EDID_HEADER = bytes.fromhex("00ffffffffffff00")


def with_member(timings: Timings, name: str, value: object) -> Timings:
    return Timings._make((timings._asdict() | {name: value}).values())


def parse_vic(text: str) -> int:
    return int(text) & 0xFF


def likely_timings(
    size: str, scan: str, totals: str, rate: Fraction, precision: Fraction, *, standards: int = 0, flags: int = 0
) -> Timings | None:
    """Guess timings from their size, their totals and a frame rate that is up to `precision` too low.

    A receiver that names a standard has found a preset. Any other is taken to report all blanking as sync. Return None
    if the timings are empty or impossible.
    """
    width, height = map(int, size.split("x"))
    total_width, total_height = map(int, totals.split("x"))
    if 0 in (width, height, rate) or total_width < width or total_height < height:
        return None
    shown = Timings(
        width,
        height,
        interlaced=int(scan == "i"),
        pixelclock=round(total_width * total_height * rate),
        hsync=total_width - width,
        vsync=total_height - height,
        standards=standards,
        flags=flags,
    )
    alike = (each for each in kernel_presets() if each.raster == shown.raster)
    preset = next((each for each in alike if 0 <= 1 / each.period - rate < precision), None)
    if not preset:
        return shown
    return preset._replace(flags=flags) if standards else shown._replace(pixelclock=preset.pixelclock)


# Timings


@dataclass
class _TimingsHeading(DumpSection):
    role: TimingsRole | Literal["preset"]


@dataclass
class _TimingsLines(DumpSection):
    role: TimingsRole | Literal["preset"]
    timings: Timings
    total_width: int = 0
    total_height: int = 0
    field: int = 1  # which the lines of vertical blanking are about

    def store(self, reader: Reader, name: str, value: object) -> None:
        if name in Timings._fields:
            self.timings = with_member(self.timings, name, value)
        else:
            setattr(self, name, value)

    def close(self, reader: Reader) -> None:
        node, state, shown = reader.node, reader.state, self.timings
        # If lines were cut from the paste, the totals still say how much blanking there is.
        whole = shown._replace(
            hsync=shown.hsync + max(self.total_width - shown.total_width, 0),
            vsync=shown.vsync + max(self.total_height - shown.total_height, 0),
        )
        if self.role == "signal" and not shown.width:  # v4l2-ctl prints zeros after a failure too
            if not isinstance(state.signal, str) and "timings do not apply" not in reader.seen[node]:
                reader.set_timings(node, state, "signal", "no-link")
                node.set_zero_timings(state)
        elif not (shown.width and shown.height and shown.pixelclock):
            reader.notes.not_emulated(INCOMPLETE, node)
        elif self.role == "preset":
            state.presets = [*(state.presets or ()), whole]
        else:
            reader.set_timings(node, state, self.role, whole, approximate=whole != shown)


LINES.heading(r"DV timings\s*:", partial(_TimingsHeading, "timings"))


@LINES.anywhere(r"ioctl : VIDIOC_(?:SUBDEV_)?ENUM_DV_TIMINGS")
def _list_heading(reader: Reader) -> None:
    reader.enter(_TimingsHeading("preset"))
    reader.state.presets = []


@LINES.within((_TimingsHeading, _TimingsLines, NoSection), r"Index : \d{1,4}")
def _index(reader: Reader, section: DumpSection) -> None:
    reader.enter(_TimingsHeading("preset"))


@LINES.anywhere(r"Active width : (\d{1,10})")
def _first_line(reader: Reader, width: str) -> None:
    # Only what is detected is printed with no heading, though a paste may have lost one.
    without_heading: TimingsRole = "timings" if "get-dv" in reader.command.arguments else "signal"
    role = reader.section.role if isinstance(reader.section, _TimingsHeading) else without_heading
    reader.enter(_TimingsLines(role, Timings(width=int(width))))


@LINES.within(_TimingsLines, r"Vertical (frontporch|sync|backporch) : (\d{1,10})")
def _vertical_blanking(reader: Reader, section: _TimingsLines, part: str, number: str) -> None:
    section.store(reader, f"v{part}" if section.field == 1 else f"il_v{part}", int(number))


def _polarities(vsync: str, hsync: str) -> int:
    return (v4l2.DV_VSYNC_POS_POL if vsync == "+" else 0) | (v4l2.DV_HSYNC_POS_POL if hsync == "+" else 0)


LINES.fields(
    _TimingsLines,
    (r"Active height : (\d{1,10})", "height", int),
    (r"Total width : (\d{1,10})", "total_width", int),
    (r"Total height : (\d{1,10})", "total_height", int),
    (r"Frame format : (progressive|interlaced)", "interlaced", lambda scan: int(scan == "interlaced")),
    (r"Polarities : ([+-])vsync ([+-])hsync", "polarities", _polarities),
    (r"Pixelclock : (\d{1,18}) Hz(?: \([\w.,-]+ (?:frames per second|fields per second|fps)\))?", "pixelclock", int),
    (r"Horizontal frontporch : (\d{1,10})", "hfrontporch", int),
    (r"Horizontal sync : (\d{1,10})", "hsync", int),
    (r"Horizontal backporch : (\d{1,10})", "hbackporch", int),
    (r"Field ([12])\s*:", "field", int),
    (r"Standards : (.*)", "standards", values.DV_STANDARDS.bits),
    (r"Flags : (.*)", "flags", values.DV_FLAGS.bits),
    (r"Picture aspect : (\d{1,9}):(\d{1,9})", "picture_aspect", lambda across, down: (int(across), int(down))),
    (r"C[ET]A-861 VIC : (\d{1,3})", "cea861_vic", parse_vic),
    (r"HDMI VIC : (\d{1,3})", "hdmi_vic", parse_vic),
)


# Their limits


class _TimingsCapLines(DumpSection):
    def store(self, reader: Reader, name: str, value: object) -> None:
        reader.state.timings_cap = reader.state.timings_cap or TimingsCapInfo()
        setattr(reader.state.timings_cap, name, value)


@LINES.anywhere(r"DV timings capabilities\s*:")
def _enter_capabilities(reader: Reader) -> None:
    reader.enter(_TimingsCapLines())
    reader.saw("timings cap")


@LINES.anywhere(r"(Min|Max)imum (Width|Height|PClock) : (\d{1,18})")
def _bound(reader: Reader, end: str, what: str, number: str) -> None:
    _enter_capabilities(reader)  # since the heading may have been cut from the paste
    reader.section.store(reader, f"{end}_{what}".replace("PClock", "pixelclock").lower(), int(number))


LINES.fields(
    _TimingsCapLines,
    (r"Standards : (.*)", "standards", values.DV_STANDARDS.bits),
    (r"Capabilities : (.*)", "capabilities", values.DV_CAPABILITIES.bits),
)


# `--get-edid`


@dataclass
class _Edid(DumpSection):
    data: bytes = b""

    def close(self, reader: Reader) -> None:
        pad = setting(reader.command.arguments, "pad") or ""
        port = reader.node.port(int(pad) if pad.isdecimal() and len(pad) < 3 else None)
        if len(self.data) % EDID_BLOCK:
            reader.notes.add("its EDID is cut short, so it gets the emulator's own", reader.node)
        port.edid = "unknown" if len(self.data) % EDID_BLOCK else self.data


@LINES.anywhere(r"((?:[0-9a-f]{2} ){15}[0-9a-f]{2})", wraps=False)
def _edid_row(reader: Reader, digits: str) -> None:
    """Take a row of an EDID, but only after its command, since it may as well be a monitor's."""
    row, section = bytes.fromhex(digits), reader.section
    if row.startswith(_EDID_HEADER) and "get-edid" in reader.command.arguments:
        reader.enter(section := _Edid())
    if not isinstance(section, _Edid):
        raise ValueError
    section.data += row
