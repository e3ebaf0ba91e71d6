"""Status logs, EDIDs and FFmpeg's lists, and the report of what is not understood."""

import re
import textwrap

import pytest

from doorless import DoorlessServer
from importing.graphs import SUBDEV, topology
from importing.samples import device_from, imported, profile_from, shell
from v4l2_mock.notation.signals import parse_timings
from v4l2_mock.video.edid import default_edid
from v4l2_mock.video.pixel_formats import fourcc_text

DETECTED = "Active width: 1280\nActive height: 720\nTotal width: 1980\nTotal height: 750\nPixelclock: 74250000 Hz\n"


def log(*lines):
    return "Status Log:\n\n" + "".join(f"   [  12.3456{n:02}] rx 4-000f: {line}\n" for n, line in enumerate(lines))


def raster(timings):
    return (
        timings.width,
        timings.height,
        timings.interlaced,
        timings.total_width,
        timings.total_height,
        timings.pixelclock,
    )


@pytest.mark.parametrize(
    ("shown", "name"),
    [
        ("1920x1080p25.00 (2640x1125)", "1920x1080p25"),
        ("1280x720p60.0 (1650x750)", "1280x720p60"),
        ("720x480p59.94 (858x525)", "720x480p60"),
        ("1280x1024p60.1 (1688x1066)", "1280x1024p60"),
        ("1920x1080i50.04 (2640x562)", "1920x1080i50"),
        ("1920x1080i60 (2200x562)", "1920x1080i60"),
        ("1024x768p60 (1344x806)", "1024x768p60"),
    ],
)
def test_a_status_log_gives_the_detected_and_the_set_timings(tmp_path, shown, name):
    dump = "$ v4l2-ctl --log-status\n" + log(f"Detected format: {shown}", "Configured format: 640x480p59.94 (800x525)")
    video = device_from(dump, tmp_path).open()
    assert raster(video.timings("QUERY_DV_TIMINGS")) == raster(parse_timings(name))
    assert raster(video.timings()) == raster(parse_timings("640x480p60")) and "log_status: true" in imported(dump)[0]
    assert imported(dump)[0].count("assumed: not all of the blanking") == 2


def test_the_details_in_a_status_log_are_kept_and_the_rest_is_one_note(tmp_path):
    dump = log(
        *("-----Chip status-----", "Chip ID: 0x00", "Sleep mode: off", "Detected format: 1280x720p50.00 (1980x750)"),
        *("horizontal: fp = 440, +sync = 40, bp = 220", "vertical: fp = 5, +sync = 5, bp = 20", "pixelclock: 74250000"),
        *("flags (0x10): CE_VIDEO", "standards (0x1): CEA", "Lanes needed: 2"),
    )
    detected = device_from(dump, tmp_path).open().timings("QUERY_DV_TIMINGS")
    assert (detected.shape, detected.standards) == (parse_timings("1280x720p50").shape, 1)
    assert imported(dump)[1] == ["the node: not emulated: what its status log says beside the timings"]


def test_a_status_log_gives_the_aspect_and_the_vics(tmp_path):
    dump = log(
        *("Detected format: 1280x720p50.00 (1980x750)", "horizontal: fp = 440, +sync = 40, bp = 220"),
        *("vertical: fp = 5, +sync = 5, bp = 20", "picture aspect (hor:vert): 16:9", "CEA-861 VIC: 19", "HDMI VIC: 2"),
    )
    detected = device_from(dump, tmp_path).open().timings("QUERY_DV_TIMINGS")
    assert (detected.picture_aspect, detected.cea861_vic, detected.hdmi_vic) == ((16, 9), 19, 2)


@pytest.mark.parametrize(("signal", "error"), [("no", "ENOLINK"), ("yes", "ENOLCK")])
def test_a_status_log_says_why_there_is_no_video(tmp_path, signal, error):
    dump = log("Cable detected (+5V power): yes", f"TMDS signal detected: {signal}", "No video detected")
    assert device_from(dump, tmp_path).open().error("QUERY_DV_TIMINGS") == error


def test_a_status_log_belongs_to_the_entity_that_it_names(tmp_path):
    dump = log("Detected format: 1280x720p50.00 (1980x750)")
    dump += topology("board", "platform:rx", ("rx 4-000f", SUBDEV, "v4l-subdev0", "pad0: Source"))
    assert device_from(dump, tmp_path).open("v4l-subdev0").timings("QUERY_DV_TIMINGS").total_width == 1980


def test_a_signal_that_changes_within_a_paste_is_said():
    dump = "VIDIOC_QUERY_DV_TIMINGS: failed: Link has been severed\n" + DETECTED
    change = "input 0, detected timings: loses no-link; gains 1280x720p50"
    assert imported(dump)[1] == [f"the node: shown twice, and the later holds: {change}"]


