"""What traces, reports, the status and Python say of a codec's contexts."""

import select
import sys

import pytest

from client import refusal
from doorless import Blocked, DoorlessServer
from mem2mem import Program, clip, pictures
from pages.test_trace_analysis import analysis_of
from shell import PROGRAMS
from v4l2_mock.abi import v4l2
from v4l2_mock.pages.line import Severity
from v4l2_mock.rpc.status import read_status
from v4l2_mock.rpc.status_format import status_text
from v4l2_mock.server.waits import Polling
from v4l2_mock.tracing.formatting.lines import format_call

PACKETS = [data for _, data in clip(size=(320, 200))]


def encoder(*rules):
    program = Program(DoorlessServer("codec", rules=rules))
    program.output.set("YU12", (320, 240))
    return program.start()


def decoder():
    return Program(DoorlessServer("codec"), "video1").start_output()


def records(program, call=None):
    return [entry.as_json() for entry in program.server.emulator.history.entries(call, None)]


def incidents(program):
    return [(each.severity, each.text) for each in analysis_of(*records(program)).ranked_incidents()]


def test_a_drain_is_spelt_out_and_is_no_error():
    program = encoder()
    program.run(pictures(count=3))
    program.drain(), program.events(), refusal(program.capture.take)
    program.command(v4l2.ENC_CMD_START)
    program.run(pictures(count=2))
    text = "\n".join(map(format_call, records(program)))
    for words in (
        "ENCODER_CMD(cmd=STOP)",
        "ENCODER_CMD(cmd=START)",
        "|LAST",
        "type=EOS",
        "EPIPE (the frames have ended)",
    ):
        assert words in text
    assert {each["queue"] for each in records(program, "DQBUF")} == {"output", "capture"}
    node = analysis_of(*records(program)).nodes["video0"]
    assert (node.frames, node.lost, len(node.streams.spans)) == (5, 0, 1)
    assert [text for severity, text in incidents(program) if severity > Severity.NOTE and "DQBUF" in text] == []
    assert (Severity.NOTE, "The frames ended with EPIPE") in incidents(program)


@pytest.mark.parametrize(("rules", "stalls"), [((), 0), (("frame:when=3:stall",), 1)])
def test_a_codec_stalls_only_while_it_owes_a_frame(rules, stalls):
    program = encoder(*rules)
    for data in pictures(count=3):
        program.run([data])
        program.server.wait(5)
    program.video.close()
    assert len(analysis_of(*records(program)).nodes["video0"].streams.stalls) == stalls


def test_a_dropped_job_is_a_lost_frame():
    program = encoder("frame:when=2:drop")
    program.run(pictures(count=4))
    assert analysis_of(*records(program)).nodes["video0"].lost == 1


def test_a_wait_on_output_is_explained_by_the_frames_that_nobody_takes():
    program = encoder()
    for data in pictures(count=5):
        program.send(data)
    program.video.blocking = True
    with pytest.raises(Blocked):
        program.output.take()
    line = format_call(records(program, "blocked")[0])
    assert line.startswith("blocked in DQBUF on OUTPUT for 1.0 s: no CAPTURE buffer is queued")


def test_a_wait_for_frames_that_a_decoder_holds_names_the_drain():
    program = decoder()
    program.run(PACKETS)
    program.video.poll(select.POLLIN, Polling.SLEEPS)
    (wait,) = read_status(program.server.emulator)["nodes"][1]["blocked"]
    assert wait["queue"] == "capture" and "only more data or a drain" in wait["why"]


def test_a_short_wait_of_an_idle_encoder_is_not_traced():
    program = encoder()
    program.video.poll(select.POLLIN, Polling.SLEEPS)
    program.video.close()
    assert records(program, "blocked") == []


def test_the_status_has_each_context():
    program = decoder()
    program.send(PACKETS[0])
    other = Program(program.server, "video1")
    status = read_status(program.server.emulator)
    first, second = status["nodes"][1]["contexts"]
    assert (first["state"], second["state"], second["handle"]) == ("source-change", "idle", other.video.handle.number)
    assert first["capture"]["selection"] == {"left": 0, "top": 0, "width": 320, "height": 200}
    assert first["output"]["streaming"] and first["capture"]["min_buffers"] > 1
    assert "context    handle 1, source-change\n    OUTPUT   H264 " in status_text(status)
    assert "CAPTURE  YU12 320x208, visible 320x200 at 0,0; buffers 0, " in status_text(status)


def test_python_waits_for_one_queue_and_shows_the_context_of_a_wait_in_vain(v4l2_mock, tmp_path):
    codec, _ = v4l2_mock.plug("codec"), v4l2_mock.plug("webcam")
    v4l2_mock.inject("frame:node=encoder:when=3:stall")
    v4l2_mock.popen(
        [sys.executable, PROGRAMS / "recode.py", codec.path, "/dev/video4", tmp_path / "made", "waits-for-ever"]
    )
    codec.wait_for_streaming(timeout=100)
    call = v4l2_mock.wait_for_call("DQBUF", queue="capture", count=2, timeout=100)
    assert (call.queue, call.answer["sequence"], codec.status()["contexts"][0]["state"]) == ("capture", 1, "running")
    with pytest.raises(TimeoutError, match=r"(?s)DQBUF on CAPTURE.*video0 has handle \d+, running\n  OUTPUT   YUYV"):
        v4l2_mock.wait_for_call("DQBUF", queue="capture", count=3, timeout=0)
    with pytest.raises(ValueError, match="'output' or 'capture'"):
        v4l2_mock.wait_for_call("DQBUF", queue="input")
