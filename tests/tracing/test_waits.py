"""What explains a hang: the waits and the changes, in traces and in the status."""

import json
import select
import subprocess
import sys

import pytest

from doorless import Blocked, DoorlessServer
from shell import PROGRAMS, cli, eventually
from v4l2_mock.rpc.status import read_status
from v4l2_mock.rpc.status_format import status_text
from v4l2_mock.server.waits import Polling

START = f"import select, sys; sys.path.append({str(PROGRAMS.parent)!r}); import client; video = client.Node().start()\n"


def lines(server, call):
    return [entry.as_json() for entry in server.emulator.history.entries(call, None)]


def blocked(server):
    return read_status(server.emulator)["nodes"][0]["blocked"]


@pytest.mark.parametrize(
    ("rule", "why"),
    [
        ("start:signal=no-link", "no usable signal (no-link)"),
        ("start:signal=1280x720p60", "the signal is 1280x720p60, but the timings 1920x1080p60 are set"),
        ("start:signal=1920x1080p60,width=8000", "out of range: width 8000"),
        ("start:signal=1920x1080p60,hsync=100,pixelclock=152280000", "blanking or pixel clock"),
        ("STREAMON:signal=format=NV12", "the source sends NV12, but UYVY is set"),
        ("frame:stall", "the rule frame:stall withholds"),
        ("frame:drop", "the rule frame:drop withholds"),
        ("frame:delay=60s", "the rule frame:delay=60s withholds"),
        ("DQBUF:hang", "the rule DQBUF:hang holds it"),
    ],
)
def test_a_blocked_call_gets_a_line_after_a_second_and_another_if_its_caller_dies(rule, why):
    server = DoorlessServer("hdmi-capture", rules=[rule])
    with pytest.raises(Blocked):
        server.open().start().frame()
    waits = [line["args"] for line in lines(server, "blocked")]
    assert [(wait["call"], wait["seconds"]) for wait in waits] == [("DQBUF", 1), ("DQBUF", 5)]
    assert all(why in wait["why"] for wait in waits) and not blocked(server)
    if not rule.startswith("DQBUF"):
        assert why in read_status(server.emulator)["nodes"][0]["no_frames"]


@pytest.mark.parametrize(
    ("signal", "error", "why"),
    [
        ("1600x1200p60,pixelclock=165300000", None, "but the timings 1920x1080p30 are set"),
        ("1920x1080p60,pixelclock=164700000", "ERANGE", "out of range: pixelclock 165825000"),
    ],
)
def test_a_signal_is_called_out_of_range_only_if_the_query_says_so(signal, error, why):
    """This receiver takes up to 165 MHz, and works the clock out from the nearest whole rate."""
    server = DoorlessServer("tc358743-pi4", rules=[f"start:signal={signal}"])
    assert server.open().start().error("QUERY_DV_TIMINGS") == error
    assert why in read_status(server.emulator)["nodes"][0]["no_frames"]


def test_the_waits_of_a_healthy_stream_leave_no_line():
    server = DoorlessServer("webcam")
    video = server.open().start()
    for _ in range(45):
        video.poll(select.POLLIN, Polling.SLEEPS)
        server.wait(0.034)
        assert video.poll(select.POLLIN)
        video.frame()
    video.poll(select.POLLIN, Polling.SLEEPS)
    video.close()
    assert not lines(server, "blocked")


def test_a_poll_waits_until_it_times_out_and_its_time_adds_up_over_retries():
    server = DoorlessServer("webcam")
    video = server.open().start(2)
    video.buffer("DQBUF"), video.buffer("DQBUF")
    for waited in (0.25, 0.5):
        video.poll(select.POLLIN, Polling.SLEEPS)
        server.wait(0.25)
        (wait,) = blocked(server)
        assert (wait["call"], wait["seconds"], wait["why"]) == ("poll", waited, "no buffer is queued")
        video.poll(select.POLLIN)
        assert not blocked(server)
    assert len(lines(server, "blocked")) == 1


def test_every_change_of_signal_or_plug_is_in_the_trace_and_the_status():
    server = DoorlessServer("hdmi-capture", rules=["G_INPUT:unplug:plug=renumber"])
    server.change("signal", "no-lock")
    server.open().call("G_INPUT")
    changes = [(line["node"], line["call"], line["args"], line["rules"]) for line in lines(server, None)]
    rules = ["G_INPUT:unplug:plug=renumber"]
    assert changes[0] == ("video0", "signal", {"signal": "no-lock"}, [])
    assert changes[2:4] == [("video0", "unplug", {}, rules), ("video1", "plug", {"was": "video0"}, rules)]
    status = read_status(server.emulator)
    assert [each["change"] for each in status["nodes"][0]["changes"]] == ["signal", "unplug", "plug"]
    assert "signal no-lock" in status_text(status)


@pytest.mark.parametrize(
    ("call", "wait"),
    [
        ("DQBUF", "while True: video.frame()"),
        ("poll", "while select.select([video.fd], [], []): video.frame()"),
        ("poll", "both = select.epoll(); both.register(video.fd)\nwhile both.poll(): video.frame()"),
    ],
    ids=["DQBUF", "select", "epoll"],
)
def test_a_stuck_program_shows_in_the_status_and_in_a_time_out(v4l2_mock, call, wait):
    hdmi = v4l2_mock.plug("hdmi-capture")
    v4l2_mock.inject("DQBUF:when=3:signal=no-link")
    program = v4l2_mock.popen([sys.executable, "-c", START + wait])
    v4l2_mock.wait_for_call("blocked", timeout=60)
    (stuck,) = eventually(lambda: [each for each in hdmi.status()["blocked"] if "no-link" in each["why"]])
    assert (stuck["call"], stuck["pid"]) == (call, program.pid)
    with pytest.raises(TimeoutError, match=f"Blocked on video0: .* in {call} for .*no-link"):
        v4l2_mock.wait_for_call("STREAMOFF", timeout=0)
    assert not {"blocked", "signal"} & {each.name for each in v4l2_mock.calls()}


def test_a_program_that_is_killed_in_its_wait_leaves_a_line(tmp_path):
    kill_once_blocked = '"$@" & until v4l2-mock ctl status | grep -q blocked; do :; done; kill -9 $!; wait'
    command = ("sh", "-c", kill_once_blocked, "sh", sys.executable, "-c", START + "video.frame()")
    trace = tmp_path / "trace.jsonl"
    cli("run", "--fault", "start:signal=no-link", "--trace", trace, "--", *command, stdin=subprocess.DEVNULL)
    *_, last_wait, close = map(json.loads, trace.read_text().splitlines())
    assert (last_wait["call"], last_wait["args"]["call"], close["call"]) == ("blocked", "DQBUF", "close")
