"""The audit's checks of codecs, with the correct behaviour that comes nearest to each mistake."""

import select

import pytest

from client import refusal
from mem2mem import Program, clip, pictures
from tracing.test_audit import Audited, threads  # noqa: F401
from v4l2_mock.abi import v4l2
from v4l2_mock.server.waits import Polling

pytestmark = pytest.mark.usefixtures("threads")

WITH_B_FRAMES, WITHOUT = ([data for _, data in clip(**options)] for options in ({}, {"tune": "zerolatency"}))
PADDED = [data for _, data in clip(size=(320, 200), tune="zerolatency")]
FRAMES = pictures(count=3)


@pytest.fixture
def server():
    return Audited("codec")


def encoder(server):
    program = Program(server)
    program.output.set("YU12", (320, 240))
    return program.start()


def decoder(server):
    program = Program(server, "video1").start_output()
    program.video.call("UNSUBSCRIBE_EVENT", type=v4l2.EVENT_EOS)
    return program


def checks_after_closing(program):
    program.video.close()
    return program.server.checks()


# Drains


@pytest.mark.parametrize("stop", ["close", "streamoff", "stop and close"])
def test_an_encoder_is_left_with_frames(server, stop):
    program = encoder(server)
    program.send(FRAMES[0])
    if stop == "streamoff":
        program.output.off(), program.capture.off()
    elif stop != "close":
        program.command(v4l2.ENC_CMD_STOP)
    assert checks_after_closing(program) == ["no-drain"]
    assert ("without a drain" in server.auditor.reports()[0]["summary"]) == (stop != "stop and close")


def test_live_programs_that_have_every_frame_need_no_drain_and_may_have_several_contexts(server):
    programs = [encoder(server) for _ in range(3)]
    for program in programs:
        program.run(FRAMES)
    assert server.checks() == checks_after_closing(programs[0]) == []


def test_frames_may_be_collected_after_output_has_stopped(server):
    program = encoder(server)
    program.send(FRAMES[0])
    program.output.off(), program.collect()
    assert checks_after_closing(program) == []


@pytest.mark.parametrize("fault", ["delay=1s", "stall", "queue-error"])
def test_a_program_that_waits_for_its_only_frame_is_not_blamed(server, fault):
    server.inject(f"frame:{fault}")
    program = encoder(server)
    program.send(FRAMES[0])
    program.video.poll(select.POLLIN, Polling.SLEEPS)
    assert checks_after_closing(program) == []


@pytest.mark.parametrize(
    ("packets", "drains", "checks"),
    [(WITH_B_FRAMES, False, ["no-drain"]), (WITH_B_FRAMES, True, []), (WITHOUT, False, [])],
    ids=["held", "drained", "none-held"],
)
def test_a_decoder_needs_a_drain_if_it_holds_frames(server, packets, drains, checks):
    program = decoder(server)
    program.run(packets)
    if drains:
        program.drain()
    assert checks_after_closing(program) == checks


def test_a_seek_loses_frames_on_purpose(server):
    program = decoder(server)
    program.run(WITH_B_FRAMES)
    program.output.off(), program.output.on()
    program.run(WITH_B_FRAMES), program.drain()
    assert checks_after_closing(program) == []


@pytest.mark.parametrize("knows_of_drains", [False, True])
def test_a_player_may_leave_a_backlog(server, knows_of_drains):
    program = decoder(server)
    if knows_of_drains:
        program.video.subscribe(v4l2.EVENT_EOS)
    program.run(WITHOUT[:3]), program.send(WITHOUT[3])
    assert checks_after_closing(program) == ([] if knows_of_drains else ["no-drain"])


# Source changes


@pytest.fixture
def halted(server):
    """A decoder's program, which has had the LAST buffer of a change of size."""
    program = decoder(server)
    program.run(WITHOUT), program.send(PADDED[0]), program.collect()
    return program


def test_the_last_buffer_of_a_change_is_taken_for_the_end(halted):
    halted.capture.off(), halted.output.off()
    assert checks_after_closing(halted) == ["decoder-change-ignored"]


def test_a_program_may_stop_capture_before_it_reads_the_format_and_may_decline_that(halted):
    halted.capture.off(), halted.capture.format()
    assert checks_after_closing(halted) == []


def test_a_restart_with_the_old_buffers_is_not_enough(server):
    program = decoder(server)
    program.run(PADDED), program.capture.rect(v4l2.SEL_TGT_COMPOSE)
    program.send(WITHOUT[0]), program.collect(), program.capture.format()
    program.command(v4l2.ENC_CMD_START), program.collect()
    assert checks_after_closing(program) == ["decoder-change-ignored"]


def test_the_first_change_is_never_answered(server):
    program = decoder(server)
    program.send(WITHOUT[0])
    assert server.checks() == []
    server.wait(1)
    assert server.checks() == ["decoder-change-ignored"]
    program.start_capture()
    assert server.checks() == []


def test_an_event_may_wait_while_the_old_frames_are_taken(server):
    program = decoder(server)
    program.run(WITHOUT[:1]), program.start_capture(16)
    for data in (*WITHOUT[1:], PADDED[0]):
        program.send(data)
    assert len(program.collect()) > 8
    program.capture.format()
    assert checks_after_closing(program) == []


@pytest.mark.parametrize("restarts", [False, True])
def test_the_old_frames_are_lost_to_a_prompt_restart(server, restarts):
    program = decoder(server)
    program.run(PADDED[:-1]), program.capture.rect(v4l2.SEL_TGT_COMPOSE)
    program.send(PADDED[-1]), program.send(WITHOUT[0])
    program.capture.format(), program.capture.off()
    if restarts:
        program.start_capture().collect()
    assert checks_after_closing(program) == (["old-frames-discarded"] if restarts else [])


# Sizes


@pytest.mark.parametrize("source", [None, "selection", "container"])
def test_the_visible_size_must_come_from_somewhere(server, source):
    program = Program(server, "video1")
    program.output.set("H264", (320, 200) if source == "container" else None)
    program.start_output().run(PADDED)
    if source == "selection":
        program.capture.rect(v4l2.SEL_TGT_COMPOSE)
    assert checks_after_closing(program) == ([] if source else ["coded-size-as-visible"])


def test_the_selection_of_an_earlier_size_does_not_count(server):
    program = decoder(server)
    program.run(WITHOUT), program.capture.rect(v4l2.SEL_TGT_COMPOSE), program.run(PADDED)
    assert checks_after_closing(program) == ["coded-size-as-visible"]


# The other checks, with two queues


def test_a_refused_output_buffer_is_not_taken_for_captures_of_its_index(server):
    program = encoder(server)
    assert refusal(program.output._buffer, "QBUF", 0, 1 << 30) == "EINVAL" and server.checks() == []
    program.capture.off(), program.output.put(0, FRAMES[0])
    assert refusal(program.output.put, 0, FRAMES[0]) == "EINVAL" and server.checks() == ["buffer-queued-twice"]


def test_queuing_output_does_not_make_up_for_an_empty_capture_queue(server):
    program = encoder(server)
    for data in pictures(count=4):
        program.send(data), program.capture.take()
    program.send(FRAMES[0]), program.video.poll(select.POLLIN, Polling.SLEEPS)
    program.send(FRAMES[0]), server.wait(1)
    assert server.checks() == ["wait-with-nothing-queued"]
