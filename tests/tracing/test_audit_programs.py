"""The audit through a real door: its surface, planted mistakes, and what it says of real programs."""

import asyncio
import dataclasses
import shlex
import subprocess
import sys

import pytest

import rig
from shell import PROGRAMS, cli, eventually

PRELUDE = f"""
import ctypes, os, queue, select, sys, threading
sys.path.append({str(PROGRAMS.parent)!r})
from client import Node
libc = ctypes.CDLL(None)
def map_as_c_does(video):
    libc.mmap(None, ctypes.c_size_t(video.buffer("QUERYBUF").length), 3, 1, video.fd, ctypes.c_long(0))
def follow_signal(video):
    video.call("S_DV_TIMINGS", video.call("QUERY_DV_TIMINGS"))
video = Node()
"""
NEW_MODE = "DQBUF:when=3:signal=1280x720p60"
CAPTURE = "while video.poll(seconds=0.5): video.frame()"
PLANTED = {
    "mapped-in-c": ("reopen-while-mapped", "map_as_c_does(video.start()); video.close(); Node()"),
    "mapped-in-python": ("reopen-while-mapped", "kept = video.start().map(0); video.close(); Node().start()"),
    "left-open": ("handle-left-open", "video.start().stop(); video.allocate(0); new = Node().start(); os._exit(0)"),
    "pile": ("handles-pile-up", "[os.open('/dev/video0', os.O_RDWR) for _ in range(5)]"),
    "starved": ("wait-with-nothing-queued", "video.start(2)\nwhile video.poll(seconds=0.5): video.buffer('DQBUF')"),
    "never-dequeues": ("events-never-dequeued", f"video.subscribe(); video.start()\n{CAPTURE}"),
    "dequeues-only": (
        "source-change-ignored",
        f"video.subscribe(); video.start()\n{CAPTURE}\nvideo.call('DQEVENT')\n{CAPTURE}",
    ),
    "queries-only": (
        "source-change-ignored",
        f"video.subscribe(); video.start()\n{CAPTURE}\nvideo.call('DQEVENT')\n"
        f"video.call('QUERY_DV_TIMINGS')\n{CAPTURE}",
    ),
    "unsubscribed": ("source-change-unwatched", f"video.start()\n{CAPTURE}"),
    "stale": ("timings-differ-from-signal", f"video.start()\n{CAPTURE}\nvideo.stop(); video.start()"),
}
WITH_A_CONSUMER = """
def consume():
    while (index := frames.get()) is not None:
        video.buffer("QBUF", index)
video.subscribe()
for _ in range(2):
    follow_signal(video)
    video.start(2)
    frames = queue.Queue()
    (consumer := threading.Thread(target=consume)).start()
    for _ in range(10):
        if video.poll(select.POLLIN | select.POLLPRI) & select.POLLPRI:
            video.call("DQEVENT")
            break
        frames.put(video.buffer("DQBUF").index)
    frames.put(None)
    consumer.join()
    video.close()
    video = Node()
    video.subscribe()
"""


def python(text):
    return [sys.executable, "-c", PRELUDE + text]


def checks(mock):
    return [report.check for report in mock.audit()]


@pytest.mark.parametrize("name", PLANTED)
def test_a_planted_mistake_is_reported_after_a_short_run(v4l2_mock, name):
    check, text = PLANTED[name]
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug("hdmi-capture")
    v4l2_mock.inject(*[NEW_MODE] * (CAPTURE in text))
    v4l2_mock.run(python(text), timeout=60)
    assert checks(v4l2_mock) == [check]


@pytest.mark.parametrize(
    "wait",
    ["while True:", "both = select.epoll(); both.register(video.fd)\nwhile both.poll():"],
    ids=["DQBUF", "epoll"],
)
def test_a_wait_with_nothing_queued_is_reported_while_it_lasts_and_after_a_kill(v4l2_mock, wait):
    v4l2_mock.plug("webcam")
    program = v4l2_mock.popen(python(f"video.start(2)\n{wait} video.buffer('DQBUF')"))
    eventually(v4l2_mock.audit)
    program.kill()
    program.wait()
    (report,) = asyncio.run(v4l2_mock.aio.audit())
    assert (report.check, report.node, report.pid) == ("wait-with-nothing-queued", "video0", program.pid)
    assert all(part in str(report) for part in (report.check, report.summary, report.cure, *report.calls))
    with pytest.raises(dataclasses.FrozenInstanceError):
        report.check = ""
    v4l2_mock.reset()
    assert v4l2_mock.audit() == []


def test_a_careful_program_with_a_consumer_thread_gets_no_report(v4l2_mock):
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug("hdmi-capture")
    v4l2_mock.inject(NEW_MODE)
    v4l2_mock.run(python(WITH_A_CONSUMER), check=True, timeout=60)
    assert len(v4l2_mock.calls("DQEVENT")) == 1 and v4l2_mock.audit() == []


@pytest.mark.parametrize(
    ("command", "rule"),
    [
        ("v4l2-ctl --stream-mmap --stream-poll --stream-count=12", NEW_MODE),
        ("gst-launch-1.0 -q v4l2src num-buffers=12 ! fakesink", NEW_MODE),
        ("ffmpeg -v error -f v4l2 -i /dev/video0 -frames 12 -c copy -f null -", "frame:when=3:drop"),
    ],
    ids=["v4l2-ctl", "gstreamer", "ffmpeg"],
)
def test_real_programs_that_cope_get_no_report(v4l2_mock, command, rule):
    name, *arguments = shlex.split(command)
    v4l2_mock.plug("hdmi-capture")
    v4l2_mock.inject(rule)
    program = rig.tool(name) if name == "v4l2-ctl" else rig.need(name)
    v4l2_mock.run([program, *arguments], check=True, timeout=60, stdin=subprocess.DEVNULL)
    assert v4l2_mock.status()["rules"][0]["fired"] and v4l2_mock.audit() == []


@pytest.mark.parametrize(("options", "expected"), [(["--dv-timings"], []), ([], ["timings-differ-from-signal"])])
def test_ustreamer_follows_the_signal_only_when_it_is_told_to(v4l2_mock, tmp_path, options, expected):
    v4l2_mock.plug("hdmi-capture")
    v4l2_mock.inject(NEW_MODE)
    v4l2_mock.popen([rig.tool("ustreamer"), *options, "--workers=1", "--unix", tmp_path / "http"])
    v4l2_mock.wait_for_call("STREAMON", count=2, timeout=60)
    assert checks(v4l2_mock) == expected


def test_run_prints_the_reports_and_keeps_the_exit_status():
    check, text = PLANTED["pile"]
    result = cli("run", "--audit", "--", *python(f"{text}; sys.exit(7)"), check=False)
    assert result.returncode == 7 and not result.stdout
    assert result.stderr.startswith(f"v4l2-mock: audit: {check}: ") and "Cure: " in result.stderr


def test_run_says_when_it_has_nothing_to_report_and_cannot_audit_a_served_device():
    assert cli("run", "--audit", "--", "true").stderr == "v4l2-mock: audit: nothing to report\n"
    refused = cli("run", "--audit", "--attach", "--", "true", check=False)
    assert refused.returncode == 125 and "takes only --intercept" in refused.stderr
