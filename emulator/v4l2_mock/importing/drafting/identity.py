"""Drafting what QUERYCAP and MEDIA_IOC_DEVICE_INFO say: once for the device, and again only where a node differs."""

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap, Hex
from v4l2_mock.importing.drafting.usb import draft_usb, usb_behind
from v4l2_mock.importing.facts import MEMORY_TO_MEMORY, Facts, Identity, MediaFacts, NodeFacts, UsbFacts, overlaid
from v4l2_mock.notation import parsing
from v4l2_mock.profile.values import CAPABILITIES

# The bytes that the kernel's fields hold, without the final zero.
_LONGEST_DRIVER = 15
_LONGEST_NAME = 31
_LONGEST_SERIAL = 39
_LONGEST_USB_STRING = 63


def draft_identity(facts: Facts, draft: CommentedMap, *, media_number: int | None) -> Identity:
    """Add the keys that describe the whole device, and return the identity that its nodes have by default."""
    media = facts.media or MediaFacts()
    _fit_names(facts, media)
    identity = _device_identity(facts.nodes, media)
    is_on_usb = (identity.bus_info or "").startswith("usb-")
    draft.put_or_assume("driver", identity.driver, "uvcvideo" if is_on_usb else "v4l2-mock")
    identity.driver = str(draft["driver"])
    draft.put_or_assume("card", identity.card, "Imported device")
    if identity.driver == "v4l2 loopback":
        facts.note("this profile is a plain camera or output; the built-in `loopback` passes on what is written to it")
    if identity.bus_info:
        draft["bus_info"] = identity.bus_info
    if identity.version is not None:
        draft["driver_version"] = _spell_version(identity.version)
    if unexplained := _capabilities_of_no_node(identity, facts.nodes):
        draft["capabilities"] = parsing.flag_names(unexplained, CAPABILITIES)
    if usb := facts.usb or usb_behind(identity, media):
        draft["usb"] = draft_usb(_with_fitted_strings(facts, usb))
    has_media_node = facts.media is not None
    has_one_by_default = any(node.is_subdev for node in facts.nodes)
    if has_media_node and not any(node.entity for node in facts.nodes):
        draft.assume("media", True, "its graph was not shown")
    elif has_media_node != has_one_by_default:
        draft["media"] = has_media_node
    media_info = _draft_media_info(media, draft, usb or UsbFacts())
    if media_number is not None:
        media_info["number"] = media_number
    if media_info:
        draft["media_info"] = media_info
    return identity


def draft_node_identity(node: NodeFacts, device: Identity, draft: CommentedMap) -> None:
    if node.identity.driver not in (None, device.driver):
        draft["driver"] = node.identity.driver
    if node.identity.card not in (None, device.card):
        draft["card"] = node.identity.card
    if node.identity.bus_info not in (None, device.bus_info):
        draft["bus_info"] = node.identity.bus_info


def _fit_names(facts: Facts, media: MediaFacts) -> None:
    for identity in (node.identity for node in facts.nodes):
        identity.driver = _fitted(facts, identity.driver, _LONGEST_DRIVER)
        identity.card = _fitted(facts, identity.card, _LONGEST_NAME)
        identity.bus_info = _fitted(facts, identity.bus_info, _LONGEST_NAME)
    media.driver = _fitted(facts, media.driver, _LONGEST_DRIVER)
    media.model = _fitted(facts, media.model, _LONGEST_NAME)
    media.bus_info = _fitted(facts, media.bus_info, _LONGEST_NAME)
    media.serial = _fitted(facts, media.serial, _LONGEST_SERIAL)


def _with_fitted_strings(facts: Facts, usb: UsbFacts) -> UsbFacts:
    usb.manufacturer, usb.name, usb.serial = (
        _fitted(facts, text, _LONGEST_USB_STRING) or "" for text in (usb.manufacturer, usb.name, usb.serial)
    )
    return usb


def _fitted(facts: Facts, name: str | None, most_bytes: int) -> str | None:
    """Cut to the kernel's field, and printable."""
    if name is None:
        return None
    printable = "".join(each if each.isprintable() else " " for each in name)
    kept = printable.encode()[:most_bytes].decode(errors="ignore")
    if kept != name:
        facts.note(f"the name {name!r} becomes {kept!r}")
    return kept


def _device_identity(nodes: list[NodeFacts], media: MediaFacts) -> Identity:
    """That of the first node that has one, with any gaps filled from the media node."""
    of_media = Identity(media.driver or None, media.model or None, media.bus_info or None, media.driver_version)
    videos_first = sorted(nodes, key=lambda node: node.is_subdev)
    of_first_node = next((node.identity for node in videos_first if node.identity), Identity())
    return overlaid(of_media, of_first_node)


def _spell_version(version: int) -> str:
    return f"{version >> 16 & 0xFF}.{version >> 8 & 0xFF}.{version & 0xFF}"


def _capabilities_of_no_node(identity: Identity, nodes: list[NodeFacts]) -> int:
    """The emulator gives a device the capabilities of all its nodes, but the facts may lack some nodes."""
    if identity.capabilities is None or identity.device_caps is None:
        return 0
    explained = v4l2.CAP_DEVICE_CAPS | MEMORY_TO_MEMORY  # which nothing may claim
    for node in nodes:
        if not node.is_subdev:
            explained |= node.device_caps or 0
    return identity.capabilities & ~explained


def _draft_media_info(media: MediaFacts, device: CommentedMap, usb: UsbFacts) -> CommentedMap:
    """By default the media node repeats the device's names, and its USB serial number and revision."""
    draft = CommentedMap()
    if media.driver not in (None, device["driver"]):
        draft["driver"] = media.driver
    if media.model not in (None, device["card"]):
        draft["model"] = media.model
    if media.bus_info not in (None, device.get("bus_info")):
        draft["bus_info"] = media.bus_info
    if media.serial and not usb.serial.startswith(media.serial):
        draft["serial"] = media.serial
    if media.hw_revision and media.hw_revision != usb.revision:
        draft["hw_revision"] = Hex(media.hw_revision & 0xFFFFFFFF)
    return draft
