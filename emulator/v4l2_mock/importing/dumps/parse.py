"""From the bytes of a dump to its devices."""

from v4l2_mock.importing.device_info import DeviceInfo, ImportNotes, NodeInfo
from v4l2_mock.importing.dumps import grouping, pasted_text, set_commands
from v4l2_mock.importing.dumps.line_table import LineParser
from v4l2_mock.importing.dumps.lines import (
    commands,
    connectors,
    controls,
    current_format,
    driver_info,
    ffmpeg,
    format_lists,
    media_graph,
    routes,
    status_log,
    timings,
)
from v4l2_mock.importing.dumps.reader import Reader, Seen, TooManyNodes

# Where two tables could take a line, the earlier one has it.
_PARSER = LineParser(
    controls.LINES,
    format_lists.LINES,
    current_format.LINES,
    media_graph.LINES,
    routes.LINES,
    timings.LINES,
    ffmpeg.LINES,
    commands.LINES,
    driver_info.LINES,
    connectors.LINES,
    status_log.LINES,
    driver_info.DEVICE_LIST,
    connectors.NOT_EMULATED,
)
# The sections that `v4l2-ctl --all` prints before the format, and the ioctls that a node lacks if one is missing.
_BEFORE_THE_FORMAT: dict[Seen, tuple[str, ...]] = {
    "connector": ("G_INPUT", "S_INPUT", "G_OUTPUT", "S_OUTPUT"),
    "timings cap": ("DV_TIMINGS_CAP",),
}


def parse_dump(data: bytes, notes: ImportNotes) -> list[DeviceInfo]:
    """Return the devices in a dump. Raise ValueError if it has nothing that a profile could be made from."""
    if len(data) > pasted_text.MOST_BYTES:
        raise ValueError(f"it is over the limit of {pasted_text.MOST_BYTES >> 20} MiB")
    reader = Reader(notes)
    try:
        _PARSER.read(reader, pasted_text.lines_of(data))
        grouping.end_fragment(reader)
    except TooManyNodes as error:
        raise ValueError(str(error)) from None
    for step in reader.deferred:
        step()
    if not reader.listings and not any(map(grouping.is_described, reader.found.nodes)):
        raise ValueError("it holds no output of v4l2-ctl, media-ctl or FFmpeg that describes a device")
    grouping.merge_unnamed_nodes(reader)
    reader.note_replaced_facts()
    for node, seen in reader.seen.items():
        if "format" in seen and not node.is_subdev:
            _infer_from_missing_sections(node, seen)
    devices = grouping.group_into_devices(reader)
    set_commands.apply_commands(reader, devices)
    return devices


def _infer_from_missing_sections(node: NodeInfo, seen: set[Seen]) -> None:
    """Record what a node lacks, since `v4l2-ctl --all` is silent about each ioctl that fails."""
    if "priority" in seen:  # which only `--all` shows, and first
        node.lacks.update(
            name for section, names in _BEFORE_THE_FORMAT.items() if section not in seen for name in names
        )
    if seen & {"priority", "command for all"}:
        if node.ports:
            node.port().state.targets_asked = (node.crop_target,)
        node.may_be_cut_short = not seen & {"parameters", "controls"}
        is_asked_wrongly = node.multiplanar and node.opposite.state.codes  # by the single-planar type
        if "parameters" not in seen and not is_asked_wrongly:
            node.lacks.update(("G_PARM", "S_PARM"))
