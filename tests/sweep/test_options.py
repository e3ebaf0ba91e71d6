"""What a sweep refuses to call a pass, and its options for choosing, accepting and keeping findings."""

import json
import shlex
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from shell import cli

pytestmark = pytest.mark.timeout(600)

OPENS = ("sh", "-c", "true </dev/video0")
# It crashes on two errnos of open, and says something that is no XML or HTML first.
CARELESS = (
    "bash",
    "-c",
    r"""case $(LC_ALL=C; { true </dev/video0; } 2>&1) in *busy*|*denied*)
    printf '</script>\033[2J last words'; kill -SEGV $$; esac""",
)
BUSY = "open:node=video0:error=EBUSY:when=1"


def sweep(*arguments, **options):
    result = cli("sweep", "-p", "webcam", "--json", *arguments, check=False, **options)
    return result.returncode, json.loads(result.stdout or "{}"), result.stderr


def test_a_command_that_fails_and_gets_no_frame_has_tested_nothing():
    status, report, errors = sweep("sh", "-c", "true </dev/video0; echo bad option >&2; exit 3")
    assert (status, report["runs"], report["first_run"]["status"]) == (2, 0, 3)
    assert "bad option" in errors and "no frame" in report["error"]


def test_a_command_that_waits_in_vain_for_its_first_frame_has_tested_nothing(tmp_path):
    (stalled := tmp_path / "stalled.yaml").write_text("{version: 1, extends: webcam, faults: ['frame:stall']}")
    result = cli("sweep", "-p", stalled, "--timeout", 1, "head", "-c1", "/dev/video0", check=False)
    assert result.returncode == 2 and "no frame" in result.stderr and "frame:stall withholds" in result.stderr


def test_a_verifier_that_would_never_be_asked_is_no_pass():
    status, _, errors = sweep("--verify", "false", "sh", "-c", "head -c1 /dev/video0; exit 1")
    assert status == 2 and "never be asked" in errors


def test_a_slow_starter_is_told_of_the_time_out():
    status, report, errors = sweep("--timeout", 0.3, "sh", "-c", "sleep 600; true </dev/video0")
    assert status == 2 and "--timeout" in errors and report["first_run"]["status"] is None


def test_a_program_that_retries_slowly_and_then_exits_is_not_hung():
    script = "for try in 1 2 3 4; do true </dev/video0 && exit; sleep 1; done; exit 1"
    status, report, _ = sweep("--timeout", 2.5, "--only", "EBUSY:when=1+", "bash", "-c", script)
    assert (status, report["orderly"]) == (0, 1)


def test_findings_are_grouped_and_keep_their_output_and_trace(tmp_path):
    status, report, _ = sweep("--junit", tmp_path / "junit.xml", "--html", tmp_path / "page.html", *CARELESS)
    assert (status, report["groups"]) == (1, [{"kind": "crash", "cause": "open fails", "findings": [0, 1, 2, 3]}])
    assert report["first_run"]["ending"] == "exit status 0"
    for finding in report["findings"]:
        (call,) = map(json.loads, Path(finding["trace_file"]).read_text().splitlines())
        assert call["rules"] == [finding["rule"]] and "last words" in finding["output"]
        assert Path(finding["output_file"]).read_text() == finding["output"]
    assert "last words" in ElementTree.parse(tmp_path / "junit.xml").find(".//system-out").text
    page = (tmp_path / "page.html").read_text()
    assert BUSY in page and "last words" in page and "</script>\033" not in page


def test_a_sweep_accepts_its_own_findings_as_a_list_or_as_json(tmp_path):
    printed = cli("sweep", "-p", "webcam", *CARELESS, check=False).stdout
    assert "\033" not in printed and "last words" in printed
    listed = Path(printed.split()[-1]) / "findings.txt"
    status, report, _ = sweep("--known", listed, *CARELESS)
    assert (status, report["findings"], len(report["known"])) == (0, [], 4)
    (tmp_path / "known.json").write_text(json.dumps(report))
    assert sweep("--known", tmp_path / "known.json", *CARELESS)[0] == 0


def test_a_known_finding_of_another_kind_or_rule_still_fails_and_a_stale_one_is_named(tmp_path):
    (known := tmp_path / "known").write_text(f"# accepted\nopen:*EACCES*  # see the driver\nhang {BUSY}\n")
    status, report, errors = sweep("--known", known, *CARELESS)
    assert (status, [each["rule"] for each in report["findings"]]) == (1, [BUSY, f"{BUSY}+"])
    assert f"lists 'hang {BUSY}', which is no finding now" in errors


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--only", "STREAMON"), "matches no rule; this command's start with open"),
        (("--known", "missing"), "cannot read missing"),
        (("--known", "prose"), "prose:1: expected a rule"),
        (("--known", "other.json"), "not what `sweep --json` prints"),
        (("--fault", "open:eror=EIO"), "did you mean"),
        (("--fault", "open:node=video7:error=EIO"), "video7"),
        (("--verify", " "), "--verify is empty"),
        (("--verify", "no-such-verifier"), "no-such-verifier"),
        (("--verify", "v4l2-mock frames missing"), "cannot open missing"),
        (("--verify", f"{sys.executable} -c 'import missing'"), "No module named"),
        (("--html", "same", "--junit", "./same"), "both name"),
        (("--html", "missing/page.html"), "cannot write the report"),
    ],
)
def test_bad_options_exit_2(tmp_path, options, cause):
    (tmp_path / "prose").write_text("these are all fine")
    (tmp_path / "other.json").write_text("{}")
    status, _, errors = sweep(*options, *OPENS, cwd=tmp_path)
    assert status == 2 and cause in errors


