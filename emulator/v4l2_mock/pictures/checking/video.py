"""Decoding every frame of a video, with nothing skipped or repeated."""

from collections.abc import Iterator
from typing import BinaryIO

import av
from av.container import InputContainer
from av.video.reformatter import VideoReformatter
from PIL import Image


def video_frames(file: BinaryIO) -> Iterator[Image.Image | None] | None:
    """Return a video's pictures, with None for each that cannot be decoded. Return None if the file is no video."""
    try:
        # A playlist must not send FFmpeg to the network.
        container = av.open(file, "r", options={"protocol_whitelist": "file"})
    except (av.FFmpegError, OSError):
        return None
    if not container.streams.video:
        container.close()
        return None
    return _decode(container)


def _decode(container: InputContainer) -> Iterator[Image.Image | None]:
    reformatter = VideoReformatter()  # A frame's own would set up its scaler anew each time.
    with container:
        try:
            for packet in container.demux(container.streams.video[0]):
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    yield None
                    continue
                for frame in frames:
                    assert isinstance(frame, av.VideoFrame)
                    rgb = reformatter.reformat(frame, format="rgb24", src_color_range=frame.color_range)
                    yield None if frame.is_corrupt else Image.fromarray(rgb.to_ndarray())
        except (av.FFmpegError, OSError):
            yield None
