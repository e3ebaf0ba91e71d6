"""What a handle's access mode allows, and what the driver demands of the program's memory."""

import ctypes
import fcntl
import mmap
import os
import termios

import pytest

import syscalls
from client import USERPTR, refusal
from syscalls import PAGE, READ, READ_WRITE, WRITE


@pytest.mark.beyond_cuse
@pytest.mark.parametrize(
    ("access", "protection", "flags", "error"),
    [
        (os.O_RDONLY, READ, mmap.MAP_SHARED, "EINVAL"),
        (os.O_RDONLY, READ_WRITE, mmap.MAP_SHARED, "EACCES"),
        (os.O_RDONLY, READ_WRITE, mmap.MAP_PRIVATE, "EINVAL"),
        (os.O_WRONLY, WRITE, mmap.MAP_SHARED, "EACCES"),
        (os.O_WRONLY, READ, mmap.MAP_PRIVATE, "EACCES"),
        (os.O_ACCMODE, READ, mmap.MAP_SHARED, "EACCES"),
        (os.O_PATH, READ, mmap.MAP_SHARED, "EBADF"),
    ],
)
def test_only_a_read_write_handle_can_map(device, access, protection, flags, error):
    device.open().allocate(2)
    assert device.map(device.open(access).fd, protection=protection, flags=flags) == error


def test_a_handle_with_no_access_still_takes_ioctls(device):
    video = device.open(os.O_ACCMODE)
    assert (video.allocate(2), syscalls.read(video.fd, 8)) == (2, "EBADF")


def test_flags_that_a_character_device_has_or_refuses(device):
    assert fcntl.fcntl(device.open(os.O_RDONLY).fd, fcntl.F_GETFL) == fcntl.fcntl(
        device.open(os.O_RDONLY, os.devnull).fd, fcntl.F_GETFL
    )
    assert refusal(device.open, os.O_RDWR | os.O_DIRECT) == "EINVAL"


def test_a_descriptor_of_the_path_alone_has_no_flags_to_set(device):
    fd = device.open(os.O_PATH | os.O_NONBLOCK).fd
    assert syscalls.call("fcntl", fd, fcntl.F_SETFL, os.O_APPEND) == "EBADF"
    assert refusal(fcntl.ioctl, fd, termios.FIONBIO, bytes(4)) == "EBADF"
    assert fcntl.fcntl(fd, fcntl.F_GETFL) == os.O_PATH


def with_page(device, offset, protection):
    address = device.memory()
    syscalls.call("mprotect", address + offset // PAGE * PAGE, PAGE, protection)
    return address


@pytest.mark.parametrize("name", ["QBUF", "PREPARE_BUF"])
@pytest.mark.parametrize("protection", [0, READ])
@pytest.mark.parametrize("place", [0, 0.5, 1])
def test_a_capture_buffer_must_be_writable_all_through(device, name, protection, place):
    video = device.open()
    video.allocate(2, USERPTR)
    address = with_page(device, int(place * (device.size - 1)), protection)
    assert refusal(video.queue_at, 0, address, device.size, name) == "EFAULT"


def test_the_whole_length_counts_though_the_picture_needs_less(device):
    video, address = device.open(), device.map(-1, 2 * device.size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    video.allocate(2, USERPTR)
    syscalls.call("mprotect", address + (2 * device.size - 1) // PAGE * PAGE, PAGE, READ)
    assert refusal(video.queue_at, 0, address, 2 * device.size) == "EFAULT"
    assert refusal(video.queue_at, 0, address, device.size) is None


def test_an_output_buffer_need_only_be_readable(device):
    output = device.open_output()
    size = output.format().sizeimage
    output.allocate(2, USERPTR)
    constant, hidden = (device.map(-1, size, each, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS) for each in (READ, 0))
    assert (refusal(output.queue_at, 0, constant, size), refusal(output.queue_at, 1, hidden, size)) == (None, "EFAULT")


def test_queuing_changes_no_byte(device):
    video, address = device.open(), device.memory()
    ctypes.memset(address, 7, device.size)
    video.allocate(2, USERPTR)
    video.queue_at(0, address, device.size)
    assert ctypes.string_at(address, device.size) == b"\7" * device.size


def test_pinned_memory_is_not_checked_again(device):
    video, address = device.open(), device.memory()
    video.allocate(2, USERPTR)
    video.queue_at(0, address, device.size)
    syscalls.call("mmap", address, device.size, 0, 0x32, -1, 0)  # other pages, with no access, take its place
    video.call("STREAMON", value=video.type)
    assert video.buffer("DQBUF").m.userptr == address
    assert refusal(video.queue_at, 0, address, device.size) is None
    assert refusal(video.queue_at, 1, address, device.size) == "EFAULT"


def test_a_read_into_bad_memory_loses_nothing(device):
    video = device.open()
    assert syscalls.read(video.fd, 1000) == 1000
    assert syscalls.call("read", video.fd, device.memory(READ), 1000) == "EFAULT"
    assert syscalls.read(video.fd, device.size) == device.size - 1000


@pytest.mark.beyond_cuse
def test_a_null_pointer_starts_no_stream(device):
    assert syscalls.call("read", device.open().fd, None, 8) == "EINVAL" and device.is_free()


def test_offsets_mean_nothing(device):
    video = device.open()
    assert refusal(os.preadv, video.fd, [bytearray(10)], -5) == "EINVAL"
    assert os.preadv(video.fd, [bytearray(10), bytearray(20)], 12345) == 30
    assert len(os.pread(video.fd, device.size, 7)) == device.size - 30
