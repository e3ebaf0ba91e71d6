"""The audit's checks of waits, timings and events, with the correct behaviour that comes nearest to each mistake."""

import select

import pytest

from client import refusal
from doorless import Blocked
from tracing import test_audit
from tracing.test_audit import EVENTS, FIRST, FRAMES, RECEIVER, SECOND, Audited
from v4l2_mock.rpc import audit
from v4l2_mock.server.waits import Polling

server, threads = test_audit.server, test_audit.threads


# Waiting with nothing queued


def drained(server, frames=0, **options):
    video = server.open(**options).start(2)
    for step in [video.frame] * frames + [lambda: video.buffer("DQBUF")] * 2:
        assert video.wait_for(FRAMES)
        step()
    return video


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("frames", [0, 5])
def test_a_poll_that_times_out_with_nothing_queued_is_reported_even_after_a_restart(threads, fast, frames):
    server = Audited(RECEIVER, fast=fast)
    video = drained(server, frames)
    assert not video.wait_for(FRAMES)
    video.stop()
    video.start().frame()
    assert server.checks() == ["wait-with-nothing-queued"]


def test_a_program_with_threads_that_never_gives_a_buffer_back_is_reported_after_a_kill(server, threads):
    threads.append(2)
    video = drained(server)
    with pytest.raises(Blocked):
        video.frame()
    video.close()
    assert server.checks() == ["wait-with-nothing-queued"]


def test_a_wait_that_a_rule_interrupts_is_over_on_all_of_its_devices(threads):
    server = Audited(RECEIVER, RECEIVER, rules=["poll:node=video1:error=EINTR"])
    video, other = drained(server), server.open("video1")
    video.poll(FRAMES, Polling.SLEEPS)
    assert server.emulator.calls.begin_wait(other.handle, other, 0)
    server.wait(1)
    assert server.checks() == []


def test_a_loop_on_eagain_is_a_wait_and_one_eagain_is_not(server):
    video = drained(server, blocking=False)
    server.wait(1)
    assert refusal(video.frame) == "EAGAIN"
    server.wait(1)
    assert server.checks() == []
    assert refusal(video.frame) == "EAGAIN"
    assert server.checks() == ["wait-with-nothing-queued"]


def test_a_stream_that_starts_with_nothing_queued_is_reported_at_its_first_poll(server):
    video = server.open()
    video.allocate()
    video.call("STREAMON", value=video.type)
    assert video.wait_for(FRAMES) == select.POLLERR
    video.close()
    assert server.checks() == ["wait-with-nothing-queued"]


@pytest.mark.parametrize(
    ("frames", "then"),
    [(0, lambda video: video.buffer("QBUF", 0)), (0, lambda video: video.server.change("signal", SECOND)), (3, id)],
    ids=["slow", "overtaken", "finished"],
)
def test_a_thread_may_wait_while_its_consumer_has_every_buffer(server, threads, frames, then):
    threads.append(2)
    video = drained(server, frames)
    assert not video.wait_for(FRAMES, 2)
    then(video)
    video.close()
    assert server.checks() == []


def test_a_thread_may_wait_while_its_consumer_keeps_the_only_frame_that_it_needs_of_a_second_stream(server, threads):
    threads.append(2)
    drained(server, 3).close()
    assert not drained(server).wait_for(FRAMES)
    assert server.checks() == []


@pytest.mark.parametrize("effect", ["error=EIO", "ignore"])
def test_buffers_that_a_rule_kept_out_of_the_queue_are_not_the_programs_fault(server, effect):
    video = server.open().start(2)
    server.inject(f"QBUF:{effect}")
    while video.wait_for(FRAMES):
        refusal(video.frame)
    assert server.checks() == []


# Timings


@pytest.mark.parametrize("asks", [False, True])
def test_a_stream_that_starts_with_other_timings_than_the_signals_is_reported(server, asks):
    server.change("signal", SECOND)
    video = server.open()
    if asks:
        video.timings("QUERY_DV_TIMINGS")
    video.start()
    (report,) = server.auditor.reports()
    assert report["check"] == "timings-differ-from-signal" and FIRST in report["summary"]


@pytest.mark.parametrize(
    ("signal", "checks"),
    [("1600x1200p60,pixelclock=165300000", ["timings-differ-from-signal"]), ("1920x1080p60,pixelclock=164700000", [])],
)
def test_a_signal_must_be_followed_if_it_is_in_range_as_the_receiver_measures_it(threads, signal, checks):
    server = Audited("tc358743-pi4", rules=[f"start:signal={signal}"])
    server.open().start()
    assert server.checks() == checks


def test_a_restart_after_a_new_mode_must_query_again(server):
    video = server.open().follow_signal().start()
    server.change("signal", SECOND)
    video.free()
    assert server.checks() == []
    video.start()
    assert server.checks() == ["timings-differ-from-signal"]


@pytest.mark.parametrize("call", ["QUERY_DV_TIMINGS", "S_DV_TIMINGS", "REQBUFS", "STREAMON"])
def test_a_signal_that_changes_after_the_query_is_not_the_programs_fault(server, call):
    server.inject(f"{call}:signal={SECOND}")
    video = server.open().follow_signal().start()
    assert not video.wait_for(FRAMES)
    video.close()
    assert server.checks() == []


