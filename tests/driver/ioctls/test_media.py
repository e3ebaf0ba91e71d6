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
