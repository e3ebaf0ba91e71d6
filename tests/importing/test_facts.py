"""Import and clone change no fact in silence: each is served again, or named."""

import re
from pathlib import Path

import pytest

from doorless import capture
from importing import graphs
from importing.graphs import FIXED, SENSOR, SUBDEV, VIDEO, topology
from importing.listings import missing_lines, served_listing
from importing.samples import device_from, dump_of, identity, imported, profile_from, shell
from importing.test_pastes import FROM_2009
from shell import COMMAND
from v4l2_mock.abi import v4l2

HERE = Path(__file__).parent
PASTES = {path.stem: path.read_text() for path in [*HERE.glob("pastes/*"), HERE.parent / "release/stored/dump.txt"]}
PASTES |= {name: getattr(graphs, name) for name in ("MUX", "ISP", "CODEC", "INTERVALS")} | {"2009": FROM_2009}
NO_FORMAT = "a placeholder has|the program that wrote"
# A line that is not served again, and what a note must then say.
NAMED_BY = {
    r"(Capabilities|Device Caps) +: 0x|Tuner$": "capabilities: loses",
    r"Format Video|Pixel Format|Size Image|\[0\]|Size:|Interval:": f"bytes a frame|{NO_FORMAT}",
    r"Width/Height": f"format: size|the size 0x0|Width/Height|{NO_FORMAT}",
    r"Bytes per Line": f"bytes a line|{NO_FORMAT}",
    r"Field": f"field \\w+ becomes|{NO_FORMAT}",
    r"Video input": f"status: gains|{NO_FORMAT}",
    r"Streaming Parameters|Frames per second|Read buffers": f"present rate|{NO_FORMAT}",
    r"Bounds|crop.bounds": "crop_bounds",
    r"Default": "crop_default",
    r"Selection.*compose": "compose .* becomes none",
    r"Pixel Aspect": "pixel aspect",
    r"brightness.*grabbed": "brightness, flags: loses grabbed",
    r"Media controller API": "media_version",
    r"\[fmt.*@1/0": "interval of 1/0",
    r".*\[IMMUTABLE\]": "the flag immutable",
    r"Tuner:|Capabilities +: 62|Signal strength": "tuner",
}
SHOWN_IF_PRESENT = {
    "--all": r"Streaming Parameters|Format Metadata|Crop Video|Selection Video Capture: crop,",
    "Device topology": r"crop[.:]|compose[.:]",
}
# Release 1.30 has other words for these, which test_pastes.py checks by ioctls.
RESPELLED = r"Driver version: 256|Colorspace +: Broadcast|exposure_auto"


def plug(mock, profile, tmp_path):
    (tmp_path / "served.yaml").write_text(profile)
    mock.reset()
    mock.plug(tmp_path / "served.yaml")


def clone_and_import(mock, path="/dev/video0"):
    """Return the profile and the notes of each way to copy the device that is plugged in."""
    clone = shell(mock, f"{COMMAND} clone --keep-numbers {path}")
    return [(clone.stdout, clone.stderr.splitlines()), imported(served_listing(mock), keep_numbers=True)]


@pytest.mark.parametrize("name", sorted(PASTES))
def test_each_line_of_a_paste_is_served_again_or_named(v4l2_mock, tmp_path, name):
    profile, notes = imported(PASTES[name], keep_numbers=True)
    plug(v4l2_mock, profile, tmp_path)
    served = served_listing(v4l2_mock)

    def is_named(line):
        said = (words for start, words in NAMED_BY.items() if re.match(start, line))
        return re.match(RESPELLED, line) or any(re.search(words, "\n".join(notes)) for words in said)

    assert [line for line in missing_lines(PASTES[name], served) if not is_named(line)] == []
    for command, optional in SHOWN_IF_PRESENT.items():
        if command in PASTES[name]:
            assert set(re.findall(optional, served)) <= set(re.findall(optional, PASTES[name]))


def test_a_link_that_has_moved_to_a_namesake_is_a_missing_line():
    paste = PASTES["same-name-entities"]
    moved = paste.replace("subdev0", "swap").replace("subdev1", "subdev0").replace("swap", "subdev1")
    assert '<- "cam 1-0010":0 [ENABLED]' in missing_lines(paste, moved)


@pytest.mark.parametrize(
    "name", ["same-name-entities", "internal-pad", "uvc-crop", "video-and-metadata-node", "odd-answers", "odd-graph"]
)
def test_an_imported_device_shows_the_same_once_cloned_or_imported_again(v4l2_mock, tmp_path, name):
    plug(v4l2_mock, imported(PASTES[name], keep_numbers=True)[0], tmp_path)
    first = served_listing(v4l2_mock)
    for profile, notes in clone_and_import(v4l2_mock, "/dev/video1" if name == "odd-answers" else "/dev/video0"):
        plug(v4l2_mock, profile, tmp_path)
        again = served_listing(v4l2_mock)
        assert (missing_lines(first, again), missing_lines(again, first), notes) == ([], [], [])


