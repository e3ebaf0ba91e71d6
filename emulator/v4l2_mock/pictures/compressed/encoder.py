"""H.264 and HEVC as a camera or a hardware encoder makes them, encoded by PyAV.

Each picture comes out at once, as one frame: there are no B-frames and no look-ahead. The library makes a key frame
only when it is told to, and the headers are taken from its output, to be put where the device wants them.
"""

from fractions import Fraction
from typing import cast

import av
import numpy as np
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType

from v4l2_mock.pictures.canvas import Canvas, PictureError, Planes
from v4l2_mock.pictures.compressed import annex_b
from v4l2_mock.pictures.frame_source import (
    LEVELS,
    EncoderTuning,
    FrameBytes,
    FrameRequest,
    FrameSource,
    KeyFrames,
    StreamSettings,
)
from v4l2_mock.pictures.raw.colour import coding_of
from v4l2_mock.pictures.raw.planes import new_frame
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format

_OPTIONS = {"preset": "ultrafast", "tune": "zerolatency", "forced-idr": "1"}
# The counts of threads are fixed, since the bytes would otherwise depend on the machine. Large blocks make x265 fast.
_X264 = "keyint=infinite:scenecut=0:threads=1"
_X265 = "keyint=-1:scenecut=0:open-gop=0:frame-threads=1:pools=4:ctu=32:rd=1:log-level=none"
_LIBRARIES = {"H264": "libx264", "HEVC": "libx265"}
_MATRICES = {0.299: "smpte170m", 0.2126: "bt709", 0.2627: "bt2020nc", 0.2122: "smpte240m"}  # by red's share in luma
# x264 names the lowest profile that has the tools in use.
_X264_TOOLS = {"baseline": "", "main": ":cabac=1", "high": ":cabac=1:8x8dct=1", "10-bit": ":cabac=1:8x8dct=1"}
_ONLY_KEY_FRAMES = KeyFrames(period=1, forced=True, repeat_headers=True)


class AnnexBEncoder:
    """Encodes frames that have the size and the colours of the canvas `raw`."""

    def __init__(self, pixelformat: int, raw: Canvas, rate: Fraction, tuning: EncoderTuning) -> None:
        self._pixelformat = pixelformat
        self.library_format = "yuv420p10le" if tuning.profile == "10-bit" else "yuv420p"
        self._encoded = self._since_key = 0
        name = pixel_format(pixelformat).name
        # x264 writes any level. x265 refuses one that is too low for the size, and drivers then take a higher.
        for level in map(str, LEVELS[name][tuning.level :]) if tuning.level is not None else [None]:
            self._context = self._new_context(_LIBRARIES[name], raw, rate, tuning, level)
            try:
                self._context.open()
                return
            except av.FFmpegError:
                continue
        raise PictureError(f"{_LIBRARIES[name]} cannot encode {fourcc_text(pixelformat)} at {raw.width}x{raw.height}")

    def _new_context(
        self, library: str, raw: Canvas, rate: Fraction, tuning: EncoderTuning, level: str | None
    ) -> VideoCodecContext:
        try:
            context = cast(VideoCodecContext, av.CodecContext.create(library, "w"))
        except ValueError:
            raise PictureError(f"this PyAV was built without {library}; the one on PyPI has it") from None
        context.width, context.height, context.pix_fmt = raw.width, raw.height, self.library_format
        rate = max(rate.limit_denominator(1001), Fraction(1, 1001))  # FFmpeg's fractions have 32 bits
        context.framerate, context.time_base = rate, 1 / rate
        context.options = library_options(library, raw, tuning, level)
        return context

    def encode(self, frame: av.VideoFrame, wanted: KeyFrames) -> tuple[bytes, bytes]:
        """Return a picture's headers, which only a key frame has, and its slices. The library's SEI is left out."""
        is_key = not self._since_key or wanted.forced or 0 < wanted.period <= self._since_key
        frame.pts, frame.pict_type = self._encoded, PictureType.I if is_key else PictureType.NONE
        self._encoded, self._since_key = self._encoded + 1, 1 if is_key else self._since_key + 1
        data = b"".join(map(bytes, self._context.encode(frame)))
        units = list(annex_b.nal_units(self._pixelformat, data))
        headers = b"".join(data[unit.start : unit.end] for unit in units if unit.is_parameter_set)
        slices = b"".join(data[unit.start : unit.end] for unit in units if unit.is_slice)
        # The first unit of a frame must have the longer start code, and a slice that followed headers may lack it.
        return headers, b"\0\0\0" + slices.lstrip(b"\0")


def library_options(library: str, raw: Canvas, tuning: EncoderTuning, level: str | None) -> dict[str, str]:
    coding = coding_of(raw)
    assert coding.weights
    options = {**_OPTIONS, "colorspace": _MATRICES[coding.weights[0]], "color_range": "tv" if coding.limited else "pc"}
    if tuning.bitrate:
        bitrate = min(max(tuning.bitrate, 4000), 10**9)  # both libraries count in thousands
        burst = bitrate // 4 if tuning.is_constant else bitrate
        options |= {"b": str(bitrate), "maxrate": str(bitrate), "bufsize": str(burst)}
        options |= {"qmin": str(tuning.lowest_qp), "qmax": str(tuning.highest_qp)}
    else:
        options["qp"] = str(tuning.qp)
    if library == "libx264":
        return options | {"x264-params": _X264 + _X264_TOOLS[tuning.profile] + (f":level={level}" if level else "")}
    # x265 pads a picture to whole blocks, but fills at most 16 pixels of that, and would encode stale memory beyond.
    block = 32 if max(-raw.width % 32, -raw.height % 32) <= 16 else 16
    limits = f":level-idc={level}:no-high-tier=1" if level else ""
    return options | {"x265-params": f"{_X265}:min-cu-size={block}{limits}"}


class EncodedVideo:
    """A `FrameSource` that compresses the frames of another, which are YUV420 on the canvas `raw`."""

    def __init__(self, settings: StreamSettings, pictures: FrameSource, raw: Canvas) -> None:
        self._canvas, self._pictures, self._raw = settings.canvas, pictures, raw
        self._encoder = AnnexBEncoder(settings.canvas.pixelformat, raw, settings.rate, EncoderTuning())
        # The library's first frame is slow, so that is got over before the stream's time starts.
        self._headers, _ = self._encode(new_frame(raw), _ONLY_KEY_FRAMES)
        self._separate_headers = bool(settings.compression and settings.compression.separate_headers)
        self._has_sent_headers = self._has_sent_picture = False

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
        wanted, planes = request.key_frames, self._pictures.frame(request).planes
        headers, slices = self._encode(planes, wanted if self._has_sent_picture else _ONLY_KEY_FRAMES)
        self._has_sent_picture = True
        return headers + slices if wanted.repeat_headers or not self._has_sent_headers else slices

    def _encode(self, planes: Planes, wanted: KeyFrames) -> tuple[bytes, bytes]:
        samples = np.frombuffer(planes[0], np.uint8).reshape(-1, self._raw.width)
        return self._encoder.encode(av.VideoFrame.from_ndarray(samples, format="yuv420p"), wanted)
