import asyncio
import errno
import subprocess

import pytest
import trio

import rig
import v4l2_mock as package
from client import Node
from doorless import capture
from shell import CHECKOUT, COMMAND, eventually, has_ended

STREAM = ["--silent", "--stream-mmap"]


def test_the_public_names_are_these():
    def public(kind):
        return {name for name in dir(kind) if not name.startswith("_")}

    assert package.__all__ == ["Call", "Device", "Mock", "check_frames", "read_frame_number", "read_frame_source"]
    assert public(package.Device) == {
        "aio", "nodes", "path", "plug", "set_signal", "status", "unplug", "wait_for_streaming",
    }  # fmt: skip
    assert public(package.Mock) == {
        "aio", "audit", "calls", "clear", "close", "devices", "environment", "inject", "plug", "popen", "reset",
        "run", "set_clock", "status", "wait_for_call", "wait_for_streaming",
    }  # fmt: skip


def test_a_program_meets_the_signal_and_the_rules(v4l2_mock):
    v4l2_mock.plug("hdmi-capture").set_signal("no-link")
    v4l2_mock.inject("G_INPUT:error=EIO")
    result = v4l2_mock.run([rig.tool("v4l2-ctl"), "--query-dv-timings", "-I"], capture_output=True, text=True, env={})
    assert "Link has been severed" in result.stdout
    assert v4l2_mock.calls("QUERY_DV_TIMINGS")[0].errno == errno.ENOLINK
    assert [call.rules for call in v4l2_mock.calls("vidioc_g_input", node="capture")] == [["G_INPUT:error=EIO"]]
    assert [call.name for call in v4l2_mock.calls()][:2] == ["open", "QUERYCAP"]


def test_a_profile_is_a_name_a_path_or_a_dictionary(v4l2_mock, monkeypatch):
    monkeypatch.chdir(CHECKOUT)
    devices = [
        v4l2_mock.plug(each)
        for each in ("hdmi-bridge", CHECKOUT / "profiles/webcam.yaml", "profiles/webcam.yaml", capture())
    ]
    assert [device.path for device in devices] == [f"/dev/video{number}" for number in range(4)]
    assert devices[0].nodes == {"capture": "/dev/video0", "receiver": "/dev/v4l-subdev0", "media": "/dev/media0"}
    assert devices[3].status()["format"] == {"name": "YUYV", "width": 320, "height": 240}


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda mock: mock.plug("webcm"), "did you mean 'webcam'"),
        (lambda mock: mock.plug({"nodes": {"a": {"type": "capture"}}}), "nodes.a: .*needs 'inputs'"),
        (lambda mock: mock.plug({"extends": "webcam", "faults": ["start:signal=PAL"]}), "no input that receives"),
        (lambda mock: mock.inject("nonsense"), "unknown trigger"),
        (lambda mock: mock.calls("STREAM_ON"), "did you mean 'STREAMON'"),
        (lambda mock: mock.set_clock("slow"), "'real' or 'fast'"),
    ],
)
def test_a_refused_request_raises_and_changes_nothing(v4l2_mock, action, cause):
    with pytest.raises(ValueError, match=cause):
        action(v4l2_mock)
    assert v4l2_mock.status() == {"nodes": [], "rules": []}
    assert v4l2_mock.plug("webcam").path == "/dev/video0"


def test_waits_end_with_their_event_or_a_timeout(v4l2_mock):
    webcam = v4l2_mock.plug("webcam")
    with pytest.raises(TimeoutError, match="streaming"):
        webcam.wait_for_streaming(timeout=0.01)
    program = v4l2_mock.popen([rig.tool("v4l2-ctl"), *STREAM])
    webcam.wait_for_streaming()
    assert v4l2_mock.wait_for_call("QBUF", count=6).args["index"] in range(4)
    assert v4l2_mock.wait_for_call("open").pid == program.pid
    with pytest.raises(TimeoutError, match=r"call 1 of S_INPUT(.|\n)*QBUF"):
        v4l2_mock.wait_for_call("S_INPUT", timeout=0.01)


def test_reset_kills_programs_and_leaves_old_handles_dead(v4l2_mock):
    webcam, video = v4l2_mock.plug("webcam"), Node()
    program = v4l2_mock.popen(["sleep", "1000"])
    v4l2_mock.reset()
    v4l2_mock.plug("webcam")
    assert (program.returncode, v4l2_mock.calls(), video.error("QUERYCAP")) == (-9, [], "ENODEV")
    pytest.raises(ValueError, webcam.unplug)


