"""The driver's one entrance: `run` answers a call, or raises one of the waits of outcomes.py."""

import ctypes
import errno
import mmap
import os
import re

from v4l2_mock.abi import requests, v4l2
from v4l2_mock.driver.calls import Call, Ioctl, Mmap, Open, Transfer
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.probe import TABLES
from v4l2_mock.driver.uvcvideo.claim import check_claim

_ABOUT_CONNECTORS = re.compile("INPUT|OUTPUT|AUD|STD|DV_TIMINGS|EDID")


def run(call: Call) -> None:
    try:
        if call.node.is_gone and not call.slept:
            raise Errno(_unplugged_error(call))
        if isinstance(call, Ioctl):
            _ioctl(call)
        elif isinstance(call, Transfer):
            call.result = call.node.read_or_write(call)
        elif isinstance(call, Mmap):
            _mmap(call)
        elif isinstance(call, Open):
            if call.node.device.awaits_udev:
                raise Errno(errno.EACCES, "udev has not yet set the node's permissions")
            call.handle = call.node.open()
    except Errno as error:
        call.result, call.why = -error.number, error.why


def _unplugged_error(call: Call) -> int:
    """Return the errno of a call on an unplugged node. The core says first if the node has no read or write."""
    if isinstance(call, Transfer) and (call.node.kind != "video" or call.name not in call.node.file_operations):
        return errno.EINVAL
    return errno.EIO if isinstance(call, Ioctl) and call.node.kind == "media" else errno.ENODEV


def pretend(call: Call) -> None:
    """Succeed, and do nothing. Calls that must leave the caller with something are run all the same."""
    if isinstance(call, Ioctl):
        if call.number & requests.IOC_READ:
            call.answer = call.data.ljust(requests.size_of(call.number), b"\0")
    elif isinstance(call, Transfer):
        call.result = call.length
    else:
        run(call)


def _mmap(call: Mmap) -> None:
    shared = bool(call.flags & mmap.MAP_SHARED and call.writable_file)
    call.caller.export(call.node.mmap(call.handle, call.offset, call.length, call.protection, shared=shared), os.O_RDWR)


def _ioctl(call: Ioctl) -> None:
    """Answer an ioctl in the kernel's three stages. Their order decides which errno a call with several faults gets."""
    node, spec = call.node, call.node.spec
    if node.video_node and _ABOUT_CONNECTORS.search(call.name):
        node = node.video_node
    entry = TABLES[type(node)].get(call.number)
    if entry is None:
        raise _unsupported(call)
    row, structure, kept, size = entry

    # Copy the argument in, and the array that it points to.
    argument = structure.from_buffer_copy(call.data if kept == size else call.data[:kept].ljust(size, b"\0"))
    array_address = 0
    if row.array:
        array_address, length = row.array(argument)
        call.sent_array = call.caller.load(array_address, length) if length else b""
        call.array = bytearray(call.sent_array)

    # Apply the core's policy.
    if row.prepare:
        row.prepare(call, argument)
    if spec.read_only and row.changes and (row.changes == "always" or argument.which != v4l2.SUBDEV_FORMAT_TRY):
        raise Errno(errno.EPERM)
    if (row.needs and row.needs not in node.features) or call.name in call.node.lacks:
        raise _unsupported(call)

    # Call the handler, and copy its answer back.
    try:
        if row.priority and node.kind == "video" and call.handle.priority < node.device.highest_priority:
            raise Errno(errno.EBUSY)
        if spec.exclusive:
            check_claim(call, argument)
        replacement = row.handler(node, call, argument)
    except Errno:
        if row.always_copy:
            _copy_back(call, argument, array_address)
        raise
    _copy_back(call, argument if replacement is None else replacement, array_address)


def _copy_back(call: Ioctl, argument: ctypes.Structure | bytes, array_address: int) -> None:
    if call.array and array_address:
        call.caller.store(array_address, call.array)
    if call.number & requests.IOC_READ:
        call.answer = bytes(argument)


def _unsupported(call: Ioctl) -> Errno:
    """Return ENOTTY, or the EINVAL that some old drivers give to those of V4L2's own requests that they lack."""
    is_v4l2 = call.number >> 8 & 0xFF == ord("V") and call.node.kind != "media"
    return Errno(getattr(errno, call.node.device.profile.unsupported_errno) if is_v4l2 else errno.ENOTTY)
