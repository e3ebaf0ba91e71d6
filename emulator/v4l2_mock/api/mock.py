"""Mock and Device, and their awaitable forms. A request that is refused raises ValueError, and changes nothing."""

import contextlib
import logging
import os
import subprocess
import threading
import warnings
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal, Self, cast

from v4l2_mock.api import diagnosis
from v4l2_mock.api.aio import awaitable
from v4l2_mock.doors.preload.environment import obstacle_to_other_users, preload_environment
from v4l2_mock.launch import programs
from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.launch.programs import Command
from v4l2_mock.server.system.runtime_folders import ROOT_VARIABLE
from v4l2_mock.tracing.audit.report import ReportRecord, report_text
from v4l2_mock.tracing.formatting.printable import on_queue

Clock = Literal["real", "fast"]
ProfileSource = str | os.PathLike[str] | Mapping[str, object]

TIMEOUT = 10.0
_NO_NODE = "the device has no node in /dev"
_DEAD_SERVER = "its server has died"

log = logging.getLogger("v4l2-mock")


@dataclass(frozen=True)
class Call:
    """A finished call. `args` and `answer` hold its argument before and after, under the C field names."""

    name: str
    node: str
    errno: int | None
    result: int
    args: dict[str, Any]
    answer: dict[str, Any] | None
    rules: list[str]
    pid: int
    process: str
    time: float
    _line: str = field(repr=False, compare=False)
    queue: str | None = None

    def __str__(self) -> str:
        return self._line


@dataclass(frozen=True)
class AuditReport:
    """Something that a program did which works only by luck. `calls` are the lines of the trace that show it."""

    check: str
    node: str
    process: str
    pid: int
    summary: str
    cure: str
    calls: list[str]

    def __str__(self) -> str:
        return report_text(cast(ReportRecord, asdict(self)))


def _call(record: dict[str, Any]) -> Call:
    record |= {"name": record["call"], "_line": record["line"], "queue": record.get("queue")}
    return Call(**{each.name: record[each.name] for each in fields(Call)})


def _log_warnings(lines: list[str]) -> None:
    """Log the lines. `warnings` would not do, since a test suite may have turned those into errors."""
    for line in lines:
        log.warning("%s", line)


class _Environment(dict[str, str]):
    """A dict that can be referred to weakly, as a plain one cannot."""


