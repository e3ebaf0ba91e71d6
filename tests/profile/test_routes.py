"""A profile's routes: the mistakes in them, and those that are implied where cameras share a link."""

import re

import pytest

from cameras import period, source_of
from doorless import DoorlessServer
from v4l2_mock.profile.document import ProfileError
from v4l2_mock.profile.implied_routes import implied_routes
from v4l2_mock.server.profile_loading import load_devices
from v4l2_mock.video.routes import Route


@pytest.mark.parametrize(
    ("spelling", "meaning"),
    [
        ("0/1->4/2[1]", "0/1 -> 4/2"),
        (" 0/1 -> 4/2 [ACTIVE]", "0/1 -> 4/2"),
        ("0/1 -> 4/2 []", "0/1 -> 4/2 [0]"),
        ("0/1 -> 4/2 [INACTIVE]", "0/1 -> 4/2 [0]"),
    ],
)
def test_a_route_is_spelled_as_media_ctl_takes_or_prints_it(spelling, meaning):
    assert str(Route.parse(spelling)) == meaning


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ({"des": {"routes": ["0 -> 4"]}}, 'expected a route such as "0/0 -> 4/0"'),
        ({"des": {"routes": ["4/0 -> 0/0"]}}, "in the route 4/0 -> 0/0, pad 4 is no sink pad"),
        ({"des": {"routes": ["0/0 -> 6/0"]}}, "pad 6 is no source pad"),
        ({"des": {"routes": ["0/64 -> 4/0"]}}, "the stream 64 is above 63"),
        ({"des": {"routes": ["0/0 -> 4/0", "1/0 -> 4/0"]}}, "break the restriction no_n_to_1"),
        ({"des": {"routes": ["0/0 -> 4/0"] * 257}}, "256"),
        ({"des": {"routing": ["one_to_one"]}}, "unknown routing restriction"),
        ({"des": {"routes": None}}, "'routing' does not belong without `routes`"),
        ({"cam0": {"pads": {0: {"streams": {1: {}}}}}}, "'streams' does not belong on a sub-device without `routes`"),
        ({"cam0": {"pads": {0: {"fps": [30]}}}}, "'fps' does not belong on a pad whose sizes have intervals"),
        ({"ser0": {"pads": {0: {"streams": {1: {"start": {"code": "Y8_1X8"}}}}}}}, "not in the list"),
        ({"ser0": {"pads": {0: {"fps": [30], "default": {"fps": 25}}}}}, "the pad has no interval 1/25"),
        ({"cam0": {"picture": {"from": "nowhere"}}}, "unknown output node"),
        ({"ctx0": {"inputs": {0: {"crop": "zoom"}}}}, "only a pad can zoom"),
        ({"data": {"type": "metadata", "formats": [{"fourcc": "UVCH", "size": "8x8"}]}}, "UVCH has no lines"),
    ],
)
def test_a_mistake_is_named(nodes, cause):
    with pytest.raises(ProfileError, match=re.escape(cause)):
        load_devices({"extends": "fpdlink-quad", "nodes": nodes})


def shared_link(state="immutable", nodes="ab", function="vid_if_bridge", **des_source):
    """Two sensors, a deserializer, and a receiver with a source pad for each node."""

    def pad(direction, **keys):
        return {"direction": direction, "formats": ["UYVY8_1X16"], **keys}

    def sensor(fps):
        formats = [{"code": "UYVY8_1X16", "sizes": [{"size": "640x480", "fps": [fps]}]}]
        return {"type": "subdev", "pads": [pad("source", formats=formats)]}

    connector = {"name": "In", "formats": [{"fourcc": "UYVY", "sizes": ["640x480"]}]}
    parts = {
        "left": sensor(30),
        "right": sensor(10),
        "des": {
            "type": "subdev",
            "function": function,
            "pads": [pad("sink"), pad("sink"), pad("source", **des_source)],
        },
        "csi": {"type": "subdev", "pads": [pad("sink"), pad("source"), pad("source")]},
        **{key: {"type": "capture", "media_controller": True, "inputs": [connector]} for key in nodes},
    }
    ends = [("left", "des:0"), ("right", "des:1"), ("des:2", "csi"), *zip(("csi:1", "csi:2"), nodes, strict=False)]
    return {"nodes": parts, "links": [{"from": source, "to": sink, "state": state} for source, sink in ends]}


@pytest.mark.parametrize("keys", [{"passes_on": [0, 1]}, {}, {"state": "enabled"}])
def test_cameras_that_share_a_link_need_routes_even_if_the_profile_has_none(keys):
    (warning,) = load_devices(shared_link(**keys))[1]
    assert warning.endswith("start from these: des 0/0 -> 2/0; csi 0/0 -> 1/0")
    server = DoorlessServer(shared_link(**keys))
    videos = [server.open(key).start() for key in "ab"]
    assert [source_of(video) for video in videos] == [0, None]
    for video in videos:
        video.stop()
    server.open("des").routes("0/0 -> 2/0, 1/0 -> 2/1")
    server.open("csi").routes("0/0 -> 1/0, 0/1 -> 2/0")
    assert [(period(video.start()), source_of(video)) for video in videos] == [(33, 0), (100, 1)]


@pytest.mark.parametrize(
    "keys",
    [{"nodes": "a"}, {"passes_on": [1]}, {"passes_on": [0, 1], "state": "enabled"}, {"function": "vid_mux"}],
    ids=["one node", "one sink", "a switch", "a multiplexer"],
)
def test_no_routes_are_implied_where_the_nodes_are_meant_to_have_one_camera(keys):
    assert implied_routes(load_devices(shared_link(**keys))[0][0]) == {}


def test_two_cameras_that_are_linked_to_one_pad_are_never_mixed():
    profile = shared_link()
    profile["links"][1]["to"] = "des:0"
    server = DoorlessServer(profile)
    server.change("signal", "no-link", "right")
    video = server.open("b").start()
    assert (period(video), source_of(video)) == (33, 0)
