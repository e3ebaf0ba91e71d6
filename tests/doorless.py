"""The server with no door and no real clock, for quick and exact tests of the driver and the rules."""

import ctypes
import errno
import os
import pickle
from collections import deque

from client import Application
from v4l2_mock.abi import requests, v4l2
from v4l2_mock.driver.calls import Ioctl, Open
from v4l2_mock.driver.host import Job
from v4l2_mock.faults.rule import DeviceChange, parse_rule, signal_change
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.frames.worker_connection import end_job
from v4l2_mock.server.profile_loading import load_devices
from v4l2_mock.server.waits import Polling
from v4l2_mock.worker.device_worker import DeviceWorker, SavedFiles

SECOND = 10**9


class Blocked(Exception):
    """The call would wait for longer than the test allows."""


class NoDirectory:
    most_of_a_kind = 1024

    def claim(self, kind, number, taken):
        return 81, next(minor for minor in range(1, 4096) if (81, minor) not in taken)

    def has_link(self, start):
        return False

    def show(self, device):
        pass

    run_udev = hide = release = show


class InlineWorker:
    """The frame worker, in this process. It does each job at once, or if it is lazy, only when a call waits."""

    is_broken = False

    def __init__(self, files):
        self.work, self.pending = DeviceWorker(files), deque()
        self.is_lazy, self.seconds_a_job = False, 0

    @property
    def is_idle(self):
        return not self.pending

    def order(self, order, descriptor=None):
        descriptors = [] if descriptor is None else [os.dup(descriptor)]
        self.pending.append((job := Job(), pickle.loads(pickle.dumps(order)), descriptors))
        if not self.is_lazy:
            self.drain()
        return job

    def do_one(self):
        job, order, descriptors = self.pending.popleft()
        answer = self.work.carry_out(order, descriptors)
        for descriptor in descriptors:
            os.close(descriptor)
        end_job(job, answer)

    def drain(self):
        while self.pending:
            self.do_one()


class DoorlessServer:
    def __init__(self, *sources, rules=(), fast=False):
        self.worker = worker = InlineWorker(SavedFiles())
        self.now, self.tardiness = SECOND, 0  # of every wake-up
        self.emulator = Emulator(NoDirectory(), Clock(lambda: self.now, fast=fast), lambda: worker)
        loaded = (profile for source in sources for profile in load_devices(source)[0])
        self.emulator.add_devices([("test", profile) for profile in loaded])
        self.inject(*rules)

    def __del__(self):
        self.emulator.reset()

    def inject(self, *rules):
        self.emulator.add_rules([parse_rule(rule) for rule in rules])

    def change(self, action, signal=None, node="video0"):
        """Send a signal, unplug or plug. A plug keeps the device's names, whatever handles are left open."""
        plain = DeviceChange(action, naming="same-names" if action == "plug" else None)
        self.emulator.change(node, signal_change(signal) if signal else plain)
        self.emulator.advance()

    def open(self, name="video0", *, blocking=True, type=v4l2.BUF_TYPE_VIDEO_CAPTURE):
        return Handle(self, name, blocking, type)

    def wait(self, seconds, until=lambda: False):
        end = self.now + round(seconds * SECOND)
        self._advance()
        while not until() and self.now < end:
            self.now = self.emulator.clock.now = max(self.now, min(self.emulator.clock.deadline + self.tardiness, end))
            self._advance()

    def stall(self, seconds):
        """Let time pass while the server does nothing."""
        self.now = self.emulator.clock.now = self.now + round(seconds * SECOND)

    def _advance(self):
        self.emulator.advance()
        while self.emulator.calls._held:
            self.stall(self.worker.seconds_a_job)
            self.worker.do_one()
            self.emulator.advance()


class Handle(Application):
    passes_descriptors, address_space, pid = True, None, 1

    def __init__(self, server, name, blocking, type):
        self.server, self.blocking, self.type = server, blocking, type
        self.finished = []
        self.handle = self.run(Open(server.emulator.registry.find(name), self, os.O_RDWR)).handle

    def run(self, call):
        self.server.emulator.calls.submit(call)
        self.server.wait(5, until=lambda: call in self.finished)
        if call not in self.finished:
            self.server.emulator.calls.abandon(call)
            raise Blocked
        self.finished.clear()
        return self.checked(call) if isinstance(call, Open) else call

    def checked(self, call):
        if call.result < 0:
            raise OSError(-call.result, errno.errorcode[-call.result])
        return call

    def ioctl(self, number, argument):
        call = self.run(Ioctl(self.handle, self, number, bytes(argument) if number & requests.IOC_WRITE else b""))
        ctypes.memmove(ctypes.byref(argument), call.answer, len(call.answer))
        self.checked(call)

    def poll(self, events, polling=Polling.GOES_ON):
        return self.server.emulator.calls.poll(self.handle, self, events, polling)

    def close(self):
        self.server.emulator.calls.release(self.handle, self)

    def contents(self, buffer, plane=0):
        stored = self.handle.node.queue.buffers[buffer.index].planes[plane]
        return stored.memory.read(0, stored.bytesused)

    # As a caller

    def finish(self, call):
        self.finished.append(call)

    def expect_restart(self):
        pass

    def nonblocking(self):
        return not self.blocking

    def load(self, address, length):
        return ctypes.string_at(address, length)

    def check_writable(self, address, length):
        pass

    def store(self, address, data):
        ctypes.memmove(address, bytes(data), len(data))

    def copy_in(self, address, length, memory, offset):
        memory.write(offset, self.load(address, length))

    def copy_out(self, address, length, memory, offset):
        self.store(address, memory.read(offset, length))


def capture(connector=None, **node):
    """A profile with one capture node, whose input is a small webcam unless `connector` says otherwise."""
    usual = {"name": "In", "formats": [{"fourcc": "YUYV", "sizes": [{"size": "320x240", "fps": [30]}]}]}
    return {"nodes": {"capture": {"type": "capture", "inputs": [usual | (connector or {})], **node}}}


def receiver(**dv_timings):
    return capture({"formats": [{"fourcc": "UYVY"}], "dv_timings": dv_timings})


def transmitter(**dv_timings):
    output = {"name": "Out", "formats": [{"fourcc": "UYVY"}], "dv_timings": dv_timings}
    return {"nodes": {"output": {"type": "output", "outputs": [output]}}}
