"""G_ROUTING, S_ROUTING and the `stream` field. conformance/streams_walk.py replays the usual calls."""

import ctypes
import itertools
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cameras import pad_format
from client import ACTIVE, TRY, refusal
from doorless import DoorlessServer
from v4l2_mock.abi.subdev import v4l2_subdev_route, v4l2_subdev_routing
from v4l2_mock.video.routes import ROUTING_FLAGS, PadStream, Route, broken_restriction

STREAMS = str(Path(__file__).parents[2] / "conformance" / "streams.yaml")
DEFAULT = "0/0 -> 2/0, 1/0 -> 2/1"


def board(**mux):
    return DoorlessServer({"extends": STREAMS, "nodes": {"mux": mux}})


def request_for(*routes, room=8, count=None):
    array = (v4l2_subdev_route * 8)(*routes)
    request = v4l2_subdev_routing(ACTIVE, room, ctypes.addressof(array), count or len(routes), (9,) * 11)
    request.array = array
    return request


def test_too_little_room_is_no_error_and_spare_room_is_untouched():
    mux = board().open("mux")
    small, large = (mux.call("SUBDEV_G_ROUTING", request_for(*[(7, 7, 7, 7)] * 3, room=room)) for room in (1, 8))
    assert [(each.len_routes, each.num_routes, any(each.reserved)) for each in (small, large)] == [(1, 2, 0), (8, 2, 0)]
    assert [[route.sink_pad for route in each.array[:3]] for each in (small, large)] == [[0, 7, 7], [0, 1, 7]]
    assert mux.call("SUBDEV_G_ROUTING", which=ACTIVE).num_routes == 2


def test_a_table_keeps_its_order_its_inactive_routes_and_what_the_kernel_does_not_know():
    mux = board().open("mux")
    mux.call("SUBDEV_S_ROUTING", request_for((1, 4, 2, 63, 0x81, (9,) * 5), (0, 0, 2, 5, 0)))
    first = mux.call("SUBDEV_G_ROUTING", request_for()).array[0]
    assert (mux.routes(), first.flags, first.reserved[4]) == ("1/4 -> 2/63, 0/0 -> 2/5 [0]", 0x81, 9)


def test_the_structure_comes_back_after_an_error():
    request = request_for((3, 0, 2, 0))
    assert board().open("mux").error("SUBDEV_S_ROUTING", request) == "EINVAL" and not any(request.reserved)


def test_the_errors_are_e2big_enotty_eperm_and_einval_in_that_order():
    server = board()
    impossible = [("ro_sensor_a", 257), ("ro_sensor_a", 8), ("ro_mux", 8), ("mux", 8)]
    errors = [refusal(server.open(key).routes, "9/0 -> 9/0", room=room) for key, room in impossible]
    assert errors == ["E2BIG", "ENOTTY", "EPERM", "EINVAL"]
    assert server.open("ro_mux").routes("1/0 -> 2/0", which=TRY) == "1/0 -> 2/0"


def test_a_fixed_table_ignores_a_request_and_resets_nothing():
    server = board()
    pad_format(server, "fixed", "0/0", (320, 240))
    assert (server.open("fixed").routes("0/3 -> 1/4"), pad_format(server, "fixed", "1/0")) == ("0/0 -> 1/0", (320, 240))


def test_each_stream_has_its_own_settings_until_any_table_is_set():
    server = board()
    mux = server.open("mux").with_streams()

    def settings(stream):
        crop = mux.call("SUBDEV_G_CROP", which=ACTIVE, pad=2, stream=stream).rect.width
        return pad_format(server, "mux", f"2/{stream}")[0], crop, mux.pad_interval(pad=2, stream=stream)

    pad_format(server, "mux", "1/0", (320, 240))
    mux.call("SUBDEV_S_CROP", which=ACTIVE, pad=2, stream=1, rect=(0, 0, 160, 120))
    mux.pad_interval((1, 15), pad=2, stream=1)
    assert (settings(0), settings(1)) == ((640, 640, (1, 30)), (320, 160, (1, 15)))
    mux.routes(DEFAULT)
    assert settings(1) == settings(0)


def test_a_streams_interval_is_adjusted_and_is_listed_for_the_sizes_of_its_pad():
    mux = board(lacks=[], pads={2: {"fps": [30, 10]}}).open("mux").with_streams()
    asked = [(1, 12), (0, 0), (2**32 - 1, 1), (1, 2**32 - 1)]
    assert [mux.pad_interval(each, pad=2, stream=1)[1] for each in asked] == [10, 30, 10, 30]
    at = {"which": ACTIVE, "pad": 2, "stream": 1, "code": 0x200F, "height": 480}
    assert [len(mux.listed("SUBDEV_ENUM_FRAME_INTERVAL", width=width, **at)) for width in (640, 641)] == [2, 0]


def test_a_streams_start_lasts_until_the_first_table_is_set():
    server = board(pads={1: {"streams": {0: {"start": {"size": "320x240", "fps": 5}}}}})
    mux = server.open("mux").with_streams()
    assert (pad_format(server, "mux", "2/1"), mux.pad_interval(pad=1)) == ((320, 240), (1, 5))
    mux.routes(DEFAULT)
    assert (pad_format(server, "mux", "2/1"), mux.pad_interval(pad=1)) == ((640, 480), (1, 30))


def test_without_restrictions_a_stream_goes_to_each_of_its_routes():
    server = board(routing=[])
    server.open("mux").routes("0/0 -> 2/0, 0/0 -> 2/1")
    pad_format(server, "mux", "0/0", (320, 240))
    assert pad_format(server, "mux", "2/0") == pad_format(server, "mux", "2/1") == (320, 240)


def test_passes_on_restricts_the_routes():
    mux = board(routes=[], pads={2: {"passes_on": [0]}}).open("mux")
    assert [refusal(mux.routes, table) for table in ("0/3 -> 2/1", "1/0 -> 2/0")] == [None, "EINVAL"]


CLASHES = {
    "no_1_to_n": lambda a, b: a.sink == b.sink,
    "no_n_to_1": lambda a, b: a.source == b.source,
    "no_sink_stream_mix": lambda a, b: a.sink.pad == b.sink.pad and a.source.pad != b.source.pad,
    "no_source_stream_mix": lambda a, b: a.source.pad == b.source.pad and a.sink.pad != b.sink.pad,
    "no_sink_multiplexing": lambda a, b: a.sink.pad == b.sink.pad,
    "no_source_multiplexing": lambda a, b: a.source.pad == b.source.pad,
}
BITS = st.integers(0, 1)
ROUTES = st.builds(Route, st.builds(PadStream, BITS, BITS), st.builds(PadStream, st.integers(2, 3), BITS), BITS)


@pytest.mark.parametrize("name", CLASHES)
@given(st.lists(ROUTES, max_size=4))
def test_a_restriction_is_broken_by_any_two_routes_that_clash_even_if_inactive(name, routes):
    clash = any(itertools.starmap(CLASHES[name], itertools.combinations(routes, 2)))
    assert bool(broken_restriction(routes, ROUTING_FLAGS[name])) == clash
