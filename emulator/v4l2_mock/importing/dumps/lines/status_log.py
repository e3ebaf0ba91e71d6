"""The kernel's log of a receiver, as `v4l2-ctl --log-status` or dmesg shows it: the detected and the set timings.

Each line starts with the name of its sub-device. The graph that has it may come later in the paste, so the timings are
kept until the end, and go to the current node only if no entity has that name.
"""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import NodeInfo
from v4l2_mock.importing.dumps import grouping, values
from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.lines.timings import INCOMPLETE, likely_timings, parse_vic, with_member
from v4l2_mock.importing.dumps.reader import DumpSection, Reader, TimingsRole
from v4l2_mock.notation.signals import NoLock
from v4l2_mock.video.intervals import exact_rate
from v4l2_mock.video.timings import Timings

LINES = LineTable()
_TIME = r"(?:.{0,60}kernel: )?(?:\[[\w\s.:+-]{1,40}\]\s*){0,2}"
_SUBDEV = r"[\w.@-]+(?: [\w.@-]+)?"
_START = rf"{_TIME}(?:{_SUBDEV}: )?(?:\w+: )?"  # after the sub-device comes a function
_NAMED_START = rf"{_TIME}(?:({_SUBDEV}): )?(?:\w+: )?"
_MEMBERS_OF_PART = {
    "horizontal": ("hfrontporch", "hsync", "hbackporch"),
    "vertical": ("vfrontporch", "vsync", "vbackporch"),
    "vertical bottom field": ("il_vfrontporch", "il_vsync", "il_vbackporch"),
}


@dataclass
class _LoggedTimings:
    role: TimingsRole
    timings: Timings | NoLock
    entity: str | None
    parts: set[str] = field(default_factory=set)  # those of the blanking that followed in detail


@dataclass
class _StatusLog(DumpSection):
    shown: list[_LoggedTimings] = field(default_factory=list)
    has_link: bool | None = None
    skipped_lines: int = 0

    def close(self, reader: Reader) -> None:
        reader.deferred.append(partial(_apply, reader, reader.node, self))

    def last_timings(self) -> Timings:
        """Return the timings that a line of details is about, or refuse the line if there are none."""
        if not self.shown or not isinstance(self.shown[-1].timings, Timings):
            raise ValueError
        return self.shown[-1].timings

    def store(self, reader: Reader, name: str, value: object) -> None:
        self.shown[-1].timings = with_member(self.last_timings(), name, value)


def _apply(reader: Reader, current: NodeInfo, log: _StatusLog) -> None:
    current = (current.path and reader.found.node_at(current.path)) or current  # which it may have been merged into
    if current not in reader.found.nodes:
        reader.found.nodes.append(current)
    for shown in log.shown:
        node = (shown.entity and reader.found.entity_named(shown.entity)) or current
        if node.is_subdev and not node.entity:
            node.entity = shown.entity
        state = node.port().state
        is_new = not getattr(state, shown.role)
        approximate = not {"horizontal", "vertical"} <= shown.parts
        if is_new or isinstance(shown.timings, Timings) or isinstance(state.signal, Timings):
            reader.set_timings(node, state, shown.role, shown.timings, approximate=approximate)
        state.signal_is_guessed |= is_new and shown.timings == "no-link" and log.has_link is None
    if log.skipped_lines:
        reader.notes.not_emulated("what its status log says beside the timings", current)


def _log(reader: Reader) -> _StatusLog:
    """Return the open log, or start one, since its heading may have been cut from the paste."""
    section = reader.section
    if not isinstance(section, _StatusLog):
        grouping.end_fragment(reader)
        reader.enter(section := _StatusLog())
    return section


@LINES.anywhere(rf"Status Log\s*:|{_TIME}.*=+ START STATUS.*", wraps=False)
def _heading(reader: Reader) -> None:
    _log(reader)
    reader.node.logs_status = True


@LINES.anywhere(rf"{_START}-----[\w\s-]+ status-----", wraps=False)
def _part_heading(reader: Reader) -> None:
    _log(reader)


