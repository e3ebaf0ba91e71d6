"""All that uvcvideo does differently. It uses neither the control framework nor videobuf2's idea of an owner."""

import ctypes
import errno
import re

from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.device import Handle
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.driver.outcomes import Errno


class Uvcvideo(GenericDriver):
    name = "uvcvideo"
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

    def assumed_keys(self, node_type: str | None) -> dict[str, object]:
        camera = {"exclusive": True, "keeps_interval": False, "timestamp_source": "soe"}
        return {"min_buffers": 1, **(camera if node_type == "capture" else {})}

    def usb_ids_in(self, card: str) -> tuple[int, int] | None:
        ids = re.match(r"UVC Camera \(([0-9a-f]{4}):([0-9a-f]{4})\)", card)
        return (int(ids[1], 16), int(ids[2], 16)) if ids else None

    def _note_automatic_mode(self, automatic: Control, manual: Control) -> None:
        manual.refuses_while_inactive = True

    def _announces_value_with_flags(self, control: Control) -> bool:
        return True


_CLAIMING = ("S_FMT", "S_PARM", "S_INPUT", "S_OUTPUT", "REQBUFS", "CREATE_BUFS")
_WITH_A_BUFFER = ("QBUF", "DQBUF", "PREPARE_BUF")
_ONLY_FOR_THE_OWNER = (*_WITH_A_BUFFER, "QUERYBUF", "EXPBUF", "REMOVE_BUFS", "STREAMON", "STREAMOFF")


def check_claim(handle: Handle, name: str, argument: ctypes.Structure) -> None:
    """Apply uvcvideo's privileges to an ioctl, on a node whose profile says `exclusive`.

    The queue is a handle's from its first setting on, even if that then fails, and not from REQBUFS.
    """
    queue = handle.queues[0]
    if queue.owner is handle or name not in (*_CLAIMING, *_ONLY_FOR_THE_OWNER):
        return
    # A wrong type never reaches the driver, and the handler gives the core's answer to it.
    buffer_type = getattr(argument.format if name == "CREATE_BUFS" else argument, "type", queue.type)
    passes_the_core = queue.passes_core_check(buffer_type) if name in _WITH_A_BUFFER else buffer_type == queue.type
    if not (passes_the_core or name == "EXPBUF") or (name == "REMOVE_BUFS" and not argument.count):
        return
    if queue.owner or name not in _CLAIMING:
        raise Errno(errno.EBUSY)
    queue.owner = handle
