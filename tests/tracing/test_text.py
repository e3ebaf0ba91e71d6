"""A trace's lines for people."""

import ctypes
import json
import os
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from doorless import DoorlessServer, capture
from release.surface import stored_lines
from v4l2_mock.abi import requests, structs, v4l2
from v4l2_mock.notation.signals import parse_timings
from v4l2_mock.tracing.decoding import decode_argument
from v4l2_mock.tracing.formatting.lines import format_call, format_line
from v4l2_mock.video.pixel_formats import fourcc_code
from v4l2_mock.video.timings import kernel_presets, sdi_presets

BRIGHTNESS, OWN, WIDE = 0x980900, 0x981900, 0x981901
CONTROLS = {
    "brightness": {"max": 255},
    "own": {"id": OWN, "name": "Fan Speed", "min": -9, "max": 9},
    "wide": {"id": WIDE, "type": "integer64"},
    "power_line_frequency": {"menu": ["Off", "50 Hz"]},
}
RELEASED = stored_lines("trace.jsonl")


def last_record(video):
    """Return the latest call's record after a round trip through JSON, as `report` gets it."""
    return json.loads(json.dumps([*video.server.emulator.history.entries(None, None)][-1].as_json()))


def line(video, name, argument=None, /, **fields):
    video.error(name, argument, **fields)
    return format_call(last_record(video))


def record(call, args, answer=None):
    return {"time": 0.5, "pid": 1, "process": "a", "node": "video0", "rules": [], "result": 0, "errno": None} | {
        "call": call,
        "args": args,
        "answer": answer,
    }


@pytest.fixture
def video():
    return DoorlessServer(capture(controls=CONTROLS)).open()


@pytest.mark.parametrize(
    "text",
    [
        "open(flags=RDWR|CLOEXEC) = 0",
        "mmap(protection=READ|WRITE flags=SHARED length=153600 offset=0) = 0",
        "G_DV_TIMINGS() = 0 {bt=1920x1080p60}",
        "S_CTRL(id=brightness value=7) = 0",
        "G_STD() = 0 {value=PAL}",
        "STREAMON(value=VIDEO_CAPTURE) = 0",
        "DQEVENT() = 0 {type=SOURCE_CHANGE u.src_change={changes=RESOLUTION} timestamp=937.477530239}",
        "G_SELECTION(type=VIDEO_CAPTURE target=CROP) = 0 {r={left=0 top=0 width=1920 height=1080}}",
        "QBUF(index=0 type=VIDEO_CAPTURE memory=MMAP) = 0 {flags=QUEUED|TIMESTAMP_MONOTONIC length=153600}",
        "ENUM_FRAMEINTERVALS(index=0 pixel_format=YUYV width=640 height=480) = 0 {type=DISCRETE discrete=1/30}",
        "SUBDEV_G_FMT(which=ACTIVE) = 0 {format={width=640 height=480 code=UYVY8_1X16 field=NONE colorspace=SRGB}}",
    ],
)
def test_a_released_trace_is_shown_with_names(text):
    assert text in map(format_call, RELEASED)


def test_unknown_values_stay_numbers(video):
    assert line(video, "QBUF", type=77, memory=9, flags=0x8000001) == (
        "QBUF(index=0 type=77 flags=MAPPED|0x8000000 memory=9) = EINVAL"
    )
    assert line(video, "G_CTRL", id=0x981999) == "G_CTRL(id=0x981999) = EINVAL"
    assert format_call(record("open", {"flags": os.O_NONBLOCK})) == "open(flags=RDONLY|NONBLOCK) = 0"


def test_what_a_call_does_not_read_is_shown_only_as_its_answer(video):
    reused = video.call("G_FMT", type=1)
    assert line(video, "G_FMT", reused).startswith("G_FMT(type=VIDEO_CAPTURE) = 0 {fmt.pix={width=320 height=240")


def test_an_adjustment_is_marked_and_what_the_driver_fills_in_is_not(video):
    request = structs.v4l2_format(1)
    request.fmt.pix = (1000, 240, fourcc_code("NV12"), 0, 0, 999, v4l2.COLORSPACE_JPEG)
    answer = line(video, "TRY_FMT", request).partition(" = ")[2]
    assert answer.startswith("0 adjusted width=1000→320 pixelformat=NV12→YUYV {fmt.pix={field=NONE bytesperline=640 ")
    assert line(video, "S_FMT", request).endswith(") = 0")
    assert " = 0 adjusted count=1→2 {capabilities=" in line(video, "REQBUFS", count=1, type=1, memory=1)
    assert line(video, "S_CTRL", id=BRIGHTNESS, value=-1).endswith("= 0 adjusted value=-1→0")


@pytest.mark.parametrize(("asked", "adjusted"), [((1, 27), True), ((2, 60), False), ((0, 0), False), ((0, 1), False)])
def test_an_interval_is_adjusted_only_if_another_was_asked_for(video, asked, adjusted):
    video.interval(asked)
    assert ("adjusted timeperframe={}/{}→1/30".format(*asked) in format_call(last_record(video))) == adjusted


def extended(video, name, *values):
    items = (structs.v4l2_ext_control * len(values))()
    for item, (number, value) in zip(items, values, strict=True):
        item.id, item.value64 = number, value
    return line(video, name, count=len(items), controls=ctypes.addressof(items))


