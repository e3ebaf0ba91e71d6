"""Uncompressed frames: converting images to the rows of colour planes and back, and drawing on those."""

import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from PIL import Image

from v4l2_mock.pictures.canvas import Band, BandedPlanes, Canvas, Planes
from v4l2_mock.pictures.raw.colour import coding_of
from v4l2_mock.pictures.raw.packing import Rows, pack, unpack
from v4l2_mock.pictures.surface import Sprite, Surface
from v4l2_mock.video.pixel_formats import Block, fourcc_code, pixel_format
from v4l2_mock.video.sample_layouts import LAYOUTS, Dpcm

_MOST_PLACES = 64  # that are remembered for each sprite
_MOST_SHARED = 100

# Each thread has surfaces of its own, but devices of one format need not all encode the same sprites. Oldest first.
_shared_sprites: dict[tuple[Canvas, Hashable], tuple[list[Rows], int]] = {}
_shared_sprites_lock = threading.Lock()


class RawSurface(Surface):
    """A `Surface` whose memory is the frame itself. Its sprites are rows of bytes for each colour plane."""

    def __init__(self, canvas: Canvas) -> None:
        self._codec = RawCodec(canvas)
        self._canvas = canvas
        self.step = self._codec.step
        memory = new_frame(canvas)
        self._views = BandedPlanes(view[: plane.sizeimage] for view, plane in zip(memory, canvas.planes, strict=True))
        self._planes = colour_planes(canvas, memory)
        strides = [plane.bytesperline for plane in canvas.planes]
        self._regions = pixel_format(canvas.pixelformat).regions(canvas.width, canvas.height, strides)
        self._bands: dict[range, list[Band]] = {}  # the lines that were filled, and have not been drawn on since

    def prepare(self, image: Image.Image) -> Sprite:
        return self._sprite(self._codec.encode(image), image.height)

    def prepare_shared(self, name: Hashable, render: Callable[[], Image.Image]) -> Sprite:
        with _shared_sprites_lock:
            if not (shared := _shared_sprites.pop((self._canvas, name), None)):
                image = render()
                shared = self._codec.encode(image), image.height
            _shared_sprites[self._canvas, name] = shared
            if len(_shared_sprites) > _MOST_SHARED:
                del _shared_sprites[next(iter(_shared_sprites))]
        return self._sprite(*shared)

    def _sprite(self, encoded: list[Rows], lines: int) -> Sprite:
        copies_at = lru_cache(_MOST_PLACES)(partial(self._copies, encoded))

        def place(x: int, y: int) -> None:
            self._forget_bands(y, y + lines)
            for window, source in copies_at(x, y):
                window[...] = source

        return Sprite(place)

    def _copies(self, encoded: list[Rows], x: int, y: int) -> list[tuple[Rows, Rows]]:
        """Return, for each colour plane, a window on the frame and what goes into it."""
        copies = []
        for source, (plane, (size, width, height)) in zip(encoded, self._planes, strict=True):
            top, left = y // height, x // width * size
            source = source[max(-top, 0) :, max(-left, 0) :]
            top, left = max(top, 0), max(left, 0)
            window = plane[top : top + source.shape[0], left : left + source.shape[1]]
            copies.append((window, source[: window.shape[0], : window.shape[1]]))
        return copies

    def fill(self, line: Image.Image, top: int, bottom: int) -> None:
        encoded = self._codec.encode(line.resize((self._canvas.width, self.step[1]), Image.Resampling.NEAREST))
        bands = []
        for source, (plane, block), region in zip(encoded, self._planes, self._regions, strict=True):
            rows = plane[top // block.height : -(-bottom // block.height)]
            for index, row in enumerate(source):
                rows[index :: len(source)] = row[: rows.shape[1]]
            start = region.offset + top // block.height * region.stride
            end = start + len(rows) * region.stride
            bands.append(Band(region.memory_plane, start, end, period=len(source) * region.stride))
        self._forget_bands(top, bottom)
        self._set_bands(self._bands | {range(top, bottom): bands})

    def _forget_bands(self, top: int, bottom: int) -> None:
        for lines in self._bands:
            if top < lines.stop and lines.start < bottom:
                self._set_bands({other: bands for other, bands in self._bands.items() if other != lines})

    def _set_bands(self, by_lines: dict[range, list[Band]]) -> None:
        self._bands, self._views.bands = by_lines, [band for bands in by_lines.values() for band in bands]

    def views(self) -> Planes:
        return self._views


class DpcmSurface(RawSurface):
    """A `Surface` that is drawn on as 8-bit Bayer, since DPCM's rows can be packed only when they are whole."""

    def __init__(self, canvas: Canvas) -> None:
        order = LAYOUTS[pixel_format(canvas.pixelformat).name].mosaic
        super().__init__(replace(canvas, pixelformat=fourcc_code(f"S{order}8")))

    def views(self) -> Planes:
        packed = new_frame(self._canvas)
        ((target, _),), ((samples, _),) = colour_planes(self._canvas, packed), self._planes
        target[...] = pack(Dpcm(), samples, stretch=True)
        return [packed[0][: self._canvas.planes[0].sizeimage]]


class RawCodec:
    """Converts between RGB images and the colour planes of one canvas's format."""

    def __init__(self, canvas: Canvas) -> None:
        pixels = pixel_format(canvas.pixelformat)
        self.step = (pixels.width_step, pixels.height_step)
        self._canvas = canvas
        self._layout = LAYOUTS[pixels.name]
        self._coding = coding_of(canvas)
        self._stretch = not self._coding.limited and pixels.family != "yuv"
        blocks = [block for plane in pixels.blocks for block in plane]
        self._words = list(zip(self._layout.samples.split(), blocks, strict=True))

    def encode(self, image: Image.Image) -> list[Rows]:
        """Return the rows of each colour plane, for the image grown to whole steps."""
        channels = self._separate(_grow(image, self.step))
        return [pack(self._layout.packing, _interleave(word, channels), self._stretch) for word, _ in self._words]

    def decode(self, planes: Sequence[bytes | memoryview]) -> Image.Image:
        """Read a whole frame, whose planes must be long enough."""
        width, height = self._canvas.width, self._canvas.height
        channels: dict[str, Rows] = {}
        for (word, block), (rows, _) in zip(self._words, colour_planes(self._canvas, planes), strict=True):
            for letter, samples in _deinterleave(word, unpack(self._layout.packing, rows, self._stretch)).items():
                if letter in "UV":
                    samples = samples.repeat(block.width, axis=1).repeat(block.height, axis=0)
                channels[letter] = samples[:height, :width]
        if self._layout.mosaic:
            channels = _demosaic(channels["M"], self._layout.mosaic)
        if self._coding.hues:
            hue, *others = (Image.fromarray(channels[letter]) for letter in "HSV")
            return Image.merge("HSV", [_rescaled(hue, self._coding.hues, 255), *others]).convert("RGB")
        neutral = np.full((height, width), 128, np.uint8)
        letters = "YUV" if self._coding.weights else "RGB"
        image = Image.merge("RGB", [Image.fromarray(channels.get(letter, neutral)) for letter in letters])
        return image.convert("RGB", self._coding.backward())

    def _separate(self, image: Image.Image) -> dict[str, Rows]:
        if self._coding.hues:
            hue, *others = image.convert("HSV").split()
            return dict(zip("HSV", map(np.asarray, [_rescaled(hue, 255, self._coding.hues), *others]), strict=True))
        matrix = self._coding.forward()
        if self._coding.weights is None:
            coded = image.convert("RGB", matrix) if self._coding.limited else image
            channels = {letter: np.asarray(band) for letter, band in zip("RGB", coded.split(), strict=True)}
            return {"M": _mosaic(channels, self._layout.mosaic)} if self._layout.mosaic else channels
        channels = {"Y": np.asarray(image.convert("L", matrix[:4]))}
        word, block = self._words[-1]
        if word != "Y":
            small = image.reduce((block.width, block.height))
            channels["U"] = np.asarray(small.convert("L", matrix[4:8]))
            channels["V"] = np.asarray(small.convert("L", matrix[8:]))
        return channels


def needed_sizes(canvas: Canvas) -> list[int]:
    """Return how many bytes of each memory plane the picture occupies, whatever sizeimage says."""
    strides = [plane.bytesperline for plane in canvas.planes]
    planes = pixel_format(canvas.pixelformat).planes(canvas.width, canvas.height, strides)
    return [plane.sizeimage for plane in planes]


def new_frame(canvas: Canvas) -> list[memoryview]:
    """Allocate zeroed memory planes that hold both the picture and sizeimage."""
    sizes = zip(needed_sizes(canvas), canvas.planes, strict=True)
    return [memoryview(bytearray(max(needed, plane.sizeimage))) for needed, plane in sizes]


def colour_planes(canvas: Canvas, planes: Sequence[bytes | memoryview]) -> list[tuple[Rows, Block]]:
    """View a frame's memory as the rows of each colour plane, without their padding."""
    pixels = pixel_format(canvas.pixelformat)
    padded = pixels.regions(canvas.width, canvas.height, [plane.bytesperline for plane in canvas.planes])
    views = []
    for region, tight in zip(padded, pixels.regions(canvas.width, canvas.height), strict=True):
        flat = np.frombuffer(planes[region.memory_plane], np.uint8, region.rows * region.stride, region.offset)
        views.append((flat.reshape(region.rows, region.stride)[:, : tight.stride], region.block))
    return views


def _grow(image: Image.Image, step: tuple[int, int]) -> Image.Image:
    right, below = -image.width % step[0], -image.height % step[1]
    if not right and not below:
        return image
    return Image.fromarray(np.pad(np.asarray(image), ((0, below), (0, right), (0, 0)), mode="edge"))


def _rescaled(hue: Image.Image, old_turn: int, new_turn: int) -> Image.Image:
    return hue.point(lambda value: round(value * new_turn / old_turn) % new_turn)


def _interleave(word: str, channels: dict[str, Rows]) -> Rows:
    if len(word) == 1:
        return channels[word]
    rows, groups = channels[next(letter for letter in word if letter not in "AY")].shape
    samples = np.empty((rows, groups * len(word)), np.uint8)
    for index, letter in enumerate(word):
        turn, turns = word.count(letter, 0, index), word.count(letter)
        samples[:, index :: len(word)] = 255 if letter == "A" else channels[letter][:, turn::turns]
    return samples


def _deinterleave(word: str, samples: Rows) -> dict[str, Rows]:
    # A letter that a word repeats is evenly spaced in it.
    return {letter: samples[:, word.index(letter) :: len(word) // word.count(letter)] for letter in word}


def _mosaic(channels: dict[str, Rows], order: str) -> Rows:
    mosaic = np.empty_like(channels["G"])
    for index, letter in enumerate(order):
        sites = np.s_[index // 2 :: 2, index % 2 :: 2]
        mosaic[sites] = channels[letter][sites]
    return mosaic


def _demosaic(mosaic: Rows, order: str) -> dict[str, Rows]:
    """Return R, G and B, where every pixel has the colour of its Bayer cell."""
    height, width = mosaic.shape
    # Reflection completes the last cells with samples of the right colours.
    whole = np.pad(mosaic, ((0, height % 2), (0, width % 2)), mode="reflect")
    cells = {letter: whole[index // 2 :: 2, index % 2 :: 2] for index, letter in enumerate(order)}
    return {letter: cell.repeat(2, axis=1).repeat(2, axis=0)[:height, :width] for letter, cell in cells.items()}
