"""Moving one context's buffers through the frame worker, with a codec's drain, seek and change of source.

Each OUTPUT buffer is fed to the worker at once, with the controls of that moment. The worker runs up to two frames
ahead, and tells its outcomes. They are acted on strictly in order, so a frame that waits for a CAPTURE buffer holds
back all that follows it, and the worker's speed changes no order. The frames themselves go through `JobStream`, where
rules act on them.
"""

import errno
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event, v4l2_timecode
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.core.description import CodecState
from v4l2_mock.driver.host import ContextWorker, Job, Payload
from v4l2_mock.driver.mem2mem.context import Context
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.producers.stream import attach_buffer
from v4l2_mock.pictures.mem2mem.messages import Consumed, Drained, Made, Outcome, StreamInfo
from v4l2_mock.profile.mem2mem import LastBuffer

_MOST_AHEAD = 2  # frames
# Nanoseconds from a SOURCE_CHANGE that asks for nothing to the first frame. A program may answer it by restarting
# CAPTURE all the same, which would lose the frames that are done.
_TIME_TO_REACT = 500_000_000


@dataclass
class _Run:
    """What the worker has been given since it was last reset."""

    outcomes: deque[Outcome] = field(default_factory=deque)
    fed: int = 0  # of the OUTPUT buffers that are queued
    drains: int = 0  # whose Drained has not been acted on
    is_drain_ordered: bool = False  # the present one
    unanswered: int = 0  # buffers and drains whose Consumed or Drained has not come
    steps: int = 0  # that have been ordered, and not answered
    may_hold_frames: bool = False  # a decoder may have some that it has not told of
    holds_frames: bool = False  # it has said that it has some


