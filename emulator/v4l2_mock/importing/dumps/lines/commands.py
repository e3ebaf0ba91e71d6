"""The commands in a paste, which say what node the output is about, and the ioctls that they report as failed."""

import re

from v4l2_mock.abi import requests
from v4l2_mock.importing.device_info import Quirk
from v4l2_mock.importing.dumps import grouping, values
from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.reader import Reader, ShellCommand
from v4l2_mock.notation.signals import NO_LOCK_BY_ERRNO

LINES = LineTable()
_PROGRAM = r"(?<![\w.-])(v4l2-ctl|media-ctl|v4l2-compliance)(?![^\s:`])"


@LINES.anywhere(r"(.*(?:v4l2-ctl|media-ctl|v4l2-compliance).*)", wraps=False)
def _commands(reader: Reader, text: str) -> None:
    """Take each command on a line. The output that follows is the last one's."""
    _, *parts = re.split(_PROGRAM, text)
    if not parts:
        raise ValueError
    grouping.end_fragment(reader)
    for program, arguments in zip(parts[::2], parts[1::2], strict=True):
        reader.command = command = ShellCommand(reader.line, program, arguments)
        if not re.search(r"\s-", arguments):
            continue  # without any options, it is likely to be prose
        path = _device_path(command)
        reader.command = command._replace(device=path)
        if program != "v4l2-compliance":
            reader.commands.append(reader.command)
        if program != "media-ctl":
            reader.switch_to_path(path)


@LINES.anywhere(r"Compliance test for (?:.+ )?device (/dev/[\w./:+@-]*\w)(?: \(.*\))?:")
def _compliance_heading(reader: Reader, path: str) -> None:
    """Start the head of v4l2-compliance, which goes on to show what `v4l2-ctl -D` does."""
    grouping.end_fragment(reader)
    reader.command = ShellCommand(reader.line, "v4l2-compliance")
    reader.switch_to_path("" if "media" in path else path)


def _device_path(command: ShellCommand) -> str:
    device = next(iter(command.option("-d", "--device")), "") or "0"
    kind = "media" if command.program == "media-ctl" else "video"
    return f"/dev/{kind}{device}" if device.isdecimal() else device[:100]


LINES.ignore(r"(?:[^\s@]{1,64}@\S{1,100} )?\S{0,200}\s*[$#]")  # a bare prompt
LINES.ignore(r"-{3,}|\.\.\.|\[\.\.\.\]")  # a rule, or a cut
LINES.ignore(r"(?:BT timings|EDID|Standard) set.*|(?:ioctl : )?VIDIOC_\w+ : ok")


def _forget_command(reader: Reader) -> None:
    """Forget the last command, since one that failed does not show what the device accepts."""
    while reader.commands and reader.commands[-1].line == reader.command.line:
        reader.commands.pop()


@LINES.anywhere(
    r"((?:Unable to (?:setup|set|parse) |The pixelformat '.*' is invalid|unknown control '|Cannot open device ).*)",
    wraps=False,
)
def _refusal(reader: Reader, message: str) -> None:
    _forget_command(reader)
    reader.notes.add(f"line {reader.line} shows a command that failed, and the profile may not make it fail: {message}")


@LINES.anywhere(r"(?:ioctl : )?VIDIOC_(\w+)(?: : failed : | returned -1 \()([A-Za-z /-]+)\)?")
def _failure(reader: Reader, ioctl: str, message: str) -> None:
    request, error = requests.named(ioctl), values.errno_name(message)
    if not request:
        raise ValueError(f"there is no ioctl {ioctl}")
    name = request.name
    if name.removeprefix("SUBDEV_").startswith(("S_", "TRY_")) or name == "G_EDID":
        _forget_command(reader)
    if error == "ENOTTY":
        reader.node.lacks.add(name)
    elif "DV_TIMINGS" in name and error == "ENODATA":  # the selected input has no timings
        reader.leave_section()
        reader.saw("timings do not apply")
    elif name == "QUERY_DV_TIMINGS":
        reader.leave_section()
        reader.set_timings(reader.node, reader.state, "signal", NO_LOCK_BY_ERRNO.get(error, "no-link"))
        if error not in NO_LOCK_BY_ERRNO:
            reader.node.quirks.append(Quirk(name, f"if=signal==no-link:error={error}"))
    else:
        reader.notes.not_emulated(f"that {name} failed with {error}; the rule {name}:error={error} repeats that")
