"""What pads take, pass on, crop and compose."""

import pytest

from client import ACTIVE, TRY, refusal
from doorless import DoorlessServer, capture
from one_device import load_with_warnings
from v4l2_mock.abi import v4l2
from v4l2_mock.profile.document import ProfileError
from v4l2_mock.video.bus_codes import bus_code, bus_code_name
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text, pixel_format
from v4l2_mock.video.sample_layouts import is_drawn

CROP, COMPOSE = v4l2.SEL_TGT_CROP, v4l2.SEL_TGT_COMPOSE


def sink(*formats, **keys):
    return {"direction": "sink", "formats": list(formats or ["others"]), **keys}


def source(*formats, **keys):
    return sink(*formats, **keys) | {"direction": "source"}


def subdev(*pads, **keys):
    return {"type": "subdev", "pads": list(pads), **keys}


def opened(*pads):
    return DoorlessServer({"nodes": {"block": subdev(*pads)}}).open("block")


def shown(handle, pad):
    answer = handle.call("SUBDEV_G_FMT", pad=pad, which=ACTIVE).format
    return bus_code_name(answer.code), answer.width, answer.height


def set_format(handle, pad, code, width, height, *rest):
    handle.call("SUBDEV_S_FMT", pad=pad, which=ACTIVE, format=(width, height, bus_code(code), 1, *rest))


def rectangle(handle, pad, target, asked=None, which=ACTIVE):
    name = "SUBDEV_S_SELECTION" if asked else "SUBDEV_G_SELECTION"
    answer = handle.call(name, pad=pad, which=which, target=target, r=asked or (0, 0, 0, 0)).r
    return answer.left, answer.top, answer.width, answer.height


def test_others_are_every_code_that_is_not_named():
    block = opened(sink("SRGGB10_1X10", "others"), source("SRGGB10_1X10", "others"))
    codes = [each.code for each in block.listed("SUBDEV_ENUM_MBUS_CODE", which=ACTIVE)]
    assert codes[0] == bus_code("SRGGB10_1X10") and len(codes) == len(set(codes)) > 100
    set_format(block, 0, "UYVY8_2X8", 1280, 720)
    assert shown(block, 0) == shown(block, 1) == ("UYVY8_2X8", 1280, 720)


def test_the_other_pixel_formats_are_drawn_and_have_the_keys_of_their_entry():
    video = DoorlessServer(capture({"formats": [{"fourcc": "others", "sizes": ["64x48"], "align_bytes": 256}]})).open()
    listed = [each.pixelformat for each in video.listed("ENUM_FMT", type=video.type)]
    assert {fourcc_code("pRAA"), fourcc_code("BG12"), fourcc_code("NV12")} < set(listed)
    for fourcc in listed:
        assert is_drawn(fourcc) and pixel_format(fourcc).memory_planes == 1
        assert video.set_format(fourcc_text(fourcc)).bytesperline == 256


def test_a_converter_keeps_its_code():
    block = opened(sink("SRGGB10_1X10", "others"), source("YUYV8_2X8", "others"))
    set_format(block, 0, "SBGGR8_1X8", 320, 240)
    assert shown(block, 1) == ("YUYV8_2X8", 320, 240)


def test_an_unset_pad_shows_nothing_until_it_is_set():
    unset = {"default": {"code": "unknown"}}
    block = opened(sink(**unset), source(**unset))
    assert shown(block, 0) == shown(block, 1) == ("0x0000", 0, 0)
    set_format(block, 1, "Y8_1X8", 32, 24)
    assert shown(block, 1) == ("Y8_1X8", 32, 24)
    set_format(block, 0, "UYVY8_2X8", 640, 480)
    assert shown(block, 0) == shown(block, 1) == ("UYVY8_2X8", 640, 480)


def test_a_source_pad_has_its_own_colours_only_if_the_profile_gives_some():
    own = {"code": "YUV8_1X24", "colorspace": "rec709", "quantization": "full_range"}
    block = opened(sink("RGB888_1X24"), source(own), source("RGB888_1X24"))
    set_format(block, 0, "RGB888_1X24", 640, 480, v4l2.COLORSPACE_OPRGB, 0, 0, v4l2.XFER_FUNC_OPRGB)
    answers = [block.call("SUBDEV_G_FMT", pad=pad, which=ACTIVE).format for pad in (1, 2)]
    assert [(each.colorspace, each.quantization, each.xfer_func) for each in answers] == [
        (v4l2.COLORSPACE_REC709, v4l2.QUANTIZATION_FULL_RANGE, 0),
        (v4l2.COLORSPACE_OPRGB, 0, v4l2.XFER_FUNC_OPRGB),
    ]


