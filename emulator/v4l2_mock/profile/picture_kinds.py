"""The kinds of picture that an input can show, besides a path. The frame worker imports this, without pydantic."""

from typing import Literal, NamedTuple

BuiltinPicture = Literal["bars", "noise", "blank"]


class FromOutput(NamedTuple):
    """A picture that is whatever an output node is sent."""

    output: str