def test_clone_names_an_answer_that_its_profile_does_not_give(v4l2_mock):
    v4l2_mock.plug(capture({"crop": True}) | {"faults": ["CROPCAP:set.pixelaspect.numerator=7"]})
    notes = shell(v4l2_mock, f"v4l2-ctl --set-crop width=64,height=48; {COMMAND} clone /dev/video0").stderr
    assert "pixel aspect 7/1 becomes 1/1" in notes and "crop (0,0)/64x48 becomes (0,0)/320x240" in notes


@pytest.mark.parametrize(
    ("first", "later", "change"),
    [
        ("$ v4l2-ctl -l\ngain 0x00980913 (int) : min=0 max=9 default=1 value=2\n", ("=2", "=5"), "value 2 becomes 5"),
        ("$ v4l2-ctl -P\nFrames per second: 30.000 (30/1)\n", ("30", "15"), "30 fps (1/30s) becomes 15 fps"),
        ("Format Video Capture:\nWidth/Height : 64/48\n", ("64", "96"), "size 64x48 becomes 96x48"),
        (graphs.board(), (" []", " [ENABLED]"), "was disabled, and then enabled"),
    ],
    ids=["control", "rate", "format", "link"],
)
def test_a_setting_that_is_shown_with_two_values_is_named(first, later, change):
    assert imported(first + first)[1] == []
    assert [change in note for note in imported(first + first.replace(*later))[1]] == [True]


# Entities of one name


def port(node, sensor, state=FIXED):
    pads = ("pad0: Sink", f'<- "{sensor}":0 {FIXED}', "pad1: Source", f'-> "dma":0 {state}')
    return ("port", SUBDEV, node, *pads)


def two_channels(second_state):
    sensors = [(name, SENSOR, None, "pad0: Source", f'-> "port":0 {FIXED}') for name in ("right", "left")]
    nodes = [("dma", VIDEO, f"video{n}", "pad0: Sink", f'<- "port":1 {s}') for n, s in enumerate((second_state, FIXED))]
    return topology("board", "platform:b", *sensors, port(None, "left"), port(None, "right", second_state), *nodes)


def links_in(profile):
    return set(re.findall(r'from: "([\w-]+):\d", to: "([\w-]+):', profile))


def test_a_link_between_namesakes_is_found_by_its_state():
    profile, notes = imported(two_channels("[]"))
    assert links_in(profile) == {("left", "port"), ("right", "port_2"), ("port", "capture_2"), ("port_2", "capture")}
    assert notes == []


def test_links_between_namesakes_that_nothing_tells_apart_are_paired_in_order_and_named():
    profile, notes = imported(two_channels(FIXED))
    assert links_in(profile) == {("left", "port"), ("right", "port_2"), ("port", "capture"), ("port_2", "capture_2")}
    assert ["from 'port' to 'dma' joins is assumed" in note for note in notes] == [True]


# Pads, crop and queues


@pytest.mark.parametrize("shown", ["SINK,0x8", "SINK,INTERNAL"])
def test_an_internal_pad_keeps_its_flag_and_leaves_its_sensor_a_sensor(v4l2_mock, tmp_path, shown):
    v4l2_mock.plug(profile_from(PASTES["internal-pad"].replace("SINK,0x8", shown), tmp_path))
    output = shell(v4l2_mock, """media-ctl -V '"cam 1-0010":0 [fmt:Y8_1X8/64x48]'; media-ctl -p""").stdout
    assert "pad1: SINK,0x8" in output and "64x48" not in output


def test_a_pad_flag_that_is_not_known_is_named():
    profile, notes = imported(PASTES["internal-pad"].replace("0x8", "0x8,NOVEL"))
    assert "flags: [internal]" in profile and notes == ["/dev/v4l-subdev0: not emulated: the pad flag NOVEL"]


@pytest.mark.parametrize("driver", ["uvcvideo", "acme"])
def test_bounds_without_a_crop_gain_none(tmp_path, driver):
    video = device_from(PASTES["uvc-crop"].replace("uvcvideo", driver), tmp_path).open()
    errors = [video.error("G_SELECTION", type=1, target=target) for target in range(3)]
    assert (errors, video.error("G_CROP", type=1)) == (["EINVAL", None, None], "EINVAL")


def test_a_usb_camera_gains_no_key_frame_flags(tmp_path):
    assert not device_from(PASTES["uvc-crop"], tmp_path).open().start().frame().flags & v4l2.BUF_FLAG_KEYFRAME


