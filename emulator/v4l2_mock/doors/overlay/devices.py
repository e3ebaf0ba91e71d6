"""A device as sysfs and udev's standard rules would have it: its parents, and its nodes with properties and links."""

import re

from v4l2_mock.abi import v4l2
from v4l2_mock.doors.overlay import usb
from v4l2_mock.doors.overlay.kobject import Kobject, driver_name
from v4l2_mock.doors.overlay.udev import path_properties
from v4l2_mock.driver.state.device import Device, Node
from v4l2_mock.driver.state.loopback import MOST_OPENERS, LoopbackNode
from v4l2_mock.driver.state.video_node import BareNode
from v4l2_mock.video.pixel_formats import fourcc_text

# The words of ID_V4L_CAPABILITIES.
_CAPABILITIES = {
    "capture": v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_VIDEO_CAPTURE_MPLANE,
    "video_output": v4l2.CAP_VIDEO_OUTPUT | v4l2.CAP_VIDEO_OUTPUT_MPLANE,
    "video_overlay": v4l2.CAP_VIDEO_OVERLAY,
    "audio": v4l2.CAP_AUDIO,
    "tuner": v4l2.CAP_TUNER,
    "radio": v4l2.CAP_RADIO,
}


def describe(device: Device, usb_bus: int) -> list[Kobject]:
    """Those that hold all the rest. A loopback node has no parent."""
    virtual = [_virtual_node(node) for node in device.nodes if isinstance(node, LoopbackNode)]
    nodes = [node for node in device.nodes if not isinstance(node, LoopbackNode)]
    return [_home(device, nodes, usb_bus), *virtual] if nodes else virtual


def _home(device: Device, nodes: list[Node], usb_bus: int) -> Kobject:
    """For a USB device it is the host controller."""
    home = Kobject(f"/devices/platform/v4l2-mock.{device.number}", "platform", driver_name(device.profile.driver))
    home.variables["MODALIAS"] = "platform:v4l2-mock"
    home.attributes |= {"modalias": "platform:v4l2-mock", "driver_override": "(null)"}
    home.properties = path_properties(f"platform-{home.name}")
    if device.usb:
        parent = usb.attach(home, device, device.usb, usb_bus)
        inherited = usb.node_properties(device.usb, parent) | parent.properties
        by_id = f"usb-{inherited['ID_SERIAL']}"
    else:
        parent, inherited = home, home.properties
        # udev makes no such link, but a script has no other way to name a platform device by its card.
        by_id = "platform-{}_{}".format(re.sub(r"[^\w#+.:=@-]", "_", device.profile.card), device.number)

    # As drivers register them: the video nodes, the sub-devices, and the media node last.
    in_order = sorted(nodes, key=lambda node: node.kind != "video")
    for index, node in enumerate(in_order):
        child = _media_node(node, parent) if node.kind == "media" else _v4l2_node(node, parent, index, inherited)
        child.properties["ID_FOR_SEAT"] = f"{child.subsystem}-{child.properties['ID_PATH_TAG']}"
        if node.kind == "video":
            child.links += (f"v4l/by-id/{by_id}-video-index{index}",)
            child.links += (f"v4l/by-path/{child.properties['ID_PATH']}-video-index{index}",)
        parent.children.append(child)
    return home


def _with_node(node: Node, devpath: str, subsystem: str) -> Kobject:
    return Kobject(
        devpath, subsystem, devnum=node.devnum, variables={"DEVNAME": node.name}, node=node, tags=("seat", "uaccess")
    )


def _media_node(node: Node, parent: Kobject) -> Kobject:
    kobject = _with_node(node, f"{parent.devpath}/{node.name}", "media")
    kobject.attributes["model"] = node.title
    kobject.properties |= parent.properties
    return kobject


def _v4l2_node(node: Node, parent: Kobject, index: int, inherited: dict[str, str]) -> Kobject:
    kobject = _with_node(node, f"{parent.devpath}/video4linux/{node.name}", "video4linux")
    kobject.attributes |= {"name": node.title, "index": str(index), "dev_debug": "0"}
    if isinstance(node, BareNode):
        kobject.properties |= _v4l_id(node.spec.card or node.device.profile.card, node.device_caps)
    kobject.properties |= inherited
    return kobject


def _virtual_node(node: LoopbackNode) -> Kobject:
    kobject = _with_node(node, f"/devices/virtual/video4linux/{node.name}", "video4linux")
    kobject.attributes |= {"name": node.spec.name or node.card, "index": "0", "dev_debug": "0"}
    kobject.attributes |= loopback_attributes(node)
    kobject.properties |= _v4l_id(node.card, node.device_caps)
    return kobject


def loopback_attributes(node: LoopbackNode) -> dict[str, str | bytes]:
    """These change as programs come and go."""
    pix, (seconds, frames) = node.format, node.interval
    rate = str(frames) if seconds == 1 else f"{frames}/{seconds}"
    is_set = node.is_owned or node.keeps_format
    return {
        "format": f"{fourcc_text(pix.pixelformat):4}:{pix.width}x{pix.height}@{rate}" if is_set else b"",
        "state": "capture" if node.has_signal else "output",
        "buffers": str(node.ring.count),
        "max_openers": str(MOST_OPENERS),
    }


def _v4l_id(card: str, device_caps: int) -> dict[str, str]:
    """What udev learns from QUERYCAP, once. A sub-device has no such ioctl."""
    words = "".join(f"{word}:" for word, bits in _CAPABILITIES.items() if device_caps & bits)
    return {"ID_V4L_VERSION": "2", "ID_V4L_PRODUCT": card, "ID_V4L_CAPABILITIES": f":{words}"}
