"""A kind of node that the product does not have: a memory-to-memory scaler, whose handles each have a context.

It is all here, and changes nothing outside the driver's two tables. Status, rules, tracing, the audit and sweep must
serve it all the same.
"""

import errno
import select

import pytest

from doorless import Blocked, DoorlessServer
from rpc.test_looking import Watcher
from v4l2_mock.abi import v4l2
from v4l2_mock.driver import probe
from v4l2_mock.driver.core import file_io
from v4l2_mock.driver.core.buffer_queue import BufferQueue, Producer
from v4l2_mock.driver.core.formats import Colours, VideoFormat
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.driver.ioctls import formats, table
from v4l2_mock.driver.ioctls.row import Row, table_for
from v4l2_mock.driver.nodes.queue_node import QueueNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.producers.picture_controls import PictureControls
from v4l2_mock.driver.producers.stream import Stream, attach_buffer
from v4l2_mock.pictures.frame_source import FrameSettings, KeyFrames, StreamSettings
from v4l2_mock.profile.picture_kinds import FromOutput
from v4l2_mock.profile.ports import PixelFormat
from v4l2_mock.video.sizes import Size

CAPTURE, OUTPUT = v4l2.BUF_TYPE_VIDEO_CAPTURE, v4l2.BUF_TYPE_VIDEO_OUTPUT


def grey(width, height):
    spec = PixelFormat.model_validate({"fourcc": "GREY", "quantization": "full_range"})
    return VideoFormat(spec, Size(width, height), v4l2.FIELD_NONE, Colours.of(spec, v4l2.COLORSPACE_SRGB)).laid_out()


class ScalingJobs(Stream):
    """Each job takes a buffer from both of a handle's queues."""

    def __init__(self, handle):
        capture, self.output = handle.queues
        super().__init__(Pipeline(handle.node), capture)
        scaled = capture.format
        self.settings = StreamSettings(FromOutput(""), scaled.canvas, scaled.whole, None, v4l2.FIELD_TOP, 30, None)
        self.controls = PictureControls(list(handle.controls.values()), scaled)

    def start(self):
        super().start()
        self.reader = self._host.stream_worker(self.node.device, None)

    def stop(self):
        self.reader.close()
        super().stop()

    def why_no_frames(self):
        return None if self._is_ready() or self.queue.done else "no frame has been sent"

    def _is_ready(self):
        return bool(self.output.streaming and self.output.incoming)

    def _exchange(self, buffer):
        sent = self.output.incoming.popleft()
        attach_buffer(self.reader, sent)
        attach_buffer(self.worker, buffer)
        sent.job = self.reader.send(sent.index, self.output.format.canvas, sent.payloads, None, [self.worker])
        self.worker.show_next_sent()
        frame_settings = FrameSettings(self.settings, self.controls.adjustments, KeyFrames(0, False, False))
        buffer.job = self.worker.paint(buffer.index, frame_settings, self.periods, v4l2.FIELD_NONE)
        self.output.finish(sent)
        return True


class Scaler(QueueNode):
    def open(self):
        handle = super().open()
        shared = self.spec, self.device.host, self.wake
        capture = BufferQueue(CAPTURE, grey(64, 48), lambda: ScalingJobs(handle), *shared)
        handle.queues = [capture, BufferQueue(OUTPUT, grey(64, 48), Producer, *shared)]
        handle.queues[1].first_offset = 1 << 30
        handle.controls = probe.driver_of(self.device.profile, self.spec).new_controls(self)
        self.queues += handle.queues
        return handle

    def release(self, handle):
        super().release(handle)
        self.queues = [queue for queue in self.queues if queue not in handle.queues]

    def poll_queues(self, handle, wanted, passive):
        capture, output = (file_io.poll(queue, handle, wanted, may_start=False) for queue in handle.queues)
        return capture | output


def s_fmt(node, call, request):
    queue = node.queue_for(call.handle, request.type)
    if queue.busy:
        raise Errno(errno.EBUSY)
    queue.format = grey(request.fmt.pix.width, request.fmt.pix.height)
    formats.answer_format(queue.format, request)


