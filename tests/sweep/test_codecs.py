"""A careful user of a codec has no finding, and each mistake that is planted in it is found."""

import json
import sys

import pytest

from shell import PROGRAMS, cli
from v4l2_mock.pictures.checking.order import DELIVERED_VARIABLE, delivered_streams, order_defects

pytestmark = pytest.mark.timeout(1200)  # a verdict takes longer under load

RESULT = "result$V4L2_MOCK_JOB"
NODES = {"encoder": "video0", "decoder": "video1", "jpeg_encoder": "video2"}
MISTAKES = [
    ("decoder", "believes-stride", "wrong", "align-bytes"),
    ("decoder", "believes-in-four-buffers", "gave-up", "buffers=8"),
    ("decoder", "ignores-error-flag", "wrong", "flag-error:corrupt"),
    ("decoder", "saves-empty-buffers", "wrong", "last-buffer=empty"),
    ("decoder", "waits-for-ever", "hang", "stall"),
    ("encoder", "believes-stride", "wrong", "node=video0:align-bytes"),
    ("jpeg_encoder", "ignores-error-flag", "wrong", "video2*flag-error:corrupt"),
]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    """The bars with B-frames, at a height that is no whole number of macroblocks."""
    path = tmp_path_factory.mktemp("clip") / "bars.h264"
    source = ("-f", "v4l2", "-input_format", "yuyv422", "-i", "/dev/video0", "-frames", "20")
    coding = ("-fps_mode", "passthrough", "-pix_fmt", "yuv420p", "-x264-params", "aud=1:ref=1:b-pyramid=0")
    cli(
        "run",
        "-p",
        "webcam",
        "--clock",
        "fast",
        "--fault",
        "device:size=480x360",
        "--",
        "ffmpeg",
        *source,
        *coding,
        path,
    )
    return path


@pytest.fixture
def sweep(tmp_path, clip):
    def sweep(node, mistake, *patterns):
        source = clip if node == "decoder" else "/dev/video4"
        script = f'exec "$0" "$1" /dev/{NODES[node]} "$2" {RESULT} "$3"'
        command = ("sh", "-c", script, sys.executable, PROGRAMS / "recode.py", source, mistake)
        options = ["-p", "codec", "-p", "webcam", "--clock", "fast", "--strict", "--json"]
        options += ["--verify", f"v4l2-mock frames {RESULT}", *(f"--only={each}" for each in patterns)]
        return json.loads(cli("sweep", *options, "--", *command, cwd=tmp_path, check=False).stdout)

    return sweep


@pytest.mark.parametrize(
    ("node", "patterns", "frames"),
    [
        ("decoder", ("frame:", "device:", "STREAMON:*EINVAL", "DQBUF:*EIO"), 20),
        ("encoder", ("frame:node=video0", "device:node=video0", "video4*drop"), 40),
    ],
)
def test_a_careful_program_has_no_finding(sweep, node, patterns, frames):
    report = sweep(node, "", *patterns)
    assert (report["findings"], report["not_reached"], report["error"]) == ([], [], None)
    assert report["first_run"]["frames"] - frames in (0, 1)  # an empty LAST buffer counts
    assert report["orderly"] == report["runs"] > 12


@pytest.mark.parametrize(("node", "mistake", "kind", "rules"), MISTAKES)
def test_a_planted_mistake_is_found(sweep, node, mistake, kind, rules):
    report = sweep(node, mistake, rules)
    assert {(each["kind"], bool(each["rule"])) for each in report["findings"]} == {(kind, True)}


@pytest.mark.parametrize(
    ("mistake", "check"), [("never-drains", "no-drain"), ("believes-coded-size", "coded-size-as-visible")]
)
def test_a_mistake_that_needs_no_fault_is_found_by_the_audit(sweep, mistake, check):
    findings = sweep("decoder", mistake, "reorder")["findings"]
    assert [each["detail"].partition(":")[0] for each in findings if each["kind"] == "audit"] == [check]


@pytest.mark.parametrize("cameras", [[], [{"node": "video4", "frames": list(range(9)), "bad": []}]])
def test_a_codec_excuses_only_as_many_frames_as_it_has_lost(tmp_path, monkeypatch, cameras):
    (path := tmp_path / "delivered").write_text(json.dumps([*cameras, {"node": "video0", "frames": [], "lost": 1}]))
    monkeypatch.setenv(DELIVERED_VARIABLE, str(path))
    found = [list(order_defects(numbers, delivered_streams())) for numbers in ([0, 2, 3, 4], [0, 2, 4], [0, 3, 4])]
    assert list(map(len, found)) == [0, 1, 1]
