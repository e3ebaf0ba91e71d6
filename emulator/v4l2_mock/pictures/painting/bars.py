"""The default picture: colour bars over a panel with a moving ball, a counter and the stamp.

Everything is placed on the stamp's grid. All that can change is a sprite, which is prepared when it is first shown, so
painting a frame is a few small copies. A tone changes only the bars and the greys, so no setting hides the stamp.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple, TypeVar

from PIL import Image, ImageDraw, ImageFont

from v4l2_mock.pictures import stamp
from v4l2_mock.pictures.canvas import Canvas, Planes
from v4l2_mock.pictures.conversion import new_surface
from v4l2_mock.pictures.frame_source import ColourAdjustments
from v4l2_mock.pictures.surface import FlippedSurface, Sprite, adjusted
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.pixel_formats import fourcc_text

Subject = TypeVar("Subject")
Colour = tuple[int, int, int]
Size = tuple[int, int]

BAR_COLOURS: tuple[Colour, ...] = (
    (191, 191, 191),
    (191, 191, 0),
    (0, 191, 191),
    (0, 191, 0),
    (191, 0, 191),
    (191, 0, 0),
    (0, 0, 191),
    (0, 0, 0),
)
_GREYS: tuple[Colour, ...] = tuple((level, level, level) for level in range(0, 256, 17))
_PANEL, _TRACK, _BALL = (28, 32, 42), (44, 50, 64), (255, 176, 46)
_LIGHT, _MUTED, _DIM, _DARK = (240, 240, 240), (150, 160, 180), (58, 65, 82), (12, 12, 12)

# Rows of the grid.
_GREYS_TOP, _TRACK_TOP, _PANEL_TOP, _TEXT_TOP, _TEXT_BOTTOM = 21, 24, 26, 27, 31

_COUNTER_LEFT, _DIGITS = 15, 10
_LEADING_ZERO = 10
"""The dim zero's sprite, which follows those of the ten digits."""
_FRAMES_PER_CROSSING = 60
_UNADJUSTED = ColourAdjustments()


class _Box(NamedTuple):
    x: int
    y: int
    size: Size


class _Slot(NamedTuple):
    """A place that shows one of several sprites. One that is too small to hold a pixel has none."""

    x: int
    y: int
    sprite_for: Callable[[int], Sprite] | None


