"""What loads, but is unlikely to be meant."""

import copy
import re
import subprocess
import sys

import pytest

from doorless import DoorlessServer, capture, receiver, transmitter
from importing.samples import imported
from one_device import load_with_warnings
from shell import CHECKOUT, cli
from v4l2_mock.abi import v4l2
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.profile.document import ProfileError, written_at
from v4l2_mock.server.profile_loading import load_devices
from v4l2_mock.video.pixel_formats import fourcc_code

PARENT = """\
version: 1
nodes:
  camera:
    type: capture
    inputs:
      - name: Camera
        formats:
          - {fourcc: MPJG, sizes: &sizes [{size: 64x64, intervals: [30, 15]}]}
          - {fourcc: YUYV, sizes: *sizes}
"""
HEIR = """\
version: 1
extends: parent.yaml
nodes:
  camera: {inputs: {0: {formats: {0: {sizes: {0: {intervals: [25]}}}}}}}
faults: ["read:error=EIO:seed=1"]
"""
INPUT, PADS = "nodes.capture.inputs.0", "nodes.bridge.pads"
FORMAT, SIZE = f"{INPUT}.formats.0", f"{INPUT}.formats.0.sizes.0"
CODE = {"code": "UYVY8_1X16"}
SINK, SOURCE = {"direction": "sink", "formats": [CODE]}, {"direction": "source", "formats": [CODE]}
SENSOR = {"type": "subdev", "pads": [SOURCE | {"formats": [CODE | {"sizes": ["64x64"]}]}]}
TIMED = {"formats": ["UYVY"], "dv_timings": {}}
PAL = {"supported": "PAL", "default": "PAL"}


def warnings(profile):
    return load_with_warnings(profile)[1]


def with_format(fourcc="YUYV", size=None, **keys):
    return capture({"formats": [{"fourcc": fourcc, "sizes": [{"size": "64x64", **(size or {})}], **keys}]})


def bridge(*pads, links=(), media=True, **keys):
    nodes = {"bridge": {"type": "subdev", "pads": list(pads), **keys}, "sensor": SENSOR}
    return {"nodes": nodes, "links": list(links), "media": media}


def output(**keys):
    return {"nodes": {"out": {"type": "output", "outputs": [{"name": "Out", **(keys or TIMED)}]}}}


def encoder(**coded):
    queues = {"output_queue": {"formats": ["GREY"], "sizes": ["64x64"]}}
    queues["capture_queue"] = {"formats": ["H264"], "sizes": ["64x64", "96x96"], **coded}
    return {"nodes": {"encoder": {"type": "encoder", **queues}}}


def test_a_warning_names_the_file_and_the_key_that_it_is_about_and_an_alias_does_not_repeat_it(tmp_path):
    (tmp_path / "parent.yaml").write_text(PARENT)
    (tmp_path / "heir.yaml").write_text(HEIR)
    formats = "nodes.camera.inputs.0.formats"
    assert len(warnings(tmp_path / "parent.yaml")) == 2
    assert [line.removeprefix(f"{tmp_path}/").split(": ")[:3] for line in warnings(tmp_path / "heir.yaml")] == [
        ["heir.yaml:4:51", "warning", f"{formats}.0.sizes.0.intervals"],
        ["heir.yaml:5:10", "warning", "faults.0"],
        ["parent.yaml:8:22", "warning", f"{formats}.0.fourcc"],
        ["parent.yaml:8:57", "warning", f"{formats}.1.sizes.0.intervals"],
    ]


def test_check_and_run_warn_on_standard_error_and_go_on(tmp_path):
    (path := tmp_path / "parent.yaml").write_text(PARENT)
    checked = cli("check", path)
    assert (checked.stdout, checked.stderr.splitlines()) == (f"{path}: ok\n", warnings(path))
    ran = cli("run", "-p", path, "--fault", "start:unplug:after=1s:plug", "--", "echo", "started")
    assert ran.stdout == "started\n" and ran.stderr.startswith(checked.stderr + "v4l2-mock: warning: in the rule")


def test_sweep_warns_once(tmp_path):
    (path := tmp_path / "parent.yaml").write_text(PARENT)
    assert cli("sweep", "-p", path, "--", "sh", "-c", ": </dev/video0", check=False).stderr.count("MPJG") == 1


def test_warnings_need_no_slow_import(tmp_path):
    (path := tmp_path / "parent.yaml").write_text(PARENT)
    script = (
        "import sys; from v4l2_mock.server.profile_loading import load_devices as load; assert load(sys.argv[1])[1]"
    )
    script += "; print(*{'numpy', 'PIL', 'trio'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True) == "\n"


