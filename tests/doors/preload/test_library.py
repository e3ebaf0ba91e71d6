"""The preload library, through C programs: as built, with sanitizers, under debuggers, and with musl."""

import os
import re
import subprocess
import sys

import pytest

import rig
from shell import CHECKOUT, PROGRAMS, checks_of, cli, rules_for
from v4l2_mock.doors.preload.environment import library

SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# gdb tells of threads in pieces of a line, so it may not share a pipe with the program whose lines we read.
GDB_STEPS = """\
set logging file gdb.log
set logging redirect on
set logging enabled on
handle SIGUSR1 nostop noprint pass
run
"""
every_program = pytest.mark.parametrize("name", ["paths", "handles", "waiting", "hotplug"])


def build_library(folder, **variables):
    path = folder / "libv4l2-mock.so"
    script = CHECKOUT / "scripts/build_library.py"
    subprocess.run([sys.executable, script, path], env=os.environ | variables, check=True)
    return {"V4L2_MOCK_LIBRARY": str(path)}


@pytest.fixture(scope="module")
def sanitized_library(tmp_path_factory):
    return build_library(tmp_path_factory.mktemp("sanitized"), CFLAGS=" ".join(["-g", "-O1", *SANITIZE]))


@pytest.fixture(scope="module")
def musl_library(tmp_path_factory):
    return build_library(tmp_path_factory.mktemp("musl"), CC=rig.need("musl-gcc"), CFLAGS="-Werror")


def passes(name, command, folder, **variables):
    result = cli("run", "-p", "webcam", *rules_for(name), "--", *command, cwd=folder, env=os.environ | variables)
    assert result.stdout.splitlines() == checks_of(name), result.stderr


@every_program
@pytest.mark.parametrize(
    "flags",
    [[], ["-O2", "-D_FORTIFY_SOURCE=2", "-D_FILE_OFFSET_BITS=64"], SANITIZE],
    ids=["plain", "fortified", "sanitized"],
)
def test_a_program_passes_however_it_was_built(tmp_path, name, flags):
    passes(name, [rig.compile_c(PROGRAMS / f"{name}.c", tmp_path, *flags)], tmp_path)


@every_program
def test_the_library_is_clean_under_sanitizers(tmp_path, name, sanitized_library):
    passes(name, [rig.compile_c(PROGRAMS / f"{name}.c", tmp_path, *SANITIZE)], tmp_path, **sanitized_library)


@every_program
@pytest.mark.parametrize(
    ("built_with", "compiler"), [("musl-gcc", "musl-gcc"), ("musl-gcc", "gcc"), ("gcc", "musl-gcc")]
)
def test_either_libcs_library_serves_either_libcs_programs(tmp_path, name, musl_library, built_with, compiler):
    program = rig.compile_c(PROGRAMS / f"{name}.c", tmp_path, compiler=compiler)
    passes(name, [program], tmp_path, **(musl_library if built_with == "musl-gcc" else {}))


@every_program
@pytest.mark.parametrize(
    "wrapper",
    ["valgrind -q --error-exitcode=9", "strace -f -o trace", "gdb -q -batch -return-child-result -x steps --args"],
    ids=lambda wrapper: wrapper.split()[0],
)
def test_a_program_passes_under_a_debugger(tmp_path, name, wrapper):
    (tmp_path / "steps").write_text(GDB_STEPS)
    tool, *options = wrapper.split()
    program = rig.compile_c(PROGRAMS / f"{name}.c", tmp_path)
    passes(name, [rig.need(tool), *options, program], tmp_path, NO_BAD_POINTERS="1" if tool == "valgrind" else "")


def test_the_library_exports_only_libcs_names_and_never_calls_its_own(tmp_path):
    def symbols(path, *options):
        lines = subprocess.check_output(["nm", "-D", *options, path], text=True).splitlines()
        return {line.split()[-1].partition("@")[0] for line in lines}

    libc = subprocess.check_output(["gcc", "-print-file-name=libc.so.6"], text=True).strip()
    exported = symbols(library(), "--defined-only")
    assert exported - symbols(libc, "--defined-only") <= {"epoll_pwait2", "execveat"}
    relocated = subprocess.check_output(["objdump", "-R", library()], text=True)
    assert not exported & set(re.findall(r"(\w+)@", relocated))
