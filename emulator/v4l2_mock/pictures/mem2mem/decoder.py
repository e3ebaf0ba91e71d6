"""The engine of a stateful decoder: it cuts the data into frames, and has FFmpeg's library decode them."""

import contextlib
from collections.abc import Iterator
from functools import partial
from itertools import count, pairwise
from typing import NamedTuple, cast

import av
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.canvas import Canvas
from v4l2_mock.pictures.compressed import annex_b
from v4l2_mock.pictures.compressed.jpeg_markers import JPEG_START, jpeg_spans
from v4l2_mock.pictures.mem2mem.engine import Engine, ReadPlanes
from v4l2_mock.pictures.mem2mem.messages import Consumed, Decoding, Outcome, Source, Stamp, StreamInfo
from v4l2_mock.pictures.mem2mem.raw_frames import Picture
from v4l2_mock.pictures.mem2mem.sequence_headers import read_sequence_header
from v4l2_mock.pictures.raw.colour import coding_of
from v4l2_mock.video.pixel_formats import fourcc_code, pixel_format
from v4l2_mock.video.sizes import Size

_LONGEST_FRAME = _LONGEST_REPLAY = 32 << 20  # bytes
_MOST_DELAYED = 64  # frames that the library may hold back, with room for those that it never gives
_FRAME_TYPES = {PictureType.P: v4l2.BUF_FLAG_PFRAME, PictureType.B: v4l2.BUF_FLAG_BFRAME}


class _Packet(NamedTuple):
    """The data of one frame, or headers alone."""

    data: bytes
    stamp: Stamp


