"""USERPTR memory behind the preload library: a buffer of the server's, which is copied in at QBUF or out at DQBUF."""

import contextlib

from v4l2_mock.driver.caller import Caller
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.server.plane_memory import SharedMemory
from v4l2_mock.worker.plane_bytes import Bytes


class CopiedMemory(SharedMemory):
    def __init__(self, address: int, size: int, caller: Caller, *, loaded: int | None) -> None:
        """An output's comes `loaded` into a memfd.

        The address means nothing to another process that holds the handle, or to this one after an exec.
        """
        super().__init__(size, memfd=loaded)
        self._address, self._address_space = address, caller.address_space
        self._is_output = loaded is not None

    def overwrite(self, data: Bytes, caller: Caller) -> None:
        if caller.address_space == self._address_space:
            caller.store(self._address, data, pinned=True)

    def sync_from_user(self, caller: Caller) -> None:
        if self._is_output and caller.address_space == self._address_space:
            with contextlib.suppress(Errno):  # pinned pages outlive their mapping
                caller.copy_in(self._address, self.size, self, 0)

    def sync_to_user(self, caller: Caller, length: int) -> None:
        if not self._is_output and caller.address_space == self._address_space:
            with contextlib.suppress(Errno):
                caller.copy_out(self._address, length, self, 0)
