"""Looking at a device changes nothing: a program gets the same answers whether or not anyone watches it."""

import contextlib
import functools
import json
import random
import select

import pytest

from client import refusal
from doorless import DoorlessServer
from server.test_any_call import KNOWN, Reckless, noise
from shell import cli
from v4l2_mock.abi import requests, v4l2
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.notation import signals
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.rpc.api_operations import ApiOperations
from v4l2_mock.rpc.call_queries import CallQueries
from v4l2_mock.rpc.filesystem.files import GrowingTrace, make_tree
from v4l2_mock.rpc.operations import Operations
from v4l2_mock.rpc.sweep.operations import SweepOperations
from v4l2_mock.server.devices.numbering import RefusedError
from v4l2_mock.server.event_loop import EventLoop
from v4l2_mock.server.waits import Polling
from v4l2_mock.video.pixel_formats import fourcc_text

SIGNALS = ["locked", "locked", "locked", "no-link", "no-lock", "640x480p60", "1280x720p60", "PAL"]
KEEP_FORMAT, TIMEOUT = 0x0098F900, 0x0098F902


class Watcher:
    """Every way to look at a server from outside."""

    def __init__(self, server):
        self.operations = operations = Operations(server.emulator, EventLoop(server.emulator))
        self.files, self.queries = make_tree(operations), CallQueries(operations)
        self.audit, self.sweep = ApiOperations(operations, None, None).audit, SweepOperations(operations)
        self.sweep.begin_run()

    def look(self):
        self.read(self.files())
        list(self.queries.calls(None, None, last=3, events=True))
        for ask in (self.operations.status, self.audit, self.sweep.survey, self.sweep.tally, self.sweep.delivered):
            ask()

    def read(self, item):
        if isinstance(item, dict):
            return [self.read(each) for each in item.values()]
        return item.read(0, item.size()) if isinstance(item, GrowingTrace) else item.read()

    def report(self):
        trace = self.read(self.files()["trace.jsonl"])
        return self.operations.status(), self.audit(), trace.splitlines()


class Program(Reckless):
    """A handle that writes down every answer."""

    def __init__(self, server, node, answers):
        self.answers = answers
        super().__init__(server, node.name, False, node.queue.type if hasattr(node, "queue") else 1)
        if node.spec.is_mem2mem:
            self.type = self.handle.queues[0].type

    def buffer(self, name, index=0):
        """Make a buffer ioctl whose pointer to planes is the same in every run."""
        return self.call(name, index=index, type=self.type, memory=self.memory, length=8)

    def run(self, call):
        super().run(call)
        self.answers.append((call.name, call.result, getattr(call, "answer", None)))
        return call


class Story:
    """Random calls and changes on one device, which are the same for the same seed."""

    def __init__(self, profile, seed):
        self.server, self.dice, self.answers = DoorlessServer(profile), random.Random(seed), []
        self.server.worker.work.carry_out = lambda order, descriptors: None  # pictures are slow, and none is compared
        self.open_all()
        formats = (entry.pixelformat for each in self.handles for entry in each.listed("ENUM_FMT", type=each.type))
        self.fourccs = [fourcc_text(code) for code in dict.fromkeys(formats)]

    def open_all(self):
        self.handles = [Program(self.server, node, self.answers) for node in self.server.emulator.registry.all_nodes]

    def play(self, between_steps):
        steps = [self.send_signal] * 4 + [self.use] * 6 + [self.send_noise, self.pass_time]
        for _ in range(25):
            with contextlib.suppress(OSError, RefusedError):
                step = self.replug if self.dice.random() < 0.02 else self.dice.choice(steps)
                step(self.dice.choice([self.handles[0], self.dice.choice(self.handles)]))
            between_steps()
        for handle in self.handles:
            handle.error("G_FMT", type=handle.type), handle.error("SUBDEV_G_FMT", which=v4l2.SUBDEV_FORMAT_ACTIVE)
        return self.answers

    def send_signal(self, handle):
        dictated = self.dice.choice(["", f",format={self.dice.choice(self.fourccs)}"])
        self.server.change("signal", self.dice.choice(SIGNALS) + dictated, handle.handle.node.name)

    def use(self, handle):
        dice = self.dice
        dice.choice(
            [
                lambda: handle.set_format(dice.choice(self.fourccs), 640, 480),
                lambda: handle.set_timings(handle.timings("QUERY_DV_TIMINGS")),
                lambda: handle.call("S_INPUT", value=dice.randrange(2)),
                lambda: self.set_pad_format(handle),
                lambda: handle.allocate(2),
                lambda: handle.start(2),
                lambda: (handle.stop(), handle.allocate(0)),
                lambda: self.answers.append(handle.poll(select.POLLIN | select.POLLPRI, Polling.SLEEPS)),
                handle.subscribe,
            ]
        )()

    def set_pad_format(self, handle):
        request = handle.call("SUBDEV_G_FMT", which=v4l2.SUBDEV_FORMAT_ACTIVE)
        listed = handle.listed("SUBDEV_ENUM_MBUS_CODE", which=request.which)
        request.format.code = self.dice.choice(listed or [request.format]).code
        handle.call("SUBDEV_S_FMT", request)

    def send_noise(self, handle):
        for number in self.dice.sample(KNOWN, 10):
            size = requests.size_of(number) if number & requests.IOC_WRITE else 0
            handle.run(Ioctl(handle.handle, handle, number, noise(self.dice, size)))

    def pass_time(self, handle):
        self.server.wait(self.dice.choice([0.05, 0.5]))

    def replug(self, handle):
        for each in self.handles:
            each.close()
        self.server.inject("start:unplug:plug")
        self.open_all()