class Decoder(Engine):
    _decoding: Decoding
    _pixelformat: int

    def __init__(self) -> None:
        super().__init__()
        self._library: VideoCodecContext | None = None
        self._headers: dict[Size, StreamInfo] = {}  # the latest for each size
        self._serials = count()
        self.reset()

    def reset(self) -> None:
        """Start to look for a key frame, as after a seek. The headers are kept."""
        super().reset()
        if self._library:
            self._library.flush_buffers()
        self._unfinished: _Packet | None = None  # the next buffer may have more of it
        self._delayed: dict[int, Stamp] = {}  # the frames that have gone in and not come out
        self._announced: StreamInfo | None = None
        self._is_searching = True
        self._damage: str | None = None  # in the oldest buffer
        self._since_key, self._bytes_since_key = list[bytes](), 0
        self._has_lost_references = False

    # Cutting buffers into packets

    def feed(self, source: Source, read: ReadPlanes) -> None:
        assert source.decoding
        self._decoding, self._pixelformat = source.decoding, source.canvas.pixelformat
        earlier, self._unfinished = self._unfinished or _Packet(b"", source.stamp), None
        data = earlier.data + read()[0]
        starts = [*self._frame_starts(data), len(data)]
        packets = [
            _Packet(data[start:end], source.stamp if start else earlier.stamp) for start, end in pairwise(starts)
        ]
        if source.decoding.may_end_in_mid_frame and self._could_go_on(packets[-1].data):
            self._unfinished = packets.pop()
        self._work += (partial(self._decode, packet) for packet in packets)
        self._work.append(Consumed())

    def _frame_starts(self, data: bytes) -> list[int]:
        if not pixel_format(self._pixelformat).is_jpeg:
            return list(annex_b.frame_starts(self._pixelformat, data))
        spans = list(jpeg_spans(data))
        is_cut_in_marker = spans[-1].is_whole and data[spans[-1].end :] in (JPEG_START[:1], JPEG_START[:2])
        return [span.start for span in spans] + ([spans[-1].end] if is_cut_in_marker else [])

    def _could_go_on(self, data: bytes) -> bool:
        if len(data) >= _LONGEST_FRAME:
            return False
        if not pixel_format(self._pixelformat).is_jpeg:
            return True
        if span := data.startswith(JPEG_START) and next(jpeg_spans(data)):
            return not span.is_whole
        return JPEG_START.startswith(data)

    def drain(self) -> None:
        if self._unfinished:
            self._work.append(partial(self._decode, self._unfinished))
            self._unfinished = None
        self._work.append(self._flush)
        super().drain()

    def step(self) -> list[Outcome]:
        outcomes = super().step()
        for index, outcome in enumerate(outcomes):
            if isinstance(outcome, Consumed):
                holds_frames = self._unfinished or (self._delayed and self._opened().has_b_frames)
                outcomes[index], self._damage = Consumed(self._damage, bool(holds_frames)), None
        return outcomes

    # Decoding

    def _decode(self, packet: _Packet) -> Iterator[Outcome]:
        data, stamp = packet
        if pixel_format(self._pixelformat).is_jpeg:
            self._is_searching = False
            if not (data.startswith(JPEG_START) and next(jpeg_spans(data)).is_whole):
                yield from self._lose_frame(stamp, "it is not a whole JPEG image")
                return
        else:
            if not (units := list(annex_b.nal_units(self._pixelformat, data))):
                yield from self._lose_frame(stamp, "it has no start code")
                return
            yield from self._read_headers([data[unit.start : unit.end] for unit in units if unit.is_parameter_set])
            if not any(unit.is_slice for unit in units):
                self._decode_unseen(data)
                return
            self._keep_references(data, is_key=any(unit.is_key for unit in units))

        sent = av.Packet(data)
        sent.pts = serial = next(self._serials)
        self._delayed[serial] = stamp
        self._delayed.pop(serial - _MOST_DELAYED, None)
        try:
            frames = self._opened().decode(sent)
        except av.FFmpegError:
            del self._delayed[serial]
            if not self._is_searching:
                yield from self._lose_frame(stamp, "it cannot be decoded")
            return
        for frame in frames:
            yield from self._give(frame)

    def _opened(self) -> VideoCodecContext:
        if not self._library:
            name = "mjpeg" if (pixels := pixel_format(self._pixelformat)).is_jpeg else pixels.name.lower()
            self._library = cast(VideoCodecContext, av.CodecContext.create(name, "r"))
            self._library.thread_count = 1
            width, height = self._decoding.largest
            # Only H.264's decoder conceals damage and marks the frame. The others must fail to let it be known.
            strictness = {} if name == "h264" else {"err_detect": "explode+crccheck"}
            self._library.options = {"max_pixels": str((width + 128) * (height + 128)), **strictness}
        return self._library

    def _decode_unseen(self, data: bytes) -> None:
        """Decode data that is to give no frame. The library takes headers alone for an error, but keeps them."""
        with contextlib.suppress(av.FFmpegError):
            self._opened().decode(av.Packet(data))

    def _read_headers(self, units: list[bytes]) -> Iterator[Outcome]:
        """Announce a stream by its first headers. Later changes are known by their frames, which come in order."""
        if not units or not (info := read_sequence_header(self._pixelformat, units)):
            return
        if not self._is_too_large(info.size):
            self._headers[info.size] = info
            if not self._announced:
                yield from self._announce(info.size)

    def _is_too_large(self, size: Size) -> bool:
        largest = self._decoding.largest
        if is_too_large := size.width > largest.width or size.height > largest.height:
            self._damage = f"its size of {size} is above the decoder's {largest}"
        return is_too_large

    def _announce(self, size: Size) -> Iterator[StreamInfo]:
        info = self._headers.get(size) or StreamInfo(size)
        info = info._replace(colours=info.colours or self._decoding.usual_colours)
        if info != self._announced:
            self._announced = info
            yield info

    def _give(self, frame: av.VideoFrame) -> Iterator[Outcome]:
        size = Size(frame.width, frame.height)
        if frame.pts is None or not (stamp := self._delayed.pop(frame.pts, None)) or self._is_too_large(size):
            return
        self._is_searching = False
        yield from self._announce(size)
        assert self._announced and self._announced.colours
        coding = coding_of(Canvas(fourcc_code("YUV420"), 0, 0, (), *self._announced.colours[:3]))
        flags = v4l2.BUF_FLAG_KEYFRAME if frame.key_frame else _FRAME_TYPES.get(PictureType(frame.pict_type), 0)
        yield self._made(Picture(frame, coding), stamp, flags | (v4l2.BUF_FLAG_ERROR if frame.is_corrupt else 0))

    def _lose_frame(self, stamp: Stamp, why: str) -> Iterator[Outcome]:
        self._damage = self._damage or why
        if not self._is_searching:
            yield self._made(None, stamp, v4l2.BUF_FLAG_ERROR)

    # A drain keeps a decoder's state, but the library gives up its delayed frames only along with its references.

    def _flush(self) -> Iterator[Outcome]:
        if not (self._library and self._delayed):
            return
        with contextlib.suppress(av.FFmpegError):
            for frame in self._library.decode(None):
                yield from self._give(frame)
        self._library.flush_buffers()
        self._delayed.clear()
        self._has_lost_references = True

    def _keep_references(self, data: bytes, *, is_key: bool) -> None:
        """Note a frame that is about to be decoded. After a flush, first decode those since the key frame again."""
        if self._has_lost_references:
            self._has_lost_references = False
            for earlier in self._since_key:
                self._decode_unseen(earlier)
        if is_key:
            self._since_key, self._bytes_since_key, self._is_searching = [], 0, False
        self._bytes_since_key += len(data)
        if self._bytes_since_key <= _LONGEST_REPLAY:
            self._since_key.append(data)
