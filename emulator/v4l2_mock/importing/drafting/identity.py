"""Drafting what QUERYCAP, MEDIA_IOC_DEVICE_INFO and USB say of the whole device."""

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.usb_device import UsbPort
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.driver.probe import driver_named
from v4l2_mock.driver.uvcvideo.driver import Uvcvideo
from v4l2_mock.importing.device_info import (
    LOOPBACK_DRIVER,
    DeviceInfo,
    Identity,
    ImportNotes,
    MediaDeviceInfo,
    NodeInfo,
    UsbInfo,
    overlaid,
)
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap, HexNumber
from v4l2_mock.importing.facts import spell_version
from v4l2_mock.notation import parsing
from v4l2_mock.profile.mem2mem import CAPABILITY_BITS
from v4l2_mock.profile.values import CAPABILITIES

# The bytes that the kernel's fields hold, without the final zero.
_LONGEST_IN_QUERYCAP = {"driver": 15, "card": 31, "bus_info": 31}
_LONGEST_IN_MEDIA_INFO = {"driver": 15, "model": 31, "bus_info": 31, "serial": 39}
_LONGEST_IN_USB = {"manufacturer": 63, "name": 63, "serial": 63}


def draft_identity(device: DeviceInfo, draft: CommentedMap, *, media_number: int | None) -> Identity:
    """Add the keys that describe the whole device, and return the identity that its nodes have by default."""
    media = device.media or MediaDeviceInfo()
    for node in device.nodes:
        _fit_names(device.notes, node.identity, _LONGEST_IN_QUERYCAP)
    _fit_names(device.notes, media, _LONGEST_IN_MEDIA_INFO)
    identity = _device_identity(device.nodes, media)
    likely = Uvcvideo.name if (identity.bus_info or "").startswith("usb-") else GenericDriver.name
    is_loopback = device.nodes[0].type == "loopback"
    draft.put_or_assume("driver", identity.driver, LOOPBACK_DRIVER if is_loopback else likely)
    identity.driver = str(draft["driver"])
    draft.put_or_assume("card", identity.card, "Imported device")
    draft.put_if_any(bus_info=identity.bus_info, driver_version=spell_version(identity.version))
    draft.put_if_any(platform_device=device.platform_device)
    draft.put_if_any(capabilities=parsing.flag_names(_capabilities_of_no_node(identity, device.nodes), CAPABILITIES))
    if usb := device.usb or _infer_usb(identity, media):
        _fit_names(device.notes, usb, _LONGEST_IN_USB)
        draft["usb"] = _draft_usb(usb)
    has_media_node = device.media is not None
    if has_media_node and not any(node.entity for node in device.nodes):
        draft.assume("media", True, "its graph was not shown")
    else:
        draft.put_unless_default("media", has_media_node, any(node.is_subdev or node.queues for node in device.nodes))
    media_info = _draft_media_info(media, draft, usb or UsbInfo())
    media_info.put_unless_default("number", media_number, None)
    draft.put_if_any(media_info=media_info)
    return identity


def _fit_names(notes: ImportNotes, record: Identity | MediaDeviceInfo | UsbInfo, longest: dict[str, int]) -> None:
    """Make a record's names printable, and cut them to the kernel's fields."""
    for member, most_bytes in longest.items():
        if name := getattr(record, member):
            printable = "".join(each if each.isprintable() else " " for each in name)
            kept = printable.encode()[:most_bytes].decode(errors="ignore")
            if kept != name:
                notes.add(f"the name {name!r} becomes {kept!r}")
                setattr(record, member, kept)


def _device_identity(nodes: list[NodeInfo], media: MediaDeviceInfo) -> Identity:
    """Return the identity of the first node that has one, with any gaps filled from the media node."""
    of_media = Identity(media.driver or None, media.model or None, media.bus_info or None, media.driver_version)
    videos_first = sorted(nodes, key=lambda node: node.is_subdev)
    of_first_node = next((node.identity for node in videos_first if node.identity), Identity())
    return overlaid(of_media, of_first_node)


def _capabilities_of_no_node(identity: Identity, nodes: list[NodeInfo]) -> int:
    """Return the device's capabilities that no known node has. The emulator adds those of its nodes by itself."""
    if identity.capabilities is None or identity.device_caps is None:
        return 0
    explained = v4l2.CAP_DEVICE_CAPS | CAPABILITY_BITS  # which only a working node brings
    for node in nodes:
        if not node.is_subdev:
            explained |= node.device_caps or 0
    return identity.capabilities & ~explained


def _draft_media_info(media: MediaDeviceInfo, device: CommentedMap, usb: UsbInfo) -> CommentedMap:
    """Draft where the media node does not repeat the device's names, and its USB serial number and revision."""
    draft = CommentedMap()
    draft.put_unless_default("driver", media.driver, device["driver"])
    draft.put_unless_default("model", media.model, device["card"])
    draft.put_unless_default("bus_info", media.bus_info, device.get("bus_info"))
    if media.serial and not usb.serial.startswith(media.serial):
        draft["serial"] = media.serial
    if media.hw_revision and media.hw_revision != usb.revision:
        draft["hw_revision"] = HexNumber(media.hw_revision & 0xFFFFFFFF)
    return draft


def _infer_usb(identity: Identity, media: MediaDeviceInfo) -> UsbInfo | None:
    """Infer a USB identity. The card may have the IDs, or the product's name and after a colon a function's."""
    if not UsbPort.named_by(identity.bus_info or ""):
        return None
    usb, driver = UsbInfo(serial=media.serial or ""), driver_named(identity.driver)
    if not driver.takes_identity_from_usb:
        return usb
    if media.hw_revision is not None and 0 <= media.hw_revision <= 0xFFFF:
        usb.revision = media.hw_revision
    card = identity.card or ""
    if ids := driver.usb_ids_in(card):
        usb.vendor, usb.product = ids
    elif ": " in card or len(card.encode()) < _LONGEST_IN_QUERYCAP["card"]:  # or it may have been cut short
        usb.name = card.partition(": ")[0]
    return usb


def _draft_usb(usb: UsbInfo) -> CommentedMap:
    draft = CommentedMap()
    for key, number in (("vendor", usb.vendor), ("product", usb.product)):
        if number is None:
            draft.assume(key, "0x0000", "lsusb shows it")
        else:
            draft[key] = f"{number:#06x}"
    if usb.revision is not None:
        draft["revision"] = f"{usb.revision:#06x}"
    draft.put_if_any(manufacturer=usb.manufacturer, name=usb.name, serial=usb.serial)
    draft.put_if_any(interface=usb.interface, speed=usb.speed)
    return draft
