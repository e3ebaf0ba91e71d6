"""Whoever starts a program, it gets the door that it needs."""

import json
import os
import shlex
import subprocess
import sys

import pytest

import rig
from go_camera import CAPTURED, ONE_FRAME, on_path, run
from shell import COMMAND, PROGRAMS, cli


def python(script):
    return [sys.executable, "-c", f"import os, shutil, subprocess; command = ['camera', *{ONE_FRAME}]; {script}"]


STARTERS = {
    "shell": ["sh", "-c", "camera blocking 1 calm; true"],
    "env": ["sh", "-c", 'env -i "$(command -v camera)" blocking 1 calm'],
    "make": ["make", "-s", "-f", "/dev/null", "--eval", "all: ; @camera blocking 1 calm"],
    "subprocess": python("subprocess.run(command, env={'PATH': os.environ['PATH']})"),
    "posix_spawnp": python("os.waitpid(os.posix_spawnp('camera', command, {}), 0)"),
    "fexecve": python("os.execve(os.open(shutil.which('camera'), os.O_RDONLY), command, {})"),
    "descriptor": python("os.execv(f\"/proc/self/fd/{os.open(shutil.which('camera'), os.O_RDONLY)}\", command)"),
    "go": ["camera", "start", "camera", *ONE_FRAME],
    "go-shell-go": ["camera", "start", "sh", "-c", "camera start camera blocking 1 calm"],
    "go-run": ["camera", "start", COMMAND, "run", "-p", "webcam", "--", "camera", *ONE_FRAME],
}


@pytest.mark.parametrize("starter", STARTERS)
@pytest.mark.parametrize("door", ["auto", "syscalls"])
def test_a_static_program_captures_whoever_starts_it(each_trap, camera, starter, door):
    result = run(*STARTERS[starter], options=["--intercept", door], env=on_path(camera))
    assert (result.stdout, result.stderr) == (CAPTURED, "")


def test_cgo_and_static_programs_start_each_other(each_trap, camera, cgo_camera):
    result = run(cgo_camera, "start", camera, "start", cgo_camera, *ONE_FRAME)
    assert (result.stdout, result.stderr) == (CAPTURED, "")


def write_script(path, text):
    path.write_text(text)
    path.chmod(0o755)


def test_a_script_with_a_static_interpreter_captures(camera, tmp_path):
    """The script's name is the interpreter's second argument."""
    write_script(tmp_path / "1", f"#! {camera}  blocking \n")
    assert run("1", "calm", cwd=tmp_path, env=os.environ | {"PATH": ":"}).stdout == CAPTURED


def test_nested_scripts_get_the_arguments_that_the_kernel_gives(tmp_path):
    write_script(tmp_path / "inner", '#!/bin/sh -e\nprintf "<%s>" "$0" "$@" "$(cat /proc/$$/comm)"\n')
    write_script(tmp_path / "outer", f"#!{tmp_path}/inner two words\n")
    expected = subprocess.check_output(["./outer", "x"], cwd=tmp_path, text=True)
    assert run("./outer", "x", options=["--intercept", "syscalls"], cwd=tmp_path).stdout == expected


@pytest.mark.parametrize("shell", [False, True])
def test_the_fixture_starts_it(v4l2_mock, camera, shell):
    v4l2_mock.plug("webcam")
    command = ["./camera", *ONE_FRAME]
    options = {"cwd": camera.parent, "shell": shell, "capture_output": True, "text": True}
    assert v4l2_mock.run(shlex.join(command) if shell else command, **options).stdout == CAPTURED


def test_a_process_without_the_library_starts_it_through_a_mock(camera):
    script = f"""
import v4l2_mock
with v4l2_mock.Mock() as mock:
    mock.plug("webcam")
    mock.run(["named so", *{ONE_FRAME}], executable="camera", check=True)
    mock.run("echo $0 /dev/video*", shell=True, env={{"V4L2_MOCK_INTERCEPT": "syscalls"}})
"""
    environment = {name: value for name, value in on_path(camera).items() if name != "LD_PRELOAD"}
    output = subprocess.check_output([sys.executable, "-W", "error", "-c", script], env=environment, text=True)
    assert output == CAPTURED + "/bin/sh /dev/video0\n"


def test_sweep_finds_a_static_programs_crash(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # for the findings' files
    program = rig.compile_c(PROGRAMS / "grabber.c", tmp_path, "-static", "-DCARELESS")
    result = cli("sweep", "-p", "webcam", "--clock", "fast", "--json", "--timeout", 2, "--", program, check=False)
    crashes = [each["rule"] for each in json.loads(result.stdout)["findings"] if each["kind"] == "crash"]
    assert crashes and all(rule.startswith("mmap") for rule in crashes)


def test_a_libc_child_of_a_go_program_shares_its_device_and_keeps_the_library_and_its_debugger(
    each_trap, camera, tmp_path
):
    script = "grep -c -m1 libv4l2-mock.so /proc/self/maps; strace -o trace v4l2-ctl -C brightness; ! grep SIGSYS trace"
    result = run(
        "sh", "-c", f"camera events 8 calm >/dev/null; camera start sh -c '{script}'", env=on_path(camera), cwd=tmp_path
    )
    assert (result.returncode, result.stdout, result.stderr) == (0, "1\nbrightness: 8\n", "")


def test_a_dynamic_programs_raw_calls_are_caught_when_asked(tmp_path):
    (source := tmp_path / "raw.c").write_text("""
        #include <dlfcn.h>
        int main(void) {
            int (*libcs_own)(const char *, int) = dlsym(dlopen("libc.so.6", RTLD_NOW), "open");
            return libcs_own("/dev/video0", 0) < 0;
        }
    """)
    program = rig.compile_c(source, tmp_path)
    assert [run(program, options=["--intercept", door]).returncode for door in ("auto", "syscalls")] == [1, 0]
