"""The names and numbers of real nodes, and whose each is at the moment.

A real driver takes the first number that V4L2 has free, and knows nothing of CUSE. So a name proves nothing: a node is
ours only if it has the device number that goes with its name.
"""

import contextlib
import os
import stat
from pathlib import Path
from typing import TYPE_CHECKING

from v4l2_mock.doors.device_numbers import major_of

if TYPE_CHECKING:  # the process that cleans up after `serve` need not load the driver
    from v4l2_mock.driver.core.device import NodeKind

# Programs expect major 81. The kernel's own nodes have its first 256 minors, so ours start above them.
_FIRST_MINOR: dict["NodeKind", int] = {"video": 256, "v4l-subdev": 512, "media": 0}
MOST_OF_A_KIND = 256

_SERVED = Path("/sys/class/cuse")
_REAL = (Path("/sys/class/video4linux"), Path("/sys/bus/media/devices"))


def devnum_of(kind: "NodeKind", number: int) -> tuple[int, int]:
    return major_of(kind), _FIRST_MINOR[kind] + number


def _every_name() -> dict[str, tuple[int, int]]:
    return {f"{kind}{number}": devnum_of(kind, number) for kind in _FIRST_MINOR for number in range(MOST_OF_A_KIND)}


def unserved() -> dict[str, tuple[int, int]]:
    """Return the names that no server on the machine has. Without sysfs that cannot be known, and there are none."""
    if not _SERVED.exists():
        return {}
    served = set(os.listdir(_SERVED))
    return {name: devnum for name, devnum in _every_name().items() if name not in served}


def live_nodes() -> set[str]:
    """Return the nodes in this /dev that have a server, whoever's it is."""
    devnums = _every_name()
    return {
        name for name in devnums.keys() & os.listdir("/dev") if is_served(name) and is_our_node(name, devnums[name])
    }


def is_served(name: str) -> bool:
    return (_SERVED / name).exists()


def real_device(name: str) -> int | None:
    """Return the inode of the real device with this name. Sysfs gives a new one each time that a device registers."""
    for listing in _REAL:
        with contextlib.suppress(OSError):
            return (listing / name).lstat().st_ino
    return None


def is_our_node(name: str, devnum: tuple[int, int]) -> bool:
    try:
        found = os.lstat(f"/dev/{name}")
    except OSError:
        return False
    return stat.S_ISCHR(found.st_mode) and found.st_rdev == os.makedev(*devnum)


def obstacle(name: str, devnum: tuple[int, int]) -> str | None:
    """Return why our node cannot have this name, or None if it can."""
    if real_device(name) is not None:
        return f"a real driver has the name {name}"
    if os.path.lexists(f"/dev/{name}") and not is_our_node(name, devnum):
        return f"/dev/{name} is now another's file"
    return None
