"""Metadata follows the frames of its camera, and FRAME_SYNC goes before them."""

import struct

import pytest

from client import refusal
from doorless import SECOND, Blocked, DoorlessServer, capture
from v4l2_mock.abi import structs, v4l2

META, ERROR = v4l2.BUF_TYPE_META_CAPTURE, v4l2.BUF_FLAG_ERROR
STATISTICS = {"type": "metadata", "formats": [{"fourcc": "RK1S", "buffersize": 100}]}
ISP = {"nodes": capture()["nodes"] | {"statistics": STATISTICS}}
FRAME_SYNC = capture(events=["frame_sync"])


def streaming(profile, *rules, fast=False):
    server = DoorlessServer(profile, rules=rules, fast=fast)
    video, metadata = server.open(), server.open("video1", type=META)
    video.allocate()
    metadata.start()
    return server, video.start(), metadata


def nanoseconds(buffer):
    return buffer.timestamp.tv_sec * SECOND + buffer.timestamp.tv_usec * 1000


def numbers(node, count):
    return [node.frame().sequence for _ in range(count)]


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("profile", ["uvc-webcam", ISP], ids=["uvcvideo", "another driver"])
def test_each_frame_has_a_buffer_with_its_number_and_time_that_is_there_when_the_frame_is(profile, fast):
    _, video, metadata = streaming(profile, "frame:when=3:drop", "frame:timestamp=-1ms", fast=fast)
    metadata.blocking = False
    for sequence in (0, 1, 3, 4, 5, 6, 7, 8):
        frame, described = video.frame(), metadata.frame()
        assert (described.sequence, nanoseconds(described)) == (sequence, nanoseconds(frame))
        assert frame.sequence == sequence and described.bytesused


def test_payload_headers_have_the_frames_time_as_their_pts_and_their_own_as_their_scr():
    _, _, metadata = streaming("uvc-webcam")
    for sequence in range(3):
        buffer = metadata.buffer("DQBUF")
        blocks = list(struct.iter_unpack("<QHBBIIH", metadata.contents(buffer)))
        assert [flags for _, _, _, flags, *_ in blocks] == [0x8C | sequence % 2, 0x8E | sequence % 2]
        for arrival, host_frame, length, _, pts, stc, camera_frame in blocks:
            assert (length, camera_frame) == (12, host_frame)
            assert arrival - (stc - pts) % 2**32 / 48e6 * SECOND == pytest.approx(nanoseconds(buffer), abs=1100)


def test_uvcvideo_has_no_metadata_without_a_video_buffer_and_gives_the_buffers_back_at_its_streamoff():
    server = DoorlessServer("uvc-webcam")
    video, metadata = server.open(), server.open("video1", type=META).start()
    with pytest.raises(Blocked):
        metadata.frame()
    assert "only with the frames of its video node" in metadata.handle.node.why_no_frames()
    video.start(1)
    server.wait(1)
    video.stop()
    buffers = [metadata.buffer("DQBUF") for _ in range(4)]
    assert [(each.flags & ERROR, bool(each.bytesused)) for each in buffers] == [(0, True), *[(ERROR, False)] * 3]


@pytest.mark.parametrize("fast", [False, True])
def test_another_drivers_node_streams_alone_at_its_cameras_rate(fast):
    metadata = DoorlessServer(ISP, rules=["frame:when=2:drop"], fast=fast).open("video1", type=META).start()
    buffers = [metadata.frame() for _ in range(6)]
    assert [(each.sequence, each.bytesused) for each in buffers] == [(number, 100) for number in (0, 2, 3, 4, 5, 6)]
    assert nanoseconds(buffers[-1]) - nanoseconds(buffers[0]) == pytest.approx(SECOND / 5, abs=2000)


def test_a_rule_for_the_metadata_node_leaves_the_video_alone_and_a_flagged_frame_flags_its_metadata():
    rules = "frame:node=metadata:when=2:drop", "frame:node=metadata:when=3:bytesused=5", "frame:when=4:flag-error"
    _, video, metadata = streaming("uvc-webcam", *rules)
    assert numbers(video, 4) == [0, 1, 2, 3]
    buffers = [metadata.frame() for _ in range(3)]
    assert [(each.sequence, each.bytesused, each.flags & ERROR) for each in buffers] == [
        (0, 44, 0),
        (2, 5, 0),
        (3, 44, ERROR),
    ]


