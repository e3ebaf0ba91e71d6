"""A profile's links between pads."""

import re
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from v4l2_mock.notation import parsing
from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import Findings, ProfileModel
from v4l2_mock.profile.values import word

LinkState = Literal["immutable", "enabled", "disabled"]


class LinkEnd(NamedTuple):
    node: str
    pad: int


def _link_end(value: object) -> LinkEnd:
    if found := re.fullmatch(r"(.+?)(?::\s*(\d{1,3}))?", parsing.text_of(value, "NODE:PAD")):
        return LinkEnd(found[1], int(found[2] or 0))
    raise ValueError("expected NODE:PAD")


class Link(ProfileModel):
    """A link in the media graph. A video node's one pad is 0."""

    source: Annotated[LinkEnd, values.ParsedBy(_link_end, "string")] = Field(alias="from")
    sink: Annotated[LinkEnd, values.ParsedBy(_link_end, "string")] = Field(alias="to")
    state: Annotated[LinkState, word(LinkState, "link state")] = "immutable"
    dynamic: values.Boolean = Field(default=False, description="It can be switched while its ends stream.")
    ancillary: values.Boolean = Field(default=False, description="It ties a lens or a flash to a sub-device.")

    def contradictions(self) -> Findings:
        if self.ancillary:
            yield from self.misplaced("on an ancillary link", "state", "dynamic")
            if self.source.pad or self.sink.pad or self.source == self.sink:
                yield (), "an ancillary link joins two sub-devices, and not their pads"
