"""What is made of a trace's lines, before any browser sees it."""

import json

import pytest

from pages.traces import RELEASED, blocked, event, frame, line, streaming
from v4l2_mock.abi import v4l2
from v4l2_mock.pages.line import LineKind, Severity, kind_of
from v4l2_mock.pages.trace_analysis import TraceAnalysis
from v4l2_mock.pages.trace_page import excerpt


def analysis_of(*records):
    analysis = TraceAnalysis()
    for number, record in enumerate(records, 1):
        analysis.add(number, record)
    analysis.finish()
    return analysis


def extents(spans):
    return [(span.start, span.end) for span in spans]


def signals(*records):
    return [(span.start, span.label) for span in analysis_of(*records).nodes["video0"].signal.spans]


@pytest.mark.parametrize(
    ("call", "errno", "rules", "kind"),
    [
        ("ENUM_FMT", "EINVAL", [], LineKind.ROUTINE),
        ("SUBDEV_ENUM_MBUS_CODE", "EINVAL", [], LineKind.ROUTINE),
        ("QUERY_EXT_CTRL", "EINVAL", [], LineKind.ROUTINE),
        ("DQBUF", "EAGAIN", [], LineKind.ROUTINE),
        ("DQEVENT", "ENOENT", [], LineKind.ROUTINE),
        ("G_STD", "ENODATA", [], LineKind.UNSUPPORTED),
        ("S_STD", "ENODATA", [], LineKind.ERROR),
        ("ENUM_FMT", "EIO", [], LineKind.ERROR),
        ("ENUM_FMT", "EINVAL", ["ENUM_FMT:error=EINVAL"], LineKind.ERROR),
        ("DQBUF", "EINVAL", [], LineKind.ERROR),
    ],
)
def test_routine_failures_are_no_errors_unless_a_rule_caused_them(call, errno, rules, kind):
    assert kind_of(line(0, call, errno=errno, rules=rules)) is kind


@pytest.mark.parametrize("ending", [line(3, "STREAMOFF", handle=1), line(3, "close", handle=1), event(3, "unplug")])
def test_a_stream_ends_at_streamoff_at_its_owners_close_and_at_an_unplug(ending):
    start = [line(0, "open", handle=1), line(0, "open", handle=2), line(1, "STREAMON", handle=1)]
    no_ends = [line(2, "close", handle=2), line(2, "STREAMOFF", handle=1, errno="EIO")]
    analysis = analysis_of(*start, *no_ends, ending, line(4, "QUERYCAP"))
    assert extents(analysis.nodes["video0"].streams.spans) == [(1, 3)]


def test_without_handles_a_stream_ends_at_its_processs_last_close():
    opens = [line(0, "open"), line(0, "open"), line(0, "open", pid=8)]
    closes = [line(2, "close", pid=8), line(2, "close"), line(3, "close")]
    analysis = analysis_of(*opens, line(1, "STREAMON"), *closes, line(4, "open"))
    assert extents(analysis.nodes["video0"].streams.spans) == [(1, 3)]


def test_a_reader_and_a_writer_have_streams_of_their_own():
    analysis = analysis_of(
        line(1, "write", handle=1), line(2, "read", handle=2), line(3, "close", handle=1), line(4, "open")
    )
    assert extents(analysis.nodes["video0"].streams.spans) == [(1, 3), (2, 4)]


def test_gaps_count_within_a_stream_only():
    first = [line(0, "STREAMON"), frame(0, 0), frame(0, 4, v4l2.BUF_FLAG_ERROR), frame(0, 4), line(0, "STREAMOFF")]
    analysis = analysis_of(*first, line(0, "STREAMON"), frame(0, 9), line(0, "DQBUF", errno="EAGAIN"))
    assert analysis.nodes["video0"].summary() == "8 calls, 4 frames, 1 flagged, 3 lost, 0 errors"


def test_the_signal_follows_opens_changes_and_plugs():
    assert signals(
        line(0, "open", signal="PAL"),
        line(1, "QUERY_DV_TIMINGS", errno="ENOLINK"),
        event(2, "signal", signal="no-lock,frames=noise"),
        event(3, "unplug"),
        line(4, "open", errno="ENODEV", signal="PAL"),
        event(5, "plug") | {"signal": "NTSC"},
    ) == [(0, "PAL"), (2, "no-lock,frames=noise"), (3, "unplugged"), (5, "NTSC")]