def test_a_multiplexer_passes_on_the_one_sink_that_is_linked():
    nodes = {
        "left": subdev(source({"code": "Y8_1X8", "sizes": ["320x240"]})),
        "right": subdev(source({"code": "UYVY8_2X8", "sizes": ["720x576"]})),
        "mux": subdev(sink(), sink(), source(passes_on=[0, 1]), function="vid_mux"),
    }
    links = [{"from": "left", "to": "mux:0", "state": "enabled"}, {"from": "right", "to": "mux:1", "state": "disabled"}]
    server = DoorlessServer({"nodes": nodes, "links": links})
    mux, media = server.open("mux"), server.open("media0")
    ids = {entity.key: entity.id for entity in mux.handle.node.graph.entities}

    def link(key, pad, flags):
        return media.error("MEDIA_IOC_SETUP_LINK", source=(ids[key], 0), sink=(ids["mux"], pad), flags=flags)

    assert shown(mux, 2) == ("Y8_1X8", 320, 240)
    assert link("right", 1, 1) == "EBUSY"
    assert link("left", 0, 0) is link("right", 1, 1) is None
    assert shown(mux, 2) == ("UYVY8_2X8", 720, 576)


def test_a_pad_crops_and_then_scales():
    start = {"code": "Y8_1X8", "size": "1920x1080", "crop": "(0,0)/1280x720", "compose": "(0,0)/640x360"}
    scaler = opened(sink(crop=True, compose=True, default=start), source("Y8_1X8"))
    assert shown(scaler, 1) == ("Y8_1X8", 640, 360)
    assert rectangle(scaler, 0, v4l2.SEL_TGT_COMPOSE_BOUNDS) == (0, 0, 1280, 720)
    assert rectangle(scaler, 0, COMPOSE, (8, 8, 4000, 240)) == (0, 0, 1280, 240)
    assert rectangle(scaler, 0, CROP, (16, 8, 800, 600), which=TRY) == (16, 8, 800, 600)
    assert shown(scaler, 1) == ("Y8_1X8", 1280, 240)
    rectangle(scaler, 0, CROP, (16, 8, 800, 600))
    assert rectangle(scaler, 0, COMPOSE) == (0, 0, 800, 600)
    set_format(scaler, 0, "Y8_1X8", 1920, 1080, v4l2.COLORSPACE_SRGB)
    assert shown(scaler, 1) == ("Y8_1X8", 1920, 1080)
    assert refusal(rectangle, scaler, 1, COMPOSE) == "EINVAL"


def test_each_of_two_pads_answers_with_its_own_interval():
    timed = {"code": "UYVY8_2X8", "sizes": [{"size": "640x480", "fps": [60, 30]}]}
    profile = {"nodes": {"csi": subdev(sink(timed), source(timed))}}
    (warning,) = load_with_warnings(profile)[1]
    assert "nodes.csi.pads.1: V4L2 advises frame intervals on one pad only" in warning
    csi = DoorlessServer(profile).open("csi")
    assert csi.pad_interval((1, 31), pad=1) == (1, 30)
    assert csi.pad_interval(pad=0) == (1, 60)


@pytest.mark.parametrize(
    ("pads", "cause"),
    [
        ([sink("others", "Y8_1X8")], "`others` must be the last"),
        ([sink(), source(passes_on=[1])], "pad 1 is no sink pad"),
        ([source()], "a format needs `sizes`"),
        ([sink(bounds="8,8 64x48")], r"a rectangle such as \(8,8\)/640x480"),
    ],
)
def test_a_mistake_is_named_once(pads, cause):
    with pytest.raises(ProfileError, match=cause) as error:
        opened(*pads)
    assert len(error.value.mistakes) == 1


@pytest.mark.parametrize("order", [("format", "crop"), ("crop", "format"), ("crop", "format", "crop", "format")])
def test_a_sensor_with_a_range_of_sizes_crops_within_its_whole_array(order):
    sizes = [{"size": {"min": "96x88", "max": "1456x1088", "step": "4x4"}}]
    pad = {"direction": "source", "crop": True, "formats": [{"code": "Y8_1X8", "sizes": sizes}]}
    sensor = DoorlessServer({"nodes": {"sensor": {"type": "subdev", "pads": [pad]}}}).open("v4l-subdev0")
    for step in order:
        if step == "crop":
            sensor.call("SUBDEV_S_SELECTION", which=ACTIVE, r=(376, 476, 688, 136))
        else:
            sensor.call("SUBDEV_S_FMT", which=ACTIVE, format=(688, 136, 0x2001))
    rectangles = (sensor.call("SUBDEV_G_SELECTION", which=ACTIVE, target=target).r for target in (0, 2))
    assert [(r.left, r.top, r.width, r.height) for r in rectangles] == [(376, 476, 688, 136), (0, 0, 1456, 1088)]
    moved = sensor.call("SUBDEV_S_SELECTION", which=ACTIVE, r=(1400, -5, 10, 2000)).r
    assert (moved.left, moved.top, moved.width, moved.height) == (1360, 0, 96, 1088)
    assert sensor.call("SUBDEV_G_FMT", which=ACTIVE).format.width == 96
