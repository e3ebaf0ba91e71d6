"""A stateful decoder, by the specification's dev-decoder. Its pictures must equal those of FFmpeg's library."""

import io
import random

import numpy as np
import pytest
from PIL import Image

from client import refusal
from doorless import DoorlessServer
from mem2mem import ERROR, KEY, LAST, B, P, Program, clip, decoded
from v4l2_mock.abi import v4l2
from v4l2_mock.pictures.compressed.annex_b import end_of_headers
from v4l2_mock.video.pixel_formats import fourcc_code

START, STOP = v4l2.DEC_CMD_START, v4l2.DEC_CMD_STOP
CHANGE, EOS = v4l2.EVENT_SOURCE_CHANGE, v4l2.EVENT_EOS
LIBRARIES = {"H264": "libx264", "HEVC": "libx265", "JPEG": "mjpeg"}
both_codecs = pytest.mark.parametrize("fourcc", ["H264", "HEVC"])
every_codec = pytest.mark.parametrize("fourcc", LIBRARIES)


def packets(fourcc="H264", **options):
    usual = {"pix_fmt": "yuvj420p"} if fourcc == "JPEG" else {}
    return [data for _, data in clip(LIBRARIES[fourcc], **usual | options)]


def decoder(fourcc="H264", *rules, size=(0, 0), is_lazy=False, profile="codec", outputs=8):
    server = DoorlessServer(profile, rules=rules)
    server.worker.is_lazy = is_lazy
    program = Program(server, "video3" if fourcc == "JPEG" else "video1")
    program.output.set(fourcc, size)
    return program.start_output(outputs)


def expected(fourcc, data):
    frames = decoded("mjpeg" if fourcc == "JPEG" else fourcc.lower(), data)
    return [each.to_ndarray(format=None if each.format.name[-4:] == "420p" else "yuv420p").tobytes() for each in frames]


