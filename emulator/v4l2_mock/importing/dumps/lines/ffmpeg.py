"""The formats and sizes that `ffmpeg -f v4l2 -list_formats all` prints.

FFmpeg does not print the four-character code. The driver's description of the format tells more than FFmpeg's own name
for it, which several codes share.
"""

import re
from dataclasses import dataclass, field

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import FormatEntry, NodeInfo, SizeEntry
from v4l2_mock.importing.dumps import grouping, values
from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.reader import DumpSection, Reader, ShellCommand
from v4l2_mock.notation import parsing
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text, known_formats
from v4l2_mock.video.sizes import Size, SizeRange

LINES = LineTable()
_TAG = r"\[[\w,#/]+ @ \w+\]"
_SIDE = r"\{(\d{1,5})-(\d{1,5}),\s*(\d{1,5})\}"
_SIZES = r"(?: (?:\d{1,5}x\d{1,5}|\{[\d,\s-]+\}x\{[\d,\s-]+\}))*"
_FOURCCS_BY_NAME = {
    "yuyv422": "YUYV", "uyvy422": "UYVY", "yvyu422": "YVYU", "yuv420p": "YU12", "yuv422p": "422P", "yuv411p": "411P",
    "yuv410p": "YUV9", "nv12": "NV12", "nv21": "NV21", "nv16": "NV16", "nv24": "NV24", "gray": "GREY",
    "gray16le": "Y16", "rgb555le": "RGBO", "rgb555be": "RGBQ", "rgb565le": "RGBP", "rgb565be": "RGBR",
    "rgb24": "RGB3", "bgr24": "BGR3", "bgr0": "BGR4", "0rgb": "RGB4", "bgra": "AR24", "argb": "BA24",
    "bayer_bggr8": "BA81", "bayer_gbrg8": "GBRG", "bayer_grbg8": "GRBG", "bayer_rggb8": "RGGB",
    "mjpeg": "MJPG", "h264": "H264", "hevc": "HEVC", "mpeg4": "MPG4", "cpia": "CPIA",
}  # fmt: skip


@dataclass
class _FfmpegList(DumpSection):
    formats: list[FormatEntry] = field(default_factory=list)

    def close(self, reader: Reader) -> None:
        """Add the formats. What v4l2-ctl has shown of one stays, since that is more."""
        if self.formats:
            reader.queue_named("Video Capture")
        for each in self.formats:
            known = reader.state.format_with(each.code)
            if known and known.listed:
                known.sizes = known.sizes or each.sizes
            else:
                reader.state.formats = [*(other for other in reader.state.formats if other is not known), each]


@LINES.anywhere(r"(?:.*[\s$#%>/:(\"'`])?(?:ffmpeg|ffplay|ffprobe|avconv)( (?:.* )?-list_formats .*)", wraps=False)
def _command(reader: Reader, arguments: str) -> None:
    grouping.end_fragment(reader)
    path = re.search(r"/dev/[\w./:+@-]*\w", arguments)
    reader.command = ShellCommand(reader.line, "ffmpeg", arguments, path[0] if path else None)
    reader.switch_to_path(reader.command.device or "")


LINES.ignore(
    r"(?:ffmpeg|ffplay|ffprobe) version \S+ Copyright .*|built (?:with|on) .*|configuration: --.*"
    r"|lib(?:av|sw|post)[a-z]+ \d[\d.\s/]*",
    wraps=False,
)
LINES.ignore(rf"(?:{_TAG} )?Error opening input(?: files)?: Immediate exit requested")


@LINES.anywhere(rf"(?:{_TAG} )?(Raw|Compressed) : (\w+) : ((?:(?!\s:).){{0,60}}?)\s+:( Emulated\s+:)?({_SIZES})")
def _format(reader: Reader, kind: str, name: str, description: str, emulated: str | None, sizes: str) -> None:
    listed, description = _sizes(sizes), values.single_spaced(description)
    section = reader.section
    if not isinstance(section, _FfmpegList):
        grouping.end_fragment(reader)
        if reader.command.program != "ffmpeg":
            reader.switch_to(NodeInfo())
        reader.enter(section := _FfmpegList())
    if emulated:
        reader.notes.not_emulated(f"the format {description!r}, which libv4l makes out of the device's own")
    elif (code := _fourcc_described(description)) or name in _FOURCCS_BY_NAME:
        flags = v4l2.FMT_FLAG_COMPRESSED if kind == "Compressed" else 0
        likely = code or fourcc_code(_FOURCCS_BY_NAME[name])
        section.formats.append(FormatEntry(likely, description, flags, listed, guessed=not code))
    else:
        reader.notes.not_emulated(f"the format {description!r}, whose code FFmpeg does not show")


def _fourcc_described(description: str) -> int | None:
    """Find a format by the kernel's description, or by a code in an older driver's, as in "YUV 4:2:2 (YUYV)"."""
    names = {description, *re.findall(r"\((\w+)\)$", description)}
    formats = known_formats()
    by_description = [each.code for each in formats if each.description == description]
    by_name = [each.code for each in formats if names & {each.name, fourcc_text(each.code)}]
    return next(iter(by_description + by_name), None)


def _sizes(text: str) -> list[SizeEntry]:
    """Parse a format's sizes. FFmpeg prints a continuous range as one with a step of 1."""
    ranges = []
    for size, *numbers in re.findall(rf"(\d+x\d+)|{_SIDE}x{_SIDE}", text):
        if size:
            ranges.append(SizeRange.only(parsing.size(size)))
            continue
        smallest, largest, step = (Size(*(max(int(each), 1) for each in numbers[at::3])) for at in range(3))
        ranges.append(SizeRange(smallest, largest, step, default=largest))
    return [SizeEntry(each, rates_unknown=True) for each in ranges]


@LINES.anywhere(r"(/dev/\S+): Immediate exit requested|Error opening input file (/dev/\S+)\.")
def _last_line(reader: Reader, path: str | None, path_since_6_1: str) -> None:
    """Take FFmpeg's last line, which names the node even if the command was not pasted."""
    if isinstance(reader.section, _FfmpegList):
        reader.switch_to_path(path or path_since_6_1)
    reader.leave_section()
    reader.command = ShellCommand()
