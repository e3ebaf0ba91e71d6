"""`ctl calls` and `ctl wait`."""

import contextlib
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import rig
import v4l2_mock as package
from shell import COMMAND, PROGRAMS, children, cli, eventually
from v4l2_mock.rpc.client import Client
from v4l2_mock.server.system import runtime_folders, unix_sockets

STREAM = "v4l2-ctl --stream-mmap >/dev/null 2>&1 &"


def script(text, *options):
    rig.need("v4l2-ctl")
    return cli("run", *options, "--", "sh", "-c", text.replace("ctl:", f"{COMMAND} ctl"))


def control_socket(mock):
    (path,) = runtime_folders.control_sockets(Path(mock.environment()["V4L2_MOCK_ROOT"]))
    return path


def waiters(server):
    """Each has an epoll set that watches for its client's end, and the server has two of its own."""
    targets = []
    for link in Path(f"/proc/{server}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            targets.append(os.readlink(link))
    return targets.count("anon_inode:[eventpoll]") - 2


def test_calls_as_json_are_the_lines_of_the_trace(tmp_path):
    trace = tmp_path / "trace.jsonl"
    shown = script("v4l2-ctl --all -i 9 >/dev/null; ctl: calls --json", "--trace", trace).stdout
    assert shown == trace.read_text() and '"errno": "EINVAL"' in shown


def test_calls_are_chosen_by_name_node_and_number():
    calls = "for n in 1 2 3; do v4l2-ctl -c contrast=$n; done; v4l2-ctl -d1 -c contrast=4; ctl: unplug video1"
    orders = "ctl: calls vidioc_s_ctrl --node /dev/video0 --last 2; ctl: calls --last 1; ctl: calls unplug"
    lines = script(f"{calls}; {orders}", "-p", "webcam", "-p", "webcam").stdout.splitlines()
    assert [line.split(maxsplit=2)[2] for line in lines] == [
        "video0 S_CTRL(id=contrast value=2) = 0",
        "video0 S_CTRL(id=contrast value=3) = 0",
        "video1 close() = 0",
        "video1 is unplugged",
    ]


def test_a_script_waits_for_a_stream_its_calls_and_its_end():
    text = f"set -e; {STREAM} ctl: wait streaming; ctl: wait DQBUF --count 30 --json; kill $!; ctl: wait stopped"
    record = json.loads(script(text.replace("wait ", "wait --timeout 100 ")).stdout)
    assert record["call"] == "DQBUF" and record["answer"]["sequence"] >= 29


@pytest.mark.parametrize("awaited", ["STREAMOFF", "stopped"])
def test_a_time_out_says_who_is_blocked_and_why(awaited):
    text = f"{STREAM} ctl: wait blocked --timeout 100 >/dev/null; ctl: wait {awaited} --timeout 0.1; echo $?; kill $!"
    result = script(text, "--fault", "frame:when=1:signal=no-link")
    assert result.stdout == "1\n" and "waited 0.1 s for" in result.stderr
    assert "Blocked on video0: v4l2-ctl[" in result.stderr and "(no-link).\nThe last calls:\n" in result.stderr
    assert "STREAMON(value=VIDEO_CAPTURE) = 0" in result.stderr


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ("wait STREAMNO", "did you mean 'STREAMON'"),
        ("wait streming", "did you mean 'streaming'"),
        ("calls DQBUFF", "did you mean 'DQBUF'"),
        ("calls 0xnothing", "unknown call"),
        ("calls --node video7", "unknown node"),
        ("wait streaming --node video7", "unknown node"),
        ("wait stopped --count 2", "is a state"),
        ("wait open --count 0", "--count"),
        ("wait open --timeout nan", "--timeout"),
    ],
)
def test_bad_input_exits_2_with_its_cause(v4l2_mock, order, cause):
    v4l2_mock.plug("webcam")
    result = v4l2_mock.run([COMMAND, "ctl", *order.split()], capture_output=True, text=True)
    assert result.returncode == 2 and cause in result.stderr


