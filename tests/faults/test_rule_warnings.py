"""Rules that are valid, but do not do what they read as."""

import re

import pytest

from doorless import DoorlessServer
from one_device import load
from shell import CHECKOUT
from v4l2_mock.faults.rule import parse_rule
from v4l2_mock.faults.rule_warnings import rule_warnings


def warnings(rule, *profiles):
    return rule_warnings(parse_rule(rule), [load(profile) for profile in profiles])


@pytest.mark.parametrize(
    ("rule", "meant"),
    [
        ("start:unplug:after=1s:plug", "start:unplug:plug:after=1s"),
        ("frame:when=9:unplug:after=2s:plug:after=1s", "frame:when=9:unplug:after=2s:plug:after=3s"),
        ("start:unplug:after=1s:plug:after=1s", "start:unplug:after=1s:plug:after=2s"),
        ("start:after=1s:unplug:after=500ms:plug", "start:unplug:after=1s:plug:after=1500ms"),
        ("STREAMON:signal=no-link:after=1s:signal=locked", "STREAMON:signal=no-link:signal=locked:after=1s"),
    ],
)
def test_changes_out_of_turn_are_answered_with_the_rule_that_has_them_in_turn(rule, meant):
    (line,) = warnings(rule)
    assert line.startswith(f"in the rule {rule!r}, ") and line.endswith(f"did you mean {meant!r}?")
    assert warnings(meant) == []


def test_a_rule_still_does_what_its_warning_says():
    rule = "start:unplug:after=1s:plug"
    assert "plug at once, then unplug after 1s, which leaves the device unplugged" in warnings(rule)[0]
    server = DoorlessServer("webcam", rules=[rule])
    video = server.open()
    server.wait(9)
    assert video.error("QUERYCAP") == "ENODEV" and server.emulator.registry.slots[0].device.unplugged


@pytest.mark.parametrize(
    ("rule", "profiles", "expected"),
    [
        ("start:after=1s:unplug:plug", "", r"plug at once, then unplug after 1s.*trigger\)$"),
        ("read:error=EIO:seed=7", "", "`seed` has no effect"),
        ("read:error=EIO:chance=0", "", "nothing ever happens"),
        ("read:error=EIO:when=2..5:until=close", "", "just when=2"),
        ("frame:drop:flag-error", "", "'flag-error' has no effect"),
        ("frame:stall:drop", "", "'drop' has no effect"),
        ("frame:queue-error:set.sequence=1", "", "'set.sequence=1' has no effect"),
        ("frame:delay=1s:unplug", "", "'delay=1s' has no effect.*`after`"),
        ("DQBUF:hang:unplug:after=1s", "", "the world never changes"),
        ("STREAMON:plug", "", "`plug` has no effect"),
        ("G_INPUT:set.value=1:set.value=2", "", "'set.value=1' has no effect"),
        ("G_INPUT:error=EIO:if=arg.value==1", "", "sends no argument"),
        ("frame:drop:if=fourcc==YUYV:if=fourcc==MJPG", "", "never hold together"),
        ("frame:drop:if=width>1920:if=width<640", "", "never hold together"),
        ("frame:drop:if=fourcc==MPJG", "", "did you mean 'MJPG'"),
        ("STREAMON:error=EIO:if=pixelclock>130", "", "did you mean 130MHz"),
        ("STREAMON:error=EIO:if=fps>1/30", "", "did you mean 30fps"),
        ("STREAMON:error=EIO:if=pixelclock>130MHz", "webcam", "no node has DV timings"),
        ("SUBDEV_S_FMT:error=EIO:if=fourcc==UYVY", "", "a sub-device has no fourcc"),
        ("open:node=media0:error=EIO:if=width>1", "", "have no width"),
        ("frame:drop:node=media0", "camera-sensor", "only capture, output, metadata and memory-to-memory nodes"),
        ("frame:corrupt", "hdmi-output", "frames of an output"),
        ("S_FMT:node=sensor:error=EIO", "camera-sensor", "did you mean 'SUBDEV_S_FMT'"),
        ("SUBDEV_S_FMT:error=EIO", "webcam", "did you mean 'S_FMT'"),
    ],
)
def test_a_part_without_effect_is_named(rule, profiles, expected):
    (line,) = warnings(rule, *profiles.split())
    assert re.search(expected, line)


@pytest.mark.parametrize(
    "rule",
    [
        "start:plug",
        "start:unplug:plug",
        "start:after=1s:unplug:after=2s:plug",
        "start:signal=no-link:after=1s:unplug:after=1s",
        "frame:signal=no-link:signal=locked",
        "start:signal=PAL:after=1s:signal=720p60:after=1s",
        "frame:drop:delay=1s:if=pixelclock>1Hz",
        "frame:corrupt:unplug:after=1s",
        "frame:when=2..5:drop:until=close",
        "read:when=3+:hang:until=streamoff:signal=no-link",
        "read:error=EIO:chance=0.5:seed=7",
        "S_FMT:error=EIO:if=width>640:if=width<1920:if=arg.type==1",
        "frame:drop:if=fourcc!=YUYV:if=fourcc!=MJPG",
        "SUBDEV_G_DV_TIMINGS:error=EIO:node=capture:if=fourcc==UYVY",
        "G_EDID:error=EIO:node=receiver:if=pixelclock>1MHz",
    ],
)
def test_a_rule_that_does_what_it_says_gets_no_warning(rule):
    assert warnings(rule) == warnings(rule, "hdmi-bridge") == []


def test_the_manuals_rules_get_no_warning():
    faults, cookbook = ((CHECKOUT / "docs" / name).read_text() for name in ("faults.md", "cookbook.md"))
    blocks = re.findall(r"(?s)```rules\n(.*?)```", faults)
    examples = [("hdmi-capture", rule) for block in blocks for rule in block.splitlines()]
    examples += re.findall(r"(?m)\| `([\w-]+)`[^|]*\| `([^`]+)` \|$", cookbook)
    assert len(examples) > 20
    assert [line for profile, rule in examples for line in warnings(rule, profile)] == []
