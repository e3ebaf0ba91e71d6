"""The wheels of `make dist` on arm64, for `make arm64`. steps.sh does everything, and the tests read its files."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import rig
from raw_frames import webcam_frames
from rig import arm64, qemu
from shell import CHECKOUT, PROGRAMS, checks_of
from v4l2_mock import check_frames, read_frame_number

TIMEOUT = 3600
pytestmark = [pytest.mark.guest, pytest.mark.timeout(2 * TIMEOUT)]

CHECKS = ["paths", "handles", "waiting", "hotplug"]
SOURCES = [*(PROGRAMS / f"{name}.c" for name in [*CHECKS, "capture", "unaware"]), Path(__file__).with_name("tagged.c")]
LINKINGS = {
    "glibc": ["-target", "aarch64-linux-gnu.2.41"],
    "musl": ["-target", "aarch64-linux-musl", "-dynamic"],
    "static": ["-target", "aarch64-linux-musl", "-static"],
}
CAPTURES = [
    *("preload-mmap", "preload-userptr", "preload-tagged", "musl-read"),
    *("syscalls-mmap", "syscalls-userptr", "syscalls-read", "syscalls-tagged"),
    *("cuse-userptr", "cuse-read", "cuse-tagged", "cuse-attached"),
]


@pytest.fixture(scope="module")
def luggage(tmp_path_factory):
    """All that the guest gets of the project."""
    folder = tmp_path_factory.mktemp("luggage")
    shutil.copytree(CHECKOUT / "dist", folder / "dist")
    for pattern in ("replay.py", "video-nodes.*", "subdevs.*"):
        for file in (CHECKOUT / "tests/conformance").glob(pattern):
            shutil.copy(file, folder)
    (for_musl,) = folder.glob("dist/*-musllinux_*_aarch64.whl")
    with zipfile.ZipFile(for_musl) as wheel:
        wheel.extractall(folder / "unpacked")
    (folder / "unpacked/v4l2_mock/doors/preload").rename(folder / "musllinux")
    (folder / "musllinux/v4l2-mock-loader").chmod(0o755)
    shutil.rmtree(folder / "unpacked")
    for linking, options in LINKINGS.items():
        (folder / linking).mkdir()
        for source in SOURCES:
            compiler = [sys.executable, "-m", "ziglang", "cc", *options, "-O1", "-w"]
            subprocess.run([*compiler, "-o", folder / linking / source.stem, source], check=True)
    go = [rig.need("go"), "build", "-o", folder / "camera"]
    subprocess.run(go, cwd=PROGRAMS / "camera", env=rig.go_environment() | {"GOARCH": "arm64"}, check=True)
    return folder


@pytest.fixture(scope="module", params=arm64.FLAVOURS, ids=lambda size: f"{size // 1024}K")
def page_size(request):
    return request.param


@pytest.fixture(scope="module")
def output_of(page_size, luggage, tmp_path_factory):
    folder = shutil.copytree(luggage, tmp_path_factory.mktemp("guest"), dirs_exist_ok=True)
    result = qemu.boot(arm64.computer(page_size), Path(__file__).with_name("steps.sh").read_text(), folder, TIMEOUT)
    assert (result.returncode, result.stderr) == (0, "")

    def output_of(step):
        assert (folder / f"{step}.errors").read_text().strip() == ""
        return (folder / step).read_bytes()

    return output_of


def test_the_guest_is_arm64_and_has_no_compiler(output_of, page_size):
    assert output_of("machine").decode() == f"aarch64 {page_size} None\n"


def test_the_doctor_finds_all_three_doors(output_of):
    assert [line.split()[-1] for line in output_of("doctor").decode().splitlines()[:3]] == ["works"] * 3


@pytest.mark.parametrize("door", ["preload", "syscalls", "cuse"])
def test_the_kernels_transcripts_replay_with_no_difference(output_of, door):
    assert output_of(f"replay-{door}").decode().splitlines() == ["219 calls, 0 wrong", "208 calls, 0 wrong"]


@pytest.mark.parametrize("step", CAPTURES)
def test_captured_frames_are_whole_and_in_order(output_of, step):
    frames = webcam_frames(output_of(step))
    numbers = [read_frame_number(frame) for frame in frames]
    assert len(numbers) == 3 and numbers == sorted(set(numbers))
    # Through CUSE the clock is the real one, and a slow guest may miss frames.
    for recording in [[frame] for frame in frames] if step.startswith("cuse") else [frames]:
        assert check_frames(recording) == []


def test_a_go_program_captures(output_of):
    assert output_of("go").decode().splitlines() == ["/dev/video0 v4l2-mock webcam", "0 0", "1 1", "2 2"]


@pytest.mark.parametrize("linking", LINKINGS)
def test_the_c_programs_pass_however_they_were_linked(output_of, linking):
    assert output_of(f"checks-{linking}").decode().split() == [check for name in CHECKS for check in checks_of(name)]


def test_a_trapped_program_keeps_its_signals_and_its_children(output_of):
    assert output_of("unaware").decode().split() == checks_of("unaware")
