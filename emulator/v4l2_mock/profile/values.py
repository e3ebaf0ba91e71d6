"""The scalar types of a profile: how each is read, and how the JSON Schema describes it.

Each is `Annotated[what the model holds, ParsedBy(...)]`. That replaces pydantic's own validation, since what people
write, such as 148.5MHz or a list of flags, is seldom the type that is kept.
"""

import operator
import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import reduce
from pathlib import Path
from typing import Annotated, Literal, TypeVar, get_args

from pydantic import WithJsonSchema
from pydantic_core import core_schema

from v4l2_mock.abi import requests, v4l2
from v4l2_mock.notation import parsing, signals
from v4l2_mock.profile.document import place_of
from v4l2_mock.profile.picture_kinds import AnyPicture, BuiltinPicture, FromOutput, SolidColour
from v4l2_mock.user_files.input_file import read_input
from v4l2_mock.video import intervals, routes, sizes, timings
from v4l2_mock.video.bus_codes import bus_code
from v4l2_mock.video.pixel_formats import fourcc_code
from v4l2_mock.video.standards import STANDARDS

T = TypeVar("T")
Step = TypeVar("Step", bound=str | int)
KeyPath = tuple[str | int, ...]  # the keys and indexes that lead to a value

OTHERS = -1  # in a list of formats, all that it does not name
UNKNOWN = -2  # in place of a bus code, a pad that has not been set yet

BUILTIN_PICTURES: tuple[BuiltinPicture, ...] = get_args(BuiltinPicture)
# An editor that reads YAML 1.2 takes most of these for text.
_BOOLEANS = [True, False, *(case(word) for word in parsing.TRUTHS for case in (str.lower, str.title, str.upper))]


class NestedMistakes(ValueError):
    """The mistakes inside a value, each with its path from that value."""

    def __init__(self, *found: tuple[KeyPath, str]) -> None:
        super().__init__("; ".join(cause for _, cause in found))
        self.found = found


class ParsedBy:
    """Annotates a type with the function that reads it, and with its JSON Schema."""

    def __init__(self, read: Callable[[object], object], *types: str, **schema: object) -> None:
        self.read = read
        self.schema = {"type": list(types), **schema} if types else schema

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)

    def __get_pydantic_json_schema__(self, schema: object, handler: object) -> dict[str, object]:
        return dict(self.schema)


def _each(entries: Mapping[Step, object], read: Callable[[object], T]) -> dict[Step, T]:
    """Read every entry, and report all that fail."""
    values, mistakes = {}, []
    for key, entry in entries.items():
        try:
            values[key] = read(entry)
        except ValueError as error:
            mistakes.append(((key,), str(error)))
    if mistakes:
        raise NestedMistakes(*mistakes)
    return values


def _list(value: object, read: Callable[[object], T]) -> tuple[T, ...]:
    """Read a list, or a single item as a list of one."""
    if not isinstance(value, list | tuple):
        return (read(value),)
    return tuple(_each(dict(enumerate(value)), read).values())


def _range(value: object, read: Callable[[object], T], *optional: str) -> dict[str, T]:
    if not isinstance(value, Mapping):
        raise ValueError(f"expected a mapping with min and max, not {parsing.quote(value)}")
    keys = ("min", "max", *optional)
    mistakes: list[tuple[KeyPath, str]] = [
        ((key,), parsing.unknown("key", key, keys)) for key in value if key not in keys
    ]
    mistakes = mistakes or [((), f"a range needs {key!r}") for key in keys[:2] if key not in value]
    if mistakes:
        raise NestedMistakes(*mistakes)
    return _each(value, read)


def _range_schema(item: Mapping[str, object], *optional: str) -> dict[str, object]:
    properties = dict.fromkeys(("min", "max", *optional), item)
    return {
        "type": "object",
        "properties": properties,
        "required": ["min", "max"],
        "additionalProperties": False,
    }


def _text(value: object, size: int) -> str:
    parsing.text_of(value, "text")
    written = str(value)
    if size and not written.isprintable():
        raise ValueError(f"{parsing.quote(written)} has a character that cannot be printed")
    if size and len(written.encode()) >= size:
        raise ValueError(f"{parsing.quote(written)} is too long: the kernel's field holds {size - 1} bytes")
    return written


