"""A memory-to-memory node, each of whose handles has its own queues, controls and jobs."""

import errno
import select
from functools import partial
from typing import ClassVar

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import Producer
from v4l2_mock.driver.core.description import ContextSummary, Description, Feature, QueueSummary
from v4l2_mock.driver.core.device import READABLE, WRITABLE, Device, Handle
from v4l2_mock.driver.core.media_graph import FIXED_LINK
from v4l2_mock.driver.host import ContextWorker
from v4l2_mock.driver.mem2mem.codecs import DecoderContext, EncoderContext
from v4l2_mock.driver.mem2mem.context import Context, Queue
from v4l2_mock.driver.mem2mem.jobs import Jobs
from v4l2_mock.driver.mem2mem.producers import JobStream, SourceReader
from v4l2_mock.driver.nodes.queue_node import QueueNode, count_buffers
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile import model
from v4l2_mock.profile.mem2mem import CODED_QUEUES
from v4l2_mock.profile.model import EVENTS, IO_METHODS
from v4l2_mock.video.sizes import Rect

MOST_WORKING = 32  # contexts of one node that have streamed, and still have their OUTPUT buffers

_DEFAULTS = {"min_buffers": 1, "io": IO_METHODS["mmap"] | IO_METHODS["userptr"] | IO_METHODS["dmabuf"]}
_EVENTS = {"scaler": 0, "encoder": EVENTS["eos"], "decoder": EVENTS["eos"] | EVENTS["source_change"]}
_FUNCTIONS = {
    "scaler": v4l2.MEDIA_ENT_F_PROC_VIDEO_SCALER,
    "encoder": v4l2.MEDIA_ENT_F_PROC_VIDEO_ENCODER,
    "decoder": v4l2.MEDIA_ENT_F_PROC_VIDEO_DECODER,
}


