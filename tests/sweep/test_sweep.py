import json
import re
import signal
from xml.etree import ElementTree

import pytest

import rig
from shell import PROGRAMS, cli

pytestmark = pytest.mark.timeout(600)  # a verdict takes longer under load

OPTIONS = ("-p", "webcam", "--timeout", "2")


@pytest.mark.parametrize("arguments", [[], ["forever"]], ids=["finite", "endless"])
def test_sweep_finds_what_was_planted(tmp_path, arguments):
    program = rig.compile_c(PROGRAMS / "grabber.c", tmp_path, "-DCARELESS")
    result = cli("sweep", *OPTIONS, "--json", "--junit", tmp_path / "junit.xml", "--", program, *arguments, check=False)
    report = json.loads(result.stdout)
    found = {(each["kind"], each["rule"].split(":")[0]) for each in report["findings"]}
    assert (result.returncode, found) == (1, {("crash", "mmap"), ("hang", "DQBUF"), ("spin", "STREAMON")})
    assert all("EPIPE" in each["rule"] for each in report["findings"] if each["kind"] == "hang")
    assert report["runs"] == report["orderly"] + len(report["findings"]) > 50
    assert len(ElementTree.parse(tmp_path / "junit.xml").findall(".//failure")) == len(report["findings"])
    crash = next(each["rule"] for each in report["findings"] if each["kind"] == "crash")
    assert cli("run", "-p", "webcam", "--fault", crash, "--", program, check=False).returncode == -signal.SIGSEGV


@pytest.mark.parametrize("arguments", [[], ["forever"]], ids=["finite", "endless"])
def test_sweep_finds_nothing_in_the_repaired_twin(tmp_path, arguments):
    result = cli("sweep", *OPTIONS, "--", rig.compile_c(PROGRAMS / "grabber.c", tmp_path), *arguments)
    summary = result.stdout.splitlines()[-2]
    runs = summary.split()[0]
    assert re.fullmatch(rf"{runs} runs: {runs} orderly \(\d+ recovered, \d+ gave up\), 0 with findings", summary)
    assert f"{runs}/{runs} runs" in result.stderr and "No picture was checked" in result.stdout
    assert "a wait is interrupted: poll:node=video0:error=EINTR" in result.stdout


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["true"], "opened no emulated node"),
        (["no-such-program"], "no such program"),
        (["sh", "-c", "kill -ABRT $$"], "no fault at all"),
    ],
)
def test_a_command_that_cannot_be_swept_exits_2(command, cause):
    result = cli("sweep", "--", *command, check=False)
    assert result.returncode == 2 and cause in result.stderr
