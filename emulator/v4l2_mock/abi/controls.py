"""The standard controls, by the names that v4l2-ctl gives them."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple


class StandardControl(NamedTuple):
    id: int
    type: str
    name: str


def control_key(name: str) -> str:
    """ "White Balance, Automatic" becomes white_balance_automatic."""
    return "_".join(re.findall("[a-z0-9]+", name.lower()))


def class_of(control_id: int) -> int:
    return control_id & 0x0FFF0000


@cache
def by_id() -> dict[int, StandardControl]:
    lines = Path(__file__).with_name("controls.txt").read_text().splitlines()
    rows = (line.split(maxsplit=2) for line in lines if not line.startswith("#"))
    return {int(number, 16): StandardControl(int(number, 16), kind, name) for number, kind, name in rows}


@cache
def by_key() -> dict[str, StandardControl]:
    return {control_key(control.name): control for control in by_id().values() if control.type != "ctrl_class"}