def visible(taken, size=(320, 240)):
    """Cut frames of YUV420 down from whole macroblocks."""
    (width, height), (stride, lines) = size, (-(-each // 16) * 16 for each in size)

    def cut(data):
        luma, chroma = np.split(np.frombuffer(data, np.uint8), [stride * lines])
        chroma = chroma.reshape(2, lines // 2, stride // 2)[:, : height // 2, : width // 2]
        return luma.reshape(lines, stride)[:height, :width].tobytes() + chroma.tobytes()

    return [cut(each.data) for each in taken if each.data]


def least(program):
    return program.video.control("min_number_of_capture_buffers")


@every_codec
@pytest.mark.parametrize("is_lazy", [False, True])
def test_frames_come_in_the_order_of_display_with_their_own_timestamps(fourcc, is_lazy):
    program, taken = decoder(fourcc, is_lazy=is_lazy), []
    for place, data in clip(LIBRARIES[fourcc], pix_fmt="yuvj420p" if fourcc == "JPEG" else "yuv420p"):
        taken += program.run([data], place)
    taken += program.drain()
    assert visible(taken) == expected(fourcc, packets(fourcc))
    assert [each.stamp for each in taken[:10]] == [each.sequence for each in taken[:10]] == list(range(10))
    assert {each.flags & (KEY | P | B) for each in taken[:10]} == ({KEY} if fourcc == "JPEG" else {KEY, P, B})
    assert (taken[-1].flags & LAST, program.events(), refusal(program.capture.take)) == (LAST, [EOS], "EPIPE")


@pytest.mark.parametrize(
    ("fourcc", "options"),
    [
        ("H264", {"profile": "baseline"}),
        ("H264", {"x264-params": "slices=4:aud=1:open-gop=1:keyint=4:min-keyint=4:ref=8"}),
        ("H264", {"x264-params": "cqm=jvt:sar=7/5:overscan=show:nal-hrd=vbr:vbv-maxrate=900:vbv-bufsize=900"}),
        ("H264", {"x264-params": "cqm4=" + ",".join(map(str, range(10, 26)))}),
        ("H264", {"x264-params": "intra-refresh=1:bframes=0:keyint=4"}),
        ("H264", {"pix_fmt": "yuv444p"}),
        ("H264", {"pix_fmt": "yuv422p10le"}),
        ("HEVC", {"x265-params": "log-level=none:temporal-layers=3:keyint=4:slices=2:aud=1:hash=1"}),
        ("HEVC", {"pix_fmt": "yuv420p10le"}),
    ],
)
def test_headers_alone_announce_any_stream_and_its_frames_then_come(fourcc, options):
    first, *rest = sent = packets(fourcc, size=(322, 242), **options)
    program, end = decoder(fourcc), end_of_headers(fourcc_code(fourcc), first)
    program.send(first[:end])
    assert (program.events(), program.output.take().flags & ERROR) == ([CHANGE], 0)
    assert (program.capture.size, program.capture.rect(v4l2.SEL_TGT_COMPOSE)) == ((336, 256), (0, 0, 322, 242))
    taken = program.start_capture().run([first[end:], *rest]) + program.drain()
    assert visible(taken, (322, 242)) == expected(fourcc, sent) and not any(each.flags & ERROR for each in taken)


def test_1080_lines_lie_in_a_buffer_of_1088():
    program = decoder()
    program.run(packets(size=(1920, 1080), count=1, preset="ultrafast"))
    assert program.capture.size == program.output.size == (1920, 1088)
    assert program.capture.rect(v4l2.SEL_TGT_CROP_BOUNDS) == (0, 0, 1920, 1088)
    for name in ("CROP", "CROP_DEFAULT", "COMPOSE", "COMPOSE_DEFAULT", "COMPOSE_BOUNDS", "COMPOSE_PADDED"):
        assert program.capture.rect(getattr(v4l2, f"SEL_TGT_{name}")) == (0, 0, 1920, 1080)
    assert program.capture.rect(v4l2.SEL_TGT_COMPOSE, (8, 8, 64, 64)) == (0, 0, 1920, 1080)


@both_codecs
def test_capture_has_the_streams_colours(fourcc):
    program = decoder(fourcc)
    program.run(packets(fourcc, colorspace="bt709", color_range="pc")[:1])
    answer = program.capture.format()
    assert (answer.colorspace, answer.quantization) == (v4l2.COLORSPACE_REC709, v4l2.QUANTIZATION_FULL_RANGE)


def test_an_interlaced_stream_says_so():
    program, sent = decoder(), packets(size=(320, 256), **{"x264-params": "tff=1"})
    taken = program.run(sent) + program.drain()
    assert (program.capture.format().field, visible(taken, (320, 256))) == (
        v4l2.FIELD_INTERLACED,
        expected("H264", sent),
    )


def test_the_program_may_choose_another_raw_format():
    program = decoder()
    program.send(packets()[0])
    program.events()
    assert program.capture.set("NM12", (64, 64)).width == 320
    (taken,), (planar,) = (each[:1] for each in (program.start_capture().drain(), expected("H264", packets())))
    chroma = np.frombuffer(planar[320 * 240 :], np.uint8).reshape(2, -1).T
    assert taken.data == planar[: 320 * 240] + chroma.tobytes()


# The minimum of buffers


def test_the_minimum_follows_the_stream_and_decoding_waits_for_it():
    program = decoder()
    for data in packets(**{"x264-params": "ref=5:bframes=0"})[:2]:
        program.send(data)
    assert (least(program), program.capture.allocate(1)) == (6, 6)
    program.capture.on()
    for index in range(5):
        program.capture.put(index)
    assert program.collect() == [] and "needs 6 CAPTURE buffers" in program.video.handle.node.why_no_frames()
    program.capture.put(5)
    assert len(program.collect()) == 2


def test_a_rule_makes_it_need_more():
    program = decoder("H264", "device:buffers=16")
    assert len(program.run(packets()) + program.drain()) == 10
    assert least(program) == len(program.capture.queue.buffers) == 16


def test_more_references_at_the_same_size_are_a_change_and_fewer_are_none():
    few, many = (packets(**{"x264-params": f"ref={count}:bframes=0"}) for count in (1, 6))
    program = decoder()
    taken = program.run([*few, *many, *few])
    assert [number for number, each in enumerate(taken) if each.flags & LAST] == [10] and len(taken) == 31


# A change of size


@every_codec
@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_change_of_size_loses_no_frame(fourcc, is_lazy):
    small, large = packets(fourcc), packets(fourcc, size=(400, 300))
    program = decoder(fourcc, is_lazy=is_lazy)
    taken = program.run([*small, *large, *small]) + program.drain()
    assert [number for number, each in enumerate(taken[:-1]) if each.flags & LAST] == [10, 21]
    assert visible(taken[:10]) == visible(taken[22:]) == expected(fourcc, small)
    assert visible(taken[11:21], (400, 300)) == expected(fourcc, large)


def at_a_change(old, new):
    program = decoder(outputs=16)
    program.run(packets(size=old, bf="0"))
    for data in packets(size=new, bf="0"):
        program.send(data)
    assert (program.collect()[-1].flags & LAST, program.events()) == (LAST, [CHANGE])
    assert refusal(program.capture.take) == "EPIPE"
    return program


def test_start_resumes_after_a_change_only_if_the_buffers_are_large_enough():
    program = at_a_change((400, 300), (320, 240))
    program.command(START)
    assert visible(program.collect()) == expected("H264", packets(bf="0"))
    program = at_a_change((320, 240), (400, 300))
    program.command(START)
    assert [each[-2:] for each in program.collect()] == [(LAST | v4l2.BUF_FLAG_TIMESTAMP_COPY, b"")]
    assert "too small for 400x304" in program.video.handle.node.why_no_frames()
    assert len(program.start_capture().collect()) == 10


def test_a_drain_goes_on_after_a_change():
    program = decoder(outputs=16)
    program.run(packets()[:1])
    for data in (*packets()[1:], *packets(size=(400, 300))):
        program.send(data)
    taken = program.drain()
    assert [number for number, each in enumerate(taken) if each.flags & LAST] == [10, 20]
    assert program.video.handle.node.describe().contexts[0].state == "stopped"


def test_a_program_that_has_set_the_right_size_gets_the_event_and_need_not_act():
    program = decoder(size=(320, 240)).start_capture(8)
    for data in packets(bf="0")[:2]:
        program.send(data)
    assert (program.events(), program.collect()) == ([CHANGE], [])
    program.server.wait(1)
    assert [each.flags & LAST for each in program.collect()] == [0, 0]


def test_if_it_restarts_capture_all_the_same_it_loses_neither_frames_nor_its_drain():
    program = decoder(size=(320, 240)).start_capture(8)
    program.send(packets()[0])
    assert [(bool(each.data), each.flags & LAST) for each in program.drain()] == [(True, LAST)]


def test_a_wrong_size_is_a_change():
    program = decoder(size=(640, 480)).start_capture()
    taken = program.run(packets()) + program.drain()
    assert (taken[0].data, taken[0].flags & LAST, visible(taken)) == (b"", LAST, expected("H264", packets()))


def test_freeing_outputs_buffers_starts_afresh():
    program = decoder()
    program.run(packets())
    program.output.off()
    program.capture.off()
    program.output.allocate(0)
    assert refusal(program.output.set, "HEVC") == "EBUSY"
    program.start_output().send(packets()[0])
    assert program.events() == [CHANGE]


def test_a_program_may_give_up_at_the_first_event_and_try_another_stream():
    program = decoder()
    program.send(packets()[0])
    assert program.events() == [CHANGE]
    program.output.off()
    program.output.allocate(0)
    program.output.set("HEVC")
    taken = program.start_output().run(packets("HEVC")) + program.drain()
    assert visible(taken) == expected("HEVC", packets("HEVC"))


def test_a_jpeg_of_an_odd_size_and_any_sampling_is_decoded():
    for mode, sampling in (("RGB", "4:2:0"), ("RGB", "4:2:2"), ("RGB", "4:4:4"), ("L", -1)):
        Image.new("L", (33, 17), 200).convert(mode).save(file := io.BytesIO(), "JPEG", subsampling=sampling)
        program = decoder("JPEG")
        (taken,) = program.run([file.getvalue()])
        assert program.capture.rect(v4l2.SEL_TGT_COMPOSE) == (0, 0, 33, 17)
        assert set(np.frombuffer(taken.data, np.uint8).reshape(-1, 48)[:17, :33].ravel()) == {200}


# Drain and seek


@both_codecs
def test_start_after_a_drain_goes_on_with_the_references_from_before_it(fourcc):
    places, sent = zip(*clip(LIBRARIES[fourcc], count=16), strict=True)
    cut = next(count for count in range(4, 16) if max(places[:count]) == count - 1)
    program = decoder(fourcc)
    taken = program.run(sent[:cut]) + program.drain()
    program.send(sent[cut])
    assert len(visible(taken)) == cut and program.collect() == []
    program.command(START)
    assert visible(taken + program.run(sent[cut + 1 :]) + program.drain()) == expected(fourcc, sent)


@both_codecs
def test_after_a_seek_frames_come_from_the_next_key_frame_with_the_old_headers(fourcc):
    options = {"g": "8", "bf": "0"} if fourcc == "H264" else {"x265-params": "log-level=none:keyint=8:bframes=0"}
    sent, program = packets(fourcc, count=16, **options), decoder(fourcc)
    program.run(sent[:2])
    program.drain()
    program.output.off()
    program.output.on()
    program.returned.clear()
    key = sent[8][end_of_headers(fourcc_code(fourcc), sent[8]) :]
    taken = program.run([*sent[5:8], key, *sent[9:]]) + program.drain()
    assert visible(taken) == expected(fourcc, sent)[8:]
    assert not any(each.flags & ERROR for each in (*taken, *program.returned))


def test_stop_does_nothing_while_only_output_streams():
    program = decoder()
    program.send(packets(bf="0")[0])
    program.command(STOP)
    assert [each.flags & LAST for each in program.start_capture().collect()] == [0]


# How the data is cut


@every_codec
def test_a_buffer_may_hold_many_frames_and_a_full_one_may_end_anywhere(fourcc):
    program, sent = decoder(fourcc), packets(fourcc)
    data = b"".join(sent)
    data *= (1 << 20) // len(data) + 1
    taken = program.run([data[: 1 << 20], data[1 << 20 :]]) + program.drain()
    assert visible(taken) == expected(fourcc, sent) * (len(data) // len(b"".join(sent)))


@every_codec
@pytest.mark.parametrize("seed", range(3))
def test_a_continuous_bytestream_may_be_cut_anywhere(fourcc, seed):
    queue = {"output_queue": {"formats": [{"fourcc": fourcc, "flags": ["compressed", "continuous_bytestream"]}]}}
    profile = {"extends": "codec", "nodes": {"jpeg_decoder" if fourcc == "JPEG" else "decoder": queue}}
    program, sent, generator = decoder(fourcc, profile=profile), packets(fourcc), random.Random(seed)
    data, borders = b"".join(sent), np.cumsum(list(map(len, sent)))[:-1]
    cuts = {0, 9, *generator.sample(range(len(data)), 30), *(each + generator.randint(-3, 6) for each in borders)}
    pieces = [each.tobytes() for each in np.split(np.frombuffer(data, np.uint8), sorted(cuts)[1:])]
    taken = program.run(pieces) + program.drain()
    assert visible(taken) == expected(fourcc, sent) and not any(each.flags & ERROR for each in taken)
    assert not any(each.flags & ERROR for each in program.returned)


# Damage


@every_codec
@pytest.mark.parametrize("damage", [lambda data: b"\x55" * len(data), lambda data: data[:-900] + data[-200:]])
def test_a_damaged_frame_is_flagged_and_the_next_key_frame_is_whole(fourcc, damage):
    options = {"x265-params": "log-level=none:hash=1"} if fourcc == "HEVC" else {}
    program, (first, *rest) = decoder(fourcc), (sent := packets(fourcc, **options))
    taken = program.run([*sent, damage(first), *rest, *sent]) + program.drain()
    assert any(each.flags & ERROR for each in taken[8:20]) and not any(each.flags & ERROR for each in taken[:8])
    assert visible(taken)[-10:] == expected(fourcc, sent)


@every_codec
def test_garbage_before_the_headers_comes_back_flagged(fourcc):
    program = decoder(fourcc)
    taken = program.run([b"garbage", *packets(fourcc)]) + program.drain()
    assert program.returned[0].flags & ERROR and visible(taken) == expected(fourcc, packets(fourcc))


def test_a_stream_above_the_largest_size_is_flagged_and_explained():
    queue = {"output_queue": {"sizes": ["176x144"]}}
    program = decoder(profile={"extends": "codec", "nodes": {"decoder": queue}})
    program.send(packets()[0])
    assert (program.events(), program.output.take().flags & ERROR) == ([], ERROR)
    assert "320x240 is above the decoder's 176x144" in program.video.handle.node.why_no_frames()


@every_codec
@pytest.mark.parametrize("seed", range(4))
def test_no_damage_stops_it(fourcc, seed, caplog):
    generator, sent, program = random.Random(seed), packets(fourcc, size=(96, 64)), decoder(fourcc)
    for data in map(bytearray, sent * 6):
        for _ in range(generator.randrange(4)):
            data[generator.randrange(min(len(data), generator.choice([40, 9999])))] = generator.randrange(256)
        program.run([bytes(data)])
    program.output.off()
    program.output.on()
    taken = program.run(sent) + program.drain()
    assert visible([each for each in taken if each.data][-10:], (96, 64)) == expected(fourcc, sent)
    assert not caplog.records


def test_a_rule_loses_one_frame_and_the_others_are_whole():
    program, whole = decoder("H264", "frame:when=3:drop"), expected("H264", packets())
    assert visible(program.run(packets()) + program.drain()) == whole[:2] + whole[3:]
