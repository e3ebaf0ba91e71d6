"""Imported and cloned controls act on each other as their flags and ranges show."""

import pytest

from client import refusal
from doorless import SECOND, DoorlessServer
from importing.samples import device_from, dump_of, identity, imported, shell
from shell import COMMAND
from v4l2_mock.abi import v4l2
from v4l2_mock.notation.field_names import CONTROLS

EXPOSURE = """\
exposure_auto 0x009a0901 (menu) : min=0 max=3 default=3 value={}
1: Manual Mode
3: Aperture Priority Mode
exposure_absolute 0x009a0902 (int) : min=1 max=5000 step=1 default=157 value=157 {}
"""


def is_inactive(node, name):
    return bool(node.call("QUERYCTRL", id=CONTROLS.read(name)).flags & v4l2.CTRL_FLAG_INACTIVE)


@pytest.mark.parametrize(
    ("driver", "mode", "flags", "inactive"),
    [
        ("uvcvideo", 3, "flags=inactive", [True, False, True]),
        ("uvcvideo", 1, "", [False, False, True]),
        ("uvcvideo", 3, "", [False, False, False]),
        ("other", 1, "", [False, False, False]),
        ("other", 3, "", [False, False, False]),
        ("other", 3, "flags=inactive", [True, False, True]),
    ],
)
def test_an_automatic_mode_takes_over_where_the_flags_show_it(tmp_path, driver, mode, flags, inactive):
    video = device_from(identity("Cam", "usb-1", driver=driver) + EXPOSURE.format(mode, flags), tmp_path).open()
    seen = [is_inactive(video, "exposure_time_absolute")]
    for value in (1, 3):
        video.control("auto_exposure", value)
        seen.append(is_inactive(video, "exposure_time_absolute"))
    assert seen == inactive


def test_a_control_changes_the_picture(tmp_path):
    video = device_from("brightness 0x00980900 (int) : min=0 max=255 step=1 default=128 value=128", tmp_path).open()
    before = sum(video.contents(video.start().buffer("DQBUF"))[::2])
    video.stop()
    video.control("brightness", 255)
    assert sum(video.contents(video.start().buffer("DQBUF"))[::2]) > before * 1.2


@pytest.mark.parametrize("how", ["import", "clone"])
def test_a_raw_sensor_keeps_what_its_blanking_and_flips_do(v4l2_mock, tmp_path, how):
    dump = dump_of(v4l2_mock, "imx219-video-node")
    text = imported(dump)[0] if how == "import" else shell(v4l2_mock, f"{COMMAND} clone /dev/video0").stdout
    (tmp_path / "again.yaml").write_text(text)
    server = DoorlessServer(tmp_path / "again.yaml")
    video, sensor = server.open(), server.open("v4l-subdev0")
    code = sensor.call("SUBDEV_G_FMT", which=1).format.code
    sensor.control("horizontal_flip", 1)
    assert sensor.call("SUBDEV_G_FMT", which=1).format.code != code
    video.set_format("RGGB", 640, 480)
    sensor.control("vertical_blanking", 520)
    assert sensor.call("QUERYCTRL", id=CONTROLS.read("exposure")).maximum == 480 + 520 - 4
    video.start().frame()
    start = server.now
    video.frame()
    width = 640 + sensor.control("horizontal_blanking")
    assert server.now - start == pytest.approx(SECOND * width * 1000 / 182_400_000, abs=1000)
    assert refusal(sensor.control, "vertical_flip", 1) == "EBUSY"


def test_blanking_without_the_sensors_size_is_named():
    dump = (
        "$ v4l2-ctl -d /dev/v4l-subdev0 -l\nvertical_blanking 0x009e0901 (int) : min=4 max=999 step=1 default=9 value=9"
    )
    assert "what the blanking does" in imported(dump)[1][0]
