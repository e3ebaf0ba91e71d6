"""What `pi4-codecs` has of the Raspberry Pi's driver."""

import pytest

from client import refusal
from doorless import DoorlessServer
from mem2mem import LAST, Program, clip, decoded, pictures
from v4l2_mock.abi import v4l2


@pytest.fixture
def server():
    return DoorlessServer("pi4-codecs")


def layout(answer):
    return answer.width, answer.height, answer.plane_fmt[0].bytesperline, answer.plane_fmt[0].sizeimage


def test_sizes_strides_and_coded_buffers(server):
    decoder, encoder = Program(server, "video10"), Program(server, "video11")
    assert layout(decoder.output.format()) == (32, 32, 0, 512 << 10)
    assert layout(decoder.output.set("H264", (1366, 770))) == (1366, 770, 0, 768 << 10)
    assert layout(decoder.capture.format()) == (1366, 784, 1376, 1376 * 784 * 3 // 2)
    assert layout(encoder.output.set("YU12", (1366, 4000))) == (1366, 1920, 1408, 1408 * 1920 * 3 // 2)
    assert encoder.video.error("REQBUFS", count=1, type=encoder.output.type, memory=v4l2.MEMORY_USERPTR) == "EINVAL"


def test_the_jpeg_encoder_pads_the_height_and_encodes_what_was_asked_for(server):
    program = Program(server, "video31")
    assert layout(program.output.set("UYVY", (320, 200)))[:2] == (320, 208)
    assert layout(program.capture.format())[3] == 4 << 20
    (frame,) = decoded("mjpeg", [each.data for each in program.start().run([bytes(320 * 200 * 2)])])
    assert (frame.width, frame.height) == (320, 200)


def test_the_coded_format_can_change_while_output_has_buffers_and_the_last_buffer_is_empty(server):
    program = Program(server, "video11")
    program.output.set("YU12", (320, 240))
    program.start_output().capture.set("MJPG")
    program.capture.allocate(2)
    program.capture.on()
    program.send(pictures()[0])
    program.command(v4l2.ENC_CMD_STOP)
    program.capture.put(0)
    assert [(each.data[:2], each.flags & LAST) for each in program.collect()] == [(b"\xff\xd8", 0), (b"", LAST)]


def test_a_change_of_size_has_no_last_buffer(server):
    program = Program(server, "video10").start_output()
    program.run([data for _, data in clip(bf="0")])
    program.send(clip(size=(400, 300), bf="0")[0][1])
    assert (program.events(), refusal(program.capture.take)) == ([v4l2.EVENT_SOURCE_CHANGE], "EPIPE")
    assert program.video.control("min_number_of_capture_buffers") == 1
