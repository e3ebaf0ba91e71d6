"""The one rule of what an output may replace.

An output is never one of its command's inputs or other outputs, by whatever name. It replaces only an empty file, or
an earlier output of its own kind where that can be told. Standard streams, FIFOs and devices hold nothing to lose.
"""

import contextlib
import os
import re
import shutil
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from v4l2_mock.user_files.descriptors import standard_stream_at
from v4l2_mock.user_files.input_file import Name

_OPENING_BYTES = 4096


class OutputKind(NamedTuple):
    name: str
    opening: bytes  # an expression for how such a file starts, in every release


TRACE = OutputKind("a trace", rb'\{"time": [\d.e-]+, "pid": \d+, "process": | *\d+\.\d{6} (-|.*\[\d+\]) [\w-]+ \w')
JUNIT = OutputKind("a sweep's JUnit report", rb'<\?xml .*\n<testsuites><testsuite [^>]*name="v4l2-mock sweep"')
PAGE = OutputKind("a sweep's page", rb"<!DOCTYPE html>\n(.*\n)*<title>.* - v4l2-mock sweep of ")
FRAMES = OutputKind("raw frames", rb"(?!\x7fELF|#!/|\x89PNG)")  # anything, but for a program or a picture


class InputFile(NamedTuple):
    path: Name
    role: str  # which ends the sentence "it is ..."


class OutputFile(NamedTuple):
    path: Name
    option: str  # by which the user named it
    kind: OutputKind


@dataclass(frozen=True)
class CommandFiles:
    """The files that one command, or one Mock, reads and writes."""

    inputs: Sequence[InputFile] = ()
    outputs: Sequence[OutputFile] = ()

    def __add__(self, other: "CommandFiles") -> "CommandFiles":
        return CommandFiles([*self.inputs, *other.inputs], [*self.outputs, *other.outputs])

    def check(self, begun: Container[Name] = ()) -> None:
        """Raise ValueError, with the file's name, for an output that breaks the rule. No file is changed.

        An output that has `begun` only grows from now on, and so may be read.
        """
        outputs = [output for output in self.outputs if _can_hold_data(output.path)]
        roles = {_identity(path): role for path, role in reversed(self.inputs)} if outputs else {}
        writers: dict[object, OutputFile] = {}
        for output in outputs:
            path, identity = output.path, _identity(output.path)
            if identity in roles and path not in begun:
                raise ValueError(f"{output.option} would overwrite {path}, which is {roles[identity]}")
            # Connectors that save to the very same path share one open file.
            if (first := writers.setdefault(identity, output)) != output:
                raise ValueError(
                    f"{first.option} and {output.option} both name {path}, and one would replace the other"
                )
            _check_content(output)


def files_of_command(command: Sequence[str], folder: Name = "") -> CommandFiles:
    """Return a command's program, and the files with content that its arguments name, also as in `--from=FILE`."""
    program = os.path.join(folder, command[0]) if "/" in command[0] else shutil.which(command[0])
    inputs = [InputFile(program, "a program that is to be run")] if program else []
    for word in command[1:]:
        for part in {word, word.partition("=")[2], *re.split("[=,:@]", word)}:
            with contextlib.suppress(OSError, ValueError):
                if os.path.getsize(path := os.path.join(folder, part)):
                    inputs.append(InputFile(path, "one of the command's arguments"))
    return CommandFiles(inputs)


def files_of_option(path: str | None, option: str, kind: OutputKind) -> CommandFiles:
    """Return the output that an option names, unless that is a standard stream."""
    return CommandFiles(outputs=[OutputFile(path, option, kind)] if path and path != "-" else [])


def _can_hold_data(path: Name) -> bool:
    return (os.path.isfile(path) or not os.path.exists(path)) and not standard_stream_at(os.fspath(path))


def _identity(path: Name) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _check_content(output: OutputFile) -> None:
    path, option, kind = output
    if not (os.path.isfile(path) and os.path.getsize(path)):
        return
    try:
        with open(path, "rb") as file:
            if re.match(kind.opening, file.read(_OPENING_BYTES)):
                return
        cause = f"is not {kind.name}"
    except OSError as error:
        cause = f"cannot be read to tell whether it is {kind.name} ({error.strerror})"
    raise ValueError(f"{option} would overwrite {path}, which {cause}; name another file, or remove this one")
