"""A stateful encoder, by the specification's dev-encoder. FFmpeg's library judges its bytes."""

import io
import select

import av
import numpy as np
import pytest
from PIL import Image

from client import refusal
from doorless import DoorlessServer
from mem2mem import ERROR, KEY, LAST, P, Program, decoded, pictures
from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.compressed.annex_b import nal_units
from v4l2_mock.video.pixel_formats import fourcc_code

START, STOP = v4l2.ENC_CMD_START, v4l2.ENC_CMD_STOP
PICTURES = pictures()
both_codecs = pytest.mark.parametrize("fourcc", ["H264", "HEVC"])


def encoder(fourcc="H264", *rules, is_lazy=False, **controls):
    server = DoorlessServer("codec", rules=rules)
    server.worker.is_lazy = is_lazy
    program = Program(server, "video2" if fourcc == "JPEG" else "video0")
    program.capture.set(fourcc)
    program.output.set("YU12", (320, 240))
    for name, value in controls.items():
        program.video.control(name, value)
    return program


def frames_of(taken, fourcc="H264"):
    return decoded(fourcc.lower(), [each.data for each in taken if each.data])


def error_of(frame, picture):
    return abs(frame.to_ndarray(format="yuv420p").ravel() - np.frombuffer(picture, np.uint8).astype(int)).mean()


def types_of(taken):
    return "".join({KEY: "I", P: "P", 0: "-"}[each.flags & (KEY | P)] for each in taken)


def with_headers(taken, fourcc):
    has = [any(unit.is_parameter_set for unit in nal_units(fourcc_code(fourcc), each.data)) for each in taken]
    return [number for number, found in enumerate(has) if found]


@both_codecs
def test_each_picture_comes_out_at_once_with_its_timestamp_and_type(fourcc):
    program = encoder(fourcc, video_gop_size=4).start()
    taken = program.run(PICTURES[:6])
    program.video.control("force_key_frame", 1)
    taken += program.run(PICTURES[6:], 6)
    frames = frames_of(taken, fourcc)
    assert [each.stamp for each in taken] == [each.sequence for each in taken] == list(range(10))
    assert types_of(taken) == "IPPPIPIPPP" == "".join("I" if each.key_frame else "P" for each in frames)
    assert max(map(error_of, frames, PICTURES)) < 2


def test_a_forced_key_frame_is_the_next_that_is_queued_however_slow_the_worker():
    program = encoder(is_lazy=True).start()
    for index in range(4):
        if index == 2:
            program.video.control("force_key_frame", 1)
        program.output.put(index, PICTURES[index])
    assert types_of(program.collect()) == "IPIP"


@both_codecs
@pytest.mark.parametrize(
    ("controls", "types", "headers"),
    [({}, "IPIP", [0]), ({"repeat_sequence_header": 1}, "IPIP", [0, 2]), ({"sequence_header_mode": 0}, "-IPIP", [0])],
)
def test_headers_come_once_with_every_key_frame_or_alone(fourcc, controls, types, headers):
    taken = encoder(fourcc, video_gop_size=2, **controls).start().run(PICTURES[:4], 5)
    assert (types_of(taken), with_headers(taken, fourcc), taken[0].stamp) == (types, headers, 5)


@both_codecs
@pytest.mark.parametrize("mode", [0, 1])
def test_the_bitrate_holds_at_the_rate_of_s_parm_and_changes_in_mid_stream(fourcc, mode):
    program = encoder(fourcc, video_bitrate_mode=mode)
    program.video.type = program.output.type
    assert program.video.interval((1, 10)) == (1, 10)
    program.start()
    noise, taken = [np.random.default_rng(seed).bytes(320 * 360) for seed in range(40)], []
    for bitrate in (1_000_000, 3_000_000):
        program.video.control("video_bitrate", bitrate)
        taken += program.run(noise)
        assert sum(len(each.data) for each in taken[-40:]) * 8 / 4 == pytest.approx(bitrate, rel=0.3)
    assert len(frames_of(taken, fourcc)) == 80


@pytest.mark.parametrize("controls", [{"h264_minimum_qp_value": 40}, {"frame_level_rate_control_enable": 0}])
def test_a_higher_qp_makes_smaller_frames(controls):
    usual, coarse = (encoder(**each).start().run(PICTURES) for each in ({}, controls))
    assert sum(len(each.data) for each in coarse) < 0.8 * sum(len(each.data) for each in usual)


