import re
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from client import ACTIVE, TRY, refusal
from doorless import DoorlessServer, capture
from v4l2_mock.abi import requests, v4l2
from v4l2_mock.rpc.status import read_status
from v4l2_mock.video.timings import kernel_presets

U32 = st.one_of(st.integers(0, 200), st.integers(0, 2**32 - 1))
INTERVALS = st.tuples(st.integers(1, 1001), st.integers(1, 60000))
SETTERS = [
    name
    for name in requests.BY_NAME
    if "S_" in name[:9] and requests.BY_NAME[name].argument and not re.search("EXT|EDID|ROUTING", name)
]


def sensor(intervals):
    formats = [{"code": "UYVY8_1X16", "sizes": [{"size": "640x480", "intervals": intervals}]}]
    return {"nodes": {"sensor": {"type": "subdev", "pads": [{"direction": "source", "formats": formats}]}}}


def spelled(pair):
    return "{}/{}".format(*pair)


@given(st.lists(INTERVALS, min_size=1, max_size=6), st.tuples(U32, U32))
def test_a_listed_interval_is_never_refused_and_is_the_nearest(offered, request):
    intervals = list(map(spelled, offered))
    subdev = DoorlessServer(sensor(intervals)).open("v4l-subdev0")
    video = DoorlessServer(
        capture({"formats": [{"fourcc": "YUYV", "sizes": [{"size": "64x64", "intervals": intervals}]}]})
    ).open()
    wanted = all(request) and Fraction(*request)
    expected = min(offered, key=lambda each: (abs(Fraction(*each) - wanted), Fraction(*each))) if wanted else offered[0]
    assert subdev.pad_interval(request) == subdev.pad_interval() == expected
    assert video.interval(request) == video.interval() == expected


@given(st.integers(1, 120), st.integers(0, 40), st.booleans(), st.tuples(U32, U32).filter(all))
def test_an_interval_in_a_range_is_the_nearest_step(rate, steps, stepwise, request):
    span = {"min": f"1/{rate}", "max": f"{steps + 1}/{rate}"} | ({"step": f"1/{rate}"} if stepwise else {})
    answer, wanted = DoorlessServer(sensor(span)).open("v4l-subdev0").pad_interval(request), Fraction(*request)
    points = [Fraction(count + 1, rate) for count in range(steps + 1)]
    nearest = min(points, key=lambda point: abs(point - wanted))
    assert Fraction(*answer) == (nearest if stepwise else min(max(wanted, points[0]), points[-1]))


@st.composite
def timings(draw):
    preset = draw(st.sampled_from(kernel_presets()))
    fields = st.sampled_from(["width", "height", "interlaced", "hsync", "vsync", "il_vsync", "pixelclock", "flags"])
    return preset._replace(**draw(st.dictionaries(fields, U32, max_size=2)))


@given(st.sampled_from(["hdmi-capture", "hdmi-output", "sdi-capture", "hdmi-bridge"]), st.lists(timings(), max_size=5))
def test_g_returns_what_s_returned_and_a_refusal_changes_nothing(profile, asked):
    video = DoorlessServer(profile).open()
    for request in asked:
        expected = video.timings()
        try:
            expected = video.set_timings(request)
        except OSError as error:
            assert error.strerror == "EINVAL"
        assert video.timings() == expected == video.set_timings(expected)


def arguments(name):
    """Small numbers in every field reach further into a handler than random bytes do."""
    kind = requests.BY_NAME[name].argument
    count = requests.size_of(requests.BY_NAME[name].number) // 4
    words = st.lists(st.sampled_from([0, 0, 1, 1, 2, 30, 640, 720, 0x200F, 0x980900]), min_size=8, max_size=8)
    return words.map(
        lambda some: kind.from_buffer_copy(b"".join(n.to_bytes(4, "little") for n in some).ljust(count * 4, b"\0"))
    )


CALLS = st.lists(st.sampled_from(SETTERS).flatmap(lambda name: st.tuples(st.just(name), arguments(name))), max_size=12)


def active_state(server):
    nodes = server.emulator.registry.nodes.values()
    controls = [control.value for node in nodes for control in getattr(node, "controls", {}).values()]
    return read_status(server.emulator), [list(getattr(node, "active", ())) for node in nodes], controls


@settings(max_examples=60)
@given(st.sampled_from(["hdmi-capture", "camera-sensor", "hdmi-bridge", "ov5640"]), st.booleans(), CALLS)
def test_a_refused_call_changes_nothing(profile, busy, calls):
    server = DoorlessServer(profile)
    handles = [server.open(name) for name in server.emulator.registry.nodes]
    handles[0].allocate(2 * busy)
    for name, argument in calls:
        for handle in handles:
            before, sent = active_state(server), type(argument).from_buffer_copy(argument)
            if handle.error(name, sent):
                assert (active_state(server), bytes(sent)) == (before, bytes(argument))


@settings(max_examples=60)
@given(st.sampled_from([("camera-sensor", "sensor"), ("hdmi-bridge", "receiver")]), CALLS)
def test_a_read_only_node_never_changes_active_state(device, calls):
    server = DoorlessServer({"extends": device[0], "nodes": {device[1]: {"read_only": True}}})
    subdev = server.open("v4l-subdev0")
    before = active_state(server)
    for name, argument in calls:
        subdev.error(name, argument)
        assert active_state(server) == before


def test_try_state_belongs_to_one_handle():
    server = DoorlessServer("camera-sensor")
    one, other = server.open("v4l-subdev0"), server.open("v4l-subdev0")
    for handle in (one, other):
        handle.call("SUBDEV_S_CLIENT_CAP", capabilities=v4l2.SUBDEV_CLIENT_CAP_INTERVAL_USES_WHICH)
    one.pad_interval((1, 60), which=TRY)
    assert [one.pad_interval(which=TRY), one.pad_interval(which=ACTIVE), other.pad_interval(which=TRY)] == [
        (1, 60), (1, 30), (1, 30)
    ]  # fmt: skip
    assert refusal(one.pad_interval, pad=1) == "EINVAL"
