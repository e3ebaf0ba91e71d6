"""No sequence of calls, however senseless, fails inside the server or disturbs another device."""

import errno
import logging
import random

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from client import refusal
from doorless import Blocked, DoorlessServer, Handle
from v4l2_mock.abi import requests
from v4l2_mock.driver.calls import Ioctl, Mmap, Transfer
from v4l2_mock.driver.ioctls import table
from v4l2_mock.driver.ioctls.row import Row
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.server.frames.plane_memory import CopiedMemory

KNOWN = sorted({number for rows in table.TABLES.values() for number in rows})
WORDS = (
    [0] * 12 + [1] * 8 + [2, 2, 3, 4, 5, 7, 9, 13, 64, 720, 0x200F, 0x980900, 0xA00964, 0x59565955, 2**31, 2**32 - 1]
)
SMALL = {"inputs": {0: {"dv_timings": {"default": "640x480p60", "signal": "640x480p60"}}}}
PROFILES = [
    "loopback",
    "uvc-webcam",
    *({"extends": name, "nodes": {"capture": SMALL}} for name in ("hdmi-capture", "rk3588-hdmirx")),
    "hdmi-output", "hdmi-bridge", "camera-sensor", "ov5640", "ms2109",
]  # fmt: skip


def noise(dice, size):
    words = [dice.choice(WORDS) if dice.random() < 0.97 else dice.getrandbits(32) for _ in range(size // 4 + 1)]
    return b"".join(word.to_bytes(4, "little") for word in words)[:size]


class Reckless(Handle):
    """A handle whose pointers lead to noise, or nowhere."""

    def load(self, address, length):
        if address % 3 == 2:
            raise Errno(errno.EFAULT)
        return noise(random.Random(address), min(length, 4096)).ljust(length, b"\0")

    def store(self, address, data):
        pass

    def pin(self, address, length, *, writable):
        return CopiedMemory(address, length, self.load(address, 1), 0)

    def import_dmabuf(self, descriptor, *, writable):
        raise Errno(errno.EINVAL)

    def export(self, memory, flags, offset=0):
        pass


class Complaints(logging.Handler):
    def __init__(self):
        super().__init__()
        self.said = []

    def emit(self, record):
        self.said.append(self.format(record))


class AnyCalls(RuleBasedStateMachine):
    @initialize(profile=st.sampled_from(PROFILES))
    def plug(self, profile):
        logging.getLogger("v4l2-mock").addHandler(complaints := Complaints())
        self.complaints, self.server = complaints, DoorlessServer(profile)
        self.names = list(self.server.emulator.registry.nodes)
        self.handles = [self.opened(name) for name in self.names * 2]

    def opened(self, name):
        queue = getattr(self.server.emulator.registry.find(name), "queue", None)
        return Reckless(self.server, name, False, queue.type if queue else 1)

    def make(self, dice, call):
        handle = dice.choice(self.handles)
        try:
            assert -4096 < handle.run(call(handle)).result < 2**31
        except Blocked:
            raise AssertionError("a call on a non-blocking handle blocked") from None

    @rule(seed=st.integers(0, 2**32))
    def ioctls(self, seed):
        dice = random.Random(seed)
        for _ in range(60):
            number = dice.choice(KNOWN) if dice.random() < 0.95 else dice.getrandbits(32)
            data = noise(dice, requests.size_of(number) if number & requests.IOC_WRITE else 0)
            self.make(dice, lambda handle, number=number, data=data: Ioctl(handle.handle, handle, number, data))

    @rule(seed=st.integers(0, 2**32), name=st.sampled_from(["read", "write"]), count=st.integers(0, 2**31 - 1))
    def transfer_and_map(self, seed, name, count):
        dice = random.Random(seed)
        self.make(dice, lambda handle: Transfer(name, handle.handle, handle, seed, count))
        self.make(dice, lambda handle: Mmap(handle.handle, handle, 3, 1, count, dice.choice(WORDS) << 12))

    @rule()
    def stream(self):
        if self.handles[0].type in (1, 13):
            refusal(self.handles[0].start)
        self.server.wait(0.05)

    @rule(place=st.integers(0, 9))
    def reopen(self, place):
        place %= len(self.handles)
        self.handles[place].close()
        self.server.change("plug")
        self.handles[place] = self.opened(self.names[place % len(self.names)])

    @rule(signal=st.sampled_from(["no-link", "locked", "frames=noise", "frames=error", None]))
    def disturb(self, signal):
        if not signal:
            self.server.change("unplug")
        elif (queue := getattr(self.server.emulator.registry.find("video0"), "queue", None)) and not queue.output:
            self.server.change("signal", signal)

    @invariant()
    def nothing_has_failed_inside(self):
        assert not self.complaints.said, self.complaints.said[0]

    def teardown(self):
        if hasattr(self, "server"):
            logging.getLogger("v4l2-mock").removeHandler(self.complaints)
            for handle in self.handles:
                handle.close()
            assert not self.server.emulator.streams.running and not self.server.emulator.host._allocated


TestAnyCalls = AnyCalls.TestCase
TestAnyCalls.settings = settings(stateful_step_count=20)


def test_a_bug_in_a_handler_gives_that_call_eio_and_a_traceback(monkeypatch, caplog):
    video = DoorlessServer("webcam").open()
    rows, number = table.TABLES[type(video.handle.node)], requests.BY_NAME["G_INPUT"].number
    monkeypatch.setitem(rows, number, rows[number]._replace(row=Row(lambda *arguments: 1 / 0)))
    assert (video.error("G_INPUT"), video.error("QUERYCAP")) == ("EIO", None)
    assert "ZeroDivisionError" in caplog.text


def test_limits_give_the_errno_that_a_kernel_would():
    server = DoorlessServer("hdmi-capture")
    video, handles = server.open(), [server.open() for _ in range(1023)]
    assert refusal(server.open) == "ENOMEM"
    handles.pop().close()
    huge = video.call("G_FMT", type=video.type)
    huge.fmt.pix.sizeimage = 500 << 20
    assert video.call("CREATE_BUFS", count=32, memory=1, format=huge).count == 8
    assert video.error("CREATE_BUFS", count=1, memory=1, format=huge) == "ENOMEM"
    assert [refusal(video.subscribe, id=number) for number in range(4097)][-2:] == [None, "ENOMEM"]
    assert refusal(server.open) is None
