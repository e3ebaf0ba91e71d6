"""Several devices in one paste."""

import re

import pytest

from importing.graphs import VIDEO, board, topology
from importing.samples import device_from, dump_of, identity, imported, profile_from, shell
from shell import COMMAND, cli
from v4l2_mock.abi import v4l2
from v4l2_mock.server.profile_loading import load_devices

LISTING = """\
$ v4l2-ctl --list-devices
board-codec-decode (platform:board-codec):
	/dev/video10
	/dev/video11
	/dev/media1

UVC Camera (1234:abcd) (usb-0000:01:00.0-1.2):
	/dev/video2
	/dev/video3
	/dev/media0
	/dev/vbi0
"""
FORMATS = "ioctl: VIDIOC_ENUM_FMT\nType: Video Capture\n[0]: '{}'\nSize: Discrete 64x48\n"


def nodes_by_device(dump, tmp_path):
    profiles = load_devices(profile_from(dump, tmp_path, keep_numbers=True))[0]
    return [sorted(node.asked_name or "?" for node in each.nodes.values() if node.has_own_node) for each in profiles]


def twin(first):
    """Return the graph of one of several media devices that have the same names."""
    return topology("isp", "platform:isp", ("out", VIDEO, f"video{first}", "pad0: Sink"))


def test_two_cameras_keep_their_identities_and_unplug_alone(tmp_path):
    dump = "$ v4l2-ctl -d /dev/video4 -D\n" + identity("Left", "usb-0000:00:14.0-2")
    dump += "$ v4l2-ctl -d 1 --info\n" + identity("Right", "usb-0000:00:14.0-3")
    server = device_from(dump, tmp_path, keep_numbers=True)
    left, right = server.open("video4"), server.open("video1")
    assert (left.call("QUERYCAP").card, right.call("QUERYCAP").bus_info) == (b"Left", b"usb-0000:00:14.0-3")
    server.change("unplug", node="video4")
    assert (left.error("QUERYCAP"), right.error("QUERYCAP")) == ("ENODEV", None)


def test_graphs_with_the_same_entity_names_keep_their_own_links(v4l2_mock, tmp_path):
    dump = "$ media-ctl -d 3 -p\n" + board(bus="platform:cam0", sensor="left")
    dump += "** media-ctl -d /dev/media1 -p **\n" + board(bus="platform:cam1", first=8, sensor="right")
    v4l2_mock.plug(profile_from(dump, tmp_path, keep_numbers=True))
    for number, expected in ((3, ["cam0", "left", "video0"]), (1, ["cam1", "right", "video8"])):
        shown = shell(v4l2_mock, f"media-ctl -d {number} -p").stdout
        assert list(dict.fromkeys(re.findall(r"cam\d|left|right|video\d", shown))) == expected


@pytest.mark.parametrize(
    ("dump", "devices"),
    [
        (twin(13) + twin(20), [["video13"], ["video20"]]),
        ("".join(twin(first).partition("Device topology")[2] for first in (1, 2)), [["video1"], ["video2"]]),
        (twin(1) + twin(1), [["video1"]]),
        (twin(1) + "$ v4l2-ctl -d1 -D\n" + identity("out", "platform:other", driver="isp"), [["video1"]]),
        (
            "".join(f"$ v4l2-ctl -d{n} -D\n" + identity("Cam", f"usb-{n // 2}") for n in (0, 2, 1)),
            [["video0", "video1"], ["video2"]],
        ),
        (LISTING, [["video2", "video3"], ["video10", "video11"]]),
        (re.sub(r"\n\t", " ", LISTING), [["video2", "video3"], ["video10", "video11"]]),
        (identity("A", "usb-1") + "$ v4l2-ctl -d2 -D\n" + identity("B", "usb-2"), [["video2"], ["?"]]),
    ],
    ids=["twins", "no headings", "again", "by path", "by bus", "listed", "listed on one line", "no command"],
)
def test_nodes_are_sorted_into_their_devices(tmp_path, dump, devices):
    assert nodes_by_device(dump, tmp_path) == devices


def test_nodes_that_show_no_device_are_kept_apart_and_that_is_said(tmp_path):
    dump = "".join(
        f"$ v4l2-ctl -d{n} --list-formats-ext\n" + FORMATS.format(code) for n, code in enumerate(("GREY", "YUYV"))
    )
    assert nodes_by_device(dump, tmp_path) == [["video0"], ["video1"]]
    assert imported(dump)[1] == ["/dev/video1: the paste does not show its device, so it is made one of its own"]


