"""How scalers and codecs compare with their libraries called directly, and what their contexts leave behind."""

import io
import struct
import time
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import cycle
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from PIL import Image

from bench import SCRATCH, Figure, Run, number, profile_file, program, side_by_side
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.compressed.encoder import library_options
from v4l2_mock.pictures.frame_source import EncoderTuning
from v4l2_mock.video.pixel_formats import fourcc_code

HD = "1920x1080"
_LIBRARIES = {"H264": "libx264", "HEVC": "libx265"}
# The defaults of `codec`'s controls.
_TUNING = EncoderTuning(bitrate=10_000_000, lowest_qp=10, profile="high")


def _frames(size: str) -> list[av.VideoFrame]:
    with av.open(f"testsrc2=s={size}:r=30:d=1", format="lavfi") as source:
        return [frame.reformat(format="yuv420p") for frame in source.decode()]


def _encoder(fourcc: str) -> Callable[[av.VideoFrame], list[av.Packet]]:
    context = av.CodecContext.create(_LIBRARIES[fourcc], "w")
    context.width, context.height, context.pix_fmt = 1920, 1080, "yuv420p"
    context.framerate, context.time_base = 30, Fraction(1, 30)
    context.options = library_options(
        _LIBRARIES[fourcc], Canvas(fourcc_code("YU12"), 1920, 1080, (), 0, 0, 0), _TUNING, "4"
    )
    numbers = iter(range(1 << 30))

    def encode(frame: av.VideoFrame) -> list[av.Packet]:
        frame.pts = next(numbers)
        frame.pict_type = 0 if frame.pts % 30 else 1
        return context.encode(frame)

    return encode


def _jpeg_encoder() -> Callable[[av.VideoFrame], bytes]:
    reformatter = VideoReformatter()

    def encode(frame: av.VideoFrame) -> bytes:
        (plane,), file = reformatter.reformat(frame, format="rgb0").planes, io.BytesIO()
        Image.frombuffer("RGBX", (1920, 1080), plane, "raw", "RGBX", plane.line_size, 1).save(file, "JPEG", quality=85)
        return file.getvalue()

    return encode


def _decoder(name: str) -> Callable[[bytes], object]:
    context = av.CodecContext.create(name, "r")
    context.thread_count = 1
    return lambda data: context.decode(av.Packet(data))


def _scaler(**settings: object) -> Callable[[av.VideoFrame], object]:
    return partial(VideoReformatter().reformat, **settings)


def _saved(name: str, frames: Sequence[bytes]) -> Path:
    (path := Path(SCRATCH.name, name)).write_bytes(b"".join(struct.pack("I", len(each)) + each for each in frames))
    return path


@cache
def raw_file(size: str = HD) -> Path:
    return _saved(size, [frame.to_ndarray().tobytes() for frame in _frames(size)])


def _direct(new: Callable[[], Callable], inputs: Sequence[object], count: int) -> float:
    work, endless = new(), cycle(inputs)
    work(next(endless))
    start = time.perf_counter()
    for _ in range(count):
        work(next(endless))
    return time.perf_counter() - start


def codecs() -> Iterator[Figure]:
    frames = _frames(HD)
    coded = {name: [b"".join(map(bytes, each)) for each in map(_encoder(name), frames)] for name in _LIBRARIES}
    coded["JPEG"] = list(map(_jpeg_encoder(), frames))
    to_720p, to_rgb = {"width": 1280, "height": 720, "format": "yuyv422"}, {"format": "rgb24"}
    # The node, its two formats, the library's own work, and how many frames take about a second.
    kinds = {
        "scaling to 720p YUYV": (4, ("YU12", HD, "YUYV", "1280x720"), partial(_scaler, **to_720p), 300),
        "converting to RGB": (4, ("YU12", HD, "RGB3", HD), partial(_scaler, **to_rgb), 300),
        "encoding H.264": (0, ("YU12", HD, "H264", HD), partial(_encoder, "H264"), 120),
        "encoding HEVC": (0, ("YU12", HD, "HEVC", HD), partial(_encoder, "HEVC"), 60),
        "encoding JPEG": (2, ("YU12", HD, "JPEG", HD), _jpeg_encoder, 120),
        "decoding H.264": (1, ("H264", HD, "YU12", HD), partial(_decoder, "h264"), 300),
        "decoding HEVC": (1, ("HEVC", HD, "YU12", HD), partial(_decoder, "hevc"), 300),
        "decoding JPEG": (3, ("JPEG", HD, "YU12", HD), partial(_decoder, "mjpeg"), 300),
    }
    scaler = profile_file("scaler", {"extends": "scaler", "nodes": {"scaler": {"multiplanar": True}}})
    with Run("-p", "codec", "-p", scaler) as run:
        for what, (node, formats, new, count) in kinds.items():
            inputs = coded.get(formats[0], frames)
            file = raw_file() if inputs is frames else _saved(formats[0], inputs)
            through = partial(number, program("jobs"), f"/dev/video{node}", *formats, file, count, env=run.environment)
            direct, ours = side_by_side(5, partial(_direct, new, inputs, count), through)
            measured = f"{count / ours:.0f} frames/s, {direct / ours:.0%} of the library's {count / direct:.0f}"
            yield Figure(f"1080p, {what}", measured, ">= 70%", direct >= 0.7 * ours)


def contexts() -> Iterator[Figure]:
    """Open contexts of each kind in turn, have each make a frame, and close it."""
    small = "320x240"
    jpeg = io.BytesIO()
    Image.fromarray(np.zeros((240, 320, 3), np.uint8)).save(jpeg, "JPEG")
    uses = [
        (0, "YU12", "H264", raw_file(small)),
        (0, "YU12", "HEVC", raw_file(small)),
        (2, "YU12", "JPEG", raw_file(small)),
        (3, "JPEG", "YU12", _saved("small.jpeg", [jpeg.getvalue()])),
    ]
    context = av.CodecContext.create("libx264", "w")
    context.width, context.height, context.pix_fmt = 320, 240, "yuv420p"
    packets = [bytes(packet) for frame in (*_frames(small), None) for packet in context.encode(frame)]
    uses.append((1, "H264", "YU12", _saved("small.h264", packets)))
    with Run("-p", "codec") as run:

        def work(count: int) -> tuple[float, int]:
            for node, sent, made, file in uses * (count // len(uses)):
                number(program("jobs"), f"/dev/video{node}", sent, small, made, small, file, 1, env=run.environment)
            time.sleep(0.5)
            return run.megabytes(), run.descriptors()

        warm, after = work(1000), work(1000)
    growth, leaked = after[0] - warm[0], after[1] - warm[1]
    yield Figure("1,000 contexts", f"{growth:+.1f} MB, {leaked:+} descriptors", "flat", growth < 2 and not leaked)
