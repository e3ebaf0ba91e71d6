"""The flags of entities and pads."""

import ctypes

import pytest

from doorless import DoorlessServer
from v4l2_mock.abi import media, v4l2

MUST_CONNECT = v4l2.MEDIA_PAD_FL_MUST_CONNECT


def entities(profile):
    """The flags of each and of its pads, as the two kinds of ioctl agree on them."""
    handle = DoorlessServer(profile).open("media0")
    topology = handle.call("MEDIA_IOC_G_TOPOLOGY")
    listed, pads = (media.media_v2_entity * topology.num_entities)(), (media.media_v2_pad * topology.num_pads)()
    topology.ptr_entities, topology.ptr_pads = ctypes.addressof(listed), ctypes.addressof(pads)
    handle.call("MEDIA_IOC_G_TOPOLOGY", topology)
    assert all(handle.call("MEDIA_IOC_ENUM_ENTITIES", id=each.id).flags == each.flags for each in listed)
    return [(each.flags, [pad.flags for pad in pads if pad.entity_id == each.id]) for each in listed]


def ov5640(**nodes):
    return {"extends": "ov5640", "nodes": nodes}


def test_uvcvideos_capture_node_is_the_default_and_its_metadata_node_has_no_pad():
    assert entities("camlink-4k") == [(v4l2.MEDIA_ENT_FL_DEFAULT, [v4l2.MEDIA_PAD_FL_SINK]), (0, [])]
    assert entities({"extends": "camlink-4k", "nodes": {"capture": {"entity_flags": []}}})[0][0] == 0


def test_a_profile_gives_flags_to_any_entity_and_pad():
    capture = {"entity_flags": "default", "pad_flags": "must_connect"}
    profile = ov5640(capture=capture, receiver={"pads": {0: {"flags": ["must_connect"]}}})
    assert entities(profile) == [(1, [1 | MUST_CONNECT]), (0, [2]), (0, [1 | MUST_CONNECT, 2])]


@pytest.mark.parametrize(("flags", "error"), [([], None), (["must_connect"], "ENOLINK")])
def test_a_pad_that_must_be_connected_stops_a_stream_while_it_is_not(flags, error):
    pads = [{"direction": "source", "formats": [{"code": "UYVY8_1X16", "sizes": ["640x480"]}]}]
    video = DoorlessServer(ov5640(sensor={"pads": [*pads, {"direction": "sink", "flags": flags}]})).open()
    video.allocate()
    assert video.error("STREAMON", value=video.type) == error


CODEC = {
    "media": True,
    "media_info": {"number": 3},
    "nodes": {
        "in": {"type": "placeholder", "number": 10, "pads": [{"direction": "source"}], "controls": {"gain": {}}},
        "work": {
            "type": "placeholder",
            "devnode": False,
            "function": "proc_video_decoder",
            "pads": [{"direction": "sink"}, {"direction": "source"}],
        },
        "out": {"type": "placeholder", "same_node_as": "in", "pads": [{"direction": "sink"}]},
    },
    "links": [{"from": "in", "to": "work:0"}, {"from": "work:1", "to": "out"}],
}


def test_placeholders_keep_their_place_and_claim_nothing():
    server = DoorlessServer(CODEC)
    assert [node.name for node in server.emulator.registry.all_nodes] == ["video10", "media3"]
    video, handle = server.open("video10"), server.open("media3")
    assert video.call("QUERYCAP").device_caps == v4l2.CAP_EXT_PIX_FORMAT
    assert video.call("S_CTRL", id=0x00980913, value=3).value == 3
    assert video.error("G_FMT", type=video.type) == video.error("REQBUFS", type=video.type) == "ENOTTY"
    topology = handle.call("MEDIA_IOC_G_TOPOLOGY")
    assert (topology.num_entities, topology.num_interfaces, topology.num_links) == (3, 1, 4)
    graph = handle.handle.node.graph
    majors = [handle.call("MEDIA_IOC_ENUM_ENTITIES", id=each.id).dev.major for each in graph.entities]
    assert majors == [81, 0, 81]


@pytest.mark.parametrize(("dynamic", "error"), [(False, "EBUSY"), (True, None)])
def test_only_a_dynamic_link_is_switched_in_mid_stream(dynamic, error):
    server = DoorlessServer({"extends": "ov5640", "links": {0: {"state": "enabled", "dynamic": dynamic}}})
    link = server.open().start().handle.node.graph.links[0]
    ends = {"source": (link.source.entity.id, 0), "sink": (link.sink.entity.id, 0)}
    assert server.open("media0").error("MEDIA_IOC_SETUP_LINK", flags=link.flags & ~1, **ends) == error


def test_a_metadata_node_has_the_formats_that_its_profile_lists():
    formats = [{"fourcc": "RK1S", "buffersize": 260}, {"fourcc": "RK1P", "buffersize": 3048, "description": "Other"}]
    server = DoorlessServer({"nodes": {"stats": {"type": "metadata", "formats": formats}}})
    stats = server.open(type=v4l2.BUF_TYPE_META_CAPTURE)
    first, second = stats.listed("ENUM_FMT", type=stats.type)
    assert second.description == b"Other"
    request = stats.call("G_FMT", type=stats.type)
    assert (request.fmt.meta.dataformat, request.fmt.meta.buffersize) == (first.pixelformat, 260)
    request.fmt.meta.dataformat = second.pixelformat
    stats.call("S_FMT", request)
    stats.allocate(2)
    assert stats.buffer("QUERYBUF").length == 3048
    assert stats.error("S_FMT", type=stats.type) == "EBUSY"
