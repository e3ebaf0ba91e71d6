"""What vivid's controls do to its frames, and the module's options. conformance/test_vivid.py compares its answers."""

import struct

import numpy as np
import pytest

from client import refusal
from doorless import Blocked, DoorlessServer
from pictures.frames import BARS, bar_colours, decode, next_picture
from v4l2_mock.abi import v4l2
from v4l2_mock.rpc.status import read_status
from v4l2_mock.rpc.status_format import status_text
from v4l2_mock.video.pixel_formats import fourcc_code

WEBCAM, TV, S_VIDEO, HDMI = range(4)
OUTPUT, META_OUTPUT = v4l2.BUF_TYPE_VIDEO_OUTPUT, v4l2.BUF_TYPE_META_OUTPUT


def vivid(input=WEBCAM, fast=True, **nodes):
    server = DoorlessServer({"extends": "vivid", "nodes": nodes}, fast=fast)
    video = server.open()
    video.call("S_INPUT", value=input)
    return server, video


def set_controls(video, **values):
    spec = video.handle.node.spec
    defined = dict(zip(spec.controls, spec.definitions, strict=True))
    for key, value in values.items():
        video.call("S_CTRL", id=defined[key].id, value=defined[key].number_of(str(value)))


def picture(video):
    shown = next_picture(video.start(2))
    video.stop()
    video.allocate(0)
    return shown


def is_noise(shown):
    return np.abs(np.diff(shown[:, :, 1].astype(int))).mean() > 20


@pytest.mark.parametrize(
    ("controls", "bars"),
    [
        ({}, BARS),
        ({"horizontal_flip": 1}, BARS[::-1]),
        ({"sensor_flipped_horizontally": 1}, BARS[::-1]),
        ({"horizontal_flip": 1, "sensor_flipped_horizontally": 1}, BARS),
        ({"test_pattern": "100% Red"}, [[255, 0, 0]] * 8),
        ({"test_pattern": "100% Black"}, [[0, 0, 0]] * 8),
    ],
)
def test_flips_and_plain_patterns_show(controls, bars):
    _, video = vivid()
    set_controls(video, **controls)
    assert np.abs(bar_colours(picture(video)) - bars).max() < 6


def test_a_flipped_sensor_shows_in_the_inputs_status():
    _, video = vivid()
    set_controls(video, sensor_flipped_vertically=1)
    assert video.call("ENUMINPUT", index=WEBCAM).status == v4l2.IN_ST_VFLIP


def test_the_scaler_puts_a_window_of_the_signal_at_its_place_in_the_buffer():
    _, video = vivid(HDMI)
    video.set_format("YUYV", 640, 360)
    video.call("S_SELECTION", type=video.type, target=v4l2.SEL_TGT_CROP, r=(160, 0, 320, 180))  # yellow and cyan
    video.call("S_SELECTION", type=video.type, target=v4l2.SEL_TGT_COMPOSE, r=(320, 0, 320, 180))
    shown = picture(video).astype(int)
    assert shown.shape == (360, 640, 3)
    assert np.abs(shown[45, [400, 560]] - BARS[1:3]).max() < 6
    assert len(np.unique(shown[:, :318].reshape(-1, 3), axis=0)) == 1


@pytest.mark.parametrize(("input", "control"), [(TV, "standard_signal_mode"), (HDMI, "dv_timings_signal_mode")])
def test_frames_are_noise_without_a_signal(input, control):
    _, video = vivid(input)
    set_controls(video, **{control: "No Signal"})
    assert is_noise(picture(video))
    set_controls(video, **{control: 0})
    assert not is_noise(picture(video))


def test_a_cable_brings_the_outputs_frames_while_that_streams():
    server, video = vivid(HDMI, fast=False)
    output = server.open("video1", type=OUTPUT)
    output.call("S_OUTPUT", value=1)
    set_controls(video, hdmi_000_0_is_connected_to="Output HDMI 000-0")
    assert is_noise(picture(video))
    grey = b"\x80" * output.format().sizeimage
    for index in range(output.allocate(2)):
        output.handle.node.queue.buffers[index].planes[0].memory.write(0, grey)
        output.buffer("QBUF", index)
    output.call("STREAMON", value=OUTPUT)
    server.wait(0.1)
    assert video.contents(video.start(2).buffer("DQBUF")) == grey


def test_a_share_of_the_buffers_is_dropped():
    _, video = vivid()
    video.set_format("GREY", 320, 180)
    set_controls(video, percentage_of_dropped_buffers=75)
    video.start()
    assert 300 < [video.frame().sequence for _ in range(100)][-1] < 500
    video.stop()
    set_controls(video, percentage_of_dropped_buffers=100)
    with pytest.raises(Blocked):
        video.start().frame()


