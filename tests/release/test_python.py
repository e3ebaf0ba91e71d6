"""The Python names, their signatures and what they return, and the pytest plugin."""

import errno
import inspect
import os
import subprocess
import sys
from importlib.metadata import distribution

import numpy
import pytest
import trio
from PIL import Image

import v4l2_mock as package
from release.surface import STORED, attempt, changes, ioctl, opened, start_streaming
from v4l2_mock import Call, Device, Mock, read_frame_number

# Each lambda has a released signature, without `self`.
MOCK = {
    "__init__": lambda *, clock="real": ...,
    "plug": lambda profile: ...,
    "inject": lambda *rules: ...,
    "clear": lambda: ...,
    "set_clock": lambda clock: ...,
    "run": lambda args, *, input=None, capture_output=False, timeout=None, check=False, **options: ...,
    "popen": lambda args, **options: ...,
    "environment": lambda base=None: ...,
    "calls": lambda name=None, *, node=None: ...,
    "wait_for_call": lambda name, *, node=None, count=1, timeout=10: ...,
    "wait_for_streaming": lambda node=None, *, streaming=True, timeout=10: ...,
    "status": lambda: ...,
    "reset": lambda: ...,
    "close": lambda: ...,
}
DEVICE = {
    "set_signal": lambda signal, *, node=None: ...,
    "unplug": lambda: ...,
    "plug": lambda: ...,
    "status": lambda node=None: ...,
    "wait_for_streaming": lambda *, streaming=True, timeout=10: ...,
}


def assert_takes_the_calls_of(released, function):
    """Parameters may be added if they are optional, and may become optional or positional."""
    old, new = (inspect.signature(each).parameters for each in (released, function))
    for place, (name, was) in enumerate(old.items()):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            assert any(now.kind == was.kind for now in new.values()), (function, name)
            continue
        assert name in new and new[name].kind in (was.kind, was.POSITIONAL_OR_KEYWORD), (function, name)
        assert was.kind == was.KEYWORD_ONLY or list(new).index(name) == place, (function, name)
        assert was.default is was.empty or new[name].default == was.default, (function, name)
    for name, now in new.items():
        optional = now.default is not now.empty or now.kind in (now.VAR_POSITIONAL, now.VAR_KEYWORD)
        assert name in old or optional, (function, name)


def test_the_package_exports_its_names():
    assert {"Call", "Device", "Mock", "read_frame_number"} <= set(package.__all__)


def test_signatures_take_every_released_call(v4l2_mock):
    for owner, methods in ((v4l2_mock, MOCK), (v4l2_mock.plug("webcam"), DEVICE)):
        for name, released in methods.items():
            assert_takes_the_calls_of(released, getattr(owner, name))
    assert_takes_the_calls_of(lambda picture: ..., read_frame_number)


def test_a_mock_is_a_context_manager_that_runs_programs_and_kills_them():
    with Mock(clock="fast") as mock:
        mock.plug("webcam")
        done = mock.run(["head", "-c", "9", "/dev/video0"], capture_output=True, check=True, timeout=60)
        assert isinstance(done, subprocess.CompletedProcess) and len(done.stdout) == 9
        assert mock.run("cat; exit 3", shell=True, input="in", text=True, capture_output=True).stdout == "in"
        with pytest.raises(subprocess.CalledProcessError):
            mock.run(["false"], check=True)
        environment = mock.environment({"MINE": "kept"})
        assert environment["MINE"] == "kept" and "PATH" not in environment and "PATH" in mock.environment()
        subprocess.run(["/bin/sh", "-c", "test -c /dev/video0"], env=environment, check=True)
        first = mock.popen(["tail", "-f", "/dev/null"])
        mock.reset()
        assert first.poll() is not None and not changes({"nodes": [], "rules": []}, mock.status()) and not mock.calls()
        second = mock.popen(["tail", "-f", "/dev/null"])
    assert isinstance(second, subprocess.Popen) and second.poll() is not None


def test_plug_takes_a_name_a_path_or_a_dictionary(v4l2_mock):
    path = STORED / "profiles/webcam.yaml"
    devices = [v4l2_mock.plug(each) for each in ("webcam", path, str(path), {"extends": "webcam"})]
    assert all(isinstance(device, Device) for device in devices)
    assert [device.nodes for device in devices] == [{"camera": f"/dev/video{number}"} for number in range(4)]


def test_a_device_is_steered_and_watched_by_any_name_of_a_node(v4l2_mock):
    device = v4l2_mock.plug("hdmi-bridge")
    for node, signal in (("receiver", "no-link"), ("v4l-subdev0", "no-lock"), ("/dev/video0", "1280x720p60")):
        device.set_signal(signal, node=node)
        assert device.status(node)["signal"] == device.status()["signal"] == signal
    device.set_signal({"width": 1280, "height": 720, "pixelclock": "46.08MHz"})
    assert device.status()["signal"] == "1280x720p50"
    device.unplug()
    assert not os.path.exists(device.path)
    device.plug()
    with opened(device.path) as handle:
        start_streaming(handle)
        device.wait_for_streaming()
        v4l2_mock.wait_for_streaming("capture")
    device.wait_for_streaming(streaming=False)


