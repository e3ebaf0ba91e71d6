"""What the commands in a paste show that a device accepts, beyond what their output shows.

A command counts unless the paste shows that it failed, or next shows another format than it asked for. It only fills
gaps: a list that the device gave is never added to.
"""

import re
from collections.abc import Callable
from itertools import pairwise

from v4l2_mock.abi import controls, v4l2
from v4l2_mock.importing.dumps import graph_commands
from v4l2_mock.importing.dumps.commands import option
from v4l2_mock.importing.dumps.reader import Command, Reader
from v4l2_mock.importing.dumps.words import setting, size_setting
from v4l2_mock.importing.facts import ControlFacts, Facts, FrameFacts, NodeFacts, PortFacts, StateFacts
from v4l2_mock.notation import parsing
from v4l2_mock.video.bus_codes import bus_code
from v4l2_mock.video.pixel_formats import fourcc_code

_LIKELY_MAXIMUM = 255


def weigh_commands(reader: Reader, devices: list[Facts]) -> None:
    for command in reader.commands:
        try:
            if command.program == "media-ctl":
                graph_commands.weigh(command, devices)
            else:
                _weigh_v4l2_ctl(command, devices)
        except ValueError as error:
            reader.facts.note(f"the command on line {command.line} is not used in full: {error}")
    for device in devices:
        graph_commands.name_the_video_node(device)
    for node in (node for device in devices for node in device.nodes):
        for port in node.ports.values():
            _drop_refuted(port.state)


def _drop_refuted(state: StateFacts) -> None:
    """A driver that cannot give a format gives another, without an error."""
    events = sorted([*state.accepted, *filter(None, [state.current])], key=lambda frame: frame.line)
    for asked, after in pairwise(events):
        got_it = asked.code in (None, after.code) and asked.size in (None, after.size)
        if asked.was_only_asked and not after.was_only_asked and not got_it:
            state.accepted.remove(asked)


def _weigh_v4l2_ctl(command: Command, devices: list[Facts]) -> None:
    given = [(weigh, value) for names, weigh in _OPTIONS for value in option(command, *names)]
    if not given:
        return
    node = next(filter(None, (device.node_at(command.device or "") for device in devices)), None)
    if not node:
        raise ValueError(f"the paste shows nothing of {command.device}")
    for weigh, value in given:
        if "$" in value and weigh in (_format, _pad_format, _rate, _controls):
            raise ValueError(f"it has a variable in {value[:60]!r}")
        weigh(node, value, command.line)


def _port(node: NodeFacts, value: str) -> PortFacts:
    index = parsing.integer(setting(value, "pad") or 0, high=63)
    return node.port(index if node.is_subdev or setting(value, "pad") else None)


def _asked(value: str, code: int | None, line: int) -> FrameFacts:
    return FrameFacts(code, size_setting(value), was_only_asked=True, line=line)


def _format(node: NodeFacts, value: str, line: int) -> None:
    """A number is a place in the list of formats."""
    name = setting(value, "pixelformat")
    if not node.has_pads:
        node.port().state.accepted.append(
            _asked(value, fourcc_code(name) if name and not name.isdecimal() else None, line)
        )


def _pad_format(node: NodeFacts, value: str, line: int) -> None:
    name = setting(value, "code")
    code = (int(name) if name.isdecimal() else bus_code(name)) if name else None
    if node.is_subdev:
        _port(node, value).state.accepted.append(_asked(value, code, line))


def _rate(node: NodeFacts, value: str, line: int) -> None:
    """It is a rate for the format that was last asked for."""
    interval = parsing.fps(re.sub(r".*fps=|,.*", "", re.sub(r"^pad=\d+,", "", value)))
    accepted = _port(node, value).state.accepted
    if not accepted or not accepted[-1].was_only_asked or accepted[-1].interval:
        accepted.append(FrameFacts(was_only_asked=True, line=line))
    accepted[-1].interval = interval


def _edid(node: NodeFacts, value: str, line: int) -> None:
    port = _port(node, value)
    if port.edid is None and not node.lacks & {"G_EDID", "S_EDID"}:
        port.edid = "unknown"


def _timings(node: NodeFacts, value: str, line: int) -> None:
    node.port().capabilities |= v4l2.IN_CAP_DV_TIMINGS


def _controls(node: NodeFacts, value: str, line: int) -> None:
    if node.controls and not any(each.guessed_range for each in node.controls.values()):
        return  # they were listed
    unknown = []
    for key, number in re.findall(r"(\w+)=(-?\d{1,9})\b", value):
        standard = controls.by_key().get(key)
        if not standard or standard.type not in ("integer", "boolean", "menu", "button"):
            unknown.append(key)
            continue
        control = node.controls.setdefault(key, ControlFacts(standard.id, type=standard.type, guessed_range=True))
        if standard.type in ("integer", "menu"):
            control.minimum = min(control.minimum or 0, int(number))
            control.maximum = max(control.maximum or 0, int(number), _LIKELY_MAXIMUM * (standard.type == "integer"))
    if unknown:
        raise ValueError(f"the paste does not show the control {', '.join(unknown)}")


_OPTIONS: tuple[tuple[tuple[str, ...], Callable[[NodeFacts, str, int], None]], ...] = (
    (("-v", "--set-fmt-video", "-x", "--set-fmt-video-out"), _format),
    (("--set-subdev-fmt",), _pad_format),
    (("-p", "--set-parm", "--set-subdev-fps"), _rate),
    (("--set-edid", "--get-edid", "--clear-edid", "--info-edid"), _edid),
    (("--set-dv-bt-timings",), _timings),
    (("-c", "--set-ctrl"), _controls),
)