@pytest.mark.parametrize(
    ("fourcc", "profile", "level", "named"),
    [
        ("H264", 1, 9, ("Constrained Baseline", 31)),
        ("H264", 2, 13, ("Main", 42)),
        ("H264", 4, 0, ("High", 10)),
        ("HEVC", 0, 8, ("Main", 153)),
        ("HEVC", 2, 0, ("Main 10", 60)),  # 320x240 is too much for level 1
    ],
)
def test_the_headers_name_the_profile_and_the_level(fourcc, profile, level, named):
    codec = fourcc.lower()
    (taken,) = encoder(fourcc, **{f"{codec}_profile": profile, f"{codec}_level": level}).start().run(PICTURES[:1])
    library = av.CodecContext.create(codec, "r")
    assert library.decode(av.Packet(taken.data)) and (library.profile, library.level) == named


def test_jpeg_has_the_quality_of_its_control():
    program, sizes = encoder("JPEG").start(), []
    for quality in (10, 50, 95):
        program.video.control("compression_quality", quality)
        (taken,) = program.run(PICTURES[:1])
        wanted = io.BytesIO()
        Image.new("RGB", (8, 8)).save(wanted, "JPEG", quality=quality)
        assert Image.open(io.BytesIO(taken.data)).quantization == Image.open(wanted).quantization
        sizes.append(len(taken.data))
    assert sizes == sorted(sizes) and taken.flags & KEY


def test_the_crop_is_encoded_with_outputs_colours():
    program = encoder()
    program.output.set(colorspace=v4l2.COLORSPACE_REC709, quantization=v4l2.QUANTIZATION_FULL_RANGE)
    program.output.rect(v4l2.SEL_TGT_CROP, (20, 10, 200, 100))
    (frame,) = frames_of(program.start().run(PICTURES[:1]))
    assert (frame.width, frame.height, frame.colorspace, frame.color_range) == (200, 100, 1, 2)
    luma = np.frombuffer(PICTURES[0], np.uint8).reshape(-1, 320)[10:110, 20:220]
    assert abs(frame.to_ndarray()[:100] - luma.astype(int)).mean() < 2


def test_a_frame_that_does_not_fit_comes_back_empty_and_flagged():
    program = encoder(frame_level_rate_control_enable=0, h264_i_frame_qp_value=1)
    program.capture.allocate(1)
    program.output.set(size=(1920, 1080))
    program.capture.put(0)
    program.capture.on()
    (taken,) = program.start_output().run([np.random.default_rng(1).bytes(1920 * 1620)])
    assert (taken.data, taken.flags & ERROR) == (b"", ERROR)


def test_captures_format_follows_output_and_is_fixed_by_either_queues_buffers():
    program = encoder()
    assert (program.capture.set(size=(640, 480)).width, program.capture.set(sizeimage=3 << 20).num_planes) == (320, 1)
    program.output.set(size=(128, 96))
    assert (program.capture.size, program.capture.format().plane_fmt[0].sizeimage) == ((128, 96), 3 << 20)
    program.output.allocate(1)
    assert (refusal(program.capture.set, "HEVC"), refusal(program.capture.set, sizeimage=3 << 20)) == ("EBUSY", None)


# Drain


def draining(*rules, frames=3, **options):
    """Return an encoder that has been stopped with frames queued, and before it has any CAPTURE buffer."""
    program = encoder("H264", *rules, **options).start_output()
    program.capture.allocate(4)
    program.capture.on()
    for index in range(frames):
        program.output.put(index, PICTURES[index], index)
    program.command(STOP)
    return program


