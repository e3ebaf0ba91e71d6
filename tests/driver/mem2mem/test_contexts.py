"""What every memory-to-memory node has: a context for each handle, two queues that work together, and a graph."""

import gc
import mmap
import os
import select
import weakref

import pytest

from client import refusal
from doorless import DoorlessServer
from mem2mem import KEY, Program, pictures
from v4l2_mock.abi import v4l2
from v4l2_mock.driver.mem2mem.node import MOST_WORKING

IN, OUT, ERR = select.POLLIN, select.POLLOUT, select.POLLERR
FRAME = bytes(640 * 480 * 2)


@pytest.fixture
def server():
    return DoorlessServer("scaler")


def test_each_handle_has_its_own_formats_buffers_controls_and_events(server):
    one, other = Program(server), Program(server)
    for each in (one, other):
        each.video.subscribe(v4l2.EVENT_CTRL, id=each.video.query("hflip").id, flags=v4l2.EVENT_SUB_FL_ALLOW_FEEDBACK)
    one.output.set("NV12", (320, 240))
    one.start().video.control("hflip", 1)
    assert (other.output.size, other.video.control("hflip"), other.output.free) == ((640, 480), 0, [])
    assert (one.events(), other.events()) == ([v4l2.EVENT_CTRL], [])
    assert [each.sequence for each in (*one.run(pictures(count=2)), *other.start().run([FRAME]))] == [0, 1, 0]


def test_a_job_needs_both_queues_to_stream_and_a_buffer_in_each(server):
    program = Program(server).start_output()
    program.send(FRAME, 7)
    program.capture.allocate(1)
    program.capture.on()
    assert refusal(program.output.take) == refusal(program.capture.take) == "EAGAIN"
    program.capture.put(0)
    assert (program.capture.take().stamp, program.output.take().stamp) == (7, 7)


def test_timestamps_flags_and_timecodes_are_copied(server):
    program = Program(server).start()
    flags = KEY | v4l2.BUF_FLAG_TIMECODE | v4l2.BUF_FLAG_TSTAMP_SRC_SOE
    fields = {"memory": v4l2.MEMORY_MMAP, "flags": flags, "timestamp": (7, 654321), "timecode": (2, 1, 5)}
    program.video.call("QBUF", type=program.output.type, **fields)
    made = program.video.call("DQBUF", type=program.capture.type)
    assert (made.timestamp.tv_sec, made.timestamp.tv_usec, made.timecode.frames) == (7, 654321, 5)
    assert made.flags == flags | v4l2.BUF_FLAG_TIMESTAMP_COPY


def test_poll_fails_only_while_neither_queue_has_a_buffer_to_wait_for(server):
    program = Program(server)
    assert (program.video.poll(IN | OUT), program.video.poll(select.POLLPRI)) == (ERR, 0)
    program.start_output().send(FRAME)
    assert program.video.poll(IN | OUT) == 0
    program.start_capture(1)
    assert program.video.poll(IN) & (IN | OUT) == IN | OUT
    program.output.take(), program.capture.take()
    assert program.video.poll(IN | OUT) == ERR


def test_captures_offsets_lie_above_outputs(server):
    program = Program(server).start()
    offsets = [program.video.call("QUERYBUF", type=side.type).m.offset for side in (program.output, program.capture)]
    assert offsets == [0, 1 << 30]
    node, handle = program.video.handle.node, program.video.handle
    assert node.mmap(handle, 0, 4096, mmap.PROT_WRITE, shared=True) is program.output.queue.buffers[0].planes[0].memory
    assert (
        node.mmap(handle, 1 << 30, 1, mmap.PROT_READ, shared=True) is program.capture.queue.buffers[0].planes[0].memory
    )


@pytest.mark.parametrize("is_lazy", [False, True])
def test_streamoff_of_one_queue_leaves_the_others_buffers(server, is_lazy):
    server.worker.is_lazy = is_lazy
    program = Program(server).start_output()
    program.start_capture(1)
    for index in range(3):
        program.output.put(index, FRAME, index)
    program.settle()
    program.output.off()
    assert (program.capture.take().stamp, program.output.free) == (0, [0, 1, 2, 3])
    program.output.on()
    program.send(FRAME, 8)
    program.capture.off()
    assert [(each.stamp, each.sequence) for each in program.start_capture().collect()] == [(8, 0)]


def test_the_graph_has_three_entities_for_each_node():
    media = DoorlessServer("codec").open("media0")
    entities = [media.call("MEDIA_IOC_ENUM_ENTITIES", id=each.id) for each in media.handle.node.graph.entities[:3]]
    assert [(each.name, each.pads, each.links, each.dev.major) for each in entities] == [
        (b"encoder-source", 1, 1, 81),
        (b"encoder-proc", 2, 1, 0),
        (b"encoder-sink", 1, 0, 81),
    ]
    topology = media.call("MEDIA_IOC_G_TOPOLOGY")
    assert (topology.num_entities, topology.num_interfaces, topology.num_links) == (12, 4, 16)


def test_streamon_is_refused_beyond_the_limit_of_working_contexts(server):
    programs = [Program(server).start_output(1) for _ in range(MOST_WORKING)]
    assert refusal(Program(server).start_output) == "ENOMEM"
    programs[0].output.off()
    programs[0].output.allocate(0)
    assert len(Program(server).start().run([FRAME])) == 1


def test_a_context_that_is_closed_in_mid_job_leaves_nothing_behind(server):
    def use():
        program = Program(server).start()
        program.output.put(0, FRAME)
        program.video.close()
        program.settle()
        return weakref.ref(program.video.handle)

    server.worker.is_lazy = True
    use()
    descriptors = len(os.listdir("/proc/self/fd"))
    handles = [use() for _ in range(5)]
    server.emulator.history.clear()
    gc.collect()
    assert not any(handle() for handle in handles) and not server.worker.work._streams
    assert len(os.listdir("/proc/self/fd")) <= descriptors


def test_an_unplug_ends_every_context(server):
    server.worker.is_lazy = True
    program = Program(server).start()
    program.output.put(0, FRAME)
    server.change("unplug")
    program.settle()
    assert refusal(program.capture.take) == "ENODEV" and not server.emulator.streams.running
    program.video.close()


def test_a_stream_grabs_only_its_own_handles_control():
    controls = {"horizontal_flip": {"grabbed_while_streaming": True}}
    server = DoorlessServer({"extends": "scaler", "nodes": {"scaler": {"controls": controls}}})
    streaming, other = Program(server).start(), Program(server)
    assert [refusal(each.video.control, "hflip", 1) for each in (streaming, other)] == ["EBUSY", None]
    streaming.capture.off()
    assert streaming.video.control("hflip", 1) == 1


def test_a_rule_sets_a_control_in_every_context_present_and_future(server):
    earlier = Program(server)
    server.inject("start:control.hflip=1")
    assert earlier.video.control("hflip") == Program(server).video.control("hflip") == 1


def test_a_backlog_keeps_its_pictures_whichever_indexes_the_two_queues_use(server):
    program = Program(server).start_output(8)
    program.capture.allocate(8)
    program.capture.on()
    for index in range(8):
        program.output.put(index, bytes([index + 1]) * len(FRAME))
    for index in reversed(range(8)):
        program.capture.put(index)
    assert [set(each.data) for each in program.collect()] == [{index + 1} for index in range(8)]
