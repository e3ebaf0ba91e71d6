"""Checks of how a program ends a codec's stream, and how it follows a decoder's formats."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.driver.core.description import ContextSummary
from v4l2_mock.tracing.audit.program import LONG_WAIT, AuditedProgram, AuditFinding, Check, OpenHandle, argument_of
from v4l2_mock.tracing.entry import TraceEntry
from v4l2_mock.video.sizes import Size

_COMMANDS = ("ENCODER_CMD", "DECODER_CMD")
_SELECTION_CALLS = ("G_SELECTION", "S_SELECTION", "G_CROP", "CROPCAP")


class _CodecCheck(Check):
    """A check with at most one finding for each handle, which a later call on that handle may withdraw."""

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._suspects: dict[OpenHandle, AuditFinding] = {}

    def note(self, opened: OpenHandle, entry: TraceEntry) -> None:
        if opened.context and opened.node.type != "scaler" and not entry.result:
            self._note(opened, opened.context, entry)
        if entry.call == "close" and (finding := self._suspects.pop(opened, None)):
            self.report(finding)

    def _note(self, opened: OpenHandle, context: ContextSummary, entry: TraceEntry) -> None:
        raise NotImplementedError

    def _is_to_blame(self, opened: OpenHandle) -> bool:
        return not (self.program.misled_by_rule or opened.node.device.unplugged)

    def pending_findings(self) -> Iterable[AuditFinding]:
        return self._suspects.values()


class NoDrain(_CodecCheck):
    name = "no-drain"
    cure = "After the last OUTPUT buffer, while both queues stream, send STOP, and dequeue CAPTURE until LAST or EPIPE."
    calls = ("STREAMON", "STREAMOFF", "close")

    def _note(self, opened: OpenHandle, context: ContextSummary, entry: TraceEntry) -> None:
        if entry.call == "STREAMON":
            if opened.node.type == "decoder":  # so it has only sought, or changed its buffers
                self._suspects.pop(opened, None)
        elif not (context.capture.streaming and self._is_to_blame(opened)) or context.state == "source-change":
            return
        elif self._loses_frames(opened, context, entry):
            how = "before the end of its drain" if context.state in ("draining", "stopped") else "without a drain"
            summary = f"It stopped the {opened.node.type} {how}, and lost the frames that were still in it."
            calls = [*opened.last("QBUF", queue="output"), *opened.last("DQBUF", queue="capture")]
            self._suspects[opened] = self.finding(opened, summary, [*calls, *opened.last(*_COMMANDS), entry])

    def _loses_frames(self, opened: OpenHandle, context: ContextSummary, stop: TraceEntry) -> bool:
        """Return whether frames are left that the program seems to have wanted."""
        if opened.node.type == "encoder":
            lost = context.output.buffers.queued if stop.queue == "output" else context.backlog
            is_waiting = opened.wait and opened.wait.until is None  # as a live program mostly is when it is ended
            return lost > (1 if is_waiting else 0)
        if not context.backlog:
            return context.holds_frames
        # A player that has seen enough leaves with a backlog too. One that listens for EOS knows of drains.
        return not (self.program.has_threads or (v4l2.EVENT_EOS, 0) in opened.handle.events.subscriptions)


class OldFramesDiscarded(_CodecCheck):
    name = "old-frames-discarded"
    cure = "After SOURCE_CHANGE, go on dequeuing CAPTURE until LAST or EPIPE, and only then stop it."
    calls = ("STREAMON", "STREAMOFF", "close")

    def _note(self, opened: OpenHandle, context: ContextSummary, entry: TraceEntry) -> None:
        if entry.call == "STREAMON" and entry.queue == "capture" and opened in self._suspects:
            self.report(self._suspects.pop(opened))
        elif entry.queue != "capture":  # it seeks or leaves, and so does not want them
            self._suspects.pop(opened, None)
        elif context.state == "source-change" and context.frames_done and self._is_to_blame(opened):
            summary = "It restarted CAPTURE at a source change, and lost the frames that it had not yet dequeued."
            calls = [*opened.last("DQBUF", queue="capture"), *opened.last("DQEVENT"), entry]
            self._suspects[opened] = self.finding(opened, summary, calls)

    def pending_findings(self) -> Iterable[AuditFinding]:
        return ()


@dataclass
class _Halt:
    """A decoder's wait for its program, after a source change."""

    since: int  # or since the program's last step towards new buffers
    has_read_format: bool = False