def finish(program):
    for index in program.capture.free:
        program.capture.put(index)
    return program.collect()


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize(
    ("rules", "ending"),
    [
        ((), [(True, 0), (True, 0), (True, LAST)]),
        (("device:last-buffer=empty",), [(True, 0)] * 3 + [(False, LAST)]),
        (("device:last-buffer=none",), [(True, 0)] * 3),
    ],
)
def test_a_drain_ends_with_last_eos_and_epipe(rules, ending, is_lazy):
    program = draining(*rules, is_lazy=is_lazy)
    assert [refusal(program.command, each) for each in (STOP, START)] == ["EBUSY"] * 2 and not program.events()
    program.output.put(3, PICTURES[3], 3)
    assert [(bool(each.data), each.flags & LAST) for each in finish(program)] == ending
    assert (program.events(), refusal(program.capture.take)) == ([v4l2.EVENT_EOS], "EPIPE")
    assert program.video.poll(select.POLLIN) & select.POLLIN and len(program.output.queue.incoming) == 1


def test_start_resumes_with_the_held_frame_and_the_same_stream():
    program = draining()
    program.output.put(3, PICTURES[3], 3)
    taken = finish(program)
    program.command(START)
    taken += program.collect()
    assert (types_of(taken), refusal(program.capture.take), len(frames_of(taken))) == ("IPPP", "EAGAIN", 4)


def test_restarting_output_resumes_and_restarting_capture_starts_a_new_stream():
    program = draining()
    finish(program)
    program.output.off()
    program.output.on()
    assert types_of(program.run(PICTURES[3:5])) == "PP"
    again = program.start_capture().run(PICTURES[5:7])
    assert (types_of(again), again[0].sequence, len(frames_of(again))) == ("IP", 0, 2)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_drain_with_nothing_to_encode_gives_an_empty_last_buffer_at_once(is_lazy):
    program = encoder(is_lazy=is_lazy).start()
    program.command(STOP)
    assert program.capture.take()[-2:] == (LAST | v4l2.BUF_FLAG_TIMESTAMP_COPY, b"")
    assert (refusal(program.command, STOP), program.collect()) == (None, [])


@pytest.mark.parametrize("frames", [0, 2])
def test_streamoff_of_output_completes_a_drain_and_that_of_capture_cancels_it(frames):
    program = draining(frames=frames)
    program.output.off()
    assert [(each.data, each.flags & LAST) for each in finish(program)] == [(b"", LAST)]
    program = draining(frames=frames)
    assert [each.flags & LAST for each in program.start_capture().collect()] == [0] * frames and not program.events()


def test_stop_does_nothing_unless_both_queues_stream():
    program = encoder().start_output()
    program.command(STOP)
    assert types_of(program.start_capture().run(PICTURES[:2])) == "IP" and not program.events()


# Rules


@pytest.mark.parametrize("is_lazy", [False, True])
def test_after_a_lost_job_the_stream_is_whole_and_the_drain_ends(is_lazy):
    program = draining("frame:when=2:drop", frames=4, is_lazy=is_lazy)
    taken = finish(program)
    assert [(each.stamp, each.sequence) for each in taken] == [(0, 0), (2, 2), (3, 3)] and taken[-1].flags & LAST
    assert max(map(error_of, frames_of(taken), PICTURES[:1] + PICTURES[2:])) < 2
    assert [program.output.take().stamp for _ in range(4)] == [0, 1, 2, 3]


def test_a_job_can_be_late_flagged_and_damaged():
    program = encoder("H264", "frame:when=2:delay=1s:flag-error:corrupt").start()
    assert len(program.run(PICTURES[:2])) == 1
    program.server.wait(1)
    (late,), whole = program.collect(), encoder().start().run(PICTURES[:2])[1].data
    assert late.flags & ERROR and late.data == whole[: len(whole) // 2]


def test_a_stalled_job_keeps_its_output_buffer_and_is_not_lost():
    program = encoder("H264", "frame:when=2:stall").start()
    assert len(program.run(PICTURES[:3])) == 1
    program.server.wait(2)
    assert (program.collect(), len(program.output.queue.incoming)) == ([], 2)
    program.server.emulator.clear_rules()
    program.server.wait(1)
    assert [each.stamp for each in program.collect()] == [1, 2]


def test_a_queue_error_fails_both_queues_until_they_are_stopped():
    program = encoder("H264", "frame:when=2:once:queue-error").start()
    program.run(PICTURES[:2])
    assert refusal(program.capture.take) == refusal(program.output.take) == "EIO"
    assert program.video.poll(select.POLLIN) == select.POLLERR
    program.output.off()
    program.output.on()
    assert len(frames_of(program.start_capture().run(PICTURES))) == 10
