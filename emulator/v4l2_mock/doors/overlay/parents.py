"""The parent of a device's nodes in sysfs, and the name that the device's `bus_info` gives it."""

import re
from typing import Literal, NamedTuple

from v4l2_mock.doors.overlay.kobject import Kobject, driver_name, path_properties
from v4l2_mock.driver.core.device import Device
from v4l2_mock.driver.core.usb_device import PCI_ADDRESS

_OWN_PREFIX = "v4l2-mock."


class BusName(NamedTuple):
    bus: Literal["platform", "pci"]
    name: str

    @property
    def link(self) -> str:
        return f"sys/bus/{self.bus}/devices/{self.name}"


def asked_name(device: Device) -> BusName | None:
    """Return the name in a `bus_info` such as platform:fe801000.csi, PCI:0000:03:00.0 or fdee0000.hdmirx-controller."""
    written = "" if device.usb else device.profile.bus_info or ""
    if found := re.fullmatch(rf"PCIe?: ?({PCI_ADDRESS})", written):
        return BusName("pci", found[1])
    found = re.fullmatch(r"platform:(.*)|(?!usb)([^:]*)", written)
    name = found[found.lastindex or 0].strip().replace("/", "!") if found else ""
    return BusName("platform", name) if name.strip(".") and not name.startswith(_OWN_PREFIX) else None


def own_devpath(device: Device) -> str:
    """Return the folder that holds all of a device. The client knows it by its name, and no machine has the like."""
    return f"/devices/platform/{_OWN_PREFIX}{device.number}"


def parent_of(device: Device, named: BusName | None) -> Kobject:
    """Return the device on its bus. One with a name lies inside its own folder, as a Raspberry Pi's lie in `soc`."""
    devpath = f"{own_devpath(device)}/{named.name}" if named else own_devpath(device)
    parent = Kobject(devpath, named.bus if named else "platform", driver_name(device.profile.driver))
    parent.properties = path_properties(f"{parent.subsystem}-{parent.name}")
    parent.attributes["driver_override"] = "(null)"
    if parent.subsystem == "pci":
        parent.variables["PCI_SLOT_NAME"] = parent.name
    else:
        parent.variables["MODALIAS"] = parent.attributes["modalias"] = (
            f"platform:{named.name if named else 'v4l2-mock'}"
        )
    return parent