@LINES.within(_StatusLog, rf"{_TIME}.*=+ END STATUS.*", wraps=False)
def _end(reader: Reader, section: DumpSection) -> None:
    reader.leave_section()


@LINES.anywhere(
    rf"{_NAMED_START}(Detected|New|Configured) format : (\d+x\d+)([pi])(\d{{1,4}})(?:[.,](\d\d?))? \((\d+)x(\d+)\)"
)
def _timings(
    reader: Reader, entity: str | None, label: str, size: str, scan: str, whole: str, part: str, across: str, down: str
) -> None:
    """Take a line of timings. Interlaced ones have the rate and the lines of one field, cut to whole lines.

    Older kernels drop a zero after the point, so that 60.05 is shown as 60.5, and the oldest show no hundredths.
    """
    fields, lines = (2, int(down) * 2 + 1) if scan == "i" else (1, int(down))
    rate = int(whole) + Fraction(int(part or 0), 100)
    precision = Fraction(1, 100) if part else Fraction(1)
    if scan == "i":
        rate = rate * int(down) / lines  # of frames, and by the true count of lines
    timings = likely_timings(size, scan, f"{across}x{lines}", rate, precision / fields)
    log = _log(reader)
    if not timings:
        reader.notes.not_emulated(INCOMPLETE, reader.node)
        return
    if timings.period == 1 / rate:  # no preset has them
        exact = exact_rate(rate * fields, precision) / fields
        timings = timings._replace(pixelclock=round(exact * timings.total_width * timings.total_height))
    log.shown.append(_LoggedTimings("timings" if label == "Configured" else "signal", timings, entity))


@LINES.anywhere(rf"{_START}(?:Cable detected \(\+5V power\)|TMDS signal detected) : (yes|no|true|false)", wraps=False)
def _link(reader: Reader, answer: str) -> None:
    _log(reader).has_link = answer in ("yes", "true")


@LINES.anywhere(rf"{_NAMED_START}No video detected", wraps=False)
def _no_video(reader: Reader, entity: str | None) -> None:
    log = _log(reader)
    log.shown.append(_LoggedTimings("signal", "no-lock" if log.has_link else "no-link", entity))


@LINES.within(
    _StatusLog,
    rf"{_START}(horizontal|vertical(?: bottom field)?) : fp = (\d{{1,9}}), ([+-])sync = (\d{{1,9}}), bp = (\d{{1,9}})",
)
def _blanking(reader: Reader, log: _StatusLog, part: str, front: str, sign: str, sync: str, back: str) -> None:
    part = values.single_spaced(part)
    for name, number in zip(_MEMBERS_OF_PART[part], (front, sync, back), strict=True):
        log.store(reader, name, int(number))
    log.shown[-1].parts.add(part)
    if sign == "+":
        bit = v4l2.DV_HSYNC_POS_POL if part == "horizontal" else v4l2.DV_VSYNC_POS_POL
        log.store(reader, "polarities", log.last_timings().polarities | bit)


LINES.fields(
    _StatusLog,
    (_START + r"pixelclock : ([1-9]\d{0,17})", "pixelclock", int),
    (_START + r"flags \((0x[0-9a-f]{1,8})\):[A-Z0-9_()\s]*", "flags", values.hexadecimal),
    (_START + r"standards \((0x[0-9a-f]{1,8})\):[A-Z0-9_()\s]*", "standards", values.hexadecimal),
    (_START + r"picture aspect \(hor:vert\) : (\d{1,9}):(\d{1,9})", "picture_aspect", lambda x, y: (int(x), int(y))),
    (_START + r"CEA-861 VIC : (\d{1,3})", "cea861_vic", parse_vic),
    (_START + r"HDMI VIC : (\d{1,3})", "hdmi_vic", parse_vic),
    wraps=False,
)


@LINES.within(_StatusLog, rf"{_TIME}[a-z][\w.@-]+ [\w.@-]*\d[\w.@-]*:(.*)", wraps=False)
def _other_line(reader: Reader, log: _StatusLog, text: str) -> None:
    if re.search(r"(Detected|Configured) format|fp =|pixelclock:", text):
        raise ValueError("its timings cannot be read")
    log.skipped_lines += 1
