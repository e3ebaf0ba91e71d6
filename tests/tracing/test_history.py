"""The history is always on, so its memory has a bound."""

import ctypes
import tracemalloc

import pytest

from doorless import DoorlessServer
from v4l2_mock.abi import structs

BOUND = 2 << 20


def large_call(video):
    items = (structs.v4l2_ext_control * 1024)()
    video.error("G_EXT_CTRLS", count=len(items), controls=ctypes.addressof(items))


@pytest.mark.parametrize(("call", "times"), [(large_call, 300), (lambda video: video.format(), 6000)])
def test_a_flood_stays_within_the_bound_and_pushes_out_no_other_call(call, times):
    server = DoorlessServer("webcam")
    video, history = server.open(), server.emulator.history
    history.byte_limit = BOUND
    tracemalloc.start()
    try:
        for _ in range(times):
            call(video)
        used, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    first, *flood = history.entries(None, None)
    assert BOUND / 2 < used < BOUND * 1.05
    assert first.call == "open" and len(flood) < times == history.count_calls(flood[0].call, "video0")
    assert [history.has_forgotten(name) for name in ("open", flood[0].call, None)] == [False, True, True]


def test_each_kind_keeps_its_latest_and_all_are_counted(monkeypatch):
    monkeypatch.setattr("v4l2_mock.tracing.history.MOST_OF_ONE_CALL", 2)
    server = DoorlessServer("webcam")
    video, history = server.open(), server.emulator.history
    for number in range(4):
        video.error("S_INPUT", value=number)
    assert [entry.as_json()["args"]["value"] for entry in history.entries("S_INPUT", None)] == [2, 3]
    assert [(result.call, bool(result.errno), times) for result, times in history.counts.items()] == [
        ("open", False, 1),
        ("S_INPUT", False, 1),
        ("S_INPUT", True, 3),
    ]