class Jobs:
    def __init__(self, context: Context) -> None:
        self._context, self._output, self._capture = context, context.output, context.capture
        self._is_decoder = context.kind == "decoder"
        self.worker: ContextWorker | None = None  # from the first STREAMON until OUTPUT's buffers are freed
        self._run = _Run()
        self._before_stop: int | None = None  # during a drain: how many of the queued OUTPUT buffers belong to it
        self._halt: CodecState | None = None
        self._owed_last: LastBuffer | None = None  # for a change of source
        self._has_flagged_last = False
        self._is_primed = False  # a decoder has had its minimum of CAPTURE buffers queued
        self._latest_fill: Job | None = None
        self._is_advancing = False
        self._sequences = {self._output: 0, self._capture: 0}
        self.not_before = 0  # the time of the first frame, while a program may react to SOURCE_CHANGE
        self.damage: str | None = None  # in the latest OUTPUT buffer
        self._output.on_change = self._capture.on_change = self.advance

    @property
    def state(self) -> CodecState:
        if self._halt:
            return self._halt
        if self._before_stop is not None:
            return "draining"
        return "running" if self._output.streaming and self._capture.streaming else "idle"

    @property
    def holds_frames(self) -> bool:
        return self._run.holds_frames

    # The worker

    def open(self, new_worker: Callable[[], ContextWorker]) -> ContextWorker:
        self.worker = self.worker or new_worker()
        return self.worker

    def close(self) -> None:
        if self.worker:
            self.worker.close()
        self.worker, self._run, self._latest_fill = None, _Run(), None

    def require_writes(self) -> None:
        """Hold STREAMOFF back until the worker has left the CAPTURE buffers alone, as the kernel waits for its job."""
        if self._latest_fill:
            self._latest_fill.require()

    def _start_over(self) -> None:
        """Forget the work on the OUTPUT buffers. Those that stay queued are fed again."""
        if self.worker:
            self.worker.reset()
        self._run = _Run()

    def _note_answer(self, run: _Run, step: Job) -> None:
        if run is not self._run:
            return
        if step.failed:
            self._capture.fail()
            return
        run.steps -= 1
        run.unanswered -= sum(isinstance(each, Consumed | Drained) for each in step.outcomes)
        run.outcomes += step.outcomes
        self.advance()

    def advance(self) -> None:
        """Do all that has become possible, except to deliver a frame."""
        if self._is_advancing or not self.worker or self._capture.failed or self._output.failed:
            return
        self._is_advancing = True
        try:
            self._is_primed |= len(self._capture.incoming) >= self._capture.least
            while self._pay_last() or self._act_on_outcome() or self._feed(self.worker) or self._step(self.worker):
                pass
        finally:
            self._is_advancing = False
        self._context.handle.node.wake()

    def _feed(self, worker: ContextWorker) -> bool:
        run, output = self._run, self._output
        if not output.streaming or not (self._capture.streaming or self._is_decoder) or self._halt == "stopped":
            return False
        if run.fed < (len(output.incoming) if self._before_stop is None else self._before_stop):
            buffer = output.incoming[run.fed]
            index = attach_buffer(worker, buffer, first_index=self._capture.most)
            # Hardware reads a whole raw frame, whatever bytesused says.
            whole = [Payload(plane.data_offset, plane.length - plane.data_offset) for plane in buffer.planes]
            worker.feed(index, buffer.payloads if self._is_decoder else whole, self._context.source_of(buffer))
            run.fed, run.unanswered, run.may_hold_frames = run.fed + 1, run.unanswered + 1, self._is_decoder
            return True
        if self._before_stop is None or run.is_drain_ordered:
            return False
        if run.unanswered or run.may_hold_frames:
            worker.drain()
            run.unanswered += 1
        else:
            run.outcomes.append(Drained())
        run.drains, run.is_drain_ordered, run.may_hold_frames = run.drains + 1, True, False
        return True

    def _step(self, worker: ContextWorker) -> bool:
        run = self._run
        has_work = run.unanswered > (0 if self._is_decoder else run.steps)  # a decoder's buffer may have many frames
        if not has_work or run.steps + sum(isinstance(each, Made) for each in run.outcomes) >= _MOST_AHEAD:
            return False
        run.steps += 1
        step = worker.step()
        step.when_done(partial(self._note_answer, run, step))
        return True

    # Outcomes

    def _act_on_outcome(self) -> bool:
        outcomes = self._run.outcomes
        match outcomes[0] if outcomes else None:
            case Consumed(damage, holds_frames):
                self._run.holds_frames = holds_frames
                self._give_back_source(damage)
            case StreamInfo() as info:
                self._follow_stream(info)
            case Made() if self.worker and self._is_decoder and not (self._context.stream or self._capture.streaming):
                self.worker.discard()  # a damaged frame, which must not hold the first headers back
            case Drained() if self._run.drains > 1 or self._before_stop is None or self._end_drain():
                self._run.drains, self._run.holds_frames = self._run.drains - 1, False
            case _:
                return False
        outcomes.popleft()
        return True

    def _give_back_source(self, damage: str | None) -> None:
        buffer = self._output.incoming.popleft()
        self._run.fed -= 1
        if self._before_stop:
            self._before_stop -= 1
        buffer.error, buffer.sequence, self.damage = bool(damage), self._next_sequence(output=True), damage
        self._output.finish(buffer)

    def _next_sequence(self, *, output: bool) -> int:
        queue = self._output if output else self._capture
        self._sequences[queue] += 1
        return (self._sequences[queue] - 1) & 0xFFFFFFFF

    def _follow_stream(self, info: StreamInfo) -> None:
        is_first, handle = not self._context.stream, self._context.handle
        if self._context.follow_stream(info):
            self._halt_for_change(ends_capture=self._capture.streaming and self._halt != "source-change")
        elif is_first and (v4l2.EVENT_SOURCE_CHANGE, 0) in handle.events.subscriptions:
            self.not_before = handle.node.device.host.clock.now + _TIME_TO_REACT

    def _halt_for_change(self, *, ends_capture: bool) -> None:
        self._halt = "source-change"
        if ends_capture:
            context = self._context
            self._owed_last = "none" if context.spec.last_buffer == "none" else context.last_buffer_at_change

    def _pay_last(self) -> bool:
        if not (self._owed_last and self._end_capture(self._owed_last)):
            return False
        self._owed_last = None
        return True

    def _end_drain(self) -> bool:
        if self._halt or not (self._has_flagged_last or self._end_capture(self._context.spec.last_buffer)):
            return False
        self._before_stop, self._halt, self._has_flagged_last = None, "stopped", False
        self._context.handle.events.post(v4l2_event(type=v4l2.EVENT_EOS))
        return True

    def _end_capture(self, last: LastBuffer) -> bool:
        """End the frames with an empty LAST buffer or with none. Return False if that must wait for a buffer."""
        capture = self._capture
        if last == "none":
            capture.end()
        elif capture.incoming:
            buffer = capture.incoming.popleft()
            buffer.flags, buffer.sequence = v4l2.BUF_FLAG_LAST, self._next_sequence(output=False)
            buffer.field_order = capture.format.field
            capture.finish(buffer)
        else:
            return False
        return True

    # Frames

    @property
    def _after_frame(self) -> Outcome | None:
        return next((each for each in islice(self._run.outcomes, 1, None) if not isinstance(each, Consumed)), None)

    @property
    def has_frame(self) -> bool:
        """Return whether a frame is next. In a drain, it waits until it is known whether it is the last."""
        outcomes = self._run.outcomes
        is_held = self._halt or (self._is_decoder and not self._is_primed)
        if is_held or not (outcomes and isinstance(outcomes[0], Made)):
            return False
        return self._before_stop is None or self._after_frame is not None

    def fill(self, buffer: Buffer) -> None:
        """Put the next frame into a CAPTURE buffer."""
        run, context = self._run, self._context
        is_last = isinstance(self._after_frame, Drained) and run.drains == 1 and self._before_stop is not None
        self._has_flagged_last = is_last and context.spec.last_buffer == "frame"
        made, self.not_before = run.outcomes.popleft(), 0
        assert self.worker and isinstance(made, Made)
        attach_buffer(self.worker, buffer)
        buffer.job = self._latest_fill = self.worker.fill(buffer.index, self._capture.format.canvas, context.compose)
        buffer.timestamp, buffer.timecode = made.stamp.timestamp, v4l2_timecode.from_buffer_copy(made.stamp.timecode)
        buffer.flags = made.stamp.flags | (v4l2.BUF_FLAG_LAST if self._has_flagged_last else 0)
        buffer.field_order, buffer.sequence = self._capture.format.field, self._next_sequence(output=False)

    def corrupt(self, buffer: Buffer) -> None:
        assert self.worker
        buffer.job = self._latest_fill = self.worker.corrupt(buffer.index, seed=buffer.sequence)

    def lose_frame(self) -> None:
        """Lose the next frame. An encoder goes on with a key frame, so that its stream stays whole."""
        assert self.worker
        self._next_sequence(output=False)
        if self._is_decoder:
            self._run.outcomes.popleft()
            self.worker.discard()
        else:
            self._is_advancing = True
            self._give_back_source(None)
            self._start_over()
            self._is_advancing = False
        self.advance()

    def why_no_frames(self) -> str | None:
        capture = self._capture
        if not self._output.streaming:
            return "the OUTPUT queue does not stream"
        if self._halt == "source-change":
            unfit = capture.buffers and self._context.why_capture_is_unfit()
            return "the decoder waits for CAPTURE to be set up after SOURCE_CHANGE" + (f": {unfit}" if unfit else "")
        if self._halt:
            return "the codec has been drained, and is stopped until the START command"
        if capture.done:
            return None
        if not (self._output.incoming or self._run.outcomes or self._run.unanswered):
            return "no OUTPUT buffer is queued" + (f"; the last was damaged: {self.damage}" if self.damage else "")
        if not capture.streaming:
            return "the CAPTURE queue does not stream"
        if self._is_decoder and not self._is_primed:
            return f"the decoder needs {capture.least} CAPTURE buffers queued, and has {len(capture.incoming)}"
        return None if capture.incoming else "no CAPTURE buffer is queued"

    # Commands, STREAMON and STREAMOFF

    def stop_command(self) -> None:
        if self._before_stop is not None:
            raise Errno(errno.EBUSY, "a drain is in progress")
        if self._output.streaming and self._capture.streaming and self._halt != "stopped":
            self._before_stop, self._run.is_drain_ordered = len(self._output.incoming), False
            self.advance()

    def start_command(self) -> None:
        if self.state == "draining":
            raise Errno(errno.EBUSY, "a drain is in progress")
        if self._capture.streaming:
            self._resume()
            self.advance()

    def _resume(self) -> None:
        self._halt, self._owed_last, self.not_before = None, None, 0
        self._capture.has_ended = False
        if self._context.why_capture_is_unfit():
            self._halt_for_change(ends_capture=True)

    def note_start(self, *, output: bool) -> None:
        self._sequences[self._output if output else self._capture] = 0
        if not output:
            self._is_primed = False
            self._resume()
        elif self._halt == "stopped":
            self._resume()

    def note_output_stop(self) -> None:
        """Seek, in a decoder. An encoder's drain is complete at once."""
        if self._is_decoder or self._run.fed:
            self._start_over()
        if self._before_stop is not None:
            self._before_stop = None if self._is_decoder else 0
            if not (self._is_decoder or self._run.is_drain_ordered):
                self._run = _Run(deque([Drained()]), drains=1, is_drain_ordered=True)

    def note_capture_stop(self) -> None:
        """End a drain, unless a change of source has interrupted it. An encoder then starts a new stream."""
        self._owed_last = None
        if self._halt != "source-change" and not self.not_before:
            self._before_stop = self._halt = None
        if not self._is_decoder:
            self._start_over()
