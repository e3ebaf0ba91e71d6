"""Saying which programs have ended, for a test that waits for them in vain."""

import os
import shlex
import signal
import subprocess
from collections.abc import Sequence

from v4l2_mock.launch.programs import Program

_MOST_SHOWN = 5
_LONGEST_COMMAND = 80


def of_programs(programs: Sequence[Program]) -> list[str]:
    """A line for each of the last few. Failures are chosen before successes."""
    ended = [program.process for program in programs if program.process.poll() is not None]
    ended.sort(key=lambda process: process.returncode != 0)
    return [f"`{_command(each)}` (process {each.pid}) {_ending(each.returncode)}." for each in ended[-_MOST_SHOWN:]]


def _command(process: "subprocess.Popen[bytes]") -> str:
    args = process.args
    text = os.fsdecode(args) if isinstance(args, str | bytes | os.PathLike) else shlex.join(map(os.fsdecode, args))
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_COMMAND else f"{text[:_LONGEST_COMMAND]}..."


def _ending(returncode: int) -> str:
    if returncode >= 0:
        return f"exited with status {returncode}"
    names = {each.value: each.name for each in signal.Signals}
    return f"was killed by {names.get(-returncode, f'signal {-returncode}')}"