@pytest.mark.parametrize("caps", ["Device Caps", "no caps"])
def test_both_queues_of_a_node_with_video_and_metadata_work(tmp_path, caps):
    paste = PASTES["video-and-metadata-node"]
    server = device_from(paste if caps == "Device Caps" else paste[paste.index("Priority") :], tmp_path)
    video = server.open()
    assert (video.error("G_PARM", type=1), video.start().frame().bytesused) == ("ENOTTY", 640 * 480 * 2)
    video.close()
    assert server.open(type=v4l2.BUF_TYPE_META_CAPTURE).start().frame().bytesused == 4096


def test_a_usb_camera_keeps_its_rate_though_the_paste_ends_before_it(tmp_path):
    paste = PASTES["uvc-crop"].partition("Crop Capability")[0]
    assert device_from(paste, tmp_path).open().error("G_PARM", type=1) is None


@pytest.mark.parametrize("bit", [v4l2.CAP_VIDEO_OUTPUT, v4l2.CAP_META_OUTPUT, v4l2.CAP_TUNER])
def test_a_node_claims_no_capability_that_it_lacks(tmp_path, bit):
    dump = identity("Cam", "platform:cam", driver="acme", caps=0x04200001 | bit)
    answer = device_from(dump, tmp_path).open().call("QUERYCAP")
    assert (answer.device_caps, answer.capabilities) == (0x04200001, 0x84200001)
    assert "capabilities: loses" in imported(dump)[1][0]


def test_a_node_with_a_capture_and_an_output_format_is_no_camera(tmp_path):
    answer = device_from(PASTES["encoder-without-driver-info"], tmp_path).open().call("QUERYCAP")
    assert not answer.device_caps & v4l2.CAP_VIDEO_CAPTURE


def test_clone_finds_the_nodes_on_another_usb_interface(v4l2_mock):
    colour, infrared = (capture()["nodes"]["capture"] for _ in range(2))
    nodes = {"colour": colour, "infrared": infrared | {"usb_interface": 2}}
    v4l2_mock.plug({"driver": "uvcvideo", "usb": {"vendor": 1, "product": 2}, "nodes": nodes})
    clone = shell(v4l2_mock, f"{COMMAND} clone --keep-numbers /dev/video0").stdout
    assert re.findall(r"number: (\d)\s+(?:usb_interface: (\d))?", clone) == [("0", ""), ("1", "2")]


# Loopback

WRITER = """exec 3>/dev/video0; v4l2-ctl -x width=64,height=48,pixelformat=GREY >/dev/null
    head -c 3072 /dev/zero >&3"""
QUERIES = ["--all", "-D", "-l", "--list-devices", "--list-formats-ext --list-formats-out-ext", "-n -N"]


def loopback(exclusive_caps):
    return {"extends": "loopback", "nodes": {"loopback": {"exclusive_caps": exclusive_caps, "max_buffers": 4}}}


@pytest.mark.parametrize("exclusive_caps", [False, True])
def test_an_idle_loopback_shows_the_same_once_cloned_or_imported(v4l2_mock, tmp_path, exclusive_caps):
    dump = dump_of(v4l2_mock, loopback(exclusive_caps))
    for profile, notes in clone_and_import(v4l2_mock):
        assert "type: loopback\n" in profile and notes == []
        (tmp_path / "again.yaml").write_text(profile)
        assert dump_of(v4l2_mock, tmp_path / "again.yaml") == dump


@pytest.mark.parametrize("exclusive_caps", [False, True])
def test_a_loopbacks_writer_is_named_and_the_next_may_choose_its_format(v4l2_mock, tmp_path, exclusive_caps):
    v4l2_mock.plug(loopback(exclusive_caps))
    clone = shell(v4l2_mock, f"{WRITER}\n{COMMAND} clone /dev/video0")
    paste = shell(v4l2_mock, f"{WRITER}\nv4l2-ctl -c keep_format=1\nv4l2-ctl --all").stdout
    for profile, notes in ((clone.stdout, clone.stderr), imported(paste)):
        assert f"exclusive_caps: {str(exclusive_caps).lower()}\n    max_buffers: 4\n" in profile
        assert "the program that wrote GREY 64x48 at 30 fps" in str(notes)
        plug(v4l2_mock, profile, tmp_path)
        assert "96/48" in shell(v4l2_mock, "v4l2-ctl -x width=96,height=48,pixelformat=GREY -X").stdout


@pytest.mark.parametrize("exclusive_caps", [False, True])
def test_any_query_of_a_loopback_alone_gives_a_loopback(v4l2_mock, exclusive_caps):
    v4l2_mock.plug(loopback(exclusive_caps))
    profiles = {query: imported(shell(v4l2_mock, f"v4l2-ctl {query}").stdout)[0] for query in QUERIES}
    assert [query for query, profile in profiles.items() if "type: loopback" not in profile] == []
    assert all("keep_format" in profile and "driver: v4l2 loopback" in profile for profile in profiles.values())
