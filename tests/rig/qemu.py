"""Running a script where there is a kernel with CUSE and V4L2: in QEMU, unless this machine will do.

The guest has no disk and no network. It sees this machine's files through a scratch layer, so a script may
write anywhere, and only what it writes under its working folder comes back.
"""

import compileall
import contextlib
import fcntl
import functools
import os
import platform
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rig import transcripts
from rig.availability import need, unavailable
from rig.cache import cached
from rig.kernel import kernel
from rig.tools import tools_path

RIG = Path(__file__).resolve().parent
CHECKOUT = RIG.parent.parent
TIMEOUT = 1200.0  # only a hang may reach it: on a third of a processor, a script takes some minutes
BASH_INIT = "/run/job/run"
_MOST_BOOTS = 3
_SHOWN = 8000  # characters of each output, enough for what precedes a kernel panic's own report

KERNEL_OPTIONS = (
    "quiet panic=-1 systemd.unit=job.service",
    "systemd.journald.forward_to_console=1 systemd.journald.max_level_console=notice",
    "systemd.default_timeout_start_sec=infinity",  # the rig has its own limit, and an emulated guest may be starved
    "mitigations=off cryptomgr.notests init_on_alloc=0",
    # With programs always at the same addresses, QEMU reuses the code that it has translated.
    "norandmaps",
)

RUN = """#!/bin/bash
export PATH={path} HOME=/root LANG=C.UTF-8
(cd {cwd} && exec bash /run/job/script) </dev/null >>/run/job/stdout 2>>/run/job/stderr
echo $? >/run/job/status
sync
stty -F /dev/console onlcr  # a change of settings waits until the console's output has been sent
echo b >/proc/sysrq-trigger
"""

Result = subprocess.CompletedProcess[str]


class Computer(NamedTuple):
    qemu: list[str]  # the program, and its options for the board and the processor
    serial_port: str
    kernel: Path
    root: Path
    search_path: str


def guest(script: str, cwd: Path, timeout: float = TIMEOUT) -> Result:
    """Run a bash script as root on Linux 6.12, where modprobe knows kernel.py's TEST_MODULES."""
    return boot(_like_this_machine(), script, cwd, timeout)


def guest_systemd(script: str, cwd: Path, timeout: float = TIMEOUT) -> Result:
    """As `guest`, once systemd has booted with its journal and udev, and none of this machine's services."""
    need("udevadm")
    init = Path("/lib/systemd/systemd")
    if not init.exists():
        unavailable("systemd is not installed; `make test` installs what the tests need")
    return boot(_like_this_machine(), script, cwd, timeout, str(init))