@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        (with_format("MPJG"), "fourcc: .*did you mean 'MJPG'"),
        (with_format("ZZZ9"), "fourcc: .*'ZZZ9'$"),
        (output(formats=["YUVV"], dv_timings={}), "fourcc: Linux knows no pixel format 'YUVV'"),
        (with_format(size={"intervals": [30, 15]}), "intervals: .*for 30 frames a second, write `fps`"),
        (with_format(size={"intervals": ["1/30", "30000/1001"]}), "intervals: .*for 29.97 frames"),
        (with_format(size={"intervals": 5}), "intervals: .*for 5 frames"),
        (with_format(size={"intervals": {"min": 1, "max": 60, "default": 30}}), "intervals: .*for 60 frames"),
        (with_format(size={"fps": ["1/30"]}), "fps: .*for 30 frames a second, write `intervals`"),
        (with_format(size={"fps": {"min": "1/60", "max": 0.5}}), "fps: .*for 60 frames"),
        (
            capture({"formats": [{"fourcc": "GREY", "sizes": [{"size": "8x8", "intervals": ["1/30", "30s"]}]}]}
                    | {"default": {"interval": 30}}),
            "default.interval: .*write `fps`",
        ),
        (output(**TIMED, save="/no/such/folder/out.raw"), "save: .*no folder /no/such/folder"),
        (output(**TIMED, save="/"), "save: .*is a folder"),
        (bridge(SINK, lacks=["S_FMT"]), "lacks: .*did you mean 'SUBDEV_S_FMT'"),
        (capture(lacks=["SUBDEV_G_FMT"]), "lacks: .*did you mean 'G_FMT'"),
        (capture(controls={"test_pattern": {"menu": ["A", "B"], "max": 0}}), "menu.1: 'B' has no effect"),
        (capture({"formats": [{"fourcc": "GREY", "sizes": ["8x8", {"size": "8x8", "fps": 9}]}]}), "1.fps: .*never"),
        (bridge(SINK | {"dv_timings": {}}, SOURCE | {"dv_timings": {"default": "720p60"}}), "default: .*first pad"),
        (bridge({"direction": "sink", "crop": True}), "crop: .*without `formats`"),
    ],
)  # fmt: skip
def test_a_warning_gives_the_likely_meaning(profile, expected):
    (line,) = warnings(profile)
    assert re.search(expected, line)


def answers(profile):
    """What a program can learn of each node, as it starts and after it has been set."""
    server, said = DoorlessServer(profile), []
    for name in server.emulator.registry.nodes:
        node = server.open(name)
        kind = v4l2.BUF_TYPE_VIDEO_OUTPUT if "out" in profile["nodes"] else v4l2.BUF_TYPE_VIDEO_CAPTURE
        calls = [(each, {}) for each in ("QUERYCAP", "SUBDEV_QUERYCAP", "MEDIA_IOC_DEVICE_INFO", "ENUMOUTPUT")]
        calls += [(each, {}) for each in ("G_DV_TIMINGS", "S_DV_TIMINGS", "G_STD", "QUERYSTD")]
        calls += [("ENUM_FRAMESIZES", {"pixel_format": fourcc_code("GREY"), "index": index}) for index in (0, 1)]
        calls += [(each, {"type": kind}) for each in ("G_FMT", "G_PARM", "S_FMT", "G_PARM")]
        calls += [(each, {"id": id}) for each in ("QUERYCTRL", "G_CTRL") for id in (0x98090D, 0x9A0904, 0xA00964)]
        calls += [(each, {"pad": pad, "which": 1}) for each in ("SUBDEV_G_FMT", "SUBDEV_S_FMT") for pad in (0, 1)]
        calls += [("REQBUFS", {"type": kind, "memory": v4l2.MEMORY_MMAP, "count": 9})]
        said += [node.error(call, **fields) or bytes(node.call(call, **fields)) for call, fields in calls]
    return said


