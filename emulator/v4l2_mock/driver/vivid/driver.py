"""What vivid makes of a profile."""

import re
from typing import ClassVar, TypeVar

from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.driver.vivid.capture import VividCapture
from v4l2_mock.driver.vivid.controls import VividControl
from v4l2_mock.driver.vivid.metadata import VividMetadata
from v4l2_mock.driver.vivid.nodes import VividNode
from v4l2_mock.profile import model
from v4l2_mock.profile.controls import Control as ControlSpec
from v4l2_mock.profile.ports import ConnectorSpec
from v4l2_mock.video.pixel_formats import fourcc_code, pixel_format

C = TypeVar("C", bound=ConnectorSpec)
N = TypeVar("N", ConnectorSpec, model.Node, ControlSpec)

_SEVERAL_PLANES = "NV16M NV61M YUV420M YVU420M NV12M NV21M YUV422M YVU422M YUV444M YVU444M"
_DATA_OFFSETS = {"YUYV": [128], "NV16M": [128, 0], "NV61M": [0, 128]}


class Vivid(GenericDriver):
    name = "vivid"
    node_classes: ClassVar[dict[str, type[Node]]] = {
        "capture": VividCapture,
        "output": VividNode,
        "metadata": VividMetadata,
        "metadata_output": VividMetadata,
    }
    control_class = VividControl

    def with_defaults(self, spec: model.Node) -> model.Node:
        if not spec.multiplanar:
            return spec.with_defaults({"max_buffers": 64}) if spec.type == "capture" else spec
        return spec.model_copy(
            update={key: list(map(_with_planes, getattr(spec, key))) for key in ("inputs", "outputs")}
        )

    def named_for(self, spec: model.Node, bus_info: str) -> model.Node:
        """Put the instance's number, from platform:vivid-001, in the names that have 000."""
        if not (found := re.fullmatch(r"platform:vivid-(?!000)(\d{3})", bus_info)):
            return spec
        number = found[1]

        def renamed(named: N) -> N:
            return named.model_copy(update={"name": named.name and re.sub(r"\b000-", f"{number}-", named.name)})

        update: dict[str, object] = {key: list(map(renamed, getattr(spec, key))) for key in ("inputs", "outputs")}
        update["controls"] = {key: each and renamed(each) for key, each in spec.controls.items()}
        return renamed(spec.model_copy(update=update))

    def new_controls(self, node: Node) -> dict[int, Control]:
        """Make a node's controls, and share those whose IDs an earlier node has."""
        others = (each for each in node.device.by_key.values() if each is not node and each.kind == "video")
        shared = {control.id: control for each in others for control in each.controls.values()}
        return {number: shared.get(number, own) for number, own in super().new_controls(node).items()}


def _with_planes(connector: C) -> C:
    """Return an input or output as the multi-planar driver has it: with more formats, and some offsets in them."""
    formats = connector.formats
    if all(pixel_format(each.fourcc).memory_planes == 1 for each in formats):
        formats = [*formats, *(formats[0].renumbered(fourcc_code(name)) for name in _SEVERAL_PLANES.split())]
    offset = (
        each.with_defaults({"data_offsets": _DATA_OFFSETS.get(pixel_format(each.fourcc).name, [])}) for each in formats
    )
    return connector.model_copy(update={"formats": list(offset)})
