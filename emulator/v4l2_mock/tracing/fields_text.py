"""Spelling a decoded structure, field by field. What is not as its C type leads one to expect is shown as it is."""

import ctypes
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from v4l2_mock.abi import requests, structs
from v4l2_mock.abi.layout import CType, fields_of
from v4l2_mock.notation.field_names import NUMBERS, PIXEL_FORMATS, vocabulary_of
from v4l2_mock.tracing.phrases import Equivalent, Phrases, escaped, quoted
from v4l2_mock.tracing.timings_text import timings_text
from v4l2_mock.video.pixel_formats import fourcc_code

_SHOWN_EVEN_AS_ZERO = ("index", "value", "count", "target", "left", "top", "which", "minimum", "default_value")
_PLAIN_CALLS = {"open": ("flags",), "mmap": ("protection", "flags", "offset")}  # with what they always show
_MOST_ITEMS = 8
_SHOWN_BYTES = 16


class Field(NamedTuple):
    """How one field is spelt."""

    number: Callable[[int], str] = str
    shows_zero: bool = False
    text: Callable[[str], str] = quoted
    whole: Callable[[object], str | None] | None = None  # for a structure that is one phrase
    members: Mapping[str, "Field"] = {}
    is_union: bool = False


_UNKNOWN = Field()


def spelt(call: str, fields: Mapping[str, object]) -> Phrases:
    return _spelt(_layout_of(call), fields)


def _spelt(layout: Mapping[str, Field], fields: Mapping[str, object]) -> Phrases:
    phrases: Phrases = {}
    for name, value in fields.items():
        field = layout.get(name)
        if field is None:
            name, field = escaped(name), _UNKNOWN
        if type(value) is int:
            if value or field.shows_zero:
                phrases[name] = field.number(value)
        elif value:
            _add_compound(phrases, name, field, value)
    return phrases


def _add_compound(phrases: Phrases, name: str, field: Field, value: object) -> None:
    """A union's member and an array's structures go under the paths that a rule has for them."""
    if field.whole and (phrase := field.whole(value)) is not None:
        if phrase:
            phrases[name] = phrase
    elif isinstance(value, dict):
        inner = _spelt(field.members, value)
        if field.is_union:
            for member, each in inner.items():
                phrases[f"{name}.{member}"] = each
        elif inner:
            phrases[name] = inner
    elif isinstance(value, str):
        phrases[name] = field.text(value)
    elif isinstance(value, list) and all(isinstance(item, dict) for item in value):
        for place, item in enumerate(value[:_MOST_ITEMS]):
            _add_compound(phrases, f"{name}[{place}]", field, item)
    elif not isinstance(value, list) or any(value):
        phrases[name] = quoted(value)


# Layouts


@lru_cache(maxsize=512)
def _layout_of(call: str) -> Mapping[str, Field]:
    if call in _PLAIN_CALLS:
        return {name: Field(_speller(call, call, name), shows_zero=True) for name in _PLAIN_CALLS[call]}
    request = requests.BY_NAME.get(call)
    if request and request.argument:
        return _layout(call, request.argument, request.argument.__name__)
    return {"bytes": Field(text=_bytes)}


def _layout(call: str, kind: CType, holder: str) -> dict[str, Field]:
    return {name: _field(call, holder, name, inner) for name, (_, inner) in fields_of(kind).items()}


def _field(call: str, holder: str, name: str, kind: CType) -> Field:
    if issubclass(kind, ctypes.Array):
        kind = getattr(kind, "_type_")  # noqa: B009
    if issubclass(kind, ctypes.Union):
        return Field(members=_layout(call, kind, holder), is_union=True)
    if issubclass(kind, ctypes.Structure):
        return Field(whole=_WHOLE.get(kind), members=_layout(call, kind, kind.__name__))
    field = Field(_speller(call, holder, name), shows_zero=name in _SHOWN_EVEN_AS_ZERO)
    # Decoding puts what a pointer leads to in its place, and a pixel format's characters in place of its number.
    if name == "planes":
        return field._replace(members=_layout(call, structs.v4l2_plane, "v4l2_plane"))
    if name == "edid":
        return field._replace(text=_bytes)
    if vocabulary_of(call, holder, name) is PIXEL_FORMATS:
        return field._replace(text=_pixel_format)
    if (holder, name) == ("v4l2_event_subscription", "type"):
        return field._replace(shows_zero=True)
    return field


def _speller(call: str, holder: str, name: str) -> Callable[[int], str]:
    vocabulary = vocabulary_of(call, holder, name)
    return str if vocabulary is NUMBERS else _remembering(vocabulary.spell)


@cache
def _remembering(spell: Callable[[int], str]) -> Callable[[int], str]:
    return lru_cache(maxsize=256)(spell)


# Values with a spelling of their own


@lru_cache(maxsize=256)
def _pixel_format(text: str) -> str:
    try:
        return PIXEL_FORMATS.spell(fourcc_code(text))
    except ValueError:
        return quoted(text)


def _bytes(digits: str) -> str:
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
    return Equivalent("{}/{}".format(*pair), Fraction(*pair) if all(pair) else None)


def _seconds(part: str, digits: int) -> Callable[[object], str | None]:
    def spell(fields: object) -> str | None:
        pair = _pair(fields, "tv_sec", part)
        if not pair or pair[0] < 0 or not 0 <= pair[1] < 10**digits:
            return None
        return f"{pair[0]}.{pair[1]:0{digits}}" if any(pair) else ""

    return spell


_WHOLE: dict[type, Callable[[object], str | None]] = {
    structs.v4l2_fract: _fraction,
    structs.timeval: _seconds("tv_usec", 6),
    structs.timespec: _seconds("tv_nsec", 9),
    structs.v4l2_bt_timings: timings_text,
}
