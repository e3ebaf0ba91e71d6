"""The `console` blocks of a page: running their commands, and comparing what they print with what the page shows.

A command follows `$ `, and goes on after a line that ends in a backslash, or inside single quotes. In its output, `...`
stands for any lines if it is alone on one, and otherwise for any part of a line. Blank lines, the width of gaps, and a
trace's times and process IDs are not compared.
"""

import re
import subprocess
from typing import NamedTuple

END = "\x1e"  # of one command's output
COMMAND = r"(?m)^\$ ((?:'[^']*'|\\\n|[^'\n])*)\n"


class Step(NamedTuple):
    command: str
    shown: str

    def matches(self, output):
        pattern = "".join(
            r"(?:.*\n)*" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"
            for line in stable_lines(self.shown)
        )
        return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in stable_lines(output))))


def stable_lines(text):
    text = re.sub(r"(?m)^ *\d+\.\d{6} ", "TIME ", text)
    text = re.sub(r"(?<=\w)\[\d+\]", "[PID]", text)
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def steps_of(block):
    before, *pieces = re.split(COMMAND, block)
    assert not before, f"no command prints this: {before}"
    return [Step(command, shown) for command, shown in zip(pieces[::2], pieces[1::2], strict=True)]


def outputs_of(steps, **options):
    """All run in one shell, so that `cd` and `echo $?` work as they do for a reader."""
    mark_the_end = f"status=$?; printf {END}; (exit $status)"
    script = "".join(f"{step.command}\n{mark_the_end}\n" for step in steps)
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    *outputs, rest = subprocess.run(["bash", "-c", script], text=True, **streams, **options).stdout.split(END)
    assert len(outputs) == len(steps), f"the shell ended early: {rest}"
    return outputs
