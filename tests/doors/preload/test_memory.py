"""Every way in which frames reach an application, or leave one."""

import ctypes
import mmap
import os

import numpy as np
import pytest

import dma_bufs
from client import DMABUF, USERPTR, Node, refusal
from shell import cli
from v4l2_mock import read_frame_number
from v4l2_mock.abi import v4l2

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


@pytest.mark.parametrize("allocator", dma_bufs.ALLOCATORS)
def test_user_pointers_and_dma_bufs_get_the_same_bytes_as_mappings(video, allocator):
    mapped = video.start().picture()
    room, file = ctypes.create_string_buffer(SIZE), dma_bufs.allocate(allocator, SIZE)
    for memory, place in ((USERPTR, ctypes.addressof(room)), (DMABUF, file)):
        video.stop()
        video.allocate(2, memory)
        video.queue_at(0, place, SIZE)
        video.call("STREAMON", value=video.type)
        video.buffer("DQBUF")
    with mmap.mmap(file, SIZE) as filled:
        assert number(mapped) == 0 and room.raw == filled[:] == mapped
    os.close(file)


@pytest.mark.parametrize("allocator", dma_bufs.ALLOCATORS)
def test_an_output_sends_what_a_dma_buf_holds(v4l2_mock, tmp_path, allocator):
    output = {"type": "output", "outputs": [{"name": "Out", "formats": GREY, "save": tmp_path / "sent"}]}
    v4l2_mock.plug({"nodes": {"out": output}})
    sender, file = Node(type=v4l2.BUF_TYPE_VIDEO_OUTPUT), dma_bufs.allocate(allocator, SIZE)
    with mmap.mmap(file, SIZE) as filled:
        filled[:] = frame = os.urandom(SIZE)
    sender.allocate(2, DMABUF)
    sender.queue_at(0, file, SIZE)
    os.close(file)
    sender.call("STREAMON", value=sender.type)
    sender.buffer("DQBUF")
    assert (tmp_path / "sent").read_bytes() == frame


@pytest.mark.parametrize("door", ["preload", "syscalls"])
def test_the_allocators_are_listed_as_character_devices(door):
    script = "find /dev -maxdepth 2 -type c; ls -ld /dev/udmabuf /dev/dma_heap/*; cd /dev/dma_heap; stat -c %F system"
    lines = cli("run", "-p", "webcam", "--intercept", door, "--", "sh", "-c", script, check=False).stdout.splitlines()
    assert lines[-1] == "character special file"
    for path in dma_bufs.ALLOCATORS:
        assert lines.count(path) == 1 and [line[0] for line in lines if line.endswith(f" {path}")] == ["c"]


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