def test_the_sequence_number_wraps_after_128_frames():
    _, video = vivid()
    video.set_format("GREY", 320, 180)
    set_controls(video, wrap_sequence_number=1)
    video.start()
    assert [video.frame().sequence for _ in range(130)][127:] == [2**32 - 1, 0, 1]


@pytest.mark.parametrize(("wrap", "limit"), [("32 Bit", 2**31), ("64 Bit", 2**63 // 10**9)])
def test_timestamps_start_16_seconds_before_they_wrap(wrap, limit):
    _, video = vivid()
    set_controls(video, wrap_timestamp=wrap)
    assert limit - video.start().frame().timestamp.tv_sec in (15, 16)


def test_a_new_interval_holds_in_mid_stream():
    _, video = vivid()
    video.start().frame()
    assert video.interval((1, 50)) == (1, 50)
    earlier, later = [video.frame().timestamp for _ in range(6)][-2:]
    assert (later.tv_usec - earlier.tv_usec) % 10**6 == 20_000


def test_metadata_that_is_sent_sets_the_pictures_controls():
    server, video = vivid()
    settings = server.open("video3", type=META_OUTPUT)
    for index in range(settings.allocate(2)):
        settings.handle.node.queue.buffers[index].planes[0].memory.write(0, struct.pack("HHHh", 10, 20, 30, -40))
        settings.buffer("QBUF", index)
    settings.call("STREAMON", value=META_OUTPUT)
    settings.buffer("DQBUF")
    assert [video.control(name) for name in ("brightness", "contrast", "saturation", "hue")] == [10, 20, 30, -40]


def test_a_disconnected_device_comes_back_with_its_settings_once_every_handle_is_closed():
    server, video = vivid(HDMI)
    other = server.open("video1")
    set_controls(video, disconnect=1)
    video.close()
    assert (other.error("QUERYCAP"), refusal(server.open)) == ("ENODEV", "ENODEV")
    other.close()
    assert server.open().call("G_INPUT").value == HDMI


# The module's options


def test_a_multi_planar_node_has_its_picture_at_the_data_offset():
    server = DoorlessServer({"extends": "vivid", "nodes": {"capture": {"multiplanar": True}}}, fast=True)
    video = server.open(type=v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE)
    assert fourcc_code("NV12M") in [each.pixelformat for each in video.listed("ENUM_FMT", type=video.type)]
    buffer = video.start().buffer("DQBUF")
    assert (buffer.planes[0].data_offset, buffer.planes[0].bytesused) == (128, 128 + 640 * 360 * 2)
    shown = decode(video.handle.node.queue.format.canvas, [video.contents(buffer)[128:]])
    assert np.abs(bar_colours(shown) - BARS).max() < 6


def test_a_second_device_has_its_own_names_and_controls():
    second = {"extends": "vivid", "bus_info": "platform:vivid-001"}
    server = DoorlessServer("vivid", second)
    first, other = server.open(), server.open("video4")
    assert other.call("ENUMINPUT", index=HDMI).name == b"HDMI 001-0"
    other.control("contrast", 1)
    assert first.control("contrast") == 128


@pytest.mark.parametrize(
    "absent", [["output", "meta_output"], ["meta_capture", "meta_output"], ["capture", "meta_capture"]]
)
def test_nodes_can_be_left_out(absent):
    server = DoorlessServer({"extends": "vivid", "nodes": dict.fromkeys(absent)}, fast=True)
    node = server.open(type=OUTPUT if "capture" in absent else v4l2.BUF_TYPE_VIDEO_CAPTURE)
    assert [node.start().frame().sequence, node.frame().sequence] == [0, 1]
    assert len(node.handle.node.device.by_key) == 2


@pytest.mark.parametrize("kept", range(4))
def test_inputs_can_be_left_out(kept):
    _, video = vivid(capture={"inputs": {index: None for index in range(4) if index != kept}})
    assert len(video.listed("ENUMINPUT")) == 1
    assert np.abs(bar_colours(picture(video)) - BARS).max() < 6


def test_the_status_shows_a_controls_rule_only_once_it_has_fired():
    server, video = vivid()
    set_controls(video, inject_v4l2_buf_flag_error=1)
    video.start().frame()
    rules = [line.split()[1] for line in status_text(read_status(server.emulator)).splitlines() if " rule " in line]
    assert rules == ["frame:button=inject_v4l2_buf_flag_error:flag-error"]


def test_an_input_with_the_scaler_can_start_at_another_size():
    _, video = vivid(HDMI, capture={"selected": HDMI, "inputs": {HDMI: {"default": {"size": "800x300"}}}})
    assert picture(video).shape == (300, 800, 3)
