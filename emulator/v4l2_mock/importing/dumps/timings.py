"""A dump's DV timings: set, detected and listed, and their limits."""

from dataclasses import dataclass, field
from enum import Enum, auto

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.dumps import words
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.merging import Role, show_timings
from v4l2_mock.importing.dumps.reader import NoSection, Reader, Section, Seen
from v4l2_mock.importing.facts import Oddity, TimingsCap
from v4l2_mock.notation.signals import NO_LOCK_BY_ERRNO
from v4l2_mock.video.timings import Timings

LINES = Lines()
INCOMPLETE = "DV timings that are empty or cut short"


class _Role(Enum):
    CURRENT = auto()
    DETECTED = auto()
    PRESET = auto()


@dataclass
class _Heading(Section):
    """Before the first line of some timings."""

    role: _Role


@dataclass(slots=True)
class _Blanking:
    frontporch: int = 0
    sync: int = 0
    backporch: int = 0


@dataclass
class _Timings(Section):
    role: _Role
    timings: Timings  # without the blanking
    horizontal: _Blanking = field(default_factory=_Blanking)
    first_field: _Blanking = field(default_factory=_Blanking)
    second_field: _Blanking = field(default_factory=_Blanking)
    total_width: int = 0
    total_height: int = 0
    in_second_field: bool = False

    def close(self, reader: Reader) -> None:
        state = reader.state
        if self.role is _Role.DETECTED and not self.timings.width:
            _nothing_detected(reader)
        elif not (self.timings.width and self.timings.height and self.timings.pixelclock):
            reader.facts.not_emulated(INCOMPLETE, reader.node)
        elif self.role is _Role.PRESET:
            state.presets = [*(state.presets or ()), self._filled_to_totals()]
        else:
            timings = self._filled_to_totals()
            role: Role = "timings" if self.role is _Role.CURRENT else "signal"
            show_timings(reader, reader.node, state, role, timings, is_rough=timings != self._with_blanking())

    def _with_blanking(self) -> Timings:
        return self.timings._replace(
            hfrontporch=self.horizontal.frontporch,
            hsync=self.horizontal.sync,
            hbackporch=self.horizontal.backporch,
            vfrontporch=self.first_field.frontporch,
            vsync=self.first_field.sync,
            vbackporch=self.first_field.backporch,
            il_vfrontporch=self.second_field.frontporch,
            il_vsync=self.second_field.sync,
            il_vbackporch=self.second_field.backporch,
        )

    def _filled_to_totals(self) -> Timings:
        """If lines were cut from the paste, the totals still say how much blanking there is."""
        timings = self._with_blanking()
        missing_pixels = max(self.total_width - timings.total_width, 0)
        missing_lines = max(self.total_height - timings.total_height, 0)
        return timings._replace(hsync=timings.hsync + missing_pixels, vsync=timings.vsync + missing_lines)


class _Capabilities(Section):
    pass


# Failures, after which v4l2-ctl prints timings that are all zeros


def do_not_apply(reader: Reader) -> None:
    """ENODATA says that the selected input has no timings."""
    reader.leave_section()
    reader.saw(Seen.TIMINGS_DO_NOT_APPLY)


def query_failed(reader: Reader, error: str) -> None:
    reader.leave_section()
    show_timings(reader, reader.node, reader.state, "signal", NO_LOCK_BY_ERRNO.get(error, "no-link"))
    if error not in NO_LOCK_BY_ERRNO:
        reader.node.oddities.append(Oddity("QUERY_DV_TIMINGS", f"if=signal==no-link:error={error}"))


def _nothing_detected(reader: Reader) -> None:
    cause_is_known = isinstance(reader.state.signal, str)
    if not cause_is_known and not reader.has_seen(reader.node, Seen.TIMINGS_DO_NOT_APPLY):
        show_timings(reader, reader.node, reader.state, "signal", "no-link")
        reader.node.detects_zeros(reader.state)


# Timings


@LINES.anywhere(r"DV timings\s*:")
def _heading(reader: Reader) -> None:
    reader.enter(_Heading(_Role.CURRENT))


@LINES.anywhere(r"ioctl : VIDIOC_(?:SUBDEV_)?ENUM_DV_TIMINGS")
def _list_heading(reader: Reader) -> None:
    reader.enter(_Heading(_Role.PRESET))
    reader.state.presets = []


@LINES.within((_Heading, _Timings, NoSection), r"Index : \d{1,4}")
def _index(reader: Reader, section: Section) -> None:
    reader.enter(_Heading(_Role.PRESET))


@LINES.anywhere(r"Active width : (\d{1,10})")
def _first_line(reader: Reader, width: str) -> None:
    reader.enter(_Timings(_role_of_next(reader), Timings(width=int(width))))


