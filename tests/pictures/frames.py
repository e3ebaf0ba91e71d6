"""Making canvases, and reading their frames with FFmpeg."""

import subprocess
from functools import partial

import numpy as np

import rig
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.conversion import decode_image
from v4l2_mock.pictures.painting.painters import new_painter
from v4l2_mock.video.pixel_formats import fourcc_code, pixel_format

BARS = np.array([[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]]) * 191

bars, noise, blank = (partial(new_painter, name) for name in ("bars", "noise", "blank"))


def canvas_of(name, width=256, height=144, *, padding=0, colorspace=0, ycbcr_enc=0, quantization=0):
    pixels = pixel_format(fourcc_code(name))
    strides = [plane.bytesperline + padding for plane in pixels.planes(width, height)]
    planes = pixels.planes(width, height, strides)
    return Canvas(pixels.code, width, height, planes, colorspace, ycbcr_enc, quantization)


def decode(canvas, planes):
    return np.asarray(decode_image(canvas, planes))


def copied(views):
    return [bytes(view) for view in views]


def bar_colours(picture):
    height, width = picture.shape[:2]
    return picture[height // 4, [width * (2 * bar + 1) // 16 for bar in range(8)]].astype(int)


def ffmpeg(*arguments, stdin=b""):
    command = [rig.need("ffmpeg"), "-v", "error", *map(str, arguments)]
    result = subprocess.run(command, input=stdin, capture_output=True, check=False)
    assert (result.returncode, result.stderr.decode()) == (0, "")
    return result.stdout


def next_buffer(video):
    """A doorless handle's next buffer, which is queued again, and its bytes."""
    buffer = video.buffer("DQBUF")
    data = video.contents(buffer)
    video.buffer("QBUF", buffer.index)
    return buffer, data


def next_picture(video):
    return decode(video.handle.node.queue.format.canvas, [next_buffer(video)[1]])


def tolerance(name, usual):
    """How far R, G or B may be out in a format: further than usual if it has few bits."""
    name = pixel_format(fourcc_code(name)).name
    return {"RGB332": 60, "YUV444": 40, "YUV555": 24, "YUV565": 24}.get(name, 15 if name.endswith("444") else usual)
