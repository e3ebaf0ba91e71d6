"""From rows of samples to rows of bytes, and back, in each packing of layouts.py.

Samples are 8 bits wide on this side. A deeper format widens them by a shift, which keeps video levels and
neutral chroma exact, or, where `stretch` is set, by scaling 255 to the format's largest value.
"""

import numpy as np
from numpy.typing import NDArray

from v4l2_mock.video.sample_layouts import BitFields, Mipi, OneByte, Packing, Words

Rows = NDArray[np.uint8]


def pack(packing: Packing, samples: Rows, stretch: bool) -> Rows:
    match packing:
        case OneByte():
            return samples
        case Words(depth, padding, dtype):
            return (_widen(samples, depth, stretch) << padding).astype(dtype, copy=False).view(np.uint8)
        case Mipi(depth):
            return _pack_mipi(samples, depth, stretch)
        case BitFields():
            return _pack_fields(samples, packing)


def unpack(packing: Packing, data: Rows, stretch: bool) -> Rows:
    match packing:
        case OneByte():
            return data
        case Words(depth, padding, dtype):
            return _narrow(np.ascontiguousarray(data).view(dtype) >> padding, depth, stretch)
        case Mipi(depth):
            count = 8 // (depth - 8)
            return data.reshape(len(data), -1, count + 1)[:, :, :count].reshape(len(data), -1)
        case BitFields():
            return _unpack_fields(data, packing, stretch)


def _pack_mipi(samples: Rows, depth: int, stretch: bool) -> Rows:
    low_bits = depth - 8
    count = 8 // low_bits
    wide = _widen(samples, depth, stretch)
    data = np.zeros((len(wide), wide.shape[1] // count * (count + 1)), np.uint8)
    for index in range(count):
        column = wide[:, index::count]
        data[:, index :: count + 1] = column >> low_bits
        data[:, count :: count + 1] |= (column % (1 << low_bits) << index * low_bits).astype(np.uint8)
    return data


def _pack_fields(samples: Rows, fields: BitFields) -> Rows:
    count = len(fields.widths)
    words = np.zeros((len(samples), samples.shape[1] // count), np.uint16)
    for index, width in enumerate(fields.widths):
        words <<= width
        words |= samples[:, index::count] >> (8 - width)
    return words.astype(fields.dtype, copy=False).view(np.uint8)


def _unpack_fields(data: Rows, fields: BitFields, stretch: bool) -> Rows:
    count = len(fields.widths)
    words = np.ascontiguousarray(data).view(fields.dtype)
    samples = np.empty((len(words), words.shape[1] * count), np.uint8)
    for index, width in enumerate(fields.widths):
        largest = (1 << width) - 1
        field = words >> sum(fields.widths[index + 1 :]) & largest
        samples[:, index::count] = field * 255 // largest if stretch else field << (8 - width)
    return samples


def _widen(samples: Rows, depth: int, stretch: bool) -> NDArray[np.uint16]:
    wide = samples.astype(np.uint16)
    wide <<= depth - 8
    if stretch:
        wide |= samples >> (16 - depth)
    return wide


def _narrow(words: NDArray[np.integer], depth: int, stretch: bool) -> Rows:
    half = 0 if stretch else 1 << (depth - 9)
    narrow = (words.astype(np.uint32) + half) >> (depth - 8)
    return np.asarray(np.minimum(narrow, 255), np.uint8)
