"""Finding each USB device a port, so that its names in /dev/v4l depend on its profile and not on its turn.

Of two devices that ask for one port, the later gets the next free one. A serial number changes only if it is `unique`.
"""

import zlib
from collections.abc import Callable, Iterable, Sequence
from itertools import count

from v4l2_mock.driver.core.usb_device import UsbDevice, UsbPort, id_serial, usable_serial
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile.usb import UniqueSerial, Usb

_ROOT_PORTS = 12


def connect(
    profiles: Sequence[Profile], present: Iterable[UsbDevice], has_link: Callable[[str], bool]
) -> list[UsbDevice | None]:
    """Return a USB device, or None, for each profile. `has_link` knows the names in /dev/v4l of other servers too."""
    asking = {index: UsbDevice(each.usb, asked_port(each, each.usb)) for index, each in enumerate(profiles) if each.usb}
    asked = {prefix for device in asking.values() for prefix in _link_prefixes(device)}
    taken = {prefix for device in present for prefix in _link_prefixes(device)}
    taken |= {_by_id(spec) for spec, _ in asking.values() if not isinstance(spec.serial, UniqueSerial)}

    def is_free(prefix: str, *, own: bool) -> bool:
        return prefix not in taken and (own or prefix not in asked) and not has_link(prefix)

    connected: list[UsbDevice | None] = [None] * len(profiles)
    # Among devices that arrive together, which is the later must not depend on their order either.
    for index in sorted(asking, key=lambda index: (repr(asking[index]), profiles[index].card)):
        spec, port = asking[index]
        specs = (_with_other_serial(spec, number) for number in count(1))
        ports = (port._replace(route=(*port.route[:-1], last)) for last in count(port.route[-1]))
        free_specs = (each for each in specs if is_free(_by_id(each), own=each is spec))
        connected[index] = device = UsbDevice(
            next(free_specs) if isinstance(spec.serial, UniqueSerial) else spec,
            next(each for each in ports if is_free(_by_path(each), own=each == port)),
        )
        taken.update(_link_prefixes(device))
    return connected


def asked_port(profile: Profile, spec: Usb) -> UsbPort:
    """Return the port in the profile's `bus_info`, or else one that follows from the device's identity."""
    if named := UsbPort.named_by(profile.bus_info or ""):
        return named
    pci_bus, port = divmod(zlib.crc32(f"{spec.vendor}:{spec.product}:{spec.serial}".encode()), _ROOT_PORTS)
    return UsbPort(f"0000:{pci_bus % 255 + 1:02x}:00.0", (port + 1,))


def _with_other_serial(spec: Usb, number: int) -> Usb:
    if number == 1:
        return spec
    return spec.model_copy(update={"serial": f"{spec.serial}-{number}" if usable_serial(spec) else str(number)})


def _by_id(spec: Usb) -> str:
    return f"by-id/usb-{id_serial(spec)}-video-index"


def _by_path(port: UsbPort) -> str:
    return f"by-path/{port.id_path}:"


def _link_prefixes(device: UsbDevice) -> tuple[str, str]:
    return _by_id(device.spec), _by_path(device.port)
