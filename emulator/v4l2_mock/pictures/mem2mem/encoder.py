"""The engine of a stateful encoder. Each picture comes out at once, as one frame."""

import io
from collections.abc import Iterator
from dataclasses import replace

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.compressed import annex_b
from v4l2_mock.pictures.compressed.encoder import AnnexBEncoder
from v4l2_mock.pictures.mem2mem.engine import Engine
from v4l2_mock.pictures.mem2mem.messages import Made, Source
from v4l2_mock.pictures.mem2mem.raw_frames import Converter, Picture
from v4l2_mock.pictures.raw.colour import coding_of
from v4l2_mock.video.pixel_formats import fourcc_code, pixel_format, round_up
from v4l2_mock.video.sizes import Size


class Encoder(Engine):
    def __init__(self) -> None:
        super().__init__()
        self._converter = Converter()
        self._open: dict[object, AnnexBEncoder] = {}  # the latest, by its settings
        self._headers = b""  # that were last sent

    def reset(self) -> None:
        super().reset()
        self._open, self._headers = {}, b""

    def _pass_on(self, picture: Picture, source: Source) -> Iterator[Made]:
        assert source.encoding
        if pixel_format(source.encoding.pixelformat).is_annex_b:
            yield from self._video(picture, source)
            return
        file = io.BytesIO()
        image = self._converter.to_image(picture, source.crop.size)
        image.save(file, "JPEG", quality=source.encoding.tuning.jpeg_quality)
        yield self._made(file.getvalue(), source.stamp, v4l2.BUF_FLAG_KEYFRAME)

    def _video(self, picture: Picture, source: Source) -> Iterator[Made]:
        """Encode a picture. Other settings than the last one's start a new stream, with a key frame."""
        assert source.encoding
        pixelformat, rate, tuning, key_frames, separate_headers = source.encoding
        size = Size(*(round_up(each, 2) for each in source.crop.size))  # a 4:2:0 stream cannot give an odd size
        raw = source.canvas.unpadded(fourcc_code("YUV420"), *size)
        raw = raw if picture.coding.weights else replace(raw, quantization=v4l2.QUANTIZATION_DEFAULT)
        if (settings := (pixelformat, raw, rate, tuning)) not in self._open:
            self._open = {settings: AnnexBEncoder(*settings)}
        encoder = self._open[settings]
        frame = self._converter.to_frame(picture, size, encoder.library_format, coding_of(raw))
        headers, slices = encoder.encode(frame, key_frames)
        if headers and headers != self._headers:
            is_separate, self._headers = separate_headers and not self._headers, headers
            if is_separate:
                yield self._made(headers, source.stamp)
                headers = headers if key_frames.repeat_headers else b""
        elif not key_frames.repeat_headers:
            headers = b""
        yield self._made(headers + slices, source.stamp, annex_b.buffer_flags(pixelformat, slices))
