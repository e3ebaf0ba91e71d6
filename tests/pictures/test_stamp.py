import io
import random
from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageOps

from pictures.frames import bars, canvas_of
from v4l2_mock.pictures.conversion import decode_image
from v4l2_mock.pictures.stamp import read_frame_number


@cache
def frame(number, size=(640, 360)):
    canvas = canvas_of("UYVY", *size)
    return decode_image(canvas, bars(canvas).paint(number))


def as_file(image, kind, **options):
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def test_every_kind_of_picture_is_accepted(tmp_path):
    image = frame(1234)
    path = tmp_path / "frame.png"
    image.save(path)
    rgb, grey = np.asarray(image), np.asarray(image.convert("L"))
    deep = grey.astype(np.uint16) << 8
    pictures = [image, image.convert("P"), Image.fromarray(deep), path, str(path), path.read_bytes()]
    pictures += [rgb, rgb[:, :, ::-1], rgb / 255, grey, deep, np.asarray(image.convert("RGBA"))]
    assert {read_frame_number(picture) for picture in pictures} == {1234}


@pytest.mark.parametrize("size", [(320, 180), (320, 240), (180, 320), (160, 90), (2000, 500)])
def test_the_number_survives_scaling_and_jpeg(size):
    for number in (0, 0x5A5A5A5A, 2**32 - 1):
        small = frame(number, (1920, 1080)).resize(size)
        assert read_frame_number(as_file(small, "JPEG", quality=25)) == number


@pytest.mark.parametrize("size", [(640, 480), (400, 400), (900, 300)])
def test_the_number_survives_letterboxing(size):
    assert read_frame_number(as_file(ImageOps.pad(frame(42), size), "JPEG")) == 42


def test_every_size_from_128x72_is_readable():
    chance = random.Random(0)
    for name in ["YUYV", "NV12", "RGB3", "SGRBG8", "MJPG"] * 8:
        canvas = canvas_of(name, chance.randrange(128, 200), chance.randrange(72, 120))
        number = chance.getrandbits(32)
        assert read_frame_number(decode_image(canvas, bars(canvas).paint(number))) == number


def test_a_damaged_stamp_is_refused():
    torn = frame(1).copy()
    torn.paste(frame(256).crop((0, 335, 640, 360)), (0, 335))
    flipped_bit = frame(0).copy()
    flipped_bit.paste("white", (200, 320, 220, 335))
    blend = Image.blend(frame(1), frame(2), 0.5)
    mirrored, cropped = ImageOps.mirror(frame(1)), frame(1).crop((0, 0, 640, 300))
    for picture in (torn, flipped_bit, blend, mirrored, cropped, frame(1).resize((16, 9))):
        with pytest.raises(ValueError, match="no intact"):
            read_frame_number(picture)


def test_other_pictures_are_refused():
    generator = np.random.default_rng(0)
    pictures = [np.zeros((90, 160)), np.full((90, 160, 3), 255, np.uint8)]
    pictures += [generator.integers(0, 2, (36, 32), np.uint8) * 255 for _ in range(100)]
    for picture in pictures:
        with pytest.raises(ValueError, match="no intact"):
            read_frame_number(picture)


@pytest.mark.parametrize("other", [b"", b"raw bytes", np.zeros(9), np.zeros((0, 0)), np.zeros((90, 160, 2))])
def test_what_is_no_picture_is_refused(other):
    with pytest.raises(ValueError, match="not a"):
        read_frame_number(other)
