"""The few lines in which a failed test shows all of its calls."""

import random
import re
import time

from client import refusal
from doorless import DoorlessServer
from v4l2_mock.tracing.digest import MOST_LINES, digest
from v4l2_mock.tracing.entry import TraceEntry
from v4l2_mock.tracing.history import CallHistory


def outline(history):
    """Each fold, and of any other line the call's name with its errno."""
    names = (re.search(r"^\.\.\..*|(?<=video0 )\w+", line)[0] for line in digest(history))
    errors = (re.findall(r"\) =( E\w+)", line) for line in digest(history))
    return [name + "".join(error) for name, error in zip(names, errors, strict=True)]


def history_of(calls):
    history = CallHistory()
    for call, result, *rules in calls:
        history.add(TraceEntry(0.0, 1, "app", "video0", 0, call, result, rules, {}))
    return history


def calls_told(lines):
    return sum(int(line.split()[1]) if line.startswith("...") else 1 for line in lines)


def test_a_stream_shows_its_set_up_its_incidents_and_its_end():
    server = DoorlessServer("webcam", rules=["DQBUF:when=50:error=EIO"], fast=True)
    video = server.open()
    video.set_format("YUYV", 320, 240)
    video.start()
    for _ in range(100):
        refusal(video.frame)
    server.change("unplug")
    for _ in range(100):
        refusal(video.frame)
    assert outline(server.emulator.history) == [
        "open", "S_FMT", "REQBUFS", "QBUF", "... 3 more calls: 3 QBUF", "STREAMON", "DQBUF",
        "... 97 more calls: 49 QBUF, 48 DQBUF", "DQBUF EIO", "... 100 more calls: 50 DQBUF, 50 QBUF",
        "is", "DQBUF ENODEV", "... 94 more calls: 94 DQBUF (ENODEV)", *["DQBUF ENODEV"] * 5,
    ]  # fmt: skip


def test_a_second_set_up_is_shown_too_and_of_repeated_settings_the_last():
    stream = [("STREAMON", 0), *[("DQBUF", 0), ("QBUF", 0)] * 20, ("STREAMOFF", 0)]
    lines = outline(history_of([*[("S_FMT", 0)] * 9, *stream, ("S_FMT", 0), *stream]))
    assert lines[:4] == ["S_FMT", "... 7 more calls: 7 S_FMT", "S_FMT", "STREAMON"]
    assert lines[7:10] == ["STREAMOFF", "S_FMT", "STREAMON"]


def test_an_enumeration_and_a_spin_are_folded():
    sizes = [("ENUM_FRAMESIZES", 0), *[("ENUM_FRAMEINTERVALS", 0)] * 3, ("ENUM_FRAMEINTERVALS", -22)]
    assert len(outline(history_of([*sizes * 50, *[("open", 0), ("QUERYCAP", -5), ("close", 0)] * 500]))) < 16


def test_routine_refusals_do_not_crowd_out_the_set_up():
    probes = [call for number in range(50) for call in ((f"G_{number}", -25), ("G_FMT", 0))]
    run = [("open", 0), *probes, ("REQBUFS", 0), *probes, ("STREAMON", 0), *probes]
    lines = outline(history_of(run * 3))
    assert [line for line in lines if line in ("open", "REQBUFS", "STREAMON")] == ["open", "REQBUFS", "STREAMON"] * 3


def test_a_rule_is_shown_each_time_unless_it_fires_too_often():
    loop = [*[("DQBUF", 0), ("QBUF", 0)] * 3, ("DQBUF", -5, "rule")]
    assert [outline(history_of(loop * times)).count("DQBUF EIO") for times in (8, 800)] == [8, 11]


def test_early_incidents_outlast_a_flood_and_its_digest_is_quick():
    loop = [("DQBUF", 0), ("QBUF", 0)]
    history = history_of([("open", 0), *loop * 5, ("DQBUF", -5), *loop * 5, ("QBUF", 0, "rule"), *loop * 50_000])
    started = time.process_time()
    lines = digest(history)
    assert time.process_time() - started < 1
    assert "EIO" in lines[4] and "[rule rule]" in lines[6] and "no longer on record" in lines[7]
    assert calls_told(lines) == 100_023


def test_any_history_fits_and_every_call_is_accounted_for():
    names = ["open", "S_FMT", "QBUF", "DQBUF", "G_FMT", "signal", *(f"S_{number}" for number in range(40))]
    for length in (0, 1, 2, 7, 70, 5000):
        choose = random.Random(length).choice
        lines = digest(history_of((choose(names), choose([0, 0, -5, -11])) for _ in range(length)))
        assert len(lines) <= MOST_LINES and calls_told(lines) == length
