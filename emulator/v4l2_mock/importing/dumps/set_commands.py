"""What the commands in a paste show that a device accepts, beyond what their output shows.

A command counts unless the paste shows that it failed, or next shows another format than it asked for. It only fills
gaps: a list that the device gave is never added to.
"""

import re
from collections.abc import Callable
from itertools import pairwise

from v4l2_mock.abi import controls, v4l2
from v4l2_mock.importing.device_info import (
    ControlInfo,
    DeviceInfo,
    FrameFormat,
    LinkInfo,
    MediaDeviceInfo,
    NodeInfo,
    PortInfo,
    PortState,
)
from v4l2_mock.importing.dumps import values
from v4l2_mock.importing.dumps.reader import Reader, ShellCommand
from v4l2_mock.importing.dumps.values import NAMED_ENTITY, NAMED_PAD, ROUTE_ENDS, setting, size_setting
from v4l2_mock.notation import parsing
from v4l2_mock.profile.mem2mem import CAPABILITY_BITS
from v4l2_mock.video.pixel_formats import fourcc_code
from v4l2_mock.video.routes import LAST_STREAM, Route

_LIKELY_MAXIMUM = 255
_LINK = re.compile(rf"""{NAMED_PAD}["']?->["']?\s*{NAMED_PAD}\[""", re.ASCII)
_FORMAT = re.compile(rf"{NAMED_PAD}\[\s*([^\]\d][^\]]*)\]", re.ASCII)
_TABLE = re.compile(rf"{NAMED_ENTITY}\[((?:[\s,]*{ROUTE_ENDS}\s*\[\s*\w+\s*\])+)", re.ASCII)


def apply_commands(reader: Reader, devices: list[DeviceInfo]) -> None:
    for command in reader.commands:
        try:
            if command.program == "media-ctl":
                _apply_media_ctl(command, devices)
            else:
                _apply_v4l2_ctl(command, devices)
        except ValueError as error:
            reader.notes.add(f"the command on line {command.line} is not used in full: {error}")
    for device in devices:
        _name_the_video_node(device)
        ports = (port for node in device.nodes for port in (*node.ports.values(), node.opposite))
        for state in (state for port in ports for state in port.streams.values()):
            _drop_refuted(state)


def _drop_refuted(state: PortState) -> None:
    """Drop each request that is followed by another format, which is how a driver answers one that it cannot meet."""
    events = sorted([*state.accepted, *filter(None, [state.current])], key=lambda frame: frame.line)
    for asked, after in pairwise(events):
        got_it = asked.code in (None, after.code) and asked.size in (None, after.size)
        if asked.is_request and not after.is_request and not got_it:
            state.accepted.remove(asked)


# v4l2-ctl


def _apply_v4l2_ctl(command: ShellCommand, devices: list[DeviceInfo]) -> None:
    given = [(apply, value) for names, apply in _OPTIONS for value in command.option(*names)]
    if not given:
        return
    node = next(filter(None, (device.node_at(command.device or "") for device in devices)), None)
    if not node:
        raise ValueError(f"the paste shows nothing of {command.device}")
    for apply, value in given:
        if "$" in value and apply in (_set_format, _set_output_format, _set_pad_format, _set_rate, _set_controls):
            raise ValueError(f"it has a variable in {value[:60]!r}")
        apply(node, value, command.line)


def _port(node: NodeInfo, value: str) -> PortInfo:
    index = parsing.integer(setting(value, "pad") or 0, high=63)
    return node.port(index if node.is_subdev or setting(value, "pad") else None)


def _stream(node: NodeInfo, value: str) -> PortState:
    return _port(node, value).stream(parsing.integer(setting(value, "stream") or 0, high=LAST_STREAM))


def _request(value: str, code: int | None, line: int) -> FrameFormat:
    return FrameFormat(code, size_setting(value), is_request=True, line=line)


def _set_format(node: NodeInfo, value: str, line: int, *, on_output: bool = False) -> None:
    name = setting(value, "pixelformat")
    if not node.has_pads:
        code = fourcc_code(name) if name and not name.isdecimal() else None  # a number is a place in the list
        port = node.opposite if node.type == ("capture" if on_output else "output") else node.port()
        port.state.accepted.append(_request(value, code, line))


