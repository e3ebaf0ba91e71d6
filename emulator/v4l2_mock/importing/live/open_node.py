"""Making ioctls on a node, and reading their answers."""

import errno
import fcntl
import os
import stat
from abc import ABC, abstractmethod
from collections.abc import Iterator
from ctypes import Structure
from dataclasses import fields
from typing import Self, TypeVar

from v4l2_mock.abi import requests
from v4l2_mock.importing.device_info import Identity, MediaDeviceInfo, TimingsCapInfo

_MOST_ENTRIES = 4096  # some drivers take no notice of an index

Copied = TypeVar("Copied", Identity, MediaDeviceInfo, TimingsCapInfo)


def text(field: bytes) -> str:
    return field.decode(errors="replace")


def from_struct(record: type[Copied], answer: Structure) -> Copied:
    """Make a record of the structure's members that have the names of its fields."""
    copy = record()
    for each in fields(copy):
        value = getattr(answer, each.name, None)
        setattr(copy, each.name, text(value) if isinstance(value, bytes) else value)
    return copy


class OpenNode(ABC):
    """A handle on a node, which remembers the ioctls that it has made, and those that the node lacks."""

    def __init__(self) -> None:
        self.asked: set[str] = set()
        self.lacks: set[str] = set()
        self.error = 0  # of the last call

    @abstractmethod
    def _call(self, number: int, argument: Structure) -> None:
        """Make an ioctl, which answers in its argument or raises OSError."""

    def ioctl(self, name: str, argument: Structure) -> Structure | None:
        """Return the answer, or None if the call failed. Raise OSError only if the device has gone."""
        self.asked.add(name)
        try:
            self._call(requests.BY_NAME[name].number, argument)
        except OSError as error:
            self.error = error.errno or 0
            if self.error == errno.ENOTTY:
                self.lacks.add(name)
            if self.error == errno.ENODEV:
                raise
            return None
        self.error = 0
        return argument

    def ask(self, name: str, **members: object) -> Structure | None:
        """Make an ioctl whose argument has these members, and is otherwise zero."""
        structure = requests.BY_NAME[name].argument
        assert structure
        return self.ioctl(name, structure(**members))

    def ask_number(self, name: str) -> int | None:
        """Make an ioctl whose argument is a plain number."""
        answer = self.ask(name)
        return int(answer.value) if answer else None

    def enumerate(self, name: str, **members: object) -> Iterator[Structure]:
        for index in range(_MOST_ENTRIES):
            entry = self.ask(name, index=index, **members)
            if not entry:
                return
            yield entry

    def probe(self, name: str, **members: object) -> bool:
        """Return whether the node has an ioctl. One that sets something must get an argument that is refused."""
        self.ask(name, **members)
        return self.error != errno.ENOTTY


class RealNode(OpenNode):
    """A handle on a node in /dev."""

    def __init__(self, path: str) -> None:
        super().__init__()
        status = os.stat(path)
        if not stat.S_ISCHR(status.st_mode):
            raise ValueError("it is not a device node")
        self.devnum = os.major(status.st_rdev), os.minor(status.st_rdev)
        self._fd = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        os.close(self._fd)

    def _call(self, number: int, argument: Structure) -> None:
        fcntl.ioctl(self._fd, number, argument)
