"""Scalers, encoders and decoders, from whatever part of their dumps a report has."""

import re

import numpy as np
import pytest

import mem2mem
from importing.graphs import CODEC, FIXED, SUBDEV, VIDEO, topology
from importing.samples import device_from, dump_of, identity, imported, profile_from, shell
from one_device import load_with_warnings
from shell import COMMAND
from v4l2_mock.abi import v4l2
from v4l2_mock.video.pixel_formats import fourcc_text

PLANES, ONE_PLANE = 0x04204000, 0x04208000
FLIP = "horizontal_flip 0x00980914 (bool) : default=0 value=0\n"
HEVC_PROFILE = "hevc_profile 0x00990b67 (menu) : min=0 max=0 default=0 value=0\n0: Main\n"


def info(card="board", caps=PLANES, driver="board"):
    return identity(card, "platform:board", driver=driver, caps=caps)


def listed(side, fourccs, sizes=None):
    lines = ["ioctl: VIDIOC_ENUM_FMT", f"Type: Video {side}"]
    for index, fourcc in enumerate(fourccs.split()):
        lines += [f"[{index}]: '{fourcc}'", *([f"Size: {sizes}"] if sizes else [])]
    return "\n".join(lines) + "\n"


def present(side, fourcc, size="640/480", stride=0, sizeimage=1 << 20):
    lines = [f"Format Video {side}:", f"Width/Height : {size}", f"Pixel Format : '{fourcc}'", "Field : None"]
    return "\n".join([*lines, f"Bytes per Line : {stride}", f"Size Image : {sizeimage}", ""])


def raw(side, fourcc="YU12"):
    return present(side, fourcc, stride=640, sizeimage=460800)


def only_node(dump, tmp_path):
    profile, warnings = load_with_warnings(profile_from(dump, tmp_path))
    (node,) = profile.nodes.values()
    assert warnings == []
    return node


def summary(node):
    queues = (" ".join(fourcc_text(each.fourcc) for each in queue.formats) for queue in node.queue_specs.values())
    return f"{node.type}: {' > '.join(queues)}"


IN, OUT = "Output Multiplanar", "Capture Multiplanar"
WORKING = {
    "present formats": (present("Capture", "H264") + raw("Output"), "encoder: YU12 > H264"),
    "output first": (present("Output", "H264") + raw("Capture"), "decoder: H264 > YU12"),
    "raw formats": (raw("Capture") + raw("Output"), "scaler: YU12 > YU12"),
    "lists": (listed(OUT, "NC12 YU12") + listed(IN, "MPG2 H264 VP80"), "decoder: H264 > YU12"),
    "compressed layout": (listed(OUT, "HEVC VP80") + listed(IN, "Q08C YU12"), "encoder: YU12 > HEVC"),
    "coded size of 0x0": (info() + raw(OUT) + present(IN, "H264", "0/0"), "decoder: H264 > YU12"),
    "no size at all": (info() + present(OUT, "H264", "0/0") + present(IN, "YU12", "0/0"), "encoder: YU12 > H264"),
    "coded capture list": (info() + listed(OUT, "H264 MJPG"), "encoder: NV12 YU12 > H264 MJPG"),
    "coded list alone": (listed(IN, "H264"), "decoder: H264 > NV12 YU12"),
    "raw list": (info(caps=ONE_PLANE) + listed("Capture", "YU12"), "scaler: NV12 YU12 > YU12"),
    "raw list of a converter": (info("board-codec-isp") + listed(OUT, "YU12"), "scaler: NV12 YU12 > YU12"),
    "raw list of a decoder": (info("board-vdec") + listed(OUT, "YU12"), "decoder: H264 > YU12"),
    "raw list of an encoder": (info("board jpeg enc") + listed(IN, "YU12"), "encoder: YU12 > JPEG"),
    "tiled at present": (info() + present(OUT, "MT21") + present(IN, "H264"), "decoder: H264 > NV12 YU12"),
    "VP8 at present": (info() + raw(OUT) + present(IN, "VP80") + HEVC_PROFILE, "decoder: HEVC > YU12"),
    "either way": (
        listed("Capture", "JPEG YU12") + listed("Output", "JPEG YU12") + present("Capture", "JPEG") + raw("Output"),
        "encoder: YU12 > JPEG",
    ),
    "commands": (
        f"$ v4l2-ctl -D\n{info()}$ v4l2-ctl -x pixelformat=YU12 -v pixelformat=HEVC\n",
        "encoder: YU12 > HEVC",
    ),
    "graph": (CODEC, "encoder: NV12 YU12 > H264"),
}
LIBRARIES = {"H264": ("h264", "libx264"), "HEVC": ("hevc", "libx265"), "JPEG": ("mjpeg", None)}