def test_a_rule_of_the_users_holds_in_every_run_and_in_the_reproduction():
    rule = "open:delay=1ms"
    _, report, _ = sweep("--fault", rule, "--only", "EBUSY:when=1+", *CARELESS)
    (finding,) = report["findings"]
    assert json.loads(Path(finding["trace_file"]).read_text())["rules"] == [rule, f"{BUSY}+"]
    assert {rule, f"{BUSY}+"} <= set(shlex.split(finding["reproduce"]))


def test_a_rule_of_the_users_can_be_tried_alone():
    status, report, _ = sweep("--fault", "read:error=EIO", "--only", "read:", *OPENS)
    assert (status, report["runs"], report["not_reached"]) == (0, 1, ["read:error=EIO"])


def test_a_rule_of_the_users_that_crashes_the_command_is_the_one_finding():
    status, report, _ = sweep("--fault", "open:error=EBUSY", *CARELESS)
    assert (status, [(each["kind"], each["rule"]) for each in report["findings"]]) == (
        1,
        [("crash", "open:error=EBUSY")],
    )


def test_the_verifier_follows_each_exit_0_with_the_devices_and_without_the_rule(tmp_path):
    command = ("bash", "-c", "true </dev/video0 && touch opened$V4L2_MOCK_JOB; exit 0")
    verify = "true </dev/video0 && echo reached && rm opened$V4L2_MOCK_JOB 2>/dev/null"
    status, report, errors = sweep("--verify", verify, *command, cwd=tmp_path)
    assert status == 1 and len(report["findings"]) == report["runs"] and "take turns" not in errors
    assert all(each["kind"] == "wrong" and each["detail"].endswith("reached") for each in report["findings"])
    assert (
        sweep("--verify", verify, "bash", "-c", "true </dev/video0 && touch opened$V4L2_MOCK_JOB", cwd=tmp_path)[0] == 0
    )


def test_a_reproduction_has_a_jobs_number_too():
    assert cli("run", "--", "sh", "-c", "echo out/$V4L2_MOCK_JOB").stdout == "out/0\n"


def test_the_verifier_is_not_asked_about_a_device_that_came_back_unseen(tmp_path):
    command = ("sh", "-c", "head -c 3000000 /dev/video0 >/dev/null; true")
    _, report, _ = sweep("--only", "unplug:plug=renumber", "--verify", "echo >>asked", *command, cwd=tmp_path)
    assert report["orderly"] == 1 and (tmp_path / "asked").read_text() == "\n\n"  # by the two runs with no fault


def test_a_result_that_is_wrong_with_no_fault_is_one_finding_and_shared_files_make_runs_take_turns(tmp_path):
    status, report, errors = sweep("--verify", "echo >>asked; false", *OPENS, cwd=tmp_path)
    assert (status, [(each["kind"], each["rule"]) for each in report["findings"]]) == (1, [("wrong", "")])
    assert "take turns, since they share asked" in errors


def test_a_fault_in_mid_stream_is_placed_by_frames_and_not_by_tries():
    script = "import os\nvideo = open(os.open('/dev/video0', os.O_NONBLOCK), 'rb', 0)\n"
    script += "for _ in range(4):\n    while not video.read(1 << 20): pass"
    _, report, _ = sweep("--only", "frame:when=2:drop", sys.executable, "-c", script)
    assert report["orderly"] == report["runs"] == 1


def test_the_verifier_is_not_asked_after_what_no_program_could_notice(tmp_path):
    script = "import os; video = open('/dev/video0', 'rb', 0)\nfor _ in range(4): video.read(1 << 20)"
    options = ("--clock", "fast", "--only", "corrupt", "--only", "drop", "--verify", "echo >>asked")
    status, report, _ = sweep(*options, sys.executable, "-c", script, cwd=tmp_path)
    assert (status, report["runs"], (tmp_path / "asked").read_text()) == (0, 3, "\n" * 3)


def test_a_first_run_whose_frames_end_and_that_cannot_be_stopped_hangs():
    script = "trap '' TERM; exec </dev/video0; head -c 1 >/dev/null; while sleep 600; do :; done"
    _, report, _ = sweep("--timeout", 2, "--only", "open*EBUSY:when=1+", "bash", "-c", script)
    assert [(each["kind"], each["rule"]) for each in report["findings"]] == [("hang", "")]


def test_a_command_that_captures_and_then_fails_with_no_fault_is_swept_with_a_note():
    status, report, _ = sweep("--only", "drop", "sh", "-c", "head -c1 /dev/video0; exit 3")
    assert status == 0 and "gives exit status 3" in report["notes"][0]
