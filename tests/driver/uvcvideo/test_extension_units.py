"""UVCIOC_CTRL_QUERY and UVCIOC_CTRL_MAP, with their profile keys, rules and traces."""

import ctypes

import pytest

from client import refusal
from doorless import DoorlessServer, capture
from one_device import load, load_with_warnings
from v4l2_mock.abi import uvc, v4l2
from v4l2_mock.profile.document import ProfileError
from v4l2_mock.tracing.formatting.lines import format_call

KNOB, GUID = 0x0A046D01, "326c3476-6f6d-6b63-2d78-752d74657374"


def with_control(**control):
    return capture(extension_units={3: {"guid": GUID, "controls": {1: control}}}) | {"driver": "uvcvideo"}


def ask(video, query, data, *, unit=3, selector=1):
    """Send bytes, or fetch so many."""
    room = ctypes.create_string_buffer(data, data if isinstance(data, int) else len(data))
    fields = {"unit": unit, "selector": selector, "query": uvc.QUERIES[query], "size": len(room)}
    video.call("UVCIOC_CTRL_QUERY", **fields, data=ctypes.addressof(room))
    return room.raw.hex()


def add_mapping(video, control_id=KNOB, *, guid=b"v4l2mock-xu-test", **fields):
    usual = {"selector": 1, "size": 8, "v4l2_type": v4l2.CTRL_TYPE_INTEGER, "data_type": 2}
    video.call("UVCIOC_CTRL_MAP", id=control_id, name=b"Knob", entity=tuple(guid), **usual | fields)


@pytest.fixture
def server():
    return DoorlessServer("uvc-webcam")


@pytest.fixture
def video(server):
    return server.open()


def test_a_query_reaches_the_bytes_from_any_handle_until_the_unplug(server, video):
    assert [ask(video, "GET_LEN", 2), ask(video, "GET_INFO", 1), ask(video, "GET_MAX", 4)] == ["0400", "03", "ffffffff"]
    ask(video, "SET_CUR", b"\1\2\3\4")
    assert ask(server.open(), "GET_CUR", 4) == "01020304"
    server.change("unplug")
    server.change("plug")
    assert ask(server.open(), "GET_CUR", 4) == "00000000"


def test_each_mistake_in_a_query_has_its_errno(video):
    assert refusal(ask, video, "GET_LEN", 2, unit=2) == refusal(ask, video, "GET_LEN", 2, selector=3) == "ENOENT"
    assert refusal(ask, video, "GET_CUR", 2) == refusal(ask, video, "GET_LEN", 4) == "ENOBUFS"
    assert refusal(ask, video, "SET_CUR", bytes(2), selector=2) == "EBADRQC"
    assert refusal(ask, DoorlessServer("ms2109").open(), "GET_LEN", 2) == "ENOENT"
    assert refusal(ask, DoorlessServer("webcam").open(), "GET_LEN", 2) == "ENOTTY"


def test_the_profile_gives_numbers_or_bytes_and_the_camera_refuses_what_is_out_of_range():
    video = DoorlessServer(with_control(size=2, min=-5, max=[0, 1], default=-1, value=[7])).open()
    assert [ask(video, f"GET_{name}", 2) for name in ("MIN", "MAX", "DEF", "CUR")] == ["fbff", "0001", "ffff", "0700"]
    assert refusal(ask, video, "SET_CUR", b"\1\1") == "ERANGE"


def test_a_mapped_control_sets_its_bits_alone(server, video):
    assert refusal(add_mapping, video, guid=bytes(16)) == "ENOENT"
    add_mapping(video, offset=8)
    assert refusal(add_mapping, video) == "EEXIST"
    ask(video, "SET_CUR", b"\1\2\3\4")
    assert server.open().query(hex(KNOB)).name == b"Knob"
    assert (video.control(hex(KNOB)), video.control(hex(KNOB), 0x55)) == (2, 0x55)
    assert ask(video, "GET_CUR", 4) == "01550304"


@pytest.mark.parametrize(("access", "seen"), [(["get", "set"], 0), (["get", "set", "autoupdate"], 9)])
def test_a_mapped_control_misses_a_later_query_unless_the_camera_says_that_it_updates(access, seen):
    video = DoorlessServer(with_control(size=1, access=access)).open()
    add_mapping(video)
    video.control(hex(KNOB))
    ask(video, "SET_CUR", b"\x09")
    assert video.control(hex(KNOB)) == seen


def test_a_rule_picks_a_query_and_the_trace_shows_the_bytes(server, video):
    server.inject("UVCIOC_CTRL_QUERY:if=arg.query==SET_CUR:if=arg.selector==1:when=2:error=EPIPE")
    assert [refusal(ask, video, "SET_CUR", b"\1\2\3\4") for _ in range(2)] == [None, "EPIPE"]
    ask(video, "GET_CUR", 2, selector=2)
    entries = server.emulator.history.entries("UVCIOC_CTRL_QUERY", None)
    first, _, last = (format_call(entry.as_json()) for entry in entries)
    assert first == "UVCIOC_CTRL_QUERY(unit=3 selector=1 query=SET_CUR size=4 data=01020304) = 0"
    assert "query=GET_CUR" in last and last.endswith("= 0 {data=3412}")


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        (with_control(size=1, default=256), "controls.1.default: it does not fit in 1 unsigned bytes"),
        (with_control(size=2, max=9, value=10), "controls.1.value: it is not between"),
        (with_control(size=2, value=[1, 256]), "controls.1.value: .*256"),
        (with_control(size=1, access=["read"]), "unknown kind of access 'read'"),
        ({"extends": "uvc-webcam", "nodes": {"camera": {"extension_units": {3: {"guid": "x"}}}}}, "expected a GUID"),
    ],
)
def test_a_bad_key_gets_a_message_with_its_place(profile, message):
    with pytest.raises(ProfileError, match=message):
        load(profile)


def test_another_driver_has_no_units_and_a_warning_says_so():
    (warning,) = load_with_warnings({"extends": "uvc-webcam", "driver": "other"})[1]
    assert warning.endswith("extension_units: it has no effect without `driver: uvcvideo`")
