import random

import pytest

from v4l2_mock.video.bus_codes import bus_code, bus_code_name, bus_family, carries
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text, known_formats, pixel_format


def named(text):
    return pixel_format(fourcc_code(text))


@pytest.mark.parametrize(
    ("characters", "spellings"),
    [
        (b"YUYV", ["YUYV", "yuyv", "YUY2", "V4L2_PIX_FMT_YUYV", "0x56595559"]),
        (b"Y16 ", ["Y16", "Y16 ", "y16"]),
        (b"Y16\xa0", ["Y16-BE", "Y16 -BE", "Y16_BE"]),
        (b"MJPG", ["MJPEG", "mjpeg", "mjpg"]),
        (b"NM12", ["NV12M", "NM12"]),
        (b"YU12", ["YUV420", "I420"]),
        (b"GREY", ["GRAY"]),
        (b"pgAA", ["pgAA", "SGRBG10P"]),
        (b"pGAA", ["pGAA"]),
        (b"ab  ", ["ab"]),
    ],
)
def test_a_format_has_many_spellings(characters, spellings):
    assert {fourcc_code(text) for text in spellings} == {int.from_bytes(characters, "little")}


@pytest.mark.parametrize("text", ["", "  ", "YUYV2", "Yé", "A\tB", "0x123"])
def test_other_text_is_refused(text):
    with pytest.raises(ValueError, match="not a pixel format"):
        fourcc_code(text)


def test_any_code_round_trips_through_text():
    chance = random.Random(0)
    codes = [pixels.code for pixels in known_formats()] + [chance.getrandbits(32) for _ in range(2000)]
    codes += [int.from_bytes(text, "little") for text in (b"yuyv", b"GRAY", b"    ", b"A  \xa0", bytes(4))]
    assert [fourcc_code(fourcc_text(code)) for code in codes] == codes
    assert [fourcc_text(fourcc_code(text)) for text in ("RGB24", "Y16 -BE")] == ["RGB3", "Y16-BE"]


def test_descriptions_are_the_kernels_and_fit_their_field():
    assert named("NV12M").description == "Y/UV 4:2:0 (N-C)"
    assert (named("MJPG").description, named("MJPG").compressed) == ("Motion-JPEG", True)
    assert (named("what").description, named("what").family) == ("", "other")
    assert all(0 < len(pixels.description) < 32 for pixels in known_formats())


@pytest.mark.parametrize(
    ("name", "size", "strides", "planes"),
    [
        ("UYVY", (1920, 1080), [], [(3840, 4147200)]),
        ("NV12", (640, 480), [], [(640, 460800)]),
        ("NV12M", (640, 480), [], [(640, 307200), (640, 153600)]),
        ("NV24", (640, 480), [], [(640, 921600)]),
        ("YM12", (640, 480), [], [(640, 307200), (320, 76800), (320, 76800)]),
        ("YUV9", (640, 480), [], [(640, 345600)]),
        ("P010", (640, 480), [], [(1280, 921600)]),
        ("pRAA", (640, 480), [], [(800, 384000)]),
        ("pRCC", (640, 480), [], [(960, 460800)]),
        ("ip3b", (640, 480), [], [(832, 399360)]),
        ("ST12", (650, 490), [], [(672, 672 * (512 + 256))]),
        ("what", (640, 480), [], [(1280, 614400)]),
        ("MJPG", (640, 480), [2000], [(0, 614400)]),
        ("MJPG", (1, 1), [], [(0, 4096)]),
        ("YUYV", (1, 1), [], [(4, 4)]),
        ("YU12", (3, 3), [], [(4, 20)]),
        ("YUYV", (640, 2), [100], [(1280, 2560)]),
        ("YUYV", (640, 2), [1281], [(1284, 2568)]),
        ("RGB3", (10, 2), [32], [(32, 64)]),
        ("YU12", (10, 2), [15], [(16, 48)]),
        ("NV12M", (10, 2), [16, 32], [(16, 32), (32, 32)]),
    ],
)
def test_planes_have_the_size_that_the_layout_needs(name, size, strides, planes):
    assert list(named(name).planes(*size, strides)) == planes


def test_a_stride_that_was_granted_is_granted_again():
    for pixels in known_formats():
        for wanted in ([], [1001] * 3):
            planes = pixels.planes(33, 17, wanted)
            assert len(planes) == pixels.memory_planes
            assert pixels.planes(33, 17, [plane.bytesperline for plane in planes]) == planes


def test_steps_follow_subsampling_and_packing():
    steps = {"RGB3": (1, 1), "YUYV": (2, 1), "NV12": (2, 2), "RGGB": (2, 2), "pRAA": (4, 2), "YUV9": (4, 4)}
    assert {name: (named(name).width_step, named(name).height_step) for name in steps} == steps


def test_a_bus_code_has_a_name_and_a_number():
    assert {bus_code(text) for text in ("MEDIA_BUS_FMT_SRGGB10_1X10", "srggb10_1x10", "0x300f")} == {0x300F}
    assert [bus_code_name(code) for code in (0x300F, 0x9999)] == ["SRGGB10_1X10", "0x9999"]
    with pytest.raises(ValueError, match="UYVY8_1X16"):
        bus_code("UYVY_1X16")


def test_a_bus_code_has_a_family():
    names = ["RGB888_1X24", "YUYV8_2X8", "Y10_1X10", "SBGGR8_1X8", "JPEG_1X8", "0x2fff"]
    assert [bus_family(bus_code(name)) for name in names] == ["rgb", "yuv", "grey", "bayer", "other", "other"]


@pytest.mark.parametrize(
    ("bus", "fitting", "unfitting"),
    [
        ("UYVY8_1X16", "UYVY YUYV NV12 what", "RGB3 MJPG RGGB"),
        ("RGB888_1X24", "RGB3 XR24", "UYVY"),
        ("SRGGB10_1X10", "RG10 pRAA ip3r", "BG10 RGGB RG12 bRA8 Y10"),
        ("SGRBG10_DPCM8_1X8", "BD10", "BA10 GRBG"),
        ("Y8_1X8", "GREY", "YUYV"),
        ("JPEG_1X8", "JPEG MJPG", "H264 YUYV"),
        ("FIXED", "YUYV MJPG", ""),
        ("0x9999", "YUYV", ""),
    ],
)
def test_a_bus_carries_only_formats_that_need_no_conversion(bus, fitting, unfitting):
    names = f"{fitting} {unfitting}".split()
    assert [name for name in names if carries(bus_code(bus), fourcc_code(name))] == fitting.split()
