"""From rows of samples to rows of bytes, and back, in each packing of sample_layouts.py.

Samples are 8 bits wide on this side. A deeper format widens them by a shift, which keeps video levels and
neutral chroma exact, or, where `stretch` is set, by scaling 255 to the format's largest value.
"""

import numpy as np
from numpy.typing import NDArray

from v4l2_mock.video.sample_layouts import ALaw, BitFields, Dpcm, Mipi, OneByte, Packing, Words

Rows = NDArray[np.uint8]

# G.711's curve, which is straight below 1 / A, and a logarithm above.
_A = 87.6
_SCALED = np.linspace(0, _A, 256)
_A_LAW = (np.minimum(_SCALED, 1) + np.log(np.maximum(_SCALED, 1))) * 255 / (1 + np.log(_A))
_TO_A_LAW: Rows = _A_LAW.round().astype(np.uint8)
_FROM_A_LAW = np.interp(range(256), _A_LAW, range(256)).round().astype(np.uint8)

# DPCM's codes from 0x80 up hold a sample's top 7 bits. The rest hold a difference of 10-bit samples, in three ranges.
_WHOLE_SAMPLE = 0x80
_DIFFERENCES = np.outer((1, -1), range(32)), np.outer((1, -1), range(32, 64, 2)), np.outer((1, -1), range(65, 128, 4))
_DIFFERENCE_OF_CODE = np.concatenate(_DIFFERENCES, axis=None)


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
        case ALaw():
            return _TO_A_LAW[samples]
        case Dpcm():
            # Nothing predicts a row's first two samples, which so have no code. The others need no differences.
            return np.hstack([samples[:, :2], samples[:, 2:] >> 1 | _WHOLE_SAMPLE])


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
        case ALaw():
            return _FROM_A_LAW[data]
        case Dpcm():
            return _unpack_dpcm(data)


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
    words = np.zeros((len(samples), samples.shape[1] // count), np.dtype(fields.dtype).type)
    for index, width in enumerate(fields.widths):
        words <<= width
        words |= samples[:, index::count] >> (8 - width)
    if fields.padding:
        words <<= fields.padding
    return words.astype(fields.dtype, copy=False).view(np.uint8)


def _unpack_fields(data: Rows, fields: BitFields, stretch: bool) -> Rows:
    count = len(fields.widths)
    words = np.ascontiguousarray(data).view(fields.dtype)
    samples = np.empty((len(words), words.shape[1] * count), np.uint8)
    for index, width in enumerate(fields.widths):
        largest = (1 << width) - 1
        field = (words >> sum(fields.widths[index + 1 :], fields.padding) & largest).astype(np.uint16, copy=False)
        samples[:, index::count] = field * 255 // largest if stretch else field << (8 - width)
    return samples


def _unpack_dpcm(data: Rows) -> Rows:
    wide = data.astype(np.int16) * 4 + 2
    for column in range(2, data.shape[1]):
        code, predicted = data[:, column].astype(np.int16), wide[:, column - 2]
        whole = code % _WHOLE_SAMPLE * 8
        moved = np.clip(predicted + _DIFFERENCE_OF_CODE[code % _WHOLE_SAMPLE], 0, 1023)
        wide[:, column] = np.where(code < _WHOLE_SAMPLE, moved, whole + 3 + (whole <= predicted))
    return (wide >> 2).astype(np.uint8)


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
