"""One picture at a time: good ones pass after ordinary handling, and each mistake is named."""

import io
import random

import numpy as np
import pytest
from PIL import Image, ImageOps

from pictures.frames import bars, canvas_of
from v4l2_mock import check_frames
from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.conversion import decode_image

SIZE = (640, 360)
FULL, LIMITED = {"quantization": v4l2.QUANTIZATION_FULL_RANGE}, {"quantization": v4l2.QUANTIZATION_LIM_RANGE}
BT709 = {"colorspace": v4l2.COLORSPACE_REC709}


def raw(name="YUYV", size=SIZE, number=7, **fields):
    return bytes(bars(canvas_of(name, *size, **fields)).paint(number)[0])


def read_as(data, name="YUYV", size=SIZE, **fields):
    """What a program sees if it believes this format. Memory past the frame is zero."""
    canvas = canvas_of(name, *size, **fields)
    return decode_image(canvas, [data.ljust(canvas.planes[0].sizeimage, b"\0")])


def frame(name="YUYV", size=SIZE, number=7):
    return read_as(raw(name, size, number), name, size)


def jpeg(image, quality=75):
    file = io.BytesIO()
    image.save(file, "JPEG", quality=quality)
    return file.getvalue()


def kinds(picture, **options):
    return [problem.kind for problem in check_frames(picture, **options)]


@pytest.mark.parametrize("name", ["YUYV", "NV12", "RGB3", "RGBP", "GREY", "MJPG", "SGRBG8"])
@pytest.mark.parametrize("size", [(128, 72), (640, 480), (720, 288), (1920, 1080)])
def test_the_device_s_own_frames_pass(name, size):
    assert check_frames(frame(name, size)) == []


