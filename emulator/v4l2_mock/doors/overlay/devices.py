"""A device as sysfs and udev's standard rules would have it: its parents, and its nodes with properties and links."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.doors.overlay import parents, usb
from v4l2_mock.doors.overlay.kobject import Kobject
from v4l2_mock.driver.core.device import Device, Node
from v4l2_mock.driver.core.usb_device import plain_name

# The words of ID_V4L_CAPABILITIES.
_CAPABILITIES = {
    "capture": v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_VIDEO_CAPTURE_MPLANE,
    "video_output": v4l2.CAP_VIDEO_OUTPUT | v4l2.CAP_VIDEO_OUTPUT_MPLANE,
    "video_overlay": v4l2.CAP_VIDEO_OVERLAY,
    "audio": v4l2.CAP_AUDIO,
    "tuner": v4l2.CAP_TUNER,
    "radio": v4l2.CAP_RADIO,
}


def describe(device: Device, usb_bus: int, named: parents.BusName | None) -> list[Kobject]:
    """Return the roots of a device's trees of kobjects. A loopback node has no parent, and is a root itself."""
    virtual = [_v4l2_node(node, "/devices/virtual", 0, {}) for node in device.nodes if node.module]
    if not (nodes := [node for node in device.nodes if not node.module]):
        return virtual
    top = parents.parent_of(device, named)  # of a USB device, the host controller
    if device.usb:
        for number, interface in usb.attach(top, device, device.usb, usb_bus).items():
            inherited = usb.node_properties(device.usb, number, interface) | interface.properties
            own = [node for node in nodes if node.interface == number]
            _add_nodes(interface, own, inherited, f"usb-{inherited['ID_SERIAL']}")
    else:
        # udev makes no such link, but a script has no other way to name a device that has no name on its bus.
        by_id = "platform-{}_{}".format(re.sub(r"[^\w#+.:=@-]", "_", device.profile.card), device.number)
        _add_nodes(top, nodes, top.properties, None if parents.asked_name(device) else by_id)
    return [top, *virtual]


def _add_nodes(parent: Kobject, nodes: list[Node], inherited: dict[str, str], by_id: str | None) -> None:
    """Add the nodes as drivers register them: the video nodes, the sub-devices, and the media node last."""
    for index, node in enumerate(sorted(nodes, key=lambda node: node.kind != "video")):
        child = (
            _media_node(node, parent) if node.kind == "media" else _v4l2_node(node, parent.devpath, index, inherited)
        )
        child.properties["ID_FOR_SEAT"] = f"{child.subsystem}-{child.properties['ID_PATH_TAG']}"
        if node.kind == "video":
            names = {"by-id": by_id, "by-path": plain_name(child.properties["ID_PATH"])}
            child.links += (f"v4l/{folder}/{name}-video-index{index}" for folder, name in names.items() if name)
        parent.children.append(child)


def _with_node(node: Node, devpath: str, subsystem: str) -> Kobject:
    return Kobject(
        devpath, subsystem, devnum=node.devnum, variables={"DEVNAME": node.name}, node=node, tags=("seat", "uaccess")
    )


def _media_node(node: Node, parent: Kobject) -> Kobject:
    kobject = _with_node(node, f"{parent.devpath}/{node.name}", "media")
    kobject.attributes |= node.sysfs_attributes()
    kobject.properties |= parent.properties
    return kobject


def _v4l2_node(node: Node, parent: str, index: int, inherited: dict[str, str]) -> Kobject:
    kobject = _with_node(node, f"{parent}/video4linux/{node.name}", "video4linux")
    kobject.attributes |= node.sysfs_attributes() | {"index": str(index), "dev_debug": "0"}
    if node.kind == "video":
        kobject.properties |= _v4l_id(node.card, node.device_caps)
    kobject.properties |= inherited
    return kobject


def _v4l_id(card: str, device_caps: int) -> dict[str, str]:
    """Return the properties that udev learns from QUERYCAP, once. A sub-device has no such ioctl."""
    words = "".join(f"{word}:" for word, bits in _CAPABILITIES.items() if device_caps & bits)
    return {"ID_V4L_VERSION": "2", "ID_V4L_PRODUCT": card, "ID_V4L_CAPABILITIES": f":{words}"}
