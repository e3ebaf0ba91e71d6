"""All that uvcvideo does differently. It uses neither the control framework nor videobuf2's idea of an owner."""

import ctypes
import errno

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.device import Handle
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile.model import Profile


class Uvcvideo(GenericDriver):
    uses_control_framework = False
    automatic_modes = (
        ("auto_exposure", {1}, "exposure_time_absolute"),
        ("white_balance_automatic", {0}, "white_balance_temperature red_balance blue_balance"),
        ("focus_automatic_continuous", {0}, "focus_absolute"),
        ("hue_automatic", {0}, "hue"),
    )

    def entity_flags(self, profile: Profile, key: str) -> int:
        """Make the first capture node the default entity, by which libcamera finds it."""
        captures = [each for each, node in profile.nodes.items() if node.type == "capture"]
        return v4l2.MEDIA_ENT_FL_DEFAULT if captures[:1] == [key] else 0

    def has_pad(self, profile: Profile, key: str) -> bool:
        """Give a metadata node no pad, unless the profile uses one."""
        node = profile.nodes[key]
        return bool(node.type != "metadata" or node.pad_flags or any(link.sink.node == key for link in profile.links))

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
