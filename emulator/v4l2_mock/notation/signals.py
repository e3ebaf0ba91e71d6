"""How people write timings and signals.

A name such as 1920x1080p60 gives only a size and a rate, so the porches come from a preset, or from a formula if the
name starts with cvt or gtf. A signal is such a name, an analogue standard or a state of the lock, and then any
details, as in `1280x720p60,status=no_color,hsync=44`.
"""

import operator
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Literal, NamedTuple, get_args

from v4l2_mock.abi import v4l2
from v4l2_mock.notation import parsing
from v4l2_mock.suggestions import did_you_mean
from v4l2_mock.video import cvt_gtf
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text
from v4l2_mock.video.standards import STANDARDS
from v4l2_mock.video.timings import Timings, kernel_presets, named_presets, sdi_presets, with_reduced_rates

_MODE = re.compile(
    r"(?:(cea|cta|dmt|sdi|cvt|gtf)[- ])?(?:(\d{1,5})\s*x\s*)?(\d{1,5})\s*([pi@])\s*(\d{1,4}(?:\.\d{1,6})?)(?:\s*hz)?"
    r"(?:[- ](rb|rb1|rb2|secondary))?",
    re.ASCII,
)
FORMULA_NAMES = ("cvt-{}", "cvt-{}-rb", "cvt-{}-rb2", "gtf-{}", "gtf-{}-secondary")
_TELEVISION_WIDTHS = {480: 720, 487: 720, 576: 720, 720: 1280, 1080: 1920, 2160: 3840}
_FLAG_FIELDS = {
    "polarities": {"vsync": v4l2.DV_VSYNC_POS_POL, "hsync": v4l2.DV_HSYNC_POS_POL},
    "standards": v4l2.family("DV_BT_STD_"),
    "flags": v4l2.family("DV_FL_"),
}


def parse_timings(value: object) -> Timings:
    """Parse a name such as 1920x1080p60, or a mapping of v4l2_bt_timings' fields."""
    if isinstance(value, Mapping):
        return _with_fields(Timings(), value.items())
    text = parsing.text_of(value, "timings").lower().replace("\N{MULTIPLICATION SIGN}", "x")
    if vic := re.fullmatch(r"vic[- ]?(\d{1,3})", text, re.ASCII):
        for preset in kernel_presets():
            if preset.cea861_vic == int(vic[1]) > 0:
                return preset
        raise ValueError(f"the kernel has no preset for VIC {vic[1]}; give the timings as a mapping of their fields")
    if not (found := _MODE.fullmatch(text)):
        raise ValueError(f"expected timings such as 1920x1080p60, vic16 or cvt-1600x900p60, not {parsing.quote(value)}")
    family, across, down, scan, figure, variant = found.groups()
    height = int(down)
    width = int(across) if across else _TELEVISION_WIDTHS.get(height, 0)
    rate, interlaced = parsing.rate(figure), scan == "i"
    if family in ("cvt", "gtf"):
        return _by_formula(text, family, (width, height), rate, interlaced, variant)
    if listed := _find_preset(family, (width, height, int(interlaced)), rate, variant):
        return listed
    if interlaced and (by_fields := _find_preset(family, (width, height, 1), rate * 2, variant)):
        meant = short_name(by_fields)
        raise ValueError(f"unknown timings {text!r}; did you mean {meant!r}? (an interlaced mode's rate counts fields)")
    raise ValueError(_no_preset(text, family, f"{width or 'WIDTH'}x{height}{'i' if interlaced else 'p'}", figure))


def _no_preset(text: str, family: str | None, raster: str, figure: str) -> str:
    """Return the message for a name that no preset has. `raster` is that name without its rate."""
    known = dict.fromkeys(map(short_name, sdi_presets() if family == "sdi" else kernel_presets()))
    if raster + figure in known:
        return f"unknown timings {text!r}: {raster}{figure} is a preset, but not of that standard or blanking"
    if rates := [name.removeprefix(raster) for name in known if name.startswith(raster)]:
        hint = f"; the presets of {raster} have the rates {', '.join(sorted(rates, key=float))}"
    else:
        hint = did_you_mean(raster + figure, known)
    return (
        f"unknown timings {text!r}{hint} (for a mode that no standard lists, write cvt-{raster}{figure} or a mapping)"
    )


def _by_formula(
    text: str, family: str, size: tuple[int, int], rate: Fraction, interlaced: bool, variant: str | None
) -> Timings:
    if variant == ("secondary" if family == "cvt" else "rb2"):
        raise ValueError(f"{family.upper()} has no variant {variant!r}")
    if cvt_gtf.computable(*size, rate):
        if family == "cvt":
            made = cvt_gtf.cvt(*size, rate, interlaced=interlaced, reduced={None: 0, "rb2": 2}.get(variant, 1))
        else:
            made = cvt_gtf.gtf(*size, rate, interlaced=interlaced, secondary=bool(variant))
        if made.pixelclock > 0 and min(made.blanking) >= 0:
            return made
    raise ValueError(f"the formula gives no valid timings for {text}")


