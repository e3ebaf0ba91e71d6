"""A USB device in its port, and the names that the kernel and udev give it."""

import re
from typing import NamedTuple

from v4l2_mock.profile.usb import Usb

PCI_ADDRESS = r"[0-9a-f]{4}:[0-9a-f]{2}:[0-9a-f]{2}\.[0-7]"


class UsbPort(NamedTuple):
    controller: str  # a PCI address, or a platform device's name
    route: tuple[int, ...]  # the port of each hub on the way, from the root

    @classmethod
    def named_by(cls, bus_info: str) -> "UsbPort | None":
        found = re.fullmatch(r"usb-([\w:.-]+)-((?:[1-9]\d?\.){0,5}[1-9]\d?)", bus_info, re.ASCII)
        return cls(found[1], tuple(map(int, found[2].split(".")))) if found else None

    @property
    def devpath(self) -> str:
        return ".".join(map(str, self.route))

    @property
    def bus_info(self) -> str:
        return f"usb-{self.controller}-{self.devpath}"

    @property
    def controller_path(self) -> str:
        """Return udev's ID_PATH for the controller."""
        is_pci = re.fullmatch(PCI_ADDRESS, self.controller)
        return f"{'pci' if is_pci else 'platform'}-{self.controller}"

    @property
    def id_path(self) -> str:
        return f"{self.controller_path}-usb-0:{self.devpath}"


class UsbDevice(NamedTuple):
    spec: Usb
    port: UsbPort


def vendor_text(spec: Usb) -> str:
    return spec.manufacturer or f"{spec.vendor:04x}"


def model_text(spec: Usb) -> str:
    return spec.name or f"{spec.product:04x}"


def usable_serial(spec: Usb) -> str:
    """Return the serial number as udev names it. One with a comma, or beyond ASCII, counts as none."""
    return plain_name(spec.serial) if spec.serial.isascii() and "," not in spec.serial else ""


def id_serial(spec: Usb) -> str:
    """Return udev's ID_SERIAL, of which it makes the name in /dev/v4l/by-id."""
    names = [plain_name(vendor_text(spec)), plain_name(model_text(spec))]
    return "_".join([*names, serial] if (serial := usable_serial(spec)) else names)


UNFIT_FOR_UDEV = re.compile(r"(?![0-9A-Za-z#+\-.:=@_])[\0-\x7f]")  # all beyond ASCII is fit


def plain_name(text: str) -> str:
    return UNFIT_FOR_UDEV.sub("_", "_".join(text.split()))
