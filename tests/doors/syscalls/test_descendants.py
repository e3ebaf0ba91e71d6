"""No program dies of SIGSYS below one whose system calls are caught, however it is started."""

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

import rig
from go_camera import run
from shell import PROGRAMS


@pytest.fixture(scope="module")
def looker(tmp_path_factory):
    return rig.compile_c(PROGRAMS / "looker.c", tmp_path_factory.mktemp("static"), "-static")


def outcome(*command):
    result = run(*command)
    return result.returncode, result.stdout, result.stderr


@pytest.mark.parametrize("compiler", ["gcc", "musl-gcc"])
@pytest.mark.parametrize("way", ["system", "popen", "chdir", "fchdir"])
def test_a_static_program_sees_the_camera_when_libc_starts_it_itself(
    each_trap, camera, looker, tmp_path, way, compiler
):
    starter = rig.compile_c(PROGRAMS / "starter.c", tmp_path, compiler=compiler)
    assert outcome(camera, "start", starter, way, looker.parent, looker.name) == (0, "camera\n", "")


def test_a_static_program_sees_the_camera_through_the_dynamic_linker(each_trap, camera, looker):
    linker = re.search(r"/\S+/ld-linux\S+", Path("/proc/self/maps").read_text())[0]
    assert outcome(linker, looker) == outcome(camera, "start", linker, looker) == (0, "camera\n", "")


@pytest.mark.parametrize("sanitizer", ["address -static-libasan", "thread -static-libtsan"])
def test_a_sanitizer_that_starts_before_the_library_runs(each_trap, camera, tmp_path, sanitizer):
    program = rig.compile_c(PROGRAMS / "looker.c", tmp_path, "-no-pie", *f"-fsanitize={sanitizer}".split())
    assert outcome(camera, "start", program) == (0, "camera\n", "")


def test_a_program_that_starts_unseen_runs(dispatch, camera, looker, tmp_path):
    starter = rig.compile_c(PROGRAMS / "starter.c", tmp_path)
    assert outcome(camera, "start", starter, "instruction", looker.parent, looker.name) == (0, "none\n", "")


def test_under_the_filter_a_program_that_starts_unseen_is_said_to_die_of_it(seccomp_filter, looker, tmp_path):
    (folder := tmp_path / "static").mkdir()
    ancestor = rig.compile_c(PROGRAMS / "starter.c", folder, "-static")
    starter = rig.compile_c(PROGRAMS / "starter.c", tmp_path)
    status, _, said = outcome(ancestor, "system", tmp_path, f"{starter.name} instruction {looker.parent} {looker.name}")
    assert status == 128 + signal.SIGSYS and "v4l2-mock: a program died of SIGSYS" in said


def test_a_program_that_cannot_be_read_runs_and_one_line_says_why(dispatch, camera, looker, tmp_path):
    os.chmod(program := shutil.copy(looker, tmp_path), 0o111)
    as_a_user = [] if os.geteuid() else [rig.need("setpriv"), "--bounding-set=-dac_override,-dac_read_search"]
    said = f"v4l2-mock: {program} will see no emulated device if it is static: it cannot be read\n"
    assert outcome(*as_a_user, camera, "start", program) == (0, "none\n", said)


def test_dispatch_leaves_no_mark_on_a_descendant(dispatch, camera):
    asked = ["grep", "-E", "Seccomp|NoNewPrivs|Sig(Ign|Blk)", "/proc/self/status"]
    assert run(camera, "start", *asked).stdout == subprocess.check_output([camera, "start", *asked], text=True)
