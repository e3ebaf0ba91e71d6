"""What uvcvideo makes of a profile."""

import re
from typing import ClassVar

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.driver.uvcvideo.controls import UvcControl
from v4l2_mock.driver.uvcvideo.nodes import UvcCamera, UvcMetadata
from v4l2_mock.profile import model
from v4l2_mock.profile.compression import Compression
from v4l2_mock.profile.formats import PixelFormat
from v4l2_mock.profile.ports import Input
from v4l2_mock.video.pixel_formats import pixel_format

_STREAMING_IO = model.IO_METHODS["mmap"] | model.IO_METHODS["userptr"] | model.IO_METHODS["dmabuf"]
_QUEUE_DEFAULTS = {"io": _STREAMING_IO, "min_buffers": 1, "timestamp_source": "soe"}


class Uvcvideo(GenericDriver):
    name = "uvcvideo"
    node_classes: ClassVar[dict[str, type[Node]]] = {"capture": UvcCamera, "metadata": UvcMetadata}
    control_class = UvcControl
    has_read = False
    metadata_format = "UVCH"
    metadata_has_pad = False
    marks_default_entity = True  # by which libcamera finds the camera
    takes_identity_from_usb = True
    uses_control_framework = False
    automatic_modes = (
        ("auto_exposure", {1}, "exposure_time_absolute"),
        ("white_balance_automatic", {0}, "white_balance_temperature red_balance blue_balance"),
        ("focus_automatic_continuous", {0}, "focus_absolute"),
        ("hue_automatic", {0}, "hue"),
    )

    def with_defaults(self, spec: model.Node) -> model.Node:
        if spec.type == "metadata":
            lacks = spec.lacks | {"EXPBUF", "REMOVE_BUFS"}
            return spec.with_defaults(_QUEUE_DEFAULTS).model_copy(update={"lacks": lacks})
        if spec.type != "capture":
            return spec
        defaults = {**_QUEUE_DEFAULTS, "exclusive": True, "keeps_interval": False, "events": model.EVENTS["ctrl"]}
        update = {"lacks": spec.lacks | {"PREPARE_BUF", "REMOVE_BUFS"}, "inputs": list(map(_as_input, spec.inputs))}
        return spec.with_defaults(defaults).model_copy(update=update)

    def usb_ids_in(self, card: str) -> tuple[int, int] | None:
        ids = re.match(r"UVC Camera \(([0-9a-f]{4}):([0-9a-f]{4})\)", card)
        return (int(ids[1], 16), int(ids[2], 16)) if ids else None

    def _follow_automatic_mode(self, control: Control) -> None:
        """Make a control inactive or active. Its event comes with that of the automatic control."""
        control.flags &= ~v4l2.CTRL_FLAG_INACTIVE
        control.flags |= 0 if control.is_manual({}) else v4l2.CTRL_FLAG_INACTIVE


def _as_input(spec: Input) -> Input:
    crop = "fixed" if spec.crop == "false" else spec.crop
    return spec.model_copy(update={"crop": crop, "formats": list(map(_without_frame_flags, spec.formats))})


def _without_frame_flags(spec: PixelFormat) -> PixelFormat:
    """Leave key frames unflagged, unless the profile says otherwise: the driver does not look into a frame."""
    if not pixel_format(spec.fourcc).is_annex_b:
        return spec
    compression = (spec.compression or Compression()).with_defaults({"frame_flags": False})
    return spec.model_copy(update={"compression": compression})
