"""Go programs find a camera and capture, while their collector runs without pause and signals rain on them."""

import errno
import json
import shutil

import pytest

import rig
from go_camera import run
from shell import PROGRAMS

WAYS = ["blocking", "select", "epoll", "poller"]
FOUND = "/dev/video0 v4l2-mock webcam"


def frames(count):
    return [FOUND, *(f"{number} {number}" for number in range(count))]


def lines(*command, **more):
    result = run(*command, **more)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.splitlines()


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("program", ["camera", "cgo_camera"])
def test_it_waits_for_each_frame_and_gets_the_right_one(each_trap, request, program, way):
    """The program has a buffer for every frame, so no load can make it lose one."""
    assert lines(request.getfixturevalue(program), way, 16) == frames(16)


@pytest.mark.parametrize("way", WAYS)
def test_no_frame_of_many_is_lost_or_repeated(camera, way):
    assert lines(camera, way, 500, options=["--clock", "fast"]) == frames(500)


@pytest.mark.parametrize("program", ["camera", "cgo_camera"])
def test_no_event_is_lost_or_repeated(request, program):
    assert lines(request.getfixturevalue(program), "events", 100) == [
        FOUND,
        *[str(value) for value in range(1, 51)] * 2,
    ]


def test_rules_and_traces_count_a_restarted_call_once(camera, tmp_path):
    options = ["--fault", "DQBUF:when=6:error=EIO", "--trace", tmp_path / "trace.jsonl"]
    result = run(camera, "blocking", 9, options=options)
    assert (result.returncode, result.stdout.splitlines()) == (3, frames(5))
    calls = map(json.loads, (tmp_path / "trace.jsonl").read_text().splitlines())
    dequeues = [(call["process"], call["errno"]) for call in calls if call["call"] == "DQBUF"]
    assert dequeues == [("camera", None)] * 5 + [("camera", "EIO")]


@pytest.mark.parametrize("call", ["open", "STREAMON"])
def test_a_restart_does_not_get_a_call_past_its_rule(v4l2_mock, camera, call):
    v4l2_mock.plug("webcam")
    v4l2_mock.inject(f"{call}:when=1:delay=50ms:error=EBUSY")
    assert v4l2_mock.run([camera, "blocking", "1"]).returncode == 3
    assert [each.errno for each in v4l2_mock.calls(call)] == [errno.EBUSY]


@pytest.mark.parametrize(
    ("flags", "cgo"),
    [
        (["-buildmode=pie"], False),
        (["-buildmode=pie", "-tags=withc"], True),
        (["-ldflags=-s -w -buildid=", "-tags=withc"], True),
        (["-ldflags=-linkmode=external -extldflags=-static", "-tags=withc"], True),
    ],
    ids=["pie", "cgo-pie", "cgo-without-note", "cgo-static"],
)
def test_it_captures_however_it_was_built(each_trap, tmp_path, flags, cgo):
    assert lines(rig.compile_go(PROGRAMS / "camera", tmp_path, *flags, cgo=cgo), "poller", 3) == frames(3)


@pytest.mark.parametrize(
    "command",
    [["run", ".", "epoll", "2"], ["test", "-count=1", "-v"], ["test", "-count=1", "-v", "-race"]],
    ids=" ".join,
)
def test_gos_own_commands_work(tmp_path, command):
    shutil.copytree(PROGRAMS / "camera", folder := tmp_path / "camera")
    assert "0 0\n1 1" in "\n".join(lines(rig.need("go"), *command, cwd=folder, env=rig.go_environment(cgo=True)))
