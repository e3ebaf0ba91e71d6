"""An exported buffer is a dma-buf."""

import ctypes
import fcntl
import os
import select
import socket
import stat

import pytest

import syscalls
from client import refusal
from syscalls import IN, OUT, PAGE, PRI, READ, call
from v4l2_mock.abi import v4l2

pytestmark = pytest.mark.beyond_cuse

SYNC, SET_NAME = 0x40086200, 0x40086201


@pytest.fixture
def video(device):
    video = device.open()
    video.allocate(2)
    return video


@pytest.fixture
def export(device, video):
    return lambda flags=os.O_RDWR: device.keep(video.call("EXPBUF", type=video.type, flags=flags).fd)


def passed_on(device, fd):
    near, far = socket.socketpair()
    with near, far:
        socket.send_fds(near, [b"!"], [fd])
        return device.keep(socket.recv_fds(far, 1, 1)[1][0])


def test_it_can_be_neither_read_nor_written_by_any_descriptor(device, export):
    for fd in (export(), device.keep(os.dup(export())), passed_on(device, export())):
        assert (syscalls.read(fd, 8), call("write", fd, b"12345678", 8)) == ("EINVAL", "EINVAL")
        assert (refusal(os.pread, fd, 8, 0), refusal(os.readv, fd, [bytearray(8)])) == ("ESPIPE", "EINVAL")
    assert (call("write", export(os.O_RDONLY), b"1", 1), syscalls.read(export(os.O_WRONLY), 1)) == ("EBADF", "EBADF")


@pytest.mark.parametrize("access", [os.O_RDONLY, os.O_WRONLY, os.O_RDWR])
def test_its_flags_are_its_access_alone(export, access):
    assert fcntl.fcntl(export(access), fcntl.F_GETFL) == access


def test_it_is_always_ready(export):
    fd = export()
    assert (syscalls.poll(fd, IN | OUT | PRI), syscalls.poll(fd, PRI, 1)) == (IN | OUT, 0)
    assert select.select([fd], [fd], [fd], 0) == ([fd], [fd], [])
    with select.epoll() as epoll:
        epoll.register(fd, IN)
        assert epoll.poll(0) == epoll.poll(0) == [(fd, IN)]
        epoll.modify(fd, OUT | select.EPOLLET)
        assert epoll.poll(0) == epoll.poll(0) == [(fd, OUT)]
        epoll.modify(fd, PRI)
        assert not epoll.poll(0)
        epoll.modify(fd, IN)
        os.close(fd)
        assert not epoll.poll(0)


def test_it_maps_no_further_than_its_size_and_no_more_than_its_mode_allows(device, export):
    fd = export()
    size = call("lseek", fd, 0, os.SEEK_END)
    assert size == -(-device.size // PAGE) * PAGE == os.fstat(fd).st_size
    assert isinstance(device.map(fd, size), int) and isinstance(device.map(export(os.O_RDONLY), protection=READ), int)
    assert (device.map(fd, size + 1), device.map(fd, size, offset=PAGE)) == ("EINVAL", "EINVAL")
    assert (device.map(export(os.O_RDONLY)), device.map(export(os.O_WRONLY))) == ("EACCES", "EACCES")


def test_it_seeks_only_to_its_ends_and_cannot_be_cut(export):
    fd = export()
    assert [call("lseek", fd, *place) for place in ((0, 0), (1, 0), (0, 1), (-1, 2))] == [0, *["EINVAL"] * 3]
    assert refusal(os.ftruncate, fd, 0) == "EINVAL"


def test_each_export_is_a_file_of_its_own(device, export):
    first, second = export(), export()
    assert not os.path.sameopenfile(first, second) and os.path.sameopenfile(first, device.keep(os.dup(first)))
    assert not stat.S_IFMT(os.fstat(first).st_mode) and os.readlink(f"/proc/self/fd/{first}") == "/dmabuf:"


def test_its_ioctls(export):
    fd = export()
    answers = [
        call("ioctl", fd, SYNC, ctypes.byref(ctypes.c_uint64(flags))) for flags in (1, 2, 7, 0, 4, 9, 1 << 32 | 1)
    ]
    assert answers == [0, 0, 0, *["EINVAL"] * 4] and call("ioctl", fd, SYNC, None) == "EFAULT"
    assert (call("ioctl", fd, SET_NAME, b"frame"), call("ioctl", fd, 0x80685600, bytes(104))) == (0, "ENOTTY")


def test_a_mapping_of_it_keeps_the_buffer_in_use_and_not_the_handle(device, video, export):
    address = device.map(fd := export())
    os.close(fd)
    assert video.buffer("QUERYBUF").flags & v4l2.BUF_FLAG_MAPPED
    device.unmap(address)
    assert not video.buffer("QUERYBUF").flags & v4l2.BUF_FLAG_MAPPED
    address = device.map(export())
    ctypes.memset(address, 7, 4)
    video.close()
    assert device.is_free() and ctypes.string_at(address, 4) == b"\7" * 4
