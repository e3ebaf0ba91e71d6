"""The rule language on scalers and codecs."""

import pytest

from client import refusal
from doorless import DoorlessServer
from faults.test_rule_warnings import warnings
from mem2mem import ERROR, Program, pictures
from v4l2_mock.faults.rule import RuleError
from v4l2_mock.rpc.status import read_status


def encoder(server, size=(320, 240)):
    program = Program(server)
    program.output.set("YU12", size)
    return program


def flagged(program, count=3):
    return [bool(each.flags & ERROR) for each in program.run(pictures(program.output.size, count))]


@pytest.mark.parametrize(
    "rule",
    ["frame:node=video0:corrupt", "frame:reorder", "QBUF:overwrite", "frame:if=fps>30:drop", "ENCODER_CMD:error=EIO"],
)
def test_a_rule_that_suits_a_codec_has_no_warning(rule):
    assert warnings(rule, "codec") == warnings(rule, "codec", "hdmi-output") == []


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("frame:if=signal==locked:drop", "a memory-to-memory node has no signal"),
        ("frame:node=decoder:if=fps>30:drop", "scalers and decoders have no frame rate"),
        ("TRY_ENCODER_CMD:node=decoder:error=EIO", "did you mean 'TRY_DECODER_CMD'?"),
    ],
)
def test_a_rule_that_cannot_fire_has_one(rule, words):
    (line,) = warnings(rule, "codec")
    assert words in line


@pytest.mark.parametrize("rule", ["start:signal=no-link", "frame:signal=no-link", "device:size=64x64"])
def test_a_change_that_only_a_camera_can_have_is_refused_without_one(rule):
    with pytest.raises(RuleError):
        DoorlessServer("codec", rules=[rule])
    DoorlessServer("codec", "hdmi-capture", "webcam", rules=[rule])


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        *((each, True) for each in ("fourcc==H264", "fourcc==YU12", "fourcc!=NV12", "width==320", "fps==30")),
        *((each, False) for each in ("fourcc!=H264", "fourcc!=YU12", "width==640", "buffers!=4", "streams!=2")),
    ],
)
def test_facts_are_those_of_the_jobs_own_context(condition, holds):
    server = DoorlessServer("codec", rules=[f"frame:if={condition}:flag-error"])
    encoder(server, (640, 480)).start(8)
    assert flagged(encoder(server).start()) == [holds] * 3


def test_each_context_counts_its_own_frames_and_has_its_own_controls():
    server = DoorlessServer("codec", rules=["frame:when=2:if=control.video_gop_size==5:flag-error"])
    programs = [encoder(server).start() for _ in range(3)]
    for program in programs[1:]:
        program.video.control("video_gop_size", 5)
    assert [flagged(each) for each in programs] == [[False] * 3, [False, True, False], [False, True, False]]


def test_a_rule_sets_a_control_in_every_context():
    server = DoorlessServer("codec")
    before = encoder(server)
    server.inject("start:node=encoder:control.video_bitrate=5000")
    assert [each.video.control("video_bitrate") for each in (before, encoder(server))] == [5000, 5000]


def test_a_scaler_forgets_its_controls():
    program = Program(server := DoorlessServer("scaler"))
    program.output.set("GREY", (16, 16)), program.capture.set("GREY", (16, 16))
    program.start().video.control("vertical_flip", 1)
    frames = [bytes([200] * 128 + [50] * 128)]
    assert program.run(frames)[0].data[0] == 50
    server.inject("start:forget-controls")
    assert program.run(frames)[0].data[0] == 200


@pytest.mark.parametrize("end", ["streamoff", "close"])
def test_a_stall_lasts_until_its_end(end):
    server = DoorlessServer("codec", rules=[f"frame:when=2:stall:until={end}"])
    program = encoder(server).start()
    assert len(flagged(program)) == 1
    program.video.close() if end == "close" else program.capture.off()
    assert len(flagged(encoder(server).start())) == 3


def test_an_unplug_in_mid_job_kills_the_context_and_a_new_one_works():
    server = DoorlessServer("codec", rules=["frame:when=2:once:unplug:plug=same-names"])
    server.worker.is_lazy = True
    program = encoder(server).start()
    for index, data in enumerate(pictures(count=4)):
        program.output.put(index, data)
    program.settle()
    assert refusal(program.capture.take) == "ENODEV" and read_status(server.emulator)["nodes"][0]["contexts"] == []
    program.video.close()
    assert flagged(encoder(server).start()) == [False] * 3


def test_a_rule_without_a_node_meets_a_camera_and_a_codec():
    server = DoorlessServer("codec", "webcam", rules=["frame:when=2:flag-error"])
    assert flagged(encoder(server).start()) == [False, True, False]
    camera = server.open("video4").start()
    assert [bool(camera.frame().flags & ERROR) for _ in range(3)] == [False, True, False]
