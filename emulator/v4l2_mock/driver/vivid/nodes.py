"""vivid's output, and what it has in common with the capture node: one format for all inputs or outputs."""

import errno
from collections.abc import Callable
from functools import partial

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.core.device import Device, ReadOrWrite
from v4l2_mock.driver.core.formats import VideoFormat
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.vivid import controls
from v4l2_mock.driver.vivid.connectors import VividConnector
from v4l2_mock.driver.vivid.scaler import Abilities
from v4l2_mock.profile import model


class VividNode(VideoNode):
    connector_class = VividConnector
    connector: VividConnector

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        self.on_state: list[Callable[[], None]] = []  # told of another format, and when a stream starts or stops
        self.on_set_format: list[Callable[[], None]] = []
        self._streams = False
        self.queue.on_change = self._note_buffers

    def _note_buffers(self) -> None:
        if self._streams != self.queue.streaming:
            self._streams = self.queue.streaming
            self.note_format()

    @property
    def own_connectors(self) -> list[VividConnector]:
        return [each for each in self.connectors if isinstance(each, VividConnector) and not each.source]

    def finish_probe(self) -> None:
        super().finish_probe()
        self.queue.on_prepare = self._prepare
        for connector in self.own_connectors:
            connector.port.on_raster.append(self.start_over)
        ids = controls.OUTPUT_ABILITIES if self.queue.output else controls.CAPTURE_ABILITIES
        for control in filter(None, map(self.controls.get, ids)):
            assert isinstance(control, controls.VividControl)
            control.is_held = lambda: self.queue.busy
            control.on_value.append(partial(self._follow_abilities, ids))
        self._follow_abilities(ids)
        if self.port.size and (start := self.connector.spec.default) and start.size:
            present = self.queue.format
            self.set_format(self.connector.nearest_format(present.fourcc, start.size, present.field, ()))

    def _follow_abilities(self, ids: tuple[int, int, int]) -> None:
        for connector in self.own_connectors:
            connector.abilities = Abilities(*(bool(controls.value_of(self, each, 1)) for each in ids))
        self.connector.start_over(self.queue.format.fourcc)
        self.note_format()

    def select(self, index: int) -> None:
        fourcc = self.queue.format.fourcc
        super().select(index)
        self.start_over(fourcc)

    def start_over(self, fourcc: int | None = None) -> None:
        """Take up the size of another input or output, or of its new timings or standard."""
        if not self.queue.busy:
            self.connector.start_over(fourcc or self.queue.format.fourcc)
            self.note_format()

    def note_format(self) -> None:
        """Keep what follows from the queue's format in step with it."""
        for tell in self.on_state:
            tell()

    def set_format(self, chosen: VideoFormat) -> None:
        self.connector.adopt(chosen)
        for connector in self.own_connectors if self.port.standard else ():
            connector.tv_field = chosen.field
        self.note_format()
        for tell in self.on_set_format:
            tell()

    def _prepare(self, buffer: Buffer) -> None:
        """Count a whole frame as used, before it has come. One that is sent must be whole."""
        video = self.queue.format
        for plane, layout, size in zip(buffer.planes, video.planes, video.plane_sizes, strict=True):
            if not self.queue.output:
                plane.bytesused = size
            elif plane.bytesused < layout.sizeimage + plane.data_offset:
                raise Errno(errno.EINVAL, "bytesused is less than a frame")

    def read_or_write(self, call: ReadOrWrite) -> int:
        if self.queue.format.field == v4l2.FIELD_ALTERNATE and not (self.queue.busy or call.slept):
            raise Errno(errno.EINVAL, "read and write cannot tell alternate fields apart")
        return super().read_or_write(call)
