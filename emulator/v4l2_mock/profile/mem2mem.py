"""The two queues of a memory-to-memory node: a scaler, an encoder or a decoder."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from v4l2_mock.abi import v4l2
from v4l2_mock.profile import values
from v4l2_mock.profile.base_model import Findings, ProfileModel, prefixed
from v4l2_mock.profile.formats import FrameSize, PixelFormat, Start, check_single_planar, check_start
from v4l2_mock.profile.values import KeyPath, word
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format
from v4l2_mock.video.sample_layouts import LAYOUTS

LastBuffer = Literal["frame", "empty", "none"]
LastBufferKey = Annotated[LastBuffer, word(LastBuffer, "kind of last buffer")]

# By a node's type, the queue that has its coded formats.
CODED_QUEUES = {"scaler": None, "encoder": "capture_queue", "decoder": "output_queue"}
NO_STATELESS_CODECS = "stateless codecs and the request API are not emulated"
CAPABILITY_BITS = v4l2.CAP_VIDEO_M2M | v4l2.CAP_VIDEO_M2M_MPLANE


def is_stateless(fourcc: int) -> bool:
    return pixel_format(fourcc).name.endswith(("_SLICE", "_FRAME", "_STATELESS"))


def why_unsupported(fourcc: int, *, coded: bool) -> str | None:
    """Say why a queue for coded frames, or one for raw frames, cannot have a format."""
    pixels, name = pixel_format(fourcc), fourcc_text(fourcc)
    if is_stateless(fourcc):
        return f"{name} is for a stateless decoder; {NO_STATELESS_CODECS}"
    if coded and not (pixels.is_annex_b or pixels.is_jpeg):
        return f"{name} is not one of the coded formats: H264, HEVC, JPEG and MJPG"
    if not coded and pixels.name not in LAYOUTS:
        return f"{name} is not a raw format that can be converted"
    return None


class QueueSpec(ProfileModel):
    """One of the two queues of a memory-to-memory node."""

    formats: list[PixelFormat] = Field(min_length=1)
    sizes: list[FrameSize] = Field(default=[], description="Of the formats that list none.")
    default: Start | None = None
    selection: values.Boolean = Field(default=True, description="False if raw frames have no crop or compose.")

    def sizes_of(self, entry: PixelFormat) -> Sequence[FrameSize]:
        return entry.sizes or self.sizes

    def lists_of_sizes(self) -> list[tuple[KeyPath, Sequence[FrameSize]]]:
        """Return each `sizes`, with the path of the mapping that has it."""
        return [((), self.sizes), *((("formats", index), each.sizes) for index, each in enumerate(self.formats))]

    def contradictions(self) -> Findings:
        why = "on a memory-to-memory node"
        for index, each in enumerate(self.formats):
            yield from prefixed(("formats", index), each.misplaced(why, "field", "code", "holds", "compression"))
            yield from prefixed(("formats", index), each.misplaced(why, "data_offsets"))
            if not self.sizes_of(each):
                yield ("formats", index), "a format needs `sizes`, its own or its queue's"
        if self.default:
            yield from prefixed(("default",), self.default.misplaced(why, "code", "crop", "compose"))
            sized = [each.model_copy(update={"sizes": self.sizes_of(each)}) for each in self.formats]
            lists_rates = any(each.has_intervals for each in sized)  # or else any rate can be set
            start = self.default if lists_rates else self.default.model_copy(update={"interval": None, "fps": None})
            yield from check_start(start, sized)

    def check(self, *, coded: bool, multiplanar: bool) -> Findings:
        for index, each in enumerate(self.formats):
            if cause := why_unsupported(each.fourcc, coded=coded):
                yield ("formats", index), cause
        if not multiplanar:
            yield from check_single_planar(self.formats)