class Mem2MemNode(QueueNode):
    file_operations = ()
    jobs_class = Jobs
    context_classes: ClassVar[dict[str, type[Context]]] = {
        "scaler": Context,
        "encoder": EncoderContext,
        "decoder": DecoderContext,
    }

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        events = _EVENTS[spec.type] | (EVENTS["ctrl"] if spec.controls else 0)
        super().__init__(device, key, spec.with_defaults(_DEFAULTS | {"events": events}))
        self._caps |= v4l2.CAP_VIDEO_M2M_MPLANE if spec.multiplanar else v4l2.CAP_VIDEO_M2M
        self.contexts: dict[Handle, Context] = {}
        self.jobs: dict[Handle, Jobs] = {}

    def add_entities(self) -> None:
        """Add the source, the processor and the sink, as v4l2_m2m_register_media_controller does."""
        graph, name = self.graph, self.spec.name or self.card
        function = _FUNCTIONS[self.type] if self.spec.function is None else self.spec.function
        source, processor, sink = (
            graph.add_entity(self.key, f"{name}-{part}", kind, self.spec.entity_flags or 0, pads, [])
            for part, kind, pads in (
                ("source", v4l2.MEDIA_ENT_F_IO_V4L, [v4l2.MEDIA_PAD_FL_SOURCE]),
                ("proc", function, [v4l2.MEDIA_PAD_FL_SINK, v4l2.MEDIA_PAD_FL_SOURCE]),
                ("sink", v4l2.MEDIA_ENT_F_IO_V4L, [v4l2.MEDIA_PAD_FL_SINK]),
            )
        )
        for start, end in ((source, processor), (processor, sink)):
            graph.add_link(start.pads[-1], end.pads[0], FIXED_LINK)
        graph.add_interface(source)
        graph.share_interface(source, sink)
        self.entity = source

    def find_features(self) -> dict[Feature, bool]:
        specs = self.spec.queue_specs
        coded = CODED_QUEUES[self.type]
        has_selection = any(spec.selection for key, spec in specs.items() if key != coded)
        sizes = (size for spec in specs.values() for each in spec.formats for size in spec.sizes_of(each))
        return super().find_features() | {
            Feature.ENCODER: self.type == "encoder",
            Feature.DECODER: self.type == "decoder",
            Feature.SELECTION: has_selection,
            Feature.FRAME_INTERVALS: any(size.offered for size in sizes),
        }

    # Contexts

    def open(self) -> Handle:
        handle = super().open()
        handle.controls = self.new_controls()
        for own, shared in zip(handle.controls.values(), self.controls.values(), strict=True):
            own.value = shared.value  # which a rule may have set
        context = self.contexts[handle] = self.context_classes[self.type](handle, partial(self._new_producer, handle))
        self.jobs[handle] = self.jobs_class(context)
        context.output.on_release = partial(self._end_work, handle)
        handle.queues = [context.capture, context.output]
        self.queues += handle.queues
        return handle

    def release(self, handle: Handle) -> None:
        super().release(handle)
        self.jobs.pop(handle).close()
        del self.contexts[handle]
        for queue in handle.queues:
            self.queues.remove(queue)

    def disconnect(self) -> None:
        for jobs in self.jobs.values():
            jobs.close()
        super().disconnect()

    def _new_producer(self, handle: Handle, output: bool) -> Producer:
        context, jobs = self.contexts[handle], self.jobs[handle]
        new_worker = partial(self._new_worker, context)
        return SourceReader(jobs, new_worker) if output else JobStream(context, jobs, new_worker)

    def _new_worker(self, context: Context) -> ContextWorker:
        if sum(bool(jobs.worker) for jobs in self.jobs.values()) >= MOST_WORKING:
            raise Errno(errno.ENOMEM, f"a node runs at most {MOST_WORKING} contexts at once")
        return self.device.host.context_worker(self, context.kind)

    def _end_work(self, handle: Handle) -> None:
        """Go back to the start, since OUTPUT's buffers have been freed. A decoder forgets its stream."""
        self.jobs[handle].close()
        self.contexts[handle].stream = None

    def poll_queues(self, handle: Handle, wanted: int, passive: bool) -> int:
        """Answer as v4l2_m2m_poll does, which says POLLERR only if neither queue has anything to wait for."""
        capture, output = handle.queues
        if not wanted & (READABLE | WRITABLE):
            return 0
        working = (queue for queue in handle.queues if queue.streaming and not queue.failed)
        if not any(queue.incoming or queue.done or queue.has_ended for queue in working):
            return select.POLLERR
        return (READABLE if capture.done or capture.has_ended else 0) | (WRITABLE if output.done else 0)

    # What it says of itself

    def describe(self, handle: Handle | None = None) -> Description:
        if not (contexts := [each for owner, each in self.contexts.items() if handle in (None, owner)]):
            return Description()
        summaries = [self._summarise(each) for each in contexts]
        busiest = max(contexts, key=lambda each: (each.capture.streaming, each.capture.busy))
        return Description(
            format=busiest.capture.format.summary,
            interval=busiest.interval if self.type == "encoder" else None,
            buffers=count_buffers(busiest.capture),
            contexts=summaries,
        )

    def _summarise(self, context: Context) -> ContextSummary:
        def summary(queue: Queue, rect: Rect) -> QueueSummary:
            return QueueSummary(queue.format.summary, rect, count_buffers(queue), queue.least, queue.streaming)

        jobs = self.jobs[context.handle]
        queues = summary(context.output, context.crop), summary(context.capture, context.compose)
        frames_done = sum(bool(buffer.job) for buffer in context.capture.done)
        return ContextSummary(context.handle.number, jobs.state, *queues, frames_done, jobs.holds_frames)

    def why_no_frames(self, handle: Handle | None = None) -> str | None:
        working = [each for each in ([handle] if handle else self.jobs) if each in self.jobs and self.jobs[each].worker]
        if not working:
            return "the node does not stream"
        if any(queue.failed for queue in working[0].queues):
            return "the queues have failed, until STREAMOFF"
        return self.jobs[working[0]].why_no_frames()
