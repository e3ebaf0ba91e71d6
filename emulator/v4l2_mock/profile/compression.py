"""How a device makes the frames of a compressed format."""

from typing import Annotated, Literal

from pydantic import Field

from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import Findings, ProfileModel
from v4l2_mock.profile.values import number, word
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format

Headers = Literal["repeated", "once", "separate"]


class Compression(ProfileModel):
    """How the frames of a compressed format are made."""

    replay: values.File | None = Field(default=None, description="A file or a folder of frames to send as they are.")
    huffman_tables: values.Boolean = Field(default=True, description="Whether each JPEG has its Huffman tables.")
    gop: Annotated[int, number(0, 2**31 - 1)] = Field(
        default=30, description="Frames from one key frame to the next. With 0, only the first is one."
    )
    headers: Annotated[Headers, word(Headers, "place for the headers")] = Field(
        default="repeated", description="With every key frame, with the first, or in a first buffer of their own."
    )
    frame_flags: values.Boolean = Field(default=True, description="Whether buffers are flagged KEYFRAME or PFRAME.")

    def contradictions(self) -> Findings:
        if self.replay:
            yield from self.misplaced("beside `replay`, which changes no byte", "huffman_tables", "gop")
            if "headers" in self.model_fields_set and self.headers != "separate":
                yield ("headers",), "beside `replay`, which changes no byte, they can only be `separate`"

    def check(self, fourcc: int) -> Findings:
        pixels, name = pixel_format(fourcc), fourcc_text(fourcc)
        if not pixels.compressed:
            yield (), f"{name} is not a compressed format"
            return
        if not pixels.is_jpeg:
            yield from self.misplaced(f"to {name}, but to MJPG and JPEG", "huffman_tables")
        if not pixels.is_annex_b:
            yield from self.misplaced(f"to {name}, but to H264 and HEVC", "gop", "headers", "frame_flags")
