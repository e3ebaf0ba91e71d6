"""From the text of a dump to facts: its commands, the nodes' identities, and their inputs and outputs."""

import contextlib
import re
from typing import Any

from v4l2_mock.abi import requests, v4l2
from v4l2_mock.importing.dumps import controls, formats, media_graph, paste, timings, words
from v4l2_mock.importing.dumps.reader import Reader, line
from v4l2_mock.importing.facts import Facts, NodeFacts

_GRAMMARS = (controls, formats, media_graph, timings)  # they register their lines when imported
_HEX = r"(0x[0-9a-fA-F]{1,16})"
_IDENTITY = {"Driver name": "driver", "Card type": "card", "Bus info": "bus_info"}
# `--all` prints each of these if the node has the ioctl.
_PART_OF_ALL = {
    "parm": ("G_PARM", "S_PARM"),
    "connector": ("G_INPUT", "S_INPUT", "G_OUTPUT", "S_OUTPUT"),
    "limits": ("DV_TIMINGS_CAP",),
}


def read_dump(data: bytes) -> Facts:
    """Raise ValueError if the text has nothing that a profile could be made from."""
    if len(data) > paste.MOST_BYTES:
        raise ValueError(f"it is over the limit of {paste.MOST_BYTES >> 20} MiB")
    reader = Reader()
    reader.read(paste.lines_of(data))
    for node, shown in reader.shown.items():
        # A paste is often cut short, so a section counts as missing only if a later one is there.
        late = {"parm": "controls", "connector": "format", "limits": "format"}
        for section, ioctls in _PART_OF_ALL.items():
            if {"all", late[section]} <= shown and section not in shown and node.kind != "subdev":
                node.lacks.update(ioctls)
    reader.facts.nodes = [node for node in reader.facts.nodes if _says_anything(node)]
    if not reader.facts.nodes:
        raise ValueError("it holds no output of v4l2-ctl or media-ctl that describes a device")
    return reader.facts


def _says_anything(node: NodeFacts) -> bool:
    ports = (port for port in node.ports.values() if port != type(port)())
    return bool(node.identity or node.entity or node.controls or any(ports) or node.kind == "metadata")


@line(r"(?:.*[\s$#%>/:(\"'])?(v4l2-ctl|media-ctl)((?:[\s:].*)?)", wraps=False)
def _command(reader: Reader, program: str, arguments: str) -> None:
    reader.enter("")
    reader.command = arguments
    named = re.search(r"\s(?:-d\s*|--device[=\s]\s*)[\"']?([^\s\"';|]+)", arguments)
    if program == "v4l2-ctl" and (named or re.search(r"\s-", arguments)):
        device = named[1].rstrip(":,") if named else "0"
        reader.turn_to_path(f"/dev/video{device}" if device.isdecimal() else device[:100])


@line(
    r"(?:[^\s@]{1,64}@\S{1,100} )?\S{0,200}\s*[$#]|-{3,}|\.\.\."
    r"|\[\.\.\.\]|(?:BT timings|EDID|Standard) set.*|(?:ioctl : )?VIDIOC_\w+ : ok"
)
def _nothing_to_learn(reader: Reader) -> None:
    pass


@line(r"(?:ioctl : )?VIDIOC_(\w+) : failed : ([A-Za-z /-]+)")
def _failure(reader: Reader, ioctl: str, message: str) -> None:
    request, error = requests.named(ioctl), words.errno_of(message)
    if not request:
        raise ValueError(f"there is no ioctl {ioctl}")
    if error == "ENOTTY":
        reader.node.lacks.add(request.name)
    elif not timings.failed(reader, request.name, error):
        reader.cannot(f"that {request.name} failed with {error}; the rule {request.name}:error={error} repeats that")


@line(r"Driver [Ii]nfo(?: \((?:not )?using libv4l2\))?\s*:")
def _driver_info(reader: Reader) -> None:
    identity: dict[str, Any] = {}
    reader.enter("driver", identity, lambda: _identify(reader, identity))


def _identify(reader: Reader, identity: dict[str, Any]) -> None:
    """Another identity means another node, even with no command in between."""
    if not identity:
        return
    if reader.node.identity not in ({}, identity):
        reader.turn_to(next((node for node in reader.facts.nodes if node.identity == identity), NodeFacts()))
    reader.node.identity = identity
    if identity.keys() == {"version", "capabilities"}:
        reader.node.kind = "subdev"


@line(r"(Driver name|Card type|Bus info) : (.*)", "driver", "", wraps=False)
def _identity_text(reader: Reader, key: str, text: str) -> None:
    key = _IDENTITY[" ".join(key.split())]
    if reader.section != "driver" or key in reader.subject:
        _driver_info(reader)
    reader.subject[key] = text


@line(r"Driver version : (\d{1,10}|\d{1,3}\.\d{1,3}\.\d{1,3})", "driver")
def _version(reader: Reader, text: str) -> None:
    reader.subject["version"] = words.version(text)


@line(rf"(Capabilities|Device Caps|Client Capabilities) : {_HEX}", "driver")
def _capabilities(reader: Reader, key: str, number: str) -> None:
    if not key.startswith("Client"):
        reader.subject["capabilities" if key == "Capabilities" else "device_caps"] = int(number, 16) & 0xFFFFFFFF


