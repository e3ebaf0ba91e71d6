import pytest

from doorless import DoorlessServer, capture
from importing.samples import imported
from v4l2_mock.abi import controls, v4l2

SLIDER, INACTIVE = v4l2.CTRL_FLAG_SLIDER, v4l2.CTRL_FLAG_INACTIVE


def flags_of(profile, key):
    return DoorlessServer(profile).open().call("QUERYCTRL", id=controls.by_key()[key].id).flags


@pytest.mark.parametrize(
    ("key", "control", "flags"),
    [
        ("contrast", {}, SLIDER),
        ("gamma", None, SLIDER),
        ("gain", {}, 0),
        ("rotate", {}, v4l2.CTRL_FLAG_MODIFY_LAYOUT),
        ("pan_relative", {}, v4l2.CTRL_FLAG_WRITE_ONLY | v4l2.CTRL_FLAG_EXECUTE_ON_WRITE),
        ("contrast", {"id": 0x980901, "name": "Kontrast"}, SLIDER),
        ("contrast", {"type": "boolean"}, 0),
        ("contrast", {"flags": []}, 0),
        ("contrast", {"flags": ["inactive"]}, INACTIVE),
    ],
)
def test_a_standard_control_has_the_frameworks_flags_unless_it_lists_its_own(key, control, flags):
    assert flags_of(capture(controls={key: control}), key) == flags


@pytest.mark.parametrize("driver", ["uvcvideo", "vivid"])
@pytest.mark.parametrize(
    ("control", "error"), [(None, "EACCES"), ({"type": "boolean"}, "EACCES"), ({"flags": []}, None)]
)
def test_what_the_kernel_makes_read_only_is_so_unless_it_lists_its_flags(driver, control, error):
    video = DoorlessServer(capture(driver=driver, controls={"camera_sensor_rotation": control})).open()
    assert video.error("S_CTRL", id=0x9A0923, value=1) == error


def test_an_areas_id_gives_its_type():
    video = DoorlessServer(capture(controls={"cell": {"id": 0x9E0908, "default": "3x4"}})).open()
    assert video.query("unit_cell_size").type == v4l2.CTRL_TYPE_AREA


@pytest.mark.parametrize("profile", ["webcam", "ms2109", capture(driver="uvcvideo", controls={"brightness": {}})])
def test_a_usb_camera_has_no_sliders(profile):
    assert flags_of(profile, "brightness") == 0


@pytest.mark.parametrize(("shown", "flags"), [("", 0), ("flags=slider", SLIDER), ("flags=inactive", INACTIVE)])
@pytest.mark.parametrize("driver", ["uvcvideo", "vivid"])
def test_an_imported_control_has_just_the_flags_that_were_shown(tmp_path, driver, shown, flags):
    dump = f"Driver Info:\n\tDriver name      : {driver}\n"
    dump += f"brightness 0x00980900 (int) : min=0 max=9 step=1 default=0 value=0 {shown}\n"
    (tmp_path / "theirs.yaml").write_text(imported(dump)[0])
    assert flags_of(tmp_path / "theirs.yaml", "brightness") == flags


def test_an_imported_control_that_was_shown_as_settable_stays_so(tmp_path):
    (tmp_path / "theirs.yaml").write_text(
        imported("pixel_rate 0x009f0902 (int64) : min=1 max=9 step=1 default=1 value=1")[0]
    )
    assert flags_of(tmp_path / "theirs.yaml", "pixel_rate") == 0
