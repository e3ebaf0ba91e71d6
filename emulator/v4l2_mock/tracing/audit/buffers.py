"""Checks of how buffers are counted, queued, mapped and freed. A QBUF is decoded only if it is refused."""

import errno
from collections.abc import Callable, Iterable, Mapping

from v4l2_mock.abi import structs
from v4l2_mock.tracing.audit.check import Check, Mistake, argument_of
from v4l2_mock.tracing.audit.program import OpenHandle, Program
from v4l2_mock.tracing.entry import TraceEntry

# Each change, and the call that reads what it left.
_CHANGES = {"S_FMT": "G_FMT", "S_DV_TIMINGS": "G_DV_TIMINGS", "S_STD": "G_STD"}


class BufferNotGranted(Check):
    name = "buffer-not-granted"
    cure = "Use the count that REQBUFS returns, which may be less than was asked for."
    calls = ("QUERYBUF", "QBUF", "STREAMON")

    def __init__(self, program: Program, report: Callable[[Mistake], None]) -> None:
        super().__init__(program, report)
        # A program may count its buffers by asking until EINVAL. It then goes on, where a mistaken one gives up.
        self._stumble: tuple[OpenHandle, Mistake] | None = None

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if not entry.result:
            self._stumble = None
        elif entry.result == -errno.EINVAL and entry.call != "STREAMON" and (mistake := self._judge(opened, entry)):
            if entry.call == "QBUF":
                self.report(mistake)
            else:
                self._stumble = self._stumble or (opened, mistake)

    def standing(self) -> Iterable[Mistake]:
        if self._stumble:
            opened, mistake = self._stumble
            if not self.program.met_a_fault and not opened.node.device.unplugged:
                yield mistake

    def _judge(self, opened: OpenHandle, entry: TraceEntry) -> Mistake | None:
        queue, request = opened.own_queue, opened.latest.get("REQBUFS")
        if not queue or not request or request.result or "REMOVE_BUFS" in opened.latest or self.program.met_a_fault:
            return None
        index = argument_of(entry, structs.v4l2_buffer).index
        asked, granted = argument_of(request, structs.v4l2_requestbuffers).count, len(queue.buffers)
        if not granted <= index < asked:
            return None
        summary = f"It used buffer {index}, though REQBUFS had granted {granted} of the {asked} that it asked for."
        return self.mistake(opened, summary, [request, entry])


class BufferQueuedTwice(Check):
    name = "buffer-queued-twice"
    cure = "Queue a buffer again only after DQBUF has returned its index, or after STREAMOFF."
    calls = ("QBUF",)

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if entry.result != -errno.EINVAL or self.program.met_a_fault or not (queue := opened.own_queue):
            return
        buffer = queue.buffers.get(argument_of(entry, structs.v4l2_buffer).index)
        # Drivers differ in whether a STREAMON that fails gives the buffers back.
        if buffer and buffer.state and not any(start.result for start in opened.last("STREAMON")):
            summary = f"It queued buffer {buffer.index}, which the driver already had."
            self.report(self.mistake(opened, summary, [*opened.last("STREAMON", "DQBUF"), entry]))


class MappingTooShort(Check):
    name = "mapping-too-short"
    cure = "Map the length that QUERYBUF gives, since a driver may pad lines and frames."
    calls = ("mmap",)

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        arguments = entry.arguments
        if entry.result or self.program.met_a_fault or not opened.own_queue:
            return
        assert isinstance(arguments, Mapping)
        length, offset = arguments["length"], arguments["offset"]
        assert isinstance(length, int) and isinstance(offset, int)
        queue = opened.handle.queue_at(offset)
        number, plane = queue.plane_at(offset)
        frame = queue.format.plane_sizes[number]
        if length < (plane.bytesused or frame):  # a filled buffer may be mapped for just that frame
            summary = f"It mapped {length} bytes of a buffer whose frames take up to {frame}."
            self.report(self.mistake(opened, summary, [*opened.last("QUERYBUF"), entry]))


class ChangeWithBuffers(Check):
    name = "change-with-buffers"
    cure = "Stop the stream, unmap the buffers and free them with a REQBUFS of 0 before the change."
    calls = (*_CHANGES, *_CHANGES.values(), "STREAMON", "close")

    def __init__(self, program: Program, report: Callable[[Mistake], None]) -> None:
        super().__init__(program, report)
        self._refused: dict[OpenHandle, TraceEntry] = {}

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        refusal = self._refused.get(opened)
        if entry.call in _CHANGES and entry.result == -errno.EBUSY and opened.own_queue:
            self._refused[opened] = entry
        elif refusal and entry.call in (refusal.call, _CHANGES[refusal.call], "close"):
            del self._refused[opened]
        elif refusal and entry.call == "STREAMON" and not entry.result and not self.program.met_a_fault:
            summary = f"Its own buffers made {refusal.call} fail with EBUSY, and it went on to stream as it was before."
            self.report(self.mistake(opened, summary, [*opened.last("REQBUFS"), refusal, entry]))
