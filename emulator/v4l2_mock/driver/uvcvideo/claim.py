"""uvcvideo's privileges: one handle at a time may configure a camera. A profile's `exclusive` gives any node them."""

import ctypes
import errno

from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.outcomes import Errno

_CLAIMING = ("S_FMT", "S_PARM", "S_INPUT", "S_OUTPUT", "REQBUFS", "CREATE_BUFS")
_WITH_A_BUFFER = ("QBUF", "DQBUF", "PREPARE_BUF")
_ONLY_FOR_THE_OWNER = (*_WITH_A_BUFFER, "QUERYBUF", "EXPBUF", "REMOVE_BUFS", "STREAMON", "STREAMOFF")


def check_claim(call: Ioctl, argument: ctypes.Structure) -> None:
    """Give the queue to a handle at its first setting, even if that then fails, and refuse every other handle."""
    handle, name = call.handle, call.name
    queue = handle.queues[0]
    if queue.owner is handle or call.slept or name not in (*_CLAIMING, *_ONLY_FOR_THE_OWNER):
        return
    # A wrong type never reaches the driver, and the handler gives the core's answer to it.
    buffer_type = getattr(argument.format if name == "CREATE_BUFS" else argument, "type", queue.type)
    passes_the_core = queue.passes_core_check(buffer_type) if name in _WITH_A_BUFFER else buffer_type == queue.type
    if not (passes_the_core or name == "EXPBUF") or (name == "REMOVE_BUFS" and not argument.count):
        return
    if queue.owner or name not in _CLAIMING:
        raise Errno(errno.EBUSY)
    queue.owner = handle
