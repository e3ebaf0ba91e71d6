"""The user's own video, decoded by PyAV."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import av
from av.container import InputContainer
from PIL import Image

from v4l2_mock.pictures.canvas import PictureError, as_picture_error

_VIDEO_ERRORS = (av.FFmpegError, ValueError)


class VideoFile:
    """The frames of a file's first video stream, by index.

    Playing decodes forwards. A jump past a key frame seeks instead, so that an application which paused for
    a minute does not make the server decode that minute.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.length = 0
        times, key_times = [], []
        with as_picture_error(path, *_VIDEO_ERRORS), _open(path) as container:
            for packet in container.demux(container.streams.video[0]):
                if packet.size and not packet.is_discard:
                    self.length += 1
                    if packet.pts is not None:
                        times.append(packet.pts)
                        if packet.is_keyframe:
                            key_times.append(packet.pts)
        if not self.length:
            raise PictureError(f"{path}: the video has no frames")
        # Without a time for every frame, as in a bare H.264 stream, frames can only be counted.
        timed = len(set(times)) == self.length
        self._times = array("q", sorted(times) if timed else ())
        self._keys = array("q", sorted(bisect_left(self._times, time) for time in key_times) if timed else ())
        self._container: InputContainer | None = None
        self._frames: Iterator[av.VideoFrame] = iter(())
        self._frame: av.VideoFrame | None = None
        self._position = -1

    def frame(self, index: int, size: tuple[int, int]) -> Image.Image:
        with as_picture_error(self._path, *_VIDEO_ERRORS):
            keys_before = bisect_right(self._keys, index)
            key = self._keys[keys_before - 1] if keys_before else 0
            if self._container is None or index < self._position or key > self._position + 1:
                self._restart(key)
            while self._position < index and self._advance():
                pass
            if self._frame is None:
                raise PictureError(f"{self._path}: no frame of the video can be decoded")
            return Image.fromarray(self._frame.to_ndarray(width=size[0], height=size[1], format="rgb24"))

    def _restart(self, key: int) -> None:
        if self._container is not None:
            self._container.close()
        self._container = _open(self._path)
        self._frames = _decode(self._container)
        self._position = -1
        if key:
            with suppress(av.FFmpegError):
                self._container.seek(self._times[key], stream=self._container.streams.video[0])
            # Containers without an index may land too late.
            if not self._advance() or self._position > key:
                self._restart(0)

    def _advance(self) -> bool:
        frame = next(self._frames, None)
        if frame is None:
            return False
        self._frame = frame
        if self._times and frame.pts is not None:
            self._position = bisect_left(self._times, frame.pts)
        else:
            self._position += 1
        return True


def check_video(path: Path) -> None:
    """Decode the first frame, without reading the rest of the file."""
    with as_picture_error(path, *_VIDEO_ERRORS), _open(path) as container:
        if next(_decode(container), None) is None:
            raise PictureError(f"{path}: no frame of the video can be decoded")


def _open(path: Path) -> InputContainer:
    try:
        # FFmpeg would take the start of a relative name with a colon for a protocol.
        container = av.open(str(path.absolute()))
    except av.InvalidDataError as error:
        raise PictureError(f"{path}: neither an image nor a video") from error
    if not container.streams.video:
        container.close()
        raise PictureError(f"{path}: the file has no video stream")
    return container


def _decode(container: InputContainer) -> Iterator[av.VideoFrame]:
    for packet in container.demux(container.streams.video[0]):
        with suppress(av.InvalidDataError):  # As a player does, carry on after damage.
            yield from packet.decode()
