"""The files and links that stand for a kobject. Paths start at the overlay's root."""

import os
from collections.abc import Iterator

from v4l2_mock.doors.overlay import udev
from v4l2_mock.doors.overlay.files import Entry
from v4l2_mock.doors.overlay.kobject import Kobject


def own_entries(kobject: Kobject) -> Iterator[Entry]:
    """Those in its folder."""
    folder = f"sys{kobject.devpath}"
    yield Entry("file", f"{folder}/uevent", "".join(f"{name}={value}\n" for name, value in kobject.uevent().items()))
    yield from (attribute(kobject, name) for name in kobject.attributes)
    yield Entry("link", f"{folder}/subsystem", _subsystem(kobject))
    if kobject.driver:
        yield Entry("link", f"{folder}/driver", driver_folder(kobject))
    if kobject.devnum:
        yield Entry("file", f"{folder}/dev", "{}:{}\n".format(*kobject.devnum))
    if kobject.is_in_a_class and not kobject.devpath.startswith("/devices/virtual/"):
        yield Entry("link", f"{folder}/device", os.path.dirname(os.path.dirname(folder)))


def attribute(kobject: Kobject, name: str) -> Entry:
    value = kobject.attributes[name]
    return Entry("file", f"sys{kobject.devpath}/{name}", f"{value}\n" if isinstance(value, str) else value)


def index_entries(kobject: Kobject, initialized: int) -> Iterator[Entry]:
    """Those by which it is found, in sysfs and in udev's database."""
    folder = f"sys{kobject.devpath}"
    if kobject.devnum:
        yield Entry("link", "sys/dev/char/{}:{}".format(*kobject.devnum), folder)
    listing = _subsystem(kobject) if kobject.is_in_a_class else f"{_subsystem(kobject)}/devices"
    yield Entry("link", f"{listing}/{kobject.name}", folder)
    yield Entry("file", f"run/udev/data/{kobject.udev_id}", udev.database_entry(kobject, initialized))
    for tag in kobject.tags:
        yield Entry("file", f"run/udev/tags/{tag}/{kobject.udev_id}", "")


def node_links(kobject: Kobject) -> Iterator[Entry]:
    """Those that udevd makes in /dev."""
    if node := kobject.node:
        for link in (*kobject.links, "char/{}:{}".format(*node.devnum)):
            yield Entry("link", f"dev/{link}", f"dev/{node.name}")


def driver_folder(kobject: Kobject) -> str:
    return f"{_subsystem(kobject)}/drivers/{kobject.driver}"


def _subsystem(kobject: Kobject) -> str:
    return f"sys/{'class' if kobject.is_in_a_class else 'bus'}/{kobject.subsystem}"
