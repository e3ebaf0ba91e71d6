"""The time that vim2m takes, and its pictures. tests/conformance compares its answers."""

import numpy as np
import pytest

from doorless import SECOND, DoorlessServer
from mem2mem import Program

HFLIP, VFLIP, MILLISECONDS, LENGTH = 0x980914, 0x980915, 0x981900, 0x981901
PICTURE = np.random.default_rng(1).integers(0, 256, (32, 48, 3), np.uint8)


def started(controls, profile="vim2m", **options):
    program = Program(DoorlessServer(profile, **options))
    for side in (program.output, program.capture):
        side.set("RGB3", (48, 32))
    for control_id, value in controls.items():
        program.video.call("S_CTRL", id=control_id, value=value)
    return program.start()


def times_of_frames(program, count):
    """Send frames at once, and return the milliseconds after which each came within a second."""
    server, start, times = program.server, program.server.now, []
    for _ in range(count):
        program.send(PICTURE.tobytes())
    while server.wait(1, until=lambda: program.capture.queue.done) or program.capture.queue.done:
        times += [(server.now - start) * 1000 // SECOND] * len(program.collect())
    return times


@pytest.mark.parametrize(
    ("controls", "times"),
    [({}, [40, 80, 120]), ({MILLISECONDS: 7}, [7, 14, 21]), ({LENGTH: 2}, [40, 80]), ({LENGTH: 4}, [])],
)
def test_each_buffer_of_a_whole_transaction_takes_its_time(controls, times):
    assert times_of_frames(started(controls), 3) == times


def test_the_fast_clock_takes_no_time():
    assert times_of_frames(started({LENGTH: 2}, fast=True), 3) == [0, 0]


def test_status_says_what_a_transaction_waits_for():
    program = started({LENGTH: 3})
    assert times_of_frames(program, 2) == []
    assert program.video.handle.node.why_no_frames() == "a transaction needs 3 buffers on each queue"
    assert times_of_frames(program, 1) == [40, 80, 120]


def test_a_dropped_frame_counts_in_its_transaction():
    assert times_of_frames(started({LENGTH: 2}, rules=["frame:when=1:drop"]), 3) == [80]


@pytest.mark.parametrize(("control_id", "axis"), [(HFLIP, 1), (VFLIP, 0)])
def test_it_flips(control_id, axis):
    (frame,) = started({control_id: 1}, fast=True).run([PICTURE.tobytes()])
    assert frame.data == np.flip(PICTURE, axis).tobytes()


@pytest.mark.parametrize("multiplanar", [False, True])
def test_another_scaler_may_name_the_driver(multiplanar):
    profile = {"extends": "scaler", "driver": "vim2m", "nodes": {"scaler": {"multiplanar": multiplanar}}}
    assert times_of_frames(started({}, profile), 2) == [0, 0]