class Mock:
    """A private set of emulated devices, empty at first."""

    def __init__(self, *, clock: Clock = "real") -> None:
        self._clock = clock
        self._programs: list[programs.Program] = []
        self._starting = threading.RLock()  # a program starts wholly before a reset, or wholly after it
        self._environments: weakref.WeakValueDictionary[int, _Environment] = weakref.WeakValueDictionary()
        self._devices: list[Device] = []
        self._generation = 0
        self._saves_frames = False
        self._server = BackgroundServer()
        try:
            self.set_clock(clock)
        except ValueError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Kill the programs that were started here, with their descendants, and end the server."""
        with self._starting:
            try:
                self._kill_programs()
                self._raise_failure()
            finally:
                self._server.close()

    def reset(self) -> None:
        """Kill the programs that were started here, with their descendants, and forget every device, rule and call.

        A program that was started another way lives on, and sees none of the later devices.
        """
        with self._starting:
            self._kill_programs()
            self._generation += 1
            self._devices.clear()
            self._saves_frames = False
            old_root = str(self._server.folder.root)
            if has_died := not self._server.alive:
                self._server.close()
                self._server = BackgroundServer()
            self._server.reset(self._clock)
            for environment in (os.environ, *self._environments.values()):
                if environment.get(ROOT_VARIABLE) == old_root:
                    variables = self._variables(environment)
                    environment.update({name: variables[name] for name in (ROOT_VARIABLE, "LD_PRELOAD")})
            if has_died:
                raise RuntimeError(f"v4l2-mock has failed: {_DEAD_SERVER}")
            self._raise_failure(forget=True)

    def _raise_failure(self, *, forget: bool = False) -> None:
        """Raise RuntimeError if the devices broke down by themselves, so that no test passes on them."""
        try:
            failure = self._server.ask("failure", forget=forget)
        except OSError:
            failure = None if self._server.is_closed else _DEAD_SERVER
        if failure:
            raise RuntimeError(f"v4l2-mock has failed: {failure}")

    def _kill_programs(self) -> None:
        started, self._programs = self._programs, []
        programs.kill(self._server.folder, started)

    @property
    def aio(self) -> "AsyncMock":
        """The same operations, for asyncio or trio to await."""
        return AsyncMock(self)

    # Devices and rules

    def plug(self, profile: ProfileSource) -> "Device":
        """Add a device, from a built-in name, a file, or a dictionary. Its nodes take the next numbers.

        Of a file with several devices it adds all, and returns the first. `devices` has the others.
        """
        if isinstance(profile, os.PathLike):
            profile = os.path.abspath(profile)
        added = self._server.ask("add", profiles=[profile], folder=os.getcwd())
        _log_warnings(added["warnings"])
        self._saves_frames |= added["saves"]
        devices = [Device(self, each["identities"], each["nodeless"], each["names"]) for each in added["devices"]]
        self._devices += devices
        return devices[0]

    @property
    def devices(self) -> list["Device"]:
        """The devices that `plug` has added since the last reset, in order, even while they are unplugged."""
        return list(self._devices)

    def inject(self, *rules: str) -> None:
        """Add fault rules."""
        _log_warnings(self._server.ask("fault", rules=rules))

    def clear(self) -> None:
        """Remove the injected rules. Those of profiles stay."""
        self._server.ask("clear")

    def set_clock(self, clock: Clock) -> None:
        """Choose the real clock, or the fast one, on which a frame comes as soon as a buffer is queued."""
        self._server.ask("set_clock", clock=clock)

    def status(self) -> dict[str, Any]:
        """Return what `v4l2-mock ctl status --json` prints."""
        status: dict[str, Any] = self._server.ask("status")
        return status

    # Programs

    def environment(self, base: Mapping[str, str] | None = None) -> dict[str, str]:
        """Return `base`, or os.environ, with what a program needs to see the devices. `reset` updates the result."""
        with self._starting:
            environment = _Environment(self._variables(os.environ if base is None else base))
            self._environments[id(environment)] = environment
        return environment

    def _variables(self, base: Mapping[str, str]) -> dict[str, str]:
        return preload_environment(base, self._server.folder.root, self._server.library)

    def popen(self, args: Command, **options: Any) -> "subprocess.Popen[Any]":
        """Start a program, as subprocess.Popen does. It and its descendants are killed by `reset` or `close`."""
        return self._start(args, **options).process

    def _start(self, args: Command, env: Mapping[str, str] | None = None, **options: Any) -> programs.Program:
        words = programs.words_of(args)
        name = words[0]
        if self._saves_frames:
            folder = os.fsdecode(os.path.abspath(options.get("cwd") or ""))
            self._server.ask("check_command", command=words, folder=folder)
        with self._starting:
            changes_user = self._server.folder.is_shared and options.get("user") not in (None, 0, "root")
            if changes_user and (obstacle := obstacle_to_other_users(self._server.folder)):
                log.warning("%s will not see these devices: %s", name, obstacle)
            program = programs.start(self._server, args, os.environ if env is None else env, options)
            self._programs.append(program)
        if program.route.obstacle:
            warnings.warn(program.route.complaint(name), stacklevel=3)
        return program

    def run(
        self,
        args: Command,
        *,
        input: str | bytes | None = None,
        capture_output: bool = False,
        timeout: float | None = None,
        check: bool = False,
        **options: Any,
    ) -> "subprocess.CompletedProcess[Any]":
        """Run a program, as subprocess.run does. A time-out kills the program's descendants too."""
        pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} if capture_output else {}
        pipes |= {} if input is None else {"stdin": subprocess.PIPE}
        program = self._start(args, **pipes, **options)
        child: subprocess.Popen[Any] = program.process
        with child:
            try:
                output = child.communicate(input, timeout)
            except BaseException:
                programs.kill(self._server.folder, [program])
                raise
        self._raise_failure()  # whose answer also waits until the last frames are in their file
        result = subprocess.CompletedProcess(args, child.returncode, *output)
        if check:
            result.check_returncode()
        return result

    # Watching

    def calls(self, name: str | None = None, *, node: str | None = None) -> list[Call]:
        """Return the finished calls, oldest first. `name` is an ioctl's, or open, close, read, write or mmap."""
        return [_call(record) for record in self._server.ask("calls", name=name, node=node)]

    def audit(self) -> list[AuditReport]:
        """Return what programs have done since the last reset that works only by luck. Empty means clean."""
        return [AuditReport(**record) for record in self._server.ask("audit")]

    def wait_for_call(
        self, name: str, *, node: str | None = None, queue: str | None = None, count: int = 1, timeout: float = TIMEOUT
    ) -> Call:
        """Return the `count`th such call, past or future, or raise TimeoutError."""
        if record := self._server.ask("wait_for_call", name=name, node=node, count=count, timeout=timeout, queue=queue):
            return _call(record)
        what = f"call {count} of {name}{on_queue(queue)}"
        raise diagnosis.timeout_error(self._server, self._programs, what, timeout)

    def wait_for_streaming(self, node: str | None = None, *, streaming: bool = True, timeout: float = TIMEOUT) -> None:
        """Wait until the node, or any, streams; or with `streaming=False`, until none does."""
        self._wait_for_streaming([node] if node else [], streaming, timeout)

    def _wait_for_streaming(self, nodes: Sequence[str | int], streaming: bool, timeout: float) -> None:
        if not self._server.ask("wait_for_streaming", nodes=nodes, streaming=streaming, timeout=timeout):
            what = "streaming" if streaming else "the end of streaming"
            raise diagnosis.timeout_error(self._server, self._programs, what, timeout)