def test_controls_have_their_devices_names_and_their_whole_values(video):
    assert extended(video, "S_EXT_CTRLS", (BRIGHTNESS, 300), (OWN, -3), (WIDE, 2**40)) == (
        "S_EXT_CTRLS(controls={brightness=300 fan_speed@0x981900=-3 wide@0x981901=1099511627776}) = 0 "
        "adjusted brightness=300→255"
    )
    assert last_record(video)["controls"][1] == {"id": OWN, "name": "Fan Speed", "type": v4l2.CTRL_TYPE_INTEGER}
    assert extended(video, "G_EXT_CTRLS", (BRIGHTNESS, 2**40)) == (
        "G_EXT_CTRLS(controls=[brightness]) = 0 {controls={brightness=255}}"
    )
    assert extended(video, "TRY_EXT_CTRLS", (5, 1)) == "TRY_EXT_CTRLS(controls={5=1}) = EINVAL {error_idx=0}"
    assert len(extended(video, "S_EXT_CTRLS", *[(BRIGHTNESS, 1)] * 1000)) < 400
    assert line(video, "QUERYMENU", id=0x980918, index=1) == (
        'QUERYMENU(id=power_line_frequency index=1) = 0 {name="50 Hz"}'
    )


def test_a_controls_event_has_its_name_and_value(video):
    extended(video, "S_EXT_CTRLS", (WIDE, 2**40))
    assert line(video, "SUBSCRIBE_EVENT", type=v4l2.EVENT_CTRL, id=WIDE, flags=1) == (
        "SUBSCRIBE_EVENT(type=CTRL id=wide@0x981901 flags=SEND_INITIAL) = 0"
    )
    text = line(video, "DQEVENT")
    assert "changes=VALUE|FLAGS type=INTEGER64 value=1099511627776 " in text and text.endswith("id=wide@0x981901}")


def timings_line(asked, given=None):
    number = requests.BY_NAME["S_DV_TIMINGS"].number
    sides = (decode_argument(number, bytes(each.to_struct())) for each in (asked, given or asked))
    return format_call(record("S_DV_TIMINGS", *sides)).removeprefix("S_DV_TIMINGS(bt=")


def test_a_modes_name_stands_for_exactly_that_mode():
    formulas = map(parse_timings, ("cvt-1600x900p60", "cvt-1000x700p50-rb", "gtf-800x600p60", "1920x1080p59.94"))
    for mode in (*kernel_presets(), *sdi_presets(), *formulas):
        name, *differences = timings_line(mode).removesuffix(") = 0").split(",")
        assert (parse_timings(name) == mode) == (not differences), name
    assert timings_line(parse_timings("1080p59.94")) == "1920x1080p59.94) = 0"


def test_other_timings_show_how_they_differ():
    mode = parse_timings("1920x1080p60")
    odd = mode._replace(pixelclock=148492000, hsync=40)
    assert timings_line(odd) == "1920x1080p60,pixelclock=148492000,hsync=40) = 0"
    assert timings_line(odd, mode).endswith("= 0 adjusted bt=1920x1080p60,pixelclock=148492000,hsync=40→1920x1080p60")
    assert timings_line(mode._replace(cea861_vic=0), mode) == "1920x1080p60,cea861_vic=0) = 0 {bt=1920x1080p60}"
    assert timings_line(type(mode)(100, 100, pixelclock=500000)) == "custom-100x100p50,pixelclock=500000) = 0"


def test_changes_and_waits_read_as_sentences():
    server = DoorlessServer("hdmi-capture", rules=["start:signal=no-link:unplug:after=1s:plug:after=2s"])
    server.wait(3)
    assert [
        format_line(entry.as_json())[11:].partition(" [")[0] for entry in server.emulator.history.entries(None, None)
    ] == [
        "- video0 signal changes to no-link",
        "- video0 is unplugged",
        "- video0 is plugged in again, with signal no-link",
    ]


WITH_ARGUMENTS = [request for request in requests.BY_NUMBER.values() if request.argument]
BYTES = st.lists(st.sampled_from([0, 0, 0, 0, 1, 9, 10, 0x1B, 0x7F, 0x98, 0x9B, 0xFF]), min_size=256, max_size=256)
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just("\x1b[2J\n\x7f\x9b\u2028\ud800"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


@given(BYTES, BYTES)
def test_whatever_a_program_sends_makes_one_printable_line(sent, answer):
    for request in WITH_ARGUMENTS:
        sides = (decode_argument(request.number, bytes(data)) for data in (sent, answer))
        assert format_line(record(request.name, *sides)).isprintable()


def places_in(value):
    for key, inner in value.items():
        yield value, key
        if isinstance(inner, dict):
            yield from places_in(inner)


@given(ANY_JSON, st.text(), st.integers())
def test_a_record_with_unexpected_keys_and_values_makes_one_printable_line(value, key, seed):
    random = Random(seed)
    events = [record(name, {"why": "", "signal": "", "was": ""}) for name in ("blocked", "signal", "plug")]
    item = {"id": 1, "size": 0, "value": 0, "value64": 0}
    controls = record("S_EXT_CTRLS", {"controls": [item]}, {"error_idx": 0}) | {"controls": []}
    for each in json.loads(json.dumps([*RELEASED, *events, controls])):
        for _ in range(2):
            fields, known = random.choice(list(places_in(each)))
            fields[random.choice([known, key])] = json.loads(json.dumps(value))
            assert format_line(each).isprintable()