@pytest.mark.parametrize("name", WORKING)
def test_a_part_of_a_dump_makes_a_node_that_does_its_work(tmp_path, name):
    dump, expected = WORKING[name]
    node = only_node(dump, tmp_path)
    assert summary(node) == expected
    program, pictures = mem2mem.Program(device_from(dump, tmp_path)), mem2mem.pictures(count=4)
    sent, made = (fourcc_text(queue.formats[0].fourcc) for queue in node.queue_specs.values())
    if node.type == "decoder":
        program.output.set(sent, (320, 240))
        program.capture.set("YU12")
        packets = [data for _, data in mem2mem.clip(LIBRARIES[sent][1], count=4)]
        frames = [each.data for each in program.start_output().run(packets) + program.drain() if each.data]
    else:
        program.output.set("YU12", (320, 240))
        program.capture.set(made, (320, 240))
        frames = [each.data for each in program.start().run(pictures)]
    if node.type == "encoder":
        frames = [each.to_ndarray(format="yuv420p").tobytes() for each in mem2mem.decoded(LIBRARIES[made][0], frames)]
    got, wanted = (np.frombuffer(b"".join(each), np.uint8).astype(int) for each in (frames, pictures))
    assert len(got) == len(wanted) and np.abs(got - wanted).mean() < 12  # other pictures are 70 off


@pytest.mark.parametrize(
    ("dump", "cause"),
    [
        (info() + listed(OUT, "NV12") + listed(IN, "S264 VP8F"), "S264 is for a stateless decoder"),
        (raw(OUT) + present(IN, "S265") + HEVC_PROFILE, "S265 is for a stateless decoder"),
        (info("vpu-dec", driver="hantro-vpu") + listed(OUT, "NV12"), "by its names it is a stateless decoder"),
        (raw("Output") + present("Capture", "FWHT"), "FWHT is not one of the coded formats"),
        (listed(OUT, "NC12") + listed(IN, "H264"), "NC12 is not a raw format"),
        (info(), "none of its formats was shown"),
        (CODEC.replace("enc-", "engine-"), "none of its formats was shown"),
    ],
    ids=range(7),
)
def test_a_node_that_cannot_work_claims_nothing_and_the_cause_is_given(tmp_path, dump, cause):
    video = device_from(dump, tmp_path).open()
    answer = video.call("QUERYCAP")
    assert (answer.device_caps, answer.capabilities & ~v4l2.CAP_DEVICE_CAPS) == (v4l2.CAP_EXT_PIX_FORMAT,) * 2
    assert video.error("G_FMT", type=1) == "ENOTTY"
    assert re.search(f"not emulated: a memory-to-memory node, since .*{cause}", "\n".join(imported(dump)[1]))


def test_what_is_left_out_or_assumed_is_named():
    assert imported(WORKING["lists"][0])[1] == [
        "the node: changed: output_queue, formats: loses MPG2, VP80",
        "the node: changed: capture_queue, formats: loses NC12",
    ]
    profile, (note,) = imported(WORKING["raw list of a decoder"][0])
    assert "type: decoder  # assumed" in profile and "formats of its output_queue were not shown" in note
    assert "the node: not emulated: the size 0x0" in imported(WORKING["coded size of 0x0"][0])[1]


