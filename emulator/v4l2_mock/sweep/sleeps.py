"""How long a thread's present sleep will last, whatever it sleeps in. /proc shows the system call and its arguments."""

import platform
import struct
import time
from pathlib import Path

_NAMES = {
    "x86_64": {
        7: "poll", 23: "select", 35: "nanosleep", 128: "sigtimedwait", 202: "futex", 230: "clock_nanosleep",
        232: "epoll_wait", 270: "pselect", 271: "ppoll", 281: "epoll_wait", 441: "epoll_pwait2",
    },
    "aarch64": {
        22: "epoll_wait", 72: "pselect", 73: "ppoll", 98: "futex", 101: "nanosleep", 115: "clock_nanosleep",
        137: "sigtimedwait", 441: "epoll_pwait2",
    },
}.get(platform.machine(), {})  # fmt: skip
# Which argument has the limit: an int, or a pointer to seconds and a fraction.
_MILLISECONDS = {"poll": 2, "epoll_wait": 3}
_POINTER = {
    "nanosleep": 0, "clock_nanosleep": 2, "ppoll": 2, "sigtimedwait": 2, "futex": 3, "epoll_pwait2": 3, "select": 4,
    "pselect": 4,
}  # fmt: skip
_TIMER_ABSTIME, _FUTEX_OPERATION, _FUTEX_WAIT_BITSET, _FUTEX_CLOCK_REALTIME = 1, 0x7F, 9, 0x100


def time_limit_of(thread: int) -> float | None:
    """Return the most seconds that are left, or None if the thread has no limit, is awake, or cannot be seen."""
    try:
        number, *arguments = (int(word, 0) for word in Path(f"/proc/{thread}/syscall").read_text().split())
        name = _NAMES[number]
        if name in _MILLISECONDS:
            milliseconds = arguments[_MILLISECONDS[name]] & 0xFFFFFFFF
            return None if milliseconds >> 31 else milliseconds / 1000
        with open(f"/proc/{thread}/mem", "rb", buffering=0) as memory:
            memory.seek(arguments[_POINTER[name]])
            seconds, fraction = struct.unpack("qq", memory.read(16))
        return float(seconds + fraction / (1e6 if name == "select" else 1e9) - _counted_from(name, arguments))
    except (OSError, ValueError, LookupError, OverflowError, struct.error):
        return None


def _counted_from(name: str, arguments: list[int]) -> float:
    """Return the present time if the call's limit is a time of day, and otherwise 0."""
    if name == "clock_nanosleep" and arguments[1] & _TIMER_ABSTIME:
        return time.clock_gettime(arguments[0])
    if name == "futex" and arguments[1] & _FUTEX_OPERATION == _FUTEX_WAIT_BITSET:
        return time.time() if arguments[1] & _FUTEX_CLOCK_REALTIME else time.monotonic()
    return 0.0