class DecoderChangeIgnored(_CodecCheck):
    name = "decoder-change-ignored"
    cure = (
        "After SOURCE_CHANGE and the last of the old frames, read CAPTURE's format and minimum of buffers, "
        "allocate them anew, and start CAPTURE again."
    )
    calls = ("G_FMT", "REQBUFS", "STREAMON", "STREAMOFF", "DECODER_CMD", "close")

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._halts: dict[OpenHandle, _Halt] = {}

    def note_state(self, opened: OpenHandle) -> None:
        self._halts.pop(opened, None)
        self._suspects.pop(opened, None)
        if opened.context and opened.context.state == "source-change":
            self._halts[opened] = _Halt(self.server.now())

    def _note(self, opened: OpenHandle, context: ContextSummary, entry: TraceEntry) -> None:
        if not (halt := self._halts.get(opened)):
            return
        if entry.call in ("STREAMOFF", "close"):
            if finding := self._find(opened, halt):
                self._suspects.setdefault(opened, finding)
            if entry.call == "close":
                del self._halts[opened]
        elif entry.queue != "output":
            # A start that leaves the decoder halted has had unfit buffers, whatever the program had read.
            halt.since, halt.has_read_format = self.server.now(), entry.call not in ("STREAMON", "DECODER_CMD")
            self._suspects.pop(opened, None)

    def pending_findings(self) -> Iterable[AuditFinding]:
        return [*self._suspects.values(), *filter(None, (self._find(*each) for each in self._halts.items()))]

    def _find(self, opened: OpenHandle, halt: _Halt) -> AuditFinding | None:
        assert opened.context
        capture, now = opened.context.capture, self.server.now()
        if halt.has_read_format:  # it may decline the new format, but not wait for frames of it
            ignores = bool(opened.wait and opened.wait.length(now, after=halt.since) >= LONG_WAIT)
        else:
            ignores = not capture.buffers.done and (capture.streaming or now - halt.since >= LONG_WAIT)
        if not ignores or not self._is_to_blame(opened):
            return None
        needs = f"{capture.least} or more CAPTURE buffers of {capture.format.size}"
        summary = f"The decoder stopped at a source change, and the program never started it with {needs}."
        calls = opened.last("SUBSCRIBE_EVENT", "DQEVENT", "DECODER_CMD", "blocked")
        return self.finding(opened, summary, calls + opened.last("REQBUFS", "STREAMON", "DQBUF", queue="capture"))


class CodedSizeAsVisible(_CodecCheck):
    name = "coded-size-as-visible"
    cure = "After each source change, take the picture's size from G_SELECTION, and only its layout from G_FMT."
    calls = ("S_FMT", *_SELECTION_CALLS, "DQBUF", "close")

    def __init__(self, program: AuditedProgram) -> None:
        super().__init__(program)
        self._known: defaultdict[OpenHandle, set[Size]] = defaultdict(set)  # visible sizes that it has read or named

    def _note(self, opened: OpenHandle, context: ContextSummary, entry: TraceEntry) -> None:
        coded, visible = context.capture.format.size, context.capture.selection.size
        if entry.call == "close":
            self._known.pop(opened, None)
        elif entry.call == "S_FMT":
            asked = argument_of(entry, structs.v4l2_format).fmt.pix  # whose size lies where that of pix_mp does
            self._known[opened].add(Size(asked.width, asked.height))
        elif entry.call in _SELECTION_CALLS:
            self._known[opened].add(visible)
            self._suspects.pop(opened, None)
        elif (
            (opened.node.type, entry.queue) == ("decoder", "capture")
            and context.state != "source-change"  # in which the old frames come, and the sizes are the new ones
            and visible not in (coded, *self._known[opened])
            and self._is_to_blame(opened)
        ):
            summary = f"It took frames of {coded}, and had not asked for the selection, which is only {visible}."
            self._suspects[opened] = self.finding(opened, summary, [*opened.last("G_FMT", queue="capture"), entry])
