"""Drafting a USB identity: from sysfs where it was read, and else from what uvcvideo puts in its answers."""

import re

from v4l2_mock.driver.core.usb_device import UsbPort
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.facts import Identity, MediaFacts, UsbFacts

_LONGEST_CARD = 31


def usb_behind(identity: Identity, media: MediaFacts) -> UsbFacts | None:
    """uvcvideo's card is the product's name, or else has its IDs. After a colon comes the name of a function."""
    if not UsbPort.named_by(identity.bus_info or ""):
        return None
    usb = UsbFacts(serial=media.serial or "")
    if identity.driver != "uvcvideo":
        return usb
    if media.hw_revision is not None and 0 <= media.hw_revision <= 0xFFFF:
        usb.revision = media.hw_revision
    card = identity.card or ""
    if ids := re.match(r"UVC Camera \(([0-9a-f]{4}):([0-9a-f]{4})\)", card):
        usb.vendor, usb.product = int(ids[1], 16), int(ids[2], 16)
    elif ": " in card or len(card.encode()) < _LONGEST_CARD:  # or it may have been cut short
        usb.name = card.partition(": ")[0]
    return usb


def draft_usb(usb: UsbFacts) -> CommentedMap:
    draft = CommentedMap()
    for key, number in (("vendor", usb.vendor), ("product", usb.product)):
        if number is None:
            draft.assume(key, "0x0000", "lsusb shows it")
        else:
            draft[key] = f"{number:#06x}"
    if usb.revision is not None:
        draft["revision"] = f"{usb.revision:#06x}"
    known = {
        "manufacturer": usb.manufacturer,
        "name": usb.name,
        "serial": usb.serial,
        "interface": usb.interface,
        "speed": usb.speed,
    }
    draft.update((key, value) for key, value in known.items() if value)
    return draft