CODED = "nodes.encoder.capture_queue"
IDLE_KEYS = [
    (encoder(default={"size": "96x96"}), f"{CODED}.default.size"),
    (encoder(default={"fps": 25}), f"{CODED}.default.fps"),
    (encoder(formats=[{"fourcc": "H264", "align_lines": 128}]), f"{CODED}.formats.0.align_lines"),
    (encoder(formats=[{"fourcc": "H264", "colorspace": "rec709"}]), f"{CODED}.formats.0.colorspace"),
    (encoder(sizes=[{"size": "64x64", "sizeimage": 4096}]), f"{CODED}.sizes.0.sizeimage"),
    (capture() | {"media_info": {"model": "M"}}, "media_info"),
    (bridge(SINK) | {"capabilities": "audio"}, "capabilities"),
    (bridge(SINK, media=False, function="vid_mux"), "nodes.bridge.function"),
    (bridge(SINK, media=False, devnode=False, name="B"), "nodes.bridge.name"),
    (bridge(SINK, devnode=False, read_only=True), "nodes.bridge.read_only"),
    (bridge(SINK, devnode=False, events="eos"), "nodes.bridge.events"),
    (bridge(SINK, devnode=False, lacks=["SUBDEV_G_FMT"]), "nodes.bridge.lacks"),
    (bridge(SINK, devnode=False, controls={"pan_relative": {}}), "nodes.bridge.controls"),
    (capture(io="read", max_buffers=4), "nodes.capture.max_buffers"),
    (capture(controls={"do_white_balance": {"max": 9}}), "nodes.capture.controls.do_white_balance.max"),
    (capture(controls={"pan_relative": {"value": 9}}), "nodes.capture.controls.pan_relative.value"),
    (capture(TIMED, controls={"power_present": {"value": 0}}), "nodes.capture.controls.power_present.value"),
    (receiver(unchecked=True), f"{INPUT}.dv_timings.unchecked"),
    (capture(TIMED | {"default": {"size": "640x480"}}), f"{INPUT}.default.size"),
    (capture(TIMED | {"default": {"fps": 25}}), f"{INPUT}.default.fps"),
    (capture({"default": {"interval": "1/30", "fps": 25}}), f"{INPUT}.default.fps"),
    (capture({"default": {"fourcc": "YUYV", **CODE}}), f"{INPUT}.default.code"),
    (capture({"formats": ["UYVY", {"fourcc": "UYVY", "field": "top"}], "dv_timings": {}}), f"{INPUT}.formats.1.field"),
    (
        capture({"formats": [{"fourcc": "UYVY", "field": "top"}], "dv_timings": {"capabilities": "progressive"}}),
        f"{FORMAT}.field",
    ),
    (capture({"formats": [{"fourcc": "UYVY", "field": "none"}], "analogue": PAL}), f"{FORMAT}.field"),
    (
        {"extends": "hdmi-bridge"} | capture({"source": "receiver", "formats": [{"fourcc": "UYVY", "field": "top"}]}),
        f"{FORMAT}.field",
    ),
    (with_format(field="alternate"), f"{FORMAT}.field"),
    (with_format("MJPG", align_bytes=256), f"{FORMAT}.align_bytes"),
    (with_format("MJPG", {"bytesperline": 256}), f"{SIZE}.bytesperline"),
    (with_format(size={"bytesperline": 64}), f"{SIZE}.bytesperline"),
    (with_format(size={"sizeimage": 4096}), f"{SIZE}.sizeimage"),
    (
        capture({"formats": [{"fourcc": "GREY", "sizes": ["8x8", {"size": {"min": 16, "max": 64, "default": 32}}]}]}),
        f"{FORMAT}.sizes.1.size.default",
    ),
    (output(formats=["UYVY"], analogue=PAL | {"signal": "NTSC"}), "nodes.out.outputs.0.analogue.signal"),
    (
        bridge(SINK | {"dv_timings": {"unsuitable_errno": "ERANGE"}}, read_only=True),
        f"{PADS}.0.dv_timings.unsuitable_errno",
    ),
    (bridge(SINK | {"default": {"fourcc": "0x0000200f"}}), f"{PADS}.0.default.fourcc"),
    (bridge(SINK, SOURCE | {"default": {"size": "64x64"}}), f"{PADS}.1.default.size"),
    (
        bridge(SINK | {"formats": [CODE | {"field": "top"}]}, links=[{"from": "sensor", "to": "bridge"}]),
        f"{PADS}.0.formats.0.field",
    ),
    (
        bridge(SOURCE | {"formats": [CODE | {"sizes": [{"size": "8x8", "sizeimage": 999}]}]}),
        f"{PADS}.0.formats.0.sizes.0.sizeimage",
    ),
]


@pytest.mark.parametrize(("profile", "path"), IDLE_KEYS, ids=[path for _, path in IDLE_KEYS])
def test_a_key_that_is_said_to_have_no_effect_has_none(profile, path):
    (line,) = warnings(profile)
    assert line.startswith(f"warning: {path}: ") and "no effect" in line
    *steps, key = (int(step) if step.isdigit() else step for step in path.split("."))
    without = copy.deepcopy(profile)
    del written_at(without, steps)[key]
    assert not warnings(without) and answers(without) == answers(profile)


LOOPED = with_format("VP80")
LOOPED["nodes"]["capture"]["inputs"][0]["picture"] = {"from": "out"}
LOOPED["nodes"] |= output(formats=["VP80"], dv_timings={})["nodes"]