@line(
    r"(?:Video|(?:Sliced )?VBI|RDS|SDR|Metadata) (?:Capture|Output|Overlay|Memory-to-Memory)(?: Multiplanar| Overlay)?"
    r"|Tuner|Touch Device|HW Frequency Seek|Modulator|Audio|Radio|I/O MC|Read/Write|Async I/O|EDID Only|Streaming"
    r"|Extended Pix Format|Device Capabilities|Read-Only Sub-Device|Streams Support"
    r"|(?:streams\s*|interval-uses-which)+",
    "driver",
)
def _capability_name(reader: Reader) -> None:
    """The number above it has said the same."""


@line(r"(?:streams |interval-uses-which )+Media Driver Info\s*:")
def _run_together(reader: Reader) -> None:
    """v4l2-ctl 1.30 does not end its line of client capabilities."""
    media_graph.media_info(reader)


@line(r"Priority : (\d)")
def _priority(reader: Reader, priority: str) -> None:
    reader.enter("")
    reader.saw("all")
    if int(priority) != v4l2.PRIORITY_DEFAULT:
        reader.cannot(f"the priority {priority}, which another program held")


@line(r"Video (input|output)(?:\s*:| (set to))\s*(\d{1,2})(?: \((.*)\))?")
def _connector(reader: Reader, direction: str, switched: str | None, index: str, rest: str | None) -> None:
    name, status = rest, 0
    if rest and direction == "input" and (found := re.fullmatch(r"(.*): (?:(?:Camera|Tuner|Touch), )?(.*)", rest)):
        with contextlib.suppress(ValueError):  # old releases print no status, and the colon is then the name's own
            name, status = found[1], words.STATUS.many(found[2])
    reader.enter("")
    reader.saw("connector")
    node = reader.node
    node.kind = node.kind or ("capture" if direction == "input" else "output")
    if switched:
        node.selected = int(index)
    node.select(int(index))
    if name is not None and not (switched and direction == "output" and node.port().name):
        node.port().name, node.port().status = re.sub(r": Analog$", "", name), status


@line(r"ioctl : VIDIOC_ENUM(INPUT|OUTPUT|STD)")
def _listing(reader: Reader, what: str) -> None:
    reader.enter("standards" if what == "STD" else "connectors")


@line(r"(Input|Output) : (\d{1,2})")
def _listed_connector(reader: Reader, direction: str, index: str) -> None:
    reader.enter("connectors")
    reader.node.kind = reader.node.kind or ("capture" if direction == "Input" else "output")
    reader.enter("connector", reader.node.port(int(index)))


@line(r"Name : (.*)", "connector", wraps=False)
def _connector_name(reader: Reader, name: str) -> None:
    reader.subject.name = name


@line(
    rf"(Type|Audioset|Tuner|Modulator|Standard|Status|Capabilities) : {_HEX}(?:\s*\((?:.*\))?.*)?",
    "connector",
    wraps=False,
)
def _connector_number(reader: Reader, key: str, text: str) -> None:
    port, number = reader.subject, int(text, 16)
    if key in ("Standard", "Status", "Capabilities"):
        setattr(port, {"Standard": "standards"}.get(key, key.lower()), number)
    elif key == "Type" and number != v4l2.INPUT_TYPE_CAMERA:
        reader.cannot(f"the tuner, modulator or touch panel behind {port.name!r}")
    elif key == "Audioset" and number:
        reader.cannot("audio inputs and outputs")


@line(rf"ID : {_HEX}", "standards")
def _listed_standard(reader: Reader, number: str) -> None:
    reader.node.port().standards |= int(number, 16)


@line(r"(?:Index|Name|Frame period|Frame lines) : .*", "standards", wraps=False)
def _standard_detail(reader: Reader) -> None:
    """It follows from the ID."""


@line(rf"Video [Ss]tandard = {_HEX}")
def _standard(reader: Reader, number: str) -> None:
    reader.enter("standard")
    if "detected" not in reader.command:
        reader.state.standard = int(number, 16)


@line(r"(?:(?:PAL|NTSC|SECAM|ATSC)-[\w/-]+(?: |$|\)$))+", "standard", "connector")
def _standard_names(reader: Reader) -> None:
    """The number above them has said the same."""


@line(
    r"(Tuner|Modulator|Framebuffer Format|JPEG compression|Frequency|Audio (?:input|output))"
    r"(?: \d+| for (?:tuner|modulator) \d+)?\s*:(?:\s*\d+ \(.*\))?",
    wraps=False,
)
def _other_hardware(reader: Reader, what: str) -> None:
    reader.enter("skip")
    reader.cannot({"Frequency": "tuner"}.get(what, what if what.startswith("JPEG") else what.lower()))


@line(r"ioctl : VIDIOC_(ENUMAUDIO|ENUMAUDOUT|ENUM_FREQ_BANDS|SUBDEV_G_SELECTION|SUBDEV_G_ROUTING).*", wraps=False)
def _other_listing(reader: Reader, ioctl: str) -> None:
    reader.enter("skip")
    reader.cannot(f"the answer to {ioctl}")


@line(r"[A-Z][\w /-]{0,30}:.*|[A-Z][\w/]*(?: [A-Z][\w/]*){0,4}", "skip", wraps=False)
def _skipped(reader: Reader) -> None:
    """Its heading has been reported."""
