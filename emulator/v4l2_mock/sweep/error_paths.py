"""The errnos with which each of a command's calls is made to fail, and when."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product

from v4l2_mock.sweep.fault import Fault

# The specification allows these everywhere. Its EBADF and EFAULT are a program's own mistakes, and are left out.
_ANY_IOCTL = ("EINVAL", "EIO", "ENODEV", "ENOTTY")
_ANY_CHANGE = ("EBUSY", "EPERM")
_NOT_IOCTLS = {
    "open": "EACCES EBUSY ENODEV ENXIO ENOMEM EMFILE",
    "mmap": "EACCES EINVAL ENODEV ENOMEM",
    "read": "EAGAIN EINTR EBUSY EINVAL EIO ENODEV",
    "write": "EAGAIN EINTR EBUSY EINVAL EIO ENODEV",
}
# What a call's own page adds, by a pattern for its name.
_OWN_PAGE = {
    "QUERY_DV_TIMINGS": "ENODATA ENOLINK ENOLCK ERANGE",
    "(G|S|ENUM)_DV_TIMINGS|DV_TIMINGS_CAP|[GS]_STD|ENUMSTD|QUERYSTD": "ENODATA",
    "[GS]_CROP|CROPCAP|G_SELECTION|G_EDID": "ENODATA",
    "S_SELECTION": "ENODATA ERANGE",
    "S_EDID": "E2BIG",
    "G_CTRL|QUERYCTRL|QUERY_EXT_CTRL": "EACCES",
    "G_EXT_CTRLS": "EACCES ENOSPC",
    "S_CTRL|(S|TRY)_EXT_CTRLS": "EACCES ERANGE",
    "REQBUFS|CREATE_BUFS": "EBUSY ENOMEM",
    "QBUF|PREPARE_BUF": "EBUSY ENOMEM",
    "DQBUF": "EAGAIN EINTR EPIPE",
    "EXPBUF|SUBSCRIBE_EVENT": "ENOMEM",
    "REMOVE_BUFS|STREAMOFF": "EBUSY",
    "STREAMON": "EBUSY ENOMEM ENOSPC EPIPE ENOLINK",
    "DQEVENT": "ENOENT EINTR",
    "MEDIA_IOC_G_TOPOLOGY": "ENOSPC",
}
_NEVER_LASTING = ("EINTR", "EAGAIN", "ENOENT")  # programs are right to retry these for ever
_IN_A_STREAM = ("QBUF", "DQBUF", "read", "write")
_MID_STREAM = 10  # the frame or call at which such faults strike, unless the command stops sooner


def errnos(call: str) -> list[str]:
    if call in _NOT_IOCTLS:
        return _NOT_IOCTLS[call].split()
    if call == "close" or call.startswith("0x"):
        return []
    own = [name for pattern, names in _OWN_PAGE.items() if re.fullmatch(pattern, call) for name in names.split()]
    changes = re.match(r"(SUBDEV_)?S_|MEDIA_IOC_SETUP", call)
    return list(dict.fromkeys([*own, *_ANY_IOCTL, *(_ANY_CHANGE if changes else ())]))


def error_faults(calls: Counter[tuple[str, str]], *, nonblocking: bool) -> Iterator[Fault]:
    """`calls` counts by node and call."""
    for (node, call), times in calls.items():
        places = [1]
        if call in _IN_A_STREAM and times >= 4:
            places.append(middle(calls, node, call))
        for name in errnos(call):
            if name == "EAGAIN" and not nonblocking:
                continue
            for place, lasting in product(places, [""] if name in _NEVER_LASTING else ["", "+"]):
                rule = f"{call}:node={node}:error={name}:when={place}{lasting}"
                yield Fault(rule, (node, call), f"{call} fails", may_wait=name == "ENODEV")


def middle(calls: Counter[tuple[str, str]], node: str, call: str) -> int:
    """Mid-stream, QBUF's count is ahead by the buffers that were queued at the start."""
    ahead = calls[node, "QUERYBUF"] if call == "QBUF" else 0
    return min(ahead + max(min(_MID_STREAM, (calls[node, call] - ahead) // 2), 1), calls[node, call])
