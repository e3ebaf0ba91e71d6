"""Fail if C modules depend on each other in a circle: check_c_circles.py FOLDER... CC and NM are honoured.

A module is x.c with x.h. It depends on another if it includes that one's header, or if its object file takes a symbol
from that one's. The symbols show what the includes cannot: a function declared by hand, or a call to libc that
the preload library itself exports.
"""

import graphlib
import itertools
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Dependency(NamedTuple):
    user: str
    provider: str
    evidence: str


def includes(files: list[Path]) -> Iterator[Dependency]:
    for file in files:
        for header in re.findall(r'(?m)^\s*#\s*include\s*"(.+?)"', file.read_text()):
            yield Dependency(file.stem, Path(header).stem, f"{file.name} includes {header}")


def run(variable: str, usual: str, *arguments: str | Path) -> str:
    command = [*shlex.split(os.environ.get(variable) or usual), *arguments]
    return subprocess.check_output(command, text=True)


def symbols(object_file: Path, which: str) -> list[str]:
    return [
        line.split()[0] for line in run("NM", "nm", "--portability", "--extern-only", which, object_file).splitlines()
    ]


def symbols_taken(sources: list[Path]) -> Iterator[Dependency]:
    providers: dict[str, str] = {}
    wanted: list[tuple[str, str]] = []
    with tempfile.TemporaryDirectory() as scratch:
        object_file = Path(scratch, "module.o")
        for source in sources:
            # Unoptimised, so that every call in the source is still there.
            run("CC", "cc", "-std=gnu11", "-O0", "-c", "-o", object_file, source)
            providers |= dict.fromkeys(symbols(object_file, "--defined-only"), source.stem)
            wanted += [(source.stem, symbol) for symbol in symbols(object_file, "--undefined-only")]
    for user, symbol in wanted:
        if provider := providers.get(symbol):
            yield Dependency(user, provider, f"{user}.o takes {symbol} from {provider}.o")


def find_circle(dependencies: list[Dependency]) -> list[Dependency]:
    """The steps of one circle, or none."""
    steps = {(each.user, each.provider): each for each in dependencies if each.user != each.provider}
    sorter: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for user, provider in steps:
        sorter.add(user, provider)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        providers_first: list[str] = error.args[1]
        return [steps[pair] for pair in itertools.pairwise(reversed(providers_first))]
    return []


def check(folders: list[Path]) -> None:
    for folder in folders:
        if not any(folder.glob("*.c")):
            sys.exit(f"{folder} holds no C files.")
    files = [file for folder in folders for file in sorted(folder.glob("*.[ch]"))]
    if circle := find_circle([*includes(files), *symbols_taken([file for file in files if file.suffix == ".c"])]):
        modules = " -> ".join([circle[0].user, *(step.provider for step in circle)])
        sys.exit("\n  ".join([f"The C source has a circle: {modules}", *(step.evidence for step in circle)]))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit("usage: check_c_circles.py FOLDER...")
    check([Path(name) for name in sys.argv[1:]])
