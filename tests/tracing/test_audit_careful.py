"""A careful program gets no report, whatever goes wrong around it, and no calls at all can break the audit."""

import contextlib
import errno
import select
from random import Random

import pytest

from client import refusal
from server.test_any_call import KNOWN, PROFILES, Reckless, noise
from tracing.test_audit import EVENTS, FIRST, FRAMES, RECEIVER, SECOND, THIRD, Audited
from v4l2_mock.abi import requests
from v4l2_mock.driver.calls import Ioctl, Mmap
from v4l2_mock.rpc import audit

CALLS = "open SUBSCRIBE_EVENT QUERY_DV_TIMINGS S_DV_TIMINGS REQBUFS QUERYBUF mmap QBUF STREAMON DQBUF DQEVENT STREAMOFF"
ERRORS = ["EIO", "EINVAL", "EBUSY", "ENODEV", "ENOTTY", "ENOMEM", "EPERM", "EINTR", "EAGAIN", "ENOLINK"]
SIGNALS = [FIRST, SECOND, THIRD, "no-link", "no-lock"]


def random_rule(random):
    call = random.choice(CALLS.split())
    trigger = random.choice([f"{call}:when={random.randint(1, 3)}", f"frame:when={random.randint(1, 12)}"])
    burst = (f"signal={random.choice(SIGNALS)}:after={delay}ms" for delay in sorted(random.sample(range(1, 600), 3)))
    return random.choice(
        [
            f"{call}:when={random.randint(1, 6)}{random.choice(['', '+'])}:error={random.choice(ERRORS)}",
            f"{trigger}:signal={random.choice(SIGNALS)}",
            f"{trigger}:{':'.join(burst)}",
            f"{trigger}:unplug:plug:after={random.choice([1, 500])}ms",
            f"frame:when={random.randint(1, 12)}:{random.choice(['drop', 'flag-error', 'queue-error', 'stall'])}",
        ]
    )


class CarefulProgram:
    """A program that makes no mistake. Its style, and how long it waits for a processor, are random."""

    def __init__(self, server, random):
        self.server, self.random = server, random
        self.reopens, self.gives_up, self.debounces, self.subscribes_late = (random.random() < 0.4 for _ in range(4))
        self.video, self.frames = None, 0

    def run(self):
        for _ in range(8):
            try:
                self.set_up()
                self.capture()
                self.tear_down(closing=self.reopens)
            except OSError:
                if self.gives_up:
                    break
                self.tear_down(closing=True)
                self.server.wait(0.2)
            assert self.server.checks() == []
            if self.frames >= 20:
                break
        self.pause()
        self.close()

    def pause(self):
        self.server.wait(self.random.choice([0] * 12 + [0.003, 0.05, 0.7]))

    def set_up(self):
        video = self.video = self.video or self.server.open(blocking=False)
        steps = [video.subscribe, video.follow_signal]
        for step in steps[::-1] if self.subscribes_late else steps:
            step()
            self.pause()
        for index in range(video.allocate(self.random.randint(1, 4))):
            video.map(index)
            video.buffer("QBUF", index)
        video.call("STREAMON", value=video.type)

    def capture(self):
        while self.frames < 20:
            self.pause()
            found = self.video.wait_for(FRAMES | EVENTS)
            if not found or found & select.POLLERR:
                raise OSError(errno.EIO, "no frame")
            if found & EVENTS:
                self.video.call("DQEVENT")
                if self.debounces:
                    self.video.wait_for(FRAMES | EVENTS)
                return
            self.video.frame()
            self.frames += 1

    def tear_down(self, *, closing):
        if self.video:
            refusal(self.video.stop)
            self.video.unmap()
            if refusal(self.video.allocate, 0) or closing:
                self.close()

    def close(self):
        if self.video:
            self.video.unmap()
            self.video.close()
        self.video = None


@pytest.mark.parametrize("threads", [[1], [1, 2]], ids=["one-thread", "threads"])
def test_a_careful_program_gets_no_report_under_random_faults(monkeypatch, rounds, threads):
    monkeypatch.setattr(audit.process_table, "threads_of", lambda pid: threads)
    finished = 0
    for seed in range(rounds * 4):
        random = Random(seed)
        rules = [random_rule(random) for _ in range(random.randint(1, 3))]
        server = Audited(RECEIVER, rules=rules, fast=random.random() < 0.5)
        (program := CarefulProgram(server, random)).run()
        with monkeypatch.context() as afterwards:
            afterwards.setattr(audit.process_table, "has_ended", lambda pid: True)
            assert server.auditor.reports() == [], (seed, rules)
        finished += program.frames >= 20
    assert finished > rounds


@pytest.mark.parametrize("profile", PROFILES)
def test_senseless_calls_do_not_break_the_audit(profile, rounds):
    server, random = Audited(profile), Random(0)
    nodes = server.emulator.registry.nodes
    types = {name: node.queue.type if hasattr(node, "queue") else 1 for name, node in nodes.items()}
    handles = [Reckless(server, name, False, kind) for name, kind in [*types.items()] * 2]
    for _ in range(rounds * 50):
        handle, number = random.choice(handles), random.choice(KNOWN)
        data = noise(random, requests.size_of(number) if number & requests.IOC_WRITE else 0)
        handle.run(Ioctl(handle.handle, handle, number, data))
        handle.run(Mmap(handle.handle, handle, 3, 1, random.randrange(9000), random.randrange(3) << 12))
        handle.poll(random.choice([FRAMES, EVENTS]))
        if random.random() < 0.01 and handle.type == 1:
            with contextlib.suppress(OSError):
                handle.start()
            server.wait(0.05)
    reports = server.auditor.reports()
    assert len({(report["check"], report["node"]) for report in reports}) == len(reports)
