"""The chain from a host controller down to a USB camera's interfaces, as Linux shows it for uvcvideo.

Each device has a bus of its own, numbered above those that the kernel gives, so nothing is shared with the machine.
"""

import struct
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from v4l2_mock.doors.overlay.kobject import Kobject, driver_name, path_properties
from v4l2_mock.driver.core import usb_device
from v4l2_mock.driver.core.device import Device
from v4l2_mock.driver.core.usb_device import UsbDevice
from v4l2_mock.profile.usb import Usb

BUSES = range(101, 256)  # client/overlay.c knows them by their three digits
_MAJOR = 189
_ADDRESSES = 128  # on a bus, and address 0 is never given


class _Class(NamedTuple):
    base: int
    subclass: int
    protocol: int

    def __str__(self) -> str:
        return f"{self.base}/{self.subclass}/{self.protocol}"


_HUB, _HUB_INTERFACE = _Class(0x09, 0, 1), _Class(0x09, 0, 0)
_COMPOSITE, _VIDEO_CONTROL, _VIDEO_STREAMING = _Class(0xEF, 2, 1), _Class(0x0E, 1, 0), _Class(0x0E, 2, 0)
_VIDEO = (_VIDEO_CONTROL, _VIDEO_STREAMING)


def attach(controller: Kobject, device: Device, usb: UsbDevice, bus: int) -> dict[int, Kobject]:
    """Put the chain under the controller, and return the video control interfaces, which are the nodes' parents."""
    spec, port = usb
    controller.driver, controller.is_announced = "xhci-hcd", False
    controller.properties = path_properties(port.controller_path)
    # libcamera names a camera by this.
    controller.attributes["firmware_node/path"] = f"\\_SB_.PCI0.X{zlib.crc32(port.controller.encode()) % 4096:03X}"

    parent, hub = controller, Usb(vendor=0x1D6B, product=_major_version(spec), speed=spec.speed)
    for depth in range(len(port.route)):
        on_the_way = UsbDevice(hub, port._replace(route=port.route[:depth]))
        parent = _add_device(parent, on_the_way, bus, depth + 1, _HUB, {0: _HUB_INTERFACE})
        parent.is_announced = False
    first_address = len(port.route) + 1
    address = first_address + device.replugs % (_ADDRESSES - first_address)
    kinds = {number: kind for first in device.profile.interfaces for number, kind in enumerate(_VIDEO, first)}
    camera = _add_device(parent, usb, bus, address, _COMPOSITE, kinds)
    driver = driver_name(device.profile.driver)
    interfaces = {number: _interface(camera, usb, number, kind, driver) for number, kind in kinds.items()}
    camera.children += interfaces.values()
    return {number: interfaces[number] for number in device.profile.interfaces}


def node_properties(usb: UsbDevice, number: int, interface: Kobject) -> dict[str, str]:
    """Return the properties that udev's usb_id gives a video4linux node."""
    of_interface = {"ID_USB_INTERFACE_NUM": f"{number:02x}", "ID_USB_DRIVER": interface.driver}
    return _usb_id(usb.spec, _VIDEO) | {"ID_TYPE": "video", "ID_USB_TYPE": "video"} | of_interface


def _add_device(
    parent: Kobject, usb: UsbDevice, bus: int, address: int, kind: _Class, interfaces: dict[int, _Class]
) -> Kobject:
    spec, port = usb
    name = f"{bus}-{port.devpath}" if port.route else f"usb{bus}"
    kobject = Kobject(f"{parent.devpath}/{name}", "usb", "usb", (_MAJOR, (bus - 1) * _ADDRESSES + address - 1))
    kobject.variables = {
        "DEVNAME": f"bus/usb/{bus:03}/{address:03}",
        "DEVTYPE": "usb_device",
        "PRODUCT": f"{spec.vendor:x}/{spec.product:x}/{spec.revision:x}",
        "TYPE": str(kind),
        "BUSNUM": f"{bus:03}",
        "DEVNUM": f"{address:03}",
    }
    strings = {"manufacturer": spec.manufacturer, "product": spec.name, "serial": spec.serial}
    kobject.attributes = {
        "idVendor": f"{spec.vendor:04x}",
        "idProduct": f"{spec.product:04x}",
        "bcdDevice": f"{spec.revision:04x}",
        **{name: text for name, text in strings.items() if text},
        "bDeviceClass": f"{kind.base:02x}",
        "bDeviceSubClass": f"{kind.subclass:02x}",
        "bDeviceProtocol": f"{kind.protocol:02x}",
        "bConfigurationValue": "1",
        "bNumInterfaces": f"{len(interfaces):2}",
        "busnum": str(bus),
        "devnum": str(address),
        "devpath": port.devpath or "0",
        "speed": str(spec.speed),
        "version": f" {_major_version(spec)}.00",
        "descriptors": _descriptors(spec, kind, interfaces),
    }
    kobject.properties = _usb_id(spec, interfaces.values()) | path_properties(
        port.id_path if port.route else port.controller_path
    )
    parent.children.append(kobject)
    return kobject


