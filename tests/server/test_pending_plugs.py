"""A plain plug waits a moment for old handles to close, and then takes the first free numbers."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import rig
from client import Node
from doorless import SECOND, DoorlessServer, capture
from shell import PROGRAMS, cli, eventually
from tracing.test_audit import Audited
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.server.system import process_table

REPLUG = "frame:when=3:once:unplug:plug"


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return rig.compile_c(PROGRAMS / "reconnect.c", tmp_path_factory.mktemp("reconnect"))


def present(server):
    return [node.name for node in server.emulator.registry.all_nodes if not node.device.unplugged]


@pytest.mark.parametrize(
    ("habit", "rule", "outcome"),
    [
        ("is-tidy", REPLUG, "captured"),
        ("is-slow", REPLUG, "captured"),
        ("leaks-handle", REPLUG, "lost its name"),
        ("leaks-mapping", REPLUG, "lost its name"),
        ("leaks-handle", f"{REPLUG}=same-names", "captured"),
        ("is-tidy", f"{REPLUG}=renumber", "lost its name"),
    ],
)
def test_only_a_program_that_lets_go_finds_its_old_name(program, habit, rule, outcome):
    assert cli("run", "-p", "webcam", "--fault", rule, "--", program, habit).stdout == f"{outcome}\n"


@pytest.mark.parametrize(
    ("habit", "checks"),
    [("is-tidy", []), ("leaks-handle", ["handle-left-open"]), ("leaks-mapping", ["reopen-while-mapped"])],
)
def test_a_sweep_finds_a_leak_under_the_rule_that_known_findings_name(program, tmp_path, habit, checks):
    options = ("-p", "webcam", "--strict", "--json", "--only", "unplug:plug:after=500ms")
    result = cli("sweep", *options, "--", program, habit, check=False, env=os.environ | {"TMPDIR": str(tmp_path)})
    report = json.loads(result.stdout)
    assert [(each["kind"], each["detail"].partition(":")[0]) for each in report["findings"]] == [
        ("audit", check) for check in checks
    ]


def test_ctl_returns_once_the_device_is_back_and_the_trace_says_why_it_moved():
    script = """exec 3</dev/video0; alias ctl='v4l2-mock ctl'
        ctl unplug video0; ctl plug --same-names video0; echo /dev/video*
        ctl unplug video0; ctl plug video0; echo /dev/video*; ctl calls plug"""
    result = cli("run", "-p", "webcam", "--", "sh", "-ec", script)
    kept, moved, _, traced = result.stdout.splitlines()
    assert (kept, moved) == ("/dev/video0", "/dev/video1") and "video0, which is still open or mapped" in traced
    assert result.stderr == "v4l2-mock: video0 has returned under the first free numbers: /dev/video1\n"


def test_python_has_each_kind_of_plug(v4l2_mock):
    camera, old = v4l2_mock.plug("webcam"), Node()
    camera.unplug()
    with pytest.raises(ValueError, match="cannot both renumber a device and keep its names"):
        camera.plug(renumber=True, same_names=True)
    camera.plug(same_names=True)
    assert camera.path == "/dev/video0"
    camera.unplug()
    camera.plug()
    assert (camera.path, old.error("QUERYCAP"), Node(camera.path).error("QUERYCAP")) == ("/dev/video1", "ENODEV", None)


def test_an_unplug_refuses_the_plug_that_waits(v4l2_mock):
    camera, _held = v4l2_mock.plug("webcam"), Node()
    camera.unplug()
    with ThreadPoolExecutor() as pool:
        plugging = pool.submit(camera.plug)
        eventually(lambda: camera.unplug() or plugging.done())
    assert "unplugged again before it had returned" in str(plugging.exception()) and not camera.status()["plugged"]


@pytest.mark.parametrize("profile", builtin_profiles())
def test_with_no_old_handle_a_device_returns_at_once_under_its_numbers(profile):
    server = DoorlessServer(profile)
    before = [(node.name, node.devnum) for node in server.emulator.registry.all_nodes]
    server.inject("start:unplug:plug")
    assert [(node.name, node.devnum) for node in server.emulator.registry.all_nodes] == before and present(server)


def test_a_returning_node_keeps_off_the_number_that_its_sibling_asks_for():
    nodes = {"first": capture()["nodes"]["capture"], "second": capture(number=0)["nodes"]["capture"]}
    assert present(DoorlessServer({"nodes": nodes}, rules=["start:unplug:plug"])) == ["video1", "video0"]


def test_the_wait_ends_with_the_last_old_handle_that_holds_a_number():
    server = DoorlessServer("camera-sensor")
    video, sensor, _media = map(server.open, before := present(server))
    server.inject("start:unplug:plug")
    video.close()
    server.wait(0.9)
    assert present(server) == []
    sensor.close()
    server.wait(0)
    assert present(server) == before


def test_a_leak_costs_a_second_once():
    server = DoorlessServer("webcam")
    server.open()
    for seconds in (1, 0):
        start = server.now
        server.inject("start:unplug:plug")
        server.wait(5, until=lambda: present(server))
        assert (present(server), server.now - start) == (["video1"], seconds * SECOND)


def test_devices_return_in_the_order_of_their_plugs():
    server = DoorlessServer("uvc-webcam", "webcam")
    before, slow = present(server), server.open()
    server.inject("start:unplug:plug")
    server.wait(0.5)
    slow.close()
    server.wait(0)
    assert present(server) == before


@pytest.mark.parametrize("later", ["start:unplug", "start:plug=same-names", "device:buffers=2"])
def test_another_change_ends_the_wait(later):
    server = DoorlessServer("webcam")
    server.open()
    server.inject("start:unplug:plug", later)
    server.wait(2)
    assert present(server) == ([] if later == "start:unplug" else ["video0"])


@pytest.mark.parametrize(("busy", "share", "seconds"), [(False, 0, 1), (True, 1, 1), (True, 0.25, 4), (True, 0, 10)])
def test_time_for_which_a_program_is_kept_from_running_does_not_count(monkeypatch, busy, share, seconds):
    server, real = Audited("webcam"), process_table.find(os.getpid())
    monkeypatch.setattr(process_table, "find", lambda pid: real._replace(busy=busy, cpu_time=int(server.now * share)))
    server.open()
    server.inject("start:unplug:plug")
    server.wait(20, until=lambda: present(server))
    assert server.now / SECOND - 1 == pytest.approx(seconds, abs=0.06)