class Device:
    """One device of a plugged profile."""

    def __init__(
        self, mock: Mock, identities: Mapping[str, int], nodeless: Mapping[str, int], names: Mapping[str, str]
    ) -> None:
        self._mock, self._generation = mock, mock._generation
        self._identities = identities  # by key. The server knows a node by it under any name.
        self._nodeless = nodeless  # the same, of sub-devices that are only in the graph
        self._paths = {key: f"/dev/{name}" for key, name in names.items()}  # as last seen

    def __repr__(self) -> str:
        return f"<Device {' '.join(self._paths.values())}>"

    @property
    def nodes(self) -> dict[str, str]:
        """The path of each node by its key. They change when it is renumbered, which a rule or `ctl` may do too."""
        with contextlib.suppress(OSError, ValueError):  # a device that has been removed keeps its last paths
            entries = self._mock._server.ask("describe", nodes=self._addresses())
            self._paths = {entry["key"]: entry["path"] for entry in entries}
        return dict(self._paths)

    @property
    def path(self) -> str:
        """The path of the first video node."""
        if not (paths := self.nodes.values()):
            raise ValueError(_NO_NODE)
        return min(paths, key=lambda path: not path.startswith("/dev/video"))

    @property
    def aio(self) -> "AsyncDevice":
        """The same operations, for asyncio or trio to await."""
        return AsyncDevice(self)

    def _addresses(self, node: str | None = None) -> list[int]:
        if self._generation != self._mock._generation:
            raise ValueError(f"{self!r} was removed by reset()")
        if not self._identities:
            raise ValueError(_NO_NODE)
        if node is None:
            return list(self._identities.values())
        keys = [key for key, path in self.nodes.items() if node in (key, path, os.path.basename(path))]
        if not keys:
            raise ValueError(f"{self!r} has no node {node!r}; its keys are {', '.join(self._identities)}")
        return [self._identities[key] for key in keys]

    def set_signal(self, signal: str | Mapping[str, object], *, node: str | None = None) -> None:
        """Change what arrives at `node`, or at the first node that can receive it."""
        refusals = []
        for address in [self._nodeless[node]] if node and node in self._nodeless else self._addresses(node):
            try:
                self._mock._server.ask("signal", node=address, signal=signal)
                return
            except ValueError as refusal:
                refusals.append(refusal)
        raise refusals[0]

    def unplug(self) -> None:
        self._mock._server.ask("unplug", node=self._addresses()[0])

    def plug(self, *, renumber: bool = False, same_names: bool = False) -> None:
        """Bring an unplugged device back under the first free numbers, once old handles have had a second to close.

        `renumber` does not wait for them. Nor does `same_names`, which takes the old names even if they are held.
        """
        self._mock._server.ask("plug", node=self._addresses()[0], renumber=renumber, same_names=same_names)

    def status(self, node: str | None = None) -> dict[str, Any]:
        """Return the entry in `Mock.status` of `node`, or else of the first video node."""
        entries: list[dict[str, Any]] = self._mock._server.ask("describe", nodes=self._addresses(node or self.path))
        return entries[0]

    def wait_for_streaming(self, *, streaming: bool = True, timeout: float = TIMEOUT) -> None:
        self._mock._wait_for_streaming(self._addresses(), streaming, timeout)


class AsyncMock:
    def __init__(self, mock: Mock) -> None:
        self._mock = mock
        self._plug = awaitable(mock.plug)
        self.inject = awaitable(mock.inject)
        self.clear = awaitable(mock.clear)
        self.set_clock = awaitable(mock.set_clock)
        self.status = awaitable(mock.status)
        self.run = awaitable(mock.run)
        self.popen = awaitable(mock.popen)
        self.calls = awaitable(mock.calls)
        self.audit = awaitable(mock.audit)
        self.wait_for_call = awaitable(mock.wait_for_call)
        self.wait_for_streaming = awaitable(mock.wait_for_streaming)
        self.reset = awaitable(mock.reset)

    async def plug(self, profile: ProfileSource) -> "AsyncDevice":
        return AsyncDevice(await self._plug(profile))

    @property
    def devices(self) -> list["AsyncDevice"]:
        return [device.aio for device in self._mock.devices]


class AsyncDevice:
    def __init__(self, device: Device) -> None:
        self._device = device
        self.set_signal = awaitable(device.set_signal)
        self.unplug = awaitable(device.unplug)
        self.plug = awaitable(device.plug)
        self.status = awaitable(device.status)
        self.wait_for_streaming = awaitable(device.wait_for_streaming)

    @property
    def path(self) -> str:
        return self._device.path

    @property
    def nodes(self) -> dict[str, str]:
        return self._device.nodes