def test_filler_is_warned_of_once_for_each_node_and_format_when_it_streams(caplog):
    formats = [{"fourcc": fourcc, "sizes": ["64x64"]} for fourcc in ("VP80", "Z16", "YUYV", "H264")]
    server = DoorlessServer(capture({"formats": formats}), capture({"formats": formats}), LOOPED)
    assert not caplog.messages
    for node, fourcc in [(0, "YUYV"), (0, "H264"), (0, "VP80"), (0, "Z16"), (0, "VP80"), (1, "VP80"), (2, "VP80")]:
        video = server.open(f"video{node}")
        video.set_format(fourcc, 64, 64)
        video.start().close()
    assert [message.partition(" is not drawn")[0] for message in caplog.messages] == [
        *("video0: VP80", "video0: Z16", "video1: VP80")
    ]


@pytest.mark.parametrize(
    "profile",
    [
        *builtin_profiles(),
        *CHECKOUT.glob("tests/conformance/*.yaml"),
        with_format("VP80"),
        transmitter(),
        output(**TIMED, save="/dev/null"),
        with_format(size={"intervals": ["1/30", 1, 2, "30s"]}),
        with_format(size={"intervals": {"min": "1/60", "max": 30}}),
        with_format(size={"fps": [1, 0.5, "0.1fps"]}),
        with_format(size={"bytesperline": 128, "sizeimage": 8192}),
        with_format("MJPG", {"sizeimage": 100}, align_lines=16),
        capture({"no_signal": "noise"}, lacks=["LOG_STATUS"], controls={"pixel_rate": {"flags": []}}),
        bridge(SINK | {"default": {"size": "64x64"}, "formats": [CODE | {"colorspace": "jpeg"}]}, SOURCE),
    ],
    ids=lambda profile: str(profile)[-40:],
)
def test_what_is_meant_gets_no_warning(profile):
    assert warnings(profile) == []


def test_the_manuals_examples_get_no_warning(tmp_path):
    pages = "".join(path.read_text() for path in (CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")))
    for text in re.findall(r"(?s)```yaml\n(.*?)```", pages):
        (tmp_path / "example.yaml").write_text(text)
        assert load_devices(tmp_path / "example.yaml")[1] == []


def test_a_devices_own_slow_rates_are_imported_without_a_warning(tmp_path):
    dump = "ioctl: VIDIOC_ENUM_FMT\n\tType: Video Capture\n\t[0]: 'YUYV' (YUYV 4:2:2)\n\t\tSize: Discrete 64x64\n"
    dump += "\t\t\tInterval: Discrete 10.000s (0.100 fps)\n\t\tSize: Discrete 32x32\n"
    dump += "\t\t\tInterval: Continuous 1.000s - 10.000s (0.100-1.000 fps)\n"
    (tmp_path / "slow.yaml").write_text(imported(dump)[0])
    profile, lines = load_with_warnings(tmp_path / "slow.yaml")
    listed, ranged = (size.offered for size in profile.nodes["capture"].inputs[0].formats[0].sizes)
    assert (lines, listed.default.seconds, ranged.max.seconds) == ([], 10, 10)


def sensor_of(parent, **change):
    return {"extends": parent, "nodes": {"sensor": change}}


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        (sensor_of("ov5640", controls={"gain_automatic": None}), "unknown control 'gain_automatic'"),
        (sensor_of("ov5640", controls={"auto_exposure": {"menu": ["Auto"]}}), "auto_exposure: 1 is not in the menu"),
        (sensor_of("ov5640", rate_from_blanking=True), "rate_from_blanking: it cannot work where frame intervals"),
        (sensor_of("ov5640", controls={"pixel_rate": None}), "unknown control 'pixel_rate'"),
        (sensor_of("imx219", controls={"pixel_rate": None}), "rate_from_blanking: it needs .* pixel_rate"),
        (sensor_of("imx219", controls={"vertical_blanking": None}), "margin: it needs .* vertical_blanking"),
        (sensor_of("ov5640", controls={"link_frequency": {"menu": [1], "default": 0}}), "link_frequency: .*menu item"),
        (capture(controls={"exposure": {"margin": 4}}), "margin: it works only on a sub-device"),
    ],
)
def test_a_relation_that_cannot_hold_is_a_mistake(profile, cause):
    with pytest.raises(ProfileError, match=cause):
        load_devices(profile)


def test_a_sensors_rectangles_have_no_effect_beside_a_crop_that_can_be_set():
    lines = warnings(sensor_of("imx219", pads={0: {"crop": True}}))
    assert any("bounds: it has no effect beside `crop: true`" in line for line in lines)
