"""Exit statuses: 2 for bad usage or input and 1 for other failures, but for `run`, which passes its command's on."""

import os
import signal

import pytest

from release.surface import script, statuses
from shell import cli


@pytest.fixture
def expect(tmp_path):
    """The lines run in an empty folder, which is also the only place where `ctl` looks for a server."""

    def check(status, *lines, **variables):
        environment = os.environ | {"V4L2_MOCK_ROOT": str(tmp_path)} | variables
        assert statuses(lines, cwd=tmp_path, env=environment, timeout=100) == dict.fromkeys(lines, status)

    return check


def test_help_version_and_doctor_exit_0(expect):
    expect(0, "-h", "--help", "--version", "ctl -h", "run --attach -h", "doctor")


def test_bad_usage_exits_2(expect):
    expect(
        2,
        *("no-such-command", "--no-such-flag", "ctl no-such-order", "ctl signal video0", "ctl status --no-such-flag"),
        *("serve --clock no-such-clock", "profiles webcam webcam", "check", "schema --no-such-flag"),
        *("doctor --no-such-flag", "import", "clone", "sweep"),
    )


def test_bad_input_exits_2(expect, tmp_path):
    (tmp_path / "prose.txt").write_text("Nothing here describes a device.\n")
    expect(
        2,
        *("profiles no-such-profile", "check missing.yaml", "import missing.txt", "import prose.txt"),
        *("clone missing", "clone prose.txt", "serve --control-group no-such-group"),
        *("sweep -p no-such-profile -- true", "sweep -- no-such-program", "sweep -- true"),
    )


def test_an_order_that_the_server_refuses_exits_2():
    orders = ("signal video0 nonsense", "signal video9 no-link", "unplug video9", "plug video9", "fault nonsense")
    assert script("".join(f"v4l2-mock ctl {order}; echo $?; " for order in orders)) == ["2"] * len(orders)


def test_ctl_without_a_server_exits_1(expect):
    orders = ("status", "signal video0 no-link", "unplug video0", "plug video0", "fault read:hang", "clear")
    expect(1, *(f"ctl {order}" for order in orders))


def test_doctor_exits_1_only_if_no_door_works(expect):
    expect(0 if os.access("/dev/cuse", os.R_OK | os.W_OK) else 1, "doctor", V4L2_MOCK_LIBRARY="missing.so")


def test_run_exits_125_for_its_own_failures(expect):
    flags = ("--no-such-flag", "--clock no-such-clock", "-p no-such-profile", "--fault nonsense")
    flags += ("--fault read:hang:node=video9", "--trace missing/trace", "--attach -p webcam")
    expect(125, "run", *(f"run {flag} -- true" for flag in flags))


def test_run_exits_126_or_127_if_its_command_cannot_start(expect, tmp_path):
    (tmp_path / "not-executable").touch()
    expect(126, "run -- ./not-executable")
    expect(127, "run -- no-such-program")


@pytest.mark.parametrize(("ending", "status"), [("exit 2", 2), ("exit 255", 255), ("kill -TERM $$", -signal.SIGTERM)])
def test_run_ends_as_its_command_did(ending, status):
    result = cli("run", "--", "sh", "-c", f"cat; {ending}", input="passed through", check=False)
    assert (result.returncode, result.stdout) == (status, "passed through")
