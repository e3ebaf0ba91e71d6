"""The preload library's protocol. client/wire.h describes it."""

import array
import functools
import logging
import resource
import socket
import struct

HEADER = struct.Struct("=IIqQQQQ")  # kind, flags, value, address, length, offset, image
LARGEST_MESSAGE = HEADER.size + (1 << 14)

OPEN, CHANNEL, IOCTL, READ, WRITE, MMAP, POLL, INTERRUPT, LOAD, STORE, LEND, STEPPED, DONE = range(1, 14)
LOCK, CHECK, NEW_FLAGS = range(14, 17)
MONITOR, GROUPS, UEVENT, COPY_OUT = range(17, 21)

WAS_INTERRUPTED = 1  # in the flags of DONE
WAIT_ONLY_BEGINS = 2  # in the address of POLL

TICKET_IOCTL = 0x8008FD4D

SEND_FLAGS = int(socket.MSG_DONTWAIT | socket.MSG_NOSIGNAL)
_RECEIVING = int(socket.MSG_DONTWAIT | socket.MSG_CMSG_CLOEXEC)
_FILES_WERE_DROPPED = int(socket.MSG_CTRUNC)
_ROOM_FOR_FILES = socket.CMSG_SPACE(253 * 4)  # the most that one message can carry


def send(end: socket.SocketType, message: bytes, descriptor: int | None = None) -> None:
    """Send a message without blocking: a program that does not read its answers loses its connection."""
    if descriptor is None:
        end.send(message, SEND_FLAGS)
    else:
        end.sendmsg([message], [(socket.SOL_SOCKET, socket.SCM_RIGHTS, struct.pack("=i", descriptor))], SEND_FLAGS)


def receive(end: socket.socket) -> tuple[bytes, list[int]]:
    """Return a message, which is empty at the end, and its descriptors. Raise BlockingIOError if none has come."""
    try:
        message, ancillary, flags, _ = end.recvmsg(LARGEST_MESSAGE, _ROOM_FOR_FILES, _RECEIVING)
    except ConnectionError:
        return b"", []
    if flags & _FILES_WERE_DROPPED:
        report_lack_of_descriptors()
    if not ancillary:
        return message, []
    return message, [fd for _, kind, data in ancillary if kind == socket.SCM_RIGHTS for fd in array.array("i", data)]


@functools.cache  # once is enough
def report_lack_of_descriptors() -> None:
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    logging.getLogger("v4l2-mock").error(
        "the server is at its limit of %d open files, so calls fail: close some handles, or raise `ulimit -Hn`", limit
    )


def done(result: int, *, interrupted: bool = False) -> bytes:
    return HEADER.pack(DONE, WAS_INTERRUPTED if interrupted else 0, result, 0, 0, 0, 0)
