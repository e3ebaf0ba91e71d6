"""Checks of how buffers are counted, queued, mapped and freed. A QBUF is decoded only if it is refused."""

import errno
from collections.abc import Iterable, Mapping

from v4l2_mock.abi import structs
from v4l2_mock.tracing.audit.program import AuditedProgram, AuditFinding, Check, OpenHandle, argument_of
from v4l2_mock.tracing.entry import TraceEntry

# The calls that buffers can make fail with EBUSY, each with the call that reads its setting back.
_GETTER_OF = {"S_FMT": "G_FMT", "S_DV_TIMINGS": "G_DV_TIMINGS", "S_STD": "G_STD"}


class BufferNotGranted(Check):
    name = "buffer-not-granted"
    cure = "Use the count that REQBUFS returns, which may be less than was asked for."
    calls = ("QUERYBUF", "QBUF", "STREAMON")

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        # A program may count its buffers by asking until EINVAL. It then goes on, where a mistaken one gives up.
        self._failed_query: tuple[OpenHandle, AuditFinding] | None = None

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if not entry.result:
            self._failed_query = None
        elif entry.result == -errno.EINVAL and entry.call != "STREAMON" and (finding := self._find(opened, entry)):
            if entry.call == "QBUF":
                self.report(finding)
            else:
                self._failed_query = self._failed_query or (opened, finding)

    def pending_findings(self) -> Iterable[AuditFinding]:
        if self._failed_query:
            opened, finding = self._failed_query
            if not self.program.misled_by_rule and not opened.node.device.unplugged:
                yield finding

    def _find(self, opened: OpenHandle, entry: TraceEntry) -> AuditFinding | None:
        queue, request = opened.own_queue_for(entry), opened.on_queues.get(("REQBUFS", entry.queue))
        if not queue or not request or request.result or "REMOVE_BUFS" in opened.latest or self.program.misled_by_rule:
            return None
        index = argument_of(entry, structs.v4l2_buffer).index
        asked, granted = argument_of(request, structs.v4l2_requestbuffers).count, len(queue.buffers)
        if not granted <= index < asked:
            return None
        summary = f"It used buffer {index}, though REQBUFS had granted {granted} of the {asked} that it asked for."
        return self.finding(opened, summary, [request, entry])


class BufferQueuedTwice(Check):
    name = "buffer-queued-twice"
    cure = "Queue a buffer again only after DQBUF has returned its index, or after STREAMOFF."
    calls = ("QBUF",)

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if entry.result != -errno.EINVAL or self.program.misled_by_rule or not (queue := opened.own_queue_for(entry)):
            return
        buffer = queue.buffers.get(argument_of(entry, structs.v4l2_buffer).index)
        # Drivers differ in whether a STREAMON that fails gives the buffers back.
        if buffer and buffer.state and not any(start.result for start in opened.last("STREAMON", queue=entry.queue)):
            summary = f"It queued buffer {buffer.index}, which the driver already had."
            self.report(self.finding(opened, summary, [*opened.last("STREAMON", "DQBUF", queue=entry.queue), entry]))


class MappingTooShort(Check):
    name = "mapping-too-short"
    cure = "Map the length that QUERYBUF gives, since a driver may pad lines and frames."
    calls = ("mmap",)

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        arguments = entry.arguments
        if entry.result or self.program.misled_by_rule or not opened.own_queue:
            return
        assert isinstance(arguments, Mapping)
        length, offset = arguments["length"], arguments["offset"]
        assert isinstance(length, int) and isinstance(offset, int)
        queue = opened.handle.queue_at(offset)
        number, plane = queue.plane_at(offset)
        frame = queue.format.plane_sizes[number]
        if length < (plane.bytesused or frame):  # a filled buffer may be mapped for just that frame
            summary = f"It mapped {length} bytes of a buffer whose frames take up to {frame}."
            self.report(self.finding(opened, summary, [*opened.last("QUERYBUF"), entry]))


class ChangeWithBuffers(Check):
    name = "change-with-buffers"
    cure = "Stop the stream, unmap the buffers and free them with a REQBUFS of 0 before the change."
    calls = (*_GETTER_OF, *_GETTER_OF.values(), "STREAMON", "close")

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._refused: dict[OpenHandle, TraceEntry] = {}

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        refusal = self._refused.get(opened)
        if entry.call in _GETTER_OF and entry.result == -errno.EBUSY and opened.own_queue:
            self._refused[opened] = entry
        elif refusal and entry.call in (refusal.call, _GETTER_OF[refusal.call], "close"):
            del self._refused[opened]
        elif refusal and entry.call == "STREAMON" and not entry.result and not self.program.misled_by_rule:
            summary = f"Its own buffers made {refusal.call} fail with EBUSY, and it went on to stream as it was before."
            self.report(self.finding(opened, summary, [*opened.last("REQBUFS"), refusal, entry]))