def test_output_after_a_graph_is_not_about_its_last_entity(tmp_path):
    entities = [(f"dma{number}", VIDEO, f"video{number}", "pad0: Sink") for number in (0, 1)]
    dump = topology("board", "platform:board", *entities) + FORMATS.format("GREY")
    server = device_from(dump, tmp_path)
    assert [server.open(f"video{number}").format().width for number in (0, 1)] == [64, 640]
    assert imported(dump)[1] == ["/dev/video0: output with no command before it is taken to be this node's"]


def test_a_list_of_devices_gives_identities_and_claims_no_more_cameras_than_are_likely(tmp_path):
    dump = LISTING + "$ v4l2-ctl -d2 --list-formats-ext\n" + FORMATS.format("GREY")
    server = device_from(dump, tmp_path, keep_numbers=True)
    answers = [server.open(f"video{number}").call("QUERYCAP") for number in (2, 3, 10, 11)]
    assert (answers[0].card, answers[1].bus_info) == (b"UVC Camera (1234:abcd)", b"usb-0000:01:00.0-1.2")
    kinds = v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_META_CAPTURE
    assert [each.device_caps & kinds for each in answers] == [v4l2.CAP_VIDEO_CAPTURE, v4l2.CAP_META_CAPTURE, 0, 0]
    assert server.open("video2").format().width == 64
    assert server.open("media1").call("MEDIA_IOC_DEVICE_INFO").bus_info == b"platform:board-codec"
    assert "/dev/vbi0: not emulated: a node that is not for video" in imported(dump)[1]


def test_built_in_devices_side_by_side_show_the_same_once_imported(v4l2_mock, tmp_path):
    names = ("uvc-webcam", "ov5640", "uvc-webcam", "tc358743-pi5", "hdmi-capture")
    (tmp_path / "all.yaml").write_text("---\n".join(f"version: 1\nextends: {name}\n" for name in names))
    dump = dump_of(v4l2_mock, tmp_path / "all.yaml") + shell(v4l2_mock, "v4l2-ctl --list-devices").stdout
    again = dump_of(v4l2_mock, profile_from(dump, tmp_path, keep_numbers=True))
    again += shell(v4l2_mock, "v4l2-ctl --list-devices").stdout
    assert len(v4l2_mock.devices) == len(names)
    assert re.sub(r"Link 0x\w+", "", again) == re.sub(r"Link 0x\w+", "", dump)


def test_new_names_are_said_and_the_old_ones_can_be_kept(v4l2_mock):
    dump = "$ media-ctl -d 2 -p\n" + board(first=5)
    renumbered, kept = cli("import", "-", input=dump), cli("import", "--keep-numbers", "-", input=dump)
    assert "/dev/video5 becomes /dev/video0" in renumbered.stderr and "number:" not in renumbered.stdout
    assert (re.findall(r"number: (\d)", kept.stdout), kept.stderr) == (["2", "5", "6", "5"], "")


def test_clone_keeps_the_numbers_if_asked(v4l2_mock):
    v4l2_mock.plug({"extends": "ov5640", "media_info": {"number": 4}, "nodes": {"capture": {"number": 9}}})
    clone = shell(v4l2_mock, f"{COMMAND} clone --keep-numbers /dev/video9").stdout
    assert re.findall(r"number: (\d)", clone) == ["4", "9", "0", "1"]


def test_a_name_that_two_machines_had_goes_to_the_first(tmp_path):
    dump = twin(3) + twin(3).replace("platform:isp", "platform:other")
    assert nodes_by_device(dump, tmp_path) == [["video3"], ["?"]]
    assert any(note.startswith("/dev/video3: several nodes") for note in imported(dump, keep_numbers=True)[1])


@pytest.mark.parametrize(("count", "cause"), [(65, "65 devices, and a file holds 64"), (1100, "more than 1024 nodes")])
def test_too_many_devices_get_a_clear_error(count, cause):
    with pytest.raises(ValueError, match=cause):
        imported("".join(f"$ v4l2-ctl -d{n} -D\n" + identity("Cam", f"platform:{n}") for n in range(count)))
