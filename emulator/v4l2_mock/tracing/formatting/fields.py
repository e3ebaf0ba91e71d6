"""A decoded structure as text, field by field. A value that does not suit its C type is shown as it is."""

import ctypes
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from v4l2_mock.abi import requests, structs
from v4l2_mock.abi.layout import CType, fields_of
from v4l2_mock.notation.field_names import NUMBERS, PIXEL_FORMATS, vocabulary_of
from v4l2_mock.tracing.formatting.printable import FieldTexts, TextWithValue, escaped, quoted
from v4l2_mock.tracing.formatting.timings import format_timings
from v4l2_mock.video.pixel_formats import fourcc_code

_SHOWN_EVEN_AS_ZERO = ("index", "value", "count", "target", "left", "top", "which", "minimum", "default_value", "cmd")
_PLAIN_CALLS = {"open": ("flags",), "mmap": ("protection", "flags", "offset")}  # with what they always show
_MOST_ITEMS = 8
_SHOWN_BYTES = 16


class _FieldFormat(NamedTuple):
    """How one field is shown."""

    number: Callable[[int], str] = str
    shows_zero: bool = False
    text: Callable[[str], str] = quoted
    whole: Callable[[object], str | None] | None = None  # for a structure that is shown as one value
    members: Mapping[str, "_FieldFormat"] = {}
    is_union: bool = False


_UNKNOWN = _FieldFormat()


def format_fields(call: str, fields: Mapping[str, object]) -> FieldTexts:
    return _format_with_layout(_layout_of(call), fields)


def _format_with_layout(layout: Mapping[str, _FieldFormat], fields: Mapping[str, object]) -> FieldTexts:
    texts: FieldTexts = {}
    for name, value in fields.items():
        field = layout.get(name)
        if field is None:
            name, field = escaped(name), _UNKNOWN
        if type(value) is int:
            if value or field.shows_zero:
                texts[name] = field.number(value)
        elif value:
            _add_compound(texts, name, field, value)
    return texts


def _add_compound(texts: FieldTexts, name: str, field: _FieldFormat, value: object) -> None:
    """Add a field that is no number. Members of unions and items of arrays get the paths that rules use."""
    if field.whole and (text := field.whole(value)) is not None:
        if text:
            texts[name] = text
    elif isinstance(value, dict):
        inner = _format_with_layout(field.members, value)
        if field.is_union:
            for member, each in inner.items():
                texts[f"{name}.{member}"] = each
        elif inner:
            texts[name] = inner
    elif isinstance(value, str):
        texts[name] = field.text(value)
    elif isinstance(value, list) and all(isinstance(item, dict) for item in value):
        for place, item in enumerate(value[:_MOST_ITEMS]):
            _add_compound(texts, f"{name}[{place}]", field, item)
    elif not isinstance(value, list) or any(value):
        texts[name] = quoted(value)


# Layouts


@lru_cache(maxsize=512)
def _layout_of(call: str) -> Mapping[str, _FieldFormat]:
    if call in _PLAIN_CALLS:
        return {name: _FieldFormat(_number_formatter(call, call, name), shows_zero=True) for name in _PLAIN_CALLS[call]}
    request = requests.BY_NAME.get(call)
    if request and request.argument:
        return _structure_layout(call, request.argument, request.argument.__name__)
    return {"bytes": _FieldFormat(text=_hex_bytes)}


def _structure_layout(call: str, kind: CType, holder: str) -> dict[str, _FieldFormat]:
    return {name: _field_format(call, holder, name, inner) for name, (_, inner) in fields_of(kind).items()}


def _field_format(call: str, holder: str, name: str, kind: CType) -> _FieldFormat:
    if issubclass(kind, ctypes.Array):
        kind = getattr(kind, "_type_")  # noqa: B009
    if issubclass(kind, ctypes.Union):
        return _FieldFormat(members=_structure_layout(call, kind, holder), is_union=True)
    if issubclass(kind, ctypes.Structure):
        return _FieldFormat(whole=_WHOLE_STRUCTURES.get(kind), members=_structure_layout(call, kind, kind.__name__))
    field = _FieldFormat(_number_formatter(call, holder, name), shows_zero=name in _SHOWN_EVEN_AS_ZERO)
    # Decoding puts what a pointer leads to in its place, and a pixel format's characters in place of its number.
    if name == "planes":
        return field._replace(members=_structure_layout(call, structs.v4l2_plane, "v4l2_plane"))
    if name == "edid" or (holder, name) == ("uvc_xu_control_query", "data"):
        return field._replace(text=_hex_bytes)
    if name == "routes":
        return field._replace(text=lambda routes: f"[{escaped(routes)}]")
    if vocabulary_of(call, holder, name) is PIXEL_FORMATS:
        return field._replace(text=_pixel_format)
    if (holder, name) == ("v4l2_event_subscription", "type"):
        return field._replace(shows_zero=True)
    return field


def _number_formatter(call: str, holder: str, name: str) -> Callable[[int], str]:
    vocabulary = vocabulary_of(call, holder, name)
    return str if vocabulary is NUMBERS else _cached(vocabulary.spell)


@cache
def _cached(spell: Callable[[int], str]) -> Callable[[int], str]:
    return lru_cache(maxsize=256)(spell)


# Values with a format of their own


@lru_cache(maxsize=256)
def _pixel_format(text: str) -> str:
    try:
        return PIXEL_FORMATS.spell(fourcc_code(text))
    except ValueError:
        return quoted(text)


def _hex_bytes(digits: str) -> str:
    start = escaped(digits[: 2 * _SHOWN_BYTES])
    return start if len(digits) <= 2 * _SHOWN_BYTES else f"{start}...({len(digits) // 2} bytes)"


def _pair(fields: object, first: str, second: str) -> tuple[int, int] | None:
    if isinstance(fields, dict) and len(fields) == 2:
        one, other = fields.get(first), fields.get(second)
        if type(one) is int and type(other) is int:
            return one, other
    return None


def _fraction(fields: object) -> str | None:
    if not (pair := _pair(fields, "numerator", "denominator")):
        return None
    if not any(pair):
        return ""
    # A zero on either side asks for the driver's own interval.
    return TextWithValue("{}/{}".format(*pair), Fraction(*pair) if all(pair) else None)


def _seconds(part: str, digits: int) -> Callable[[object], str | None]:
    def spell(fields: object) -> str | None:
        pair = _pair(fields, "tv_sec", part)
        if not pair or pair[0] < 0 or not 0 <= pair[1] < 10**digits:
            return None
        return f"{pair[0]}.{pair[1]:0{digits}}" if any(pair) else ""

    return spell


_WHOLE_STRUCTURES: dict[type, Callable[[object], str | None]] = {
    structs.v4l2_fract: _fraction,
    structs.timeval: _seconds("tv_usec", 6),
    structs.timespec: _seconds("tv_nsec", 9),
    structs.v4l2_bt_timings: format_timings,
}