@pytest.mark.parametrize("rule", ["S_DV_TIMINGS:error=EPERM", "S_DV_TIMINGS:ignore", "QUERY_DV_TIMINGS:error=ENOTTY"])
def test_timings_that_could_not_be_set_are_not_the_programs_fault(server, rule):
    server.inject(f"start:signal={SECOND}", rule)
    video = server.open()
    refusal(video.follow_signal)
    video.start()
    assert server.checks() == []


def dequeues_a_new_mode(server):
    video = server.open()
    video.subscribe()
    video.follow_signal().start()
    server.change("signal", SECOND)
    video.call("DQEVENT")
    return video


def test_a_source_change_that_is_dequeued_may_settle_for_a_while_and_then_stands_until_a_query(server):
    video = dequeues_a_new_mode(server)
    assert not video.wait_for(FRAMES | EVENTS, 2) and server.checks() == []
    assert not video.wait_for(FRAMES | EVENTS, 2) and server.checks() == ["source-change-ignored"]
    video.close()
    server.open().follow_signal()
    assert server.checks() == []


@pytest.mark.parametrize(("waits", "checks"), [(True, ["source-change-ignored"]), (False, [])])
def test_a_program_may_end_at_a_source_change_but_not_wait_in_vain_first(server, monkeypatch, waits, checks):
    video = dequeues_a_new_mode(server)
    if waits:
        video.wait_for(FRAMES | EVENTS)
    server.wait(1)
    video.close()
    monkeypatch.setattr(audit.process_table, "has_ended", lambda pid: True)
    assert server.checks() == checks


# Events


@pytest.fixture
def subscriber(server):
    video = server.open()
    video.subscribe()
    video.follow_signal().start().frame()
    return video


def blocks_in_dqbuf(video):
    with pytest.raises(Blocked):
        video.frame()


def waits_in_epoll(video):
    video.poll(FRAMES, Polling.KEEPS_IN_A_SET)
    video.server.wait(0.5)


def restarts_at_each_event(video):
    for _ in range(10):
        video.server.wait(0.1)
        assert video.wait_for(FRAMES | EVENTS) & FRAMES
        video.stop()
        video.start()


@pytest.mark.parametrize(
    ("signal", "behaviour"),
    [
        (SECOND, lambda video: video.wait_for(FRAMES)),
        (SECOND, waits_in_epoll),
        (SECOND, blocks_in_dqbuf),
        (SECOND, lambda video: video.wait_for(FRAMES | EVENTS) and blocks_in_dqbuf(video)),
        (SECOND, lambda video: [video.wait_for(FRAMES | EVENTS) for _ in range(10)]),
        (FIRST, lambda video: [video.frame() for _ in range(10)]),
        (FIRST, restarts_at_each_event),
    ],
    ids=["poll", "epoll", "DQBUF", "told-then-DQBUF", "spin", "streams-on", "restarts"],
)
def test_an_event_that_is_passed_over_is_reported(server, subscriber, signal, behaviour):
    server.change("signal", signal)
    behaviour(subscriber)
    subscriber.close()
    assert server.checks() == ["events-never-dequeued"]


@pytest.mark.parametrize(("reads", "checks"), [(False, ["events-never-dequeued"]), (True, [])])
def test_events_and_frames_may_come_through_different_nodes(threads, reads, checks):
    server = Audited("hdmi-bridge")
    bridge, video = server.open("v4l-subdev0"), server.open()
    bridge.subscribe()
    bridge.call("QUERY_DV_TIMINGS")
    server.change("signal", "1280x720p60")
    assert not video.start().wait_for(FRAMES)
    video.close()
    if reads:
        bridge.call("DQEVENT")
    bridge.close()
    assert server.checks() == checks


def test_frames_may_come_before_events_for_as_long_as_one_is_ready(server, subscriber):
    server.change("signal", FIRST)
    for _ in range(20):
        server.wait(0.1)
        for _ in range(2):
            assert subscriber.wait_for(FRAMES | EVENTS) & FRAMES
        subscriber.frame()
    subscriber.close()
    assert server.checks() == []


def test_events_may_be_read_after_a_time_out_and_the_last_may_go_unread(server, subscriber):
    server.change("signal", "no-link")
    assert not subscriber.wait_for(FRAMES)
    subscriber.stop()
    subscriber.call("DQEVENT")
    server.change("signal", FIRST)
    server.wait(1)
    subscriber.close()
    assert server.checks() == []


def test_a_thread_that_listens_for_events_may_be_slow_to_wake(server, subscriber, threads):
    threads.append(2)
    subscriber.poll(EVENTS, Polling.SLEEPS)
    server.change("signal", SECOND)
    blocks_in_dqbuf(subscriber)
    subscriber.close()
    assert server.checks() == []


def test_an_event_that_a_rule_withholds_is_not_the_programs_fault(server, subscriber):
    server.inject("DQEVENT:error=EIO", f"start:signal={SECOND}")
    assert subscriber.error("DQEVENT") == "EIO"
    blocks_in_dqbuf(subscriber)
    assert server.checks() == []
