"""Which nodes a profile gets: their types, their order and their keys."""

import re
from collections import Counter

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation
from v4l2_mock.importing.facts import Facts, NodeFacts
from v4l2_mock.profile.model import NodeType
from v4l2_mock.profile.values import CAPABILITIES

_CAPS_OF_TYPE: dict[NodeType, int] = {
    "capture": v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_VIDEO_CAPTURE_MPLANE | v4l2.CAP_VIDEO_M2M | v4l2.CAP_VIDEO_M2M_MPLANE,
    "output": v4l2.CAP_VIDEO_OUTPUT | v4l2.CAP_VIDEO_OUTPUT_MPLANE,
    "metadata": v4l2.CAP_META_CAPTURE,
}
_MULTIPLANAR_CAPS = v4l2.CAP_VIDEO_CAPTURE_MPLANE | v4l2.CAP_VIDEO_OUTPUT_MPLANE | v4l2.CAP_VIDEO_M2M_MPLANE
# The bits that follow from a node's other keys.
_EMULATED_CAPS = (
    v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_VIDEO_OUTPUT | v4l2.CAP_VIDEO_CAPTURE_MPLANE | v4l2.CAP_VIDEO_OUTPUT_MPLANE
    | v4l2.CAP_META_CAPTURE | v4l2.CAP_READWRITE | v4l2.CAP_STREAMING | v4l2.CAP_EXT_PIX_FORMAT
    | v4l2.CAP_DEVICE_CAPS | v4l2.CAP_IO_MC
)  # fmt: skip
_UNNUMBERED = 1 << 30
_LONGEST_STEM = 24


def emulable_nodes(facts: Facts) -> list[NodeFacts]:
    """The nodes that have a type or can be given one: video nodes and then sub-devices, in their old order."""
    for node in facts.nodes:
        if not node.is_subdev:
            _choose_type(facts, node)
    typed = [node for node in facts.nodes if node.type]
    return sorted(typed, key=lambda node: (node.is_subdev, _number_in_path(node)))


def unemulated_capabilities(node: NodeFacts) -> list[str]:
    return notation.flag_names((node.device_caps or 0) & ~_EMULATED_CAPS, CAPABILITIES)


def _choose_type(facts: Facts, node: NodeFacts) -> None:
    """A real node may have several buffer types, and an emulated node has one."""
    caps = node.device_caps
    if caps is None:
        node.type = node.type or "capture"
        return
    offered = [node_type for node_type, bits in _CAPS_OF_TYPE.items() if caps & bits]
    if offered and node.type not in offered:
        node.type = offered[0]
    if caps & _MULTIPLANAR_CAPS:
        node.multiplanar = True
    if lost := [*unemulated_capabilities(node), *offered[1:]]:
        facts.not_emulated(f"{', '.join(lost).replace('_', ' ')} on {node}")
    if not node.type:
        facts.not_emulated(f"{node}, which is no capture, output or metadata node")


def _number_in_path(node: NodeFacts) -> int:
    number = re.search(r"\d{1,9}$", node.path or "")
    return int(number[0]) if number else _UNNUMBERED


def node_keys(nodes: list[NodeFacts]) -> dict[NodeFacts, str]:
    """Each node's key under `nodes`, such as capture, capture_2 and imx219."""
    keys = {}
    uses = Counter[str]()
    for node in nodes:
        stem = _stem(node)
        uses[stem] += 1
        keys[node] = stem if uses[stem] == 1 else f"{stem}_{uses[stem]}"
    return keys


def _stem(node: NodeFacts) -> str:
    """The first two words of a sub-device's name, or else the node's type."""
    name = node.entity if node.is_subdev else None
    words = re.findall(r"(?<![a-z0-9])[a-z][a-z0-9]*", (name or "").lower())
    stem = "-".join(words[:2])[:_LONGEST_STEM] or str(node.type)
    looks_like_a_devnode = re.fullmatch(r"(video|media|v4l-subdev)\d*", stem)
    return f"{stem}-node" if looks_like_a_devnode else stem
