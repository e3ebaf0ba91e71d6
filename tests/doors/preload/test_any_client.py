"""Clients that break the protocol, stop reading or die leave the server as it was."""

import contextlib
import ctypes
import os
import random
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import rig
from client import USERPTR, Node, refusal
from shell import COMMAND, PROGRAMS, eventually
from syscalls import Background
from v4l2_mock.doors.preload import wire
from v4l2_mock.server.system import unix_sockets

RECVMSG = {"x86_64": "47 ", "aarch64": "212 "}[os.uname().machine]


@pytest.fixture
def witness(v4l2_mock, capfd):
    """Another client's stream goes on, the server logs nothing, and it ends with the descriptors that it had."""
    v4l2_mock.plug("webcam")
    v4l2_mock.plug("webcam")
    video = Node("/dev/video1")
    (path,) = Path(v4l2_mock.environment()["V4L2_MOCK_ROOT"]).glob("control-*")
    with socket.socket(fileno=unix_sockets.connect(path).detach()) as control:
        descriptors = Path(f"/proc/{unix_sockets.peer_of(control).pid}/fd")
    video.start().frame()
    first = Node().start()  # the server keeps a line to its frame worker for each device that has streamed
    first.close()
    video.frame()
    before = len(list(descriptors.iterdir()))
    yield
    assert video.frame().bytesused and Node().allocate()
    eventually(lambda: len(list(descriptors.iterdir())) <= before)
    assert "Traceback" not in capfd.readouterr().err


def socket_of(video):
    """A handle denies that it is a socket, so it takes the place of one."""
    end = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    os.dup2(video.fd, end.fileno(), inheritable=False)
    return end


@contextlib.contextmanager
def channel_of(video):
    (near, far), (kept, lifeline) = (socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET) for _ in range(2))
    with far, lifeline, socket_of(video) as handle:
        ends = [far.fileno(), near.fileno(), lifeline.fileno()]
        socket.send_fds(handle, [wire.HEADER.pack(wire.CHANNEL, 0, 0, 0, 0, 0, 0)], ends)
    with near, kept:
        yield near


def any_message(dice):
    numbers = [dice.choice([0, 1, 4096, 0x80685600, 0xC0585611, 2**63 - 1, dice.getrandbits(63)]) for _ in range(5)]
    header = wire.HEADER.pack(dice.randrange(21), dice.getrandbits(32), dice.choice([1, -1]) * numbers[0], *numbers[1:])
    return dice.choice([header, header, header, header + dice.randbytes(88), header[: dice.randrange(48)]])


def test_any_message_on_any_socket(v4l2_mock, witness, rounds):
    dice = random.Random(0)
    (door,) = Path(v4l2_mock.environment()["V4L2_MOCK_ROOT"]).glob("door-*")
    for _ in range(rounds * 5):
        video = Node()
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as fresh, channel_of(video) as channel:
            fresh.connect(str(door))
            with socket_of(video) as handle:
                for end in dice.choices([fresh, channel, channel, handle], k=8):
                    with contextlib.suppress(OSError):
                        wire.send(end, any_message(dice), dice.choice([None, None, 2]))
            assert video.error("QUERYCAP") is None
        video.close()


def test_the_server_binds_no_other_kind_of_socket_for_a_monitor(v4l2_mock, witness):
    (door,) = Path(v4l2_mock.environment()["V4L2_MOCK_ROOT"]).glob("door-*")
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as end:
        end.connect(str(door))
        with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as routes:
            wire.send(end, wire.HEADER.pack(wire.MONITOR, 0, 0, 0, 0, 0, 0), routes.fileno())
            end.recv(wire.HEADER.size)
            wire.send(end, wire.HEADER.pack(wire.GROUPS, 0, 1, 0, 0, 0, 0))
            v4l2_mock.status()
            assert routes.getsockname() == (0, 0)


def test_any_line_on_the_control_socket(v4l2_mock, witness):
    (path,) = Path(v4l2_mock.environment()["V4L2_MOCK_ROOT"]).glob("control-*")
    lines = [
        b"",
        b"\xff",
        b"[]",
        b'{"op": []}',
        b'{"op": "plug", "args": 1}',
        b'{"op": "clear", "args": {"x": 1}}',
        b"[" * 9999,
    ]
    with socket.socket(fileno=unix_sockets.connect(path).detach()) as control, control.makefile("rb") as answers:
        for line in lines:
            control.sendall(line + b"\n")
            assert b'"error"' in answers.readline()


