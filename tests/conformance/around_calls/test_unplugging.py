"""The core refuses new calls on a node that has gone. A call that is already inside the driver ends as that has it."""

import ctypes
import os
import select

import pytest

import syscalls
from syscalls import ERR, HUP, IN, OUT, PRI, poll


def test_a_blocked_dqbuf_gets_einval_and_only_the_next_enodev(device):
    video = device.starved()
    waiter = device.block(lambda: video.error("DQBUF", type=video.type))
    device.unplug()
    assert (waiter.result(), video.error("DQBUF", type=video.type)) == ("EINVAL", "ENODEV")


def test_so_does_an_outputs(device):
    output = device.open_output()
    output.allocate(2)
    output.call("STREAMON", value=output.type)
    waiter = device.block(lambda: output.error("DQBUF", type=output.type))
    device.unplug()
    assert waiter.result() == "EINVAL"


@pytest.mark.parametrize(("restart", "error"), [(False, "EINTR"), (True, "ENODEV")])
def test_a_blocked_dqevent_stays_blocked_until_a_signal(device, restart, error):
    video = device.open()
    waiter = device.block(lambda: video.error("DQEVENT"))
    device.unplug()
    assert waiter.blocked
    syscalls.handle_kick(restart=restart)
    waiter.kick()
    assert waiter.result() == error


def test_nor_does_a_new_plug_end_it(device):
    video = device.open()
    waiter = device.block(lambda: video.error("DQEVENT"))
    device.unplug()
    device.plug()
    assert waiter.blocked and video.error("QUERYCAP") == "ENODEV"
    device.unplug()  # vivid is now at other numbers


@pytest.mark.parametrize(
    ("events", "answer"), [(IN, ERR | HUP), (PRI, ERR | HUP | PRI), (OUT, ERR | HUP), (0, ERR | HUP)]
)
def test_every_poll_of_a_video_node_wakes(device, events, answer):
    video = device.starved()
    waiter = device.block(lambda: poll(video.fd, events, -1))
    device.unplug()
    assert waiter.result() == answer


def test_an_unplug_is_one_edge(device):
    video = device.open()
    with select.epoll() as epoll:
        epoll.register(video.fd, PRI | select.EPOLLET)
        device.unplug()
        assert syscalls.reported(epoll, 60) == ERR | HUP | PRI
        video.error("QUERYCAP")
        assert not syscalls.reported(epoll)


def test_a_media_node_says_eio_and_wakes_nobody(device):
    media = device.open_media()
    waiter = device.block(lambda: poll(media.fd, PRI, -1))
    device.unplug()
    assert waiter.blocked and poll(media.fd, IN | PRI) == ERR | HUP
    assert (media.error("MEDIA_IOC_DEVICE_INFO"), media.error("QUERYCAP")) == ("EIO", "EIO")
    assert (syscalls.read(media.fd, 8), syscalls.call("write", media.fd, b"12345678", 8)) == ("EINVAL", "EINVAL")


def test_the_access_mode_comes_before_enodev(device):
    reader, writer = device.open(os.O_RDONLY), device.open(os.O_WRONLY)
    device.unplug()
    assert (syscalls.read(reader.fd, 8), syscalls.read(writer.fd, 8)) == ("ENODEV", "EBADF")
    assert (device.map(reader.fd, protection=syscalls.READ), device.map(writer.fd)) == ("ENODEV", "EACCES")


@pytest.mark.beyond_cuse
def test_enodev_comes_before_a_bad_pointer(device):
    video, g_fmt = device.open(), 0xC0D05604
    device.unplug()
    assert syscalls.call("ioctl", video.fd, g_fmt, None) == "ENODEV"


@pytest.mark.beyond_cuse
def test_mappings_and_exports_keep_their_picture(device):
    video = device.starved()
    address, exported = device.map(video.fd), device.keep(video.call("EXPBUF", type=video.type).fd)
    picture = ctypes.string_at(address, device.size)
    device.unplug()
    again = device.map(exported, protection=syscalls.READ)
    assert any(picture) and ctypes.string_at(address, device.size) == ctypes.string_at(again, device.size) == picture


def test_an_open_video_node_keeps_its_number_from_the_next_plug_and_a_media_node_does_not(device):
    device.open_media()  # beside the fixture's own handle of video0
    device.unplug()
    device.plug(renumber=True)
    names = sorted(name for name in os.listdir("/dev") if name.startswith(("video", "media")))
    device.unplug()
    assert names == ["media0", "video1", "video2"]
