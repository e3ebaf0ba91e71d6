"""`extends` changes a list's item by its index or its name."""

import pytest

from doorless import DoorlessServer
from one_device import load
from v4l2_mock.profile.document import ProfileError

PADDED, RAW = {"align_bytes": 64}, {"colorspace": "raw"}


def heir(parent, node, change):
    return {"extends": parent, "nodes": {node: change}}


def formats(change):
    return {"inputs": {0: {"formats": change}}}


@pytest.mark.parametrize(
    ("parent", "node", "change", "name", "index"),
    [
        ("tc358743-pi4", "capture", lambda key: formats({key: PADDED}), "UYVY", 1),
        ("tc358743-pi4", "capture", lambda key: formats({key: PADDED}), "rgb24", 0),
        ("tc358743-pi4", "bridge", lambda key: {"pads": {0: {"formats": {key: RAW}}}}, "UYVY8_1X16", 1),
        ("tc358743-pi4", "bridge", lambda key: {"pads": {0: {"formats": {key: RAW}}}}, "0x200f", 1),
        ("hdmi-capture", "capture", lambda key: {"inputs": {key: {"name": "Tape"}}}, "composite", 1),
        ("webcam", "camera", lambda key: formats({"MJPG": {"sizes": {key: {"fps": 60}}}}), "1280 x 720", 2),
    ],
)
def test_a_name_in_any_spelling_means_the_item_that_has_it(parent, node, change, name, index):
    named = load(heir(parent, node, change(name)))
    assert named == load(heir(parent, node, change(index)))
    assert named.nodes != load(parent).nodes


def test_a_name_follows_its_item_when_the_parent_is_reordered(tmp_path):
    for listed in ("UYVY, GREY, others", "GREY, UYVY, others"):
        node = f"{{type: capture, inputs: [{{name: In, dv_timings: {{}}, formats: [{listed}]}}]}}"
        (tmp_path / "parent.yaml").write_text(f"version: 1\nnodes: {{cam: {node}}}")
        change = formats({"GREY": {"align_bytes": 4096}, "others": {"align_bytes": 2048}})
        video = DoorlessServer(heir(tmp_path / "parent.yaml", "cam", change)).open()
        strides = [video.set_format(each, 640, 480).bytesperline for each in ("GREY", "NV12", "UYVY")]
        assert strides == [4096, 2048, 1280]


@pytest.mark.parametrize(
    ("parent", "change", "expected"),
    [
        ("tc358743-pi4", "{0: {formats: {UYVV: {}}}}", ":3:42: in the inherited list, unknown fourcc 'UYVV'; .*'UYVY'"),
        ("hdmi-capture", "{SDI: {}}", "unknown name 'SDI'; expected one of HDMI, Composite"),
        ("hdmi-capture", "{2: {}}", "the inherited list has no item 2"),
        ("hdmi-capture", "{0: {}, HDMI: {}}", "'HDMI' is item 0, which is changed twice"),
        ("camlink-4k", "{0: {formats: {NV12: {}}}}", "'NV12' names items 0 and 1 of the inherited list"),
    ],
)
def test_a_key_must_mean_one_item_of_its_own(tmp_path, parent, change, expected):
    (tmp_path / "mine.yaml").write_text(f"version: 1\nextends: {parent}\nnodes: {{capture: {{inputs: {change}}}}}")
    with pytest.raises(ProfileError, match=expected):
        load(tmp_path / "mine.yaml")


def test_a_range_replaces_a_list_of_rates():
    change = formats({"YUYV": {"sizes": {0: {"fps": {"min": 1, "max": 90}}}}})
    video = DoorlessServer(heir("webcam", "camera", change)).open()
    assert video.call("ENUM_FRAMEINTERVALS", pixel_format=0x56595559, width=640, height=480).type != 1


def test_removing_a_control_that_the_built_in_parent_has_lost_does_not_add_it():
    controls = {"horizontal_flip": None, "vertical_flip": {}}
    profile = load({"extends": "uvc-webcam", "nodes": {"camera": {"controls": controls}}})
    assert controls.keys() & profile.nodes["camera"].controls.keys() == {"vertical_flip"}


def test_null_removes_items_of_a_list_by_their_places_in_the_parent():
    inputs = {0: None, "S-Video 000-0": None, 3: {"name": "Last"}}
    profile = load({"extends": "vivid", "nodes": {"capture": {"inputs": inputs}}})
    assert [each.name for each in profile.nodes["capture"].inputs] == ["TV 000-0", "Last"]
