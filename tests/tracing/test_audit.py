"""Each check of the audit, with the careful conduct that comes nearest to its mistake."""

import mmap
import os
import select

import pytest

from client import refusal
from doorless import Blocked, DoorlessServer, Handle, capture, receiver
from v4l2_mock.abi import v4l2
from v4l2_mock.control import audit
from v4l2_mock.driver.calls import Mmap
from v4l2_mock.server.lending import Mapping
from v4l2_mock.server.open_file import OpenFile
from v4l2_mock.server.waits import Polling
from v4l2_mock.tracing.audit.auditor import MOST_PROGRAMS

FRAMES, EVENTS = select.POLLIN, select.POLLPRI
FIRST, SECOND, THIRD = "640x480p59.94", "720x480p59.94", "800x600p60"
RECEIVER = receiver(default=FIRST, signal=FIRST)


class Video(Handle):
    """A handle that its mappings hold open."""

    def __init__(self, server, name="video0", *, blocking=True, pid=1):
        self.pid, self.loans = pid, []
        super().__init__(server, name, blocking, v4l2.BUF_TYPE_VIDEO_CAPTURE)
        self.file = OpenFile(server.emulator.files, self.handle, os.O_RDWR, self)

    def give(self, memory, flags, offset=0):
        self.loans.append(memory.lend(flags))
        self.file.add_mapping(Mapping(self.loans[-1]))

    def map(self, index, length=None):
        buffer = self.buffer("QUERYBUF", index)
        self.checked(self.run(Mmap(self.handle, self, 3, mmap.MAP_SHARED, length or buffer.length, buffer.m.offset)))

    def map_all(self):
        for index in list(self.handle.node.queue.buffers):
            self.map(index)
        return self

    def unmap(self, keep=0):
        while len(self.loans) > keep:
            os.close(self.loans.pop())
        self.server.emulator.files.release_unmapped()

    def close(self):
        self.file.let_go()

    def follow_signal(self):
        self.call("S_DV_TIMINGS", self.call("QUERY_DV_TIMINGS"))
        return self

    def free(self):
        self.stop()
        self.allocate(0)

    def wait_for(self, events, seconds=0.5):
        """As the preload library polls."""
        waking = events | select.POLLERR
        if not (found := self.poll(events, Polling.SLEEPS) & waking):
            self.server.wait(seconds, until=lambda: self.file.look(events) & waking)
            found = self.poll(events) & waking
        return found


class Audited(DoorlessServer):
    def __init__(self, *sources, **options):
        super().__init__(*sources, **options)
        self.auditor = audit.start_audit(self.emulator)

    def open(self, *name, **options):
        return Video(self, *name, **options)

    def replug(self):
        self.change("unplug")
        self.change("plug")

    def checks(self):
        return [report["check"] for report in self.auditor.reports()]


@pytest.fixture
def threads(monkeypatch):
    """Those of every program here."""
    threads = ["1"]
    monkeypatch.setattr(audit, "_threads", lambda pid: threads)
    return threads


@pytest.fixture
def server(threads):
    return Audited(RECEIVER)


# Handles


@pytest.mark.parametrize("tidy", [lambda video: None, Video.stop, Video.free])
def test_a_reopen_with_buffers_mapped_is_still_reported_after_the_program_dies(server, tidy):
    old = server.open().start().map_all()
    tidy(old)
    old.close()
    new = server.open()
    old.unmap()
    new.close()
    (report,) = server.auditor.reports()
    assert (report["check"], report["node"], report["pid"]) == ("reopen-while-mapped", "video0", 1)
    assert ["mmap" in line for line in report["calls"]].count(True) == 1


@pytest.mark.parametrize(("tidy", "error"), [(Video.stop, "EBUSY"), (Video.free, None)])
def test_a_mapping_that_keeps_a_descriptor_counts_once_the_new_handle_wants_buffers(server, tidy, error):
    old = server.open().start().map_all()
    tidy(old)
    new = server.open()
    assert server.checks() == []
    assert refusal(new.allocate) == error
    old.unmap()
    old.close()
    new.call("QUERYCAP")
    assert server.checks() == ["reopen-while-mapped"]


def test_an_open_between_another_threads_close_and_munmap_is_excused(server):
    old = server.open().start().map_all()
    old.close()
    new = server.open()
    old.unmap()
    new.start()
    assert server.checks() == []


def test_a_consumer_may_keep_a_frame_of_freed_buffers_across_a_reopen(server):
    old = server.open().start().map_all()
    old.free()
    old.unmap(keep=1)
    old.close()
    server.open().start()
    assert server.checks() == []


def test_another_processs_mappings_and_a_second_handle_in_use_are_no_mistake(server):
    first = server.open().start().map_all()
    assert refusal(server.open().allocate) == "EBUSY"
    first.frame()
    first.close()
    assert refusal(server.open(pid=2).allocate) == "EBUSY"
    assert server.checks() == []


@pytest.mark.parametrize("end", [Video.stop, Video.free, lambda video: video.server.replug()])
def test_a_handle_that_streamed_and_is_left_open_is_reported(server, end):
    end(server.open().start())
    refusal(server.open().start)
    assert server.checks() == ["handle-left-open"]


