"""The trigger `poll`. programs/interrupted.c has what each kind of wait must leave behind."""

import errno
import json
import select
import sys

import pytest

import rig
from doorless import SECOND, DoorlessServer
from shell import PROGRAMS, checks_of, cli
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.tracing.formatting.lines import format_call


def begin(video, time_limit=0):
    return video.server.emulator.calls.begin_wait(video.handle, video, time_limit)


def lines(server):
    return [format_call(entry.as_json()) for entry in server.emulator.history.entries("poll", None)]


def test_only_the_wait_that_a_rule_picks_fails_and_is_traced():
    server = DoorlessServer("webcam", "webcam", rules=["poll:node=video0:error=EINTR:when=2:if=streaming==1"])
    video, other = server.open(), server.open("video1").start()
    assert [begin(video), begin(video), begin(other), begin(other)] == [0] * 4
    video.start()
    assert [begin(video, 2 * SECOND) for _ in range(3)] == [0, errno.EINTR, 0]
    assert lines(server) == ["poll(timeout_ms=2000) = EINTR"]


def test_a_wait_sees_the_change_that_it_causes():
    server = DoorlessServer("webcam", rules=["poll:unplug"])
    video = server.open().start()
    assert not begin(video) and video.poll(select.POLLIN) & select.POLLHUP
    assert not begin(video) and lines(server) == ["poll() begins"]


def test_waits_are_counted_by_node_until_a_reset():
    server = DoorlessServer("webcam")
    video, waits = server.open(), server.emulator.calls.waits
    begin(video, 3 * SECOND), begin(video, SECOND)
    assert (waits.begun, waits.longest_time_limit) == ({video.handle.node.identity: 2}, 3 * SECOND)
    server.emulator.reset()
    assert not waits.begun


@pytest.mark.parametrize("part", ["hang", "ignore", "delay=1s", "set.value=1", "drop"])
def test_a_wait_takes_no_other_effect_than_an_error(part):
    with pytest.raises(RuleError, match="does not apply to poll"):
        parse_rule(f"poll:{part}")


@pytest.mark.parametrize("flags", [[], ["-static"]], ids=["dynamic", "static"])
def test_each_kind_of_wait_fails_as_after_a_signal(tmp_path, flags):
    program, trace = rig.compile_c(PROGRAMS / "interrupted.c", tmp_path, *flags), tmp_path / "trace.jsonl"
    options = ["-p", "webcam", "-p", "webcam", "--fault", "poll:error=EINTR:when=2+2", "--trace", trace]
    assert cli("run", *options, "--", program).stdout.splitlines() == checks_of("interrupted")
    polls = [record for record in map(json.loads, trace.read_text().splitlines()) if record["call"] == "poll"]
    assert [each["args"]["timeout_ms"] for each in polls if each["args"]] == [7000, 9000]
    assert "poll failed with EINTR" in cli("report", trace).stdout


def test_ctl_lists_the_wait_with_its_rule():
    wait = "import os, select; select.select([os.open('/dev/video0', os.O_RDWR)], [], [])"
    script = ["sh", "-c", '"$@" && v4l2-mock ctl calls poll', "sh", sys.executable, "-c", wait]
    result = cli("run", "--fault", "poll:once:error=EINTR", "--", *script)
    assert result.stdout.endswith("video0 poll() = EINTR [rule poll:once:error=EINTR]\n")
