"""What a sweep with no option learns of the files and ports that a command uses, and how it judges the pictures."""

import json
import os
import shlex
import sys

import pytest

import rig
from shell import PROGRAMS, cli

pytestmark = pytest.mark.timeout(1200)  # a verdict takes longer under load

FLAGGED, PADDED, DROPPED = "once:flag-error:corrupt", "align-bytes", "once:drop"
CAMERA = "ffmpeg -v error -f v4l2 -input_format yuyv422 -i /dev/video0 -frames 12"
BINDS = """
import os, socket
server = socket.create_server(("127.0.0.1", {port} + {offset}))
os.close(os.open("/dev/video0", os.O_RDWR))
"""
SERVER = """
import itertools, os, pathlib
video = os.open("/dev/video0", os.O_RDONLY)
for number in itertools.count():
    frame = os.read(video, 1 << 22)
    if number > 20 and number % 3 == 0:
        pathlib.Path(f"{number}.pgm").write_bytes(b"P5 640 480 255\\n" + frame[: 640 * 480 * 2 : 2])
"""


@pytest.fixture(scope="module", params=[(), ("-static",)], ids=["dynamic", "static"])
def any_snapshots(request, tmp_path_factory):
    return rig.compile_c(PROGRAMS / "snapshots.c", tmp_path_factory.mktemp("any"), "-O2", *request.param)


@pytest.fixture
def sweep(tmp_path):
    def sweep(patterns, *command, options=()):
        options = ("-p", "webcam", "--clock", "fast", "--json", *options, *(f"--only={each}" for each in patterns))
        result = cli("sweep", *options, "--", *command, cwd=tmp_path, check=False)
        return json.loads(result.stdout) | {"errors": result.stderr, "status": result.returncode}

    return sweep


def found(report):
    return [(each["kind"], each["cause"]) for each in report["findings"]]


def test_saved_pictures_are_judged_and_runs_that_share_them_take_turns(sweep, any_snapshots):
    report = sweep([PADDED, FLAGGED, "size="], any_snapshots, "out", "believes-stride", options=("-j", "4"))
    assert (found(report), report["pictures"], report["notes"]) == ([("wrong", "lines are padded")], 12, [])
    assert "out/00.ppm" in report["findings"][0]["detail"] and "stride" in report["findings"][0]["detail"]
    assert "take turns, since they share out/" in report["errors"]


def test_runs_with_files_of_their_own_go_side_by_side(sweep, snapshots):
    report = sweep([PADDED, FLAGGED], "sh", "-c", '"$0" out$V4L2_MOCK_JOB', snapshots)
    assert (found(report), report["pictures"]) == ([], 12) and "take turns" not in report["errors"]


def test_files_that_are_named_by_the_time_are_shared(sweep, snapshots):
    assert "take turns" in sweep([PADDED], "sh", "-c", '"$0" out$(date +%s%N)', snapshots)["errors"]


@pytest.mark.parametrize(("offset", "shares"), [("0", True), ("int(os.environ['V4L2_MOCK_JOB'])", False)])
def test_runs_that_share_a_port_take_turns(sweep, offset, shares):
    port = 20000 + os.getpid() % 5000 * 2  # below the ports that the kernel hands out
    report = sweep(["EBUSY:when=1+"], sys.executable, "-B", "-c", BINDS.format(port=port, offset=offset))
    assert (f"they share port {port}." in report["errors"]) == shares


def test_a_users_files_are_neither_judged_nor_removed(sweep, snapshots, tmp_path):
    cli(
        "run", "-p", "webcam", "--fault", "device:align-bytes=512", "--", snapshots, tmp_path / "out", "believes-stride"
    )
    for name in ("out/77.ppm", "out/mine.ppm", "moved.ppm"):
        (tmp_path / name).write_bytes(sheared := (tmp_path / "out/00.ppm").read_bytes())
    os.utime(tmp_path / "moved.ppm", (1, 1))
    script = '"$0" out; true <>out/77.ppm; [ ! -e moved.ppm ] || mv moved.ppm out/78.ppm'
    report = sweep([PADDED, FLAGGED], "sh", "-c", script, snapshots)
    assert (found(report), report["pictures"]) == ([], 12)
    assert all((tmp_path / "out" / name).read_bytes() == sheared for name in ("77.ppm", "78.ppm", "mine.ppm"))


@pytest.mark.parametrize(
    "script",
    ["cat scratch/*.ppm >>all.ppm", "cat scratch/*.ppm >part; mv part all.ppm"],
    ids=["appended", "renamed"],
)
def test_only_what_this_run_has_added_is_judged_however_it_got_there(sweep, snapshots, tmp_path, script):
    (tmp_path / "all.ppm").write_bytes(b"P6 2 2 255\n" + bytes(12))
    script = f'"$0" scratch ignores-error-flag && {script}; rm -r scratch'
    report = sweep([PADDED, FLAGGED], "sh", "-c", script, snapshots)
    assert (found(report), report["pictures"]) == ([("wrong", "a frame is flagged")], 12)


def test_a_program_that_will_not_overwrite_its_video_is_swept_all_the_same(sweep):
    rig.need("ffmpeg")
    report = sweep([DROPPED, "interval="], *shlex.split(CAMERA), "out.mkv")
    assert (found(report), report["pictures"], report["not_reached"]) == ([], 12, [])


