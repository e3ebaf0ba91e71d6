"""What scalers, encoders and decoders share: work that is queued at once, and done a frame at a time."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import av

from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.conversion import is_whole
from v4l2_mock.pictures.mem2mem.messages import Consumed, Drained, Made, Outcome, Source, Stamp
from v4l2_mock.pictures.mem2mem.raw_frames import Picture, read_picture

ReadPlanes = Callable[[], Sequence[bytes | memoryview]]  # of an OUTPUT buffer, until it is consumed
Product = Picture | bytes | None  # None for a frame that could not be made


class Engine:
    """The engine of a scaler, whose pictures are converted only when the CAPTURE buffer is known."""

    def __init__(self) -> None:
        self.products: deque[Product] = deque()  # one for each Made, until a buffer takes it
        self._read_frames: deque[av.VideoFrame] = deque()  # oldest first; the newest may still be products
        self._work: deque[Callable[[], Iterator[Outcome]] | Consumed | Drained] = deque()

    def feed(self, source: Source, read: ReadPlanes) -> None:
        self._work.append(partial(self._process, source, read))

    def drain(self) -> None:
        self._work.append(Drained())

    def step(self) -> list[Outcome]:
        """Do one piece of the work, which takes the time of about one frame."""
        outcomes: list[Outcome] = []
        if self._work and callable(task := self._work[0]):
            self._work.popleft()
            outcomes += task()
        while self._work and not callable(marker := self._work[0]):
            self._work.popleft()
            outcomes.append(marker)
        return outcomes

    def reset(self) -> None:
        """Forget all work and products. What is fed next does not depend on them."""
        self._work.clear()
        self.products.clear()
        self._read_frames.clear()

    def _made(self, product: Product, stamp: Stamp, flags: int = 0) -> Made:
        self.products.append(product)
        return Made(stamp._replace(flags=stamp.flags | flags))

    def _process(self, source: Source, read: ReadPlanes) -> Iterator[Outcome]:
        if is_whole(source.canvas, planes := read()):
            spare = self._read_frames.popleft() if len(self._read_frames) > len(self.products) else None
            picture = read_picture(source.canvas, planes, source.crop, source.flips, spare)
            self._read_frames.append(picture.frame)
            yield from self._pass_on(picture, source)
            yield Consumed()
        else:
            yield self._made(None, source.stamp, v4l2.BUF_FLAG_ERROR)
            yield Consumed("its data_offset leaves no room for a frame")

    def _pass_on(self, picture: Picture, source: Source) -> Iterator[Made]:
        yield self._made(picture, source.stamp)
