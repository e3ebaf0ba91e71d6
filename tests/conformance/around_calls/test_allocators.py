"""The heaps and /dev/udmabuf make dma-bufs, and a queue imports nothing else."""

import ctypes
import fcntl
import mmap
import os
import select
import socket
import stat
import subprocess
import sys

import pytest

import dma_bufs
import syscalls
from client import DMABUF, refusal
from dma_bufs import SYSTEM, UDMABUF, ask, from_heap, from_memfd, from_pieces
from syscalls import IN, OUT, PAGE, PRI, READ, call
from v4l2_mock.abi.descriptors import F_SEAL_GROW, F_SEAL_SEAL, F_SEAL_SHRINK

pytestmark = pytest.mark.beyond_cuse
from_either = pytest.mark.parametrize("path", [SYSTEM, UDMABUF])

SYNC, START, END = 0x40086200, 3, 7
F_SEAL_WRITE, F_SEAL_FUTURE_WRITE = 8, 16


@pytest.fixture
def memfd(device):
    return lambda *arguments: device.keep(dma_bufs.memfd(*arguments))


def sync(fd, flags):
    return call("ioctl", fd, SYNC, ctypes.byref(ctypes.c_uint64(flags)))


def capture(device, fd):
    video = device.open()
    video.allocate(2, DMABUF)
    video.queue_at(0, fd, 0)
    video.queue_at(1, device.keep(from_heap(device.size)), 0)
    video.call("STREAMON", value=video.type)
    return video.buffer("DQBUF")


@pytest.mark.parametrize("name", ["QBUF", "PREPARE_BUF"])
def test_no_other_file_is_imported(device, memfd, tmp_path, name):
    (tmp_path / "file").write_bytes(bytes(device.size))
    near, far = (device.keep(end.detach()) for end in socket.socketpair())
    os.write(near, bytes(16))
    memfds = [memfd(device.size, seals) for seals in (0, F_SEAL_SHRINK, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL)]
    others = [device.keep(os.open(path, os.O_RDWR)) for path in (tmp_path / "file", "/dev/zero", SYSTEM, UDMABUF)]
    video = device.open()
    video.allocate(2, DMABUF)
    assert {refusal(video.queue_at, 0, fd, device.size, name) for fd in (*memfds, *others, near, far)} == {"EINVAL"}


@from_either
def test_a_buffer_that_is_too_small_is_not_imported(device, path):
    assert refusal(capture, device, device.keep(dma_bufs.allocate(path, 2 * PAGE))) == "EINVAL"


@from_either
def test_an_allocator_is_a_character_device_that_takes_only_ioctls(device, path):
    fd = device.keep(os.open(path, os.O_RDWR))
    assert stat.S_ISCHR(os.fstat(fd).st_mode) and os.path.samestat(os.fstat(fd), os.stat(path))
    assert os.fstat(fd).st_rdev == os.stat(path).st_rdev and os.access(path, os.R_OK | os.W_OK)
    assert os.readlink(f"/proc/self/fd/{fd}") == path
    assert (syscalls.read(fd, 1), call("write", fd, b"1", 1), device.map(fd)) == ("EINVAL", "EINVAL", "ENODEV")
    assert (call("lseek", fd, 0, 0), syscalls.poll(fd, IN | OUT | PRI)) == ("ESPIPE", IN | OUT)
    with select.epoll() as epoll:
        assert refusal(epoll.register, fd) == "EPERM"


@from_either
def test_a_buffer_answers_as_a_dma_buf(device, path):
    fd, other = (device.keep(dma_bufs.allocate(path, 2 * PAGE + 1)) for _ in range(2))
    status = os.fstat(fd)
    assert call("lseek", fd, 0, os.SEEK_END) == status.st_size == status.st_blocks * 512 == 3 * PAGE
    assert not stat.S_IFMT(status.st_mode) and os.readlink(f"/proc/self/fd/{fd}") == "/dmabuf:"
    assert not os.path.sameopenfile(fd, other) and os.path.sameopenfile(fd, device.keep(os.dup(fd)))
    assert [syscalls.read(fd, 1), call("lseek", fd, 1, 0), refusal(os.ftruncate, fd, 0)] == ["EINVAL"] * 3
    assert (syscalls.poll(fd, IN | OUT | PRI), fcntl.fcntl(fd, fcntl.F_GETFL)) == (IN | OUT, os.O_RDWR)
    assert [sync(fd, flags) for flags in (START, END, END, 0, 9)] == [0, 0, 0, "EINVAL", "EINVAL"]
    assert ctypes.string_at(device.map(fd, 3 * PAGE), 3 * PAGE) == bytes(3 * PAGE)
    assert [device.map(fd, 3 * PAGE + 1), device.map(fd, 3 * PAGE, offset=PAGE)] == ["EINVAL"] * 2
    assert device.map(fd, 3 * PAGE, flags=mmap.MAP_PRIVATE) == "EINVAL"


@from_either
def test_a_buffer_survives_an_exec_and_a_socket(device, path):
    fd = dma_bufs.allocate(path, device.size)
    near, far = socket.socketpair()
    with near, far:
        socket.send_fds(near, [b"!"], [fd])
        os.close(fd)
        fd = device.keep(socket.recv_fds(far, 1, 1)[1][0])
    assert capture(device, fd).bytesused == device.size
    program = f"import mmap, os; os.write(1, mmap.mmap({fd}, os.lseek({fd}, 0, 2))[:{device.size}])"
    seen = subprocess.check_output([sys.executable, "-Sc", program], pass_fds=[fd])
    assert all(seen[1::2]) and seen == ctypes.string_at(device.map(fd), device.size)


