"""Rules, traces, status and reports name one camera, or one stream, of several."""

import pytest

from cameras import CONTEXTS, pad_format, routed_server, source_of, status
from client import refusal
from doorless import DoorlessServer
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.faults.rule_warnings import rule_warnings
from v4l2_mock.pages.trace_analysis import TraceAnalysis
from v4l2_mock.rpc.status import read_status
from v4l2_mock.rpc.status_format import status_text
from v4l2_mock.tracing.formatting.lines import format_call

ROUTE = "cam2:0/0 -> ser2:1/0 -> des:4/2 -> cdns:1/2 -> shim:3/0"


@pytest.mark.parametrize(
    ("where", "spared"),
    [
        ("node=cam2", [0, 1, 3]),
        ("node=des:stream=4/2", [0, 1, 3]),
        ("node=des:stream=1/0", [0, 2, 3]),
        ("node=des:stream=4/9", [0, 1, 2, 3]),
        ("node=des", []),
    ],
)
def test_a_rule_on_a_sub_device_strikes_the_frames_that_pass_through_it(where, spared):
    server = routed_server(rules=[rule := f"frame:{where}:stall"])
    sources = [source_of(server.open(key).start(2)) for key in CONTEXTS]
    assert [each for each in sources if each is not None] == spared
    assert [number for number, key in enumerate(CONTEXTS) if not status(server, key)["rules"]] == spared
    assert rule_warnings(parse_rule(rule), [server.emulator.registry.slots[0].device.profile]) == []


@pytest.mark.parametrize("where", ["node=video2", "node=cam2", "node=des:stream=4/2"])
def test_a_rule_that_is_added_before_the_routes_cuts_the_camera_that_they_lead_to(where):
    server = routed_server(rules=[f"frame:{where}:signal=no-link"])
    assert [source_of(server.open(key).start(2)) for key in CONTEXTS] == [0, 1, None, 3]
    with pytest.raises(RuleError, match="DV timings"):
        server.inject("frame:node=cam2:signal=1280x720p60")


def test_a_rule_on_a_call_can_name_a_stream():
    server = routed_server(rules=["SUBDEV_G_FMT:node=des:stream=4/2:error=EIO"])
    assert [refusal(pad_format, server, "des", end) for end in ("4/2", "4/1", "2/0")] == ["EIO", None, None]


@pytest.mark.parametrize(
    ("rule", "cause"), [("frame:stream=2:drop", "such as 4/2"), ("S_FMT:stream=4/2:ignore", "does not apply to S_FMT")]
)
def test_a_stream_is_a_pad_and_a_number_on_a_sub_device(rule, cause):
    with pytest.raises(RuleError, match=cause):
        parse_rule(rule)


def test_a_rule_outlasts_the_streamoff_of_another_camera():
    server = routed_server(rules=["DQBUF:node=video0:error=EIO:until=streamoff"])
    first, second = (server.open(key).start() for key in CONTEXTS[:2])
    assert refusal(first.frame) == "EIO"
    second.stop()
    assert refusal(first.frame) == "EIO"
    first.stop()
    assert first.start().frame()


def test_status_has_each_nodes_route_and_each_sub_devices_streams():
    server = routed_server()
    assert (status(server, "ctx2")["route"], status(server, "cam2")["source"]) == (ROUTE, 2)
    text = status_text(read_status(server.emulator))
    assert f"  route      {ROUTE}\n" in text and "  stream     4/2 UYVY8_1X16 640x480\n" in text
    assert "  routes     0/0 -> 4/0, 1/0 -> 4/1, 2/0 -> 4/2, 3/0 -> 4/3\n" in text
    unrouted = status(DoorlessServer("fpdlink-quad"), "ctx2")
    assert unrouted["route"] is unrouted["source"] is unrouted["signal"] is None


def test_a_trace_and_its_report_name_routes_and_streams():
    server, records, analysis = routed_server(), [], TraceAnalysis()
    server.emulator.tracer.readers.append(lambda entry: records.append(entry.as_json()))
    server.open("ser0").routes("0/0 -> 1/0, 0/1 -> 1/1 [0]")
    server.open("ctx2").start().stop()
    refusal(pad_format, server, "des", "4/7", (8, 8))
    pad_format(server, "cdns", "0/3", (640, 240))
    refusal(server.open("ctx0").start)
    lines = "\n".join(map(format_call, records))
    assert "routes=[0/0 -> 1/0, 0/1 -> 1/1 [0]] num_routes=2) = 0\n" in lines and f") = 0 (from {ROUTE})\n" in lines
    assert "stream=7) = EINVAL (no active route has the stream 4/7)\n" in lines
    for number, record in enumerate(records):
        analysis.add(number, record)
    assert ROUTE in analysis.nodes["video2"].streams.spans[0].label
    assert any(", stream 3: height" in each.why for each in analysis.ranked_incidents())
