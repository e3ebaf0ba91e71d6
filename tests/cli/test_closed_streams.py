"""Starting with standard input, output or error closed."""

import itertools
import subprocess
import sys

import pytest

from shell import COMMAND

COMBINATIONS = [closed for count in (1, 2, 3) for closed in itertools.combinations("012", count)]


def status_without(closed, *command, **options):
    redirections = " ".join(f"{descriptor}>&-" for descriptor in closed)
    return subprocess.run(["sh", "-c", f'exec "$@" {redirections}', "sh", *command], **options).returncode


@pytest.mark.parametrize("closed", COMBINATIONS, ids="".join)
def test_the_command_finds_them_closed_and_nothing_of_ours_takes_their_place(tmp_path, closed):
    script = """
        for fd in 0 1 2; do test -e /proc/$$/fd/$fd || missing=$missing$fd; done
        echo $missing >missing; true 5</dev/video0; exit 7
    """
    options = ["--trace", "trace", "--fault", "STREAMON:error=EIO"]  # the report of the rule must go nowhere
    assert status_without(closed, COMMAND, "run", *options, "--", "bash", "-c", script, cwd=tmp_path) == 7
    assert (tmp_path / "missing").read_text().strip() == "".join(closed)
    assert ["video0" in line for line in (tmp_path / "trace").read_text().splitlines()] == [True, True]


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["run", "--", "no-such-program"], 127),
        (["run", "-p", "nonsense", "--", "true"], 125),
        (["run", "--trace", "-", "--", COMMAND, "ctl", "unplug", "video0"], 0),
        (["check", "missing.yaml"], 2),
        (["import", "-"], 2),
        (["sweep", "-j", "1", "--", "bash", "-c", "true </dev/video0"], 0),
    ],
)
def test_every_command_ends_with_its_usual_status(arguments, status):
    assert status_without("012", COMMAND, *arguments) == status


@pytest.mark.parametrize("closed", ["0", "1", "012"])
def test_a_mock_leaves_them_closed(closed):
    script = f"""if True:
        import os, v4l2_mock
        with v4l2_mock.Mock() as mock:
            mock.plug("webcam")
            assert len(mock.run(["head", "-c", "9", "/dev/video0"], capture_output=True).stdout) == 9
            for fd in {closed!r}:
                assert not os.path.lexists(f"/proc/self/fd/{{fd}}")
                assert mock.run(["test", "-e", f"/proc/self/fd/{{fd}}"]).returncode == 1
    """
    assert status_without(closed, sys.executable, "-c", script) == 0
