"""The kinds of picture that an input can show. The frame worker imports this, without pydantic."""

from pathlib import Path
from typing import Literal, NamedTuple

BuiltinPicture = Literal["bars", "noise", "blank"]


class FromOutput(NamedTuple):
    """A picture that is whatever an output node is sent."""

    output: str


class SolidColour(NamedTuple):
    """A picture of one colour, in R'G'B' from 0 to 255."""

    red: int
    green: int
    blue: int


PaintedPicture = BuiltinPicture | SolidColour | Path
AnyPicture = PaintedPicture | FromOutput
