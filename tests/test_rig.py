import re
import subprocess
import sys
from pathlib import Path

import pytest

import rig
from rig.kernel import kernel
from shell import CHECKOUT

INHERITED_SIGNALS = """
import subprocess

def test_none():
    assert subprocess.check_output(["env", "--list-signal-handling", "true"], stderr=subprocess.STDOUT) == b""
"""
FAILING_GUESTS = """
import pytest, rig, rig.qemu

@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return rig.guest("echo ended $((1 + 1)) >/dev/console", tmp_path_factory.mktemp("guest"))

def test_that_sets_the_fixture_up(result):
    pass

def test_assertion_on_a_fixture(result):
    assert result.stdout

def test_assertion(tmp_path):
    assert rig.guest("echo own $((1 + 1)) >/dev/console", tmp_path).stdout

def test_stop(tmp_path):
    rig.guest("echo '<0>stopped' $((1 + 1)) >/dev/kmsg; echo b >/proc/sysrq-trigger", tmp_path)

def test_time_out(tmp_path, monkeypatch):
    # No time limit is both short and sure to outlast a real boot.
    def stuck(computer, job, cwd):
        (job / "console").write_text(f"stuck {1 + 1}")
        return ["sleep", "infinity"]

    monkeypatch.setattr(rig.qemu, "_qemu", stuck)
    rig.guest("true", tmp_path, timeout=0.1)
"""


def test_the_tools_are_current() -> None:
    assert " 1.30" in subprocess.check_output([rig.tool("v4l2-compliance"), "--version"], text=True)


def test_programs_are_compiled_against_linux_6_12(tmp_path: Path) -> None:
    source = tmp_path / "version.c"
    source.write_text(
        "#include <linux/version.h>\n#include <linux/v4l2-subdev.h>\n"
        "int main(void) { return LINUX_VERSION_CODE >> 8 != 0x060c || !VIDIOC_SUBDEV_S_CLIENT_CAP; }\n"
    )
    assert subprocess.run([rig.compile_c(source, tmp_path)]).returncode == 0


def test_the_programs_of_a_test_inherit_no_ignored_or_blocked_signal(
    pytester: pytest.Pytester, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("PYTHONPATH", str(CHECKOUT / "tests"))
    pytester.makepyfile(INHERITED_SIGNALS)
    deaf = ["env", "--ignore-signal", "--block-signal"]
    pytester.run(*deaf, sys.executable, "-m", "pytest", "-p", "conftest").assert_outcomes(passed=1)


@pytest.mark.guest
def test_the_guest_has_cuse_and_vivid_and_writes_only_to_its_folder(tmp_path: Path) -> None:
    (tmp_path / "shared").mkdir()
    script = """
        set -e
        modprobe -a cuse fuse vivid
        test -c /dev/cuse
        v4l2-ctl --info >info
        touch ../stray
        echo out; echo err >&2; exit 3
    """
    result = rig.guest(script, tmp_path / "shared")
    assert (result.returncode, result.stdout, result.stderr) == (3, "out\n", "err\n")
    assert "vivid" in (tmp_path / "shared/info").read_text()
    assert not (tmp_path / "stray").exists()


@pytest.mark.guest
def test_systemd_is_the_first_process_of_its_guest(tmp_path: Path) -> None:
    result = rig.guest_systemd("cat /proc/1/comm; systemctl is-active systemd-udevd", tmp_path)
    assert result.stdout.split() == ["systemd", "active"], result.stderr


@pytest.mark.guest
def test_a_failing_test_shows_its_own_guests_console_however_it_fails(
    request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch
) -> None:
    rig.need("qemu-system-x86_64")
    # pytester changes HOME, and the cache must not move with it.
    monkeypatch.setenv("XDG_CACHE_HOME", str(kernel().parent.parent))
    pytester: pytest.Pytester = request.getfixturevalue("pytester")
    monkeypatch.setenv("PYTHONPATH", str(CHECKOUT / "tests"))
    pytester.makepyfile(FAILING_GUESTS)
    result = pytester.runpytest_subprocess("-p", "conftest", "-rN")
    result.assert_outcomes(passed=1, failed=4)
    reports = re.split(r"(?m)^_+ test_\w+ _+$", result.stdout.str())[1:]
    consoles = [re.findall(r"\b(ended|own|stopped|stuck) 2", report.partition("--- console")[2]) for report in reports]
    assert consoles == [["ended"], ["own"], ["stopped"], ["stuck"]]
    assert "stopped before its script ended" in reports[2] and "timed out" in reports[3]


@pytest.mark.guest
def test_a_guest_that_crashes_before_its_script_begins_is_booted_again(monkeypatch, tmp_path):
    real, crashes = rig.qemu._qemu, [["false"]]
    monkeypatch.setattr(rig.qemu, "_qemu", lambda *arguments: crashes.pop() if crashes else real(*arguments))
    assert rig.guest("echo booted", tmp_path).stdout == "booted\n" and not crashes
