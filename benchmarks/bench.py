"""What the benchmarks share: their programs, a server to watch, and side-by-side measurement."""

import contextlib
import functools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from v4l2_mock.doors.preload.environment import preload_environment
from v4l2_mock.rpc.client import Client
from v4l2_mock.server.system.runtime_folders import control_sockets

HERE = Path(__file__).parent
BUILT = HERE.parent / "build/benchmarks"
COMMAND = str(Path(sys.executable).with_name("v4l2-mock"))
SCRATCH = tempfile.TemporaryDirectory()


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
    """Build the tests' Go program, and return the seconds taken. `env` starts a static Go through the loader."""
    command = ["env", "go", "build", "-buildvcs=false", "-o", str(BUILT / "camera")]
    return seconds(*command, cwd=HERE.parent / "tests/programs/camera", env={**environment, "CGO_ENABLED": "0"})


def number(*command: object, **options: Any) -> float:
    """Run a program, and return the number that it prints."""
    return float(subprocess.check_output(list(map(str, command)), **options))


def seconds(*command: str, **options: Any) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **options)
    return time.perf_counter() - start


def side_by_side(rounds: int, *measurements: Callable[[], float]) -> list[float]:
    """Return each measurement's median. They are taken in turns, so that the machine's noise falls on all alike."""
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
            self._proc = Path(f"/proc/{client.server.pid}")

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.communicate("\n")

    def _processes(self) -> list[Path]:
        """The server and its frame worker, which every figure counts together."""
        children = (self._proc / "task" / self._proc.name / "children").read_text().split()
        return [self._proc, *(Path("/proc", pid) for pid in children)]

    def _threads(self) -> list[Path]:
        return [thread for process in self._processes() for thread in process.glob("task/*")]

    def wake_ups(self) -> int:
        return sum(_status(thread, "voluntary_ctxt_switches") for thread in self._threads())

    def megabytes(self) -> float:
        """Resident memory, without the buffers, which are shared."""
        return sum(_status(each, "RssAnon") + _status(each, "RssFile") for each in self._processes()) / 1024

    def cpu_seconds(self) -> float:
        return sum(int((thread / "schedstat").read_text().split()[0]) for thread in self._threads()) / 1e9

    def descriptors(self) -> int:
        return sum(len(list(process.glob("fd/*"))) for process in self._processes())


def _status(task: Path, key: str) -> int:
    return int((task / "status").read_text().partition(f"\n{key}:")[2].split()[0])


def profile_file(name: str, profile: dict[str, Any]) -> str:
    (path := Path(SCRATCH.name, f"{name}.yaml")).write_text(json.dumps({"version": 1} | profile))
    return str(path)


def hdmi(timings: str) -> str:
    change = {"inputs": {0: {"dv_timings": {"default": timings, "signal": timings}}}}
    return profile_file(timings, {"extends": "hdmi-capture", "nodes": {"capture": change}})


def capture(run: Run, nodes: int, count: int, way: str = "mmap") -> tuple[int, float, list[float]]:
    """Capture from the first nodes. Return the frames lost, the seconds taken, and each frame's lateness in ms."""
    commands = ([program("frames"), way, f"/dev/video{node}", str(count)] for node in range(nodes))
    clients = [subprocess.Popen(command, env=run.environment, stdout=subprocess.PIPE) for command in commands]
    outputs = [list(map(float, client.communicate()[0].split())) for client in clients]
    late = [each / 1000 for output in outputs for each in output[2:]]
    return int(sum(output[0] for output in outputs)), outputs[0][1], late
