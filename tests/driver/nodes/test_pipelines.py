"""Signals, rates, controls, EBUSY and validation follow a node's own path through the media graph."""

import json

import pytest

from cameras import period, start_error, status
from client import ACTIVE, refusal
from doorless import Blocked, DoorlessServer
from shell import cli
from v4l2_mock.abi import v4l2
from v4l2_mock.tracing.formatting.lines import format_call
from v4l2_mock.video.bus_codes import bus_code

UYVY = "UYVY8_1X16"
SIZES = ["640x480", "320x240"]
SINK = {"direction": "sink", "formats": [{"code": UYVY, "sizes": SIZES}, {"code": "Y8_1X8", "sizes": SIZES}]}


def source(**keys):
    return {"direction": "source", "formats": [UYVY, "Y8_1X8"], **keys}


def subdev(*pads, **keys):
    return {"type": "subdev", "pads": list(pads), **keys}


def video_node(kind="capture"):
    connector = {"name": "Port", "formats": [{"fourcc": each, "sizes": SIZES} for each in ("UYVY", "RGB3")]}
    return {"type": kind, "media_controller": True, "inputs" if kind == "capture" else "outputs": [connector]}


def receiver(clock):
    mode = {"width": 640, "height": 480, "hsync": 160, "vsync": 20, "pixelclock": clock}
    return subdev(source(dv_timings={"default": mode, "signal": mode, "capabilities": ["progressive", "custom"]}))


def sensor(fps):
    formats = [{"code": UYVY, "sizes": [{"size": size, "fps": [fps, 1]} for size in SIZES]}]
    flip = {"effect": "hflip", "grabbed_while_streaming": True}
    return subdev(source(formats=formats), controls={"horizontal_flip": flip, "brightness": {"effect": "brightness"}})


def links(text, **keys):
    return [dict(zip(("from", "to"), link.split("-"), strict=True), state="enabled", **keys) for link in text.split()]


def two_channels(left, right, **other_nodes):
    """video0 is fed by `left`, and video1 by `right`, through one bridge."""
    bridge = subdev(SINK, SINK, source(passes_on=[0]), source(passes_on=[1]))
    nodes = {"left": left, "right": right, "bridge": bridge, "a": video_node(), "b": video_node(), **other_nodes}
    return {"version": 1, "nodes": nodes, "links": links("left-bridge:0 right-bridge:1 bridge:2-a bridge:3-b")}


RECEIVERS = two_channels(receiver("40MHz"), receiver("20MHz"))  # 100 and 50 frames a second
SENSORS = two_channels(sensor(100), sensor(50))


def set_format(server, key, pad, size=(320, 240), code=UYVY, field=v4l2.FIELD_NONE):
    return server.open(key).error("SUBDEV_S_FMT", pad=pad, which=ACTIVE, format=(*size, bus_code(code), field))


def switch(server, number, *, on):
    media = server.open("media0")
    link = media.handle.node.graph.links[number]
    ends = {"source": (link.source.entity.id, link.source.number), "sink": (link.sink.entity.id, link.sink.number)}
    return media.error("MEDIA_IOC_SETUP_LINK", flags=link.flags & ~1 | on, **ends)


@pytest.mark.parametrize("profile", [RECEIVERS, SENSORS], ids=["receivers", "sensors"])
def test_each_node_has_the_rate_of_its_own_source(profile):
    server = DoorlessServer(profile)
    assert [period(server.open(key).start()) for key in "ab"] == [10, 20]


@pytest.mark.parametrize("profile", [RECEIVERS, SENSORS], ids=["receivers", "sensors"])
@pytest.mark.parametrize(("cut", "stopped", "other"), [("left", "a", "b"), ("right", "b", "a"), ("video1", "b", "a")])
def test_a_pulled_cable_stops_only_the_node_that_it_feeds(profile, cut, stopped, other):
    server = DoorlessServer(profile)
    videos = {key: server.open(key).start() for key in "ab"}
    server.change("signal", "no-link", cut)
    with pytest.raises(Blocked):
        videos[stopped].frame()
    assert videos[other].frame()
    assert (status(server, stopped)["signal"], status(server, other)["changes"]) == ("no-link", [])
    assert status(server, "right" if stopped == "b" else "left")["signal"] == "no-link"


