"""Driving the running streams: each gets its frames when they are due."""

import logging
from collections.abc import Callable
from weakref import WeakKeyDictionary

from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.producers.stream import Stream, streams_on
from v4l2_mock.faults.injector import Injector
from v4l2_mock.profile.picture_kinds import FromOutput
from v4l2_mock.server.clock import NEVER, Clock
from v4l2_mock.server.wakeups import Wakeups
from v4l2_mock.video.pixel_formats import fourcc_text, pixel_format
from v4l2_mock.video.sample_layouts import is_drawn

_MOST_FRAMES_AT_ONCE = 256  # a stream that is further behind than this skips to the present
_SHORTEST_STALL = 5_000_000  # nanoseconds

log = logging.getLogger("v4l2-mock")


class StreamRunner:
    def __init__(self, clock: Clock, wakeups: Wakeups, injector: Injector) -> None:
        self._clock, self._injector = clock, injector
        self.running: list[Stream] = []
        self._by_node: dict[Node, list[Stream]] = {}
        self._warned_of: WeakKeyDictionary[Node, set[int]] = WeakKeyDictionary()  # the formats that are filler
        self.next_due = NEVER
        self.on_change: Callable[[], None] = lambda: None  # told when a stream starts or stops
        wakeups.listeners.append(self._note_wakeup)

    def _note_wakeup(self, node: Node) -> None:
        """Look for streams that have started or stopped, at which their node always wakes."""
        present, known = streams_on(node.queues), self._by_node.get(node, [])
        if present == known:
            return
        self._by_node[node] = present
        self._by_node = {each: streams for each, streams in self._by_node.items() if streams}
        self.running = [stream for streams in self._by_node.values() for stream in streams]
        if any(stream not in present for stream in known):
            self._injector.end("streamoff", node)
        for fourcc in filter(None, map(_filler_format, present)):
            if fourcc not in (warned_of := self._warned_of.setdefault(node, set())):
                warned_of.add(fourcc)
                cause = f"{fourcc_text(fourcc)} is not drawn"
                log.warning("%s: %s, so its frames are filler and show no picture", node.name, cause)
        self.on_change()

    def make_due_frames(self) -> None:
        overslept = self._clock.now - self.next_due
        for stream in self.running:
            if overslept > _SHORTEST_STALL:
                stream.excuse_stall(overslept)
            self._run(stream)

    def _run(self, stream: Stream) -> None:
        for _ in range(_MOST_FRAMES_AT_ONCE):
            if not stream.running or (due := stream.due) is None or due > self._clock.now:
                return
            try:
                self._injector.tick(stream)
            except Exception as error:
                _fail(stream, error)
        stream.catch_up()

    def plan(self) -> None:
        """Order the next frames, and work out when the first is due. This comes after the calls have had theirs."""
        clock, soonest = self._clock, NEVER
        for stream in self.running:
            if not clock.fast and not stream.queue.failed:
                try:
                    stream.work_ahead()
                except Exception as error:
                    _fail(stream, error)
            if (due := stream.due) is not None and due < soonest:
                soonest = due
        self.next_due = max(soonest, clock.now)


def _filler_format(stream: Stream) -> int | None:
    """Return a capture stream's format, if its frames are neither drawn, replayed, nor passed on from an output."""
    if not (settings := stream.settings):
        return None
    fourcc, picture = settings.canvas.pixelformat, settings.picture
    outputs = stream.node.device.profile.nodes[picture.output].outputs if isinstance(picture, FromOutput) else []
    is_looped = any(each.fourcc == fourcc for output in outputs for each in output.formats)
    is_replayed = settings.compression and settings.compression.replay
    return None if is_drawn(fourcc) or pixel_format(fourcc).is_annex_b or is_replayed or is_looped else fourcc


def _fail(stream: Stream, error: Exception) -> None:
    if not isinstance(error, Errno):
        log.error("a frame on %s failed inside v4l2-mock; please report this", stream.node.name, exc_info=error)
    stream.queue.fail()
    stream.skip()
