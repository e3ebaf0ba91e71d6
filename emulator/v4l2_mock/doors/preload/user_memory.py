"""USERPTR memory behind the preload library, which copies it in at QBUF and out at DQBUF."""

import contextlib

from v4l2_mock.driver.caller import Bytes, Caller
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.server.plane_memory import Unshared


class CopiedMemory(Unshared):
    def __init__(self, address: int, size: int, caller: Caller, *, writable: bool) -> None:
        """The address means nothing to another process that holds the handle, or to this one after an exec."""
        self._address, self.size, self._address_space = address, size, caller.address_space
        self._writable = writable
        self._content = b"" if writable else caller.load(address, size)
        self._written = False

    def read(self, offset: int, length: int) -> bytes:
        return bytes(self._content[offset : offset + length])

    def write(self, offset: int, data: Bytes) -> None:
        self._content = b"".join((self._content[:offset], data, self._content[offset + len(data) :]))
        self._written = True

    def take_back(self, caller: Caller) -> None:
        if not self._writable and caller.address_space == self._address_space:
            with contextlib.suppress(Errno):  # pinned pages outlive their mapping
                self._content = caller.load(self._address, self.size)

    def hand_over(self, caller: Caller) -> None:
        if self._written and caller.address_space == self._address_space:
            caller.store(self._address, self._content, pinned=True)
        if self._writable:
            self.close()

    def close(self) -> None:
        self._content, self._written = b"", False
