"""From the text of a dump to facts."""

from typing import NamedTuple

from v4l2_mock.importing.dumps import (
    commands,
    connectors,
    controls,
    current_format,
    driver_info,
    format_lists,
    media_info,
    media_topology,
    other_hardware,
    parameters,
    paste,
    selections,
    timings,
)
from v4l2_mock.importing.dumps.grammar import Grammar
from v4l2_mock.importing.dumps.reader import Reader, Seen
from v4l2_mock.importing.facts import Facts, NodeFacts, PortFacts

# Where two parts could take a line, the earlier one has it.
_GRAMMAR = Grammar(
    controls.LINES,
    format_lists.LINES,
    current_format.LINES,
    parameters.LINES,
    selections.LINES,
    media_info.LINES,
    media_topology.LINES,
    timings.LINES,
    commands.LINES,
    driver_info.LINES,
    connectors.LINES,
    other_hardware.LINES,
)


class _PartOfAll(NamedTuple):
    """A section that `v4l2-ctl --all` prints if the node has these ioctls."""

    section: Seen
    later_section: Seen
    ioctls: tuple[str, ...]


_PARTS_OF_ALL = (
    _PartOfAll(Seen.PARAMETERS, Seen.CONTROLS, ("G_PARM", "S_PARM")),
    _PartOfAll(Seen.CONNECTOR, Seen.FORMAT, ("G_INPUT", "S_INPUT", "G_OUTPUT", "S_OUTPUT")),
    _PartOfAll(Seen.TIMINGS_CAP, Seen.FORMAT, ("DV_TIMINGS_CAP",)),
)


def read_dump(data: bytes) -> Facts:
    """Raise ValueError if the text has nothing that a profile could be made from."""
    if len(data) > paste.MOST_BYTES:
        raise ValueError(f"it is over the limit of {paste.MOST_BYTES >> 20} MiB")
    reader = Reader()
    _GRAMMAR.read(reader, paste.lines_of(data))
    for node, seen in reader.seen.items():
        _infer_missing_ioctls(node, seen)
    facts = reader.facts
    facts.nodes = [node for node in facts.nodes if _is_described(node)]
    if not facts.nodes:
        raise ValueError("it holds no output of v4l2-ctl or media-ctl that describes a device")
    return facts


def _infer_missing_ioctls(node: NodeFacts, seen: set[Seen]) -> None:
    """A paste is often cut short, so a section counts as missing only if a later one is there."""
    shows_all = Seen.PRIORITY in seen  # the sign of `--all`
    if node.is_subdev or not shows_all:
        return
    for part in _PARTS_OF_ALL:
        if part.later_section in seen and part.section not in seen:
            node.lacks.update(part.ioctls)


def _is_described(node: NodeFacts) -> bool:
    if node.identity or node.entity or node.controls or node.type == "metadata":
        return True
    return any(port != PortFacts() for port in node.ports.values())
