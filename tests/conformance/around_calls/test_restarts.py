"""A signal takes a blocked call out of the driver. With SA_RESTART it starts again, and looks at everything afresh."""

import ctypes
import fcntl
import os
import termios

import pytest

import syscalls
from syscalls import handle_kick

CHANGES = {
    "F_SETFL": (lambda fd: fcntl.fcntl(fd, fcntl.F_SETFL, os.O_NONBLOCK), {"DQBUF": "EAGAIN", "DQEVENT": "ENOENT"}),
    "FIONBIO": (lambda fd: fcntl.ioctl(fd, termios.FIONBIO, ctypes.c_int(1)), {"DQBUF": "EAGAIN", "DQEVENT": "ENOENT"}),
    "close": (os.close, {"DQBUF": "EBADF", "DQEVENT": "EBADF"}),
    "dup2": (lambda fd: os.dup2(os.open(os.devnull, 0), fd), {"DQBUF": "ENOTTY", "DQEVENT": "ENOTTY"}),
}


def ioctl(fd, name):
    numbers = {"DQBUF": 0xC0585611, "DQEVENT": 0x80885659}
    return syscalls.call("ioctl", fd, numbers[name], (ctypes.c_uint32 * 34)(0, 1))


@pytest.mark.parametrize("name", ["DQBUF", "DQEVENT"])
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("by", ["another thread", "the handler"])
def test_a_restarted_call_sees_its_descriptor_as_it_now_is(device, name, change, by):
    fd = device.move_high(device.starved())
    apply, errors = CHANGES[change]
    waiter = device.block(lambda: ioctl(fd, name))
    if by == "the handler":
        handle_kick(lambda: apply(fd), restart=True)
    else:
        handle_kick(restart=True)
        apply(fd)
        assert waiter.blocked
    waiter.kick()
    assert waiter.result() == errors[name]


def test_it_sees_flags_that_another_process_has_set(device):
    video = device.starved()
    waiter = device.block(lambda: ioctl(video.fd, "DQBUF"))
    device.fork(("fcntl", video.fd, fcntl.F_SETFL, os.O_NONBLOCK))
    assert waiter.blocked
    handle_kick(restart=True)
    waiter.kick()
    assert waiter.result() == "EAGAIN"


def test_a_restarted_call_goes_to_the_handle_that_now_has_its_number(device):
    video, idle = device.starved(), device.open()
    waiter = device.block(lambda: ioctl(video.fd, "DQBUF"))
    os.dup2(idle.fd, video.fd)
    handle_kick(restart=True)
    waiter.kick()
    assert waiter.result() == "EINVAL" and device.is_free()


def test_a_call_that_is_not_restarted_keeps_the_flags_that_it_began_with(device):
    video = device.starved()
    waiter = device.block(lambda: ioctl(video.fd, "DQBUF"))
    os.set_blocking(video.fd, False)
    video.buffer("PREPARE_BUF", 1)
    video.subscribe(3, id=0x00980900, flags=1)
    assert waiter.blocked
    video.buffer("QBUF", 1)
    assert waiter.result() == 0


def test_with_nothing_changed_it_blocks_again_and_loses_no_frame(device):
    video = device.starved()
    waiter = device.block(lambda: ioctl(video.fd, "DQBUF"))
    seen = []
    handle_kick(lambda: seen.append(video.error("QUERYCAP")), restart=True)
    waiter.kick()
    assert waiter.blocked and seen == [None]
    video.buffer("QBUF", 1)
    assert waiter.result() == 0


@pytest.mark.parametrize(("restart", "error"), [(False, "EINTR"), (True, "EINVAL")])
def test_a_handler_finds_the_call_already_out_of_the_driver(device, restart, error):
    video, seen = device.starved(), []

    def handler():
        video.buffer("QBUF", 1)
        seen.append(ioctl(video.fd, "DQBUF"))  # a second waiter would get EBUSY
        video.stop()

    waiter = device.block(lambda: ioctl(video.fd, "DQBUF"))
    handle_kick(handler, restart=restart)
    waiter.kick()
    assert (waiter.result(), seen) == (error, [0])


def test_a_handler_that_closes_the_handle_finds_the_queue_free(device):
    fd, seen = device.move_high(device.starved()), []
    waiter = device.block(lambda: ioctl(fd, "DQBUF"))
    handle_kick(lambda: seen.append(os.close(fd) or device.is_free()), restart=False)
    waiter.kick()
    assert (waiter.result(), seen) == ("EINTR", [True])


def test_poll_is_never_restarted(device):
    video = device.starved()
    waiter = device.block(lambda: syscalls.poll(video.fd, syscalls.IN, -1))
    handle_kick(restart=True)
    waiter.kick()
    assert waiter.result() == "EINTR"