def test_programs_see_each_receiver_on_its_own_node(tmp_path):
    (tmp_path / "two.yaml").write_text(json.dumps(RECEIVERS))
    script = """v4l2-mock ctl signal video0 no-link
        v4l2-ctl -d 1 --stream-mmap --stream-count 3 2>/dev/null
        v4l2-mock ctl signal video0 locked; v4l2-mock ctl signal video1 no-link
        v4l2-ctl -d 0 --stream-mmap --stream-count 3 2>/dev/null
        v4l2-mock ctl status --json"""
    printed = cli("run", "-p", tmp_path / "two.yaml", "--", "sh", "-ec", script).stdout
    cut = [node["key"] for node in json.loads(printed[printed.index("{") :])["nodes"] if node["signal"] == "no-link"]
    assert cut == ["right", "b"]


def test_a_signal_reaches_a_nodes_own_receiver_before_its_link_is_enabled():
    server = DoorlessServer(RECEIVERS)
    switch(server, 3, on=False)
    server.change("signal", "no-lock", "b")
    assert status(server, "right")["signal"] == "no-lock" != status(server, "left")["signal"]


def test_two_receivers_in_one_sub_device_each_feed_the_pad_that_passes_them_on():
    sinks = ({**receiver(clock)["pads"][0], "direction": "sink"} for clock in ("40MHz", "20MHz"))
    nodes = {"x": subdev(*sinks, source(passes_on=[0]), source(passes_on=[1])), "a": video_node(), "b": video_node()}
    server = DoorlessServer({"nodes": nodes, "links": links("x:2-a x:3-b")})
    assert [period(server.open(key).start()) for key in "ab"] == [10, 20]


def test_a_control_acts_on_the_picture_of_its_own_path_alone():
    def pictures(flipped):
        server = DoorlessServer(SENSORS)
        server.open("right").control("horizontal_flip", flipped)
        videos = (server.open(key).start() for key in "ab")
        return [video.contents(video.buffer("DQBUF")) for video in videos]

    assert [before == after for before, after in zip(pictures(0), pictures(1), strict=True)] == [True, False]


def test_a_rule_asks_about_the_control_of_its_own_path():
    server = DoorlessServer(SENSORS, rules=["STREAMON:if=control.horizontal_flip==1:error=EIO"])
    server.open("right").control("horizontal_flip", 1)
    assert [start_error(server, key) for key in "ab"] == [None, "EIO"]


def test_a_stream_makes_only_its_own_path_busy():
    server = DoorlessServer(SENSORS)
    video = server.open("b").start()

    def errors(key, sink, source, link_numbers):
        formats = [set_format(server, *pad) for pad in ((key, 0), ("bridge", sink), ("bridge", source))]
        settings = [refusal(server.open(key).pad_interval, (1, 1)), refusal(server.open(key).control, "hflip", 1)]
        return {*formats, *settings, *(switch(server, number, on=False) for number in link_numbers)}

    assert errors("left", 0, 2, (0, 2)) == {None} and errors("right", 1, 3, (1, 3)) == {"EBUSY"}
    assert [status(server, key)["streaming"] for key in ("left", "bridge", "right")] == [False, True, True]
    video.stop()
    assert errors("right", 1, 3, (1, 3)) == {None}


def test_a_fault_on_one_channel_fails_only_that_channels_stream():
    server = DoorlessServer(SENSORS)
    set_format(server, "left", 0)
    assert [start_error(server, key) for key in "ab"] == ["EPIPE", None]
    switch(server, 0, on=False)
    assert [start_error(server, key) for key in "ab"] == ["ENOLINK", None]


def test_a_pad_that_must_be_connected_matters_only_to_its_own_channel():
    needy = SINK | {"flags": ["must_connect"]}
    bridge = subdev(needy, needy, source(passes_on=[0]), source(passes_on=[1]))
    server = DoorlessServer(two_channels(sensor(30), sensor(30), bridge=bridge))
    switch(server, 0, on=False)
    assert [start_error(server, key) for key in "ab"] == ["ENOLINK", None]


