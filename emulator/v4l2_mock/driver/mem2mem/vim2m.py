"""What the kernel's test driver vim2m does differently from an ordinary scaler. Above all, it takes its time."""

import errno
from collections.abc import Sequence
from typing import ClassVar

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_buffer
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.buffer_queue import Buffer, BufferQueue
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.core.formats import Colours, VideoFormat, find_format
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.driver.ioctls import buffers
from v4l2_mock.driver.ioctls.row import Row, table_for
from v4l2_mock.driver.mem2mem import ioctls
from v4l2_mock.driver.mem2mem.context import Context, FormatRequest, Queue
from v4l2_mock.driver.mem2mem.jobs import Jobs
from v4l2_mock.driver.mem2mem.node import Mem2MemNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile import model
from v4l2_mock.profile.formats import PixelFormat
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format
from v4l2_mock.video.sizes import Size

_MILLISECONDS_A_BUFFER, _BUFFERS_A_TRANSACTION = 0x00981900, 0x00981901  # its controls
_MOST_BYTES = 16 << 20  # in the buffers that one call makes


class _Queue(BufferQueue[VideoFormat]):
    def add(self, memory: int, count: int, sizes: Sequence[int], least: int) -> range:
        return super().add(memory, min(count, max(_MOST_BYTES // sum(self.format.plane_sizes), least)), sizes, least)


class _Context(Context):
    queue_class = _Queue

    def nearest_format(self, queue: Queue, asked: FormatRequest) -> VideoFormat:
        is_known = any(find_format(spec.formats, asked.fourcc) for spec in self.spec.queue_specs.values())
        if is_known and not find_format(self.spec_of(output=queue.output).formats, asked.fourcc):
            raise Errno(errno.EINVAL, f"only the other queue has {fourcc_text(asked.fourcc)}")
        return super().nearest_format(queue, asked)

    def _nearest_size(self, queue: Queue, entry: PixelFormat, asked: Size) -> Size:
        is_bayer = pixel_format(entry.fourcc).family == "bayer"
        return super()._nearest_size(queue, entry, Size(asked.width & ~1, asked.height & ~is_bayer))

    def _usual_colours(self, entry: PixelFormat) -> Colours:
        return Colours.of(entry, v4l2.COLORSPACE_REC709)

    def _passed_colours(self, entry: PixelFormat) -> Colours:
        return self.output.format.colours


class _Transactions(Jobs):
    """Jobs that start only when each queue has enough buffers for a transaction, and then take their time."""

    _frames_left = 0  # in the transaction that runs

    def _control(self, control_id: int) -> int:
        control = self._context.handle.controls.get(control_id)
        return control.value if control and isinstance(control.value, int) else 0

    def advance(self) -> None:
        super().advance()
        if self._frames_left or self._is_advancing or self.state != "running":
            return
        length = max(self._control(_BUFFERS_A_TRANSACTION), 1)
        if min(len(self._output.incoming), len(self._capture.incoming)) >= length:
            self._start_frame(length)

    def _start_frame(self, frames_left: int) -> None:
        clock = self._context.handle.node.device.host.clock
        self._frames_left = frames_left
        self.not_before = 0 if clock.fast else clock.now + self._control(_MILLISECONDS_A_BUFFER) * 10**6

    @property
    def has_frame(self) -> bool:
        return bool(self._frames_left) and super().has_frame

    def fill(self, buffer: Buffer) -> None:
        super().fill(buffer)
        self._start_frame(self._frames_left - 1)

    def lose_frame(self) -> None:
        self._start_frame(self._frames_left - 1)
        super().lose_frame()

    def why_no_frames(self) -> str | None:
        if (cause := super().why_no_frames()) or self._frames_left or self._capture.done:
            return cause
        return f"a transaction needs {self._control(_BUFFERS_A_TRANSACTION)} buffers on each queue"

    def note_start(self, *, output: bool) -> None:
        super().note_start(output=output)
        if output:
            self._count_output_stream(+1)

    def note_output_stop(self) -> None:
        self._frames_left = 0
        self._count_output_stream(-1)
        super().note_output_stop()

    def note_capture_stop(self) -> None:
        self._frames_left = 0
        super().note_capture_stop()

    def _count_output_stream(self, step: int) -> None:
        """Let OUTPUT grab the controls, as CAPTURE does on any node."""
        for control in self._context.handle.controls.values():
            control.count_streams(step)


class _Node(Mem2MemNode):
    context_classes: ClassVar[dict[str, type[Context]]] = {"scaler": _Context}
    jobs_class = _Transactions


def _prepare_or_queue(node: _Node, call: Ioctl, request: v4l2_buffer) -> None:
    """Answer PREPARE_BUF or QBUF. The driver takes no fields, and counts every buffer as full from then on."""
    queue = node.queue_for(call.handle, request.type)
    buffer = queue.buffers.get(request.index)
    if queue.output and buffer and not buffer.prepared and request.field not in (v4l2.FIELD_ANY, v4l2.FIELD_NONE):
        raise Errno(errno.EINVAL, "the field order must be none")
    (buffers.qbuf if call.name == "QBUF" else buffers.prepare_buf)(node, call, request)
    if buffer and not queue.multiplanar:
        request.bytesused = buffer.planes[0].bytesused = queue.format.plane_sizes[0]


class Vim2m(GenericDriver):
    name = "vim2m"
    node_classes: ClassVar[dict[str, type[Node]]] = {"scaler": _Node}

    def with_defaults(self, spec: model.Node) -> model.Node:
        return spec.with_defaults({"fixed_stride": True}) if spec.type == "scaler" else spec


_ROWS = dict.fromkeys(("PREPARE_BUF", "QBUF"), Row(_prepare_or_queue, array=buffers.planes_of))
TABLES = table_for(_Node, _ROWS, inherited=ioctls.TABLES[Mem2MemNode])
