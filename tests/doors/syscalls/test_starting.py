"""Whoever starts a program, it gets the door that it needs; and where it cannot, it runs as it is and is told why."""

import errno
import json
import os
import platform
import pty
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import rig
from shell import COMMAND, PROGRAMS, cli, eventually

ONE_FRAME = ["blocking", "1", "calm"]
CAPTURED = "/dev/video0 v4l2-mock webcam\n0 0\n"
NO_CAMERA = "camera: no camera\n"


def run(*command, options=(), **more):
    return cli("run", "-p", "webcam", *options, "--", *command, check=False, **more)


def on_path(program):
    return os.environ | {"PATH": f"{program.parent}:{rig.tools_path()}"}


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
def test_a_static_program_captures_whoever_starts_it(camera, starter, door):
    result = run(*STARTERS[starter], options=["--intercept", door], env=on_path(camera))
    assert (result.stdout, result.stderr) == (CAPTURED, "")


def test_cgo_and_static_programs_start_each_other(camera, cgo_camera):
    result = run(cgo_camera, "start", camera, "start", cgo_camera, *ONE_FRAME)
    assert (result.stdout, result.stderr) == (CAPTURED, "")


def write_script(path, text):
    path.write_text(text)
    path.chmod(0o755)


def test_a_script_with_a_static_interpreter_captures(camera, tmp_path):
    """Its name is the interpreter's second argument."""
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


def test_sweep_finds_a_static_programs_crash(tmp_path):
    program = rig.compile_c(PROGRAMS / "grabber.c", tmp_path, "-static", "-DCARELESS")
    result = cli("sweep", "-p", "webcam", "--clock", "fast", "--json", "--timeout", 2, "--", program, check=False)
    crashes = [each["rule"] for each in json.loads(result.stdout)["findings"] if each["kind"] == "crash"]
    assert crashes and all(rule.startswith("mmap") for rule in crashes)


def test_a_libc_child_of_a_go_program_shares_its_device_and_keeps_the_library_and_its_debugger(camera, tmp_path):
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


# Where it cannot be done


def complaint(program, reason):
    return f"v4l2-mock: {program} bypasses libc, and will see no emulated device: {reason}\n"


@pytest.mark.parametrize("program", ["camera", "cgo_camera"])
@pytest.mark.parametrize("starter", [[], ["env"]], ids=["run", "descendant"])
@pytest.mark.parametrize("obstacle", ["denied", "debugger"])
def test_where_it_cannot_be_caught_it_runs_and_one_line_says_why(request, confine, program, starter, obstacle):
    program = request.getfixturevalue(program)
    wrapper, reason = {
        "denied": ([confine, "--no-seccomp"], "this machine refuses the seccomp filter that catches system calls"),
        "debugger": ([rig.need("strace"), "-f", "-o", os.devnull], "system calls are not caught under a debugger"),
    }[obstacle]
    command = [*wrapper, COMMAND, "run", "-p", "webcam", "--", *starter, program, *ONE_FRAME]
    result = subprocess.run(command, capture_output=True, text=True)
    said, its_own = result.stderr.splitlines(keepends=True)
    assert (result.returncode, said) == (3, complaint(program, reason))
    assert its_own.startswith("camera: ")


def test_gdb_still_stops_a_static_program_at_a_breakpoint(camera):
    steps = ["-ex", "break main.findCamera", "-ex", "run"]
    result = run(rig.need("gdb"), "-q", "-batch", *steps, "--args", camera, *ONE_FRAME)
    assert "Breakpoint 1, main.findCamera" in result.stdout and "under a debugger" in result.stderr


def test_a_debugger_that_is_written_in_go_passes_no_filter_on(camera, tmp_path):
    delve = shutil.copy(camera, tmp_path / "dlv")
    asked = "grep Seccomp_filters /proc/self/status"
    assert run(delve, "start", *asked.split()).stdout == run(*asked.split()).stdout


def test_intercept_preload_catches_nothing(camera, cgo_camera):
    result = run(camera, *ONE_FRAME, options=["--intercept", "preload"])
    assert result.stderr == complaint(camera, "--intercept is preload") + NO_CAMERA
    result = run("env", "-i", cgo_camera, *ONE_FRAME, env=os.environ | {"V4L2_MOCK_INTERCEPT": "preload"})
    assert result.returncode == 3 and "v4l2-mock" not in result.stderr


def test_a_libc_program_that_is_refused_the_filter_keeps_the_library(confine):
    command = [confine, "--no-seccomp", COMMAND, "run", "--intercept", "syscalls", "--", "sh", "-c", "ls /dev/video*"]
    result = subprocess.run(command, capture_output=True, text=True)
    (said,) = result.stderr.splitlines()
    assert result.stdout == "/dev/video0\n" and "sh will see the emulated devices only through libc" in said


def test_a_wrong_choice_in_the_variable_is_named(v4l2_mock):
    environment = os.environ | {"V4L2_MOCK_INTERCEPT": "ptrace"}
    assert [cli(name, "--", "true", env=environment, check=False).returncode for name in ("run", "sweep")] == [125, 2]
    with pytest.raises(ValueError, match="V4L2_MOCK_INTERCEPT is 'ptrace'"):
        v4l2_mock.run(["true"], env=environment)


