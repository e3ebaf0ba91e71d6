"""What happens around a call. The same tests run through each door, and on the kernel's own vivid.

DEVICE_UNDER_TEST names any but the preload library, and test_other_devices.py sets that up.
"""

import contextlib
import fcntl
import mmap
import os
import signal
from pathlib import Path

import pytest

import syscalls
from client import Node
from shell import eventually
from v4l2_mock.abi import v4l2
from v4l2_mock.rpc.client import Client
from v4l2_mock.server.system import runtime_folders

UNDER_TEST = os.environ.get("DEVICE_UNDER_TEST", "run")


def pytest_runtest_setup(item):
    if UNDER_TEST == "cuse" and item.get_closest_marker("beyond_cuse"):
        pytest.skip("the kernel does not let CUSE do this")


class Vivid:
    DRIVER = Path("/sys/bus/platform/drivers/vivid")

    def unplug(self):
        (self.DRIVER / "unbind").write_text("vivid.0")

    def plug(self, renumber=True):
        if not (self.DRIVER / "vivid.0").exists():
            (self.DRIVER / "bind").write_text("vivid.0")


class Served:
    def _ask(self, operation, **arguments):
        (path,) = runtime_folders.control_sockets(
            Path(os.environ.get("V4L2_MOCK_ROOT") or runtime_folders.MACHINE_ROOT)
        )
        with contextlib.closing(Client(path)) as client:
            client.ask(operation, **arguments)

    def unplug(self):
        self._ask("unplug", node="capture")

    def plug(self, renumber=True):
        self._ask("plug", node="capture", renumber=renumber)

    def inject(self, rule):
        self._ask("fault", rules=[rule])

    def clear(self):
        self._ask("clear")


class Device:
    """It remembers all that a test takes, so that none of it reaches the next."""

    def __init__(self, hardware, undo):
        self.unplug, self.plug, self._undo = hardware.unplug, hardware.plug, undo
        self._mapped = {}
        undo.callback(lambda: [self.unmap(address) for address in list(self._mapped)])
        self._bystander = self.open()
        self.size = self._bystander.set_format("YUYV", 320, 180).sizeimage
        self._bystander.interval((1, 30))

    def open(self, flags=os.O_RDWR, path="/dev/video0", type=v4l2.BUF_TYPE_VIDEO_CAPTURE):
        node = Node(path, flags, type)
        self._undo.callback(lambda: node.fd < 0 or node.close())
        return node

    def open_output(self, flags=os.O_RDWR):
        return self.open(flags, "/dev/video1", v4l2.BUF_TYPE_VIDEO_OUTPUT)

    def open_media(self):
        return self.open(path="/dev/media0")

    def starved(self):
        """A handle that streams and has nothing queued, so that DQBUF and poll sleep."""
        video = self.open()
        video.allocate(2)
        video.buffer("QBUF")
        video.call("STREAMON", value=video.type)
        video.buffer("DQBUF")
        return video

    def is_free(self):
        """Whether another handle can have the queue."""
        return self._bystander.error("REQBUFS", count=0, type=self._bystander.type, memory=v4l2.MEMORY_MMAP) is None

    def keep(self, fd):
        self._undo.callback(syscalls.call, "close", fd)
        return fd

    def move_high(self, node):
        """Its only descriptor, at a number that nothing else takes once it is closed."""
        high = self.keep(fcntl.fcntl(node.fd, fcntl.F_DUPFD_CLOEXEC, 200))
        node.close()
        return high

    def map(self, fd, length=None, protection=syscalls.READ_WRITE, flags=mmap.MAP_SHARED, offset=0):
        """The address, or the errno's name."""
        address = syscalls.call("mmap", 0, length or self.size, protection, flags, fd, offset)
        if isinstance(address, int):
            self._mapped[address] = length or self.size
        return address

    def memory(self, protection=syscalls.READ_WRITE):
        return self.map(-1, self.size, protection, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)

    def unmap(self, address):
        syscalls.call("munmap", address, self._mapped.pop(address))

    def fork(self, *steps):
        child = syscalls.Child(*steps)
        self._undo.callback(child.end)
        return child

    def block(self, action):
        """Start a call in another thread, and see it block."""
        thread = syscalls.Background(action, lambda: self._bystander.error("QUERYCAP"))
        self._undo.callback(_end, thread)
        assert thread.blocked
        return thread


def _end(thread):
    syscalls.handle_kick(restart=False)
    eventually(lambda: not thread.is_alive() or thread.kick())


@pytest.fixture
def device(request):
    if UNDER_TEST == "run":
        hardware = request.getfixturevalue("v4l2_mock").plug(Path(__file__).with_name("profile.yaml"))
    else:
        hardware = {"vivid": Vivid, "cuse": Served, "syscalls": Served}[UNDER_TEST]()
        hardware.plug()
    with contextlib.ExitStack() as undo:
        undo.callback(signal.signal, syscalls.KICK, signal.SIG_DFL)
        yield Device(hardware, undo)


@pytest.fixture
def rules(request):
    if UNDER_TEST == "vivid":
        pytest.skip("the kernel's driver takes no rules")
    server = request.getfixturevalue("v4l2_mock") if UNDER_TEST == "run" else Served()
    yield server
    server.clear()
