"""vivid's scaler: how a buffer's size, a window of the signal and its place in the buffer limit each other.

Capture nodes and outputs have the same rules. Only the names of the two rectangles are swapped.
"""

import errno
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.formats import Scaling
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.video.sizes import Rect, Size, SizeRange

_SMALLEST, _LARGEST_RECT = Size(16, 16), Size(4096, 2160)
_MOST_ZOOM = 4


class Abilities(NamedTuple):
    has_window: bool = True
    has_place: bool = True
    scales: bool = True


def _clamped(size: Size, least: Size, most: Size) -> Size:
    return Size(*map(min, map(max, size, least), most))


def _inside(rect: Rect, size: Size, bounds: Size) -> Rect:
    """Return a rectangle with another size, cut and moved to lie within the bounds."""
    width, height = map(min, size, bounds)
    return Rect(min(rect.left, bounds.width - width), min(rect.top, bounds.height - height), width, height)


def even_rect(asked: Rect, flags: int) -> Rect:
    """Round a selection to even numbers, as its flags allow."""
    may_grow, may_shrink = not flags & v4l2.SEL_FLAG_LE, not flags & v4l2.SEL_FLAG_GE
    sides = [max((side & 0xFFFF) + 1, 2) if may_grow else side & 0xFFFF for side in asked.size]
    size = Size(*(side & ~1 for side in (map(min, sides, _LARGEST_RECT) if may_shrink else sides)))
    if size != _clamped(size, Size(2, 2), _LARGEST_RECT) or not (may_grow or may_shrink or size == asked.size):
        raise Errno(errno.ERANGE)
    return _inside(Rect(max(asked.left, 0) & 0xFFFE, max(asked.top, 0) & 0xFFFE, *size), size, _LARGEST_RECT)


class Scaler(NamedTuple):
    abilities: Abilities
    limits: SizeRange  # of a frame in the buffers
    fields: int  # 2 if a buffer has half a frame's lines
    scaling: Scaling

    @property
    def _zoom(self) -> int:
        return _MOST_ZOOM if self.abilities.scales else 1

    def _in_frame(self, size: Size) -> Size:
        return Size(size.width, size.height * self.fields)

    def _in_buffer(self, size: Size) -> Size:
        return Size(size.width, size.height // self.fields)

    def _zoom_range(self, size: Size) -> tuple[Size, Size]:
        return Size(*(side // self._zoom for side in size)), Size(*(side * self._zoom for side in size))

    def _window_for(self, place: Size) -> Rect:
        raster, window, _ = self.scaling
        if not self.abilities.has_window:
            return window
        return _inside(window, _clamped(window.size, *self._zoom_range(self._in_frame(place))), raster)

    def nearest_size(self, asked: Size) -> Size:
        """Return the size that TRY_FMT answers."""
        has_window, has_place, scales = self.abilities
        least = self.limits.min if scales or has_window else self.scaling.raster
        most = (
            self.limits.max if has_place else Size(*map(min, self._zoom_range(self.scaling.raster)[1], self.limits.max))
        )
        return self._in_buffer(_clamped(self._in_frame(asked), least, most))

    def with_size(self, size: Size) -> Scaling:
        """Return the rectangles after S_FMT."""
        raster, window, place = self.scaling
        if self.abilities == Abilities(scales=False):
            window = _inside(window, Size(*map(min, window.size, self._in_frame(size))), raster)
            return Scaling(raster, window, _inside(place, self._in_buffer(window.size), size))
        place = _inside(place, place.size if self.abilities.has_place else size, size)
        return Scaling(raster, self._window_for(place.size), place)

    def with_window(self, asked: Rect, size: Size) -> tuple[Scaling, Size]:
        """Return the rectangles after the window is set, and the size that the buffers then need."""
        raster, _, place = self.scaling
        window = _inside(asked, _clamped(asked.size, _SMALLEST, raster), raster)
        least, most = self._zoom_range(self._in_buffer(window.size))
        size = _clamped(size, least, self.limits.max if self.abilities.has_place else most)
        place = _inside(place, _clamped(place.size, least, most) if self.abilities.has_place else size, size)
        return Scaling(raster, window, place), size

    def with_place(self, asked: Rect, size: Size) -> Scaling:
        """Return the rectangles after the place in the buffers is set."""
        has_window, _, scales = self.abilities
        most = self._zoom_range(self._in_buffer(self.scaling.raster))[1]
        wanted = _clamped(_clamped(asked.size, _SMALLEST, size), Size(0, 0) if scales or has_window else most, most)
        return Scaling(self.scaling.raster, self._window_for(wanted), _inside(asked, wanted, size))
