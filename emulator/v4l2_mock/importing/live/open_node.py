"""Making ioctls on a real node."""

import ctypes
import errno
import fcntl
import os
import stat
from collections.abc import Iterator
from typing import Any, Self

from v4l2_mock.abi import requests

_MOST_ENTRIES = 4096  # some drivers take no notice of an index


def text(field: bytes) -> str:
    return field.decode(errors="replace")


class LiveNode:
    def __init__(self, path: str) -> None:
        if not stat.S_ISCHR((found := os.stat(path)).st_mode):
            raise ValueError("it is not a device node")
        self.devnum = os.major(found.st_rdev), os.minor(found.st_rdev)
        self.lacks: set[str] = set()
        self.error = 0  # of the last call
        self._fd = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        os.close(self._fd)

    def send(self, name: str, argument: Any) -> Any:
        """The answer, or None if the call failed."""
        try:
            fcntl.ioctl(self._fd, requests.BY_NAME[name].number, argument)
        except OSError as error:
            self.error = error.errno or 0
            if self.error == errno.ENOTTY:
                self.lacks.add(name)
            if self.error == errno.ENODEV:
                raise
            return None
        self.error = 0
        return argument

    def ask(self, name: str, **fields: object) -> Any:
        structure = requests.BY_NAME[name].argument
        assert structure, name
        return self.send(name, structure(**fields))

    def each(self, name: str, **fields: object) -> Iterator[Any]:
        for index in range(_MOST_ENTRIES):
            if (entry := self.ask(name, index=index, **fields)) is None:
                return
            yield entry


def address(array: Any) -> int:
    return ctypes.addressof(array)
