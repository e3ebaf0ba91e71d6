"""What the benchmarks share: their programs, a server to watch, and side-by-side measurement."""

import contextlib
import functools
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from v4l2_mock.control.client import Client
from v4l2_mock.doors.preload.environment import preload_environment
from v4l2_mock.server.runtime_folders import control_sockets
from v4l2_mock.server.unix_sockets import peer_pid

HERE = Path(__file__).parent
BUILT = HERE.parent / "build/benchmarks"
COMMAND = str(Path(sys.executable).with_name("v4l2-mock"))


class Figure(NamedTuple):
    what: str
    measured: str
    target: str
    met: bool


@functools.cache
def program(name: str, *packages: str, static: bool = False) -> str:
    output = BUILT / (f"static-{name}" if static else name)
    output.parent.mkdir(parents=True, exist_ok=True)
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", *packages], text=True) if packages else ""
    subprocess.run(["cc", "-O2", "-o", output, HERE / f"{name}.c", *flags.split(), *["-static"] * static], check=True)
    return str(output)


def build_camera(environment: Mapping[str, str]) -> float:
    """The seconds that it takes to build the tests' Go program. `env` starts a static Go through the loader."""
    command = ["env", "go", "build", "-buildvcs=false", "-o", str(BUILT / "camera")]
    return seconds(*command, cwd=HERE.parent / "tests/programs/camera", env={**environment, "CGO_ENABLED": "0"})


def number(*command: object, **options: Any) -> float:
    """What a program prints."""
    return float(subprocess.check_output(list(map(str, command)), **options))


def seconds(*command: str, **options: Any) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **options)
    return time.perf_counter() - start


def side_by_side(rounds: int, *measurements: Callable[[], float]) -> list[float]:
    """The median of each, taken in turns so that the machine's noise falls on all alike."""
    return list(map(statistics.median, zip(*([each() for each in measurements] for _ in range(rounds)), strict=True)))


def stolen_seconds() -> float:
    """Time in which a virtual machine wanted to run and could not. It spoils figures of latency."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


@contextlib.contextmanager
def on_one_cpu() -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


class Run:
    """A `v4l2-mock run` that stays up, with its environment for other programs and its server to watch."""

    def __init__(self, *options: str) -> None:
        command = [COMMAND, "run", *options, "--", "sh", "-c", 'echo "$V4L2_MOCK_ROOT"; read line']
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self._process.stdout
        root = Path(self._process.stdout.readline().strip())
        self.environment = preload_environment(os.environ, root)
        with contextlib.closing(Client(control_sockets(root)[0])) as client:
            client.ask("status")
            self._proc = Path(f"/proc/{peer_pid(client._end)}")

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.communicate("\n")

    def status(self, key: str) -> int:
        return int((self._proc / "status").read_text().partition(f"\n{key}:")[2].split()[0])

    def megabytes(self) -> float:
        """Resident memory, without the buffers, which are shared."""
        return (self.status("RssAnon") + self.status("RssFile")) / 1024

    def cpu_seconds(self) -> float:
        return int((self._proc / "schedstat").read_text().split()[0]) / 1e9

    def descriptors(self) -> int:
        return len(list((self._proc / "fd").iterdir()))
