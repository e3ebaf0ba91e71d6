"""The faults that a sweep makes up suit every built-in device, and change what they say that they change."""

from collections import Counter

import pytest

from doorless import DoorlessServer
from v4l2_mock.faults.rule import parse_rule
from v4l2_mock.faults.rule_warnings import rule_warnings
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.rpc.status import read_status
from v4l2_mock.rpc.sweep.survey import survey_node
from v4l2_mock.sweep.baseline import Baseline
from v4l2_mock.sweep.catalogue import faults_for


def rules_for(profile, streaming=None):
    """Of a program that streams from one node. Errnos depend on no device, and are left out."""
    server = DoorlessServer(profile)
    streaming = streaming or min(name for name in server.emulator.registry.nodes if name.startswith("video"))
    context = next(iter(server.open(streaming).handle.node.describe().contexts), None)
    calls = Counter({(streaming, name): 20 for name in ("S_PARM", "QUERY_DV_TIMINGS", "STREAMON", "DQBUF")})
    nodes = {node.name: survey_node(node, node.name, context) for node in server.emulator.registry.all_nodes}
    baseline = Baseline(calls=calls, frames_by_call=calls, buffers={streaming: 4}, nodes=nodes)
    return [fault.rule for fault in faults_for(baseline) if ":error=" not in fault.rule]


def settings(server):
    keys = ("signal", "format", "planes", "interval", "contexts")
    for node in server.emulator.registry.all_nodes:
        if node.spec.is_mem2mem:
            server.open(node.name)
    return [[node[key] for key in keys] for node in read_status(server.emulator)["nodes"]]


@pytest.mark.parametrize("profile", builtin_profiles())
def test_every_rule_is_taken_without_a_warning_and_an_offer_is_another(profile):
    usual = settings(DoorlessServer(profile))
    for rule in rules_for(profile):
        server = DoorlessServer(profile, rules=[rule])
        assert rule_warnings(parse_rule(rule), [server.emulator.registry.slots[0].device.profile]) == []
        if any(f":{part}=" in rule for part in ("size", "interval", "format", "align-bytes", "align-lines")):
            assert settings(server) != usual, rule


@pytest.mark.parametrize("signal", ["no-link", "1280x720p60"])
def test_a_signal_for_a_node_that_is_not_linked_yet_goes_to_its_receiver(signal):
    server = DoorlessServer("tc358743-pi5", rules=[f"start:node=video0:signal={signal}"])
    assert {node["key"]: node["signal"] for node in read_status(server.emulator)["nodes"]}["bridge"] == signal


def test_a_receiver_meets_each_kind_of_mode_at_the_start_and_in_mid_stream():
    rules = rules_for("hdmi-capture")
    for mode in ("1280x720p60", "2048x1152p60", "1920x1080p50", "1920x1080i60", "1920x1080p59.94", "out-of-range"):
        assert {f"start:node=video0:signal={mode}", f"frame:node=video0:when=10:once:signal={mode}"} <= set(rules)
    assert any(rule.count("signal=") >= 5 for rule in rules)


def test_metadata_is_lost_and_flagged_but_has_no_lines_to_pad():
    rules = rules_for("uvc-webcam", "video1")
    assert {f"frame:node=video1:when=10:once:{part}" for part in ("drop", "flag-error", "unplug")} <= set(rules)
    assert not [rule for rule in rules if rule.startswith("device:") and "lacks" not in rule]


def test_a_codec_meets_its_own_faults_and_none_of_a_cameras():
    parts = {part for rule in rules_for("codec", "video1") for part in rule.split(":")}
    assert {
        "delay=500ms",
        "drop",
        "stall",
        "queue-error",
        "buffers=8",
        "last-buffer=empty",
        "last-buffer=none",
    } <= parts
    assert not [part for part in parts if part.startswith(("signal", "unplug", "size", "interval", "set.", "ignore"))]
    assert not [rule for rule in rules_for("scaler") if "last-buffer" in rule]


def test_a_program_that_tries_for_each_frame_loses_its_device_while_it_holds_a_buffer():
    node = DoorlessServer("webcam").emulator.registry.nodes["video0"]
    calls, frames = Counter({("video0", "DQBUF"): 900, ("video0", "QBUF"): 20}), Counter({("video0", "DQBUF"): 20})
    baseline = Baseline(calls=calls, frames_by_call=frames, nodes={"video0": survey_node(node, "video0")})
    assert "QBUF:node=video0:when=10:error=ENODEV:unplug" in [fault.rule for fault in faults_for(baseline)]