def _interface(camera: Kobject, usb: UsbDevice, number: int, kind: _Class, driver: str) -> Kobject:
    spec = usb.spec
    modalias = "usb:v{:04X}p{:04X}d{:04X}dc{:02X}dsc{:02X}dp{:02X}ic{:02X}isc{:02X}ip{:02X}in{:02X}".format(
        spec.vendor, spec.product, spec.revision, *_COMPOSITE, *kind, number
    )
    kobject = Kobject(f"{camera.devpath}/{camera.name}:1.{number}", "usb", driver)
    kobject.variables = {
        "DEVTYPE": "usb_interface",
        "PRODUCT": camera.variables["PRODUCT"],
        "TYPE": camera.variables["TYPE"],
        "INTERFACE": str(kind),
        "MODALIAS": modalias,
    }
    kobject.attributes = {
        "bInterfaceNumber": f"{number:02x}",
        "bAlternateSetting": " 0",
        "bInterfaceClass": f"{kind.base:02x}",
        "bInterfaceSubClass": f"{kind.subclass:02x}",
        "bInterfaceProtocol": f"{kind.protocol:02x}",
        "bNumEndpoints": "00",
        "modalias": modalias,
    }
    if spec.name and kind == _VIDEO_CONTROL:
        kobject.attributes["interface"] = spec.name
    kobject.properties = path_properties(f"{usb.port.id_path}:1.{number}")
    return kobject


def _usb_id(spec: Usb, interfaces: Iterable[_Class]) -> dict[str, str]:
    vendor, model = usb_device.vendor_text(spec), usb_device.model_text(spec)
    found = {
        "MODEL": usb_device.plain_name(model),
        "MODEL_ENC": _encoded(model),
        "MODEL_ID": f"{spec.product:04x}",
        "SERIAL": usb_device.id_serial(spec),
        **({"SERIAL_SHORT": serial} if (serial := usb_device.usable_serial(spec)) else {}),
        "VENDOR": usb_device.plain_name(vendor),
        "VENDOR_ENC": _encoded(vendor),
        "VENDOR_ID": f"{spec.vendor:04x}",
        "REVISION": f"{spec.revision:04x}",
    }
    return {
        "ID_BUS": "usb",
        **{f"{prefix}{name}": value for prefix in ("ID_", "ID_USB_") for name, value in found.items()},
        "ID_USB_INTERFACES": ":" + "".join(f"{bytes(kind).hex()}:" for kind in dict.fromkeys(interfaces)),
    }


def _encoded(text: str) -> str:
    return usb_device.UNFIT_FOR_UDEV.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def _major_version(spec: Usb) -> int:
    return 2 if spec.speed <= 480 else 3


def _descriptors(spec: Usb, kind: _Class, interfaces: dict[int, _Class]) -> bytes:
    """Return the descriptors, without which libusb ignores a device. Its interfaces have no endpoints."""
    packet_size = 64 if _major_version(spec) == 2 else 9  # USB 3 gives an exponent
    strings = [index if text else 0 for index, text in enumerate((spec.manufacturer, spec.name, spec.serial), 1)]
    identity = (spec.vendor, spec.product, spec.revision)
    device = struct.pack("<BBH4B3H4B", 18, 1, _major_version(spec) << 8, *kind, packet_size, *identity, *strings, 1)
    listed = b"".join(bytes([9, 4, number, 0, 0, *each, 0]) for number, each in interfaces.items())
    return device + struct.pack("<BBH5B", 9, 2, 9 + len(listed), len(interfaces), 1, 0, 0x80, 250) + listed
