"""What udevd writes of a device, for libudev to read."""

import re

from v4l2_mock.doors.overlay.kobject import Kobject


def path_properties(id_path: str) -> dict[str, str]:
    return {"ID_PATH": id_path, "ID_PATH_TAG": re.sub(r"[^0-9A-Za-z-]+", "_", id_path).strip("_")}


def database_entry(kobject: Kobject, initialized: int) -> str:
    """Its file in /run/udev/data. `initialized` is in microseconds of CLOCK_MONOTONIC."""
    lines = [f"S:{link}" for link in kobject.links]
    lines.append(f"I:{initialized}")
    lines += (f"E:{name}={value}" for name, value in kobject.properties.items())
    lines += (f"{letter}:{tag}" for letter in "GQ" for tag in kobject.tags)
    return "\n".join([*lines, "V:1\n"])


def event_properties(kobject: Kobject, initialized: int) -> dict[str, str]:
    """The same, as udevd adds it to a uevent."""
    properties = {"USEC_INITIALIZED": str(initialized), **kobject.properties}
    if "DEVNAME" in kobject.variables:
        properties["DEVNAME"] = f"/dev/{kobject.variables['DEVNAME']}"
    if kobject.links:
        properties["DEVLINKS"] = " ".join(f"/dev/{link}" for link in kobject.links)
    if kobject.tags:
        properties["TAGS"] = properties["CURRENT_TAGS"] = f":{':'.join(kobject.tags)}:"
    return properties