@pytest.mark.parametrize("script", ["mkdir out && true >out/log </dev/video0", "head -c1 /dev/video0 >log; mkdir out"])
def test_a_program_that_cannot_run_twice_is_no_pass(sweep, script):
    report = sweep([], "sh", "-c", script)
    assert report["status"] == 2 and "cannot be run twice" in report["error"] and "exists" in report["errors"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [("-f rawvideo -y out.yuv", "saved no image or video"), ("-vf negate -y out.mkv", "does not show the colour bars")],
)
def test_a_sweep_that_has_checked_no_picture_says_so(sweep, arguments, cause):
    rig.need("ffmpeg")
    (note,) = sweep([DROPPED], *shlex.split(f"{CAMERA} {arguments}"))["notes"]
    assert note.startswith("No picture was checked") and cause in note and "--verify" in note


@pytest.mark.parametrize("picture", ["drawbox=0:0:200:30:black:fill", "framestep=2", "crop=480:480", "split,hstack"])
def test_what_a_program_does_with_no_fault_is_taken_as_meant(sweep, picture):
    rig.need("ffmpeg")
    report = sweep([DROPPED, "size="], *shlex.split(CAMERA), "-vf", picture, "-fps_mode", "passthrough", "%d.ppm")
    assert found(report) == [] and report["notes"][0].startswith("Taken as meant")


def test_a_mistake_that_needs_no_fault_is_a_finding_and_hides_no_other(sweep):
    rig.need("ffmpeg")
    swapped = ("-vf", "shuffleplanes=0:2:1", "-fps_mode", "passthrough", "%d.jpg")
    report = sweep([DROPPED, "once:corrupt"], *shlex.split(CAMERA.replace("yuyv422", "mjpeg")), *swapped)
    assert found(report) == [("wrong", "no fault"), ("wrong", "a frame is short")]


def test_a_jpeg_that_is_cut_short_is_judged(sweep):
    options = ("-v", "pixelformat=MJPG", "--stream-mmap", "--stream-count=12", "--stream-to=out.mjpg")
    report = sweep(["once:corrupt", "bytesused=962", DROPPED], rig.tool("v4l2-ctl"), *options)
    assert found(report) == [("wrong", "a frame is short")] * 2


def test_success_with_no_picture_is_wrong(sweep, snapshots):
    (finding,) = sweep(["STREAMON*EIO:when=1+"], "sh", "-c", '"$0" out; true', snapshots)["findings"]
    assert finding["kind"] == "wrong" and "no picture is saved" in finding["detail"]


@pytest.mark.parametrize("allowed", [False, True])
def test_a_verifiers_loss_with_no_fault_hides_no_other_problem(sweep, snapshots, allowed):
    script = '"$0" out ignores-error-flag && rm out/02.ppm'
    options = ("--verify", "v4l2-mock frames out" + " --allow lost" * allowed)
    report = sweep([FLAGGED, DROPPED, PADDED], "sh", "-c", script, snapshots, options=options)
    assert found(report) == [("wrong", "no fault")] * (not allowed) + [("wrong", "a frame is flagged")]
    assert "damage" in report["findings"][-1]["detail"]


def test_the_verifier_judges_a_rule_of_the_users_that_deceives_and_all_runs_with_it(sweep, snapshots):
    options = ("--verify", "v4l2-mock frames out", "--fault", "frame:when=2:corrupt")
    report = sweep([DROPPED, PADDED], snapshots, "out", "believes-stride", options=options)
    assert found(report) == [("wrong", "frame:when=2:corrupt"), ("wrong", "lines are padded")]


def test_runs_that_give_up_before_they_write_go_side_by_side_and_no_two_others_do(sweep, tmp_path):
    script = """
    mkdir -p jobs/$V4L2_MOCK_JOB
    case $(LC_ALL=C; { true </dev/video0; } 2>&1) in *busy*|*denied*) exit 1;; esac
    echo in >>log; sleep 0.1; echo out >>log
    """
    report = sweep(["when=1+"], "bash", "-c", script, options=("-j", "3"))
    assert (report["runs"], report["gave_up"], sorted(os.listdir(tmp_path / "jobs"))) == (6, 2, ["0", "1", "2"])
    assert (tmp_path / "log").read_text().split() == ["in", "out"] * 6


def test_a_server_that_warms_up_and_skips_frames_is_judged(sweep):
    report = sweep([PADDED, DROPPED], sys.executable, "-c", SERVER, options=("--timeout", "3", "--clock", "real"))
    assert found(report) == [("wrong", "lines are padded")] and "were lost" in report["notes"][0]


def test_a_finding_about_a_file_with_any_name_is_accepted_from_its_list(snapshots, tmp_path):
    arguments = ("-p", "webcam", "--only", PADDED, "--", snapshots, "two\nlines", "believes-stride")
    folder = cli("sweep", *arguments, cwd=tmp_path, check=False).stdout.split()[-1]
    assert "1 with known" in cli("sweep", "--known", f"{folder}/findings.txt", *arguments, cwd=tmp_path).stdout
