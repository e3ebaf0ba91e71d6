"""Every way in which frames reach an application, or leave one."""

import ctypes
import mmap
import os

import numpy as np
import pytest

from client import DMABUF, USERPTR, Node, refusal
from v4l2_mock import read_frame_number
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.descriptors import memfd_create

SIZE = 256 * 144
GREY = [{"fourcc": "GREY", "sizes": [{"size": "256x144", "fps": [60]}]}]
CAMERA = {"type": "capture", "inputs": [{"name": "In", "formats": GREY}]}


def number(data):
    return read_frame_number(np.frombuffer(data, "u1", SIZE).reshape(144, 256))


@pytest.fixture
def video(v4l2_mock):
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug({"nodes": {"camera": CAMERA}})
    return Node()


def test_user_pointers_and_memfds_get_the_same_bytes_as_mappings(video):
    mapped = video.start().picture()
    room, file = ctypes.create_string_buffer(SIZE), memfd_create("frame")
    os.ftruncate(file, SIZE)
    for memory, place in ((USERPTR, ctypes.addressof(room)), (DMABUF, file)):
        video.stop()
        video.allocate(2, memory)
        video.queue_at(0, place, SIZE)
        video.call("STREAMON", value=video.type)
        video.buffer("DQBUF")
    assert number(mapped) == 0 and room.raw == os.pread(file, SIZE, 0) == mapped
    os.close(file)


def test_memory_that_will_not_do_is_refused(video):
    video.allocate(2, USERPTR)
    room = ctypes.create_string_buffer(SIZE)
    assert refusal(video.queue_at, 0, ctypes.addressof(room), SIZE - 1) == "EINVAL"
    assert refusal(video.queue_at, 0, 4096, SIZE) == "EFAULT"
    video.allocate(2, DMABUF)
    assert {refusal(video.queue_at, 0, place, SIZE) for place in (-1, 999, video.fd)} == {"EINVAL"}


def test_read_stays_within_a_frame_and_excludes_the_queue(video):
    pieces = [os.read(video.fd, length) for length in (1000, 2 * SIZE, 2 * SIZE)]
    assert [number(pieces[0] + pieces[1]), number(pieces[2]), refusal(video.allocate)] == [0, 1, "EBUSY"]


def test_a_buffer_is_flagged_as_mapped_while_it_is(video):
    video.allocate()
    with video.map(0):
        assert video.buffer("QUERYBUF").flags & v4l2.BUF_FLAG_MAPPED
    assert not video.buffer("QUERYBUF").flags & v4l2.BUF_FLAG_MAPPED
    assert refusal(mmap.mmap, Node(flags=os.O_RDONLY).fd, SIZE) in ("EACCES", "EBADF")


def test_what_an_output_is_sent_is_saved_and_feeds_a_capture_node(v4l2_mock, tmp_path):
    output = {"type": "output", "outputs": [{"name": "Out", "formats": GREY, "save": tmp_path / "sent"}]}
    looped = {"type": "capture", "inputs": [{"name": "In", "formats": GREY, "picture": {"from": "out"}}]}
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug({"nodes": {"in": looped, "out": output}})
    receiver, sender, frames = Node().start(), Node("/dev/video1"), [bytes([shade]) * SIZE for shade in (1, 2, 3)]
    for frame in frames:
        assert os.write(sender.fd, frame) == SIZE
    assert [receiver.picture() for _ in frames] == frames
    assert (tmp_path / "sent").read_bytes() == b"".join(frames)
