"""Asking the heaps and /dev/udmabuf for dma-bufs. Each function returns the descriptor, or the errno's name."""

import contextlib
import ctypes
import fcntl
import os
import struct

from syscalls import PAGE, call
from v4l2_mock.abi import descriptors

SYSTEM, CMA, UDMABUF = ALLOCATORS = "/dev/dma_heap/system", "/dev/dma_heap/linux,cma", "/dev/udmabuf"
ALLOC, CREATE, CREATE_LIST = 0xC0184800, 0x40187542, 0x40087543


def ask(path, request, argument):
    with open(path, "rb", buffering=0) as allocator:
        return call("ioctl", allocator.fileno(), request, argument)


def from_heap(size, flags=os.O_RDWR, *, path=SYSTEM, fd=0, heap_flags=0):
    argument = ctypes.create_string_buffer(struct.pack("=QIIQ", size, fd, flags, heap_flags))
    return ask(path, ALLOC, argument) or struct.unpack_from("=I", argument, 8)[0]


def from_memfd(memfd, offset, size, flags=0):
    return ask(UDMABUF, CREATE, struct.pack("=iIQQ", memfd, flags, offset, size))


def from_pieces(*pieces, flags=0):
    """Each piece is a memfd, an offset and a size."""
    listed = b"".join(struct.pack("=i4xQQ", *piece) for piece in pieces)
    return ask(UDMABUF, CREATE_LIST, struct.pack("=II", flags, len(pieces)) + listed)


def memfd(size, seals=descriptors.F_SEAL_SHRINK):
    fd = descriptors.memfd_create("frame", sealable=True)
    os.ftruncate(fd, size)
    fcntl.fcntl(fd, descriptors.F_ADD_SEALS, seals)
    return fd


def allocate(path, size):
    """A udmabuf is made of two memfds, at an offset, which are then closed."""
    if path != UDMABUF:
        return from_heap(size, path=path)
    whole = -(-size // PAGE) * PAGE
    with contextlib.ExitStack() as closing:
        first, second = memfd(2 * PAGE), memfd(whole)
        closing.callback(os.close, first)
        closing.callback(os.close, second)
        return from_pieces((first, PAGE, PAGE), (second, PAGE, whole - PAGE))
