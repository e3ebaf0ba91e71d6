"""An EDID as `v4l2-ctl --get-edid` prints it."""

from dataclasses import dataclass

from v4l2_mock.abi.structs import EDID_BLOCK
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.reader import Reader, Section
from v4l2_mock.importing.dumps.words import setting

LINES = Lines()
_HEADER = bytes.fromhex("00ffffffffffff00")


@dataclass
class _Edid(Section):
    data: bytes = b""

    def close(self, reader: Reader) -> None:
        pad = setting(reader.command.arguments, "pad") or ""
        port = reader.node.port(int(pad) if pad.isdecimal() and len(pad) < 3 else None)
        if len(self.data) % EDID_BLOCK:
            reader.facts.note("its EDID is cut short, so it gets the emulator's own", reader.node)
        port.edid = "unknown" if len(self.data) % EDID_BLOCK else self.data


@LINES.anywhere(r"((?:[0-9a-f]{2} ){15}[0-9a-f]{2})", wraps=False)
def _row(reader: Reader, digits: str) -> None:
    """Without its command, it may as well be a monitor's."""
    row, section = bytes.fromhex(digits), reader.section
    if row.startswith(_HEADER) and "get-edid" in reader.command.arguments:
        reader.enter(section := _Edid())
    if not isinstance(section, _Edid):
        raise ValueError
    section.data += row