def test_a_queue_without_sizes_takes_the_others_and_keeps_its_stride_and_rate(tmp_path):
    dump = info() + listed(OUT, "H264", "Stepwise 96x96 - 1280x720 with step 16/16") + listed(IN, "NV12")
    dump += present(IN, "NV12", "336/240", stride=384, sizeimage=200000)
    dump += "Streaming Parameters Video Output:\nCapabilities : timeperframe\nFrames per second: 15.000 (15/1)\n"
    program = mem2mem.Program(device_from(dump, tmp_path))
    assert program.output.size == (336, 240) and program.output.format().plane_fmt[0].bytesperline == 384
    assert program.video.call("G_PARM", type=program.output.type).parm.capture.timeperframe.denominator == 15
    assert program.output.set(size=(4000, 4000)).width == 1280


def test_a_scaler_flips_and_has_only_the_selection_that_was_shown(tmp_path):
    crop = "Selection Video Output: crop, Left 0, Top 0, Width 640, Height 480, Flags:\n"
    dump = info(caps=ONE_PLANE) + "Priority: 2\n" + raw("Capture") + raw("Output") + crop + FLIP
    assert [queue.selection for queue in only_node(dump, tmp_path).queue_specs.values()] == [True, False]
    program = mem2mem.Program(device_from(dump, tmp_path))
    program.video.call("S_CTRL", id=0x980914, value=1)
    (picture,) = mem2mem.pictures((640, 480), 1)
    assert program.start().run([picture])[0].data[:640] == picture[:640][::-1]


def test_links_to_the_rest_of_a_graph_are_named_as_lost(tmp_path):
    dump = topology(
        "isi",
        "platform:isi",
        ("switch", SUBDEV, "v4l-subdev0", f'pad0: Sink; <- "scaler.in":0 {FIXED}; pad1: Source; -> "scaler.out":0 []'),
        ("scaler.in", VIDEO, "video0", f'pad0: Source; -> "switch":0 {FIXED}'),
        ("scaler.out", VIDEO, "video0", 'pad0: Sink; <- "switch":1 []'),
    )
    assert mem2mem.Program(device_from(dump, tmp_path)).video.handle.node.type == "scaler"
    assert "/dev/video0: not emulated: its link with /dev/v4l-subdev0" in imported(dump)[1]


def test_a_clone_keeps_what_only_queries_show_and_changes_nothing(v4l2_mock):
    sizes = [{"size": {"min": "64x64", "max": "1920x1080", "step": "2x2"}}]
    encoder = {"type": "encoder", "name": "engine", "function": "proc_video_composer", "io": ["mmap"], "max_buffers": 1}
    encoder |= {"lacks": ["ENCODER_CMD"], "events": [], "capture_queue": {"formats": ["H264"], "sizes": sizes}}
    formats = [{"fourcc": "NV12", "align_bytes": 128, "align_lines": 32}]
    encoder["output_queue"] = {"formats": formats, "sizes": sizes, "default": {"fps": 25}, "selection": False}
    v4l2_mock.plug({"nodes": {"encoder": encoder}})
    clone = shell(v4l2_mock, f"{COMMAND} clone /dev/video0")
    assert clone.stderr == ""
    assert not [call for call in v4l2_mock.calls() if re.match("S_|REQBUFS|.*CMD", call.name) and not call.errno]
    for line in (
        *("name: engine", "function: proc_video_composer", "io: [mmap]", "max_buffers: 1", "lacks: [ENCODER_CMD]"),
        *("events: []", "align_bytes: 128, align_lines: 32", "default: {fps: 25}", "selection: false"),
    ):
        assert line in clone.stdout


def test_a_clone_of_a_placeholder_with_two_entities_loses_no_control(v4l2_mock, tmp_path):
    shown = "$ v4l2-ctl -d /dev/video11 -l\n" + FLIP
    v4l2_mock.plug(profile_from(CODEC.replace("enc-", "engine-") + shown, tmp_path))
    clone = shell(v4l2_mock, f"{COMMAND} clone /dev/video0")
    assert "horizontal_flip" in clone.stdout and "loses" not in clone.stderr


@pytest.mark.parametrize("name", ["scaler", "codec", "pi4-codecs"])
def test_the_dump_of_a_built_in_needs_no_note(v4l2_mock, name):
    assert imported(dump_of(v4l2_mock, name), keep_numbers=True)[1] == []
