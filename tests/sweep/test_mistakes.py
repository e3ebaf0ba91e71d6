"""A careful capture program has no finding, and each mistake that is planted in it is found."""

import json
import shlex
import subprocess

import pytest

import rig
from shell import PROGRAMS, cli

pytestmark = pytest.mark.timeout(1200)  # a verdict takes longer under load

FOLDER = "out$V4L2_MOCK_JOB"
SAID_THE_TRUTH = f'v4l2-mock ctl status | grep -q "interval *$(cat {FOLDER}/interval)$"'
VERIFY = f"v4l2-mock frames {FOLDER}/*.ppm && {SAID_THE_TRUTH}"
# The mistake, the device, what is found, and a part of the rules that find it.
MISTAKES = [
    ("believes-interval", "webcam", "wrong", "interval="),
    ("believes-size", "webcam", "wrong", "size=1280"),
    ("believes-format", "webcam", "wrong", "format="),
    ("believes-stride", "hdmi-capture", "wrong", "align-bytes"),
    ("believes-sizeimage", "webcam", "gave-up", "align-lines"),
    ("believes-in-enough-buffers", "webcam", "audit", "buffers=2"),
    ("believes-in-few-buffers", "webcam", "crash", "buffers=8"),
    ("believes-order", "webcam", "wrong", "reorder"),
    ("copies-length", "webcam", "crash", "spare-bytes"),
    ("divides-by-interval", "webcam", "crash", "denominator=0"),
    ("ignores-error-flag", "webcam", "wrong", "flag-error:corrupt"),
    ("ignores-bytesused", "webcam", "wrong", "corrupt:bytesused"),
    ("keeps-bad-buffers", "webcam", "audit", "..*flag-error"),
    ("never-unmaps", "webcam", "audit", "queue-error"),
    ("never-subscribes", "hdmi-capture", "hang", "once:signal=1280x720p60"),
    ("keeps-timings", "hdmi-capture", "audit", "start:*720p60"),
    ("never-dequeues-events", "hdmi-capture", "audit", "once:signal=1280x720p60"),
]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return rig.compile_c(PROGRAMS / "snapshots.c", tmp_path_factory.mktemp("snapshots"), "-O2")


def sweep(folder, program, profile, mistake, *options, clock="fast"):
    command = ("sh", "-c", f'rm -rf {FOLDER}; mkdir {FOLDER}; exec "$0" {FOLDER} "$1"', program, mistake)
    options = ("-p", profile, "--clock", clock, "--strict", "--verify", VERIFY, "--json", *options)
    result = cli("sweep", *options, "--", *command, cwd=folder, check=False)
    return result.returncode, json.loads(result.stdout)


@pytest.mark.parametrize("profile", ["webcam", "hdmi-capture"])
def test_a_careful_program_has_no_finding(tmp_path, program, profile):
    status, report = sweep(tmp_path, program, profile, "")
    assert (report["findings"], report["not_reached"], status) == ([], [], 0)
    assert report["orderly"] == report["runs"] > 150 and report["first_run"]["frames"] == 12


@pytest.mark.parametrize(("mistake", "profile", "kind", "rules"), MISTAKES, ids=[each[0] for each in MISTAKES])
def test_a_planted_mistake_is_found(tmp_path, program, mistake, profile, kind, rules):
    status, report = sweep(tmp_path, program, profile, mistake, "--only", rules)
    assert status == 1 and {(each["kind"], bool(each["rule"])) for each in report["findings"]} == {(kind, True)}
    assert len(report["groups"]) == 1


def test_a_buffer_that_is_used_after_qbuf_is_found_and_reproduced(tmp_path, program):
    """On the fast clock the next frame may overwrite it even with no fault."""
    _, report = sweep(tmp_path, program, "webcam", "queues-too-soon", "--only", "overwrite", clock="real")
    (finding,) = report["findings"]
    assert finding["kind"] == "wrong" and "the verifier said" in finding["output"]
    again = subprocess.run(shlex.split(finding["reproduce"]), cwd=tmp_path, capture_output=True, text=True)
    assert again.returncode == 1 and ".ppm" in again.stdout + again.stderr
