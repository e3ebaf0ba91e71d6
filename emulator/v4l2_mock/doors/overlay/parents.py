"""The parent of a device's nodes in sysfs, and the name that `platform_device` or `bus_info` gives it."""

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
    """Return the `platform_device`, or the name in a `bus_info` such as platform:vivid-000 or PCI:0000:03:00.0."""
    profile = device.profile
    if device.usb:
        return None
    written = f"platform:{profile.platform_device}" if profile.platform_device else profile.bus_info or ""
    if found := re.fullmatch(rf"PCIe?: ?({PCI_ADDRESS})", written):
        return BusName("pci", found[1])
    found = re.fullmatch(r"platform:(.*)|(?!usb)([^:]*)", written)
    name = found[found.lastindex or 0].strip().replace("/", "!") if found else ""
    return BusName("platform", name) if name.strip(".") and not name.startswith(_OWN_PREFIX) else None


def own_devpath(device: Device, named: BusName | None) -> str:
    """Return the folder that holds all of a device. The client lays it over any of that name that the machine has."""
    name = named.name if named and device.profile.platform_device else f"{_OWN_PREFIX}{device.number}"
    return f"/devices/platform/{name}"


def parent_of(device: Device, named: BusName | None) -> Kobject:
    """Return the device on its bus. One that `bus_info` names lies inside its own folder, as a Pi's lie in `soc`."""
    devpath, alias = own_devpath(device, named), "v4l2-mock"
    if named and device.profile.platform_device:
        alias = re.sub(r"\.\d+$", "", named.name)  # without the instance's number
    elif named:
        devpath, alias = f"{devpath}/{named.name}", named.name
    parent = Kobject(devpath, named.bus if named else "platform", driver_name(device.profile.driver))
    parent.properties = path_properties(f"{parent.subsystem}-{parent.name}")
    parent.attributes["driver_override"] = "(null)"
    if parent.subsystem == "pci":
        parent.variables["PCI_SLOT_NAME"] = parent.name
    else:
        parent.variables["MODALIAS"] = parent.attributes["modalias"] = f"platform:{alias}"
    return parent
