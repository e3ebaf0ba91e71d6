"""Recognising the colours of formats with 4 bits a sample or fewer.

Those colours are too far out for any tolerance that still finds mistakes. So they must be just what such a format
makes of the right ones.
"""

from functools import cache
from itertools import product

import numpy as np
from PIL import Image

from v4l2_mock.pictures.checking import layout
from v4l2_mock.pictures.checking.grid_view import Values
from v4l2_mock.pictures.checking.palette import Palette

_FORMATS = ("RGB332", "RGB444", "YUV444")
_TOLERANCE = 7


def is_of_shallow_format(palette: Palette) -> bool:
    return any(abs(np.vstack(palette) - colours).max() <= _TOLERANCE for colours in _shallow_palettes())


@cache
def _shallow_palettes() -> list[Values]:
    """Return the palette in each format, range and matrix, read with any matrix, as `palette.py` allows."""
    # These are slow to import, and only a picture with doubtful colours needs them.
    from v4l2_mock.abi import v4l2
    from v4l2_mock.pictures.canvas import Canvas
    from v4l2_mock.pictures.conversion import decode_image, encode
    from v4l2_mock.video.pixel_formats import fourcc_code

    greys = layout.GREY_LEVELS.repeat(3).reshape(-1, 3)
    colours = np.vstack([layout.BAR_COLOURS, greys, layout.TRACK_COLOUR, layout.PANEL_COLOUR])
    image = Image.fromarray(colours[None].astype(np.uint8))
    palettes = []
    for name, levels in product(_FORMATS, (v4l2.QUANTIZATION_FULL_RANGE, v4l2.QUANTIZATION_LIM_RANGE)):
        canvases = [
            Canvas(0, 0, 0, (), 0, matrix, levels).unpadded(fourcc_code(name), *image.size)
            for matrix in (v4l2.YCBCR_ENC_601, v4l2.YCBCR_ENC_709, v4l2.YCBCR_ENC_BT2020, v4l2.YCBCR_ENC_SMPTE240M)
        ]
        palettes += [decode_image(assumed, encode(source, image)) for source, assumed in product(canvases, repeat=2)]
    shifted = colours // 16 * 16  # FFmpeg widens RGB444 so, and its white is 240
    return [shifted, *(np.asarray(palette, np.float64)[0] for palette in palettes)]
