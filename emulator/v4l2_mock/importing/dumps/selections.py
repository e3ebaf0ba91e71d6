"""The crop and compose rectangles of a video node or a pad."""

from v4l2_mock.importing.dumps import words
from v4l2_mock.importing.dumps.buffer_types import BUFFER_TYPE
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.reader import Reader, Section
from v4l2_mock.video.sizes import Rect

LINES = Lines()
_RECT = r"Left (-?\d{1,9}), Top (-?\d{1,9}), Width (\d{1,9}), Height (\d{1,9})"
_FLAGS = r"(?:[\s,]*(?:ge|le|keep-config))*"


class _CropCapability(Section):
    pass


class _PadSelection(Section):
    pass


@LINES.anywhere(rf"ioctl : VIDIOC_SUBDEV_[GS]_SELECTION {words.ON_PAD}")
def _pad_heading(reader: Reader, pad: str) -> None:
    reader.enter_on_pad(_PadSelection(), int(pad))


@LINES.within(_PadSelection, rf"Selection : (\w+), {_RECT}(?:, Flags\s*:{_FLAGS})?")
def _pad_selection(reader: Reader, section: Section, target: str, left: str, top: str, width: str, height: str) -> None:
    reader.state.rectangles[words.SELECTION_TARGETS.number(target)] = Rect(int(left), int(top), int(width), int(height))


@LINES.anywhere(rf"Crop Capability {BUFFER_TYPE}\s*:")
def _heading(reader: Reader) -> None:
    reader.enter(_CropCapability())
    reader.state.crop = reader.state.crop or "fixed"


@LINES.within(_CropCapability, rf"(?:Bounds|Default) : {_RECT}")
def _bounds(reader: Reader, section: Section, left: str, top: str, width: str, height: str) -> None:
    bounds, size = Rect(int(left), int(top), int(width), int(height)), reader.state.current_size
    if size and bounds != Rect(0, 0, *size):
        reader.facts.not_emulated(f"crop bounds of {width}x{height} at {left},{top}: they are the frame's")


# It follows from the standard or the timings.
LINES.ignore(r"Pixel Aspect : \d+/\d+", within=(_CropCapability,))


@LINES.anywhere(
    rf"(?:Crop(?: {BUFFER_TYPE})? : |Selection(?: {BUFFER_TYPE})? : (\w+), ){_RECT}(?:, Flags\s*:{_FLAGS})?"
)
def _selection(reader: Reader, target: str | None, left: str, top: str, width: str, height: str) -> None:
    """A profile's `crop` is the rectangle on the side of the signal, which on an output node V4L2 calls compose."""
    reader.leave_section()
    state = reader.state
    emulated = "compose" if reader.node.type == "output" else "crop"
    if target is None or target == emulated:
        state.crop = "settable"
        state.cropped_to = Rect(int(left), int(top), int(width), int(height))
    elif target in (f"{emulated}_default", f"{emulated}_bounds"):
        state.crop = state.crop or "fixed"
    else:
        reader.facts.not_emulated(f"the selection target {target.partition('_')[0]}")
