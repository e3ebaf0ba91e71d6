"""Frame intervals: what a size offers, and the nearest of those to a request."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

U32_MAX = 0xFFFFFFFF
_MOST_LISTED_STEPS = 1024


class Interval(NamedTuple):
    """A v4l2_fract of seconds. It keeps its spelling: 2/60 is not 1/30."""

    numerator: int
    denominator: int

    @property
    def seconds(self) -> Fraction:
        return Fraction(self.numerator, self.denominator)

    @classmethod
    def of(cls, seconds: Fraction) -> "Interval":
        """Return the interval of these seconds in lowest terms, or as near as 32 bits allow."""
        if seconds > 1:
            inverse = max((1 / seconds).limit_denominator(U32_MAX), Fraction(1, U32_MAX))
            return cls(inverse.denominator, inverse.numerator)
        seconds = max(seconds.limit_denominator(U32_MAX), Fraction(1, U32_MAX))
        return cls(seconds.numerator, seconds.denominator)

    def __str__(self) -> str:
        return f"{self.numerator}/{self.denominator}"


@dataclass(frozen=True)
class IntervalList:
    listed: tuple[Interval, ...]

    @property
    def default(self) -> Interval:
        return self.listed[0]

    def around(self, wanted: Fraction) -> tuple[Interval, ...]:
        return self.listed

    def no_faster_than(self, top: Interval) -> "IntervalList":
        """Return the list without the intervals shorter than `top`. If all are, the longest stays."""
        kept = tuple(each for each in self.listed if each.seconds >= top.seconds)
        return IntervalList(kept or (max(self.listed, key=lambda each: each.seconds),))


@dataclass(frozen=True)
class IntervalRange:
    min: Interval
    max: Interval
    step: Interval | None  # None where the range is continuous
    default: Interval

    @property
    def listed(self) -> tuple[Interval, ...]:
        """The intervals that a sub-device enumerates, as it cannot state a range: each step, or else the two ends."""
        if self.step and (steps := (self.max.seconds - self.min.seconds) // self.step.seconds) < _MOST_LISTED_STEPS:
            inner = (self._spell(self.min.seconds + count * self.step.seconds) for count in range(steps + 1))
            return tuple(dict.fromkeys((*inner, self.max)))
        return tuple(dict.fromkeys((self.min, self.max)))

    def around(self, wanted: Fraction) -> tuple[Interval, ...]:
        """Return the supported intervals on either side of `wanted`."""
        if not self.step:
            return (self._spell(wanted),)
        below = wanted - (wanted - self.min.seconds) % self.step.seconds
        return self._spell(below), self._spell(below + self.step.seconds)

    def no_faster_than(self, top: Interval) -> "IntervalRange":
        shortest = next((each for each in self.around(top.seconds) if each.seconds >= top.seconds), self.max)
        default = self.default if self.default.seconds >= shortest.seconds else shortest
        return IntervalRange(shortest, self.max, self.step, default)

    def _spell(self, seconds: Fraction) -> Interval:
        if seconds <= self.min.seconds:
            return self.min
        return self.max if seconds >= self.max.seconds else Interval.of(seconds)


Intervals = IntervalList | IntervalRange


def nearest_interval(offered: Intervals, request: Interval) -> Interval:
    """Return the interval nearest in seconds, or the shorter of two. A request with a zero gets the default."""
    if not (request.numerator and request.denominator):
        return offered.default
    wanted = request.seconds
    return min(offered.around(wanted), key=lambda interval: (abs(interval.seconds - wanted), interval.seconds))


def nearest_by_rate(offered: Intervals, request: Interval) -> Interval:
    """Return the interval whose rate is nearest to the request's whole rate, or the longer of two.

    A request for no time at all gets the shortest.
    """
    rate = (request.denominator + request.numerator // 2) // request.numerator if request.numerator else U32_MAX
    around = offered.around(Fraction(1, rate or 1))
    return min(around, key=lambda interval: (abs(1 / interval.seconds - rate), -interval.seconds))


def is_offered(offered: Intervals, interval: Interval) -> bool:
    """Return whether an interval is offered, as any fraction of the same value."""
    return nearest_interval(offered, interval).seconds == interval.seconds


def exact_rate(rate: Fraction, tolerance: Fraction) -> Fraction:
    """Return the rate that a rounded figure stands for: 29.97 is 30000/1001.

    `tolerance` is half the figure's last digit. Only rates that television has are recovered.
    """
    whole = round(rate * Fraction(1001, 1000))
    reduced = Fraction(whole * 1000, 1001)
    television = whole % 6 == 0 or whole == 15
    return reduced if television and rate.denominator != 1 and abs(reduced - rate) <= tolerance else rate
