"""From facts to a whole profile that passes `check`."""

import re
from collections import Counter
from typing import Any

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.buscodes import carries
from v4l2_mock.importing.drafting import verify
from v4l2_mock.importing.drafting.commented_yaml import Hex, Sheet
from v4l2_mock.importing.drafting.controls import draft_control
from v4l2_mock.importing.drafting.formats import Setting
from v4l2_mock.importing.drafting.subdev import draft_subdev
from v4l2_mock.importing.drafting.timings import has_timings
from v4l2_mock.importing.drafting.video import OWN_CAPABILITIES, device_caps, draft_video
from v4l2_mock.importing.facts import Facts, LinkFacts, NodeFacts, PortFacts
from v4l2_mock.profile.model import VERSION
from v4l2_mock.profile.values import CAPABILITIES

_KINDS = {
    "capture": v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_VIDEO_CAPTURE_MPLANE | v4l2.CAP_VIDEO_M2M | v4l2.CAP_VIDEO_M2M_MPLANE,
    "output": v4l2.CAP_VIDEO_OUTPUT | v4l2.CAP_VIDEO_OUTPUT_MPLANE,
    "metadata": v4l2.CAP_META_CAPTURE,
}
_PLANAR = v4l2.CAP_VIDEO_CAPTURE_MPLANE | v4l2.CAP_VIDEO_OUTPUT_MPLANE | v4l2.CAP_VIDEO_M2M_MPLANE
_TEXTS = {"driver": 15, "card": 31, "bus_info": 31}


def draft_profile(facts: Facts, description: str) -> Sheet:
    """Raise ValueError if no node is of a kind that can be emulated. What is left out is added to the notes."""
    facts.nodes = sorted((node for node in facts.nodes if _settle_kind(facts, node)), key=_place)
    if not facts.nodes:
        raise ValueError("it describes no capture, output or sub-device node")
    keys = _keys(facts.nodes)
    links = _settle_links(facts)
    sheet = Sheet(version=VERSION, description=description)
    identity = _draft_identity(facts, sheet)
    sheet["nodes"] = nodes = Sheet(**{key: _start_node(node, identity) for node, key in keys.items()})
    nodes.comments = {key: f"was {node.path}" for node, key in keys.items() if node.path}
    sources = {node: _source(node, links) for node in keys if node.kind == "capture"}
    for node, source in sources.items():
        if source:
            _hand_over(node, *source)
    settings = {node: draft_subdev(facts, node, nodes[key]) for node, key in keys.items() if node.kind == "subdev"}
    for node, key in keys.items():
        if node.kind != "subdev":
            _draft_video(node, nodes[key], sources.get(node), links, keys, settings)
        if node.controls:
            nodes[key]["controls"] = {name: draft_control(name, known) for name, known in node.controls.items()}
    written = [link for link in links if not sources.get(link[2])]
    if written:
        sheet["links"] = [
            Sheet(
                **{"from": f"{keys[source]}:{out}", "to": f"{keys[sink]}:{into}"}
                | ({} if state == "immutable" else {"state": state})
            )
            for source, out, sink, into, state in written
        ]
    verify.make_true(facts, keys, sheet)
    return sheet


def _place(node: NodeFacts) -> tuple[bool, int]:
    number = re.search(r"(\d{1,9})$", node.path or "")
    return node.kind == "subdev", int(number[1]) if number else 1 << 30


def _settle_kind(facts: Facts, node: NodeFacts) -> bool:
    caps = device_caps(node)
    if node.kind == "subdev":
        return True
    if caps is None:
        node.kind = node.kind or "capture"
        return True
    offered = [kind for kind, bits in _KINDS.items() if caps & bits]
    node.kind = node.kind if node.kind in offered else next(iter(offered), node.kind)
    node.multiplanar |= bool(caps & _PLANAR)
    if others := notation.flag_names(caps & ~OWN_CAPABILITIES, CAPABILITIES) + offered[1:]:
        facts.note(f"not emulated: {', '.join(others).replace('_', ' ')} on {node}")
    if not node.kind:
        facts.note(f"not emulated: {node}, which is no capture, output or metadata node")
    return bool(node.kind)


def _keys(nodes: list[NodeFacts]) -> dict[NodeFacts, str]:
    keys, used = {}, Counter[str]()
    for node in nodes:
        words = re.findall(r"(?<![a-z0-9])[a-z][a-z0-9]*", (node.entity or "").lower()) if node.kind == "subdev" else []
        stem = "-".join(words[:2])[:24] or str(node.kind)
        stem = f"{stem}-node" if re.fullmatch(r"(video|media)\d*|v4l-subdev\d*", stem) else stem
        used[stem] += 1
        keys[node] = stem if used[stem] == 1 else f"{stem}_{used[stem]}"
    return keys


Link = tuple[NodeFacts, int, NodeFacts, int, str]


def _settle_links(facts: Facts) -> list[Link]:
    """Each link once, although it is shown at both its ends. A pad that was not shown is made up."""
    links: dict[tuple[NodeFacts, int, NodeFacts, int], str] = {}
    named = {node.entity: node for node in reversed(facts.nodes)}
    for link in sorted(facts.links, key=lambda link: None in link):
        if link.source not in named or link.sink not in named:
            facts.note(f"not emulated: the link from {link.source!r} to {link.sink!r}")
            continue
        source, sink = named[link.source], named[link.sink]
        if not any(ends[::2] == (source, sink) and _agrees(link, ends[1], ends[3]) for ends in links):
            links[source, _pad(source, link.source_pad, "source"), sink, _pad(sink, link.sink_pad, "sink")] = link.state
    return [(*ends, state) for ends, state in links.items()]


