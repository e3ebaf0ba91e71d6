"""The report of `sweep --junit` is written whole, or its failure is told."""

import os
import signal
import subprocess
from xml.etree import ElementTree

import pytest

from scarcity import run, with_size_limit
from shell import COMMAND, cli, eventually

pytestmark = pytest.mark.timeout(600)

CAREFUL = ("--", "sh", "-c", "true </dev/video0")
CARELESS = ("--", "bash", "-c", "case $(LC_ALL=C; { true </dev/video0; } 2>&1) in *busy*) kill -SEGV $$; esac")
SWEEP = (COMMAND, "sweep", "-p", "webcam", "-j", "1", "--junit")
EARLIER = """<?xml version='1.0' encoding='utf-8'?>\n<testsuites><testsuite name="v4l2-mock sweep" /></testsuites>"""


@pytest.fixture
def earlier(tmp_path):
    """A report that the test must leave as it is."""
    (report := tmp_path / "report.xml").write_text(EARLIER)
    yield report
    assert report.read_text() == EARLIER and not list(tmp_path.glob(".*"))


def test_a_report_that_does_not_fit_is_named_after_the_summary(earlier):
    result = run(*with_size_limit(500), *SWEEP, earlier, *CAREFUL)
    assert result.returncode == 1 and "0 with findings" in result.stdout
    assert result.stderr.endswith(f"v4l2-mock: cannot write the report to {earlier}: File too large\n")


def test_a_full_device_is_named():
    result = run(*SWEEP, "/dev/full", *CAREFUL)
    assert result.returncode == 1 and result.stderr.endswith("/dev/full: No space left on device\n")


@pytest.mark.parametrize("words", [("-p", "no-such-profile", "true"), ("no-such-program",), ("true",)])
def test_a_sweep_that_fails_to_start_keeps_the_earlier_report(earlier, words):
    assert run(*SWEEP, earlier, *words).returncode == 2


def test_a_sweep_that_is_interrupted_keeps_the_earlier_report(earlier, tmp_path):
    command = ("sh", "-c", "touch started; exec tail -f /dev/null")
    with subprocess.Popen([*SWEEP, earlier, "--timeout", "500", *command], cwd=tmp_path) as sweep:
        eventually((tmp_path / "started").exists, timeout=300)
        sweep.send_signal(signal.SIGTERM)
    assert sweep.returncode == 130


@pytest.mark.parametrize("place", ["missing/report.xml", ".", ""])
def test_an_unwritable_place_is_refused_before_the_command_runs(tmp_path, place):
    result = run(*SWEEP, place, "touch", "started", cwd=tmp_path)
    assert result.returncode == 2 and f"cannot write the report to {place}: " in result.stderr
    assert not os.listdir(tmp_path)


def test_the_report_is_written_though_standard_output_is_full(tmp_path):
    with open("/dev/full", "w") as full:
        result = run(*SWEEP, tmp_path / "report.xml", *CARELESS, stdout=full)
    assert result.returncode == 1 and result.stderr.count("cannot write to standard output") == 1
    assert ElementTree.parse(tmp_path / "report.xml").findall(".//failure")


@pytest.mark.parametrize("place", ["-", "/dev/stdout"])
def test_on_standard_output_the_report_follows_the_summary(tmp_path, place):
    summary, start, rest = run(*SWEEP, place, *CAREFUL, cwd=tmp_path, check=True).stdout.partition("<?xml")
    assert "0 with findings" in summary and ElementTree.fromstring(start + rest).findall(".//testcase")
    assert not os.listdir(tmp_path)


def test_a_program_that_cannot_start_is_bad_input(tmp_path):
    (script := tmp_path / "script").write_text("#!/no/such/shell\n")
    script.chmod(0o755)
    result = cli("sweep", script, check=False)
    assert result.returncode == 2 and f"cannot run '{script}'" in result.stderr


def test_a_failure_of_the_sweep_itself_is_not_taken_for_a_finding():
    result = cli("sweep", *CAREFUL, env=os.environ | {"V4L2_MOCK_LIBRARY": "missing.so"}, check=False)
    assert result.returncode == 2 and "missing.so" in result.stderr