def _find_preset(
    family: str | None, raster: tuple[int, int, int], rate: Fraction, variant: str | None
) -> Timings | None:
    standard = {"cea": v4l2.DV_BT_STD_CEA861, "cta": v4l2.DV_BT_STD_CEA861, "dmt": v4l2.DV_BT_STD_DMT}
    presets = sdi_presets() if family == "sdi" or raster[1] == 487 else kernel_presets()
    fitting = [
        preset
        for preset in presets
        if preset.size_and_scan == raster
        and preset.standards & standard.get(family or "", preset.standards)
        and (not variant or preset.flags & v4l2.DV_FL_REDUCED_BLANKING)
    ]
    fitting.sort(
        key=lambda preset: (
            not preset.standards & v4l2.DV_BT_STD_CEA861,
            preset.flags & v4l2.DV_FL_REDUCED_BLANKING,
        )
    )
    fitting = with_reduced_rates(fitting)
    if rate.denominator == 1:
        return next((preset for preset in fitting if rate in (round(preset.rate), _nominal_rate(preset))), None)
    return next((preset for preset in fitting if abs(preset.rate - rate) < Fraction(1, 100)), None)


def _nominal_rate(preset: Timings) -> int | None:
    """Return the rate in a preset's name: DMT calls a mode of 72.8 Hz "72"."""
    name = next((name for name, known in named_presets().items() if known == preset), "")
    found = re.search(r"\dP(\d+)(_RB)?$", name)
    return int(found[1]) if found else None


def _with_fields(base: Timings, written: Iterable[tuple[object, object]]) -> Timings:
    fields: dict[str, object] = base._asdict()
    for name, value in written:
        if not isinstance(name, str) or name not in fields:
            raise ValueError(parsing.unknown("field of timings", name, fields))
        try:
            fields[name] = _field_value(name, value)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    timings = Timings._make(fields.values())
    for name in ("width", "height", "pixelclock"):
        if not getattr(timings, name):
            raise ValueError(f"timings need a {name}")
    return timings


def _field_value(name: str, value: object) -> int | tuple[int, int]:
    if name in _FLAG_FIELDS:
        return parsing.flags(value, _FLAG_FIELDS[name], "name")
    if name == "pixelclock":
        return parsing.hertz(value)
    if name == "interlaced":
        return parsing.choice(str(value), parsing.TRUTHS, "truth value")
    if name == "picture_aspect":
        if isinstance(value, Mapping):
            value = [value.get("numerator"), value.get("denominator")]
        parts = value if isinstance(value, list | tuple) else re.split("[:/]", parsing.text_of(value, "a ratio"))
        if len(parts) != 2:
            raise ValueError(f"expected a ratio such as 16:9, not {parsing.quote(value)}")
        return parsing.integer(parts[0]), parsing.integer(parts[1])
    return parsing.integer(value, high=255 if name.endswith("_vic") else parsing.LARGEST_SIDE * 4)


def short_name(timings: Timings) -> str:
    """Return the size, scan and rate, for people. That does not tell all timings apart, as `spell_timings` does."""
    return name_at(timings, f"{float(timings.rate):.2f}".rstrip("0").rstrip("."))


def name_at(timings: Timings, rate: int | str) -> str:
    return f"{timings.size}{'i' if timings.interlaced else 'p'}{rate}"


def spell_timings(timings: Timings) -> str | dict[str, object]:
    """Return the shortest value that `parse_timings` reads as exactly these timings."""
    exact, whole = short_name(timings), name_at(timings, round(timings.rate))
    modes = [exact] if timings.flags & v4l2.DV_FL_REDUCED_FPS else [whole, name_at(timings, int(timings.rate)), exact]
    if timings.rate.denominator == 1001:
        modes.insert(0, exact)
    for form in ("{}", "{}-rb", "dmt-{}", "sdi-{}", *FORMULA_NAMES):
        for name in map(form.format, modes):
            try:
                if parse_timings(name) == timings:
                    return name
            except ValueError:
                continue
    return _spell_fields(timings)


def _spell_fields(timings: Timings) -> dict[str, object]:
    fields: dict[str, object] = {name: value for name, value in timings._asdict().items() if value and value != (0, 0)}
    for name, names in _FLAG_FIELDS.items():
        if bits := getattr(timings, name):
            fields[name] = parsing.flag_names(bits, names)
    if "picture_aspect" in fields:
        fields["picture_aspect"] = "{}:{}".format(*timings.picture_aspect)
    return fields


NoLock = Literal["no-link", "no-lock", "out-of-range"]
Lock = Literal["locked", NoLock, "asleep"]  # a source that is asleep supplies power, and nothing else
# What a stream captures while its input has no lock.
NoSignal = Literal["nothing", "noise", "blank", "error", "bars", "last"]
Frames = Literal[NoSignal, "picture"]

