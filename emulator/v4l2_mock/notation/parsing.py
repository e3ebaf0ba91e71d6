"""How people write numbers, rates, sizes and sets of flags. A mistake is a ValueError that says what is wrong."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction

from v4l2_mock.suggestions import did_you_mean
from v4l2_mock.video.intervals import U32_MAX, Interval, exact_rate
from v4l2_mock.video.sizes import Rect, Size

LARGEST_SIDE = 32768
DOUBTFUL_SECONDS = 5  # a frame this seldom is more likely a mistake than meant, unless its figure has a unit
TRUTHS = {"true": 1, "false": 0, "yes": 1, "no": 0, "on": 1, "off": 0, "y": 1, "n": 0}  # as in YAML 1.1
_DECIMAL = r"\d{1,20}(?:\.\d{1,12})?|\.\d{1,12}"


def quote(value: object) -> str:
    """Return a value as it can safely stand in a message."""
    if isinstance(value, Mapping | list | tuple):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    if value is None:
        return "an empty value"
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def unknown(what: str, word: object, choices: Iterable[str]) -> str:
    """Return a message such as "unknown key 'widht'; did you mean 'width'?"."""
    names = dict.fromkeys(choices)
    listed = f"; expected one of {', '.join(names)}" if 0 < len(names) <= 20 else ""
    return f"unknown {what} {quote(word)}{did_you_mean(str(word), names) or listed}"


def text_of(value: object, what: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | Fraction):
        raise ValueError(f"expected {what}, not {quote(value)}")
    return str(value).strip()


def _match(pattern: str, value: object, what: str) -> re.Match[str]:
    if found := re.fullmatch(pattern, text_of(value, what), re.IGNORECASE | re.ASCII):
        return found
    raise ValueError(f"expected {what}, not {quote(value)}")


def integer(value: object, low: int = 0, high: int = U32_MAX) -> int:
    text = _match(r"[-+]?(0x[0-9a-f_]{1,20}|\d[\d_]{0,26})", value, "a whole number")[0].replace("_", "")
    number = int(text, 16 if "x" in text.lower() else 10)
    if not low <= number <= high:
        raise ValueError(f"{number} is outside {low} to {high}")
    return number


def hertz(value: object) -> int:
    digits = re.sub(r"(?<=\d)_(?=\d)", "", text_of(value, "a frequency"))
    found = _match(rf"((?:{_DECIMAL})(?:e\+?\d\d?)?)\s*(?:([kMG])?Hz)?", digits, "a frequency such as 148.5MHz")
    frequency = Fraction(found[1]) * 1000 ** " kmg".index((found[2] or " ").lower())
    if frequency.denominator != 1 or frequency >= 2**63:
        raise ValueError(f"{quote(value)} is not a usable whole number of hertz; is its unit missing, as in 148.5MHz?")
    return int(frequency)


def nanoseconds(value: object, *, of_any_length: bool = False) -> int:
    found = _match(rf"({_DECIMAL})\s*(ns|us|ms|s|min)", value, "a duration with its unit, such as 200ms or 2s")
    scale = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "min": 60 * 10**9}[found[2].lower()]
    duration = int(Fraction(found[1]) * scale)
    if duration > 86400 * 10**9 and not of_any_length:
        raise ValueError(f"{quote(value)} is longer than a day")
    return duration


def size(value: object, largest: int = LARGEST_SIDE) -> Size:
    text = text_of(value, "a size").replace("\N{MULTIPLICATION SIGN}", "x")
    found = _match(r"(\d+)\s*x\s*(\d+)", text, "a size such as 640x480")
    return Size(integer(found[1], 1, largest), integer(found[2], 1, largest))


def rectangle(value: object) -> Rect:
    """Parse a rectangle as media-ctl writes one: (8,8)/640x480."""
    found = _match(r"\(\s*(\d+)\s*,\s*(\d+)\s*\)\s*/(.+)", value, "a rectangle such as (8,8)/640x480")
    return Rect(integer(found[1], high=LARGEST_SIDE), integer(found[2], high=LARGEST_SIDE), *size(found[3]))


def rate(text: str) -> Fraction:
    """Parse a decimal rate, where 29.97 and its like stand for 1000/1001 rates."""
    decimals = len(text.partition(".")[2].rstrip("0"))
    return exact_rate(Fraction(text), Fraction(1, 2 * 10**decimals) if decimals >= 2 else Fraction(0))


def interval(value: object) -> Interval:
    found = _match(rf"(?:(\d+)\s*/\s*(\d+)|({_DECIMAL}))\s*(m?s)?", value, "an interval in seconds, such as 1/30")
    numerator, denominator, decimal, unit = found.groups("")
    per_second = 1000 if unit.lower() == "ms" else 1
    if decimal:
        return _exactly(Fraction(decimal) / per_second, value)
    if per_second == 1:
        return Interval(integer(numerator, 1), integer(denominator, 1))  # a fraction of seconds keeps its spelling
    return _exactly(Fraction(integer(numerator), integer(denominator, 1)) / per_second, value)


def fps(value: object) -> Interval:
    found = _match(
        rf"(?:(\d+)\s*/\s*(\d+)|({_DECIMAL}))\s*(?:fps|Hz)?", value, "a rate such as 30, 29.97 or 30000/1001"
    )
    if not found[3]:
        return Interval(integer(found[2], 1), integer(found[1], 1))
    frames = rate(found[3])
    return _exactly(frames and 1 / frames, value)


def _exactly(seconds: Fraction, written: object) -> Interval:
    if not seconds or max(seconds.numerator, seconds.denominator) > U32_MAX:
        raise ValueError(f"{quote(written)} is zero, or does not fit a fraction of 32-bit numbers")
    return Interval.of(seconds)


def _normalised(name: str) -> str:
    return re.sub(r"[-_ .]", "", name.lower()).replace("cta861", "cea861")


def choice(value: object, names: Mapping[str, int], what: str) -> int:
    """Parse one of `names`, in any letter case and with any punctuation, or a number."""
    text = text_of(value, f"a {what}")
    for name, number in names.items():
        if _normalised(name) == _normalised(text):
            return number
    if re.fullmatch(r"0[xX][0-9a-fA-F]+|[0-9]+", text):
        return integer(text)
    raise ValueError(unknown(what, text, names))


def flags(value: object, names: Mapping[str, int], what: str) -> int:
    """Parse a list of names, or names joined by + or |, into bits."""
    words = value if isinstance(value, list | tuple) else re.split(r"[+|]", text_of(value, f"a list of {what}s"))
    bits = 0
    for word in words:
        bits |= choice(word, names, what)
    return bits


def flag_names(bits: int, names: Mapping[str, int]) -> list[str]:
    """Return the names of the bits that are set. Bits without a name come last, as one number."""
    found = []
    for name, mask in names.items():
        if mask and bits & mask == mask:
            found.append(name)
            bits &= ~mask
    return [*found, hex(bits)] if bits else found


def choice_name(number: int, names: Mapping[str, int]) -> str:
    return next((name for name, value in names.items() if value == number), str(number))
