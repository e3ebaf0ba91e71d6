"""The ways in which numbers have names. A trace spells with a vocabulary, and a rule reads with the same one.

Whatever `spell` gives, `read` takes. What reads as a number is always that number, and never a name.
"""

import contextlib
import re
from collections.abc import Callable, Mapping
from functools import cache, cached_property, partial

from v4l2_mock.abi import controls, rare_constants, v4l2
from v4l2_mock.abi.control_macros import CONTROL_MACROS
from v4l2_mock.notation import parsing
from v4l2_mock.suggestions import did_you_mean
from v4l2_mock.video.bus_codes import bus_code, bus_code_name
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text

_NUMBER = re.compile(r"[-+]?(0x[0-9a-f_]+|\d[\d_]*)", re.IGNORECASE | re.ASCII)
_FIRST_CONTROL = 0x00980000


class Vocabulary:
    """How the numbers of a field are written and read. This base class has no names for them."""

    def spell(self, number: int) -> str:
        return str(number)

    def read(self, text: str) -> int:
        return _number(text) if is_number(text) else self._read_name(text.strip())

    def _read_name(self, text: str) -> int:
        return _number(text)


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.strip()))


def _number(text: str) -> int:
    return parsing.integer(text, -(2**63), 2**64 - 1)


def _read_bits(text: str, read: Callable[[str], int]) -> int:
    """Parse names or numbers joined by |, or by +, which needs no quoting in a shell."""
    bits = 0
    for word in map(str.strip, re.split(r"[|+]", text)):
        bits |= _number(word) if _NUMBER.fullmatch(word) else read(word)
    return bits


def _normalised(word: str) -> str:
    return word.upper().replace("-", "_").removeprefix("V4L2_")


class Hexadecimal(Vocabulary):
    def spell(self, number: int) -> str:
        return hex(number)


class Version(Vocabulary):
    def spell(self, number: int) -> str:
        return f"{number >> 16}.{number >> 8 & 0xFF}.{number & 0xFF}" if number > 0 else str(number)

    def _read_name(self, text: str) -> int:
        if not (found := re.fullmatch(r"(\d+)\.(\d+)\.(\d+)", text, re.ASCII)):
            raise ValueError(f"expected a version such as 6.12.0, not {parsing.quote(text)}")
        major, minor, patch = found.groups()
        return parsing.integer(major) << 16 | parsing.integer(minor, high=255) << 8 | parsing.integer(patch, high=255)


class Choice(Vocabulary):
    """One of the constants that start with a prefix. Of two with the same value, the first is spelt."""

    def __init__(
        self, what: str, *prefixes: str, without: tuple[str, ...] = (), constants: Mapping[str, int] | None = None
    ) -> None:
        """Names that start as in `without` share a prefix by chance, and are left out. `constants` replaces abi's."""
        self._what, self._prefixes, self._without, self._given = what, prefixes, without, constants

    @cached_property
    def names(self) -> dict[str, int]:
        """The constants by name, without the prefix unless the rest would read as a number, as in YCBCR_ENC_709."""
        return {
            prefix + name if _NUMBER.fullmatch(name) else name: number
            for prefix in self._prefixes
            for name, number in (self._given or _constants(prefix)).items()
            if not name.startswith(self._without)
        }

    @cached_property
    def _by_number(self) -> dict[int, str]:
        return {number: name for name, number in reversed(self.names.items())}

    def spell(self, number: int) -> str:
        return self._by_number.get(number) or (hex(number) if number > 0xFFFF else str(number))

    def _read_name(self, text: str) -> int:
        word = _normalised(text)
        shortest = min((word.removeprefix(prefix) for prefix in self._prefixes), key=len)
        for name in (text.upper(), word, shortest):
            if name in self.names:
                return self.names[name]
        hint = did_you_mean(shortest, self.names) or did_you_mean(word, self.names)
        listed = f"; expected a number, or one of {', '.join(self.names)}"
        raise ValueError(f"unknown {self._what} {parsing.quote(text)}{hint or listed}")


def _constants(prefix: str) -> dict[str, int]:
    known = vars(v4l2) | vars(rare_constants)
    return {name.removeprefix(prefix).upper(): number for name, number in known.items() if name.startswith(prefix)}