def test_a_debugger_or_a_privileged_program_under_an_inherited_filter_is_told_what_it_loses(camera, tmp_path):
    result = run(camera, "start", rig.need("strace"), "-o", os.devnull, camera, *ONE_FRAME)
    assert result.stdout == CAPTURED and "where a debugger may not find it" in result.stderr
    if os.geteuid():
        rig.unavailable("only root can give a file to another user")
    os.chown(privileged := shutil.copy(camera, tmp_path), 65534, -1)
    os.chmod(privileged, 0o4755)
    assert "gets no privileges" in run(camera, "start", privileged, *ONE_FRAME).stderr


def test_pytest_in_process_says_that_it_needs_the_library(tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\nv4l2_mock_in_process = true\n")
    result = run(sys.executable, "-m", "pytest", options=["--intercept", "syscalls"], cwd=tmp_path)
    assert result.returncode == pytest.ExitCode.USAGE_ERROR and "needs the preload library" in result.stderr


def test_doctor_and_sweep_say_when_it_is_denied(confine, camera):
    denied = [confine, "--no-seccomp", COMMAND]
    report = subprocess.check_output([*denied, "doctor"], text=True)
    assert "run (preload library):   works" in report and "run (system calls):      no: " in report
    refused = subprocess.run([*denied, "sweep", "--", camera], capture_output=True, text=True)
    assert refused.returncode == 2 and "refuses the seccomp filter" in refused.stderr


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the program is for x86")
def test_a_32_bit_program_is_told_the_truth_by_every_starter(v4l2_mock, camera, tmp_path):
    program = rig.compile_32_bit(PROGRAMS / "narrow.c", tmp_path)
    truth = f"v4l2-mock: {program} cannot be given the emulated devices: it is a 32-bit program, and no door supports"
    for starter in ([], ["env"], [camera, "start"]):
        for door in ("auto", "syscalls"):
            assert run(*starter, program, options=["--intercept", door]).stderr.startswith(truth)
    with pytest.warns(UserWarning, match="32-bit"):
        try:
            assert v4l2_mock.run([program]).returncode == errno.ENOENT
        except OSError:
            rig.unavailable("this kernel runs no 32-bit program")


# As a process


def test_it_exits_and_dies_as_itself(camera):
    assert run(camera, "start", "false").returncode == 3
    assert (
        run(camera, "start", "sh", "-c", "kill -TERM $PPID; read x", stdin=subprocess.DEVNULL).returncode
        == -signal.SIGTERM
    )


def test_ctrl_z_fg_and_ctrl_c_reach_a_program_that_is_blocked_in_a_call(camera):
    terminal, its_end = pty.openpty()
    capture = f"{COMMAND} run -p webcam --fault DQBUF:when=2:hang -- {camera} blocking 2 calm"
    script = f"set -m; {capture}; echo stopped $?; read line; fg >/dev/null"
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), its_end)
    process = subprocess.Popen([rig.need("setsid"), "--ctty", "bash", "-c", script], **streams)
    os.close(its_end)

    with open(terminal, "r+b", buffering=0) as screen:
        assert [screen.readline(), screen.readline()] == [b"/dev/video0 v4l2-mock webcam\r\n", b"0 0\r\n"]
        (program,) = [pid for pid in children_of(os.tcgetpgrp(terminal)) if name_of(pid) == "camera"]
        screen.write(b"\x1a")
        eventually(lambda: screen.readline() == b"stopped 148\r\n")
        eventually(lambda: state_of(program) == "T")
        screen.write(b"\n")
        eventually(lambda: state_of(program) == "S")
        screen.write(b"\x03")
        assert process.wait() in (-signal.SIGINT, 128 + signal.SIGINT)


def children_of(pid):
    return Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


def name_of(pid):
    return Path(f"/proc/{pid}/comm").read_text().strip()


def state_of(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]


def test_a_program_that_outlives_run_keeps_its_files_and_starts_others(camera, tmp_path):
    """The shell waits until `run` has gone. Its Go child must then start, under the filter of its Go parent."""
    os.mkfifo(tmp_path / "go-on")
    later = f"read line <go-on; {camera} start cat /etc/passwd; {camera} blocking 1"
    script = f"{camera} start sh -c 'touch started; {later}' >output 2>&1 & until test -e started; do :; done"
    assert run("sh", "-c", script, cwd=tmp_path).returncode == 0
    (tmp_path / "go-on").write_text("\n")
    expected = Path("/etc/passwd").read_text() + NO_CAMERA + "camera: exit status 3\n"
    eventually(lambda: (tmp_path / "output").read_text() == expected)


def test_a_static_program_runs_in_an_empty_root_under_the_filter(camera, tmp_path):
    if os.geteuid():
        rig.unavailable("only root can change its root")
    shutil.copy(camera, tmp_path)
    result = run(camera, "start", rig.need("chroot"), tmp_path, "/camera", "start", "/camera", *ONE_FRAME)
    assert result.stderr.startswith(NO_CAMERA)
