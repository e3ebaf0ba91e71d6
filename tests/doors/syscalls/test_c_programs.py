"""The programs that test the preload library, and one that uses no device, through the door of system calls."""

import os
import subprocess

import pytest

import rig
from shell import COMMAND, PROGRAMS, checks_of, cli, rules_for

OF_THE_LIBRARY = ["paths", "handles", "waiting", "hotplug"]
FORMAT = "{fourcc: GREY, sizes: [{size: 64x48, fps: [30]}]}"


def build(name, kind, folder):
    source = PROGRAMS / f"{name}.c"
    if kind == "musl":
        return rig.compile_c(source, folder, "-static", compiler="musl-gcc")
    # With exceptions, a cancelled thread's clean-up is found by unwinding through the signal's frame.
    return rig.compile_c(source, folder, "-fexceptions", *([] if kind == "dynamic" else [f"-{kind}"]))


@pytest.mark.parametrize("kind", ["static", "static-pie", "musl", "dynamic"])
@pytest.mark.parametrize("name", [*OF_THE_LIBRARY, "unaware"])
def test_a_program_passes_however_it_was_linked(each_trap, tmp_path, name, kind):
    door = ["--intercept", "syscalls"] if kind == "dynamic" else []
    command = ["run", "-p", "webcam", *door, *rules_for(name), "--", build(name, kind, tmp_path)]
    result = cli(*command, cwd=tmp_path, check=False)
    assert (result.stdout.splitlines(), result.stderr) == (checks_of(name), "")


@pytest.mark.parametrize("name", OF_THE_LIBRARY)
def test_a_static_program_passes_under_a_plain_containers_conditions(tmp_path, confine, name):
    in_a_writable_folder = ["sh", "-c", 'cd "$(mktemp -d -p /dev/shm)" && "$@"; rmdir "$PWD"', "sh"]
    run = [COMMAND, "run", "-p", "webcam", *rules_for(name), "--", *in_a_writable_folder]
    result = subprocess.run([confine, *run, build(name, "static", tmp_path)], capture_output=True, text=True)
    assert (result.stdout.splitlines(), result.stderr) == (checks_of(name), "")


@pytest.mark.parametrize("kind", ["static", "musl"])
def test_what_the_unaware_program_expects_is_what_the_kernel_does(tmp_path, kind):
    result = subprocess.run(
        [build("unaware", kind, tmp_path)], capture_output=True, text=True, env={"V4L2_MOCK_ROOT": ""}
    )
    assert (result.stdout.splitlines(), result.stderr) == (checks_of("unaware"), "")


def test_a_killed_static_program_has_let_go_by_the_time_that_it_is_reaped(tmp_path):
    result = cli("run", "-p", "webcam", "--clock", "fast", "--", build("kills", "static", tmp_path), 200)
    assert result.stdout == "0 of 200 held the queue\n"


def test_a_sanitized_program_passes(each_trap, tmp_path):
    program = rig.compile_c(PROGRAMS / "handles.c", tmp_path, "-fsanitize=address,undefined")
    result = cli("run", "-p", "webcam", "--intercept", "syscalls", "--", program, check=False)
    assert result.stdout.splitlines() == checks_of("handles"), result.stderr


def test_a_long_listing_is_whole_in_a_small_buffer(tmp_path):
    """musl reads 2 kB of entries at a time."""
    source = tmp_path / "lister.c"
    source.write_text("""
        #include <dirent.h>
        #include <stdio.h>
        int main(void) {
            DIR *folder = opendir("/dev");
            for (struct dirent *entry; (entry = readdir(folder));)
                puts(entry->d_name);
        }
    """)
    (profile := tmp_path / "many.yaml").write_text(
        "version: 1\nnodes:\n"
        + "".join(f"  n{n}: {{type: capture, inputs: [{{name: In, formats: [{FORMAT}]}}]}}\n" for n in range(60))
    )
    program = rig.compile_c(source, tmp_path, "-static", compiler="musl-gcc")
    listed = cli("run", "-p", profile, "-p", profile, "--", program).stdout.split()
    ours = {"char", "v4l", "dma_heap", "udmabuf", *(f"video{n}" for n in range(120))}
    assert sorted(listed) == sorted({*os.listdir("/dev"), ".", "..", *ours})


def test_udev_and_find_see_the_same_machine_through_either_door():
    ours = "/dev/v4l /sys/class/video4linux /sys/bus/media /sys/devices/platform/v4l2-mock.* /run/udev/data/c81:*"
    script = f"{rig.need('udevadm')} trigger -nv -s usb -s video4linux -s media; find {ours} -printf '%p %y %l\\n'"
    preload, syscalls = (
        sorted(cli("run", "-p", "uvc-webcam", "--intercept", door, "--", "sh", "-c", script).stdout.splitlines())
        for door in ("preload", "syscalls")
    )
    assert preload == syscalls and any(line.endswith("/video4linux/video0") for line in preload)
