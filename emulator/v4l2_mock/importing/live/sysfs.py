"""Finding the other nodes of a device."""

import contextlib
import re
from pathlib import Path

Devnum = tuple[int, int]


def _folder(devnum: Devnum) -> Path:
    major, minor = devnum
    return Path(f"/sys/dev/char/{major}:{minor}")


def path_of(devnum: Devnum) -> str | None:
    with contextlib.suppress(OSError):
        if found := re.search(r"^DEVNAME=(.+)", (_folder(devnum) / "uevent").read_text(), re.MULTILINE):
            return f"/dev/{found[1]}"
    return None


def media_nodes(devnum: Devnum) -> list[str]:
    """All there are, with those of the node's own device first. A sensor's lies with the receiver it is wired to."""
    own = [f"/dev/{each.name}" for each in (_folder(devnum) / "device").glob("media[0-9]*")]
    every = [str(each) for each in sorted(Path("/dev").glob("media[0-9]*"))]
    return list(dict.fromkeys(own + every))


def siblings(devnum: Devnum) -> list[str]:
    """The video nodes and sub-devices of the same parent."""
    names = (each.name for each in (_folder(devnum) / "device/video4linux").glob("*"))
    return [f"/dev/{name}" for name in sorted(names) if re.fullmatch(r"(video|v4l-subdev)\d+", name)]
