"""The audit's checks of handles and buffers, with the correct behaviour that comes nearest to each mistake."""

import mmap
import os
import select

import pytest

from client import refusal
from doorless import DoorlessServer, Handle, capture, receiver
from v4l2_mock.abi import structs, v4l2
from v4l2_mock.driver.calls import Mmap
from v4l2_mock.rpc import audit
from v4l2_mock.server.frames.tracked_files import TrackedMapping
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

    def export(self, memory, flags, offset=0):
        self.loans.append(memory.export(flags))
        self.file.add_mapping(TrackedMapping(self.loans[-1]))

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
        self.file.drop_holder()

    def follow_signal(self):
        self.call("S_DV_TIMINGS", self.call("QUERY_DV_TIMINGS"))
        return self

    def free(self):
        self.stop()
        self.allocate(0)

    def wait_for(self, events, seconds=0.5):
        """Poll as the preload library does, and return the events that were found."""
        waking = events | select.POLLERR
        if not (found := self.poll(events, Polling.SLEEPS) & waking):
            self.server.wait(seconds, until=lambda: self.file.passive_poll(events) & waking)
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
    """The IDs of the threads that every program seems to have."""
    threads = [1]
    monkeypatch.setattr(audit.process_table, "threads_of", lambda pid: threads)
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


@pytest.mark.parametrize(
    ("plug", "excuse", "checks"),
    [
        ("plug", lambda old: None, ["handle-left-open"]),
        ("plug", lambda old: old.poll(EVENTS, Polling.KEEPS_IN_A_SET), ["handle-left-open"]),
        ("plug", lambda old: old.poll(EVENTS, Polling.SLEEPS), []),
        ("plug=renumber", lambda old: None, []),
    ],
)
def test_a_handle_that_outlasts_a_plugs_wait_is_reported_until_it_is_closed(server, plug, excuse, checks):
    excuse(old := server.open().start())
    server.inject(f"start:unplug:{plug}")
    server.wait(11, until=lambda: "video1" in server.emulator.registry.nodes)
    assert server.checks() == checks
    old.close()
    server.open("video1")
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


@pytest.mark.parametrize(
    ("asked", "checks"), [((30, 1), ["rate-as-interval"]), ((1, 30), []), ((10, 1), []), ((30, 0), [])]
)
def test_a_rate_in_the_place_of_an_interval_is_reported(threads, asked, checks):
    server = Audited("webcam")
    request = structs.v4l2_streamparm(type=v4l2.BUF_TYPE_VIDEO_CAPTURE)
    request.parm.capture.timeperframe = structs.v4l2_fract(*asked)
    server.open().call("S_PARM", request)
    assert server.checks() == checks
