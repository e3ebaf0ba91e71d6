"""What to tell of a wait that timed out, and of a test that failed. Nothing here may fail a test by itself."""

import os
import re
import shlex
import signal
import subprocess
from collections.abc import Iterator, Sequence

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.launch.programs import Program
from v4l2_mock.rpc.status_format import Status, change_text, context_lines, who_waits
from v4l2_mock.server.system import process_table

_CALLS_IN_A_TIMEOUT = 5
_NO_CALLS = "(no call reached a device)"
_MOST_ENDED_PROGRAMS = 5
_LONGEST_COMMAND = 80
_NODE = re.compile(r"/dev/(video\d|v4l-subdev\d|media\d|v4l/)")
_HINT = (
    "The test's own process does not see the devices. To open them there, set `v4l2_mock_in_process = true` in "
    "pytest's configuration. Start programs with v4l2_mock.run or v4l2_mock.popen, or with v4l2_mock.environment()."
)


def timeout_error(server: BackgroundServer, programs: Sequence[Program], what: str, timeout: float) -> TimeoutError:
    status = server.ask("status")
    sentences = [f"waited {timeout:g} s for {what}.", *_ended(server, programs), *who_waits(status), "The last calls:"]
    return TimeoutError("\n".join([" ".join(sentences), _last_calls(server), *_contexts(status)]))


def unfired_rules(server: BackgroundServer) -> list[str]:
    try:
        rules = server.ask("status")["rules"]
    except OSError:
        return []
    return [f"the rule {rule['rule']} never fired" for rule in rules if not rule["fired"] and not rule["from_profile"]]


def report_sections(
    server: BackgroundServer, programs: Sequence[Program], error: BaseException | None, *, in_process: bool
) -> list[tuple[str, str]]:
    """Return what to add to the report of a test that failed with `error`, even if the server has died."""
    try:
        calls, status = "\n".join(server.ask("digest")) or _NO_CALLS, server.ask("status")
        # The calls may have no line for some of the changes.
        changes = [
            f"{node['name']} changed {change_text(each)}" for node in status["nodes"] for each in node["changes"]
        ]
        notes = [*who_waits(status), *_contexts(status), *_ended(server, programs), *changes, *unfired_rules(server)]
        # OpenCV and others raise nothing when a node is missing.
        went_unused = status["nodes"] and not programs and not server.ask("calls", name=None, node=None, last=1)
        if not in_process and (went_unused or any(map(_missed_a_node, _causes(error)))):
            notes.append(_HINT)
    except OSError as failure:
        calls, notes = str(failure), []
    found = {"v4l2-mock: last calls": calls, "v4l2-mock: notes": "\n".join(notes)}
    return [(title, text) for title, text in found.items() if text]


def _contexts(status: Status) -> list[str]:
    contexts = ((node["name"], each) for node in status["nodes"] for each in node["contexts"])
    return [f"{name} has " + "\n".join(context_lines(each)) for name, each in contexts]


def _last_calls(server: BackgroundServer) -> str:
    records = server.ask("calls", name=None, node=None, last=_CALLS_IN_A_TIMEOUT, events=True)
    return "\n".join(record["line"] for record in records) or _NO_CALLS


def _ended(server: BackgroundServer, programs: Sequence[Program]) -> list[str]:
    """Return a line for each of the last programs that have ended, failures rather than successes."""
    ended = [program.process for program in programs if program.process.poll() is not None]
    ended.sort(key=lambda process: process.returncode != 0)
    shown = ended[-_MOST_ENDED_PROGRAMS:]
    lines = [f"`{_command(each)}` (process {each.pid}) {_exit_text(each.returncode)}." for each in shown]
    started_here = {program.process.pid for program in programs}
    for call in server.ask("calls", name=None, node=None, last=1):
        if call["pid"] not in started_here and process_table.has_ended(call["pid"]):
            lines.append(f"The last caller, {call['process']} (process {call['pid']}), has ended.")
    return lines


def _command(process: "subprocess.Popen[bytes]") -> str:
    args = process.args
    text = os.fsdecode(args) if isinstance(args, str | bytes | os.PathLike) else shlex.join(map(os.fsdecode, args))
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_COMMAND else f"{text[:_LONGEST_COMMAND]}..."


def _exit_text(returncode: int) -> str:
    if returncode >= 0:
        return f"exited with status {returncode}"
    names = {each.value: each.name for each in signal.Signals}
    return f"was killed by {names.get(-returncode, f'signal {-returncode}')}"


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """Yield the error, and those that led to it or are grouped in it."""
    errors = [error] if error else []
    for each in errors:
        yield each
        linked = (each.__cause__, each.__context__, *(each.exceptions if isinstance(each, BaseExceptionGroup) else ()))
        errors += [other for other in linked if other and other not in errors]


def _missed_a_node(error: BaseException) -> bool:
    return isinstance(error, FileNotFoundError) and bool(_NODE.search(str(error)))