def test_a_dead_handle_is_excused_while_a_thread_sleeps_on_it_or_once_it_is_closed(server):
    slept_on = server.open().start()
    slept_on.poll(EVENTS, Polling.SLEEPS)
    server.replug()
    closed_late = server.open().start()
    server.replug()
    new = server.open().start()
    closed_late.close()
    new.frame()
    assert server.checks() == []


def test_handles_pile_up_from_the_fourth_idle_one(server):
    handles = [server.open() for _ in range(4)]
    assert server.checks() == []
    handles += (server.open() for _ in range(3))
    for handle in handles:
        handle.close()
    (report,) = server.auditor.reports()
    assert report["check"] == "handles-pile-up" and " 6 " in report["summary"]


@pytest.mark.parametrize("use", [Video.format, Video.close])
def test_many_handles_that_are_used_or_closed_are_no_pile(server, use):
    *handles, last = (server.open() for _ in range(9))
    for handle in handles:
        use(handle)
    last.start()
    assert server.checks() == []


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
    threads.append("2")
    video = drained(server)
    with pytest.raises(Blocked):
        video.frame()
    video.close()
    assert server.checks() == ["wait-with-nothing-queued"]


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
    threads.append("2")
    video = drained(server, frames)
    assert not video.wait_for(FRAMES, 2)
    then(video)
    video.close()
    assert server.checks() == []


def test_a_thread_may_wait_while_its_consumer_keeps_the_only_frame_that_it_needs_of_a_second_stream(server, threads):
    threads.append("2")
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


def test_a_source_change_that_is_dequeued_stands_until_a_query(server):
    video = server.open()
    video.subscribe()
    video.follow_signal().start()
    server.change("signal", SECOND)
    video.call("DQEVENT")
    server.wait(1)
    assert server.checks() == []
    assert not video.wait_for(FRAMES | EVENTS)
    video.close()
    assert server.checks() == ["source-change-ignored"]
    server.open().follow_signal()
    assert server.checks() == []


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


@pytest.mark.parametrize(
    ("signal", "conduct"),
    [
        (SECOND, lambda video: video.wait_for(FRAMES)),
        (SECOND, waits_in_epoll),
        (SECOND, blocks_in_dqbuf),
        (SECOND, lambda video: video.wait_for(FRAMES | EVENTS) and blocks_in_dqbuf(video)),
        (SECOND, lambda video: [video.wait_for(FRAMES | EVENTS) for _ in range(10)]),
        (FIRST, lambda video: [video.frame() for _ in range(10)]),
    ],
    ids=["poll", "epoll", "DQBUF", "told-then-DQBUF", "spin", "streams-on"],
)
def test_an_event_that_is_passed_over_is_reported(server, subscriber, signal, conduct):
    server.change("signal", signal)
    conduct(subscriber)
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
    threads.append("2")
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


# Buffers


def test_an_index_beyond_the_granted_count_is_reported_unless_it_only_ended_a_search(threads):
    server = Audited(capture(max_buffers=3))
    video = server.open()
    assert video.allocate(8) == len(video.listed("QUERYBUF", type=video.type)) == 3
    assert server.checks() == ["buffer-not-granted"]
    video.buffer("QBUF", 0)
    assert server.checks() == []
    assert refusal(video.buffer, "QBUF", 3) == "EINVAL"
    video.call("STREAMON", value=video.type)
    assert server.checks() == ["buffer-not-granted"]


@pytest.mark.parametrize(("rules", "checks"), [([], ["buffer-queued-twice"]), (["STREAMOFF:error=EIO"], [])])
def test_a_buffer_that_is_queued_twice_is_reported_unless_streamoff_failed(server, rules, checks):
    video = server.open().start()
    server.inject(*rules)
    refusal(video.stop)
    assert [refusal(video.buffer, "QBUF", 0) for _ in range(3)][1:] == ["EINVAL"] * 2
    assert server.checks() == checks


def test_a_mapping_must_hold_a_frame(threads):
    server = Audited("webcam")
    video = server.open()
    video.set_format("MJPG")
    frame = video.start().buffer("DQBUF")
    video.map(frame.index, frame.bytesused)
    assert server.checks() == []
    video.map(3, frame.length - 1)
    assert server.checks() == ["mapping-too-short"]


@pytest.mark.parametrize(("frees", "checks"), [(False, ["change-with-buffers"]), (True, [])])
def test_a_change_that_the_programs_own_buffers_refuse_must_be_made_again(threads, frees, checks):
    server = Audited("webcam")
    video = server.open().start()
    video.stop()
    assert refusal(video.set_format, "MJPG") == "EBUSY"
    if frees:
        video.free()
        video.set_format("MJPG")
    video.start()
    assert server.checks() == checks


# The audit itself


def test_a_check_reports_once_for_each_process_until_a_reset_and_outlasts_its_record(server):
    for pid in [*range(1, MOST_PROGRAMS + 10), 1]:
        handles = [server.open(pid=pid) for _ in range(5 if pid < 3 else 1)]
        for handle in handles:
            handle.close()
    reports = server.auditor.reports()
    assert [report["pid"] for report in reports] == [1, 2] and server.auditor.reports() == reports
    server.emulator.reset()
    assert server.checks() == []
