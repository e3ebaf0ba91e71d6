"""Mirroring a picture, and what that does to the Bayer order that its bus code or pixel format names."""

import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from v4l2_mock.video.bus_codes import bus_code_name, known_codes
from v4l2_mock.video.pixel_formats import known_formats

_ORDER = re.compile("(?<=S)(RGGB|GRBG|GBRG|BGGR)")


class Flips(NamedTuple):
    horizontal: bool = False
    vertical: bool = False

    def of_code(self, code: int) -> int:
        return self._of(code, _code_names())

    def of_fourcc(self, fourcc: int) -> int:
        return self._of(fourcc, _fourcc_names())

    def _of(self, number: int, names: Mapping[int, str]) -> int:
        """Return a format's number after the flips. It stays if it is not Bayer, or Linux has it in one order only."""
        wanted = _ORDER.sub(lambda order: self._of_order(order[0]), names.get(number, ""))
        return next((other for other, name in names.items() if name == wanted), number)

    def _of_order(self, order: str) -> str:
        rows = [order[:2], order[2:]]
        if self.horizontal:
            rows = [row[::-1] for row in rows]
        return "".join(rows[::-1] if self.vertical else rows)


EVERY_FLIP = (Flips(False, False), Flips(True, False), Flips(False, True), Flips(True, True))


@cache
def _code_names() -> dict[int, str]:
    return {code: bus_code_name(code) for code in known_codes() if _ORDER.search(bus_code_name(code))}


@cache
def _fourcc_names() -> dict[int, str]:
    return {each.code: each.name for each in known_formats() if _ORDER.search(each.name)}
