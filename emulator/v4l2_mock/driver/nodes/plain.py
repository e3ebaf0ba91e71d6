"""The kinds of node that carry no frames: placeholders and the media node."""

import select

from v4l2_mock.driver.core.device import READABLE, WRITABLE, Device, Handle, Node
from v4l2_mock.profile import model


class PlaceholderNode(Node):
    """A /dev/video node with an identity and controls, in the place of one that is not emulated."""


class MediaNode(Node):
    """/dev/media. A profile does not list it among its `nodes`, so it gets an entry with little but its number."""

    kind = "media"

    def __init__(self, device: Device, interface: int) -> None:
        is_first = interface == min(device.graphs)
        number = device.profile.media_number if is_first else None
        spec = model.Node.model_construct(type="placeholder", number=number, usb_interface=interface)
        super().__init__(device, "media" if is_first else f"media-{interface}", spec)
        self.type = "media"

    def sysfs_attributes(self) -> dict[str, str | bytes]:
        info = self.device.profile.media_info
        return {"model": (info and info.model) or self.card}

    def poll(self, handle: Handle, wanted: int, *, passive: bool = False) -> int:
        """Answer as the kernel does for a file with no poll of its own."""
        return select.POLLERR | select.POLLHUP if self.device.unplugged else READABLE | WRITABLE
