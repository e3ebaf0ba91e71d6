"""flock, OFD and POSIX locks belong to the node."""

import fcntl
import os
import struct
import subprocess
import sys

import pytest

import syscalls
from client import refusal

RECORD = struct.Struct("hhqqi4x")
EXCLUSIVE, SHARED = fcntl.LOCK_EX | fcntl.LOCK_NB, fcntl.LOCK_SH | fcntl.LOCK_NB
F_TLOCK = 2


def flock(fd, operation=EXCLUSIVE):
    return refusal(fcntl.flock, fd, operation)


def ofd_lock(fd, kind=fcntl.F_WRLCK, start=0, length=0, command=fcntl.F_OFD_SETLK):
    return refusal(fcntl.fcntl, fd, command, RECORD.pack(kind, 0, start, length, 0))


def posix_lock(fd, kind=fcntl.F_WRLCK):
    return ofd_lock(fd, kind, command=fcntl.F_SETLK)


def holder(fd):
    """The process whose POSIX lock is in the way, -1 for an OFD lock, or None."""
    kind, *_, pid = RECORD.unpack(fcntl.fcntl(fd, fcntl.F_OFD_GETLK, RECORD.pack(fcntl.F_WRLCK, 0, 0, 0, 0)))
    return None if kind == fcntl.F_UNLCK else pid


of_a_handle = pytest.mark.parametrize("lock", [flock, ofd_lock])


@of_a_handle
@pytest.mark.parametrize("path", ["/dev/video0", "/dev/media0"])
def test_a_lock_excludes_other_handles_until_the_last_duplicate_is_closed(device, lock, path):
    first, second = device.open(path=path), device.open(path=path)
    duplicate = os.dup(first.fd)
    assert (lock(first.fd), lock(duplicate), lock(second.fd)) == (None, None, "EAGAIN")
    first.close()
    assert lock(second.fd) == "EAGAIN"
    os.close(duplicate)
    assert lock(second.fd) is None


@of_a_handle
def test_each_node_has_its_own_and_none_stops_an_ioctl(device, lock):
    assert (lock(device.open().fd), lock(device.open_output().fd), device.is_free()) == (None, None, True)


@of_a_handle
def test_a_forked_child_shares_its_parents(device, lock):
    first, second = device.open(), device.open()
    lock(first.fd)
    child = device.fork()
    first.close()
    assert lock(second.fd) == "EAGAIN"
    child.end()
    assert lock(second.fd) is None


@of_a_handle
@pytest.mark.beyond_cuse
def test_a_mapping_keeps_it(device, lock):
    first, second = device.open(), device.open()
    first.allocate(2)
    address = device.map(first.fd)
    lock(first.fd)
    first.close()
    assert lock(second.fd) == "EAGAIN"
    device.unmap(address)
    assert lock(second.fd) is None


def test_shared_locks_ranges_and_kinds_are_told_apart(device):
    first, second = device.open().fd, device.open().fd
    assert [flock(first, SHARED), flock(second, SHARED), flock(second)] == [None, None, "EAGAIN"]
    assert [ofd_lock(first, length=10), ofd_lock(second, start=10), ofd_lock(second, start=9)] == [None, None, "EAGAIN"]
    assert posix_lock(first) == "EAGAIN"


def test_a_record_lock_needs_the_access_mode(device):
    reader, writer = device.open(os.O_RDONLY).fd, device.open(os.O_WRONLY).fd
    assert (ofd_lock(reader), posix_lock(writer, fcntl.F_RDLCK), flock(reader)) == ("EBADF", "EBADF", None)
    assert flock(device.open(os.O_PATH).fd) == "EBADF"


def test_a_blocked_lock_is_granted_when_the_holder_closes(device):
    first, second = device.open(), device.open()
    flock(first.fd)
    waiter = device.block(lambda: syscalls.call("flock", second.fd, fcntl.LOCK_EX))
    first.close()
    assert waiter.result() == 0


def test_a_posix_lock_is_the_processs_and_goes_with_any_close(device):
    first, second, third, witness = (device.open() for _ in range(4))
    assert (posix_lock(first.fd), posix_lock(second.fd), flock(witness.fd)) == (None, None, None)
    device.open_output().close()
    assert holder(witness.fd) == os.getpid()
    third.close()
    assert holder(witness.fd) is None


def test_lockf_excludes_another_process_until_that_ends(device):
    video = device.open()
    child = device.fork(("lockf", video.fd, F_TLOCK, 0))
    assert (holder(video.fd), syscalls.call("lockf", video.fd, F_TLOCK, 0)) == (child.pid, "EAGAIN")
    child.end()
    assert posix_lock(video.fd) is None


@pytest.mark.parametrize("inheritable", [False, True])
def test_a_posix_lock_survives_an_exec_if_its_descriptor_does(device, inheritable):
    script = f"""
import fcntl, os
fd = os.open("/dev/video0", os.O_RDWR)
fcntl.lockf(fd, fcntl.LOCK_EX)
os.set_inheritable(fd, {inheritable})
os.execlp("sh", "sh", "-c", f"echo; read line; exec {{fd}}>&-; echo; read line")
"""
    video, pipes = device.open(), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-IS", "-c", script], **pipes) as program:
        program.stdout.readline()
        assert holder(video.fd) == (program.pid if inheritable else None)
        program.stdin.write(b"\n")
        program.stdout.readline()
        assert holder(video.fd) is None


def test_the_flock_command_holds_it_for_its_child(device):
    with subprocess.Popen(["flock", "/dev/video0", "sh", "-c", "echo; read line"], stdin=-1, stdout=-1) as program:
        program.stdout.readline()
        assert flock(device.open().fd) == "EAGAIN"
    assert flock(device.open().fd) is None


def test_locks_outlive_an_unplug(device):
    first, second = device.open(), device.open()
    device.unplug()
    assert (flock(first.fd), flock(second.fd)) == (None, "EAGAIN")
