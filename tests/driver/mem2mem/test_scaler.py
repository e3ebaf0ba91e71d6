"""The pictures of a scaler."""

import numpy as np
import pytest
from PIL import Image

from client import refusal
from doorless import DoorlessServer
from mem2mem import Program
from pictures.frames import tolerance
from v4l2_mock.abi import v4l2
from v4l2_mock.pictures import conversion
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text
from v4l2_mock.video.sample_layouts import LAYOUTS

RED, GREEN, BLUE, YELLOW = (200, 30, 30), (30, 200, 30), (30, 30, 200), (200, 200, 30)
QUADRANTS = Image.fromarray(np.array([[RED, GREEN], [BLUE, YELLOW]], np.uint8)).resize((128, 96), Image.NEAREST)
EVERY_FORMAT = [fourcc_text(fourcc_code(name)) for name in LAYOUTS]
IN_COLOUR = [fourcc_text(fourcc_code(name)) for name, layout in LAYOUTS.items() if layout.samples != "Y"]


@pytest.fixture(scope="module")
def server():
    queue = {"formats": EVERY_FORMAT, "sizes": [{"size": {"min": "16x16", "max": "640x480"}}]}
    scaler = {"multiplanar": True, "output_queue": queue, "capture_queue": queue}
    return DoorlessServer({"extends": "scaler", "nodes": {"scaler": scaler}})


@pytest.fixture
def program(server):
    yield (program := Program(server))
    program.video.close()


def scale(program, picture=QUADRANTS):
    sent = b"".join(conversion.encode(program.output.queue.format.canvas, picture))
    (made,) = program.run([sent])
    canvas, data = program.capture.queue.format.canvas, made.data
    assert len(data) == sum(plane.sizeimage for plane in canvas.planes)
    planes = np.split(np.frombuffer(data, np.uint8), np.cumsum([plane.sizeimage for plane in canvas.planes])[:-1])
    return np.asarray(conversion.decode_image(canvas, [plane.tobytes() for plane in planes])).astype(int)


def shows(picture, *colours, within=10):
    height, width, _ = picture.shape
    middles = picture[height // 4 :: height // 2, width // 4 :: width // 2].reshape(4, 3)
    return abs(middles - colours).max() <= within


@pytest.mark.parametrize("fourcc", IN_COLOUR)
def test_every_format_is_read_and_written_with_padded_lines(server, fourcc):
    for sent, made in ((fourcc, "BGR3"), ("NV12", fourcc)):
        program = Program(server)
        program.output.set(sent, (128, 96), stride=1024)
        program.capture.set(made, (64, 80), stride=768)
        program.video.control("hflip", 1)
        assert shows(scale(program.start(1)), GREEN, RED, YELLOW, BLUE, within=tolerance(fourcc, 10)), (sent, made)
        program.video.close()


@pytest.mark.parametrize("fourcc", ["YUYV", "UYVY", "YVYU", "NV12", "YV12", "RGB3", "XR24"])
def test_a_flip_alone_moves_pixels_and_changes_none(program, fourcc):
    noise = Image.fromarray(np.random.default_rng(1).integers(0, 255, (96, 128, 3), np.uint8))
    program.output.set(fourcc, (128, 96))
    program.capture.set(fourcc, (128, 96))
    plain = scale(program.start(), noise)
    program.video.control("hflip", 1)
    program.video.control("vflip", 1)
    assert (scale(program, noise) == plain[::-1, ::-1]).all()


def test_the_crop_goes_into_the_compose_rectangle_and_the_rest_is_left_alone(program):
    program.output.set("YUYV", (128, 96))
    program.capture.set("YU12", (64, 64))
    scale(program.start(1))
    assert program.output.rect(v4l2.SEL_TGT_CROP, (65, 0, 500, 49)) == (0, 0, 128, 48)
    assert program.output.rect(v4l2.SEL_TGT_CROP, (65, 0, 61, 47)) == (64, 0, 60, 46)
    assert program.capture.rect(v4l2.SEL_TGT_COMPOSE, (0, 32, 32, 32)) == (0, 32, 32, 32)
    assert shows(scale(program), RED, GREEN, GREEN, YELLOW)
    assert refusal(program.capture.rect, v4l2.SEL_TGT_CROP) == "EINVAL"


@pytest.mark.parametrize("colorspace", [v4l2.COLORSPACE_REC709, v4l2.COLORSPACE_BT2020, v4l2.COLORSPACE_JPEG])
@pytest.mark.parametrize("quantization", [0, v4l2.QUANTIZATION_FULL_RANGE, v4l2.QUANTIZATION_LIM_RANGE])
@pytest.mark.parametrize(("sent", "made"), [("NV12", "RGB3"), ("RGB3", "UYVY"), ("YUYV", "YU12")])
def test_capture_has_outputs_colorimetry_and_its_pixels_agree(program, sent, made, colorspace, quantization):
    program.output.set(sent, (128, 96), colorspace=colorspace, quantization=quantization)
    assert program.capture.set(made, (64, 48), colorspace=v4l2.COLORSPACE_SRGB).colorspace == colorspace
    assert shows(scale(program.start()), RED, GREEN, BLUE, YELLOW)
