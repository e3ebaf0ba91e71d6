"""A dump's inputs and outputs, their analogue standards, and the tuners and other hardware beside them."""

import contextlib
import re
from dataclasses import dataclass

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import NodeInfo, PortInfo
from v4l2_mock.importing.dumps import values
from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.reader import DumpSection, Reader, SkippedSection
from v4l2_mock.importing.dumps.values import HEX
from v4l2_mock.profile.model import NodeType

LINES = LineTable()
NOT_EMULATED = LineTable()


@dataclass
class _ConnectorEntry(DumpSection):
    port: PortInfo


class _StandardList(DumpSection):
    pass


class _CurrentStandard(DumpSection):
    pass


def _is_own_direction(node: NodeInfo, direction: str) -> bool:
    """Return whether an input or output is on the node's own side. The first that is shown gives the node its type."""
    node_type: NodeType = "capture" if direction.lower() == "input" else "output"
    node.type = node.type or node_type
    return node.type == node_type or node.is_metadata or node.is_subdev


@LINES.anywhere(r"Video (input|output)(?:\s*:| (set to))\s*(\d{1,2})(?: \((.*)\))?")
def _selected(reader: Reader, direction: str, switched: str | None, index: str, description: str | None) -> None:
    reader.leave_section()
    reader.saw("connector")
    node = reader.node
    name, status = _name_and_status(description) if description and direction == "input" else (description, 0)
    if not _is_own_direction(node, direction):
        node.opposite.name, node.opposite.status = name, status
        return
    if not switched and node.selected is None and 0 in node.ports and not node.is_subdev:
        # What came before is under port 0, and was said of this one.
        first, selected = node.port(0), node.port(int(index))
        first.state, selected.state = selected.state, first.state
    node.selected = int(index)
    if name is None:
        return
    port = node.port()
    if switched and direction == "output" and port.name:
        return  # the list of outputs gave the name more exactly
    port.name, port.status = name.removesuffix(": Analog"), status


def _name_and_status(description: str) -> tuple[str, int]:
    """Split an input's description. Old releases print no status, and a colon is then the name's own."""
    if found := re.fullmatch(r"(.*): (?:(?:Camera|Tuner|Touch), )?(.*)", description):
        with contextlib.suppress(ValueError):
            return found[1], values.STATUS.bits(found[2])
    return description, 0


LINES.heading(r"ioctl : VIDIOC_ENUM(?:INPUT|OUTPUT)", DumpSection)


@LINES.anywhere(r"(Input|Output) : (\d{1,2})")
def _listed_connector(reader: Reader, direction: str, index: str) -> None:
    reader.leave_section()  # which may switch to another node
    node = reader.node
    reader.enter(_ConnectorEntry(node.port(int(index)) if _is_own_direction(node, direction) else node.opposite))


@LINES.within(_ConnectorEntry, r"Name : (.*)", wraps=False)
def _name(reader: Reader, section: _ConnectorEntry, name: str) -> None:
    section.port.name = name


@LINES.within(
    _ConnectorEntry,
    rf"(Type|Audioset|Tuner|Modulator|Standard|Status|Capabilities) : ({HEX})(?:\s*\((?:.*\))?.*)?",
    wraps=False,
)
def _number(reader: Reader, section: _ConnectorEntry, label: str, text: str) -> None:
    port, number = section.port, int(text, 16)
    match label:
        case "Standard":
            port.standards = number
        case "Status":
            port.status = number
        case "Capabilities":
            port.capabilities = number
        case "Type" if number != v4l2.INPUT_TYPE_CAMERA:
            reader.notes.not_emulated(f"the tuner, modulator or touch panel behind {port.name!r}")
        case "Audioset":
            port.audioset = number


@LINES.anywhere(r"Audio (?:input|output)\s*:\s*(\d{1,2}) \((.*)\)")
def _selected_audio(reader: Reader, index: str, name: str) -> None:
    reader.leave_section()
    reader.node.audio_names[int(index)], reader.node.port().state.audio = name, int(index)


# Standards


LINES.heading(r"ioctl : VIDIOC_ENUMSTD", _StandardList)


@LINES.within(_StandardList, rf"ID : ({HEX})")
def _listed_standard(reader: Reader, section: DumpSection, number: str) -> None:
    reader.node.port().standards |= int(number, 16)


# These follow from the ID.
LINES.ignore(r"(?:Index|Name|Frame period|Frame lines) : .*", within=_StandardList, wraps=False)


@LINES.anywhere(rf"Video [Ss]tandard = ({HEX})")
def _current_standard(reader: Reader, number: str) -> None:
    reader.enter(_CurrentStandard())
    if "detected" not in reader.command.arguments:  # --get-detected-standard prints the same
        reader.state.standard = int(number, 16)


# The names of the bits in the number above them.
LINES.ignore(r"(?:(?:PAL|NTSC|SECAM|ATSC)-[\w/-]+(?: |$|\)$))+", within=(_CurrentStandard, _ConnectorEntry))


# Each section about what is not emulated is noted by its heading, and its lines are skipped.


@NOT_EMULATED.anywhere(
    r"(Tuner|Modulator|Framebuffer Format|JPEG compression|Frequency)"
    r"(?: \d+| for (?:tuner|modulator) \d+)?\s*:(?:\s*\d+ \(.*\))?",
    wraps=False,
)
def _other_hardware(reader: Reader, label: str) -> None:
    reader.enter(SkippedSection())
    if label == "Frequency":
        reader.notes.not_emulated("tuner")
    else:
        reader.notes.not_emulated(label if label.startswith("JPEG") else label.lower())


@NOT_EMULATED.anywhere(r"ioctl : VIDIOC_(ENUMAUDIO|ENUMAUDOUT|ENUM_FREQ_BANDS|SUBDEV_G_ROUTING).*", wraps=False)
def _other_list(reader: Reader, ioctl: str) -> None:
    reader.enter(SkippedSection())
    reader.notes.not_emulated(f"the answer to {ioctl}")


NOT_EMULATED.ignore(r"[A-Z][\w /-]{0,30}:.*|[A-Z][\w/]*(?: [A-Z][\w/]*){0,4}", within=SkippedSection, wraps=False)