def test_a_released_trace_shows_the_signal_only_as_far_as_queries_tell_it():
    records = map(json.loads, RELEASED.read_text().splitlines())
    timings = next(record["answer"] for record in records if record["call"] == "G_DV_TIMINGS")
    assert signals(
        line(0, "open"),
        line(1, "QUERY_DV_TIMINGS", answer=timings),
        line(2, "QUERY_DV_TIMINGS", errno="ENOLCK", rules=["QUERY_DV_TIMINGS:error=ENOLCK"]),
        event(3, "frame", ["frame:signal=no-link"], number=1),
        line(4, "QUERY_DV_TIMINGS", errno="ENOLINK"),
    ) == [(0, "unknown"), (1, "1920x1080p60 (inferred)"), (3, "unknown"), (4, "no-link (inferred)")]


@pytest.mark.parametrize(
    ("lines", "severity", "text"),
    [
        ([blocked(2, 1), blocked(6, 5), line(6, "close")], Severity.HANG, "DQBUF for 5.0 s, and never got an answer"),
        ([blocked(2, 1), line(4, "G_FMT")], Severity.HANG, "DQBUF for 3.0 s or more"),
        ([blocked(2, 1), frame(3, 0)], Severity.WARNING, "DQBUF for 2.0 s"),
        ([blocked(2, 1, "poll"), line(3, "open", pid=8), frame(4, 0)], Severity.WARNING, "poll for 3.0 s"),
        ([blocked(2, 0.2), line(9, "open", pid=8)], Severity.WARNING, "DQBUF for 200 ms"),
        ([frame(1.9, 0), blocked(2, 1, "DQEVENT")], Severity.NOTE, "DQEVENT for 1.0 s or more"),
    ],
)
def test_a_wait_is_a_hang_if_it_never_ends_and_no_frames_pass_beside_it(lines, severity, text):
    (incident,) = analysis_of(*lines).ranked_incidents()
    assert (incident.severity, incident.text, incident.why) == (severity, f"app[7] was blocked in {text}", "no signal")


def test_a_hang_in_a_released_trace_shows_as_a_stall_with_its_rule():
    analysis = analysis_of(*streaming(3), event(0.03, "frame", ["frame:stall"], number=4), line(5.02, "close"))
    worst = analysis.ranked_incidents()[0]
    assert (worst.text, worst.rules) == ("No frame for 5.0 s, to the end of the stream", ["frame:stall"])


def test_a_slow_camera_does_not_stall_between_its_frames():
    analysis = analysis_of(line(0, "STREAMON"), *(frame(0.9 + 2 * n, n) for n in range(5)))
    assert analysis.ranked_incidents() == []


def test_a_lost_signal_is_blamed_only_for_the_errors_that_it_causes():
    errors = [line(1, "QUERY_DV_TIMINGS", errno="ENOLINK"), line(2, "S_CTRL", errno="ERANGE")]
    ranked = analysis_of(line(0, "open", signal="no-link"), *errors).ranked_incidents()
    assert [each.why for each in ranked] == ["the signal was no-link", ""]


def test_the_first_error_after_an_unplug_comes_first_and_repeats_are_counted():
    errors = [line(2, "DQBUF", errno="EINVAL"), *[line(3, "STREAMOFF", errno="ENODEV")] * 500]
    ranked = analysis_of(line(0, "S_CTRL", errno="ERANGE"), event(1, "unplug"), *errors).ranked_incidents()
    assert [(each.text, each.why, each.count) for each in ranked] == [
        ("DQBUF failed with EINVAL", "the device had been unplugged", 1),
        ("STREAMOFF failed with ENODEV", "the device had been unplugged", 500),
        ("S_CTRL failed with ERANGE", "", 1),
        ("The device was unplugged", "", 1),
    ]


@pytest.mark.parametrize("count", [299, 300, 301, 5000])
def test_an_excerpt_fills_its_room_and_has_the_start_the_fault_and_the_end(count):
    analysis, fault = TraceAnalysis(), count // 2
    lines = (analysis.add(n, line(n, "QBUF", errno="EIO" if n == fault else None)) for n in range(1, count + 1))
    kept = [each.number for each in excerpt(lines, 300)]
    assert len(kept) == min(count, 300) and kept == sorted(set(kept))
    assert {1, 100, fault, fault + 20, count - 99, count} <= set(kept)
