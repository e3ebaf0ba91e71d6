"""Links in /dev that several nodes claim, as cameras with one serial number do.

As under udev, the node that came last has the link, and when it goes the link passes to another. The claims are read
from udev's database, since some may be another server's.
"""

import contextlib
import os

from v4l2_mock.doors.overlay.files import OverlayEntry, OverlayFiles


def hand_over(files: OverlayFiles) -> None:
    """Give each link whose node has gone to the latest of the nodes that still claim it."""
    claims = []
    for record in files.root.glob("run/udev/data/c81:*"):
        with contextlib.suppress(OSError, StopIteration):  # another server may be making or removing it
            lines = record.read_bytes().splitlines()
            initialized = next(int(line[2:]) for line in lines if line.startswith(b"I:"))
            node = (files.root / "sys/dev/char" / record.name[1:]).readlink().name
            minor = int(record.name.partition(":")[2])
            claims += [(initialized, minor, node, os.fsdecode(line[2:])) for line in lines if line.startswith(b"S:")]
    for _, _, node, link in sorted(claims, reverse=True):
        if not (files.root / "dev" / link).exists():
            with contextlib.suppress(OSError):  # a full disk must not stop an unplug
                files.replace(OverlayEntry("link", f"dev/{link}", f"dev/{node}"))