def text(size: int = 0) -> ParsedBy:
    """Parse text for a character array of `size` bytes, its terminator included."""
    return ParsedBy(lambda value: _text(value, size), "string", "number", **({"maxLength": size - 1} if size else {}))


def number(low: int = 0, high: int = intervals.U32_MAX) -> ParsedBy:
    return ParsedBy(lambda value: parsing.integer(value, low, high), "integer", "string", minimum=low, maximum=high)


def _spellings(names: Iterable[str]) -> dict[str, object]:
    """Return a schema with which editors offer the names, and accept their other spellings."""
    return {"anyOf": [{"enum": list(names)}, {"type": ["string", "integer"]}]}


def choice(names: Mapping[str, int], what: str) -> ParsedBy:
    return ParsedBy(lambda value: parsing.choice(value, names, what), **_spellings(names))


def flags(names: Mapping[str, int], what: str) -> ParsedBy:
    def read(value: object) -> int:
        return reduce(operator.or_, _list(value, lambda word: parsing.flags(word, names, what)), 0)

    return ParsedBy(read, "array", "string", "integer", items=_spellings(names))


def word(literal: object, what: str) -> ParsedBy:
    """Parse one of the words of a `Literal` type. Where those include "true" and "false", any boolean will do."""
    words: tuple[str, ...] = get_args(literal)
    truths = parsing.TRUTHS if "true" in words else {}

    def read(value: object) -> str:
        spelled = str(value) if isinstance(value, bool) else parsing.text_of(value, what)
        if spelled.lower() in truths:
            return "true" if truths[spelled.lower()] else "false"
        for known in words:
            if re.sub("[- ]", "_", spelled.lower()) == known.lower().replace("-", "_"):
                return known
        raise ValueError(parsing.unknown(what, spelled, words))

    return ParsedBy(read, enum=list(dict.fromkeys([*words, *(_BOOLEANS if truths else ())])))


def _bounds(read: Callable[[object], int]) -> ParsedBy:
    def bounds(value: object) -> tuple[int, int]:
        found = _range(value, read)
        if found["min"] > found["max"]:
            raise ValueError(f"min {found['min']} is above max {found['max']}")
        if not found["max"]:
            raise ValueError("max must be above 0")
        return found["min"], found["max"]

    return ParsedBy(bounds, **_range_schema({"type": ["number", "string"]}))


def _sizes(value: object) -> sizes.SizeRange:
    if not isinstance(value, Mapping):
        return sizes.SizeRange.only(parsing.size(value))

    def side_or_size(entry: object) -> sizes.Size:
        return parsing.size(f"{entry}x{entry}" if str(entry).isdigit() else entry)

    found = _range(value, side_or_size, "step", "default")
    low, high = found["min"], found["max"]
    if low.width > high.width or low.height > high.height:
        raise ValueError(f"min {low} is larger than max {high}")
    result = sizes.SizeRange(
        low, high, found.get("step", sizes.Size(1, 1)), found.get("default", high), "step" in found
    )
    if not result.includes(result.default):
        raise NestedMistakes((("default",), f"the default {result.default} is not in the range"))
    return result


def _interval_range(found: dict[str, intervals.Interval]) -> intervals.IntervalRange:
    low, high = found["min"], found["max"]
    if low.seconds > high.seconds:
        raise ValueError("min is above max")
    result = intervals.IntervalRange(low, high, found.get("step"), found.get("default", low))
    if not intervals.is_offered(result, result.default):
        raise NestedMistakes((("default",), "the default is not in the range"))
    return result


def _interval_list(value: object, read: Callable[[object], intervals.Interval]) -> intervals.IntervalList:
    if not (listed := _list(value, read)):
        raise ValueError("the list is empty")
    return intervals.IntervalList(listed)


def _intervals(value: object) -> intervals.Intervals:
    if isinstance(value, Mapping):
        return _interval_range(_range(value, parsing.interval, "step", "default"))
    return _interval_list(value, parsing.interval)


