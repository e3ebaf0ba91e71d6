"""The plugin, in a pytest of its own that starts without the library."""

import re
import subprocess
import sys

import pytest


@pytest.fixture
def project(pytester, monkeypatch):
    monkeypatch.delenv("LD_PRELOAD")
    monkeypatch.setenv("V4L2_MOCK_ROOT", "")
    return pytester


def test_each_test_and_each_worker_starts_clean(project):
    project.makepyfile("""
        import os, pytest

        @pytest.mark.parametrize("turn", range(6))
        def test_it(v4l2_mock, turn):
            assert v4l2_mock.plug("webcam").path == "/dev/video0"
            assert v4l2_mock.run(["dd", "if=/dev/video0", "of=/dev/null", "count=1"]).returncode == 0
            assert len(v4l2_mock.calls("open")) == 1 and "libv4l2-mock" not in open("/proc/self/maps").read()
            v4l2_mock.inject("open:error=EIO")
    """)
    project.runpytest_subprocess("-n", "2").assert_outcomes(passed=6)


def test_one_option_lets_the_test_itself_capture(project):
    project.makeini("[pytest]\nv4l2_mock_in_process = true")
    project.makepyfile("""
        import cv2
        from v4l2_mock import read_frame_number

        def test_it(v4l2_mock):
            v4l2_mock.plug("webcam")
            assert read_frame_number(cv2.VideoCapture(0).read()[1]) >= 0
    """)
    project.runpytest_subprocess().assert_outcomes(passed=1)


def test_a_failure_shows_the_last_calls(project):
    project.makepyfile("""
        def test_it(v4l2_mock):
            v4l2_mock.plug("webcam")
            v4l2_mock.inject("read:error=EIO")
            v4l2_mock.run(["cat", "/dev/video0"], check=True)
    """)
    project.runpytest_subprocess().stdout.fnmatch_lines(["*v4l2-mock: last calls*", "*cat*video0 read(*) = EIO*"])


def test_a_failure_shows_the_set_up_before_a_long_loop(project):
    project.makepyfile("""
        def test_it(v4l2_mock):
            v4l2_mock.set_clock("fast")
            v4l2_mock.plug("webcam")
            v4l2_mock.run(["v4l2-ctl", "-v", "width=320,height=240", "--stream-mmap", "--stream-count=200"])
            assert False
    """)
    calls = ["*video0 open(*", "*S_FMT(*", "*REQBUFS(*", "*STREAMON(*", "... 3?? more calls: *QBUF*", "*close()*"]
    project.runpytest_subprocess().stdout.fnmatch_lines(["*v4l2-mock: last calls*", *calls])


@pytest.mark.parametrize("options", [[], ["-n", "1"]], ids=["alone", "xdist"])
def test_rules_that_never_fired_are_reported_and_fail_nothing(project, options):
    project.makeini("[pytest]\nfilterwarnings = error")
    project.makepyfile("""
        def test_it(v4l2_mock):
            v4l2_mock.plug({"extends": "webcam", "faults": ["S_FMT:error=EIO"]})
            v4l2_mock.inject("STREAMON:error=EIO", "open:error=EIO")
            v4l2_mock.run(["cat", "/dev/video0"])
    """)
    result = project.runpytest_subprocess("-q", *options)
    result.assert_outcomes(passed=1, warnings=0)
    (line,) = (line for line in result.outlines if "never fired" in line)
    assert line.endswith(".py::test_it: the rule STREAMON:error=EIO never fired")


def test_a_failure_says_what_died_and_hints_at_the_option_only_where_it_would_help(project):
    project.makepyfile("""
        import os

        def test_opens(v4l2_mock):
            v4l2_mock.plug("webcam")
            v4l2_mock.run(["sh", "-c", "true </dev/video0"])
            try:
                os.open("/dev/video200", os.O_RDWR)
            except OSError as error:
                raise RuntimeError("no camera") from error

        def test_looks(v4l2_mock):
            v4l2_mock.plug("webcam")
            assert os.path.exists("/dev/video200")

        def test_runs(v4l2_mock):
            v4l2_mock.plug("webcam")
            v4l2_mock.run(["sh", "-c", "exit 4"])
            open("missing.txt")
    """)
    _, opens, looks, runs = re.split(r"_+ test_\w+ _+", project.runpytest_subprocess().stdout.str())
    assert ["v4l2_mock_in_process = true" in report for report in (opens, looks, runs)] == [True, True, False]
    assert "exited with status 4" in runs


def test_a_dead_server_is_an_error_of_its_own_test_alone(project):
    project.makepyfile("""
        import os, pytest

        @pytest.mark.parametrize("turn", range(2))
        def test_it(v4l2_mock, turn):
            v4l2_mock.plug("webcam")
            v4l2_mock.run(["test", "-c", "/dev/video0"], check=True)
            if turn == 0:
                os.kill(v4l2_mock._server.pid, 9)
                os.waitid(os.P_PID, v4l2_mock._server.pid, os.WEXITED | os.WNOWAIT)
    """)
    result = project.runpytest_subprocess()
    result.assert_outcomes(passed=2, errors=1)
    result.stdout.fnmatch_lines(["*ERROR at teardown of test_it?0?*", "*its server has died"])


def test_a_dead_frame_worker_is_an_error_of_its_own_test_alone(project):
    project.makepyfile("""
        import os, pathlib, pytest

        @pytest.mark.parametrize("kills", [True, False])
        def test_it(v4l2_mock, kills):
            v4l2_mock.plug("webcam")
            v4l2_mock.run(["head", "-c1", "/dev/video0"], check=True, capture_output=True)
            if kills:
                server = v4l2_mock._server.pid
                worker = int(pathlib.Path(f"/proc/{server}/task/{server}/children").read_text())
                os.kill(worker, 9)
                while os.path.exists(f"/proc/{worker}"):
                    v4l2_mock.status()
    """)
    result = project.runpytest_subprocess()
    result.assert_outcomes(passed=2, errors=1)
    result.stdout.fnmatch_lines(["*ERROR at teardown of test_it?True?*", "*has died of signal 9*"])


def test_nothing_of_an_earlier_test_reaches_a_later_tests_devices(project):
    project.makeini("[pytest]\nv4l2_mock_in_process = true")
    project.makepyfile("""
        import os, subprocess

        kept = {}

        def test_earlier(v4l2_mock):
            kept["program"] = subprocess.Popen(["sh"], stdin=subprocess.PIPE)
            kept["environment"] = v4l2_mock.environment()

        def test_later(v4l2_mock):
            v4l2_mock.plug("webcam")
            kept["program"].communicate(b"cat /dev/video0 >/dev/null")
            assert kept["program"].returncode == 1
            assert subprocess.run(["test", "-e", "/dev/video0"], env=kept["environment"]).returncode == 1
            assert os.path.exists("/dev/video0") and not v4l2_mock.calls()
    """)
    project.runpytest_subprocess().assert_outcomes(passed=2)


def test_the_unused_plugin_imports_nothing_of_weight():
    script = "import pytest, sys; before = set(sys.modules); import v4l2_mock.api.pytest_plugin;"
    script += "print(*set(sys.modules) - before)"
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert sorted(imported) == ["v4l2_mock", "v4l2_mock.api", "v4l2_mock.api.pytest_plugin"]