def test_a_long_list_comes_whole_and_a_forgotten_call_still_counts(v4l2_mock):
    v4l2_mock.plug("webcam")
    flood = "from client import Node; video = Node(); [video.error('S_INPUT', value=n) for n in range(20_001)]"
    v4l2_mock.run([sys.executable, "-c", flood], cwd=PROGRAMS.parent, check=True)
    listed = v4l2_mock.run([COMMAND, "ctl", "calls", "S_INPUT", "--json"], capture_output=True, text=True)
    assert [json.loads(line)["args"]["value"] for line in listed.stdout.splitlines()] == list(range(1, 20_001))
    assert "earlier calls are no longer on record" in listed.stderr
    assert len(v4l2_mock.calls("S_INPUT")) == 20_000
    result = v4l2_mock.run([COMMAND, "ctl", "wait", "S_INPUT"], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "") and "no longer on record" in result.stderr


def test_a_wait_ends_with_its_client_but_not_with_its_last_request(v4l2_mock):
    v4l2_mock.plug("webcam")
    request = {"name": "open", "node": None, "count": 1, "timeout": 1000}
    clients = [Client(control_socket(v4l2_mock)) for _ in range(20)]
    server = clients[0].server.pid
    for client in clients:
        client.send("wait_for_record", **request)
    with contextlib.closing(unix_sockets.connect(control_socket(v4l2_mock))) as patient:
        patient.sendall(json.dumps({"op": "wait_for_record", "args": request}).encode() + b"\n")
        patient.shutdown(socket.SHUT_WR)
        eventually(lambda: waiters(server) == 21)
        for client in clients:
            client.close()
        eventually(lambda: waiters(server) == 1)
        v4l2_mock.run(["sh", "-c", ": </dev/video0"])
        assert b'"call": "open"' in patient.recv(4096)


@pytest.mark.parametrize(("awaited", "status", "told"), [("close", 0, "close() = 0"), ("STREAMON", 1, "has ended")])
def test_a_wait_from_outside_is_answered_as_the_run_ends(awaited, status, told):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [COMMAND, "run", "--", "sh", "-c", 'exec 5</dev/video0; echo "$V4L2_MOCK_ROOT"; read line']
    with subprocess.Popen(command, **pipes) as run:
        environment = os.environ | {"V4L2_MOCK_ROOT": run.stdout.readline().strip()}
        command = [COMMAND, "ctl", "wait", awaited, "--timeout", "inf"]
        with subprocess.Popen(command, env=environment, stderr=subprocess.STDOUT, **pipes) as waiter:
            try:
                eventually(lambda: any(waiters(child) == 1 for child in children(run.pid)))
            finally:
                run.communicate("\n")
            assert told in waiter.stdout.read() and waiter.wait() == status


def test_several_servers_are_as_one(tmp_path):
    environment = os.environ | {"V4L2_MOCK_ROOT": str(tmp_path)}

    def ctl(*words):
        return cli("ctl", *words, env=environment, check=False)

    def set_contrast(mock, value):
        mock.run([rig.need("v4l2-ctl"), "-c", f"contrast={value}"], check=True)

    with package.Mock() as one, package.Mock() as other:
        for name, mock in (("one", one), ("other", other)):
            mock.plug("webcam")
            (tmp_path / f"control-{name}").symlink_to(control_socket(mock))
        set_contrast(one, 1)
        set_contrast(other, 2)
        command = [COMMAND, "ctl", "wait", "S_CTRL", "--count", "4", "--timeout", "100"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as waiter:
            eventually(lambda: waiters(other._server.pid) == 1)
            set_contrast(one, 3)
            set_contrast(other, 4)
            assert "value=4" in waiter.stdout.read()
        records = map(json.loads, ctl("calls", "S_CTRL", "--json", "--last", "3").stdout.splitlines())
        assert [record["args"]["value"] for record in records] == [2, 3, 4]

        other.popen(["v4l2-ctl", "--stream-mmap"], stderr=subprocess.DEVNULL)
        assert ctl("wait", "streaming", "--timeout", "100").returncode == 0
        assert ctl("wait", "stopped", "--timeout", "0").returncode == 1


def test_a_program_that_has_dropped_privilege_waits_and_looks(monkeypatch):
    if os.geteuid():
        rig.unavailable("only root can become another user")
    monkeypatch.setenv("TMPDIR", "/tmp")
    drop = f"{rig.need('setpriv')} --reuid=65534 --inh-caps=+dac_read_search --ambient-caps=+dac_read_search"
    shown = script(f"v4l2-ctl -i 0 >/dev/null; {drop} ctl: wait S_INPUT; {drop} ctl: calls S_INPUT").stdout
    assert shown.count("S_INPUT(value=0) = 0") == 2
