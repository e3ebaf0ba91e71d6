"""The plugin, in a pytest of its own that starts without the library."""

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


def test_the_unused_plugin_imports_nothing_of_weight():
    script = "import pytest, sys; before = set(sys.modules); import v4l2_mock.api.pytest_plugin;"
    script += "print(*set(sys.modules) - before)"
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert sorted(imported) == ["v4l2_mock", "v4l2_mock.api", "v4l2_mock.api.pytest_plugin"]