class Bars:
    """A `Painter` of the default picture."""

    def __init__(self, canvas: Canvas, named_format: int, flips: Flips, source: int = 0) -> None:
        """Draw the fixed parts. The caption has `named_format`: the canvas's own, or the one it is compressed to."""
        self._canvas, self._source = canvas, source % stamp.SOURCES
        self._surface = FlippedSurface(new_surface(canvas), canvas, flips) if any(flips) else new_surface(canvas)
        self._prepared: dict[tuple[object, Size], Callable[[int], Sprite]] = {}
        self._draw_bars(_UNADJUSTED)
        caption = f"{canvas.width}x{canvas.height}  {fourcc_text(named_format)}"
        self._draw_panel(f"#{source}  {caption}" if source else caption, flips)

        step = self._surface.step[0]
        counter = self._box(_COUNTER_LEFT, _TEXT_TOP, stamp.GRID[0] - stamp.LEFT, _TEXT_BOTTOM)
        right, pitch = counter.x + counter.size[0], counter.size[0] // (_DIGITS * step) * step
        self._digits = [
            self._slot(_Box(right - place * pitch, counter.y, (pitch, counter.size[1])), _digit)
            for place in range(_DIGITS, 0, -1)
        ]
        self._nibbles = [
            self._slot(self._stamp_box(row, 2 + bit, 4), _nibble)
            for row in range(len(stamp.GUARDS))
            for bit in range(0, stamp.BITS_PER_ROW, 4)
        ]
        self._shown_digits, self._shown_nibbles = " " * _DIGITS, " " * len(self._nibbles)

        track = self._box(0, _TRACK_TOP, stamp.GRID[0], _PANEL_TOP)
        height = track.size[1]
        width = -(-height // step) * step
        self._ball = self._slot(track._replace(size=(width, height)), _ball)
        self._ball_x = 0
        self._ball_steps = max(canvas.width - width, 0) // step

    def paint(self, number: int, time_offset: float = 0, colour_adjustments: ColourAdjustments = _UNADJUSTED) -> Planes:
        """Paint a frame, with the ball where it is `time_offset` frame periods after the frame's own time."""
        if colour_adjustments != self._colour_adjustments:
            self._draw_bars(colour_adjustments)
        number &= 0xFFFFFFFF
        # Both are written in hex, a character for each slot.
        digits = str(number).rjust(_DIGITS, f"{_LEADING_ZERO:x}")
        nibbles = f"{stamp.stamp_bits(number, self._source):012x}"
        self._update(self._digits, self._shown_digits, digits)
        self._update(self._nibbles, self._shown_nibbles, nibbles)
        self._shown_digits, self._shown_nibbles = digits, nibbles
        self._move_ball(number, time_offset)
        return self._surface.views()

    def _update(self, slots: list[_Slot], shown: str, wanted: str) -> None:
        for slot, old, new in zip(slots, shown, wanted, strict=True):
            if old != new and slot.sprite_for:
                slot.sprite_for(int(new, 16)).place(slot.x, slot.y)

    def _move_ball(self, number: int, time_offset: float) -> None:
        if not self._ball.sprite_for:
            return
        absent, present = self._ball.sprite_for(False), self._ball.sprite_for(True)
        phase = (number + time_offset) % (2 * _FRAMES_PER_CROSSING)
        progress = _FRAMES_PER_CROSSING - abs(phase - _FRAMES_PER_CROSSING)
        absent.place(self._ball_x, self._ball.y)
        steps = self._ball_steps * progress / _FRAMES_PER_CROSSING
        # A field's ball is off the frame's already, and rounding down would take it further.
        self._ball_x = (round(steps) if time_offset else int(steps)) * self._surface.step[0]
        present.place(self._ball_x, self._ball.y)

    def _draw_bars(self, colour_adjustments: ColourAdjustments) -> None:
        self._draw_band(BAR_COLOURS, 0, _GREYS_TOP, colour_adjustments)
        self._draw_band(_GREYS, _GREYS_TOP, _TRACK_TOP, colour_adjustments)
        self._colour_adjustments = colour_adjustments

    def _draw_panel(self, caption: str, flips: Flips) -> None:
        self._draw_band((_TRACK,), _TRACK_TOP, _PANEL_TOP)
        self._draw_band((_PANEL,), _PANEL_TOP, stamp.GRID[1])
        box = self._box(stamp.LEFT, _TEXT_TOP, _COUNTER_LEFT - 1, _TEXT_BOTTOM)
        self._draw(box, _label, caption)
        for row, guard in enumerate(stamp.GUARDS):
            for column in (0, 2 + stamp.BITS_PER_ROW):
                self._draw(self._stamp_box(row, column, 2), _cells, guard)
            if flips[row]:
                self._draw(self._stamp_box(row, stamp.FLIP_MARK, 1), _cells, (1,))
        for mark in stamp.lit_marks(self._source):
            # A mark has no gap around it, since demosaicing would tint one at the picture's edge.
            self._draw(self._box(*mark), partial(Image.new, "RGB"), _LIGHT)

    def _draw_band(
        self, colours: Sequence[Colour], top: int, bottom: int, adjustments: ColourAdjustments = _UNADJUSTED
    ) -> None:
        width = self._canvas.width
        line = Image.new("RGB", (width, 1))
        for index, colour in enumerate(colours):
            line.paste(colour, (self._x(index * stamp.GRID[0] / len(colours)), 0, width, 1))
        self._surface.fill(adjusted(line, adjustments), self._y(top), self._y(bottom))

    def _draw(self, box: _Box, render: Callable[[Size, Subject], Image.Image], subject: Subject) -> None:
        if all(box.size):
            self._surface.prepare(render(box.size, subject)).place(box.x, box.y)

    def _slot(self, box: _Box, render: Callable[[Size, int], Image.Image]) -> _Slot:
        key, surface = (render, box.size), self._surface
        if key not in self._prepared and all(box.size):
            self._prepared[key] = cache(
                lambda value: surface.prepare_shared((key, value), partial(render, box.size, value))
            )
        return _Slot(box.x, box.y, self._prepared.get(key))

    def _stamp_box(self, row: int, column: float, cells: int) -> _Box:
        left, top = stamp.LEFT + column, stamp.TOP + row * stamp.ROW_HEIGHT
        return self._box(left, top, left + cells, top + stamp.ROW_HEIGHT)

    def _box(self, left: float, top: float, right: float, bottom: float) -> _Box:
        x, y = self._x(left), self._y(top)
        return _Box(x, y, (self._x(right) - x, self._y(bottom) - y))

    def _x(self, column: float) -> int:
        return _snap(column / stamp.GRID[0], self._canvas.width, self._surface.step[0])

    def _y(self, row: float) -> int:
        return _snap(row / stamp.GRID[1], self._canvas.height, self._surface.step[1])


def _snap(fraction: float, length: int, step: int) -> int:
    """Return the step nearest to a fraction of the length. The far edge rounds up, so that all is covered."""
    return (-(-length // step) if fraction == 1 else int(fraction * length / step + 0.5)) * step


@lru_cache(maxsize=8)
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


def _write(image: Image.Image, text: str, at: tuple[float, float], size: float, colour: Colour, anchor: str) -> None:
    if size >= 5:  # Smaller letters are only smudges.
        ImageDraw.Draw(image).text(at, text, colour, _font(int(size)), anchor)


def _label(size: Size, caption: str) -> Image.Image:
    image = Image.new("RGB", size, _PANEL)
    em, middle = min(size[1] * 0.55, size[0] / 6), size[1] / 2
    _write(image, "v4l2-mock", (0, middle), em, _LIGHT, "ls")
    _write(image, caption, (0, middle + em * 0.72), em * 0.55, _MUTED, "ls")
    return image


def _digit(size: Size, value: int) -> Image.Image:
    image = Image.new("RGB", size, _PANEL)
    em = min(size[1] * 1.2, size[0] * 1.65)
    text, colour = ("0", _DIM) if value == _LEADING_ZERO else (str(value), _LIGHT)
    _write(image, text, (size[0] // 2, round(size[1] / 2 + em * 0.35)), em, colour, "ms")
    return image


def _nibble(size: Size, value: int) -> Image.Image:
    return _cells(size, [value >> shift & 1 for shift in (3, 2, 1, 0)])


def _cells(size: Size, bits: Sequence[int]) -> Image.Image:
    image = Image.new("RGB", size, _PANEL)
    width, height = size
    gap = min(width // len(bits), height) // 16
    for index, bit in enumerate(bits):
        left, right = (round(edge * width / len(bits)) for edge in (index, index + 1))
        image.paste(_LIGHT if bit else _DARK, (left + gap, gap, right - gap, height - gap))
    return image


def _ball(size: Size, present: int) -> Image.Image:
    oversampling = 4
    image = Image.new("RGB", (size[0] * oversampling, size[1] * oversampling), _TRACK)
    if present:
        x, y, radius = image.width / 2, image.height / 2, image.height * 0.4
        ImageDraw.Draw(image).ellipse((x - radius, y - radius, x + radius, y + radius), _BALL)
    return image.reduce(oversampling)
