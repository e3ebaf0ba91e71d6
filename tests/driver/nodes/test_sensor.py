"""A raw sensor's rate, ranges and Bayer order. The figures are those of Linux 6.12's imx219 and ov5640 drivers."""

import random
from itertools import pairwise

import pytest

from client import ACTIVE, TRY, refusal
from doorless import DoorlessServer
from v4l2_mock.abi import v4l2
from v4l2_mock.notation.field_names import CONTROLS
from v4l2_mock.video.bus_codes import bus_code, bus_code_name
from v4l2_mock.video.pixel_formats import fourcc_text

VALUE, FLAGS, RANGE = v4l2.EVENT_CTRL_CH_VALUE, v4l2.EVENT_CTRL_CH_FLAGS, v4l2.EVENT_CTRL_CH_RANGE


@pytest.fixture
def server():
    return DoorlessServer({"extends": "imx219-video-node", "nodes": {"sensor": {"read_only": False}}})


@pytest.fixture
def sensor(server):
    return server.open("v4l-subdev0", blocking=False)


@pytest.fixture
def video(server):
    return server.open()


def set_mode(sensor, width, height, code="SRGGB10_1X10", which=ACTIVE):
    return sensor.call("SUBDEV_S_FMT", which=which, format=(width, height, bus_code(code))).format


def range_of(node, name):
    query = node.query(name)
    return query.minimum, query.maximum, query.default_value


def microseconds(video, count):
    stamps = (video.frame().timestamp for _ in range(count))
    return [stamp.tv_sec * 10**6 + stamp.tv_usec for stamp in stamps]


def periods(video, count):
    return [later - earlier for earlier, later in pairwise(microseconds(video, count + 1))]


def period_of(lines):
    return pytest.approx(3448 * lines / 182.4, abs=1)


def rectangle(sensor, target):
    r = sensor.call("SUBDEV_G_SELECTION", which=ACTIVE, target=target).r
    return r.left, r.top, r.width, r.height


def test_it_has_no_ioctls_for_intervals(sensor, video):
    assert refusal(sensor.pad_interval) == refusal(video.interval) == "ENOTTY"


@pytest.mark.parametrize(
    ("size", "lines", "crop"),
    [
        ((3280, 2464), 3526, (8, 8, 3280, 2464)),
        ((1920, 1080), 1763, (688, 700, 1920, 1080)),
        ((1640, 1232), 1763, (8, 8, 3280, 2464)),
        ((640, 480), 1763, (1008, 760, 1280, 960)),
    ],
)
def test_each_mode_has_its_blanking_rate_and_crop(sensor, video, size, lines, crop):
    set_mode(sensor, 640, 480)
    set_mode(sensor, *size)
    assert range_of(sensor, "horizontal_blanking") == (3448 - size[0],) * 3
    assert range_of(sensor, "vertical_blanking") == (32, 65535 - size[1], lines - size[1])
    assert range_of(sensor, "exposure") == (4, lines - 4, 1600)
    assert rectangle(sensor, v4l2.SEL_TGT_CROP) == crop
    assert rectangle(sensor, v4l2.SEL_TGT_NATIVE_SIZE) == (0, 0, 3296, 2480)
    assert rectangle(sensor, v4l2.SEL_TGT_CROP_BOUNDS) == (8, 8, 3280, 2464)
    assert periods(video.start(2), 1) == [period_of(lines)]


def test_a_new_blanking_holds_from_the_next_frame(sensor, video):
    set_mode(sensor, 640, 480)
    [before] = microseconds(video.start(), 1)
    sensor.control("vertical_blanking", 4000)
    stamps = [before, *microseconds(video, 3)]
    # unicam stamps each frame's start, so the one that was under way ends with the third stamp.
    assert [b - a for a, b in pairwise(stamps)] == [period_of(1763), period_of(1763), period_of(4480)]


@pytest.mark.parametrize("seed", range(5))
def test_no_change_of_blanking_loses_a_frame_or_turns_time_back(server, sensor, video, seed):
    chance = random.Random(seed)
    set_mode(sensor, 640, 480)
    video.start(32)
    for _ in range(12):
        sensor.control("vertical_blanking", chance.choice([32, 3000, 60000]))
        server.wait(chance.uniform(0, 0.02))
    frames = [video.frame() for _ in range(8)]
    assert [frame.sequence for frame in frames] == list(range(8))
    stamps = [(frame.timestamp.tv_sec, frame.timestamp.tv_usec) for frame in frames]
    assert stamps == sorted(set(stamps))


def test_setting_a_format_resets_the_blanking_and_trying_one_does_not(sensor, video):
    sensor.control("vertical_blanking", 5000)
    set_mode(sensor, 640, 480, which=TRY)
    video.set_format("pRAA", 640, 480, name="TRY_FMT")
    assert sensor.control("vertical_blanking") == 5000
    set_mode(sensor, 3280, 2464)
    assert sensor.control("vertical_blanking") == 1062
    sensor.control("vertical_blanking", 5000)
    video.set_format("pRAA", 1920, 1080)
    assert video.control("vertical_blanking") == 683


def test_exposure_follows_the_blanking_and_even_the_setter_hears(sensor):
    set_mode(sensor, 640, 480)
    sensor.subscribe(v4l2.EVENT_CTRL, id=CONTROLS.read("exposure"))
    sensor.control("vertical_blanking", 2000)
    event = sensor.call("DQEVENT").u.ctrl
    assert (event.changes, event.maximum, event.value) == (RANGE, 2476, 1600)
    sensor.control("vertical_blanking", 100)
    event = sensor.call("DQEVENT").u.ctrl
    assert (event.changes, event.maximum, event.default_value, event.value) == (RANGE | VALUE, 576, 576, 576)
    sensor.control("vertical_blanking", 2000)
    assert (sensor.control("exposure"), range_of(sensor, "exposure")) == (576, (4, 2476, 1600))


