"""The standard controls, by the names that v4l2-ctl gives them."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.abi import v4l2


class StandardControl(NamedTuple):
    id: int
    type: str
    name: str
    flags: int  # from the kernel's control framework


def control_key(name: str) -> str:
    """ "White Balance, Automatic" becomes white_balance_automatic."""
    return "_".join(re.findall("[a-z0-9]+", name.lower()))


def class_of(control_id: int) -> int:
    return control_id & 0x0FFF0000


@cache
def by_id() -> dict[int, StandardControl]:
    lines = Path(__file__).with_name("controls.txt").read_text().splitlines()
    listed = (_read_row(line) for line in lines if not line.startswith("#"))
    return {control.id: control for control in listed}


def _read_row(line: str) -> StandardControl:
    identity, _, flags = line.partition(":")
    number, kind, name = identity.split(maxsplit=2)
    bits = sum(v4l2.family("CTRL_FLAG_")[flag] for flag in flags.split())
    return StandardControl(int(number, 16), kind, name, bits)


@cache
def by_key() -> dict[str, StandardControl]:
    return {control_key(control.name): control for control in by_id().values() if control.type != "ctrl_class"}
