"""Signals that go to a named input, whether or not it is selected."""

import json
import select

import pytest

from doorless import DoorlessServer
from one_device import load
from pages.traces import page_of
from shell import cli
from v4l2_mock.abi import v4l2
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.faults.rule_warnings import rule_warnings
from v4l2_mock.pages.trace_analysis import TraceAnalysis
from v4l2_mock.profile.document import ProfileError
from v4l2_mock.rpc.status import read_status
from v4l2_mock.rpc.status_format import status_text

HDMI = {"formats": ["UYVY"], "dv_timings": {"default": "1280x720p60"}}
TWO_INPUTS = {"nodes": {"capture": {"type": "capture", "inputs": [HDMI | {"name": "Front"}, HDMI | {"name": "Rear"}]}}}


def statuses(video):
    return [entry.status for entry in video.listed("ENUMINPUT")]


@pytest.mark.parametrize("named", ["1", "Rear", "rear"])
def test_only_that_inputs_status_and_subscribers_tell_of_it(named):
    server = DoorlessServer(TWO_INPUTS)
    video, front, rear = server.open().start(), server.open(blocking=False), server.open(blocking=False)
    front.subscribe(id=0)
    rear.subscribe(id=1)
    server.change("signal", f"no-link,input={named}")
    assert statuses(video) == [0, v4l2.IN_ST_NO_SIGNAL]
    assert (front.poll(select.POLLPRI), rear.call("DQEVENT").id) == (0, 1)
    assert video.timings("QUERY_DV_TIMINGS").width == 1280
    assert [video.frame().sequence for _ in range(3)] == [0, 1, 2]


def test_the_signal_is_there_once_the_input_is_selected_and_after_a_replug():
    server = DoorlessServer(TWO_INPUTS, rules=["start:signal=1920x1080p60,input=1:unplug:plug"])
    video = server.open()
    assert video.timings("QUERY_DV_TIMINGS").width == 1280
    video.call("S_INPUT", value=1)
    assert video.timings("QUERY_DV_TIMINGS").width == 1920


def test_power_present_follows_each_input():
    profile = {"nodes": {"capture": TWO_INPUTS["nodes"]["capture"] | {"controls": {"power_present": {"max": 3}}}}}
    server = DoorlessServer(profile)
    server.change("signal", "no-link,input=1")
    assert server.open().control("power_present") == 0b01


@pytest.mark.parametrize("profile", ["hdmi-capture", "hdmi-bridge", "tc358743-pi5"])
def test_the_selected_input_may_be_named_too(profile):
    plain, named = (DoorlessServer(profile, rules=[f"start:signal=no-lock{part}"]) for part in ("", ",input=0"))
    signals = [[node["signal"] for node in read_status(server.emulator)["nodes"]] for server in (plain, named)]
    assert signals[0] == signals[1] and "no-lock" in signals[0]


def test_a_sub_devices_inputs_are_its_pads():
    pads = [{"direction": "sink", "dv_timings": HDMI["dv_timings"]}] * 2
    server = DoorlessServer({"nodes": {"receiver": {"type": "subdev", "pads": pads}}})
    subdev = server.open("receiver")
    subdev.subscribe(id=1)
    server.change("signal", "no-link,input=1", node="receiver")
    assert (subdev.call("DQEVENT").id, subdev.error("QUERY_DV_TIMINGS")) == (1, None)


def test_the_status_keeps_the_selected_signal_and_names_the_other_input():
    server = DoorlessServer(TWO_INPUTS, rules=["start:signal=no-link,input=Rear:signal=no-lock,input=Front"])
    status = read_status(server.emulator)
    (node,) = status["nodes"]
    assert node["signal"] == "no-lock" and "signal no-link on input 1 [rule" in status_text(status)
    assert [(each["signal"], each["input"]) for each in node["changes"]] == [("no-link", 1), ("no-lock", None)]


def test_a_trace_names_the_input_and_its_page_follows_the_selected_one(tmp_path):
    trace = tmp_path / "trace.jsonl"
    script = "v4l2-ctl -I; v4l2-mock ctl signal video0 no-link,input=Composite; v4l2-mock ctl calls signal; "
    shown = cli("run", "--trace", trace, "--", "sh", "-c", script + "v4l2-ctl -I; v4l2-ctl -i1").stdout
    assert "signal changes to no-link on input 1, which is not selected" in shown
    records, story = [json.loads(line) for line in trace.read_text().splitlines()], TraceAnalysis()
    for number, record in enumerate(records):
        story.add(number, record)
    spans = story.nodes["video0"].signal.spans
    assert [(span.label, records[span.line]["call"]) for span in spans] == [
        ("1920x1080p60", "open"),
        ("no-link", "S_INPUT"),
    ]
    assert "The signal on input 1 became no-link" in page_of(records)


@pytest.mark.parametrize(
    ("profile", "signal", "cause"),
    [
        ("hdmi-capture", "no-link,input=2", r"video0 has no input '2'; its inputs are 0 \(HDMI\), 1 \(Composite\)"),
        ("hdmi-capture", "720p60,input=1", "video0 has no input '1' that receives DV timings"),
        ("hdmi-capture", "input=1", "expected a signal and an input"),
        ("hdmi-capture", "no-link,input=", "expected a signal and an input"),
        ("hdmi-capture", "no-link,inptu=1", "did you mean 'input'"),
        ("hdmi-output", "no-link,input=0", "video0 has no input '0' that receives a signal"),
    ],
)
def test_mistakes_are_named(profile, signal, cause):
    with pytest.raises(RuleError, match=cause):
        DoorlessServer(profile, rules=[f"start:signal={signal}"])


def test_an_inputs_own_signal_cannot_name_another():
    connector = HDMI | {"name": "In", "dv_timings": {"signal": "no-link,input=1"}}
    with pytest.raises(ProfileError, match="unknown detail of a signal 'input'"):
        load({"nodes": {"capture": {"type": "capture", "inputs": [connector]}}})


def test_two_inputs_may_change_at_the_same_moment():
    assert not rule_warnings(parse_rule("start:signal=no-link,input=0:after=1s:signal=locked,input=1:after=1s"))