def _rates(value: object) -> intervals.Intervals:
    if not isinstance(value, Mapping):
        return _interval_list(value, parsing.fps)
    found = _range(value, parsing.fps, "step", "default")
    step = found.pop("step", None)
    periods = _interval_range(found | {"min": found["max"], "max": found["min"]})
    if not step:
        return periods
    # Even steps of rate are uneven steps of period, which V4L2 can only give as a list.
    slowest, fastest, stride = (1 / interval.seconds for interval in (periods.max, periods.min, step))
    if (count := (fastest - slowest) // stride) >= 256:
        raise ValueError("steps of fps become a list, of at most 256 rates; use `intervals` for a finer range")
    rates: list[Fraction] = [fastest, *(slowest + index * stride for index in range(count, -1, -1))]
    if 1 / periods.default.seconds not in rates:
        raise NestedMistakes((("default",), "the default is not in the range"))
    listed = dict.fromkeys([1 / periods.default.seconds, *rates])
    return intervals.IntervalList(tuple(intervals.Interval.of(1 / rate) for rate in listed))


def _top_rates(value: object) -> dict[sizes.Size, intervals.Interval]:
    if not isinstance(value, Mapping):
        raise ValueError("expected sizes with their rates, such as {1280x720: 60, 1920x1080: 30}")
    largest, rates = _each({key: key for key in value}, parsing.size), _each(value, parsing.fps)
    return {largest[key]: rates[key] for key in value}


def _version(value: object) -> int:
    if not (found := re.fullmatch(r"(\d{1,3})\.(\d{1,3})(?:\.(\d{1,3}))?", parsing.text_of(value, "a version"))):
        raise ValueError(f"expected a version such as 6.12.0, not {parsing.quote(value)}")
    major, minor, patch = (parsing.integer(part or 0, high=255) for part in found.groups())
    return major << 16 | minor << 8 | patch


ORPHANED_BUFS = "ORPHANED_BUFS"  # a driver that lacks it, as all did before Linux 5.0, frees no buffer that is in use


def lacked_name(value: object) -> str:
    """Parse one thing that a node lacks: an ioctl, or ORPHANED_BUFS."""
    if request := requests.named(name := parsing.text_of(value, "an ioctl's name")):
        return request.name
    if (name := name.upper().removeprefix("VIDIOC_")) == ORPHANED_BUFS:
        return name
    raise ValueError(parsing.unknown("ioctl", name, (*requests.BY_NAME, ORPHANED_BUFS)))


def file_path(value: object) -> Path:
    """Parse a path. A relative one starts at the folder of the file in which it is written."""
    written = parsing.text_of(str(value) if isinstance(value, Path) else value, "a path")
    if not written or "\0" in written:
        raise ValueError(f"expected a path, not {parsing.quote(value)}")
    place = place_of(value)
    return (Path(place.file).parent if place else Path()).absolute() / written


def names_a_colour(written: object) -> bool:
    """Return whether a picture is written as #RRGGBB, and no file has that name."""
    return bool(re.fullmatch("#[0-9a-fA-F]{6}", str(written))) and not file_path(written).exists()


def _picture(value: object) -> AnyPicture:
    if isinstance(value, Mapping):
        if list(value) != ["from"]:
            raise ValueError("a mapping here has one key, `from`, which names an output node")
        return FromOutput(parsing.text_of(value["from"], "an output node's key"))
    if (name := str(value).lower()) in BUILTIN_PICTURES:
        return name
    if names_a_colour(value):
        return SolidColour(*bytes.fromhex(name[1:]))
    if not (path := file_path(value)).exists():
        raise ValueError(f'{path} does not exist (a picture is bars, noise, blank, "#RRGGBB", a file or a folder)')
    return path


def names_an_edid_file(written: str) -> bool:
    return not re.fullmatch(r"(?i)default|empty|[0-9a-f\s]{64,}", written.strip())


def _edid(value: object) -> bytes | Literal["default"]:
    written = parsing.text_of(value, "an EDID")
    if written.lower() in ("default", "empty"):
        return "default" if written.lower() == "default" else b""
    if not names_an_edid_file(written):
        data = written.encode()
    else:
        try:
            data = read_input(file_path(value), 128 * 1024)
        except OSError as error:
            raise ValueError(f"{error.filename}: {error.strerror} (an EDID is default, empty, hex or a file)") from None
    if re.fullmatch(rb"[0-9a-fA-F\s]+", data) and len(digits := b"".join(data.split())) % 2 == 0:
        data = bytes.fromhex(digits.decode())
    if not data or len(data) % 128 or len(data) > 255 * 128:
        raise ValueError(f"an EDID is 1 to 255 blocks of 128 bytes, and this has {len(data)} bytes")
    return data


def _menu(value: object) -> dict[int, str]:
    if not isinstance(value, Mapping | list | tuple) or not value:
        raise ValueError("expected the items as a list, or as a mapping from their indexes")
    items = _each(value if isinstance(value, Mapping) else dict(enumerate(value)), lambda item: _text(item, 32))
    return {parsing.integer(index, high=0x7FFFFFFF): item for index, item in items.items()}


def _choice_text(value: object) -> str:
    return str(value) if isinstance(value, int) else parsing.text_of(value, "a value of the control")


def _active_if(value: object) -> dict[str, tuple[str, ...]]:
    """Read `active_if`. Having none is written `[]`, since an empty mapping would not replace an inherited one."""
    if value in ([], ()):
        return {}
    if not isinstance(value, Mapping):
        raise ValueError("expected controls with their values, such as {auto_exposure: 1}, or [] for none")
    return _each({_text(key, 64): each for key, each in value.items()}, lambda each: _list(each, _choice_text))


def _by_control(read: Callable[[object], object], **named_lists: Callable[[], Iterable[object]]) -> ParsedBy:
    """Parse a table for each of some controls: a mapping from its values, or a list from 0 on."""

    def table(value: object) -> dict[str, object]:
        if isinstance(value, str) and value in named_lists:
            return {str(index): entry for index, entry in enumerate(named_lists[value]())}
        if not isinstance(value, Mapping | list | tuple):
            raise ValueError(f"expected a mapping from the control's values, or a list, not {parsing.quote(value)}")
        entries = _each(value if isinstance(value, Mapping) else dict(enumerate(value)), read)
        return {_choice_text(key): entry for key, entry in entries.items()}

    def tables(value: object) -> dict[str, dict[str, object]]:
        if not isinstance(value, Mapping):
            raise ValueError("expected controls with their tables, such as {test_pattern: {1: noise}}")
        return _each({_text(key, 64): each for key, each in value.items()}, table)

    return ParsedBy(tables, "object")


def _preset_signals() -> tuple[signals.Signal, ...]:
    return tuple(signals.Signal(timings=preset) for preset in timings.kernel_presets())


def _signals(value: object) -> tuple[signals.Signal, ...]:
    if not (listed := _preset_signals() if value == "presets" else _list(value, signals.parse_signal)):
        raise ValueError("the list is empty")
    return listed


def _named(read: Callable[[str], int], what: str, **words: int) -> ParsedBy:
    def name_or_word(value: object) -> int:
        name = parsing.text_of(value, what)
        return words.get(name.lower()) or read(name)

    return ParsedBy(name_or_word, "string", "integer")


_SCALAR = {"type": ["string", "number"]}
_INTERVALS = [_SCALAR, {"type": "array", "items": _SCALAR}, _range_schema(_SCALAR, "step", "default")]
_TIMINGS = {"type": ["string", "object"], "examples": ["1920x1080p60", "vic16", "cvt-1600x900p60"]}
CAPABILITIES = {name: bit for name, bit in v4l2.family("CAP_").items() if name != "timeperframe"}
ENTITY_FLAGS = v4l2.family("MEDIA_ENT_FL_")
# Beside its direction. Linux 6.12 has no name for `internal`, a sink pad at which a stream starts within its entity.
PAD_FLAGS = {"must_connect": v4l2.MEDIA_PAD_FL_MUST_CONNECT, "internal": routes.MEDIA_PAD_FL_INTERNAL}

Boolean = Annotated[bool, WithJsonSchema({"enum": list(dict.fromkeys(_BOOLEANS))})]
Key = Annotated[str, text(64)]
Prose = Annotated[str, text()]
Name = Annotated[str, text(32)]
DriverName = Annotated[str, text(16)]
Count = Annotated[int, number()]
Signed64 = Annotated[int, number(-(2**63), 2**63 - 1)]
Version = Annotated[int, ParsedBy(_version, "string", "number")]
Pixels = Annotated[tuple[int, int], _bounds(lambda value: parsing.integer(value, high=parsing.LARGEST_SIDE))]
Frequencies = Annotated[tuple[int, int], _bounds(parsing.hertz)]
Duration = Annotated[int, ParsedBy(parsing.nanoseconds, **_SCALAR)]
OneSize = Annotated[sizes.Size, ParsedBy(parsing.size, "string")]
Sizes = Annotated[
    sizes.SizeRange, ParsedBy(_sizes, anyOf=[{"type": "string"}, _range_schema(_SCALAR, "step", "default")])
]
OneInterval = Annotated[intervals.Interval, ParsedBy(parsing.interval, **_SCALAR)]
OneRate = Annotated[intervals.Interval, ParsedBy(parsing.fps, **_SCALAR)]
Intervals = Annotated[intervals.Intervals, ParsedBy(_intervals, anyOf=_INTERVALS)]
TopRates = Annotated[dict[sizes.Size, intervals.Interval], ParsedBy(_top_rates, "object", additionalProperties=_SCALAR)]
Rates = Annotated[intervals.Intervals, ParsedBy(_rates, anyOf=_INTERVALS)]
Timings = Annotated[timings.Timings, ParsedBy(signals.parse_timings, **_TIMINGS)]
Signal = Annotated[signals.Signal, ParsedBy(signals.parse_signal, **_TIMINGS)]
Standards = Annotated[int, flags(STANDARDS | {"all": v4l2.STD_ALL}, "standard")]
Fourcc = Annotated[int, _named(fourcc_code, "a pixel format")]
FourccOrOthers = Annotated[int, _named(fourcc_code, "a pixel format", others=OTHERS)]
BusCode = Annotated[int, _named(bus_code, "a media bus code")]
BusCodeOrOthers = Annotated[int, _named(bus_code, "a media bus code", others=OTHERS)]
BusCodeOrUnknown = Annotated[int, _named(bus_code, "a media bus code", unknown=UNKNOWN)]
Rectangle = Annotated[sizes.Rect, ParsedBy(parsing.rectangle, "string")]
Lacks = Annotated[
    frozenset[str], ParsedBy(lambda value: frozenset(_list(value, lacked_name)), "array", items={"type": "string"})
]
File = Annotated[Path, ParsedBy(file_path, "string")]
Picture = Annotated[AnyPicture, ParsedBy(_picture, "string", "object")]
Route = Annotated[routes.Route, ParsedBy(lambda value: routes.Route.parse(parsing.text_of(value, "a route")), "string")]
Edid = Annotated[bytes | Literal["default"], ParsedBy(_edid, "string")]
ActiveIf = Annotated[dict[str, tuple[str, ...]], ParsedBy(_active_if, "object", "array", maxItems=0)]
Menu = Annotated[dict[int, str], ParsedBy(_menu, "array", "object")]
EntityFlags = Annotated[int, flags(ENTITY_FLAGS, "entity flag")]
PadFlags = Annotated[int, flags(PAD_FLAGS, "pad flag")]
Capabilities = Annotated[int, flags(CAPABILITIES, "capability")]
_STATUS = flags(v4l2.family("IN_ST_"), "status bit")
StatusBits = Annotated[int, _STATUS]
SignalsByControl = Annotated[
    dict[str, dict[str, tuple[signals.Signal, ...]]], _by_control(_signals, presets=lambda: zip(_preset_signals()))
]
PictureByControl = Annotated[dict[str, dict[str, Picture]], _by_control(_picture)]
StatusByControl = Annotated[dict[str, dict[str, int]], _by_control(_STATUS.read)]