def test_a_call_keeps_its_fields(v4l2_mock):
    v4l2_mock.plug("hdmi-capture")
    v4l2_mock.inject("S_INPUT:when=2:error=EIO")
    with opened() as handle:
        ioctl(handle, "S_INPUT", 1)
        attempt(handle, "S_INPUT", 0)
    common = {"name": "S_INPUT", "node": "video0", "pid": os.getpid(), "process": str, "time": float}
    released = [
        common | {"args": {"value": 1}, "answer": {"value": 1}, "result": 0, "errno": None, "rules": []},
        common | {"args": {"value": 0}, "answer": None, "result": -1, "errno": errno.EIO},
    ]
    released[1]["rules"] = ["S_INPUT:when=2:error=EIO"]
    calls = v4l2_mock.calls("S_INPUT", node="video0")
    assert not changes(released, [{name: getattr(call, name) for name in released[0]} for call in calls])
    assert isinstance(calls[0], Call) and "S_INPUT" in str(calls[0]) and v4l2_mock.calls()[0].name == "open"
    assert v4l2_mock.wait_for_call("VIDIOC_S_INPUT", node="/dev/video0", count=2) == calls[1]


def test_a_refusal_is_a_value_error_and_a_wait_ends_in_a_timeout_error(v4l2_mock):
    device = v4l2_mock.plug("hdmi-capture")
    before = v4l2_mock.status()
    for function in (v4l2_mock.plug, v4l2_mock.set_clock, device.set_signal, device.status):
        with pytest.raises(ValueError):
            function("nonsense")
    with pytest.raises(ValueError):
        v4l2_mock.inject("read:hang", "nonsense")
    assert v4l2_mock.status() == before
    for wait in (v4l2_mock.wait_for_streaming, device.wait_for_streaming):
        with pytest.raises(TimeoutError):
            wait(timeout=0.01)
    with pytest.raises(TimeoutError):
        v4l2_mock.wait_for_call("STREAMON", timeout=0.01)


def test_aio_has_the_operations_to_be_awaited(v4l2_mock):
    async def use(mock):
        await mock.set_clock(clock="fast")
        device = await mock.plug(profile="hdmi-capture")
        assert (device.path, device.nodes) == ("/dev/video0", {"capture": "/dev/video0"})
        await mock.inject("G_FMT:hang", "S_FMT:hang")
        assert len((await mock.status())["rules"]) == 2
        await mock.clear()
        assert (await mock.run(["sh", "-c", "true </dev/video0"], check=True)).returncode == 0
        assert await mock.wait_for_call("open", node="video0", count=1, timeout=10) in await mock.calls(name="open")
        assert (await mock.popen(["true"])).wait() == 0
        await mock.wait_for_streaming("video0", streaming=False, timeout=10)
        for each, signal in ((device, "no-link"), (v4l2_mock.plug("sdi-capture").aio, "no-lock")):
            await each.set_signal(signal, node="capture")
            await each.unplug()
            await each.plug()
            await each.wait_for_streaming(streaming=False, timeout=10)
            assert not changes({"signal": signal, "plugged": True}, await each.status(node="capture"))
        await mock.reset()
        assert not (await mock.status())["nodes"]

    trio.run(use, v4l2_mock.aio)


def test_the_frame_number_is_read_from_a_released_frame_in_any_form():
    path = STORED / "frame-5.png"
    with Image.open(path) as image:
        forms = (path, str(path), path.read_bytes(), image, numpy.asarray(image), numpy.asarray(image.convert("L")))
        assert [read_frame_number(form) for form in forms] == [5] * 6
    with pytest.raises(ValueError):
        read_frame_number(Image.new("RGB", (320, 240)))


def test_fresh_frames_are_numbered_from_0(v4l2_mock):
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug({"extends": "webcam", "nodes": {"camera": {"inputs": {0: {"default": {"fourcc": "MJPG"}}}}}})
    with opened() as handle:
        assert [read_frame_number(os.read(handle, 1 << 20)) for _ in range(2)] == [0, 1]


def test_the_entry_points_keep_their_names():
    points = {(point.group, point.name) for point in distribution("v4l2-mock").entry_points}
    assert {("pytest11", "v4l2_mock"), ("console_scripts", "v4l2-mock")} <= points


USERS_TESTS = """
import os, pytest, v4l2_mock as package

@pytest.mark.parametrize("turn", [1, 2])
def test_starts_afresh(v4l2_mock, turn):
    assert isinstance(v4l2_mock, package.Mock)
    assert not v4l2_mock.status()["nodes"] and not v4l2_mock.status()["rules"]
    path = v4l2_mock.plug("hdmi-bridge").nodes["capture"]
    v4l2_mock.inject("G_FMT:hang")
    v4l2_mock.run(["test", "-c", path], check=True)
    assert os.path.exists("/dev/v4l/by-path/platform-v4l2-mock.0-video-index0") == {in_process}
"""


@pytest.mark.parametrize("setting", ["", "v4l2_mock_in_process = true"], ids=["default", "in-process"])
def test_the_fixture_starts_afresh_and_the_ini_option_lets_the_test_itself_see_nodes(tmp_path, setting):
    (tmp_path / "pytest.ini").write_text(f"[pytest]\n{setting}\n")
    (tmp_path / "test_user.py").write_text(USERS_TESTS.format(in_process=bool(setting)))
    command = [sys.executable, "-m", "pytest", "--strict-config", "-p", "v4l2_mock"]
    environment = {"PATH": os.environ["PATH"], "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 0 and "2 passed" in result.stdout, result.stdout + result.stderr
