"""The change `slow-udev`: what a plug shows at once, and what only when udev has run."""

import glob
import os

import pytest

import rig
from client import Node, refusal
from doorless import DoorlessServer
from doors.overlay.test_hotplug import drained, heard, listening, raw_monitor
from shell import PROGRAMS, checks_of, cli
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.faults.rule_warnings import rule_warnings


def replug(server):
    server.change("unplug")
    server.change("plug")


def udevs_files():
    return [path for each in ("/dev/v4l/by-*/*", "/run/udev/data/c81:*") for path in glob.glob(each)]


def test_each_later_plug_refuses_opens_for_that_long():
    server = DoorlessServer("uvc-webcam", "webcam", rules=["start:node=video0:slow-udev=300ms"])
    server.open().close()
    server.emulator.clear_rules()
    for _ in range(2):
        replug(server)
        server.wait(0.299)
        assert [refusal(server.open, name) for name in ("video1", "media0", "video2")] == ["EACCES", "EACCES", None]
        server.wait(0.001)
        server.open().close()
    failed = [each.as_json() for each in server.emulator.history.entries("open", "video1")]
    assert [(each["errno"], "udev" in each["why"]) for each in failed] == [("EACCES", True)] * 2
    server.inject("start:slow-udev=0s")
    replug(server)
    server.open()


def test_a_plug_in_the_meantime_takes_its_own_time():
    server = DoorlessServer("webcam", rules=["device:slow-udev=300ms:buffers=3"])
    server.open()
    for _ in range(2):
        replug(server)
        server.wait(0.2)
    assert refusal(server.open) == "EACCES"
    server.wait(0.1)
    assert server.open().allocate(8) == 3


def test_mistakes_are_pointed_out():
    with pytest.raises(RuleError, match="a duration with its unit"):
        parse_rule("start:slow-udev=300")
    assert "put it before `plug`" in rule_warnings(parse_rule("DQBUF:unplug:plug:slow-udev=1s"))[0]
    assert not rule_warnings(parse_rule("frame:when=10:once:slow-udev=300ms:unplug:plug:after=500ms"))


def test_only_the_kernels_part_comes_at_once_and_an_unplug_or_a_reset_leaves_nothing(v4l2_mock):
    camera = v4l2_mock.plug("uvc-webcam")
    v4l2_mock.inject("start:slow-udev=60min:unplug")
    udev = listening(subsystem="video4linux")
    with raw_monitor() as kernel:
        camera.plug()
        assert "add video0" in drained(kernel) and os.path.exists("/sys/class/video4linux/video0/name")
        assert (refusal(Node), udevs_files()) == ("EACCES", [])
        camera.unplug()
        assert "remove video0" in drained(kernel) and not heard(udev) and not os.path.exists("/dev/video0")
    camera.plug()
    v4l2_mock.reset()
    assert not os.listdir("/sys/class/video4linux")
    Node(v4l2_mock.plug("uvc-webcam").path).close()


def test_a_program_that_listens_to_libudev_finds_everything_in_place(v4l2_mock):
    camera = v4l2_mock.plug("uvc-webcam")
    before = sorted(udevs_files())
    v4l2_mock.inject("start:slow-udev=50ms:unplug")
    udev = listening(subsystem="video4linux")
    camera.plug()
    added = next(each for each in iter(lambda: udev.poll(30), None) if "v4l2-mock" in each.device_path)
    assert (added.action, sorted(udevs_files())) == ("add", before)
    assert [refusal(Node, link) for link in added.device_links] == [None, None]


@pytest.mark.parametrize("flags", [[], ["-static"]], ids=["dynamic", "static"])
def test_an_open_fails_at_in_create_and_works_at_in_attrib(tmp_path, flags):
    rules = ["G_PRIORITY:slow-udev=60min:unplug:plug=same-names", "open:when=2:slow-udev=50ms:unplug:plug:after=50ms"]
    program = rig.compile_c(PROGRAMS / "slow_udev.c", tmp_path, *flags)
    result = cli("run", "-p", "webcam", *(f"--fault={rule}" for rule in rules), "--", program)
    assert result.stdout.splitlines() == checks_of("slow_udev")