def _set_output_format(node: NodeInfo, value: str, line: int) -> None:
    if not node.type and (node.device_caps or 0) & CAPABILITY_BITS:
        node.type = "capture"  # which makes the output its opposite side
    _set_format(node, value, line, on_output=True)


def _set_pad_format(node: NodeInfo, value: str, line: int) -> None:
    name = setting(value, "code")
    code = values.bus_code_argument(name) if name else None
    if node.is_subdev:
        _stream(node, value).accepted.append(_request(value, code, line))


def _set_rate(node: NodeInfo, value: str, line: int) -> None:
    """Add a rate to the format that was last asked for."""
    interval = parsing.fps(re.sub(r".*fps=|,.*", "", re.sub(r"^pad=\d+,", "", value)))
    accepted = _stream(node, value).accepted
    if not accepted or not accepted[-1].is_request or accepted[-1].interval:
        accepted.append(FrameFormat(is_request=True, line=line))
    accepted[-1].interval = interval


def _use_edid(node: NodeInfo, value: str, line: int) -> None:
    port = _port(node, value)
    if port.edid is None and not node.lacks & {"G_EDID", "S_EDID"}:
        port.edid = "unknown"


def _set_timings(node: NodeInfo, value: str, line: int) -> None:
    node.port().capabilities |= v4l2.IN_CAP_DV_TIMINGS


def _set_controls(node: NodeInfo, value: str, line: int) -> None:
    if node.controls and not any(each.guessed_range for each in node.controls.values()):
        return  # they were listed
    unknown = []
    for key, number in re.findall(r"(\w+)=(-?\d{1,9})\b", value):
        standard = controls.by_key().get(key)
        if not standard or standard.type not in ("integer", "boolean", "menu", "button"):
            unknown.append(key)
            continue
        control = node.controls.setdefault(key, ControlInfo(standard.id, type=standard.type, guessed_range=True))
        if standard.type in ("integer", "menu"):
            control.minimum = min(control.minimum or 0, int(number))
            control.maximum = max(control.maximum or 0, int(number), _LIKELY_MAXIMUM * (standard.type == "integer"))
    if unknown:
        raise ValueError(f"the paste does not show the control {', '.join(unknown)}")


_OPTIONS: tuple[tuple[tuple[str, ...], Callable[[NodeInfo, str, int], None]], ...] = (
    (("-v", "--set-fmt-video"), _set_format),
    (("-x", "--set-fmt-video-out"), _set_output_format),
    (("--set-subdev-fmt",), _set_pad_format),
    (("-p", "--set-parm", "--set-subdev-fps"), _set_rate),
    (("--set-edid", "--get-edid", "--clear-edid", "--info-edid"), _use_edid),
    (("--set-dv-bt-timings",), _set_timings),
    (("-c", "--set-ctrl"), _set_controls),
)


# media-ctl


def _apply_media_ctl(command: ShellCommand, devices: list[DeviceInfo]) -> None:
    """Apply `-l`, `-R` and `-V`. Raise ValueError for what cannot be used, after using the rest."""
    kinds = ((_set_link, _LINK), (_set_routes, _TABLE), (_set_entity_format, _FORMAT))
    settings = [(apply, parts) for apply, pattern in kinds for parts in pattern.findall(command.arguments)]
    if not settings:
        if re.search(r"\s(-[VlR]|--set-v4l2|--links|--set-routes)\b", command.arguments):
            raise ValueError("its pads cannot be read")
        return
    graph = _graph_meant(command, devices, {parts[0] for _, parts in settings})
    if any(parts[1] for _, parts in settings):
        graph.notes.add("commands name entities by their numbers, and the emulator's numbers are its own")
    mistakes = []
    for apply, parts in settings:
        try:
            apply(graph, command.line, parts)
        except ValueError as error:
            mistakes.append(str(error))
    if mistakes:
        raise ValueError("; ".join(dict.fromkeys(mistakes)))