def test_a_heap_checks_what_it_is_asked(device):
    wrong = [from_heap(0), from_heap(2**64 - 1), from_heap(1, os.O_NONBLOCK), from_heap(1, fd=1)]
    assert [*wrong, from_heap(1, heap_flags=1), ask(SYSTEM, dma_bufs.ALLOC + 1, bytes(24))] == ["EINVAL"] * 6
    assert ask(SYSTEM, dma_bufs.ALLOC, None) == "EFAULT"


def test_a_heaps_buffer_has_the_lowest_number_and_the_flags_that_were_asked_for(device):
    with open(os.devnull), open(os.devnull) as second:
        lowest = second.fileno()  # the heap's own descriptor takes the first
    plain, closing = (device.keep(from_heap(device.size, flags)) for flags in (0, os.O_RDWR | os.O_CLOEXEC))
    assert (plain, os.get_inheritable(plain), os.get_inheritable(closing)) == (lowest, True, False)
    assert device.map(plain) == "EACCES" and sync(plain, END) == 0
    capture(device, plain)
    assert all(ctypes.string_at(device.map(plain, protection=READ), device.size)[1::2])


def test_udmabuf_checks_the_range(memfd):
    fd = memfd(4 * PAGE)
    ranges = [(0, 0), (1, PAGE), (0, PAGE + 1), (0, 5 * PAGE), (4 * PAGE, PAGE), (2**63, PAGE), (2**64 - PAGE, PAGE)]
    assert {from_memfd(fd, *each) for each in ranges} == {"EINVAL"}
    assert from_memfd(memfd(65 << 20), 0, 65 << 20) == from_memfd(memfd(PAGE - 1), 0, PAGE) == "EINVAL"
    lists = [[], [(fd, 0, PAGE), (fd, 0, 0)], [(fd, 0, PAGE)] * 1025, [(-1, 0, PAGE), (fd, 1, PAGE)]]
    assert {from_pieces(*each) for each in lists} == {"EINVAL"}
    answers = [ask(UDMABUF, request, None) for request in (dma_bufs.CREATE, dma_bufs.CREATE_LIST, dma_bufs.ALLOC)]
    assert answers == ["EFAULT", "EFAULT", "ENOTTY"]


def test_udmabuf_takes_only_a_memfd_that_can_be_written_and_cannot_shrink(device, memfd):
    seals = [0, F_SEAL_GROW, F_SEAL_SHRINK | F_SEAL_WRITE, F_SEAL_SHRINK | F_SEAL_FUTURE_WRITE]
    assert {from_memfd(memfd(PAGE, each), 0, PAGE) for each in seals} == {"EINVAL"}
    assert {from_memfd(fd, 0, PAGE) for fd in (-1, device.open().fd, device.keep(from_heap(PAGE)))} == {"EBADFD"}


def test_a_udmabuf_has_one_flag_and_its_access_must_begin_before_it_ends(device, memfd):
    plain, closing = (device.keep(from_memfd(memfd(PAGE), 0, PAGE, flags)) for flags in (2, 1))
    assert (os.get_inheritable(plain), os.get_inheritable(closing)) == (True, False)
    assert [sync(plain, END), sync(device.keep(os.dup(plain)), START), sync(plain, END)] == ["EINVAL", 0, 0]


def test_a_udmabuf_shares_the_pages_of_its_pieces(device, memfd):
    one, other = memfd(3 * PAGE), memfd(2 * PAGE)
    fd = device.keep(from_pieces((one, PAGE, 2 * PAGE), (other, PAGE, PAGE), *[(one, 0, PAGE)] * 1022))
    os.write(one, b"a" * PAGE + b"b" * PAGE + b"c" * PAGE)
    start = device.map(fd, 3 * PAGE, offset=PAGE)
    assert ctypes.string_at(start, 3 * PAGE) == b"c" * PAGE + bytes(PAGE) + b"a" * PAGE
    ctypes.memset(start + PAGE, ord("d"), PAGE)
    assert os.read(other, 2 * PAGE) == bytes(PAGE) + b"d" * PAGE
    assert call("mmap", start, PAGE, READ, mmap.MAP_SHARED | 0x10, fd, 0) == start  # MAP_FIXED
    assert ctypes.string_at(start, 2 * PAGE) == b"b" * PAGE + b"d" * PAGE


def test_a_frame_lands_in_the_memfd_at_the_udmabufs_offset(device, memfd):
    whole = -(-device.size // PAGE) * PAGE
    file = memfd(whole + 2 * PAGE)
    assert capture(device, device.keep(from_memfd(file, PAGE, whole))).length == whole
    before, frame, after = (os.read(file, size) for size in (PAGE, device.size, 3 * PAGE))
    assert all(frame[1::2]) and not any(before + after)


def test_no_handle_admits_to_being_a_socket(device):
    room, size = ctypes.create_string_buffer(128), ctypes.byref(ctypes.c_uint32(128))
    for fd in (device.open().fd, device.keep(dma_bufs.allocate(UDMABUF, 2 * PAGE))):
        assert call("getsockname", fd, room, size) == "ENOTSOCK"
        assert call("getsockopt", fd, socket.SOL_SOCKET, socket.SO_TYPE, room, size) == "ENOTSOCK"
