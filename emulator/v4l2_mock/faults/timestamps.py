"""Timestamps that are old, drift, jitter or come from another clock. The frames themselves stay on time."""

import random
import re
import time
from collections.abc import Callable, Sequence
from ctypes import c_int64
from dataclasses import dataclass
from fractions import Fraction

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.producers.stream import Stream
from v4l2_mock.notation import parsing

PARTS = ("timestamp", "drift", "jitter", "clock", "timestamp-type")

_OWN_CLOCK = "unknown"  # the device's, which no program can read
_SYSTEM_CLOCKS = {"realtime": time.CLOCK_REALTIME, "boottime": time.CLOCK_BOOTTIME, "raw": time.CLOCK_MONOTONIC_RAW}
_TYPES = {
    "unknown": v4l2.BUF_FLAG_TIMESTAMP_UNKNOWN,
    "monotonic": v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC,
    "copy": v4l2.BUF_FLAG_TIMESTAMP_COPY,
}


@dataclass(eq=False)
class TimestampFault:
    """What one rule does to timestamps. Times are in nanoseconds."""

    shift: int = 0
    drift: Fraction = Fraction(0)  # what is gained, as a share of the time that passes
    jitter: int = 0
    seed: int = 0
    clock: str | None = None
    type: int | None = None

    def read_part(self, name: str, value: str) -> None:
        word = value.lower()
        match name:
            case "timestamp":
                size = parsing.nanoseconds(re.sub("^[-+]", "", value), of_any_length=True)
                self.shift = -size if value.startswith("-") else size
            case "drift":
                self.drift = _drift(word)
            case "jitter":
                self.jitter = parsing.nanoseconds(value)
            case "clock":
                self.clock = _one_of(word, (*_SYSTEM_CLOCKS, _OWN_CLOCK), "clock")
                if self.clock == _OWN_CLOCK and self.type is None:
                    self.type = _TYPES["unknown"]
            case _:
                self.type = _TYPES[_one_of(word, tuple(_TYPES), "type of timestamp")]


def _one_of(word: str, choices: Sequence[str], what: str) -> str:
    if word not in choices:
        raise ValueError(parsing.unknown(what, word, choices))
    return word


def _drift(word: str) -> Fraction:
    if not (found := re.fullmatch(r"([-+]?[0-9]{1,6}(?:\.[0-9]{1,9})?)\s*(ppm|%)", word)):
        raise ValueError("expected a drift with its unit, such as 100ppm or -0.5%")
    return Fraction(found[1]) / (100 if found[2] == "%" else 10**6)


class TimestampEditor:
    """Changes the timestamps of one stream."""

    def __init__(self, lead_of: Callable[[int], int]) -> None:
        self._lead_of = lead_of  # how far one of the system's clocks is ahead of the monotonic one
        self._leads: dict[str, int] = {}  # each is measured once, or its error would be jitter
        self._origins: dict[TimestampFault, int] = {}  # the start of the first period that each has met

    def apply(self, faults: Sequence[TimestampFault], stream: Stream, buffer: Buffer) -> None:
        """Change a buffer's timestamp. The faults' errors add up, and the last clock or type counts."""
        true, lead, error = buffer.timestamp, 0, 0
        for fault in faults:
            origin = self._origins.setdefault(fault, true - round(stream.period))
            error += fault.shift + round((true - origin) * fault.drift) + _jitter(fault, stream)
            if fault.clock:
                lead = -origin if fault.clock == _OWN_CLOCK else self._lead(fault.clock)
            if fault.type is not None:
                buffer.timestamp_type = fault.type
        buffer.timestamp = c_int64(true + lead + error).value

    def _lead(self, clock: str) -> int:
        if clock not in self._leads:
            self._leads[clock] = self._lead_of(_SYSTEM_CLOCKS[clock])
        return self._leads[clock]


def _jitter(fault: TimestampFault, stream: Stream) -> int:
    """Return a frame's jitter, which depends on its number so that frames lost under load change no other's."""
    if not fault.jitter:
        return 0
    generator = random.Random(f"{fault.seed} {stream.node.name} {stream.periods}")
    return generator.randint(-fault.jitter, fault.jitter)
