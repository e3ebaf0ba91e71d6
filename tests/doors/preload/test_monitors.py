"""The server's end of uevent sockets, with an event loop that has not yet come round to them."""

import os
import select
import socket
from types import SimpleNamespace

import pytest

from v4l2_mock.doors.overlay.uevents import KERNEL_GROUP
from v4l2_mock.doors.preload import wire
from v4l2_mock.doors.preload.monitors import Monitors

EVENT = b"remove@/devices/camera\0"


@pytest.fixture
def monitored():
    idle_loop = SimpleNamespace(watch=lambda *_: None, forget=lambda _: None)
    monitors = Monitors(idle_loop, os.close, None)
    program, server = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    with program, server:
        monitors.add(server, [])
        yield monitors, program


def bind(program, groups):
    program.send(wire.HEADER.pack(wire.GROUPS, 0, groups, 0, 0, 0, 0))


def test_a_bind_counts_from_the_moment_that_it_returns(monitored):
    monitors, program = monitored
    bind(program, KERNEL_GROUP)
    monitors.announce([EVENT])
    assert program.recv(100, socket.MSG_DONTWAIT) == EVENT
    bind(program, 0)
    monitors.announce([EVENT])
    assert not select.select([program], [], [], 0)[0]


def test_a_monitor_that_closed_just_before_a_plug_is_let_go(monitored):
    monitors, program = monitored
    program.close()
    monitors.announce([EVENT])
    assert not monitors.listening
