"""H.264 and HEVC as a camera sends them, encoded by PyAV.

Each picture comes out at once, as one frame: there are no B-frames and no look-ahead. The encoder makes a key frame
only when it is told to, and the headers are taken from its output and put where the profile wants them.
"""

from fractions import Fraction
from typing import cast

import av
import numpy as np
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType

from v4l2_mock.pictures.canvas import Canvas, PictureError, Planes
from v4l2_mock.pictures.compressed import annex_b
from v4l2_mock.pictures.frame_source import FrameBytes, FrameRequest, FrameSource, StreamSettings
from v4l2_mock.pictures.raw.colour import coding_of
from v4l2_mock.pictures.raw.planes import new_frame
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format

_OPTIONS = {"preset": "ultrafast", "tune": "zerolatency", "qp": "18", "forced-idr": "1"}
# The counts of threads are fixed, since the bytes would otherwise depend on the machine. Large blocks make x265 fast.
_X264 = "keyint=infinite:scenecut=0:threads=1"
_X265 = "keyint=-1:scenecut=0:open-gop=0:frame-threads=1:pools=4:ctu=32:rd=1:log-level=none"
_LIBRARIES = {"H264": "libx264", "HEVC": "libx265"}
_MATRICES = {0.299: "smpte170m", 0.2126: "bt709", 0.2627: "bt2020nc", 0.2122: "smpte240m"}  # by red's share in luma


class EncodedVideo:
    """A `FrameSource` that compresses the frames of another, which are YUV420 on the canvas `raw`."""

    def __init__(self, settings: StreamSettings, pictures: FrameSource, raw: Canvas) -> None:
        self._canvas, self._pictures, self._raw = settings.canvas, pictures, raw
        self._context = _open_encoder(settings.canvas.pixelformat, raw, settings.rate)
        self._encoded = 0
        # The library's first frame is slow, so that is got over before the stream's time starts.
        self._headers, _ = self._encode(new_frame(raw), is_key=True)
        self._separate_headers = bool(settings.compression and settings.compression.separate_headers)
        self._has_sent_headers = False
        self._since_key = 0  # frames sent from the latest key frame on

    def frame(self, request: FrameRequest) -> FrameBytes:
        is_for_headers = self._separate_headers and not self._has_sent_headers
        data = self._headers if is_for_headers else self._next_picture(request)
        self._has_sent_headers = True
        if len(data) > (room := self._canvas.planes[0].sizeimage):
            raise PictureError(
                f"a frame of {len(data)} bytes does not fit the {room} of a buffer of "
                f"{fourcc_text(self._canvas.pixelformat)}; give its size a larger `sizeimage`"
            )
        return FrameBytes((memoryview(data),), annex_b.buffer_flags(self._canvas.pixelformat, data))

    def _next_picture(self, request: FrameRequest) -> bytes:
        wanted = request.key_frames
        is_key = not self._since_key or wanted.forced or 0 < wanted.period <= self._since_key
        headers, slices = self._encode(self._pictures.frame(request).planes, is_key)
        self._since_key = 1 if is_key else self._since_key + 1
        return headers + slices if wanted.repeat_headers or not self._has_sent_headers else slices

    def _encode(self, planes: Planes, is_key: bool) -> tuple[bytes, bytes]:
        """Return a picture's headers, which only a key frame has, and its slices. The library's SEI is left out."""
        samples = np.frombuffer(planes[0], np.uint8).reshape(-1, self._raw.width)
        frame = av.VideoFrame.from_ndarray(samples, format="yuv420p")
        frame.pts, frame.pict_type = self._encoded, PictureType.I if is_key else PictureType.NONE
        self._encoded += 1
        data = b"".join(map(bytes, self._context.encode(frame)))
        units = list(annex_b.nal_units(self._canvas.pixelformat, data))
        headers = b"".join(data[unit.start : unit.end] for unit in units if unit.is_parameter_set)
        slices = b"".join(data[unit.start : unit.end] for unit in units if unit.is_slice)
        # The first unit of a frame must have the longer start code, and a slice that followed headers may lack it.
        return headers, b"\0\0\0" + slices.lstrip(b"\0")


def _library_options(library: str, raw: Canvas) -> dict[str, str]:
    if library == "libx264":
        return {"x264-params": _X264}
    # x265 pads a picture to whole blocks, but fills at most 16 pixels of that, and would encode stale memory beyond.
    block = 32 if max(-raw.width % 32, -raw.height % 32) <= 16 else 16
    return {"x265-params": f"{_X265}:min-cu-size={block}"}


def _open_encoder(pixelformat: int, raw: Canvas, rate: Fraction) -> VideoCodecContext:
    library = _LIBRARIES[pixel_format(pixelformat).name]
    coding = coding_of(raw)
    assert coding.weights
    colours = {"colorspace": _MATRICES[coding.weights[0]], "color_range": "tv" if coding.limited else "pc"}
    try:
        context = cast(VideoCodecContext, av.CodecContext.create(library, "w"))
    except ValueError:
        raise PictureError(f"this PyAV was built without {library}; the one on PyPI has it") from None
    context.width, context.height, context.pix_fmt = raw.width, raw.height, "yuv420p"
    rate = max(rate.limit_denominator(1001), Fraction(1, 1001))  # FFmpeg's fractions have 32 bits
    context.framerate, context.time_base = rate, 1 / rate
    context.options = {**_OPTIONS, **_library_options(library, raw), **colours}
    try:
        context.open()
    except av.FFmpegError:
        raise PictureError(f"{library} cannot encode {fourcc_text(pixelformat)} at {raw.width}x{raw.height}") from None
    return context