def _graph_meant(command: ShellCommand, devices: list[DeviceInfo], names: set[str]) -> DeviceInfo:
    def likelihood(device: DeviceInfo) -> tuple[bool, bool, bool]:
        has_the_path = device.media is not None and device.media.path == command.device
        return any(map(device.entity_named, names)), has_the_path, not _was_printed(device)

    graph = max(devices, key=likelihood)
    graph.media = graph.media or MediaDeviceInfo()
    if not _was_printed(graph):
        graph.media.path = graph.media.path or command.device
    return graph


def _was_printed(graph: DeviceInfo) -> bool:
    return any(node.in_topology for node in graph.nodes)


def _entity(graph: DeviceInfo, name: str, number: str) -> NodeInfo:
    numbered = (node for node in graph.nodes if number and node.entity_id == int(number))
    if node := graph.entity_named(name) or next(numbered, None):
        return node
    if number or "$" in name or _was_printed(graph):
        raise ValueError(f"no graph in the paste has the entity {name or number!r}")
    graph.nodes.append(node := NodeInfo(entity=name, has_devnode=False))
    graph.notes.add("only commands show this entity, so its pads and links are assumed", node)
    return node


def _set_link(graph: DeviceInfo, line: int, parts: tuple[str, ...]) -> None:
    """Add a link that a command switches, if its graph was not printed. It is taken to start disabled."""
    source, sink = _entity(graph, *parts[0:2]), _entity(graph, *parts[4:6])
    link = LinkInfo(source.end_at(int(parts[2])), sink.end_at(int(parts[6])), "disabled")
    if not any(map(link.fits, graph.links)):
        if source.in_topology or sink.in_topology:
            raise ValueError(f"the graph has no link from {source.entity!r}:{parts[2]} to {sink.entity!r}:{parts[6]}")
        graph.links.append(link)


def _subdev_with(graph: DeviceInfo, parts: tuple[str, ...], pad: int) -> NodeInfo:
    node = _entity(graph, *parts[0:2])
    if not node.in_topology and not node.type:
        node.type, node.has_devnode = "subdev", True
    if not node.is_subdev or (node.in_topology and pad not in node.ports):
        raise ValueError(f"{node} has no pad {pad} with a format")
    return node


def _set_routes(graph: DeviceInfo, line: int, parts: tuple[str, ...]) -> None:
    table = [Route.parse(ends) for ends in re.findall(ROUTE_ENDS, parts[2])]
    last_pad = max(end.pad for route in table for end in (route.sink, route.source))
    _subdev_with(graph, parts, last_pad).accepted_tables.append(table)


def _set_entity_format(graph: DeviceInfo, line: int, parts: tuple[str, ...]) -> None:
    index, properties = int(parts[2]), parts[4]
    node = _subdev_with(graph, parts, index)
    if "$" in properties:
        raise ValueError(f"it has a variable in {properties[:60]!r}")
    state = node.port(index).stream(int(parts[3] or 0))
    if re.search(r"\bcrop:", properties):
        state.crop = "settable"
    if (compose := re.search(r"\bcompose:(\S+\d)", properties)) and not node.in_topology:
        state.rectangles[v4l2.SEL_TGT_COMPOSE] = parsing.rectangle(compose[1])
    if found := re.search(r"(?:fmt:\s*|^)(\w+)[/\s](\d+x\d+)", properties):
        asked = FrameFormat(values.bus_format(found[1]), parsing.size(found[2]), is_request=True, line=line)
        if interval := re.search(r"@\s*(\d+/\d+)", properties):
            asked.interval = parsing.interval(interval[1])
        state.accepted.append(asked)


def _name_the_video_node(graph: DeviceInfo) -> None:
    """Merge the one entity at which commands' links end with the one video node that has no entity."""
    senders = {link.source.entity for link in graph.links}
    ends = [node for node in graph.nodes if not node.type and not node.has_devnode and node.entity not in senders]
    ends = [node for node in ends if not node.in_topology and node.function is None]
    videos = [node for node in graph.nodes if not node.entity and node.type in (None, "capture")]
    if len(ends) == len(videos) == 1:
        videos[0].entity = ends[0].entity
        graph.nodes.remove(ends[0])
