"""The change `lacks`, and drivers that free no buffer while it is in use."""

import os
from functools import partial

import pytest

from client import USERPTR, Node, refusal
from doorless import DoorlessServer, capture
from one_device import load_with_warnings
from shell import COMMAND, cli
from v4l2_mock.abi import structs, v4l2
from v4l2_mock.faults.rule import RuleError, parse_rule


def errors(video):
    return [video.error(name, type=video.type) for name in ("G_PARM", "S_PARM", "G_FMT")]


def orphans(video):
    """Whether REQBUFS and CREATE_BUFS each report the capability."""
    answers = (
        video.call("REQBUFS", type=video.type, memory=video.memory),
        video.call("CREATE_BUFS", format=structs.v4l2_format(video.type), memory=video.memory),
    )
    return [bool(each.capabilities & v4l2.BUF_CAP_SUPPORTS_ORPHANED_BUFS) for each in answers]


@pytest.mark.parametrize("trigger", ["device", "start", "frame:when=2:once", "DQBUF"])
def test_ioctls_go_at_once_and_outlast_a_clear_and_a_replug(trigger):
    server = DoorlessServer("webcam")
    video = server.open().start()
    assert errors(video) == [None, "EBUSY", None]
    server.inject(f"{trigger}:lacks=g_parm+VIDIOC_S_PARM")
    video.frame(), video.frame()
    assert errors(video) == ["ENOTTY", "ENOTTY", None]
    server.emulator.clear_rules()
    server.change("unplug"), server.change("plug")
    assert errors(server.open()) == ["ENOTTY", "ENOTTY", None]


def test_the_whole_device_changes_and_no_other():
    server = DoorlessServer("uvc-webcam", "webcam", rules=["device:node=video1:lacks=QUERYCAP"])
    assert [server.open(f"video{number}").error("QUERYCAP") for number in range(3)] == ["ENOTTY", "ENOTTY", None]


@pytest.mark.parametrize("parts", ["lacks=G_PARM:buffers=3:lacks=S_PARM", "buffers=3:lacks=G_PARM+S_PARM:size=320x240"])
def test_it_goes_with_the_other_parts_of_a_device_rule(parts):
    video = DoorlessServer("webcam", rules=[f"device:{parts}"]).open()
    assert (errors(video), video.allocate(8)) == (["ENOTTY", "ENOTTY", None], 3)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("lacks=G_PARAM", "did you mean 'G_PARM'"),
        ("lacks=orphan_bufs", "did you mean 'ORPHANED_BUFS'"),
        ("lacks=G_PARM+", "unknown ioctl ''"),
        ("lacks", "needs a value"),
    ],
)
def test_a_bad_name_is_refused(part, message):
    with pytest.raises(RuleError, match=message):
        parse_rule(f"device:{part}")


def test_a_profile_or_a_rule_takes_the_capability_away():
    assert orphans(DoorlessServer(capture()).open()) == [True, True]
    assert orphans(DoorlessServer(capture(lacks=["ORPHANED_BUFS"])).open()) == [False, False]
    assert orphans(DoorlessServer(capture(), rules=["device:lacks=ORPHANED_BUFS"]).open()) == [False, False]


def test_a_node_that_never_had_the_capability_gets_a_warning():
    _, warnings = load_with_warnings({"nodes": {"loop": {"type": "loopback", "lacks": ["ORPHANED_BUFS"]}}})
    assert "ORPHANED_BUFS has no effect" in str(warnings)


def test_reqbufs_is_busy_until_the_last_mapping_or_export_has_gone(v4l2_mock):
    v4l2_mock.plug("webcam")
    v4l2_mock.inject("device:lacks=ORPHANED_BUFS")
    video = Node()
    video.allocate(3)
    for turn in range(100):
        holders = [video.map(2).close, partial(os.close, video.call("EXPBUF", type=video.type).fd)]
        for let_go in holders[:: 1 if turn % 2 else -1]:
            assert [refusal(video.allocate, *each) for each in ((4, USERPTR), (0,), (5,))] == ["EBUSY"] * 3
            assert [video.error("QUERYBUF", type=video.type, index=index) for index in (2, 3)] == [None, "EINVAL"]
            let_go()
        assert video.allocate(3) == 3


def test_a_clone_learns_of_the_missing_capability():
    result = cli("run", "-p", "webcam", "--fault", "device:lacks=ORPHANED_BUFS", "--", COMMAND, "clone", "/dev/video0")
    assert "lacks: [ORPHANED_BUFS]" in result.stdout
