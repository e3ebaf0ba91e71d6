"""The signs of a crash: a fatal signal, an exception that nothing caught, or a panic."""

import re
import signal
from collections.abc import Iterable, Mapping
from pathlib import Path

from v4l2_mock.sweep.outcome import Outcome
from v4l2_mock.sweep.stacks import read_stack

_SIGNALS = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL, signal.SIGTRAP, signal.SIGSYS)
_PYTHON_HOOK = Path(__file__).with_name("python_hook")

_GO_PANIC = re.compile(r"^((?:panic|fatal error): .*)\n(?s:.*?)^goroutine \d+ .*\[", re.MULTILINE)
_GO_PLACE = re.compile(r"^(?!runtime\.|panic\()\S.*\n\t.*?([^/\n]+\.go:\d+)", re.MULTILINE)
_RUST_PANIC = re.compile(r"^thread '.*' (?:\(\d+\) )?panicked at (?:'.*', )?(.+?:\d+)", re.MULTILINE)
_FRAMES_AND_ERROR = r"(?: .*\n)*  File \"(?:.*/)?(.+)\", line (\d+).*\n(?:   .*\n)*([\w.]+)"
_TRACEBACK = r"Traceback \(most recent call last\):\n"
_PYTHON_THREAD = re.compile(rf"^Exception in thread .*:\n{_TRACEBACK}{_FRAMES_AND_ERROR}", re.MULTILINE)
_PYTHON_AT_THE_END = re.compile(rf"^{_TRACEBACK}(?=.*, in (?:<module>|_run_module)){_FRAMES_AND_ERROR}.*\n?\Z", re.M)


def from_status(status: int) -> Outcome | None:
    """Find a crash in an exit status: negative for a signal, or as a shell reports its child's, 128 more."""
    number = -status if status < 0 else status - 128
    return Outcome("crash", f"killed by {signal.Signals(number).name}") if number in _SIGNALS else None


def with_stack(crash: Outcome | None, notes: list[str]) -> Outcome | None:
    """Add the stack to a fatal signal. Its place tells one cause from another."""
    stack = read_stack(notes) if crash else None
    return crash._replace(cause=f"in {stack.place}", stack=stack.frames) if crash and stack else crash


def python_path(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the variable with which every Python notes its uncaught exception in the crash log."""
    return {"PYTHONPATH": ":".join(filter(None, (str(_PYTHON_HOOK), environment.get("PYTHONPATH"))))}


def start_log(root: Path) -> Path:
    """Empty the file in the server's root in which processes say that they crash: see crash_note.h and python_hook."""
    path = root / "crashes"
    path.write_bytes(b"")
    path.chmod(0o666)  # a program may become another user
    return path


def from_descendants(notes: list[str], killed: Iterable[tuple[str, int]]) -> Outcome | None:
    """Find a descendant's fatal signal.

    `killed` has the name and the signal of the processes that used a device, where the kernel tells of them.
    """
    noted = ((found[2], int(found[1])) for line in notes if (found := re.fullmatch(r"(\d\d) (.*)", line)))
    for name, number in (*killed, *noted):
        if number in _SIGNALS:
            return Outcome("crash", f"{name} was killed by {signal.Signals(number).name}")
    return None


def from_runtimes(notes: list[str], output: str, *, failed: bool) -> Outcome | None:
    """Find what Python, Go or Rust said as it died. The place in the source tells one cause from another."""
    if uncaught := next((line for line in notes if line.startswith("uncaught ")), None):
        return Outcome("crash", uncaught, uncaught)
    ignored_the_hook = failed and "started" not in notes  # as with -I, -E or -S
    if found := _PYTHON_THREAD.search(output) or (ignored_the_hook and _PYTHON_AT_THE_END.search(output)):
        uncaught = f"uncaught {found[3]} at {found[1]}:{found[2]}"
        return Outcome("crash", uncaught, uncaught)
    if found := _GO_PANIC.search(output):
        place = _GO_PLACE.search(output, found.end())
        return Outcome("crash", found[1], f"panic at {place[1]}" if place else "")
    if found := _RUST_PANIC.search(output):
        return Outcome("crash", f"panic at {found[1]}", f"panic at {found[1]}")
    return None
