"""USERPTR memory behind the preload library, which copies it in at QBUF and out at DQBUF."""

from v4l2_mock.driver.caller import Bytes, Caller
from v4l2_mock.server.plane_memory import Unshared


class CopiedMemory(Unshared):
    def __init__(self, address: int, size: int, content: bytes, address_space: int | None) -> None:
        self._address, self.size, self._address_space = address, size, address_space
        self._content: bytes | bytearray = content
        self._written = False

    def read(self, offset: int, length: int) -> bytes:
        return bytes(self._content[offset : offset + length])

    def write(self, offset: int, data: Bytes) -> None:
        self._content = b"".join((self._content[:offset], data, self._content[offset + len(data) :]))
        self._written = True

    def hand_over(self, caller: Caller) -> None:
        # The address means nothing to another program that holds the handle, or to this one after an exec.
        if self._written and caller.address_space == self._address_space:
            caller.store(self._address, self._content)
        self.close()

    def close(self) -> None:
        self._content, self._written = b"", False
