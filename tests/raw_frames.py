"""Raw frames of the profile `webcam` in its first format, as pictures that can be judged."""

import numpy as np
from PIL import Image


def webcam_frames(data):
    """From 640x480 YUYV in limited range, to RGB."""
    pictures = []
    for frame in np.frombuffer(data, "u1").reshape(-1, 480, 640, 2).astype(float):
        luma = (frame[..., 0] - 16) * 255 / 219
        blue, red = ((frame[:, first::2, 1].repeat(2, axis=1) - 128) * 255 / 224 + 128 for first in (0, 1))
        full_range = np.dstack([luma, blue, red]).round().clip(0, 255).astype("u1")
        pictures.append(Image.frombytes("YCbCr", (640, 480), full_range.tobytes()).convert("RGB"))
    return pictures