class Flags(Choice):
    """Bits, in rising order. A name for several comes before those for each, and bits with no name come last."""

    @cached_property
    def _widest_first(self) -> list[tuple[str, int]]:
        named_bits = ((name, bits) for name, bits in self.names.items() if bits)
        return sorted(named_bits, key=lambda each: -each[1].bit_count())

    def spell(self, number: int) -> str:
        if number <= 0:
            return str(number)
        found = []
        for name, bits in self._widest_first:
            if number & bits == bits:
                found.append((bits, name))
                number &= ~bits
        return "|".join([name for _, name in sorted(found)] + ([hex(number)] if number else []))

    def _read_name(self, text: str) -> int:
        return _read_bits(text, super()._read_name)


class AccessFlags(Flags):
    """The flags of open, where O_RDONLY has no bit."""

    def spell(self, number: int) -> str:
        if number < 0 or number & 0b11:
            return super().spell(number)
        return f"RDONLY|{super().spell(number)}" if number else "RDONLY"


class EntityIds(Flags):
    """An entity's ID, with the flag that asks for the next entity."""

    def spell(self, number: int) -> str:
        asks_next = number > 0 and number & v4l2.MEDIA_ENT_ID_FLAG_NEXT
        return f"{number & ~asks_next}|{super().spell(asks_next)}" if asks_next else str(number)


class PixelFormats(Vocabulary):
    def spell(self, number: int) -> str:
        """Return the fourcc, or hex if its characters would read as a number, or upset a line or a rule."""
        if not 0 < number < 2**32:
            return str(number)
        text = fourcc_text(number)
        return text if re.fullmatch(r"\w+(-BE)?", text) and not text.isdigit() else f"{number:#010x}"

    def read(self, text: str) -> int:
        return _number(text) if text.isdigit() else fourcc_code(text)


class BusCodes(Vocabulary):
    def spell(self, number: int) -> str:
        return bus_code_name(number) if number > 0 else str(number)

    def _read_name(self, text: str) -> int:
        return bus_code(_normalised(text).removeprefix("MBUS_FMT_"))


class Controls(Vocabulary):
    """Control IDs by v4l2-ctl's names, with the flags that ask for the next control.

    A rule is read with no device at hand, so a name that only a profile knows brings its ID: keep_format@0x98f900.
    """

    _NEXT = Flags("flag", "CTRL_FLAG_")
    _NEXT_BITS = v4l2.CTRL_FLAG_NEXT_CTRL | v4l2.CTRL_FLAG_NEXT_COMPOUND

    def spell(self, number: int, name: str = "") -> str:
        """Return a control's name or ID. `name` is what the device calls the control."""
        if number > 0 and (asks_next := number & self._NEXT_BITS):
            flags, rest = self._NEXT.spell(asks_next), number & ~asks_next
            return f"{self.spell(rest, name)}|{flags}" if rest else flags
        standard = controls.by_id().get(number)
        if key := controls.control_key(name or (standard.name if standard else "")):
            return key if _control_ids().get(key) == number else f"{key}@{number:#x}"
        return hex(number) if number >= _FIRST_CONTROL else str(number)  # an event's small ID is an input or a pad

    def number_of(self, text: str) -> int | None:
        """Return the ID of a standard control, or of a number. Any other name spares the slow search for a hint."""
        with contextlib.suppress(ValueError):
            return _read_bits(text, partial(self._read_word, suggests=False))
        return None

    def _read_name(self, text: str) -> int:
        return _read_bits(text, self._read_word)

    def _read_word(self, word: str, *, suggests: bool = True) -> int:
        if "@" in word:
            return _number(word.rpartition("@")[2])
        name = _normalised(word)
        if name.startswith(("NEXT_", "CTRL_FLAG_")):
            return self._NEXT.read(name)
        key = controls.control_key(name.removeprefix("CID_"))
        if key in _control_ids():
            return _control_ids()[key]
        hint = did_you_mean(key, _control_ids()) if suggests else ""
        hint = hint or "; a profile's own goes by its ID, or as NAME@ID from a trace"
        raise ValueError(f"unknown control {parsing.quote(word)}{hint}")


@cache
def _control_ids() -> dict[str, int]:
    macros = {name.lower(): number for name, number in CONTROL_MACROS.items()}
    with_classes = {controls.control_key(control.name): number for number, control in controls.by_id().items()}
    return macros | with_classes | {key: control.id for key, control in controls.by_key().items()}
