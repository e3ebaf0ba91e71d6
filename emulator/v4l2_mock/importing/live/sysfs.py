"""What sysfs knows of a device: its other nodes, and its USB identity."""

import contextlib
import re
from pathlib import Path

from v4l2_mock.importing.facts import UsbFacts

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


def usb_identity(devnum: Devnum) -> UsbFacts | None:
    """Of the nearest USB device above the node."""
    ancestors = _folder(devnum).resolve().parents
    device = next((folder for folder in ancestors if _attribute(folder, "idVendor")), None)
    if not device:
        return None
    interface = next(filter(None, (_attribute(folder, "bInterfaceNumber") for folder in ancestors)), "0")
    vendor, product, revision = (int(_attribute(device, name), 16) for name in ("idVendor", "idProduct", "bcdDevice"))
    manufacturer, name, serial = (_attribute(device, name) for name in ("manufacturer", "product", "serial"))
    speed = _attribute(device, "speed")
    return UsbFacts(
        vendor,
        product,
        revision,
        manufacturer,
        name,
        serial,
        int(interface, 16),
        int(speed) if speed.isdigit() else None,
    )


def _attribute(folder: Path, name: str) -> str:
    try:
        return (folder / name).read_text(errors="replace").removesuffix("\n")
    except OSError:
        return ""