@pytest.mark.parametrize(("passes_on", "second_sensor"), [([0, 1], None), ([], "EBUSY")])
def test_frames_come_from_the_first_linked_sink_and_only_passes_on_frees_the_other(passes_on, second_sensor):
    nodes = {"left": sensor(100), "right": sensor(50), "x": subdev(SINK, SINK, source(passes_on=passes_on))}
    server = DoorlessServer({"nodes": nodes | {"a": video_node()}, "links": links("left-x:0 right-x:1 x:2-a")})
    video = server.open().start()
    assert period(video) == 10 and set_format(server, "right", 0, (640, 480)) == second_sensor
    video.close()
    set_format(server, "x", 1)
    assert start_error(server, "a") == (second_sensor and "EPIPE")
    set_format(server, "x", 1, (640, 480))
    switch(server, 0, on=False)
    assert period(server.open().start()) == 20


def test_a_running_stream_follows_a_dynamic_link_to_another_source():
    nodes = {"left": sensor(100), "right": sensor(50), "x": subdev(SINK, source()), "a": video_node()}
    profile = {"nodes": nodes, "links": links("left-x:0 right-x:0 x:1-a", dynamic=True)}
    profile["links"][1]["state"] = "disabled"
    server = DoorlessServer(profile)
    video = server.open().start()
    switch(server, 0, on=False)
    with pytest.raises(Blocked):
        video.frame()
    assert status(server, "a")["no_frames"] == 'no enabled link leads to "x":1'
    switch(server, 1, on=True)
    assert period(video) == 20
    assert [set_format(server, key, 0) for key in ("left", "right")] == [None, "EBUSY"]


def test_an_output_node_validates_and_holds_its_own_path():
    bridge = subdev(SINK, SINK, source(passes_on=[0]), source(passes_on=[1]))
    nodes = {"out": video_node("output"), "bridge": bridge, "first": subdev(SINK), "second": subdev(SINK)}
    server = DoorlessServer({"nodes": nodes, "links": links("out-bridge:1 bridge:2-first bridge:3-second")})
    output = v4l2.BUF_TYPE_VIDEO_OUTPUT
    video = server.open("out", type=output).start()
    assert [set_format(server, key, 0) for key in ("first", "second")] == [None, "EBUSY"]
    video.close()
    assert start_error(server, "out", type=output) is None
    set_format(server, "bridge", 1), set_format(server, "second", 0)
    assert start_error(server, "out", type=output) == "EPIPE"
    switch(server, 0, on=False)
    assert start_error(server, "out", type=output) == "ENOLINK"


def test_a_metadata_node_validates_and_holds_its_own_path_and_has_its_signal():
    server = DoorlessServer(two_channels(sensor(30), sensor(30), b={"type": "metadata"}))
    meta = v4l2.BUF_TYPE_META_CAPTURE
    video = server.open("b", type=meta).start()
    assert [set_format(server, key, 0) for key in ("left", "right")] == [None, "EBUSY"]
    server.change("signal", "no-link", "b")
    assert [status(server, key)["signal"] for key in ("left", "right", "b")] == ["locked", "no-link", "no-link"]
    video.close()
    set_format(server, "right", 0)
    assert start_error(server, "b", type=meta) == "EPIPE"
    switch(server, 3, on=False)
    assert start_error(server, "b", type=meta) == "ENOLINK"


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (
            lambda server: set_format(server, "right", 0),
            '"right":0 -> "bridge":1: width is 320 at the source and 640 at the sink; '
            "height is 240 at the source and 480 at the sink",
        ),
        (
            lambda server: set_format(server, "bridge", 1, (640, 480), field=v4l2.FIELD_INTERLACED),
            '"right":0 -> "bridge":1: field is none at the source and interlaced at the sink',
        ),
        (
            lambda server: server.open("b").set_format("RGB3", 640, 480),
            '"bridge":3 -> "b":0: code is UYVY8_1X16 at the source and one for pixelformat RGB3 at the sink',
        ),
    ],
    ids=["size", "field", "code"],
)
def test_an_epipe_in_a_trace_names_the_link_and_the_fields_that_differ(mistake, cause):
    server, records = DoorlessServer(SENSORS), []
    mistake(server)
    server.emulator.tracer.readers.append(lambda entry: records.append(entry.as_json()))
    assert refusal(server.open("b").start) == "EPIPE"
    assert [record["why"] for record in records if "why" in record] == [f"link {cause}"]
    assert format_call(records[-1]).endswith(f" = EPIPE (link {cause})")
