"""Where a frame goes in its buffer: into a compose rectangle, and after each plane's data offset."""

import os
import weakref
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from pictures.frames import BARS, bar_colours, canvas_of, copied, decode
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.descriptors import memfd_create
from v4l2_mock.pictures.conversion import encode
from v4l2_mock.pictures.frame_source import NO_ADJUSTMENTS, FrameSettings, KeyFrames, SentFrame, StreamSettings
from v4l2_mock.pictures.frame_steps import new_frame_source
from v4l2_mock.pictures.raw import fields
from v4l2_mock.pictures.raw.planes import colour_planes
from v4l2_mock.profile.picture_kinds import FromOutput, SolidColour
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sample_layouts import LAYOUTS
from v4l2_mock.video.sizes import Rect, Size
from v4l2_mock.worker.stop_switch import new_switch
from v4l2_mock.worker.stream_worker import StreamJobs

UNTOUCHED = 0xA5
KEY_FRAMES = KeyFrames(period=0, forced=False, repeat_headers=False)
ORDERS = [v4l2.FIELD_NONE, *fields.INTERLEAVED, *fields.SEQUENTIAL, *fields.TOP_AND_BOTTOM, v4l2.FIELD_ALTERNATE]


def settings(canvas, compose=None, picture="bars"):
    width, height = compose.size if compose else (canvas.width, canvas.height)
    is_one_field = canvas.field in (*fields.TOP_AND_BOTTOM, v4l2.FIELD_ALTERNATE)
    whole = Size(width, height * (1 + is_one_field))
    return StreamSettings(picture, canvas, whole, None, v4l2.FIELD_TOP, Fraction(30), None, compose=compose)


def painted(stream_settings, sent=None, room=256):
    """The used bytes of each plane of a buffer that is `room` longer than the picture."""
    canvas = stream_settings.canvas
    with ExitStack() as stack:
        switch = stack.enter_context(open(new_switch(), "rb"))
        stream = stack.enter_context(closing(StreamJobs(switch.fileno(), new_frame_source, print)))
        files = [stack.enter_context(open(memfd_create("plane"), "r+b", 0)) for _ in canvas.planes]
        for number, (file, plane) in enumerate(zip(files, canvas.planes, strict=True)):
            length = file.write(bytes([UNTOUCHED]) * (plane.sizeimage + room))
            stream.attach(0, number, length, False, 0, "mapped", file.fileno())
        stream.sent.append(sent)
        stream.show_next_sent()
        stream.set_frame_settings(FrameSettings(stream_settings, NO_ADJUSTMENTS, KEY_FRAMES))
        used, _ = stream.paint(0, 7, v4l2.FIELD_BOTTOM if canvas.field == v4l2.FIELD_ALTERNATE else canvas.field)
        assert all(set(os.pread(file.fileno(), 999, end)) <= {UNTOUCHED} for file, end in zip(files, used, strict=True))
        return [os.pread(file.fileno(), end, 0) for file, end in zip(files, used, strict=True)]


def rows_in_frame_order(canvas, planes):
    planes = fields.interleaved(canvas, planes) if canvas.field in fields.SEQUENTIAL else planes
    return colour_planes(canvas, planes)


def assert_composed(canvas, rect, picture="bars", sent=None):
    pixels = pixel_format(canvas.pixelformat)
    alone = canvas.unpadded(canvas.pixelformat, *rect.size)
    left, top = rect.left - rect.left % pixels.width_step, rect.top - rect.top % pixels.height_step
    plain = settings(alone, picture=picture)._replace(older_field=fields.TOP_AND_BOTTOM[top % 2])
    parts = rows_in_frame_order(alone, painted(plain, sent))
    frames = rows_in_frame_order(canvas, painted(settings(canvas, rect, picture), sent))
    for (part, block), (rows, _) in zip(parts, frames, strict=True):
        expected = np.full_like(rows, UNTOUCHED)
        expected[top // block.height :, left // block.width * block.size :][: len(part), : part.shape[1]] = part
        assert (rows == expected).all()


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_format_is_composed_and_the_rest_is_left_alone(name):
    for rect in (Rect(5, 3, 101, 61), Rect(143, 82, 16, 8), Rect(0, 0, 159, 90)):
        assert_composed(canvas_of(name, 159, 90, padding=12), rect)


@pytest.mark.parametrize("name", ["YUYV", "NV12", "YM12", "RGGB"])
@pytest.mark.parametrize("order", ORDERS)
def test_every_field_order_is_composed(name, order):
    canvas, output = replace(canvas_of(name, 320, 182), field=order), canvas_of("RGB3", 64, 48)
    sent = SentFrame(output, copied(encode(output, Image.radial_gradient("L").convert("RGB"))))
    for rect in (Rect(8, 4, 256, 144), Rect(63, 37, 257, 145), Rect(2, 6, 16, 8)):
        assert_composed(canvas, rect)
        assert_composed(canvas, rect, FromOutput("out"), sent)


@pytest.mark.parametrize("name", ["YUYV", "NV12", "GRBG"])
def test_odd_corners_keep_the_colours(name):
    canvas = canvas_of(name, 400, 200)
    cropped = settings(canvas, Rect(33, 21, 317, 101))._replace(whole=Size(320, 180), crop=Rect(1, 1, 317, 101))
    assert abs(bar_colours(decode(canvas, painted(cropped))[21:122, 33:350]) - BARS).max() <= 2


@pytest.mark.parametrize("compose", [None, Rect(8, 8, 200, 136)])
def test_a_data_offset_comes_before_the_picture_and_counts_as_used(compose):
    canvas = canvas_of("NV16M")
    luma, chroma = painted(settings(canvas, compose))
    offset = settings(replace(canvas, data_offsets=(128, 0)), compose)
    assert painted(offset) == [b"\x80" * 128 + luma, chroma]
    assert painted(offset, room=-999) == [(b"\x80" * 128 + luma)[: len(luma) - 999], chroma[:-999]]


def test_a_stream_keeps_only_its_latest_sources():
    alive = weakref.WeakSet()

    def new_source(stream_settings):
        alive.add(source := new_frame_source(stream_settings))
        return source

    with open(new_switch(), "rb") as switch, closing(StreamJobs(switch.fileno(), new_source, print)) as stream:
        for red in range(20):
            latest = settings(canvas_of("YUYV"), picture=SolidColour(red, 0, 0))
            stream.set_frame_settings(FrameSettings(latest, NO_ADJUSTMENTS, KEY_FRAMES))
        assert len(alive) == 4