def test_one_call_cannot_lengthen_the_frame_and_use_the_new_room(sensor):
    assert sensor.controls("S_EXT_CTRLS", vertical_blanking=9000, exposure=8000) == (None, None, [9000, 3522])
    sensor.controls("S_EXT_CTRLS", vertical_blanking=32, exposure=8000)
    assert sensor.control("exposure") == 2464 + 32 - 4


@pytest.mark.parametrize(
    ("across", "down", "order", "fourccs"),
    [
        (0, 0, "RGGB", ["pRAA", "RG10", "RGGB"]),
        (1, 0, "GRBG", ["pgAA", "BA10", "GRBG"]),
        (0, 1, "GBRG", ["pGAA", "GB10", "GBRG"]),
        (1, 1, "BGGR", ["pBAA", "BG10", "BA81"]),
    ],
)
def test_flips_change_the_bayer_order(sensor, video, across, down, order, fourccs):
    video.set_format("RG10", 640, 480)
    sensor.controls("S_EXT_CTRLS", horizontal_flip=1, vertical_flip=1)
    sensor.controls("S_EXT_CTRLS", horizontal_flip=across, vertical_flip=down)
    codes = [bus_code_name(each.code) for each in sensor.listed("SUBDEV_ENUM_MBUS_CODE", which=ACTIVE)]
    assert codes == [f"S{order}10_1X10", f"S{order}8_1X8"]
    assert bus_code_name(sensor.call("SUBDEV_G_FMT", which=ACTIVE).format.code) == codes[0]
    assert [fourcc_text(each.pixelformat) for each in video.listed("ENUM_FMT", type=video.type)] == fourccs
    assert fourcc_text(video.format().pixelformat) == fourccs[1]
    assert bus_code_name(set_mode(sensor, 640, 480, "SRGGB8_1X8", TRY).code) == codes[1]
    assert fourcc_text(video.set_format("RGGB", 640, 480).pixelformat) == fourccs[2]
    sizes = sensor.listed("SUBDEV_ENUM_FRAME_SIZE", which=ACTIVE, code=bus_code("SRGGB10_1X10"))
    assert len(sizes) == (4 if order == "RGGB" else 0)
    assert video.start().frame().bytesused == 640 * 480


def test_buffers_for_another_order_do_not_stream(sensor, video):
    video.set_format("RG10", 640, 480)
    video.allocate()
    sensor.control("vertical_flip", 1)
    assert fourcc_text(video.format().pixelformat) == "RG10"
    assert video.error("STREAMON", value=video.type) == "EPIPE"
    video.allocate(0)
    assert fourcc_text(video.format().pixelformat) == "GB10"
    assert video.start().frame().sequence == 0


def test_flips_are_grabbed_while_streaming(sensor, video):
    set_mode(sensor, 640, 480)
    sensor.subscribe(v4l2.EVENT_CTRL, id=CONTROLS.read("vertical_flip"))
    video.start()
    event = sensor.call("DQEVENT").u.ctrl
    assert (event.changes, event.flags) == (FLAGS, v4l2.CTRL_FLAG_GRABBED | v4l2.CTRL_FLAG_MODIFY_LAYOUT)
    assert refusal(sensor.control, "vertical_flip", 1) == "EBUSY"
    assert video.controls("S_EXT_CTRLS", horizontal_flip=1)[0] == "EBUSY"
    assert video.controls("TRY_EXT_CTRLS", horizontal_flip=1)[0] is None
    video.close()
    assert sensor.call("DQEVENT").u.ctrl.flags == v4l2.CTRL_FLAG_MODIFY_LAYOUT
    assert sensor.control("vertical_flip", 1) == 1


def test_a_profile_may_start_with_another_blanking():
    profile = {"extends": "imx219", "nodes": {"sensor": {"controls": {"vertical_blanking": {"value": 36}}}}}
    sensor = DoorlessServer(profile).open("v4l-subdev0")
    assert (sensor.control("vertical_blanking"), range_of(sensor, "exposure")) == (36, (4, 2496, 1600))


def test_ov5640_is_a_full_range_sensor_with_bayer_only_in_large_modes():
    sensor = DoorlessServer("ov5640").open("v4l-subdev0")
    assert sensor.call("SUBDEV_G_FMT", which=ACTIVE).format.quantization == v4l2.QUANTIZATION_FULL_RANGE
    assert rectangle(sensor, v4l2.SEL_TGT_CROP_BOUNDS) == (0, 0, 2624, 1964)
    assert rectangle(sensor, v4l2.SEL_TGT_CROP_DEFAULT) == rectangle(sensor, v4l2.SEL_TGT_CROP) == (16, 14, 2592, 1944)
    bayer = set_mode(sensor, 640, 480, "SBGGR8_1X8")
    assert (bayer.width, bayer.height) == (1280, 720)
    assert rectangle(sensor, v4l2.SEL_TGT_CROP) == (0, 250, 2624, 1456)
    assert (sensor.query("pixel_rate").default_value, sensor.control("link_frequency")) == (124_000_000, 18)
    assert range_of(sensor, "exposure")[1] == 720 + 560 - 4
