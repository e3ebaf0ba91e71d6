"""Verdicts on real processes, which share one processor with their server and with busy loops."""

import contextlib
import os
import subprocess
import sys

import pytest

from shell import PROGRAMS
from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.sweep.baseline import Baseline
from v4l2_mock.sweep.command_run import CommandRun, SweepSettings
from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.verdicts import judge

pytestmark = pytest.mark.timeout(600)  # a verdict takes longer under load

FAULT = Fault("G_INPUT:error=EBUSY", ("video0", "G_INPUT"))
EXITS_AT_ONCE = Baseline()
START = f"import sys, time; sys.path.append({str(PROGRAMS.parent)!r}); import client; video = client.Node()\n"


def verdict_on(script):
    settings = SweepSettings([sys.executable, "-c", START + script], ["webcam"], "real", timeout=3)
    with (
        contextlib.closing(BackgroundServer()) as server,
        contextlib.closing(CommandRun(settings, server, 0, [FAULT.rule])) as run,
    ):
        return judge(run, EXITS_AT_ONCE, FAULT).verdict


@pytest.fixture
def crowded():
    """Threads and processes inherit their maker's processors."""
    processors = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(processors)})
    loops = [subprocess.Popen(["sh", "-c", f"while kill -0 {os.getpid()}; do :; done"]) for _ in range(2)]
    yield
    for loop in loops:
        loop.kill()
        loop.wait()
    os.sched_setaffinity(0, processors)


@pytest.mark.parametrize(
    ("script", "verdict"),
    [
        ("while video.error('G_INPUT'): pass", "spin"),
        ("video.error('G_INPUT'); video.call('REQBUFS', count=2, type=1, memory=1)\nwhile video.poll(): pass", "spin"),
        ("while video.error('G_INPUT'): time.sleep(0.001)", "hang"),
        ("video.error('G_INPUT')\nwhile time.thread_time() < 1.5: pass", "orderly"),
    ],
    ids=["spin", "poll", "sleep", "starved"],
)
def test_a_verdict_holds_beside_busy_loops(crowded, script, verdict):
    assert verdict_on(script) == verdict


@pytest.mark.parametrize(
    ("wait", "verdict"),
    [
        ("select.select([], [], [video.fd], 5)", "orderly"),
        ("select.select([], [], [video.fd])", "hang"),
        ("select.epoll().poll(5)", "orderly"),
        ("select.poll().poll(5000)", "orderly"),
        ("time.sleep(5)", "orderly"),
        ("threading.Event().wait(5)", "orderly"),
        ("threading.Event().wait()", "hang"),
        ("time.sleep(500)", "hang"),
    ],
)
def test_a_wait_that_outlasts_the_time_out_hangs_only_without_a_near_limit_of_its_own(wait, verdict):
    assert verdict_on(f"import select, threading; video.error('G_INPUT'); {wait}") == verdict
