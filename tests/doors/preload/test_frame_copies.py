"""How frames get to and from a program's own memory, for read(), write() and USERPTR."""

import contextlib
import ctypes
import mmap
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from client import USERPTR, Node
from doorless import capture
from v4l2_mock import read_frame_number

GREY = {"formats": [{"fourcc": "GREY", "sizes": [{"size": "640x480", "fps": [30]}]}]}
SIZE = 640 * 480


def test_threads_that_read_or_write_one_handle_each_move_whole_frames(v4l2_mock, tmp_path):
    saved = tmp_path / "saved"
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug({"nodes": {"out": {"type": "output", "outputs": [{"name": "Out", "save": str(saved), **GREY}]}}})
    v4l2_mock.plug(capture(GREY, min_buffers=8))
    output, video = Node(), Node("/dev/video1")

    def patiently(transfer, *arguments):
        """One call at a time may wait for a buffer."""
        while True:
            with contextlib.suppress(OSError):
                return transfer(*arguments)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda shade: patiently(os.write, output.fd, bytes([shade]) * SIZE), range(100)))
        together = set(threads.map(lambda _: patiently(os.read, video.fd, SIZE), range(100)))
    v4l2_mock.calls()
    data = saved.read_bytes()
    frames = sorted(data[start : start + SIZE] for start in range(0, len(data), SIZE))
    assert frames == [bytes([shade]) * SIZE for shade in range(100)]
    video.close()
    video = Node("/dev/video1")
    assert together == {os.read(video.fd, SIZE) for _ in range(100)}


@pytest.mark.parametrize("misalignment", [0, 1, 63])
def test_a_user_pointer_gets_the_frame_and_not_a_byte_more(v4l2_mock, misalignment):
    v4l2_mock.plug(capture(GREY))
    video = Node()
    expected = os.read(video.fd, SIZE)
    video.close()
    video, memory = Node(), mmap.mmap(-1, SIZE + 4096)
    memory[:] = b"u" * len(memory)
    video.allocate(2, USERPTR)
    video.queue_at(0, ctypes.addressof(ctypes.c_char.from_buffer(memory)) + misalignment, SIZE + 64)
    video.call("STREAMON", value=video.type)
    video.buffer("DQBUF")
    assert memory[:] == b"u" * misalignment + expected + b"u" * (4096 - misalignment)


@pytest.mark.parametrize("flags", [mmap.MAP_PRIVATE, mmap.MAP_SHARED])
def test_a_read_into_memory_with_one_closed_page_is_efault_and_loses_nothing(v4l2_mock, flags):
    v4l2_mock.plug(capture(GREY))
    video, memory = Node(), mmap.mmap(-1, SIZE, flags)
    libc, middle = ctypes.CDLL(None), ctypes.addressof(ctypes.c_char.from_buffer(memory)) + 2 * 65536
    assert not libc.mprotect(ctypes.c_void_p(middle), 1, mmap.PROT_READ)
    with pytest.raises(OSError, match="Bad address"):
        os.readv(video.fd, [memory])
    assert not libc.mprotect(ctypes.c_void_p(middle), 1, mmap.PROT_READ | mmap.PROT_WRITE)
    assert os.readv(video.fd, [memory]) == SIZE
    assert read_frame_number(np.frombuffer(memory, np.uint8).reshape(480, 640)) == 0
