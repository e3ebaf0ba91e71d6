"""Dumps as they arrive: mangled, old, partial or odd."""

import re
import textwrap

import pytest

from client import refusal
from importing.samples import device_from, dump_of, imported
from shell import cli
from v4l2_mock.abi import v4l2
from v4l2_mock.video.timings import Timings


def wrapped(text, width):
    lines = (line.expandtabs() for line in text.splitlines())
    return "\n".join(line if "@host" in line else textwrap.fill(line, width, break_on_hyphens=False) for line in lines)


MANGLINGS = {
    "fenced": lambda text: f"```console\n{text}```\n",
    "quoted": lambda text: textwrap.indent(text, "> > ", lambda line: True),
    "spaces": lambda text: text.expandtabs(4),
    "no-break spaces": lambda text: text.expandtabs(4).replace(" ", "\N{NO-BREAK SPACE}"),
    "flat": lambda text: re.sub(r"(?m)^[ \t]+", "", text),
    "collapsed": lambda text: re.sub(r"[ \t]+", " ", text),
    "double-spaced": lambda text: text.replace("\n", "\n\n"),
    "wrapped by mail": lambda text: wrapped(text, 66),
    "wrapped by a terminal": lambda text: re.sub(r"(?m)^(?!user)(.{80})(?=.)", r"\1\n", text),
    "logged": lambda text: textwrap.indent(text, "[11/04/25 08:00:28] camera:\t"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "cp1252": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode("cp1252"),
    "every line in colour": lambda text: "".join(f"\x1b[32m{line}\x1b[0m\n" for line in text.splitlines()).encode(),
    "big-endian utf-16": lambda text: ("\N{BYTE ORDER MARK}" + text).encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "bare utf-16": lambda text: text.encode("utf-16-le"),
}
FROM_2009 = """\
Driver Info:
	Driver name   : oldcam
	Card type     : Old: {camera} # 1
	Bus info      : 0000:00:1d.7
	Driver version: 256
	Capabilities  : 0x04010001
		Video Capture
		Tuner
		Streaming
Format Video Capture:
	Width/Height  : 352/288
	Pixel Format  : YUYV
	Field         : None
	Bytes per Line: 768
	Size Image    : 221184
	Colorspace    : Broadcast NTSC/PAL (SMPTE170M/ITU601)
Video input : 0 (Camera 1)
Tuner:
	Capabilities         : 62.5 kHz multi-standard
	Signal strength      : 0%
Streaming Parameters Video Capture:
	Capabilities     : timeperframe
	Frames per second: 29.970 (30000/1001)
	Read buffers     : 0
ioctl: VIDIOC_ENUM_FMT
	Index       : 0
	Type        : Video Capture
	Pixel Format: 'MJPG' (compressed)
	Name        : MJPEG
		Size: Stepwise 32x32 - 2592x1944 with step 2/4
	Index       : 1
	Type        : Video Capture
	Pixel Format: 'YUYV'
	Name        : YUV 4:2:2 (YUYV)
		Size: Discrete 352x288
			Interval: Discrete 0.133 s (7.500 fps)
			Interval: Discrete 0.033 s (29.970 fps)
			Interval: Discrete 0.033 s (29.970 fps)
		Size: Discrete 176x144
			Interval: Stepwise 0.017s - 1.000s with step 0.017s (1.000-60.000 fps)
                     brightness (int)  : min=0 max=255 step=1 default=-8193 value=300
                  exposure_auto (menu) : min=0 max=3 default=3 value=3
				1: Manual Mode
				3: Aperture Priority Mode
                     vendor_led (bool) : default=0 value=1
"""


@pytest.mark.parametrize("name", ["webcam", "tc358743-pi4", "sdi-capture", "ov5640"])
def test_mangling_makes_no_difference(v4l2_mock, name):
    dump = dump_of(v4l2_mock, name)
    expected = imported(dump)
    assert not [note for note in expected[1] if "not understood" in note]
    assert {how: imported(mangle(dump)) for how, mangle in MANGLINGS.items()} == dict.fromkeys(MANGLINGS, expected)


def test_an_old_dump_keeps_its_oddities(tmp_path):
    video = device_from(FROM_2009, tmp_path).open()
    identity, pix = video.call("QUERYCAP"), video.format()
    assert (identity.card, identity.version, identity.capabilities) == (b"Old: {camera} # 1", 256, 0x04000001)
    assert (pix.width, pix.bytesperline, pix.colorspace, video.interval()) == (352, 768, 1, (1001, 30000))
    rates = video.listed("ENUM_FRAMEINTERVALS", pixel_format=pix.pixelformat, width=352, height=288)
    assert [(each.discrete.numerator, each.discrete.denominator) for each in rates] == [
        (2, 15),
        (1001, 30000),
        (1001, 30000),
    ]
    (steps,) = video.listed("ENUM_FRAMEINTERVALS", pixel_format=pix.pixelformat, width=176, height=144)
    assert (steps.type, steps.stepwise.step.denominator) == (v4l2.FRMIVAL_TYPE_STEPWISE, 60)
    assert [each.description for each in video.listed("ENUM_FMT", type=1)] == [b"MJPEG", b"YUV 4:2:2 (YUYV)"]
    assert (video.call("QUERYCTRL", id=0x980900).default_value, video.call("G_CTRL", id=0x980900).value) == (-8193, 300)
    assert [video.error("QUERYMENU", id=0x9A0901, index=index) for index in range(4)] == ["EINVAL", None] * 2
    assert video.start().frame().bytesused == 221184


def test_guesses_are_marked_and_what_is_left_out_is_listed():
    result = cli("import", "-", input=f"My camera is broken, see:\n{FROM_2009}")
    assert re.search(r"vendor_led:\n +id: 0x\w+  # assumed", result.stdout)
    assert "not emulated: tuner" in result.stderr and "line 1 was not understood: 'My camera is" in result.stderr


@pytest.mark.parametrize(
    ("message", "error"),
    [
        ("Link has been severed", "ENOLINK"),
        ("No locks available", "ENOLCK"),
        ("Numerical result out of range", "ERANGE"),
        ("Input/output error", "EIO"),
    ],
)
def test_a_failed_query_fails_again(tmp_path, message, error):
    dump = f"VIDIOC_QUERY_DV_TIMINGS: failed: {message}\n\tActive width: 0\n\tActive height: 0\n\tPixelclock: 0 Hz\n"
    assert device_from(dump, tmp_path).open().error("QUERY_DV_TIMINGS") == error


def test_each_section_alone_makes_a_device_that_runs(v4l2_mock, tmp_path):
    v4l2_mock.plug("hdmi-capture")
    for option in ("-D", "-V", "-P", "-l", "-n", "--list-formats", "--get-dv-timings", "--get-dv-timings-cap"):
        dump = v4l2_mock.run(["v4l2-ctl", option], capture_output=True).stdout
        assert (imported(dump)[1], refusal(device_from(dump, tmp_path).open().start().frame)) == ([], None), option


def test_media_ctl_alone_gives_a_pipeline_that_streams(v4l2_mock, tmp_path):
    v4l2_mock.plug("ov5640")
    server = device_from(v4l2_mock.run(["media-ctl", "-p"], capture_output=True).stdout, tmp_path)
    assert (
        server.open("v4l-subdev0").pad_interval() == (1, 30)
        and server.open().start().frame().bytesused == 640 * 480 * 2
    )


def test_two_nodes_without_their_commands_stay_two(tmp_path):
    server = device_from(
        FROM_2009 + FROM_2009.replace("1d.7", "1a.0").replace("version: 256", "version: 257"), tmp_path
    )
    identities = [server.open(name).call("QUERYCAP") for name in ("video0", "video1")]
    assert [(each.bus_info[-4:], each.version) for each in identities] == [(b"1d.7", 256), (b"1a.0", 257)]


@pytest.mark.parametrize(
    "name", ["a: b", "*x", "&x [", '"', "'", "null", "~", "- x", "!!str", "a\\", "é\N{EM DASH}", "#"]
)
def test_text_from_a_dump_never_becomes_structure(tmp_path, name):
    dump = f"Driver Info:\nCard type : {name}\nVideo input : 0 ({name}: ok)\n"
    dump += f"x 0x00981900 (menu) : min=0 max=0 value=0\n0: {name}"
    video = device_from(dump, tmp_path).open()
    texts = [video.call("QUERYCAP").card, video.call("ENUMINPUT").name, video.call("QUERYMENU", id=0x981900).name]
    assert texts == [name.encode()] * 3


@pytest.mark.parametrize(
    "text", ["", "Hello,\nmy camera does not work.\n", "$ v4l2-ctl --all\nbash: not found\n", "\0\xff" * 99]
)
def test_text_without_any_output_gets_a_clear_error(text):
    result = cli("import", "-", input=text, check=False)
    assert (result.returncode, result.stdout) == (2, "") and "holds no output of v4l2-ctl" in result.stderr


PAD_FORMAT = """
ioctl: VIDIOC_SUBDEV_G_FMT (pad={0})
	Width/Height      : 1280/720
	Mediabus Code     : 0x2006 (MEDIA_BUS_FMT_UYVY8_2X8)
"""
PAD_RATE = """
ioctl: VIDIOC_SUBDEV_G_FRAME_INTERVAL (pad={0})
	Frames per second: 25.000 (25/1)
"""


def test_a_pads_rate_alone_is_kept(tmp_path):
    assert device_from(PAD_RATE.format(0), tmp_path).open("v4l-subdev0").pad_interval() == (1, 25)


def test_each_pad_keeps_its_own_rate(tmp_path):
    dump = (PAD_FORMAT + PAD_RATE).format(0) + (PAD_FORMAT + PAD_RATE).format(1).replace("25", "50")
    subdev = device_from(dump, tmp_path).open("v4l-subdev0")
    assert (imported(dump)[1], subdev.pad_interval(pad=0), subdev.pad_interval(pad=1)) == ([], (1, 25), (1, 50))


@pytest.mark.parametrize(
    ("sizes", "kind"),
    [
        ("Stepwise 64x48 - 704x576 with step 1/1", v4l2.FRMSIZE_TYPE_STEPWISE),
        ("Continuous 64x48 - 704x576", v4l2.FRMSIZE_TYPE_CONTINUOUS),
    ],
)
def test_a_range_of_sizes_keeps_its_kind(tmp_path, sizes, kind):
    video = device_from(f"[0]: 'GREY' (8-bit Greyscale)\nSize: {sizes}\n", tmp_path).open()
    assert video.call("ENUM_FRAMESIZES", pixel_format=video.format().pixelformat).type == kind


def test_a_vendors_control_keeps_its_id(tmp_path):
    video = device_from("led_mode 0x0a046d05 (int) : min=0 max=3 step=1 default=3 value=2\n", tmp_path).open()
    assert video.call("G_CTRL", id=0x0A046D05).value == 2


def test_a_menu_of_integers_may_show_no_present_item(tmp_path):
    dump = "link_frequency 0x009f0901 (intmenu): min=0 max=1 default=0 value=1 ( ) flags=read-only\n"
    assert device_from(dump, tmp_path).open().control("link_frequency") == 1


def test_zeros_with_no_error_are_the_answer_until_a_signal_comes(tmp_path):
    dump = "$ v4l2-ctl -d /dev/v4l-subdev3 --query-dv-timings\nActive width: 0\nActive height: 0\nPixelclock: 0 Hz\n"
    assert "signal: no-link  # assumed" in imported(dump)[0]
    server = device_from(dump, tmp_path)
    receiver = server.open("v4l-subdev0")
    assert receiver.timings("QUERY_DV_TIMINGS") == Timings()
    server.change("signal", "1280x720p60", node="v4l-subdev0")
    assert receiver.timings("QUERY_DV_TIMINGS").width == 1280


def test_a_control_with_text_for_its_number_is_left_out_and_reported():
    profile, notes = imported("Video input : 0 (In: ok)\nmask 0x00981900 (bitmask) : max=0x3 default=0x0 value='x'\n")
    assert "mask" not in profile and any("controls.mask" in note for note in notes), notes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("card", ["Café", "€", "Größe, 90°", "ÀÉÎÕÜ"])
def test_accented_letters_survive_in_a_short_paste(encoding, card):
    assert f'card: "{card}"' in imported(f"Driver Info:\nDriver name : a\nCard type : {card}\n".encode(encoding))[0]


def test_an_empty_paste_is_refused_in_one_line():
    (line,) = cli("import", "/dev/null", check=False).stderr.splitlines()
    assert "it holds no output" in line
