"""Which faults a command is tried against, given the calls that it makes."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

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


class Fault(NamedTuple):
    rule: str
    call: tuple[str, str]  # the node and the call that set it off
    may_wait: bool = False  # a program that never exits by itself is right to sit and wait for the device


def errnos(call: str) -> list[str]:
    if call in _NOT_IOCTLS:
        return _NOT_IOCTLS[call].split()
    if call in ("close", "frame") or call.startswith("0x"):
        return []
    own = [name for pattern, names in _OWN_PAGE.items() if re.fullmatch(pattern, call) for name in names.split()]
    changes = re.match(r"(SUBDEV_)?S_|MEDIA_IOC_SETUP", call)
    return list(dict.fromkeys([*own, *_ANY_IOCTL, *(_ANY_CHANGE if changes else ())]))


def faults_for(calls: Counter[tuple[str, str]], *, nonblocking: bool, receivers: set[str]) -> Iterator[Fault]:
    """`calls` counts by node and call. `receivers` are the nodes that have a signal to lose."""
    for (node, call), times in calls.items():
        places = [1]
        if call in _IN_A_STREAM and times >= 4:
            places.append(_middle(calls, node, call))
        for name in errnos(call):
            if name == "EAGAIN" and not nonblocking:
                continue
            for place, lasting in product(places, [""] if name in _NEVER_LASTING else ["", "+"]):
                yield Fault(f"{call}:node={node}:error={name}:when={place}{lasting}", (node, call), name == "ENODEV")
    for node, call in calls:
        if call in ("DQBUF", "read", "write"):
            yield from _stream_faults(node, call, _middle(calls, node, call), node in receivers)


def _middle(calls: Counter[tuple[str, str]], node: str, call: str) -> int:
    """Mid-stream, QBUF's count is ahead by the buffers that were queued at the start."""
    ahead = calls[node, "QUERYBUF"] if call == "QBUF" else 0
    return min(ahead + max(min(_MID_STREAM, (calls[node, call] - ahead) // 2), 1), calls[node, call])


def _stream_faults(node: str, call: str, frame: int, has_signal: bool) -> Iterator[Fault]:
    lasting = ["unplug", "unplug:plug:after=500ms"]
    passing = ["flag-error", "corrupt", "bytesused=0", "bytesused=962", "drop", "queue-error"]
    if has_signal:
        lasting.append("signal=no-link")
        passing.append("signal=no-link:signal=locked:after=500ms")
    for action in (*lasting, *passing):
        yield Fault(f"frame:node={node}:when={frame}:{action}", (node, call), action in lasting)
