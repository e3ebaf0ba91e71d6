"""What the recorded walks in tests/conformance leave out: time, pictures and limits."""

import pytest

from client import refusal
from doorless import SECOND, Blocked, DoorlessServer
from v4l2_mock.abi import v4l2

KEEP_FORMAT, SUSTAIN_FRAMERATE, TIMEOUT = 0x0098F900, 0x0098F901, 0x0098F902


@pytest.fixture
def server():
    return DoorlessServer("loopback")


def started(server, side):
    handle = server.open(type=side)
    handle.set_format("GREY", 8, 8)
    handle.allocate(2)
    handle.call("STREAMON", value=side)
    return handle


def send(writer, shade):
    index = writer.buffer("DQBUF").index
    writer.handle.node.queue.buffers[index].planes[0].memory.write(0, bytes([shade]) * 64)
    return writer.buffer("QBUF", index, bytesused=1000)


def shade(reader):
    return reader.handle.node.queue.buffers[reader.buffer("DQBUF").index].planes[0].memory.read(0, 1)[0]


@pytest.fixture
def pair(server):
    return started(server, v4l2.BUF_TYPE_VIDEO_OUTPUT), started(server, v4l2.BUF_TYPE_VIDEO_CAPTURE)


def test_a_reader_gets_each_frame_once_and_skips_to_the_newest_when_it_falls_behind(pair):
    writer, reader = pair
    assert [send(writer, each).bytesused for each in (1, 2)] == [64, 64]
    assert [shade(reader), shade(reader)] == [1, 2]
    for each in (3, 4, 5):
        send(writer, each)
    assert shade(reader) == 5
    with pytest.raises(Blocked):
        shade(reader)


def test_sustain_framerate_repeats_the_newest_frame_in_step(server, pair):
    writer, reader = pair
    writer.interval((1, 10))
    reader.call("S_CTRL", id=SUSTAIN_FRAMERATE, value=1)
    send(writer, 7)
    start = server.now
    seen = [(shade(reader), round((server.now - start) / SECOND, 2)) for _ in range(4)]
    assert seen == [(7, 0), (7, 0.15), (7, 0.2), (7, 0.3)]


def test_after_a_timeout_the_reader_gets_zeros_even_once_the_writer_has_gone(server, pair):
    writer, reader = pair
    reader.call("S_CTRL", id=TIMEOUT, value=500)
    send(writer, 7)
    writer.close()
    start = server.now
    assert [shade(reader), shade(reader), shade(reader), server.now - start] == [7, 0, 0, SECOND]


def test_keep_format_keeps_the_last_picture_for_a_later_reader(server):
    writer = started(server, v4l2.BUF_TYPE_VIDEO_OUTPUT)
    writer.call("S_CTRL", id=KEEP_FORMAT, value=1)
    send(writer, 9)
    send(writer, 9)
    writer.close()
    assert shade(started(server, v4l2.BUF_TYPE_VIDEO_CAPTURE)) == 9


def test_the_eleventh_opener_gets_ebusy(server):
    assert [refusal(server.open) for _ in range(11)] == [None] * 10 + ["EBUSY"]


def test_an_unplug_ends_a_blocked_dqbuf(server, pair):
    server.inject("start:unplug:after=1s")
    assert refusal(shade, pair[1]) == "ENODEV"


def test_rules_know_its_format(server, pair):
    server.inject("QBUF:if=fourcc==GREY:if=width==8:error=EIO")
    assert refusal(send, pair[0], 1) == "EIO"