LOCKS: tuple[Lock, ...] = get_args(Lock)
FRAMES: tuple[Frames, ...] = get_args(Frames)
# What the failure of QUERY_DV_TIMINGS says.
NO_LOCK_BY_ERRNO: dict[str, NoLock] = {"ENOLINK": "no-link", "ENOLCK": "no-lock", "ERANGE": "out-of-range"}
_DETAILS = ("status", "format", "frames", *Timings._fields)


class Signal(NamedTuple):
    """What arrives at a connector. `lock` is None in a change that leaves the link and its timings alone."""

    lock: Lock | None = "locked"
    timings: Timings | None = None
    standard: int | None = None
    status: int | None = None  # the input's status bits, in place of those that follow from the lock
    fourcc: int | None = None  # the one pixel format that the source allows
    frames: Frames | None = None  # what is captured, in place of what follows from the lock
    as_set: bool = False  # the source sends whichever timings or standard the receiver is set to

    def __str__(self) -> str:
        if self.timings:
            parts = [short_name(self.timings)]
        elif self.standard:
            parts = [parsing.choice_name(self.standard, STANDARDS)]
        else:
            parts = ["as-set"] if self.as_set else [self.lock] if self.lock else []
        if self.status is not None:
            parts.append("status=" + ("+".join(parsing.flag_names(self.status, v4l2.family("IN_ST_"))) or "ok"))
        if self.fourcc:
            parts.append(f"format={fourcc_text(self.fourcc)}")
        if self.frames:
            parts.append(f"frames={self.frames}")
        return ",".join(parts)


def parse_signal(value: object) -> Signal:
    """Read `no-link`, `1280x720p60`, `PAL`, or any of them followed by `,name=value` details."""
    return _signal_of(*_head_and_details(value, _DETAILS))


def parse_signal_and_input(value: object) -> tuple[Signal, str | None]:
    """Parse a signal that is sent to a node, with one more detail: the name or number of its `input`."""
    head, details = _head_and_details(value, ("input", *_DETAILS))
    if "input" not in details:
        return _signal_of(head, details), None
    named_input = str(details.pop("input"))
    if not named_input or not (head or details):
        raise ValueError("expected a signal and an input's name or number, such as no-link,input=1")
    return _signal_of(head, details), named_input


def _head_and_details(value: object, known: tuple[str, ...]) -> tuple[str, dict[str, str]]:
    head, details = ("", dict(value)) if isinstance(value, Mapping) else _split_details(value)
    for name in details:
        if name not in known:
            raise ValueError(parsing.unknown("detail of a signal", name, known))
    return head, details


def _signal_of(head: str, details: dict[str, str]) -> Signal:
    signal = _named_signal(head)
    if "status" in details:
        names = {"ok": 0} | v4l2.family("IN_ST_")
        signal = signal._replace(status=parsing.flags(details.pop("status"), names, "status bit"))
    if "format" in details:
        signal = signal._replace(fourcc=fourcc_code(parsing.text_of(details.pop("format"), "a pixel format")))
    if "frames" in details:
        frames = str(details.pop("frames")).lower()
        if frames not in FRAMES:
            raise ValueError(parsing.unknown("kind of frames", frames, FRAMES))
        signal = signal._replace(frames=frames)
    if details:
        if head and not signal.timings:
            raise ValueError(f"{head} has no timings, so no {next(iter(details))}")
        signal = signal._replace(lock="locked", timings=_with_fields(signal.timings or Timings(), details.items()))
    return signal


def _split_details(value: object) -> tuple[str, dict[str, str]]:
    """Return the first word, unless it is a detail, and the details. A list in brackets becomes names joined by +."""
    text = parsing.text_of(value, "a signal").strip("{}")
    words = [word.strip() for word in re.split(r",(?![^\[]*\])", text)]
    head = "" if re.search("[=:]", words[0]) else words.pop(0)
    if not head and not words:
        raise ValueError("expected a signal: timings, no-link, no-lock or out-of-range")
    details = {}
    for word in words:
        name, *written = re.split(r"\s*[=:]\s*", word, maxsplit=1)
        details[name.lower()] = "".join(written).strip("[]").replace(",", "+")
    return head, details


def _named_signal(head: str) -> Signal:
    word = re.sub("[_ ]", "-", head.lower())
    if not word:
        return Signal(None)
    for lock in LOCKS:
        if word == lock:
            return Signal(lock)
    if word == "as-set":
        return Signal(as_set=True)
    standards = {name.lower(): bits for name, bits in STANDARDS.items()}
    if all(name in standards for name in word.split("+")):
        return Signal(standard=reduce(operator.or_, (standards[name] for name in word.split("+"))))
    if re.search(r"\d", word):
        return Signal(timings=parse_timings(head))
    raise ValueError(parsing.unknown("signal", head, (*LOCKS, "as-set", "1920x1080p60", "PAL", "NTSC")))
