"""Nodes' identities, as `v4l2-ctl -D` and `--list-devices` print them, and their priority."""

import re
from dataclasses import dataclass, field

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.device_info import Identity, NodeInfo
from v4l2_mock.importing.dumps import grouping, values
from v4l2_mock.importing.dumps.line_table import LineTable
from v4l2_mock.importing.dumps.lines import media_graph
from v4l2_mock.importing.dumps.reader import DumpSection, ListedDevice, NoSection, Reader
from v4l2_mock.importing.dumps.values import HEX

LINES = LineTable()
DEVICE_LIST = LineTable()
_PATH = r"/dev/[a-z][a-z0-9-]*\d"
_BUS = r"(?:[\w.]+[:-]\s?[^\s()]*(?: [^\s()]+)?|[\w.-]*)"
_MEMBERS = {"Driver name": "driver", "Card type": "card", "Bus info": "bus_info"}


@dataclass
class _DriverInfo(DumpSection):
    identity: Identity = field(default_factory=Identity)

    def store(self, reader: Reader, name: str, value: object) -> None:
        setattr(self.identity, name, value)

    def close(self, reader: Reader) -> None:
        """Give the node its identity. Another identity means another node, even with no command in between."""
        if not self.identity:
            return
        if reader.node.identity and reader.node.identity != self.identity:
            same = (node for node in reader.found.nodes if node.identity == self.identity and not node.entity)
            reader.switch_to(next(same, NodeInfo()))
        reader.node.identity, reader.entity_was_shown = self.identity, False
        if _is_of_a_subdev(self.identity):
            reader.node.type = "subdev"


def _u32(text: str) -> int:
    return int(text, 16) & 0xFFFFFFFF


def _is_of_a_subdev(identity: Identity) -> bool:
    """Return whether an identity has only a version and capabilities, as v4l2_subdev_capability does."""
    if identity.version is None or identity.capabilities is None:
        return False
    return identity == Identity(version=identity.version, capabilities=identity.capabilities)


@LINES.anywhere(r"Driver [Ii]nfo(?: \((?:not )?using libv4l2\))?\s*:")
def _heading(reader: Reader) -> None:
    grouping.end_fragment(reader)
    reader.enter(_DriverInfo())


@LINES.within((_DriverInfo, NoSection), r"(Driver name|Card type|Bus info) : (.*)", wraps=False)
def _name(reader: Reader, section: DumpSection, label: str, text: str) -> None:
    """Take a name. Its heading may have been cut from the paste, and a name that comes twice starts a new identity."""
    member = _MEMBERS[values.single_spaced(label)]
    if not isinstance(section, _DriverInfo) or getattr(section.identity, member) is not None:
        grouping.end_fragment(reader)
        section = _DriverInfo()
        reader.enter(section)
    setattr(section.identity, member, text)


LINES.fields(
    _DriverInfo,
    (r"Driver version : (\d{1,10}|\d{1,3}\.\d{1,3}\.\d{1,3})", "version", values.version),
    (rf"Capabilities : ({HEX})", "capabilities", _u32),
    (rf"Device Caps : ({HEX})", "device_caps", _u32),
)
LINES.ignore(rf"Client Capabilities : {HEX}", within=_DriverInfo)
# The names of the bits in the number above them.
LINES.ignore(
    r"(?:Video|(?:Sliced )?VBI|RDS|SDR|Metadata) (?:Capture|Output|Overlay|Memory-to-Memory)(?: Multiplanar| Overlay)?"
    r"|Tuner|Touch Device|HW Frequency Seek|Modulator|Audio|Radio|I/O MC|Read/Write|Async I/O|EDID Only|Streaming"
    r"|Extended Pix Format|Device Capabilities|Read-Only Sub-Device|Streams Support"
    r"|(?:streams\s*|interval-uses-which)+",
    within=_DriverInfo,
)


# v4l2-ctl 1.30 does not end its line of client capabilities.
LINES.anywhere(r"(?:streams |interval-uses-which )+Media Driver Info\s*:")(media_graph.media_driver_info)


@LINES.anywhere(r"Priority : (\d)")
def _priority(reader: Reader, priority: str) -> None:
    reader.leave_section()
    reader.saw("priority")
    if int(priority) != v4l2.PRIORITY_DEFAULT:
        reader.notes.not_emulated(f"the priority {priority}, which another program held")


# `--list-devices`


@dataclass
class _DeviceEntry(DumpSection):
    listing: ListedDevice
    line: int

    def close(self, reader: Reader) -> None:
        if self.listing.paths:
            reader.listings.append(self.listing)
        else:
            reader.notes.add(f"line {self.line} names {self.listing.card[:40]!r} as a device, but none of its nodes")


@DEVICE_LIST.anywhere(rf"(.{{0,64}}?)(?:^|\s+)\(({_BUS})\):((?:\s*{_PATH})*)", wraps=False)
def _device(reader: Reader, card: str, bus_info: str, paths: str) -> None:
    """Start a listed device, with any nodes on the same line, where Markdown puts them."""
    is_expected = paths or isinstance(reader.section, _DeviceEntry) or "list-dev" in reader.command.arguments
    if not is_expected and not re.match(r"(?i)(usb|platform|pcie?|i2c|isa|media)[:-]|[0-9a-f]{4}:", bus_info):
        raise ValueError
    grouping.end_fragment(reader)
    reader.enter(_DeviceEntry(ListedDevice(card, bus_info, paths.split()), reader.line))
    reader.switch_to(NodeInfo())


@DEVICE_LIST.within(_DeviceEntry, rf"({_PATH}(?: {_PATH})*)", wraps=False)
def _nodes(reader: Reader, section: _DeviceEntry, paths: str) -> None:
    section.listing.paths.extend(paths.split())