def test_a_client_that_stops_reading_loses_only_its_channel(witness):
    video = Node()
    with channel_of(video) as channel, pytest.raises(ConnectionError):
        for _ in range(100_000):
            channel.send(wire.HEADER.pack(wire.IOCTL, 0, 0x80685600, 0, 0, 0, 0), socket.MSG_NOSIGNAL)
    assert video.error("QUERYCAP") is None
    video.close()


@pytest.mark.parametrize("method", ["--stream-mmap", "--stream-user"])
@pytest.mark.parametrize("call", ["open", "REQBUFS", "QBUF", "STREAMON", "DQBUF"])
def test_a_client_killed_in_any_call_leaves_nothing(v4l2_mock, witness, call, method):
    v4l2_mock.inject(f"{call}:node=video0:hang")
    program = v4l2_mock.popen([rig.tool("v4l2-ctl"), "--silent", method])
    eventually(lambda: v4l2_mock.status()["rules"][0]["fired"])
    program.send_signal(signal.SIGKILL)
    program.wait()
    v4l2_mock.clear()
    state = v4l2_mock.status()["nodes"][0]
    assert (state["handles"], state["buffers"]["count"], state["streaming"]) == (0, 0, False)


def test_a_killed_program_has_let_go_by_the_time_that_it_is_reaped(tmp_path):
    """On one processor, the server often finds a program's last request and its death together."""
    formats = "[{fourcc: GREY, sizes: [{size: 64x48, fps: [1000]}]}]"
    profile = tmp_path / "tiny.yaml"
    profile.write_text(f"version: 1\nnodes: {{video: {{type: capture, inputs: [{{name: In, formats: {formats}}}]}}}}")
    processor = str(min(os.sched_getaffinity(0)))
    command = [COMMAND, "run", "-p", profile, "--", rig.compile_c(PROGRAMS / "kills.c", tmp_path), "2000"]
    assert subprocess.check_output(["taskset", "-c", processor, *command], text=True) == "0 of 2000 held the queue\n"


STARVES = """
import client
video = client.Node()
video.allocate()
video.call("STREAMON", value=video.type)
input("ready\\n")
video.buffer("DQBUF")
"""


def test_a_request_that_its_killed_sender_left_unread_holds_nothing(v4l2_mock):
    v4l2_mock.plug("webcam")
    video, server = Node(), v4l2_mock._server.pid
    video.call("QUERYCAP")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with v4l2_mock.popen([sys.executable, "-c", STARVES], cwd=PROGRAMS.parent, **pipes) as program:
        program.stdout.readline()
        os.kill(server, signal.SIGSTOP)
        try:
            eventually(lambda: ") T " in Path(f"/proc/{server}/stat").read_text())
            program.stdin.write(b"\n")
            eventually(lambda: Path(f"/proc/{program.pid}/syscall").read_text().startswith(RECVMSG))
            program.kill()
            program.wait()
            asking = Background(lambda: refusal(video.allocate), round_trip=lambda: None)
            assert asking.blocked
        finally:
            os.kill(server, signal.SIGCONT)
    assert asking.result() is None


def test_a_user_pointer_means_nothing_after_an_exec(v4l2_mock):
    v4l2_mock.plug("webcam")
    video, room = Node(), ctypes.create_string_buffer(640 * 480 * 2)
    video.allocate(2, USERPTR)
    video.queue_at(0, ctypes.addressof(room), len(room))
    video.call("STREAMON", value=video.type)
    script = f"import fcntl; fcntl.ioctl({video.fd}, 0xC0585611, bytes([0] * 4 + [1] + [0] * 83))"
    # A copy to that address would be EFAULT there, or would overwrite something.
    assert v4l2_mock.run([sys.executable, "-c", script], pass_fds=[video.fd]).returncode == 0
    assert not any(room.raw)


FORKS_IN_MID_CALL = """
import os, sys, threading, client
video = client.Node()
threading.Thread(target=video.error, args=["G_INPUT"]).start()
input()
if not os.fork():
    print(video.error("QUERYCAP"), flush=True)
    video.close()
    print("closed", flush=True)
    sys.stdin.read()
    os._exit(0)
"""


def test_a_child_forked_in_mid_call_neither_shares_that_call_nor_keeps_it_alive(v4l2_mock, witness):
    v4l2_mock.inject("G_INPUT:hang")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with v4l2_mock.popen([sys.executable, "-c", FORKS_IN_MID_CALL], cwd=PROGRAMS.parent, **pipes) as parent:
        eventually(lambda: v4l2_mock.status()["rules"][0]["fired"])
        print(file=parent.stdin, flush=True)
        assert [parent.stdout.readline() for _ in range(2)] == ["None\n", "closed\n"]
        parent.kill()
        parent.wait()
        assert v4l2_mock.status()["nodes"][0]["handles"] == 0
