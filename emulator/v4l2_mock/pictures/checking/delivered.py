"""An entry of the record that a sweep keeps of what a device has delivered."""

from typing import NotRequired, TypedDict


class Delivered(TypedDict):
    node: str
    frames: list[int]
    bad: list[int]  # a program is right to skip these
    source: NotRequired[int]  # in the stamp, where the node draws that itself
    lost: NotRequired[int]  # by a memory-to-memory node, which does not know the frames' numbers
