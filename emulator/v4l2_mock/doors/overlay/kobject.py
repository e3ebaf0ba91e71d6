"""One folder of /sys/devices, with all that the kernel and udev say of it."""

from dataclasses import dataclass, field

from v4l2_mock.driver.core.device import Devnum, Node

_CLASSES = ("video4linux",)  # every other subsystem here is a bus


@dataclass(eq=False)
class Kobject:
    devpath: str  # under /sys
    subsystem: str
    driver: str = ""
    devnum: Devnum | None = None
    variables: dict[str, str] = field(default_factory=dict)  # of its uevents, beyond the driver and the numbers
    attributes: dict[str, str | bytes] = field(default_factory=dict)  # its files; text gets a newline
    children: list["Kobject"] = field(default_factory=list)
    node: Node | None = None
    is_announced: bool = True  # a real hub is there before a plug, and so has no uevents

    # What udev adds
    properties: dict[str, str] = field(default_factory=dict)
    links: list[str] = field(default_factory=list)  # under /dev
    tags: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.devpath.rpartition("/")[2]

    @property
    def is_in_a_class(self) -> bool:
        return self.subsystem in _CLASSES

    @property
    def udev_id(self) -> str:
        """Its name in udev's database."""
        return "c{}:{}".format(*self.devnum) if self.devnum else f"+{self.subsystem}:{self.name}"

    def uevent(self, *, bound: bool = True) -> dict[str, str]:
        numbers = {"MAJOR": str(self.devnum[0]), "MINOR": str(self.devnum[1])} if self.devnum else {}
        return numbers | ({"DRIVER": self.driver} if self.driver and bound else {}) | self.variables

    def family(self) -> list["Kobject"]:
        """Itself and its descendants, parents first."""
        return [self, *(each for child in self.children for each in child.family())]


def driver_name(written: str) -> str:
    """As a file's name. The kernel, too, writes ! for a slash."""
    return written.replace("/", "!") if written.strip(".") else "v4l2-mock"