@pytest.fixture
def server(monkeypatch):
    rows = table._EVERY_VIDEO_NODE, table._WITH_QUEUE, {"G_FMT": Row(formats.g_fmt), "S_FMT": Row(s_fmt)}
    monkeypatch.setitem(probe.TABLES, Scaler, table_for(Scaler, *rows)[Scaler])
    monkeypatch.setitem(probe._NODE_CLASSES, "placeholder", Scaler)
    return DoorlessServer(
        {"nodes": {"scaler": {"type": "placeholder", "controls": {"horizontal_flip": {"effect": "hflip"}}}}}
    )


class Context:
    """A program's handle, which sends 64x48 frames whose left half is white."""

    def __init__(self, server, width, height):
        self.video = video = server.open()
        video.set_format("GREY", width, height)
        video.start(2)
        video.type = OUTPUT
        video.allocate(2)
        video.call("STREAMON", value=OUTPUT)
        video.type = CAPTURE

    def send(self):
        offset = self.video.call("QUERYBUF", type=OUTPUT).m.offset
        memory = self.video.handle.node.mmap(self.video.handle, offset, 64 * 48, 3, shared=True)
        memory.write(0, (b"\xff" * 32 + bytes(32)) * 48)
        self.video.call("QBUF", type=OUTPUT, memory=v4l2.MEMORY_MMAP)

    def scale(self):
        """Return the buffer, its size, and its first and last pixel."""
        self.send()
        buffer = self.video.buffer("DQBUF")
        picture = self.video.handle.queues[0].buffers[buffer.index].planes[0].memory.read(0, buffer.bytesused)
        self.video.call("DQBUF", type=OUTPUT)
        self.video.buffer("QBUF", buffer.index)
        return buffer, (len(picture), picture[0], picture[-1])


def test_each_handle_has_its_own_formats_buffers_controls_and_events(server):
    small, large = Context(server, 32, 24), Context(server, 128, 96)
    for each in (small, large):
        each.video.subscribe(v4l2.EVENT_CTRL, id=each.video.query("hflip").id, flags=v4l2.EVENT_SUB_FL_ALLOW_FEEDBACK)
    large.video.control("hflip", 1)
    assert [each.video.poll(select.POLLPRI) for each in (small, large)] == [0, select.POLLPRI]
    assert (small.scale()[1], large.scale()[1]) == ((32 * 24, 255, 0), (128 * 96, 0, 255))
    large.video.close()
    assert small.scale()[0].sequence == 1 and len(server.emulator.streams.running) == 1


def test_rules_act_on_its_jobs_and_ask_about_the_handle_that_they_meet(server):
    server.inject("frame:if=width==32:flag-error", "QUERYCAP:if=control.hflip==1:error=EIO")
    small, large = Context(server, 32, 24), Context(server, 128, 96)
    assert [each.scale()[0].flags & v4l2.BUF_FLAG_ERROR for each in (small, large)] == [v4l2.BUF_FLAG_ERROR, 0]
    large.video.control("hflip", 1)
    assert [each.video.error("QUERYCAP") for each in (small, large)] == [None, "EIO"]


def test_status_the_trace_the_audit_and_sweep_know_it(server):
    watcher = Watcher(server)
    watcher.look()
    context = Context(server, 32, 24)
    context.scale()
    assert context.video.error("QBUF", type=CAPTURE, memory=v4l2.MEMORY_MMAP) == "EINVAL"
    with pytest.raises(Blocked):
        context.video.frame()
    watcher.look()
    status, audit, trace = watcher.report()
    node = status["nodes"][0]
    assert (node["format"]["width"], node["buffers"]["queued"], node["no_frames"]) == (32, 2, "no frame has been sent")
    assert b"no frame has been sent" in trace[-1] and "buffer-queued-twice" in str(audit)
    assert watcher.sweep.delivered() == [{"node": "video0", "frames": [0], "bad": []}]
