"""The kernel's log of a receiver, as `v4l2-ctl --log-status` or dmesg shows it: the detected and the set timings.

Each line starts with the name of its sub-device. The graph that has it may come later in the paste, so the timings are
kept until the end, and go to the node in hand only if no entity has that name.
"""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.dumps import graphs, words
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.merging import Role, show_timings
from v4l2_mock.importing.dumps.reader import Reader, Section
from v4l2_mock.importing.dumps.rough_timings import likely_timings
from v4l2_mock.importing.dumps.timings import INCOMPLETE
from v4l2_mock.importing.facts import NodeFacts
from v4l2_mock.notation.signals import NoLock
from v4l2_mock.video.intervals import exact_rate
from v4l2_mock.video.timings import Timings

LINES = Lines()
_TIME = r"(?:.{0,60}kernel: )?(?:\[[\w\s.:+-]{1,40}\]\s*){0,2}"
_START = rf"{_TIME}(?:([\w.@-]+(?: [\w.@-]+)?): )?(?:\w+: )?"  # its group is the sub-device, and then comes a function
_MEMBERS_OF_PART = {
    "horizontal": ("hfrontporch", "hsync", "hbackporch"),
    "vertical": ("vfrontporch", "vsync", "vbackporch"),
    "vertical bottom field": ("il_vfrontporch", "il_vsync", "il_vbackporch"),
}


@dataclass
class _Shown:
    role: Role
    timings: Timings | NoLock
    entity: str | None
    parts: set[str] = field(default_factory=set)  # those of the blanking that followed in detail


@dataclass
class _Log(Section):
    shown: list[_Shown] = field(default_factory=list)
    has_link: bool | None = None
    passed_over: int = 0

    def close(self, reader: Reader) -> None:
        reader.afterwards.append(partial(_apply, reader, reader.node, self))

    def amend(self, **members: object) -> _Shown:
        last = self.shown[-1] if self.shown else None
        if not last or not isinstance(last.timings, Timings):
            raise ValueError
        last.timings = Timings._make((last.timings._asdict() | members).values())
        return last


def _apply(reader: Reader, in_hand: NodeFacts, log: _Log) -> None:
    in_hand = (in_hand.path and reader.facts.node_at(in_hand.path)) or in_hand  # which it may have been merged into
    if in_hand not in reader.facts.nodes:
        reader.facts.nodes.append(in_hand)
    for shown in log.shown:
        node = (shown.entity and reader.facts.entity_named(shown.entity)) or in_hand
        if node.is_subdev and not node.entity:
            node.entity = shown.entity
        state = node.port().state
        is_new = not getattr(state, shown.role)
        is_rough = not {"horizontal", "vertical"} <= shown.parts
        if is_new or isinstance(shown.timings, Timings) or isinstance(state.signal, Timings):
            show_timings(reader, node, state, shown.role, shown.timings, is_rough=is_rough)
        state.signal_is_guessed |= is_new and shown.timings == "no-link" and log.has_link is None
    if log.passed_over:
        reader.facts.not_emulated("what its status log says beside the timings", in_hand)


def _log(reader: Reader) -> _Log:
    """The heading may have been cut from the paste."""
    section = reader.section
    if not isinstance(section, _Log):
        graphs.end_sighting(reader)
        reader.enter(section := _Log())
    return section


@LINES.anywhere(rf"Status Log\s*:|{_TIME}.*=+ START STATUS.*", wraps=False)
def _heading(reader: Reader) -> None:
    _log(reader)
    reader.node.logs_status = True


@LINES.anywhere(rf"{_START}-----[\w\s-]+ status-----", wraps=False)
def _part_heading(reader: Reader, entity: str | None) -> None:
    _log(reader)


@LINES.within(_Log, rf"{_TIME}.*=+ END STATUS.*", wraps=False)
def _end(reader: Reader, section: Section) -> None:
    reader.leave_section()


@LINES.anywhere(
    rf"{_START}(Detected|New|Configured) format : (\d+x\d+)([pi])(\d{{1,4}})(?:[.,](\d\d?))? \((\d+)x(\d+)\)"
)
def _timings(
    reader: Reader, entity: str | None, label: str, size: str, scan: str, whole: str, part: str, across: str, down: str
) -> None:
    """Interlaced timings are shown with the rate and the lines of one field, cut to whole lines.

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
        reader.facts.not_emulated(INCOMPLETE, reader.node)
        return
    if timings.period == 1 / rate:  # no preset has them
        exact = exact_rate(rate * fields, precision) / fields
        timings = timings._replace(pixelclock=round(exact * timings.total_width * timings.total_height))
    log.shown.append(_Shown("timings" if label == "Configured" else "signal", timings, entity))


@LINES.anywhere(rf"{_START}(?:Cable detected \(\+5V power\)|TMDS signal detected) : (yes|no|true|false)", wraps=False)
def _link(reader: Reader, entity: str | None, answer: str) -> None:
    _log(reader).has_link = answer in ("yes", "true")


@LINES.anywhere(rf"{_START}No video detected", wraps=False)
def _no_video(reader: Reader, entity: str | None) -> None:
    log = _log(reader)
    log.shown.append(_Shown("signal", "no-lock" if log.has_link else "no-link", entity))


@LINES.within(
    _Log,
    rf"{_START}(horizontal|vertical(?: bottom field)?) : fp = (\d{{1,9}}), ([+-])sync = (\d{{1,9}}), bp = (\d{{1,9}})",
)
def _blanking(reader: Reader, log: _Log, _: str | None, part: str, front: str, sign: str, sync: str, back: str) -> None:
    part = words.single_spaced(part)
    shown = log.amend(**dict(zip(_MEMBERS_OF_PART[part], map(int, (front, sync, back)), strict=True)))
    shown.parts.add(part)
    if sign == "+" and isinstance(shown.timings, Timings):
        bit = v4l2.DV_HSYNC_POS_POL if part == "horizontal" else v4l2.DV_VSYNC_POS_POL
        log.amend(polarities=shown.timings.polarities | bit)


@LINES.within(_Log, rf"{_START}pixelclock : ([1-9]\d{{0,17}})", wraps=False)
def _pixelclock(reader: Reader, log: _Log, _: str | None, hertz: str) -> None:
    log.amend(pixelclock=int(hertz))


@LINES.within(_Log, rf"{_START}(flags|standards) \((0x[0-9a-f]{{1,8}})\):[A-Z0-9_()\s]*", wraps=False)
def _bits(reader: Reader, log: _Log, _: str | None, member: str, number: str) -> None:
    log.amend(**{member: int(number, 16)})


@LINES.within(_Log, rf"{_START}picture aspect \(hor:vert\) : (\d{{1,9}}):(\d{{1,9}})", wraps=False)
def _picture_aspect(reader: Reader, log: _Log, _: str | None, across: str, down: str) -> None:
    log.amend(picture_aspect=(int(across), int(down)))


@LINES.within(_Log, rf"{_START}(CEA-861|HDMI) VIC : (\d{{1,3}})", wraps=False)
def _vic(reader: Reader, log: _Log, _: str | None, standard: str, number: str) -> None:
    log.amend(**{"hdmi_vic" if standard == "HDMI" else "cea861_vic": int(number) & 0xFF})


@LINES.within(_Log, rf"{_TIME}[a-z][\w.@-]+ [\w.@-]*\d[\w.@-]*:(.*)", wraps=False)
def _other_line(reader: Reader, log: _Log, text: str) -> None:
    if re.search(r"(Detected|Configured) format|fp =|pixelclock:", text):
        raise ValueError("its timings cannot be read")
    log.passed_over += 1