def test_run_times_out_and_checks_as_subprocess_does():
    with package.Mock() as mock:
        pytest.raises(subprocess.TimeoutExpired, mock.run, ["sleep", "1000"], timeout=0.01)
        pytest.raises(subprocess.CalledProcessError, mock.run, "exit 3", shell=True, check=True)
        assert mock.run(["cat"], input=b"x", capture_output=True).stdout == b"x"


@pytest.mark.trio
async def test_trio_awaits_the_same_operations(v4l2_mock):
    hdmi = await v4l2_mock.aio.plug("hdmi-capture")
    async with trio.open_nursery() as nursery:
        nursery.start_soon(v4l2_mock.aio.run, [rig.tool("v4l2-ctl"), *STREAM])
        await hdmi.wait_for_streaming()
        await hdmi.unplug()
    assert errno.ENODEV in [call.errno for call in await v4l2_mock.aio.calls()]


def test_asyncio_awaits_the_same_operations(v4l2_mock):
    async def use():
        hdmi = await v4l2_mock.aio.plug("hdmi-capture")
        program = asyncio.create_task(v4l2_mock.aio.run([rig.tool("v4l2-ctl"), *STREAM]))
        await hdmi.wait_for_streaming(timeout=60)
        await hdmi.unplug()
        await program
        with pytest.raises(ValueError, match="unknown trigger"):
            await v4l2_mock.aio.inject("nonsense")
        return await v4l2_mock.aio.calls()

    assert errno.ENODEV in [call.errno for call in asyncio.run(use())]


def test_many_waits_hold_up_neither_another_operation_nor_the_end_of_asyncios_loop(v4l2_mock):
    async def use():
        waits = [asyncio.create_task(v4l2_mock.aio.wait_for_call("open", timeout=1000)) for _ in range(40)]
        await asyncio.sleep(0)
        return await v4l2_mock.aio.status(), [wait for wait in waits if wait.done()]

    assert asyncio.run(use()) == ({"nodes": [], "rules": []}, [])


@pytest.mark.parametrize(
    ("script", "ending"), [("exit 3", "exited with status 3"), ("kill -ABRT $$", "was killed by SIGABRT")]
)
def test_a_wait_that_times_out_says_how_the_program_ended(v4l2_mock, tmp_path, script, ending):
    webcam = v4l2_mock.plug("webcam")
    alive, dead = v4l2_mock.popen(["sleep", "1000"]), v4l2_mock.popen(["sh", "-c", script], cwd=tmp_path)
    eventually(lambda: has_ended(dead.pid))
    with pytest.raises(TimeoutError) as caught:
        webcam.wait_for_streaming(timeout=0.01)
    assert f"`sh -c '{script}'` (process {dead.pid}) {ending}." in str(caught.value)
    assert f"process {alive.pid}" not in str(caught.value)


def test_a_wait_that_times_out_says_that_a_caller_started_another_way_has_ended(v4l2_mock):
    v4l2_mock.plug("webcam")
    subprocess.run(["sh", "-c", "true </dev/video0"], env=v4l2_mock.environment(), check=True)
    with pytest.raises(TimeoutError, match=r"The last caller, sh \(process \d+\), has ended"):
        v4l2_mock.wait_for_call("STREAMON", timeout=0.01)


def test_a_mapping_from_before_a_reset_leaves_no_mark_after_it(v4l2_mock):
    v4l2_mock.plug("webcam")
    with Node().start().map(0):
        v4l2_mock.reset()
        v4l2_mock.plug("webcam")
    assert v4l2_mock.calls() == []


def test_doubtful_profiles_and_rules_are_logged_and_taken(v4l2_mock, caplog):
    formats = [{"fourcc": "MPJG", "sizes": ["320x240"]}]
    v4l2_mock.plug({"nodes": {"video": {"type": "capture", "inputs": [{"name": "In", "formats": formats}]}}})
    v4l2_mock.inject(rule := "QUERYCAP:unplug:after=1s:plug")
    told = v4l2_mock.run([COMMAND, "ctl", "fault", rule], capture_output=True, text=True, check=True).stderr
    assert "did you mean 'MJPG'?" in caplog.text
    assert all("did you mean 'QUERYCAP:unplug:plug:after=1s'?" in text for text in (caplog.text, told))
    v4l2_mock.clear()


def test_a_suite_that_forbids_sockets_can_use_a_mock(monkeypatch):
    monkeypatch.setattr("socket.socket", None)  # pytest-socket puts a class there that raises
    with package.Mock() as mock:
        assert mock.plug("webcam").status()
