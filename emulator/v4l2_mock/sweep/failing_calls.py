"""The faults in which one of the command's calls fails."""

import re
from collections.abc import Iterator

from v4l2_mock.sweep.baseline import Baseline
from v4l2_mock.sweep.fault import Fault, NodeCall

# The specification allows these everywhere. Its EBADF and EFAULT are a program's own mistakes, and are left out.
_IOCTL_ERRNOS = ("EINVAL", "EIO", "ENODEV")
_COME_WITH_REQBUFS = ("QUERYBUF", "QBUF", "DQBUF", "STREAMON", "STREAMOFF")  # and so never give ENOTTY after it
_SYSTEM_CALL_ERRNOS = {
    "open": "EACCES EBUSY ENODEV ENXIO ENOMEM EMFILE",
    "mmap": "EACCES EINVAL ENODEV ENOMEM",
    "read": "EAGAIN EINTR EBUSY EINVAL EIO ENODEV",
    "write": "EAGAIN EINTR EBUSY EINVAL EIO ENODEV",
}
# What a call's own page of the specification adds, by a pattern for its name.
_SPECIFIC_ERRNOS = {
    "QUERY_DV_TIMINGS": "ENODATA ENOLINK ENOLCK ERANGE",
    "(G|S|ENUM)_DV_TIMINGS|DV_TIMINGS_CAP|[GS]_STD|ENUMSTD|QUERYSTD": "ENODATA",
    "[GS]_CROP|CROPCAP|G_SELECTION|G_EDID": "ENODATA",
    "S_SELECTION": "ENODATA ERANGE",
    "S_EDID": "E2BIG",
    "SUBDEV_S_ROUTING": "E2BIG ENXIO",
    "G_CTRL|QUERYCTRL|QUERY_EXT_CTRL": "EACCES",
    "G_EXT_CTRLS": "EACCES ENOSPC",
    "S_CTRL|(S|TRY)_EXT_CTRLS": "EACCES ERANGE",
    "REQBUFS|CREATE_BUFS": "EBUSY ENOMEM",
    "QBUF|PREPARE_BUF": "EBUSY ENOMEM",
    "DQBUF": "EAGAIN EINTR EPIPE",
    "EXPBUF|SUBSCRIBE_EVENT": "ENOMEM",
    "REMOVE_BUFS|STREAMOFF": "EBUSY",
    "STREAMON": "EBUSY ENOMEM ENOSPC EPIPE ENOLINK",
    "(EN|DE)CODER_CMD": "EBUSY",
    "DQEVENT": "ENOENT EINTR",
    "MEDIA_IOC_G_TOPOLOGY": "ENOSPC",
    "UVCIOC_CTRL_QUERY": "ENOENT ENOBUFS EBADRQC EBUSY EPIPE ETIMEDOUT",
    "UVCIOC_CTRL_MAP": "ENOENT EEXIST ENOMEM EPERM",
}
# A memory-to-memory node has no links and no bus, and its EPIPE is no error.
_NOT_OF_JOBS = {"STREAMON": ("ENOSPC", "EPIPE", "ENOLINK"), "DQBUF": ("EPIPE",)}
_NEVER_LASTING = ("EINTR", "EAGAIN", "ENOENT")  # programs are right to retry these for ever
_IN_A_STREAM = ("QBUF", "DQBUF", "read", "write")
_INTERRUPTIONS = ("EINTR", "EAGAIN")
# By an errno, the calls to which many drivers give it, and which a program that captures can do without.
_DISPENSABLE = {
    "ENOTTY": "CROPCAP|[GS]_(PARM|CROP|SELECTION|JPEGCOMP|PRIORITY)|ENUM_FRAME(SIZES|INTERVALS)"
    "|QUERY(CTRL|_EXT_CTRL|MENU)|SUBSCRIBE_EVENT|CREATE_BUFS|PREPARE_BUF|LOG_STATUS",
    "EIO": "QUERY(CTRL|_EXT_CTRL|MENU)|G_(CTRL|EXT_CTRLS)",  # a USB camera that does not answer
    "EACCES": "G_(CTRL|EXT_CTRLS)",  # a control that can only be written
}

INTERRUPTED = "a wait is interrupted"
NO_OPTIONAL_IOCTL = "the driver lacks or refuses an optional ioctl"


def _errnos(call: NodeCall) -> list[str]:
    node, name = call
    if name in _SYSTEM_CALL_ERRNOS:
        return _SYSTEM_CALL_ERRNOS[name].split()
    if name == "close" or name.startswith("0x"):
        return []
    errnos = [each for calls, own in _SPECIFIC_ERRNOS.items() if re.fullmatch(calls, name) for each in own.split()]
    errnos += _IOCTL_ERRNOS if name in _COME_WITH_REQBUFS else (*_IOCTL_ERRNOS, "ENOTTY")
    if re.match(r"(SUBDEV_)?S_|MEDIA_IOC_SETUP", name):
        errnos += ("EBUSY", "EPERM") if node.startswith("v4l-subdev") else ("EBUSY",)  # only that can be read-only
    return list(dict.fromkeys(errnos))


def error_faults(baseline: Baseline) -> Iterator[Fault]:
    for node, times in baseline.waits.items():
        call = next((each for each in baseline.frames_by_call if each[0] == node), (node, "open"))
        for place in (max(min(baseline.middle_frame(call), times // 2), 1), 1):
            frame = min(place, baseline.middle_frame(call))
            yield Fault(f"poll:node={node}:error=EINTR:when={place}", call, INTERRUPTED, frame, must_cope=True)
    for call, times in baseline.calls.items():
        node, name = call
        places, has_jobs = [1], baseline.nodes[node]["jobs"]
        if has_jobs and name in ("REQBUFS", "STREAMON") and times >= 2:
            places.append(2)  # for its other queue
        if name in _IN_A_STREAM and times >= 4:
            places.insert(0, baseline.middle_use(call))
        for error in _errnos(call):
            if (error != "EAGAIN" or baseline.nonblocking) and not (has_jobs and error in _NOT_OF_JOBS.get(name, ())):
                yield from (fault for place in places for fault in _failures(baseline, call, error, place))


def _failures(baseline: Baseline, call: NodeCall, error: str, place: int) -> Iterator[Fault]:
    """Make the call fail once at that place, and from there on."""
    node, name = call
    frame = baseline.middle_frame(call) if place > 2 else 0
    once = Fault(f"{name}:node={node}:error={error}:when={place}", call, f"{name} fails", frame, error == "ENODEV")
    lasting = once._replace(
        rule=f"{once.rule}+", ends_early=not frame and name not in ("STREAMOFF", "UNSUBSCRIBE_EVENT")
    )
    if error in _NEVER_LASTING:
        yield once._replace(family=INTERRUPTED, must_cope=True) if error in _INTERRUPTIONS else once
    elif name == "open":  # a program that does not try again would be spared next to nothing
        yield from (once, lasting)
    else:
        if baseline.frames and re.fullmatch(_DISPENSABLE.get(error, ""), name):
            lasting = lasting._replace(family=NO_OPTIONAL_IOCTL, must_cope=True)
        yield from (lasting, once._replace(follows=lasting.rule))
