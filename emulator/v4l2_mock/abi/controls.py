"""The standard controls, by the names that v4l2-ctl gives them."""

import re
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.abi import v4l2

# What uvcvideo called its controls before it took the standard names, and then the kernel's own earlier names.
_OLDER_NAMES = {
    "White Balance Temperature, Auto": 0x0098090C,
    "White Balance Component, Auto": 0x0098090C,
    "White Balance Red Component": 0x0098090E,
    "White Balance Blue Component": 0x0098090F,
    "Hue, Auto": 0x00980919,
    "Exposure, Auto": 0x009A0901,
    "Exposure (Absolute)": 0x009A0902,
    "Exposure, Auto Priority": 0x009A0903,
    "Focus, Auto": 0x009A090C,
    "Focus, Automatic": 0x009A090C,
    "Minimum Number of Capture Buffers": 0x00980927,
    "Minimum Number of Output Buffers": 0x00980928,
}
_LONGEST_NAME = 31


class StandardControl(NamedTuple):
    id: int
    type: str
    name: str
    flags: int  # from the kernel's control framework


@lru_cache(maxsize=4096)
def control_key(name: str) -> str:
    """Return v4l2-ctl's key for a name: "White Balance, Automatic" becomes white_balance_automatic."""
    return "_".join(re.findall("[a-z0-9]+", name.lower()))


def class_of(control_id: int) -> int:
    return control_id & 0x0FFF0000


def class_control_of(control_id: int) -> int | None:
    """Return the ID of a control's class control. Vendors' IDs, as of USB extension units, have none."""
    return class_of(control_id) | 1 if control_id < v4l2.CID_PRIVATE_BASE else None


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
    """Return the standard controls by key. Under an older key one has its older name, as v4l2-ctl then needs."""
    present = {control_key(control.name): control for control in by_id().values() if control.type != "ctrl_class"}
    older = {
        control_key(shown): by_id()[control_id]._replace(name=name[:_LONGEST_NAME])
        for name, control_id in _OLDER_NAMES.items()
        for shown in (name, name[:_LONGEST_NAME])
    }
    return present | older
