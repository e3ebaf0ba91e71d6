"""A temporary folder that is full, or that fills up."""

import os
import subprocess
import sys

import pytest

import rig
from shell import COMMAND


@pytest.fixture
def with_tmpdir(tmp_path):
    """Runs a command whose TMPDIR is a filesystem of its own, which it must leave empty."""
    unshare = [rig.need("unshare"), "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    if subprocess.run([*unshare, "mount", "-t", "tmpfs", "none", tmp_path]).returncode:
        rig.unavailable("a full filesystem needs a mount namespace")

    def run(limit, *command):
        script = f'mount -t tmpfs -o {limit} none "$TMPDIR"; "$@"; status=$?; ls -A "$TMPDIR"; exit $status'
        environment = os.environ | {"TMPDIR": str(tmp_path)}
        return subprocess.run(
            [*unshare, "sh", "-c", script, "sh", *command], env=environment, capture_output=True, text=True
        )

    return run


@pytest.fixture
def complaint(tmp_path):
    return f"cannot write in {tmp_path}: No space left on device; set TMPDIR to another folder"


# There is no room for the root, the overlay's folders, a socket, or a device's files.
@pytest.mark.parametrize("limit", ["nr_inodes=2", "nr_inodes=6", "nr_inodes=20", "size=4k"])
@pytest.mark.parametrize(("command", "status"), [("run", 125), ("sweep", 2)])
def test_a_command_names_the_folder_and_the_cause(with_tmpdir, complaint, limit, command, status):
    result = with_tmpdir(limit, COMMAND, command, "--", "true")
    assert (result.returncode, result.stdout, result.stderr) == (status, "", f"v4l2-mock: {complaint}\n")


def test_a_mock_names_the_folder_and_the_cause(with_tmpdir, complaint):
    result = with_tmpdir("nr_inodes=6", sys.executable, "-c", "import v4l2_mock; v4l2_mock.Mock()")
    assert result.stdout == "" and result.stderr.count("Traceback") == 1
    assert result.stderr.endswith(f"OSError: {complaint}\n")


def test_a_plug_that_finds_no_room_changes_nothing(with_tmpdir, complaint):
    script = """if True:
        import os, pathlib, subprocess, v4l2_mock
        filler = pathlib.Path(os.environ["TMPDIR"], "filler")
        with v4l2_mock.Mock() as mock:
            webcam = mock.plug("webcam")
            webcam.unplug()
            subprocess.run(["cp", "/dev/zero", filler])
            os.truncate(filler, filler.stat().st_size - 4096)
            before = mock.status(), sorted(filler.parent.rglob("*"))
            for plug in (webcam.plug, lambda: mock.plug("hdmi-bridge")):
                try:
                    plug()
                except ValueError as error:
                    print(error)
                assert (mock.status(), sorted(filler.parent.rglob("*"))) == before
            filler.unlink()
            webcam.plug()
            assert mock.plug("hdmi-bridge").path == "/dev/video1"
            mock.run(["sh", "-c", "true </dev/video0 </dev/video1"], check=True)
    """
    result = with_tmpdir("size=1m", sys.executable, "-c", script)
    assert (result.returncode, result.stdout) == (0, f"{complaint}\n" * 2), result.stderr
