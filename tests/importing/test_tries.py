"""What `clone` learns by trying, and what it and `import` make of shared sizes, metadata nodes and sysfs."""

import pytest
from ruamel.yaml import YAML

from doorless import capture
from importing.samples import dump_of, imported, shell
from shell import COMMAND
from v4l2_mock.importing.live.tries import sizes_taken
from v4l2_mock.video.sizes import Size

RANGE = {"min": "48x32", "max": "1968x1080", "step": "16x2"}


def cloned(mock, profile, *options):
    """Return a profile's clone, and the notes."""
    mock.reset()
    mock.plug(profile)
    result = mock.run([COMMAND, "clone", *options, "/dev/video0"], capture_output=True, text=True, check=True)
    return YAML(typ="safe").load(result.stdout), result.stderr


def unlisted(*sizes, **node):
    connector = {"sizes": [{"size": each} for each in sizes], "formats": ["YUYV", "GREY"]}
    return capture(connector, lacks=["ENUM_FRAMESIZES"], **node)


@pytest.mark.parametrize("step", [Size(1, 1), Size(2, 1), Size(6, 5), Size(128, 8)])
@pytest.mark.parametrize("share", [0, 0.5, 0.999], ids=["down", "nearest", "up"])
def test_a_range_is_found_however_a_driver_rounds(step, share):
    least = Size(32, 24)
    most = Size(*(side + 20 * each for side, each in zip(least, step, strict=True)))

    def side(asked, low, high, each):
        return min(low + int(max(asked - low, 0) / each + share) * each, high)

    (found,) = sizes_taken(lambda size: Size(*map(side, size, least, most, step)))
    assert (found.size[:3], found.guessed) == ((least, most, step), False)


def test_a_node_that_lists_no_sizes_keeps_its_range_and_still_lists_none(v4l2_mock):
    profile, notes = cloned(v4l2_mock, unlisted(RANGE))
    node = profile["nodes"]["capture"]
    assert (node["inputs"][0]["sizes"], node["inputs"][0]["formats"]) == ([{"size": RANGE}], ["YUYV", "GREY"])
    assert "ENUM_FRAMESIZES" in node["lacks"] and not notes


def test_unlisted_sizes_that_form_no_range_are_not_taken_for_one(v4l2_mock):
    profile, notes = cloned(v4l2_mock, unlisted("320x240", "640x480", "1280x720"))
    sizes = profile["nodes"]["capture"]["inputs"][0]["sizes"]
    assert [each["size"] for each in sizes] == ["320x240", "640x480", "1280x720"] and "may take more" in notes


def test_sizes_that_only_the_clone_lists_are_named(v4l2_mock):
    device = capture({"formats": [{"fourcc": "GREY", "sizes": [{"size": RANGE}]}]})
    notes = cloned(v4l2_mock, device | {"faults": ["ENUM_FRAMESIZES:error=EINVAL"]})[1]
    assert "number of listed sizes: 0 becomes 1 for GREY" in notes


def test_a_fixed_stride_is_kept(v4l2_mock):
    assert cloned(v4l2_mock, capture(fixed_stride=True))[0]["nodes"]["capture"]["fixed_stride"]
    assert "fixed_stride" not in cloned(v4l2_mock, capture())[0]["nodes"]["capture"]


def test_the_step_of_a_pads_range_is_kept(v4l2_mock):
    pad = {"direction": "source", "formats": [{"code": "Y8_1X8", "sizes": [{"size": RANGE}]}]}
    device = capture({"formats": ["GREY"], "source": "sensor"})
    device["nodes"]["sensor"] = {"type": "subdev", "pads": [pad]}
    profile, notes = cloned(v4l2_mock, device)
    assert (profile["nodes"]["sensor"]["pads"], notes) == ([pad], "")


@pytest.mark.parametrize(
    ("rule", "note"),
    [
        ("TRY_FMT:if=arg.fmt.pix.width==323:set.fmt.pix.width=304", "TRY of 323x243: 304x240 becomes 320x240 for YUYV"),
        ("TRY_FMT:if=arg.fmt.pix.field==2:set.fmt.pix.field=2", "TRY of a field: as asked becomes none for top"),
        ("TRY_FMT:if=arg.fmt.pix.pixelformat==0:error=EINVAL", "TRY of a format: a refusal becomes YUYV"),
        ("TRY_FMT:if=arg.fmt.pix.width==323:set.fmt.pix.bytesperline=641", "641/153600 becomes 640/153600"),
        ("CREATE_BUFS:set.capabilities=0x19f", "buffer capabilities: loses requests"),
        ("QUERYSTD:error=ENODATA", "ioctls: an answer becomes ENOTTY for QUERYSTD"),
    ],
)
def test_an_answer_that_no_key_keeps_is_named(v4l2_mock, rule, note):
    assert note in cloned(v4l2_mock, capture() | {"faults": [rule]})[1]


def test_an_array_that_was_set_is_named(v4l2_mock):
    v4l2_mock.plug(capture(controls={"table": {"id": 0x98F900, "type": "u8", "dims": [2]}}))
    notes = shell(v4l2_mock, f"v4l2-ctl -c table=7; {COMMAND} clone /dev/video0").stderr
    assert "table: elements 2 bytes" in notes


def test_only_a_modules_own_platform_device_is_kept(v4l2_mock):
    assert cloned(v4l2_mock, capture() | {"platform_device": "mine.0"})[0]["platform_device"] == "mine.0"
    for others in ({}, {"bus_info": "platform:fe801000.csi"}):
        assert "platform_device" not in cloned(v4l2_mock, capture() | others)[0]


def test_switching_inputs_restores_the_controls_that_it_changes(v4l2_mock):
    v4l2_mock.plug("vivid")
    script = f"v4l2-ctl -c colorspace=4; {COMMAND} clone --switch-inputs /dev/video0 >/dev/null; v4l2-ctl -C colorspace"
    assert shell(v4l2_mock, script).stdout == "colorspace: 4 (BT.2020)\n"


def test_vivid_keeps_its_output_sizes_and_metadata_nodes_in_few_lines(v4l2_mock):
    for profile in (cloned(v4l2_mock, "vivid")[0], YAML(typ="safe").load(imported(dump_of(v4l2_mock, "vivid"))[0])):
        nodes = profile["nodes"]
        for connector in (*nodes["capture"]["inputs"][1:], *nodes["output"]["outputs"]):
            assert connector["sizes"][0]["size"]["max"] == "16384x8640"
            assert all(isinstance(each, str) for each in connector["formats"])
        for key, video_node, transfer in (("metadata", "capture", "read"), ("metadata_output", "output", "write")):
            assert (nodes[key]["type"], nodes[key]["video_node"], nodes[key]["io"][-1]) == (key, video_node, transfer)
        controls = nodes["capture"]["controls"]
        assert (controls["hue"]["effect"], controls["u32_dynamic_array"]["flags"]) == ("hue", ["dynamic_array"])
