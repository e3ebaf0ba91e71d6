"""Each video node has the sensor that is routed to it, and nothing of the others."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cameras import (
    CONTEXTS,
    TABLES,
    luma,
    pad_format,
    period,
    routed_profile,
    routed_server,
    source_of,
    start_error,
    status,
)
from client import ACTIVE, refusal
from doorless import Blocked, DoorlessServer
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_format
from v4l2_mock.server.devices.numbering import RefusedError
from v4l2_mock.video.pixel_formats import fourcc_code


def start_all(server):
    return [server.open(key).start(2) for key in CONTEXTS]


def test_at_boot_only_the_first_node_has_a_camera():
    assert [start_error(DoorlessServer("fpdlink-quad"), key) for key in CONTEXTS] == [None, *["ENODEV"] * 3]


def test_a_node_that_no_route_reaches_starts_and_gets_no_frame_unless_its_driver_objects():
    server = DoorlessServer({"extends": "fpdlink-quad", "nodes": {"ctx1": {"route_errno": None}}})
    assert source_of(server.open("ctx1").start()) is None
    assert status(server, "ctx1")["no_frames"] == 'no active route leads to "30102000.ticsi2rx":2/0'


def test_a_node_takes_only_its_own_stream_of_its_link():
    server = routed_server({"extends": "fpdlink-quad", "nodes": {"ctx1": {"stream": 5}}})
    assert start_error(server, "ctx1") == "ENODEV"
    server.open("shim").routes("0/3 -> 2/5, 0/2 -> 3/5")
    assert (source_of(server.open("ctx1").start()), start_error(server, "ctx2")) == (3, "ENODEV")


@settings(max_examples=10)
@given(st.permutations(range(4)), st.permutations(range(4)))
def test_a_node_shows_the_camera_that_the_routes_lead_to(first, second):
    server = routed_server()
    server.open("des").routes(",".join(f"{camera}/0 -> 4/{stream}" for stream, camera in enumerate(first)))
    server.open("shim").routes(",".join(f"0/{stream} -> {node + 1}/0" for node, stream in enumerate(second)))
    expected = [first[stream] for stream in second]
    assert [source_of(video) for video in start_all(server)] == expected
    assert [status(server, key)["source"] for key in CONTEXTS] == expected


def test_a_node_has_its_sensors_rate_picture_and_controls():
    server = DoorlessServer(routed_profile(cam3={"picture": "blank"}))
    server.open("cam1").pad_interval((1, 15))
    server.open("cam2").control("horizontal_flip", 1)
    videos = start_all(server)
    assert [int(luma(video)[0, 0]) for video in videos] == [180, 180, 16, 16]  # the white bar, or black
    assert [int(luma(video)[0, -1]) for video in videos] == [16, 16, 180, 16]
    for video in videos:
        video.stop()
    assert [period(video.start()) for video in videos] == [33, 67, 33, 33]


def test_a_sub_device_that_routes_a_stream_leaves_its_rate_to_the_sensor():
    server = DoorlessServer(routed_profile(ser0={"pads": {1: {"fps": [5]}}}))
    assert period(server.open().start()) == 33


def test_each_camera_can_have_its_own_size():
    server = routed_server()
    for key, end in [("cam2", "0/0"), ("ser2", "0/0"), ("des", "2/0"), ("cdns", "0/2"), ("shim", "0/2")]:
        assert start_error(server, "ctx0") == (None if key == "cam2" else "EPIPE")  # whose link carries them all
        pad_format(server, key, end, (320, 240))
    assert [start_error(server, key) for key in CONTEXTS] == [None, None, "EPIPE", None]
    server.open("ctx2").set_format("UYVY", 320, 240)
    assert [luma(video).shape for video in start_all(server)] == [(480, 640), (480, 640), (240, 320), (480, 640)]


@pytest.mark.parametrize("forgotten", ["des", "cdns"])
def test_a_sink_stream_with_no_source_fails_every_node(forgotten):
    server = routed_server()
    server.open(forgotten).routes(",".join(TABLES[forgotten][:3]))
    assert {start_error(server, key) for key in CONTEXTS} == {"EINVAL"}


def test_a_disabled_link_fails_only_its_own_camera():
    server = DoorlessServer(routed_profile() | {"links": {5: {"state": "disabled"}}})
    assert [start_error(server, key) for key in CONTEXTS] == [None, "ENOLINK", None, None]


def test_stopping_one_node_leaves_the_others_running_and_the_bridges_busy():
    server = routed_server()
    first, *others = start_all(server)
    first.stop()
    assert [source_of(video) for video in others] == [1, 2, 3]
    assert refusal(server.open("des").routes, "") == refusal(pad_format, server, "des", "0/0", (8, 8)) == "EBUSY"
    assert [refusal(server.open(key).pad_interval, (1, 15)) for key in ("cam0", "cam1")] == [None, "EBUSY"]
    assert period(first.start()) == 67
    for video in (first, *others):
        video.close()
    assert server.open("des").routes("") == ""


@pytest.mark.parametrize(
    ("node", "detail"),
    [("cam2", ""), ("ser2", ""), ("video2", ""), ("des", ",input=2"), ("des", ",input=4/2"), ("shim", ",input=3/0")],
)
def test_a_signal_cuts_one_camera_and_restores_it(node, detail):
    server = routed_server()
    server.change("signal", f"no-link{detail}", node)
    videos = start_all(server)
    assert [source_of(video) for video in videos] == [0, 1, None, 3]
    assert [key for key in (*CONTEXTS, "des") if status(server, key)["changes"]] == ["ctx2"]
    server.change("signal", f"locked{detail}", node)
    assert source_of(videos[2]) == 2


def test_a_sensor_without_a_node_can_be_cut(v4l2_mock):
    device = v4l2_mock.plug(routed_profile(cam1={"devnode": False, "log_status": None, "controls": None}))
    device.set_signal("no-link", node="cam1")
    v4l2_mock.inject("start:node=video0:unplug:plug=same-names")
    assert [device.status(key)["signal"] for key in CONTEXTS] == ["locked", "no-link", "locked", "locked"]
    v4l2_mock.inject("start:node=cam1:signal=locked")
    assert device.status("ctx1")["signal"] == "locked"


def test_a_signal_that_could_mean_no_camera_or_several_is_refused():
    with pytest.raises(RefusedError, match="video1 has no camera, since no active route leads to"):
        DoorlessServer("fpdlink-quad").change("signal", "no-link", "video1")
    with pytest.raises(RefusedError, match="carries several cameras; name a sensor, or add input=4/3"):
        routed_server().change("signal", "no-link", "des")


def test_devices_number_their_cameras_in_order_and_keep_the_numbers_over_a_replug():
    server = DoorlessServer("webcam", "hdmi-capture", "loopback", "fpdlink-quad", "uvc-webcam")
    server.change("unplug"), server.change("plug")
    assert [source_of(server.open(name).start()) for name in ("video7", "video3", "video0")] == [6, 2, 0]


# Embedded data


def sensor_with_embedded_data():
    def internal(code, size):
        return {"direction": "sink", "flags": ["internal"], "formats": [{"code": code, "sizes": [size]}]}

    image = [{"code": "UYVY8_1X16", "sizes": [{"size": "640x480", "fps": [30, 10]}]}]
    source = {"direction": "source", "formats": image, "streams": {1: {"formats": ["META_10"]}}}
    sensor = {"type": "subdev", "routes": ["1/0 -> 0/0", "2/0 -> 0/1"]}
    sensor["pads"] = [source, internal("UYVY8_1X16", "3280x2464"), internal("META_10", "640x2")]
    pads = [{"direction": direction, "formats": ["UYVY8_1X16", "others"]} for direction in ("sink", "source", "source")]
    lines = {"min": "4x1", "max": "4096x8", "step": "4x1", "default": "640x2"}
    picture = {"name": "In", "formats": [{"fourcc": "UYVY", "sizes": ["640x480"]}]}
    nodes = {
        "sensor": sensor,
        "csi": {"type": "subdev", "routes": ["0/0 -> 1/0", "0/1 -> 2/0"], "pads": pads},
        "image": {"type": "capture", "media_controller": True, "inputs": [picture]},
        "data": {"type": "metadata", "formats": [{"fourcc": name, "size": lines} for name in ("MC1A", "MET8")]},
    }
    links = [{"from": "sensor", "to": "csi"}, {"from": "csi:1", "to": "image"}, {"from": "csi:2", "to": "data"}]
    return DoorlessServer({"nodes": nodes, "links": links})


META = v4l2.BUF_TYPE_META_CAPTURE


def test_embedded_data_comes_with_each_frame_of_its_sensor_and_at_its_rate_alone():
    server = sensor_with_embedded_data()
    server.open("sensor").pad_interval((1, 10))
    data = server.open("data", type=META).start()
    assert period(data) == 100
    data.stop()
    image, data = server.open("image").start(), data.start()
    for _ in range(3):
        frame, lines = image.frame(), data.frame()
        assert (lines.sequence, bytes(lines.timestamp), lines.bytesused) == (
            frame.sequence,
            bytes(frame.timestamp),
            1600,
        )


@pytest.mark.parametrize(
    ("fourcc", "width", "answer", "error"),
    [
        ("MC1A", 641, (1600, 640, 800), None),
        ("MC1A", 320, (800, 320, 400), "EPIPE"),
        ("MET8", 640, (1280, 640, 640), "EPIPE"),
    ],
)
def test_a_format_in_lines_is_adjusted_and_must_suit_its_stream(fourcc, width, answer, error):
    server, request = sensor_with_embedded_data(), v4l2_format(META)
    request.fmt.meta = (fourcc_code(fourcc), 0, width, 2)
    data = server.open("data")
    given = data.call("S_FMT", request).fmt.meta
    assert ((given.buffersize, given.width, given.bytesperline), start_error(server, "data", type=META)) == (
        answer,
        error,
    )
    assert data.call("ENUM_FMT", type=META).flags == v4l2.FMT_FLAG_META_LINE_BASED


def test_a_sub_device_with_only_internal_sinks_is_a_sensor_and_its_data_has_no_colours():
    server = sensor_with_embedded_data()
    data = server.open("sensor").with_streams().call("SUBDEV_G_FMT", which=ACTIVE, stream=1).format
    assert (data.code, data.width, data.height, data.colorspace) == (0x8002, 640, 2, 0)
    assert server.open("media0").call("MEDIA_IOC_ENUM_ENTITIES", id=1).type == v4l2.MEDIA_ENT_F_CAM_SENSOR


def test_embedded_data_needs_its_routes():
    server = sensor_with_embedded_data()
    server.open("sensor").routes("1/0 -> 0/0, 2/0 -> 0/1 [0]")
    assert start_error(server, "image") == "EINVAL"
    server.open("csi").routes("0/0 -> 1/0")
    image, data = server.open("image").start(), server.open("data", type=META).start()
    assert image.frame()
    with pytest.raises(Blocked):
        data.frame()