def test_late_metadata_keeps_its_frames_number_and_a_stall_ends_with_its_stream():
    rules = "frame:node=metadata:when=2:delay=50ms", "frame:node=metadata:when=4:once:stall"
    _, video, metadata = streaming("uvc-webcam", *rules)
    assert (numbers(video, 6), numbers(metadata, 3)) == ([0, 1, 2, 3, 4, 5], [0, 1, 2])
    assert not metadata.handle.queues[0].done
    metadata.stop()
    metadata.start()
    assert video.frame().sequence == metadata.frame().sequence == 6


def test_metadata_without_a_buffer_is_lost_and_is_no_stream_on_the_bus():
    _, video, metadata = streaming("uvc-webcam", "STREAMON:error=ENOSPC:if=streams>0")
    numbers(video, 6)
    assert numbers(metadata, 4) == [0, 1, 2, 3]
    assert metadata.frame().sequence == 6


def test_each_metadata_node_follows_the_camera_before_it():
    colour, infrared = (capture()["nodes"]["capture"] for _ in range(2))
    nodes = {"colour": colour, "one": {"type": "metadata"}, "infrared": infrared, "two": {"type": "metadata"}}
    server = DoorlessServer({"driver": "uvcvideo", "nodes": nodes})
    one, two = (server.open(name, type=META, blocking=False).start() for name in ("video1", "video3"))
    server.open("video2").start().frame()
    assert (refusal(one.frame), refusal(two.frame)) == ("EAGAIN", None)


def test_a_video_node_with_metadata_has_buffers_of_one_kind_at_a_time():
    node = DoorlessServer(capture(metadata=[{"fourcc": "SENS", "buffersize": 64}])).open()
    assert node.call("QUERYCAP").device_caps & v4l2.CAP_META_CAPTURE
    assert node.call("G_FMT", type=META).fmt.meta.buffersize == 64
    assert node.start().frame().bytesused == node.format().sizeimage
    node.stop()
    assert node.error("REQBUFS", count=2, type=META, memory=v4l2.MEMORY_MMAP) == "EBUSY"
    node.allocate(0)
    node.type = META
    assert node.start().frame().bytesused == 64


def frame_syncs(video):
    found, video.blocking = [], False
    while not video.error("DQEVENT", event := structs.v4l2_event()):
        found.append(event.u.frame_sync.frame_sequence)
    video.blocking = True
    return found


@pytest.mark.parametrize("fast", [False, True])
def test_each_frame_has_one_frame_sync_before_its_buffer(fast):
    video, announced = DoorlessServer(FRAME_SYNC, fast=fast).open(), []
    video.subscribe(v4l2.EVENT_FRAME_SYNC)
    video.start()
    for _ in range(12):
        sequence = video.buffer("DQBUF")
        announced += frame_syncs(video)
        assert sequence.sequence in announced
        video.buffer("QBUF", sequence.index)
    assert announced == list(range(len(announced))) and len(announced) <= 12 + 4 * fast


def test_frame_sync_comes_as_a_frame_starts_with_or_without_a_buffer_but_not_without_a_signal():
    server = DoorlessServer(FRAME_SYNC)
    video = server.open()
    video.subscribe(v4l2.EVENT_FRAME_SYNC)
    video.allocate()
    video.call("STREAMON", value=video.type)
    server.wait(0.5 / 30)
    assert frame_syncs(video) == [0]
    server.wait(1.5 / 30)
    assert frame_syncs(video) == [1]
    server.change("signal", "no-link")
    server.wait(1)
    assert not frame_syncs(video)


def test_a_sub_device_announces_each_frame_once_however_many_nodes_capture_it():
    node = {"type": "capture", "inputs": [{"name": "In", "source": "sensor", "formats": ["UYVY"]}]}
    change = {"second": node, "sensor": {"events": ["frame_sync"]}}
    server = DoorlessServer({"extends": "camera-sensor", "nodes": change})
    sensor, first, second = (server.open(name) for name in ("v4l-subdev0", "video0", "video1"))
    sensor.subscribe(v4l2.EVENT_FRAME_SYNC)
    second.start()
    numbers(first.start(), 2)
    assert frame_syncs(sensor) == [0, 1]