@pytest.mark.parametrize("name", ["SBGGR8", "SGBRG8", "SGRBG8", "SRGGB8"])
@pytest.mark.parametrize("size", [(160, 120), (176, 144), (320, 180), (320, 240)])
def test_small_bayer_frames_pass_though_their_writing_is_tinted_unless_it_is_blotted(name, size):
    for number in (21, 126, 1461513966, 1673757052):
        picture = frame(name, size, number)
        assert kinds(picture) == []
    width, height = size
    for colour in ("white", "red", "blue", "green"):
        blotted = picture.copy()
        blotted.paste(colour, (width * 20 // 32, height * 27 // 36, width * 23 // 32, height * 31 // 36))
        assert kinds(blotted) == ["damage"]


def test_every_position_of_the_ball_passes():
    assert check_frames(frame(size=(320, 240), number=number) for number in range(50, 125)) == []


def test_scaled_letterboxed_and_compressed_frames_pass():
    chance = random.Random(0)
    sizes = [(320, 240), (640, 360), (720, 576), (1280, 720)]
    for _ in range(30):
        picture = frame(chance.choice(["YUYV", "NV12", "GREY"]), chance.choice(sizes), chance.getrandbits(32))
        fit = chance.choice([Image.Image.resize, ImageOps.pad])
        assert check_frames(jpeg(fit(picture, chance.choice([*sizes, (400, 400)])), chance.randrange(50, 95))) == []


@pytest.mark.parametrize(
    ("source", "assumed"), [(BT709, {}), ({}, BT709), ({"colorspace": v4l2.COLORSPACE_BT2020}, {})]
)
def test_the_wrong_matrix_is_forgiven(source, assumed):
    picture = read_as(raw(**source), **assumed)
    assert check_frames(picture) == check_frames(picture.convert("L")) == []


@pytest.mark.parametrize("fields", [FULL, LIMITED, BT709])
def test_luma_alone_passes_in_either_range(fields):
    assert check_frames(Image.frombytes("L", SIZE, raw(**fields)[::2])) == []


def test_arrays_of_any_depth_pass():
    rgb, grey = np.asarray(frame()), np.asarray(frame().convert("L")).astype(np.uint16)
    arrays = [rgb, rgb / 255, rgb.astype(int), np.asarray(frame().convert("RGBA")), grey << 2, grey[:, :, None] << 8]
    assert [kinds(array) for array in [*arrays, Image.fromarray(grey << 8)]] == [[]] * 7


def test_an_array_is_rgb_unless_it_is_said_to_be_bgr():
    rgb = np.asarray(frame())
    (problem,) = check_frames(rgb[:, :, ::-1])
    assert problem.kind == "colours" and "bgr=True" in str(problem)
    assert (kinds(rgb[:, :, ::-1], bgr=True), kinds(rgb, bgr=True)) == ([], ["colours"])


@pytest.mark.parametrize("name", ["YUYV", "NV12", "RGB3", "GREY"])
@pytest.mark.parametrize("padding", [2, 64, 640])
def test_an_ignored_stride_is_shear(name, padding):
    (problem,) = check_frames(read_as(raw(name, padding=padding), name))
    assert problem.kind == "shear" and "bytesperline" in str(problem)


@pytest.mark.parametrize("width", [320, 624, 656, 1280])
def test_a_wrong_width_is_shear(width):
    (problem,) = check_frames(read_as(raw(), size=(width, 360)))
    assert f"shear: the bars repeat every 640 pixels, but a row has {width}" in str(problem)


def test_a_wrong_stride_in_the_chroma_plane_alone_is_shear():
    luma = SIZE[0] * SIZE[1]
    chroma = raw("NV12", padding=8)[(SIZE[0] + 8) * SIZE[1] :]
    assert kinds(read_as(raw("NV12")[:luma] + chroma, "NV12")) == ["shear"]


@pytest.mark.parametrize("height", [270, 344, 376, 480])
def test_a_wrong_height_is_a_wrong_size(height):
    assert kinds(read_as(raw(), size=(640, height))) == ["size"]


@pytest.mark.parametrize(
    ("name", "believed", "words"),
    [
        ("RGB3", "BGR3", "red and blue"),
        ("YUYV", "YVYU", "U and V"),
        ("NV12", "NV21", "U and V"),
        ("YUYV", "UYVY", "luma and chroma"),
        ("XR24", "BX24", "pixel format"),
    ],
)
@pytest.mark.parametrize("fields", [{}, BT709])
def test_swapped_channels_are_told_apart(name, believed, words, fields):
    (problem,) = check_frames(read_as(raw(name, **fields), believed))
    assert problem.kind == "colours" and "swapped colours" in str(problem) and words in str(problem)


@pytest.mark.parametrize(
    ("name", "true", "believed", "words"),
    [
        ("YUYV", LIMITED, FULL, "limited range was read as full"),
        ("RGB3", LIMITED, FULL, "limited range was read as full"),
        ("YUYV", FULL, LIMITED, "full range was read as limited"),
        ("GREY", FULL, LIMITED, "full range was read as limited"),
    ],
)
def test_a_wrong_range_is_named_with_its_direction(name, true, believed, words):
    (problem,) = check_frames(jpeg(read_as(raw(name, **true), name, **believed)))
    assert problem.kind == "range" and words in str(problem)


def test_a_gamma_is_a_wrong_range():
    assert kinds((np.asarray(frame()) / 255) ** 0.8) == ["range"]


@pytest.mark.parametrize("name", ["YUYV", "NV12", "RGB3", "GREY"])
def test_a_frame_that_ends_in_garbage_or_zeros_is_damaged(name):
    data = raw(name)
    half, row = len(data) // 2, len(data) // SIZE[1]
    for spoilt in (data[:half] + random.Random(0).randbytes(half), data[:half], data[:-row]):
        assert kinds(read_as(spoilt, name)) == ["damage"]


def test_a_patch_is_found_anywhere():
    generator, picture = np.random.default_rng(0), np.asarray(frame())
    for top in (0, 100, 205, 232, 270, 296, 324):
        for left in (0, 60, 300, 560, 604):
            for patch in (generator.integers(0, 256, (36, 36, 3)), (0, 135, 0)):
                spoilt = picture.copy()
                spoilt[top : top + 36, left : left + 36] = patch
                assert check_frames(spoilt), (left, top)


def test_damage_is_located_even_if_it_is_one_block_of_1080p():
    picture = frame(size=(1920, 1080))
    picture.paste("black", (600, 300, 616, 316))
    (problem,) = check_frames(picture)
    assert "damage within x 594 to 624, y 294 to 324" in str(problem)


@pytest.mark.parametrize("box", [(160, 0, 240, 210), (200, 210, 240, 240), (0, 240, 640, 260), (40, 270, 280, 310)])
def test_a_whole_area_that_is_wiped_is_noticed(box):
    picture = frame()
    picture.paste((28, 32, 42), box)
    assert check_frames(picture)


def test_damage_in_a_letterbox_is_found():
    picture = ImageOps.pad(frame(), (640, 480))
    picture.paste("white", (300, 450, 316, 466))
    assert kinds(picture) == ["damage"]


@pytest.mark.parametrize("row", [250, 265, 300, 330])
@pytest.mark.parametrize("numbers", [(8, 7), (7, 8), (104, 100)])
def test_a_frame_made_of_two_is_torn(row, numbers):
    upper, lower = (np.asarray(frame(number=number)) for number in numbers)
    assert kinds(np.vstack([upper[:row], lower[row:]])) == ["torn"]


@pytest.mark.parametrize(("turn", "words"), [(ImageOps.flip, "upside down"), (ImageOps.mirror, "mirrored")])
def test_a_flipped_picture_is_named(turn, words):
    (problem,) = check_frames(turn(frame()))
    assert problem.kind == "flipped" and words in str(problem)


def test_other_pictures_are_not_the_bars():
    noise = np.random.default_rng(0).integers(0, 256, (360, 640, 3), np.uint8)
    pictures = [noise, noise * 0, Image.linear_gradient("L").rotate(-90), Image.radial_gradient("L")]
    assert [kinds(picture) for picture in pictures] == [["not-bars"]] * 4


@pytest.mark.parametrize("size", [(1, 1), (2, 500), (500, 2), (31, 35), (64, 36)])
def test_a_tiny_picture_is_too_small_to_pass(size):
    assert kinds(frame().resize(size)) == ["size"]