@pytest.mark.parametrize("profile", builtin_profiles())
def test_looking_alters_no_later_answer(monkeypatch, profile, rounds):
    monkeypatch.setattr(signals, "spell_timings", functools.cache(signals.spell_timings))  # most of a survey's time
    for seed in range(max(rounds // 3, 1)):
        alone, recorded, watched = (Story(profile, f"{profile} {seed}") for _ in range(3))
        recorder, watcher = Watcher(recorded.server), Watcher(watched.server)
        assert watched.play(watcher.look) == recorded.play(lambda: None) == alone.play(lambda: None), seed
        assert watcher.report() == recorder.report(), seed


@pytest.mark.parametrize("look", ["true", "v4l2-mock ctl status", "v4l2-ctl -V"])
def test_a_dictated_format_stays_once_the_source_no_longer_dictates_it(look):
    script = f"""v4l2-mock ctl signal video0 1920x1080p60,format=YUYV; {look} >/dev/null
        v4l2-mock ctl signal video0 1920x1080p60; v4l2-mock ctl status --json"""
    status = json.loads(cli("run", "-p", "hdmi-capture", "--", "sh", "-ec", script).stdout)
    assert status["nodes"][0]["format"]["name"] == "YUYV"


def test_a_dictated_format_waits_only_for_buffers_to_go_and_for_its_input_to_be_selected():
    server = DoorlessServer("hdmi-capture")
    video = server.open()
    video.allocate()
    server.change("signal", "format=YUYV")
    assert fourcc_text(video.format().pixelformat) == "UYVY"
    video.allocate(0)
    assert fourcc_text(video.call("TRY_FMT", type=video.type).fmt.pix.pixelformat) == "YUYV"
    assert fourcc_text(video.format().pixelformat) == "YUYV"
    video.call("S_INPUT", value=1)
    server.change("signal", "format=NV12,input=0")
    video.call("S_INPUT", value=0)
    assert fourcc_text(video.format().pixelformat) == "NV12"


def test_a_receiver_keeps_the_code_that_a_dictated_format_needs():
    server = DoorlessServer({"extends": "hdmi-bridge", "nodes": {"receiver": {"read_only": False}}})
    server.change("signal", "format=UYVY")
    bridge = server.open("v4l-subdev0")
    request = bridge.call("SUBDEV_G_FMT", which=v4l2.SUBDEV_FORMAT_ACTIVE)
    needed, codes = request.format.code, bridge.listed("SUBDEV_ENUM_MBUS_CODE", which=request.which)
    request.format.code = next(each.code for each in codes if each.code != needed)
    assert bridge.call("SUBDEV_S_FMT", request).format.code == needed
    assert fourcc_text(server.open().format().pixelformat) == "UYVY"


def test_looking_at_a_loopback_reader_that_waits_does_not_start_its_time_out():
    server = DoorlessServer("loopback")
    watcher, writer, reader = Watcher(server), server.open(type=v4l2.BUF_TYPE_VIDEO_OUTPUT), server.open(blocking=False)
    writer.set_format("YUYV", 64, 48)
    writer.allocate(2)
    writer.call("S_CTRL", id=KEEP_FORMAT, value=1)
    writer.call("S_CTRL", id=TIMEOUT, value=100)
    reader.start(2).poll(select.POLLIN, Polling.SLEEPS)
    writer.call("STREAMON", value=writer.type)
    watcher.look()
    server.wait(0.2)
    assert refusal(reader.frame) == "EAGAIN"
