"""Why /dev/cuse cannot be opened, and what to do about it."""

import errno
import os
from pathlib import Path

from v4l2_mock.doors.cuse.protocol import CUSE_DEVICE

_LOAD = "load the module with `sudo modprobe cuse`"
_PASS_IN = "start the container with --device /dev/cuse, as docs/deployment.md shows"


def cuse_problem() -> str | None:
    try:
        os.close(os.open(CUSE_DEVICE, os.O_RDWR))
    except OSError as error:
        return f"cannot open {CUSE_DEVICE} ({error.strerror}): {_advice(error)}."
    return None


def _advice(error: OSError) -> str:
    is_root = os.geteuid() == 0
    match error.errno:
        case errno.EACCES if not is_root:
            return "run it as root"
        case errno.EPERM if _has_own_dev():  # the device cgroup's answer
            return _PASS_IN
        case errno.EACCES | errno.EPERM:
            return "a sandbox or a security policy forbids it, even to root"
        case errno.ENOENT | errno.ENODEV | errno.ENXIO:
            return _how_to_get_the_device() + ("" if is_root else ", and then run it as root")
    return "try again once that is mended"


def _how_to_get_the_device() -> str:
    is_loaded = any(words[1:] == ["cuse"] for words in _table("/proc/misc"))
    if _has_own_dev():
        return _PASS_IN if is_loaded else f"{_LOAD} on the host, if its kernel has CUSE, and {_PASS_IN}"
    if is_loaded:
        return "the module's node has been removed: reload it with `sudo modprobe -r cuse && sudo modprobe cuse`"
    return f"{_LOAD}, if this kernel has CUSE"


def _has_own_dev() -> bool:
    """Return whether /dev is not the kernel's, as in any container, so that a module's node does not appear in it."""
    filesystems = [words[2] for words in _table("/proc/self/mounts") if words[1] == "/dev"]
    return filesystems[-1:] != ["devtmpfs"]


def _table(path: str) -> list[list[str]]:
    try:
        return [line.split() for line in Path(path).read_text(errors="replace").splitlines()]
    except OSError:
        return []
