"""A frame that is copied in chunks, some from elsewhere in their bands, is the frame."""

import pytest

from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.frame_source import ColourAdjustments
from v4l2_mock.pictures.painting.bars import Bars
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.pixel_formats import fourcc_code, pixel_format
from v4l2_mock.video.sample_layouts import LAYOUTS
from v4l2_mock.worker import attached_buffers


@pytest.mark.parametrize("name", [name for name in LAYOUTS if "DPCM" not in name])
@pytest.mark.parametrize(("size", "padding", "flips"), [((160, 120), 0, Flips()), ((136, 76), 32, Flips(True, True))])
def test_the_chunks_make_up_the_frame(monkeypatch, name, size, padding, flips):
    monkeypatch.setattr(attached_buffers, "CHUNK_SIZE", 333)
    pixels = pixel_format(fourcc_code(name))
    planes = pixels.planes(*size, [plane.bytesperline + padding for plane in pixels.planes(*size)])
    bars = Bars(Canvas(pixels.code, *size, planes, 0, 0, 0), pixels.code, flips)
    for number, tone in ((0, ColourAdjustments()), (77, ColourAdjustments(light=0.5))):
        frame = bars.paint(number, colour_adjustments=tone)
        assert frame.bands
        for index, view in enumerate(frame):
            bands = [band for band in frame.bands if band.plane == index]
            assert b"".join(chunk for _, chunk in attached_buffers.chunks_of(view, bands)) == view
