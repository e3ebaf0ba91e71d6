"""Rules on calls that wait at an unplug. tests/conformance/around_calls has their signals and polls, door by door."""

import errno
import select
import signal

import pytest

import rig
from doorless import DoorlessServer
from shell import cli, eventually
from v4l2_mock.abi import requests, v4l2
from v4l2_mock.driver.calls import Ioctl, Open
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.rpc.status import read_status
from v4l2_mock.server.waits import Polling


@pytest.fixture
def serve(request):
    """Make servers that are reset afterwards, since blocked calls must end before their server is collected."""

    def started(*profiles, rules=()):
        server = DoorlessServer(*profiles, rules=rules)
        request.addfinalizer(server.emulator.reset)
        return server

    return started


def blocked_dqbuf(server, name="video0"):
    video, request = server.open(name).start(), requests.BY_NAME["DQBUF"]
    call = Ioctl(video.handle, video, request.number, bytes(request.argument(type=video.type, memory=v4l2.MEMORY_MMAP)))
    server.emulator.calls.submit(call)
    assert call.waiting
    return call


def blocked(server):
    return [(each["call"], each["why"]) for each in read_status(server.emulator)["nodes"][0]["blocked"]]


def test_the_status_names_the_rule_even_after_a_replug(serve):
    server = serve("webcam", rules=["unplug:hang", "frame:when=1:once:unplug:plug=same-names:after=1s"])
    blocked_dqbuf(server).caller.poll(select.POLLIN, Polling.SLEEPS)
    server.wait(60)
    assert blocked(server) == [(call, "the rule unplug:hang holds it") for call in ("DQBUF", "poll")]
    assert server.open().start().frame().bytesused


def test_a_delay_puts_the_usual_answer_off_and_no_signal_cuts_it_short(serve):
    server = serve("webcam", rules=["unplug:delay=5s"])
    call = blocked_dqbuf(server)
    server.change("unplug")
    server.emulator.calls.interrupt(call)
    server.wait(4.9)
    assert call.waiting
    server.wait(0.2)
    assert (call.waiting, call.result) == (False, -errno.EINVAL)
    assert server.emulator.injector.rules_fired_on(call) == ["unplug:delay=5s"]


def test_only_an_unplug_that_finds_a_waiter_counts(serve):
    server = serve("webcam", rules=["start:unplug:plug", "unplug:when=2:hang", "start:unplug:plug"])
    still_waiting = []
    for _ in range(3):
        call = blocked_dqbuf(server)
        server.change("unplug")
        server.change("plug")
        still_waiting.append(call.waiting)
    assert still_waiting == [False, True, False]


def test_a_call_that_causes_the_unplug_does_not_wait_at_it(serve):
    server = serve("webcam", rules=["unplug:hang", "DQBUF:unplug"])
    assert server.open().start().buffer("DQBUF").bytesused
    assert [rule["fired"] for rule in read_status(server.emulator)["rules"]] == [0, 1]


def test_a_profiles_rule_is_of_its_own_device(serve):
    server = serve({"extends": "webcam", "faults": ["unplug:hang:if=streaming==true"]}, "webcam")
    calls = [blocked_dqbuf(server, name) for name in ("video0", "video1")]
    server.inject("start:unplug")
    server.wait(1)
    assert [call.waiting for call in calls] == [True, False]
    server.emulator.reset()
    assert calls[0].result == -errno.ENODEV


def test_an_open_ends_all_the_same(serve):
    server = serve("webcam", rules=["unplug:hang"])
    dqbuf = blocked_dqbuf(server)
    server.inject("open:hang")
    server.emulator.calls.submit(opening := Open(dqbuf.node, dqbuf.sender, 0))
    server.change("unplug")
    assert (dqbuf.waiting, opening.result) == (True, -errno.ENODEV)


@pytest.mark.parametrize("rule", ["unplug", "unplug:after=2s", "unplug:hang:until=close"])
def test_a_mistake_says_how_to_unplug(rule):
    with pytest.raises(RuleError, match="to unplug a device, write start:unplug"):
        parse_rule(rule)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.parametrize("options", [[], ["--stream-poll"]])
def test_a_signal_ends_the_program_and_frees_its_handle(v4l2_mock, number, options):
    webcam = v4l2_mock.plug({"extends": "webcam", "faults": ["unplug:hang", "frame:stall"]})
    program = v4l2_mock.popen([rig.tool("v4l2-ctl"), "--stream-mmap", *options])
    eventually(lambda: webcam.status()["blocked"])
    webcam.unplug()
    assert [each["why"] for each in webcam.status()["blocked"]] == ["the rule unplug:hang holds it"]
    program.send_signal(number)
    assert program.wait(30) == -number
    webcam.plug(renumber=True)
    assert (webcam.path, webcam.status()["blocked"]) == ("/dev/video0", [])


def test_run_ends_with_its_command_and_the_call_gets_enodev():
    script = "v4l2-ctl --stream-mmap & v4l2-mock ctl wait blocked; v4l2-mock ctl unplug video0; v4l2-mock ctl status"
    shown = cli("run", "-p", "webcam", "--fault", "unplug:hang", "--fault", "frame:stall", "--", "sh", "-c", script)
    assert "the rule unplug:hang holds it" in shown.stdout
    assert "VIDIOC_DQBUF: failed: No such device" in shown.stderr
