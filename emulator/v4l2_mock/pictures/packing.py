"""The ways in which a row of samples is stored as bytes.

Samples are 8 bits wide on this side. A deeper format widens them by a shift, which keeps video levels and
neutral chroma exact, or, where `stretch` is set, by scaling 255 to the format's largest value.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.uint8]


class Packing(Protocol):
    def pack(self, samples: Rows, stretch: bool) -> Rows:
        """Turn rows of samples into rows of bytes."""

    def unpack(self, data: Rows, stretch: bool) -> Rows:
        """Turn rows of bytes into rows of samples."""


class Bytes:
    """A byte for each sample."""

    def pack(self, samples: Rows, stretch: bool) -> Rows:
        return samples

    def unpack(self, data: Rows, stretch: bool) -> Rows:
        return data


@dataclass(frozen=True)
class Words:
    """A 16-bit word for each sample, with `padding` zero bits below it."""

    depth: int
    padding: int = 0
    dtype: str = "<u2"

    def pack(self, samples: Rows, stretch: bool) -> Rows:
        words = _widen(samples, self.depth, stretch) << self.padding
        return words.astype(self.dtype, copy=False).view(np.uint8)

    def unpack(self, data: Rows, stretch: bool) -> Rows:
        return _narrow(np.ascontiguousarray(data).view(self.dtype) >> self.padding, self.depth, stretch)


@dataclass(frozen=True)
class Mipi:
    """CSI-2's RAW10 and RAW12: the high bytes of a few samples, then one byte with all their low bits."""

    depth: int

    def pack(self, samples: Rows, stretch: bool) -> Rows:
        low_bits = self.depth - 8
        count = 8 // low_bits
        wide = _widen(samples, self.depth, stretch)
        data = np.zeros((len(wide), wide.shape[1] // count * (count + 1)), np.uint8)
        for index in range(count):
            column = wide[:, index::count]
            data[:, index :: count + 1] = column >> low_bits
            data[:, count :: count + 1] |= (column % (1 << low_bits) << index * low_bits).astype(np.uint8)
        return data

    def unpack(self, data: Rows, stretch: bool) -> Rows:
        count = 8 // (self.depth - 8)
        return data.reshape(len(data), -1, count + 1)[:, :, :count].reshape(len(data), -1)


@dataclass(frozen=True)
class Fields:
    """A 16-bit word for each pixel, with fields of these widths from the top bit down."""

    widths: tuple[int, ...]
    dtype: str = "<u2"

    def pack(self, samples: Rows, stretch: bool) -> Rows:
        count = len(self.widths)
        words = np.zeros((len(samples), samples.shape[1] // count), np.uint16)
        for index, width in enumerate(self.widths):
            words <<= width
            words |= samples[:, index::count] >> (8 - width)
        return words.astype(self.dtype, copy=False).view(np.uint8)

    def unpack(self, data: Rows, stretch: bool) -> Rows:
        count = len(self.widths)
        words = np.ascontiguousarray(data).view(self.dtype)
        samples = np.empty((len(words), words.shape[1] * count), np.uint8)
        for index, width in enumerate(self.widths):
            largest = (1 << width) - 1
            field = words >> sum(self.widths[index + 1 :]) & largest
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
