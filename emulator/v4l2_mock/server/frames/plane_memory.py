"""The bytes behind the planes of buffers: the server's own for MMAP, and applications' for USERPTR and DMABUF."""

import contextlib
import errno
import fcntl
import mmap
import os
import socket
from collections.abc import Callable

from v4l2_mock.abi import descriptors
from v4l2_mock.driver.caller import Caller
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.server.frames.tracked_files import has_tracked_files, open_tracked, reopen
from v4l2_mock.video.pixel_formats import round_up
from v4l2_mock.worker.plane_bytes import Bytes, PlaneLocation, free_pages, open_plane, peek_at_pieces, size_of_pieces

_NAME = "v4l2-mock-buffer"  # by which, with the seals, the client and the server know a dma-buf of ours
_SEALS = descriptors.F_SEAL_SHRINK | descriptors.F_SEAL_GROW | descriptors.F_SEAL_SEAL


class Memory:
    """A plane's memory that needs no copy at QBUF or DQBUF, and that no application maps through the node."""

    def __init__(self, place: PlaneLocation, size: int) -> None:
        """Take over the descriptor in `place`."""
        self.place, self.size = place, size
        try:
            self._bytes = open_plane(place, size)
        except (OSError, ValueError):
            os.close(place.descriptor)
            raise

    def read(self, offset: int, length: int) -> bytes:
        return self._bytes.read(offset, length)

    def write(self, offset: int, data: Bytes) -> None:
        self._bytes.write(offset, data)

    def overwrite(self, data: Bytes, caller: Caller) -> None:
        self.write(0, data)

    def sync_from_user(self, caller: Caller) -> None:
        pass

    def sync_to_user(self, caller: Caller, length: int) -> None:
        pass

    def in_use(self) -> bool:
        return False

    def close(self) -> None:
        self._bytes.close()
        os.close(self.place.descriptor)


def new_memfd(size: int) -> int:
    """Return a new memfd, sealed so that no application can shrink it under the server."""
    memfd = descriptors.memfd_create(_NAME, sealable=True)
    try:
        os.ftruncate(memfd, round_up(size, mmap.PAGESIZE))
        fcntl.fcntl(memfd, descriptors.F_ADD_SEALS, _SEALS)
    except OSError:
        os.close(memfd)
        raise
    return memfd


class SharedMemory(Memory):
    """A memfd of the server's, which applications can map or export."""

    def __init__(
        self, size: int, on_close: Callable[[int], None] = lambda size: None, memfd: int | None = None
    ) -> None:
        super().__init__(PlaneLocation(new_memfd(size) if memfd is None else memfd, 0, "mapped"), size)
        self.free_in_worker: Callable[[int], None] | None = None  # once the worker has had it
        self._on_close = on_close
        self._was_exported = False

    def export(self, access: int) -> int:
        self._was_exported = True
        return open_tracked(self.place.descriptor, access)

    def in_use(self) -> bool:
        return self._was_exported and has_tracked_files(self.place.descriptor)

    def close(self) -> None:
        # A handle may go on watching for a mapping that has ended, and a client may keep a window on the file.
        if (self._was_exported or self.free_in_worker) and not self.in_use():
            with contextlib.suppress(OSError):
                (self.free_in_worker or free_pages)(self.place.descriptor)
        super().close()
        self._on_close(self.size)


class CopiedMemory(SharedMemory):
    """USERPTR memory behind the preload library: a buffer of the server's, which is copied in at QBUF or out at DQBUF.

    The address means nothing to another process that holds the handle, or to this one after an exec.
    """

    def __init__(self, address: int, size: int, caller: Caller, *, loaded: int | None) -> None:
        """Make the copy. For an output, `loaded` is a memfd that already holds the program's bytes."""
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


class _ImportedMemfd(Memory):
    """A buffer from EXPBUF or from a heap. The worker gets its own file, which counts as no use."""

    def __init__(self, descriptor: int, own_file: int) -> None:
        super().__init__(PlaneLocation(own_file, 0, "file"), os.fstat(descriptor).st_size)
        self._original = os.dup(descriptor)

    def close(self) -> None:
        super().close()
        os.close(self._original)


def import_dmabuf(descriptor: int, *, writable: bool, same_user: bool, discard: Callable[[int], object]) -> Memory:
    """Return the memory of a dma-buf, which is the kernel's or ours. The caller keeps `descriptor`.

    `discard` closes the application's other files that come with it.
    """

    def own_file(memfd: int) -> int:
        needed = os.O_WRONLY if writable else os.O_RDONLY
        is_allowed = fcntl.fcntl(memfd, fcntl.F_GETFL) & os.O_ACCMODE in (os.O_RDWR, needed)
        is_firm = fcntl.fcntl(memfd, descriptors.F_GET_SEALS) & descriptors.F_SEAL_SHRINK
        if not (is_firm and (is_allowed or same_user)):  # a device takes no notice of how a buffer was exported
            raise Errno(errno.EINVAL)
        return reopen(memfd, needed)

    with contextlib.suppress(OSError, ValueError):
        target = os.readlink(f"/proc/self/fd/{descriptor}")
        if target.startswith(("/dmabuf:", "anon_inode:dmabuf")):
            size = os.lseek(descriptor, 0, os.SEEK_END)
            return Memory(PlaneLocation(os.dup(descriptor), 0, "mapped" if writable else "mapped to read"), size)
        if target.startswith(f"/memfd:{_NAME}"):
            return _ImportedMemfd(descriptor, own_file(descriptor))
        if target.startswith("socket:"):
            return _import_udmabuf(descriptor, own_file, discard)
    raise Errno(errno.EINVAL)


def _import_udmabuf(udmabuf: int, own_file: Callable[[int], int], discard: Callable[[int], object]) -> Memory:
    """Check a udmabuf's pieces, and put them in a new socket, where the application cannot change them."""
    with contextlib.ExitStack() as closing:
        listed, received = peek_at_pieces(udmabuf)
        for file in received:
            closing.callback(discard, file)
        files = []
        for file in received:
            files.append(own_file(file))
            closing.callback(os.close, files[-1])
        size = size_of_pieces(listed, files)
        near, far = map(closing.enter_context, socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET))
        socket.send_fds(near, [listed], files)
        return Memory(PlaneLocation(far.detach(), 0, "pieces"), size)