@pytest.mark.parametrize("node", ["/dev/video0", "/dev/v4l-subdev2"])
def test_a_receiver_that_is_given_an_edid_takes_one(v4l2_mock, tmp_path, node):
    dump = f"$ v4l2-ctl -d {node} --set-edid=file=mine.txt\n$ v4l2-ctl -d {node} --query-dv-timings\n{DETECTED}"
    assert "edid: default  # assumed" in imported(dump)[0]
    v4l2_mock.plug(profile_from(dump, tmp_path, keep_numbers=True))
    result = shell(v4l2_mock, f"v4l2-ctl -d {node} --set-edid=type=hdmi")
    assert result.returncode == 0 and [call.errno for call in v4l2_mock.calls() if call.name == "S_EDID"] == [None]


def test_an_edid_that_was_refused_is_not_offered():
    dump = f"$ v4l2-ctl --set-edid=type=hdmi\nVIDIOC_S_EDID: failed: Inappropriate ioctl for device\n{DETECTED}"
    assert "edid" not in imported(dump)[0]


def test_an_edid_that_is_shown_is_kept():
    edid = default_edid(80_000_000)
    rows = "\n".join(edid[at : at + 16].hex(" ") for at in range(0, len(edid), 16))
    assert f"edid: {edid.hex()}\n" in imported(f"$ v4l2-ctl --get-edid\n{rows}\n{DETECTED}")[0]


def formats_of(video):
    found = []
    for each in video.listed("ENUM_FMT", type=1):
        sizes = video.listed("ENUM_FRAMESIZES", pixel_format=each.pixelformat)
        found.append((fourcc_text(each.pixelformat), each.flags, [bytes(size.stepwise) for size in sizes]))
    return found


@pytest.mark.parametrize("width", [300, 72, 66])
def test_ffmpegs_own_list_gives_the_same_formats_and_sizes(v4l2_mock, tmp_path, width):
    sizes = [{"size": {"min": "32x16", "max": "640x480", "step": "2x4"}}]
    formats = [{"fourcc": name, "sizes": sizes} for name in ("YV12", "YU12", "JPEG", "VYUY")]
    formats += [{"fourcc": "MJPG", "sizes": ["1280x720", "320x240", "640x480"]}]
    profile = {"nodes": {"camera": {"type": "capture", "number": 3, "inputs": [{"name": "In", "formats": formats}]}}}
    v4l2_mock.plug(profile)
    dump = shell(v4l2_mock, "ffmpeg -hide_banner -f v4l2 -list_formats all -i /dev/video3 2>&1").stdout
    dump = "\n".join(textwrap.fill(line, width, break_on_hyphens=False) for line in dump.splitlines())
    video = device_from(dump, tmp_path, keep_numbers=True).open("video3")
    assert (formats_of(video), imported(dump, keep_numbers=True)[1]) == (
        formats_of(DoorlessServer(profile).open("video3")),
        [],
    )
    assert video.interval() == (1, 30)


def test_formats_that_ffmpeg_does_not_identify_are_marked_or_named():
    rows = ["yuyv422 : YUV 4:2:2 (YUYV) :", "gray : 8 bpp, gray :", "Unsupported : Odd :", "bgr24 : BGR3 : Emulated :"]
    profile, notes = imported("".join(f"[video4linux2,v4l2 @ 0x5f] Raw : {row} 64x48\n" for row in rows))
    assert "fourcc: YUYV, " in profile and "fourcc: GREY  # assumed" in profile and "BGR3" not in profile
    assert ["'Odd'" in notes[0], "libv4l" in notes[1]] == [True, True]


def test_a_long_log_does_not_crowd_out_a_line_of_output_that_was_refused():
    prose = "".join(f"app: step {number} of many\n" for number in range(200))
    dump = f"{prose}Width/Height : 64/48\nPixel Format : 'GREY'\nColorspace : Martian\n{prose}"
    assert imported(dump)[1] == [
        "line 203 was not understood (the word 'Martian' is not known): 'Colorspace : Martian'",
        "400 lines were not understood, at 1-200, 204-403; the first: 'app: step 0 of many'",
    ]


def test_the_heads_of_v4l2_compliance_are_about_one_node_each():
    def head(path, number, name):
        media = "Media Driver Info:\nDriver name : board\nInterface Info:\nType : V4L Sub-Device\n"
        return f"Compliance test for device {path}:\n{media}Entity Info:\nID : 0x{number:08x}\nName : {name}\n"

    dump = head("/dev/v4l-subdev3", 1, "first") + head("/dev/v4l-subdev5", 4, "second")
    found = re.findall(r"number: (\d+)\s+name: (\w+)", imported(dump, keep_numbers=True)[0])
    assert found == [("3", "first"), ("5", "second")]
