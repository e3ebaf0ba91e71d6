"""A whole format of a video node, and how its planes lie in memory."""

from collections.abc import Sequence
from typing import NamedTuple

from v4l2_mock.driver.state.modes import Colours, Mode, scanned
from v4l2_mock.driver.state.subdev import SubdevState
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.profile.ports import PixelFormat
from v4l2_mock.video.pixel_formats import Plane, pixel_format, round_up
from v4l2_mock.video.sizes import Rect, Size

_MOST_PADDING = 1 << 16  # bytes on a line


class VideoFormat(NamedTuple):
    spec: PixelFormat
    whole: Size  # before cropping, with both fields
    crop: Rect | None
    field: int
    colours: Colours
    mode: Mode | None  # where the connector's own list of sizes decides
    source_state: SubdevState | None  # what its source must be set to
    planes: tuple[Plane, ...] = ()  # from `laid_out`

    @property
    def fourcc(self) -> int:
        return self.spec.fourcc

    @property
    def cropped(self) -> Size:
        return self.crop.size if self.crop else self.whole

    @property
    def size(self) -> Size:
        """Of what one buffer holds."""
        return scanned(self.cropped, self.field)

    @property
    def canvas(self) -> Canvas:
        return Canvas(self.fourcc, *self.size, self.planes, *self.colours[:3], self.field)

    def with_crop(self, crop: Rect | None) -> "VideoFormat":
        return self._replace(crop=crop).laid_out()

    def laid_out(self, asked_strides: Sequence[int] = ()) -> "VideoFormat":
        """The same format with its planes, padded as the profile demands and as the application asks."""
        layout, (width, height) = pixel_format(self.fourcc), self.size
        listed = self.mode.entry if self.mode and not self.crop else None

        least = layout.planes(width, height, [listed.bytesperline] if listed and listed.bytesperline else ())
        asked = dict(enumerate(asked_strides))
        strides = [self._stride(plane.bytesperline, asked.get(number, 0)) for number, plane in enumerate(least)]
        first, *rest = layout.planes(width, round_up(height, self.spec.align_lines), strides)

        if listed and listed.sizeimage:
            # A compressed frame needs no particular room, and a raw one must fit.
            sizeimage = listed.sizeimage if layout.compressed else max(listed.sizeimage, first.sizeimage)
            first = first._replace(sizeimage=sizeimage)
        return self._replace(planes=(first, *rest))

    def _stride(self, least: int, asked: int) -> int:
        is_sensible = least < asked <= least + _MOST_PADDING
        return round_up(asked if is_sensible else least, self.spec.align_bytes)
