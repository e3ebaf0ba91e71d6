"""How soon the frame worker does its jobs changes nothing that an application sees."""

import select
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from doorless import DoorlessServer, capture

RULES = [
    "frame:when=3:corrupt",
    "frame:when=2:bytesused=7",
    "frame:when=4:drop",
    "frame:when=5:reorder",
    "frame:when=9:unplug",
    "frame:when=6:queue-error",
    "QBUF:overwrite",
]
STEPS = ["DQBUF", "DQBUF", "QBUF", "QBUF", "QUERYBUF", "poll", "brighter", "flip", "restart", "a period"]


def story(fourcc, fast, rules, steps, *, lazy):
    formats = [{"fourcc": fourcc, "sizes": [{"size": "64x48", "fps": [30]}]}]
    profile = capture({"formats": formats}, controls={"brightness": {}, "horizontal_flip": {}})
    server = DoorlessServer(profile, rules=rules, fast=fast)
    server.worker.is_lazy = lazy
    video, held, seen = server.open(blocking=False).start(), [], []

    def take(step):
        match step:
            case "DQBUF":
                held.append(buffer := video.buffer("DQBUF"))
                return bytes(buffer), zlib.crc32(video.contents(buffer))
            case "QBUF":
                return bytes(video.buffer("QBUF", held.pop(0).index)) if held else None
            case "QUERYBUF":
                return bytes(video.buffer("QUERYBUF", 1))
            case "poll":
                return video.poll(select.POLLIN)
            case "brighter":
                return video.control("brightness", video.control("brightness") + 10)
            case "flip":
                return video.control("horizontal_flip", 1 - video.control("horizontal_flip"))
            case "restart":
                return held.clear(), video.stop(), video.start().type
        return server.wait(1 / 30)

    for step in steps:
        try:
            seen.append(take(step))
        except OSError as error:
            seen.append(error.errno)
    return seen


@pytest.mark.parametrize("fourcc", ["YUYV", "MJPG", "H264"])
@settings(max_examples=25)
@given(st.booleans(), st.lists(st.sampled_from(RULES), max_size=3), st.lists(st.sampled_from(STEPS), min_size=25))
def test_a_worker_that_does_each_job_at_the_last_moment_gives_the_same_answers(fourcc, fast, rules, steps):
    assert story(fourcc, fast, rules, steps, lazy=True) == story(fourcc, fast, rules, steps, lazy=False)