def _role_of_next(reader: Reader) -> _Role:
    """Only what is detected is printed with no heading, though a paste may have lost one."""
    if isinstance(reader.section, _Heading):
        return reader.section.role
    return _Role.CURRENT if "get-dv" in reader.command.arguments else _Role.DETECTED


@LINES.within(_Timings, r"Active height : (\d{1,10})")
def _height(reader: Reader, section: _Timings, number: str) -> None:
    section.timings = section.timings._replace(height=int(number))


@LINES.within(_Timings, r"Total width : (\d{1,10})")
def _total_width(reader: Reader, section: _Timings, number: str) -> None:
    section.total_width = int(number)


@LINES.within(_Timings, r"Total height : (\d{1,10})")
def _total_height(reader: Reader, section: _Timings, number: str) -> None:
    section.total_height = int(number)


@LINES.within(_Timings, r"Frame format : (progressive|interlaced)")
def _scan(reader: Reader, section: _Timings, scan: str) -> None:
    section.timings = section.timings._replace(interlaced=int(scan == "interlaced"))


@LINES.within(_Timings, r"Polarities : ([+-])vsync ([+-])hsync")
def _polarities(reader: Reader, section: _Timings, vertical: str, horizontal: str) -> None:
    vsync = v4l2.DV_VSYNC_POS_POL if vertical == "+" else 0
    hsync = v4l2.DV_HSYNC_POS_POL if horizontal == "+" else 0
    section.timings = section.timings._replace(polarities=vsync | hsync)


@LINES.within(_Timings, r"Pixelclock : (\d{1,18}) Hz(?: \([\w.,-]+ (?:frames per second|fields per second|fps)\))?")
def _pixelclock(reader: Reader, section: _Timings, hertz: str) -> None:
    section.timings = section.timings._replace(pixelclock=int(hertz))


@LINES.within(_Timings, r"Field ([12])\s*:")
def _field(reader: Reader, section: _Timings, number: str) -> None:
    section.in_second_field = number == "2"


@LINES.within(_Timings, r"Horizontal (frontporch|sync|backporch) : (\d{1,10})")
def _horizontal_blanking(reader: Reader, section: _Timings, part: str, number: str) -> None:
    setattr(section.horizontal, part, int(number))


@LINES.within(_Timings, r"Vertical (frontporch|sync|backporch) : (\d{1,10})")
def _vertical_blanking(reader: Reader, section: _Timings, part: str, number: str) -> None:
    setattr(section.second_field if section.in_second_field else section.first_field, part, int(number))


@LINES.within(_Timings, r"Standards : (.*)")
def _standards(reader: Reader, section: _Timings, text: str) -> None:
    section.timings = section.timings._replace(standards=words.DV_STANDARDS.bits(text))


@LINES.within(_Timings, r"Flags : (.*)")
def _flags(reader: Reader, section: _Timings, text: str) -> None:
    section.timings = section.timings._replace(flags=words.DV_FLAGS.bits(text))


@LINES.within(_Timings, r"Picture aspect : (\d{1,9}):(\d{1,9})")
def _picture_aspect(reader: Reader, section: _Timings, across: str, down: str) -> None:
    section.timings = section.timings._replace(picture_aspect=(int(across), int(down)))


@LINES.within(_Timings, r"(C[ET]A-861|HDMI) VIC : (\d{1,3})")
def _vic(reader: Reader, section: _Timings, standard: str, number: str) -> None:
    vic = int(number) & 0xFF
    if standard == "HDMI":
        section.timings = section.timings._replace(hdmi_vic=vic)
    else:
        section.timings = section.timings._replace(cea861_vic=vic)


# Their limits


@LINES.anywhere(r"DV timings capabilities\s*:")
def _capabilities_heading(reader: Reader) -> None:
    reader.enter(_Capabilities())
    reader.saw(Seen.TIMINGS_CAP)


def _timings_cap(reader: Reader) -> TimingsCap:
    state = reader.state
    state.timings_cap = state.timings_cap or TimingsCap()
    return state.timings_cap


@LINES.anywhere(r"(Minimum|Maximum) (Width|Height|PClock) : (\d{1,18})")
def _bound(reader: Reader, end: str, what: str, number: str) -> None:
    _capabilities_heading(reader)  # which may have been cut from the paste
    cap = _timings_cap(reader)
    bounds = {"Width": cap.width, "Height": cap.height, "PClock": cap.pixelclock}[what]
    if end == "Minimum":
        bounds.min = int(number)
    else:
        bounds.max = int(number)


@LINES.within(_Capabilities, r"Standards : (.*)")
def _supported_standards(reader: Reader, section: Section, text: str) -> None:
    standards = words.DV_STANDARDS.bits(text)
    _timings_cap(reader).standards = standards


@LINES.within(_Capabilities, r"Capabilities : (.*)")
def _capabilities(reader: Reader, section: Section, text: str) -> None:
    capabilities = words.DV_CAPABILITIES.bits(text)
    _timings_cap(reader).capabilities = capabilities