def _agrees(link: LinkFacts, source_pad: int, sink_pad: int) -> bool:
    return link.source_pad in (None, source_pad) and link.sink_pad in (None, sink_pad)


def _pad(node: NodeFacts, index: int | None, direction: str) -> int:
    if node.kind != "subdev":
        return 0
    if index is None:
        fitting = (at for at, port in sorted(node.ports.items()) if port.direction in (None, direction))
        index = next(fitting, max(node.ports, default=-1) + 1)
    node.port(index).direction = node.port(index).direction or direction
    return index


def _source(node: NodeFacts, links: list[Link]) -> tuple[NodeFacts, PortFacts] | None:
    """The sub-device that a video node configures, if it is of the kind that does, with the pad that feeds it."""
    incoming = [link for link in links if link[2] is node]
    if len(incoming) != 1 or len(node.ports) > 1 or (device_caps(node) or 0) & v4l2.CAP_IO_MC:
        return None
    source, pad, _, _, state = incoming[0]
    port, own = source.port(pad), node.port().state
    codes, fourccs = port.state.numbers, own.numbers
    first = next((each for _, each in sorted(source.ports.items()) if each.direction == "source"), None)
    if source.kind != "subdev" or state == "disabled" or not codes or port is not first:
        return None
    carried = all(any(carries(code, each) for code in codes) for each in fourccs)
    return (source, port) if carried and not any(link[2] is source for link in links) else None


def _hand_over(node: NodeFacts, source: NodeFacts, pad: PortFacts) -> None:
    """What was said of the video node holds for its source."""
    own, theirs = node.port(), source.port()
    for name in ("timings", "signal", "presets", "limits", "standard") if has_timings(own) or own.standards else ():
        setattr(theirs.state, name, getattr(own.state, name) or getattr(theirs.state, name))
    theirs.standards = theirs.standards or own.standards
    theirs.edid = own.edid if theirs.edid is None else theirs.edid
    ids = {control["id"] for control in source.controls.values()}
    node.controls = {key: control for key, control in node.controls.items() if control["id"] not in ids}
    pad.state.interval = pad.state.interval or (None if has_timings(theirs) or theirs.standards else own.state.interval)
    for bus in pad.state.formats:
        same = (each.sizes for each in own.state.formats if carries(bus.number, each.number))
        bus.sizes = bus.sizes or next(same, [])


def _draft_video(
    node: NodeFacts,
    sheet: Sheet,
    source: tuple[NodeFacts, PortFacts] | None,
    links: list[Link],
    keys: dict[NodeFacts, str],
    settings: dict[NodeFacts, Setting],
) -> None:
    linked = [
        (link[0], link[1]) if link[2] is node else (link[2], link[3]) for link in links if node in (link[0], link[2])
    ]
    frames = (other.port(pad).state.current for other, pad in linked if other.kind == "subdev")
    draft_video(node, sheet, source and (keys[source[0]], settings[source[0]]), next(filter(None, frames), None))


def _clean(facts: Facts, text: str, size: int) -> str:
    """Cut to the kernel's field, and printable."""
    kept = "".join(each if each.isprintable() else " " for each in text).encode()[:size].decode(errors="ignore")
    if kept != text:
        facts.note(f"the name {text!r} becomes {kept!r}")
    return kept


def _draft_identity(facts: Facts, sheet: Sheet) -> dict[str, Any]:
    media = facts.media or {}
    for node in facts.nodes:
        node.identity |= {
            key: _clean(facts, node.identity[key], size) for key, size in _TEXTS.items() if key in node.identity
        }
    from_media = {"driver": "driver", "card": "model", "bus_info": "bus_info"}
    identity: dict[str, Any] = {
        key: _clean(facts, media[name], _TEXTS[key]) for key, name in from_media.items() if media.get(name)
    }
    identity |= {"version": media["driver_version"]} if "driver_version" in media else {}
    identity |= next((node.identity for node in facts.nodes if node.identity), {})
    for key, likely in (("driver", "v4l2-mock"), ("card", "Imported device")):
        sheet.put(key, identity.get(key), likely)
    if identity.get("bus_info"):
        sheet["bus_info"] = identity["bus_info"]
    if "version" in identity:
        sheet["driver_version"] = "{}.{}.{}".format(*(identity["version"] >> shift & 0xFF for shift in (16, 8, 0)))
    covered = v4l2.CAP_DEVICE_CAPS
    for node in facts.nodes:
        covered |= device_caps(node) or 0 if node.kind != "subdev" else 0
    if "device_caps" in identity and (
        further := identity["capabilities"] & ~covered if "capabilities" in identity else 0
    ):
        sheet["capabilities"] = notation.flag_names(further, CAPABILITIES)
    if (facts.media is not None) != any(node.kind == "subdev" for node in facts.nodes):
        sheet["media"] = facts.media is not None
    info = Sheet(**{name: _clean(facts, media[name], _TEXTS[key]) for key, name in from_media.items() if name in media})
    info = Sheet(
        **{name: text for name, text in info.items() if text != sheet.get("card" if name == "model" else name)}
    )
    if media.get("serial"):
        info["serial"] = _clean(facts, media["serial"], 39)
    if media.get("hw_revision"):
        info["hw_revision"] = Hex(media["hw_revision"] & 0xFFFFFFFF)
    if info:
        sheet["media_info"] = info
    return identity


def _start_node(node: NodeFacts, identity: dict[str, Any]) -> Sheet:
    sheet = Sheet(type=node.kind)
    if node.entity:
        sheet["name"] = node.entity
    sheet |= {
        key: node.identity[key] for key in _TEXTS if node.identity.get(key, identity.get(key)) != identity.get(key)
    }
    return sheet
