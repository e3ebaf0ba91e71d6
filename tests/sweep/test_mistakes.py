"""A careful capture program has no finding, and each mistake that is planted in it is found."""

import json
import shlex
import sys

import pytest

from shell import cli

pytestmark = pytest.mark.timeout(1200)  # a verdict takes longer under load

TOLD_THE_TRUTH = 'v4l2-mock ctl status | grep -q "interval *$(cat out/interval)$"'
# The mistake, the device, what is found, and a part of the rules that find it.
MISTAKES = [
    ("believes-size", "webcam", "wrong", "size=1280"),
    ("believes-format", "webcam", "wrong", "format="),
    ("believes-stride", "hdmi-capture", "wrong", "align-bytes"),
    ("believes-in-enough-buffers", "webcam", "audit", "buffers=2"),
    ("believes-in-few-buffers", "webcam", "crash", "buffers=8"),
    ("believes-order", "webcam", "wrong", "reorder"),
    ("copies-length", "webcam", "crash", "spare-bytes"),
    ("divides-by-interval", "webcam", "crash", "denominator=0"),
    ("ignores-error-flag", "webcam", "wrong", "flag-error:corrupt"),
    ("ignores-bytesused", "webcam", "wrong", "corrupt:bytesused"),
    ("keeps-bad-buffers", "webcam", "audit", "..*flag-error"),
    ("never-unmaps", "webcam", "audit", "once:queue-error"),
    ("never-subscribes", "hdmi-capture", "hang", "once:signal=1280x720p60"),
    ("keeps-timings", "hdmi-capture", "audit", "start:*720p60"),
    ("never-dequeues-events", "hdmi-capture", "audit", "once:signal=1280x720p60"),
    ("waits-for-ever", "webcam", "hang", "stall"),
    ("never-restarts", "hdmi-capture", "hang", "after=500ms:stall"),
    ("insists-on-qbuf", "webcam", "spin", "DQBUF:when=6:unplug"),
]
NEEDLESS_ENDS = [
    ("believes-sizeimage", "align-lines"),
    ("gives-up-at-a-signal", "poll:"),
    ("gives-up-at-a-time-out", "delay="),
    ("needs-s-parm", "lacks=G_PARM"),
    ("frees-before-unmapping", "queue-error"),
    ("gives-up-before-udev", "plug:after="),
]
# It sleeps between tries, and has no poll whose limit could be seen.
SLEEPER = """
import os, time
video = open("/dev/video0", "rb", 0)
os.set_blocking(video.fileno(), False)
for _ in range(6):
    deadline = time.monotonic() + 2
    while not video.read(1 << 20):
        time.sleep(0.01)
        time.monotonic() < deadline or exit("no frame")
"""


def sweep(folder, profile, *arguments, clock="fast"):
    result = cli("sweep", "-p", profile, "--clock", clock, "--json", *arguments, cwd=folder, check=False)
    return result.returncode, json.loads(result.stdout)


@pytest.mark.parametrize("profile", ["webcam", "hdmi-capture"])
def test_a_careful_program_has_no_finding(tmp_path, snapshots, profile):
    status, report = sweep(tmp_path, profile, "--strict", "sh", "-c", '"$0" out$V4L2_MOCK_JOB', snapshots)
    assert (report["findings"], report["not_reached"], report["notes"], status) == ([], [], [], 0)
    assert report["recovered"] + report["gave_up"] == report["runs"] > 100 and report["pictures"] == 12
    assert min(report["recovered"], report["gave_up"], len(report["spared"])) > 30


@pytest.mark.parametrize(("mistake", "profile", "kind", "rules"), MISTAKES, ids=[each[0] for each in MISTAKES])
def test_a_planted_mistake_is_found(tmp_path, snapshots, mistake, profile, kind, rules):
    status, report = sweep(tmp_path, profile, "--only", rules, snapshots, "out", mistake)
    assert status == 1 and {(each["kind"], bool(each["rule"])) for each in report["findings"]} == {(kind, True)}
    assert len(report["groups"]) == 1 and (kind != "audit" or report["findings"][0]["cure"])


@pytest.mark.parametrize(("mistake", "rules"), NEEDLESS_ENDS)
def test_giving_up_needlessly_is_listed_and_strict_makes_it_a_finding(tmp_path, snapshots, mistake, rules):
    status, report = sweep(tmp_path, "webcam", "--only", rules, snapshots, "out", mistake)
    listed = [each["rule"] for each in report["should_go_on"]]
    assert status == 0 and listed and report["gave_up"] == len(listed)
    status, report = sweep(tmp_path, "webcam", "--strict", "--only", rules, snapshots, "out", mistake)
    assert status == 1 and [(each["kind"], each["rule"]) for each in report["findings"]] == [
        ("gave-up", rule) for rule in listed
    ]


def test_a_pause_outlasts_the_patience_of_a_program_that_sleeps(tmp_path):
    _, report = sweep(tmp_path, "webcam", "--only=stall", "--only=3:once:delay", sys.executable, "-c", SLEEPER)
    assert [each["cause"] for each in report["should_go_on"]] == ["the frames pause"] and report["runs"] == 2


def test_a_verifier_finds_what_no_picture_shows(tmp_path, snapshots):
    options = ("--only", "interval=", "--verify", TOLD_THE_TRUTH)
    assert sweep(tmp_path, "webcam", *options, snapshots, "out")[0] == 0
    assert sweep(tmp_path, "webcam", *options, snapshots, "out", "believes-interval")[0] == 1


@pytest.mark.parametrize("options", [(), ("--verify", "v4l2-mock frames out")], ids=["plain", "verified"])
def test_a_buffer_that_is_used_after_qbuf_is_found_and_reproduced(tmp_path, snapshots, options):
    """On the fast clock the next frame may overwrite it even with no fault."""
    arguments = (*options, "--only", "overwrite", snapshots, "out", "queues-too-soon")
    finding = sweep(tmp_path, "webcam", *arguments, clock="real")[1]["findings"][-1]
    assert finding["kind"] == "wrong" and "overwritten" in finding["cause"] and "too late" not in finding["detail"]
    words = shlex.split(finding["reproduce"])
    assert words[-4:] == ["--", str(snapshots), "out", "queues-too-soon"]
    cli(*words[1:], cwd=tmp_path)
    assert cli("frames", "out", cwd=tmp_path, check=False).returncode == 1