def with_cuse(script: str, cwd: Path, timeout: float = TIMEOUT) -> Result:
    """Run a bash script as root with /dev/cuse. On this machine, real cameras may hold the first numbers."""
    if os.geteuid() != 0 or not _opens("/dev/cuse"):
        return guest(f"modprobe cuse || exit\n{script}", cwd, timeout)
    environment = os.environ | {"PATH": tools_path()}
    with _job(script) as job, open(__file__) as turn:
        # Nodes belong to the whole machine, so such scripts take turns.
        fcntl.flock(turn, fcntl.LOCK_EX)
        with open(job / "stdout", "a") as stdout, open(job / "stderr", "a") as stderr:
            process = subprocess.Popen(
                ["bash", job / "script"],
                cwd=cwd,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        try:
            return _result(job, process.wait(timeout))
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _like_this_machine() -> Computer:
    if platform.machine() != "x86_64":
        unavailable("the guest runs this machine's programs on an x86-64 kernel")
    _byte_compile()
    return _pc(_accelerator())


def _pc(accelerator: str) -> Computer:
    # Nehalem is the least that numpy accepts, and later instructions are slow to emulate.
    qemu = [need("qemu-system-x86_64"), "-accel", accelerator, "-cpu", "host" if accelerator == "kvm" else "Nehalem"]
    return Computer(qemu, "ttyS0", kernel(), Path("/"), tools_path())


def boot(computer: Computer, script: str, cwd: Path, timeout: float = TIMEOUT, init: str = BASH_INIT) -> Result:
    cwd = cwd.resolve()
    with _job(script) as job:
        shutil.copy(RIG / "boot.sh", job)
        shutil.copy(RIG / "job.service", job)
        (job / "settings").write_text(_settings(computer, cwd, init))
        (job / "run").write_text(RUN.format(path=shlex.quote(computer.search_path), cwd=shlex.quote(str(cwd))))
        (job / "run").chmod(0o755)
        # Without KVM, a kernel now and then crashes as it patches its own code at boot. The script has not begun then.
        for _ in range(_MOST_BOOTS):
            try:
                command = _qemu(computer, job, cwd)
                qemu = subprocess.run(
                    command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=timeout
                )
            except subprocess.TimeoutExpired:
                raise subprocess.TimeoutExpired("the guest", timeout) from None
            if (job / "stdout").exists():
                break
        if not (status := _read(job / "status")):
            raise RuntimeError(f"the guest stopped before its script ended\n{qemu.stderr}")
        return _result(job, int(status))


def _settings(computer: Computer, cwd: Path, init: str) -> str:
    """What boot.sh needs to know, in its own language."""
    variables = {"INIT": init, "CWD": cwd}
    places = (cwd, CHECKOUT, computer.kernel, Path(sys.prefix), Path(sys.base_prefix))
    private = {str(up) for place in places for up in place.resolve().parents if not up.stat().st_mode & 1}
    lines = [f"{name}={shlex.quote(str(value))}" for name, value in variables.items()]
    return "\n".join([*lines, shlex.join(["set", "--", *private])])


def _qemu(computer: Computer, job: Path, cwd: Path) -> list[str]:
    def share(tag: str, folder: Path, *options: str) -> list[str]:
        path = str(folder).replace(",", ",,")
        return ["-virtfs", ",".join([f"local,path={path},mount_tag={tag},security_model=none", *options])]

    return [
        *_bare_qemu(computer, job / "console"),
        *("-initrd", str(computer.kernel / "initrd")),
        *share("host", computer.root, "readonly=on", "multidevs=remap"),
        *share("modules", computer.kernel / "lib/modules", "readonly=on"),
        *share("cwd", cwd),
        *share("job", job),
    ]


def _bare_qemu(computer: Computer, console: Path) -> list[str]:
    options = " ".join([f"console={computer.serial_port}", *KERNEL_OPTIONS])
    return [
        *computer.qemu,
        *("-m", "2048", "-nodefaults", "-no-reboot", "-display", "none", "-nic", "none", "-serial", f"file:{console}"),
        *("-kernel", str(computer.kernel / "vmlinuz"), "-append", options),
    ]


def _accelerator() -> str:
    """KVM if a kernel boots on it. Inside a virtual machine, /dev/kvm may open and yet run nothing."""
    if not _opens("/dev/kvm"):
        return "tcg"

    def try_kvm(folder: Path) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            command = _bare_qemu(_pc("kvm"), folder / "console")
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=5)

    this_boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    # With no disk, a kernel that has booted complains of just that.
    return "kvm" if "Unable to mount root" in _read(cached(f"kvm-{this_boot}", try_kvm) / "console") else "tcg"


@functools.cache
def _byte_compile() -> None:
    """What the guest compiles is slow to make, and lost at the end of each run."""
    compileall.compile_dir(CHECKOUT / "emulator", quiet=2)


def _opens(device: str) -> bool:
    try:
        os.close(os.open(device, os.O_RDWR))
    except OSError:
        return False
    return True


@contextlib.contextmanager
def _job(script: str) -> Iterator[Path]:
    """A folder for the script, and for what it prints, which is kept for the report of a test that fails."""
    with tempfile.TemporaryDirectory(prefix="v4l2-mock-job-") as folder:
        Path(folder, "script").write_text(script)
        try:
            yield Path(folder)
        finally:
            transcripts.record(_transcript(Path(folder)))


def _read(file: Path) -> str:
    return file.read_text(errors="replace") if file.exists() else ""


def _result(job: Path, status: int) -> Result:
    return subprocess.CompletedProcess("bash", status, _read(job / "stdout"), _read(job / "stderr"))


def _transcript(job: Path) -> str:
    parts = ("status", "stdout", "stderr", "console")
    return "\n".join(f"--- {name}\n{_read(job / name)[-_SHOWN:]}" for name in parts)
