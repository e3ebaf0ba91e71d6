"""Which runs are spared, and which are repeated before they are reported."""

import json

import pytest

from shell import cli
from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.outcome import Result
from v4l2_mock.sweep.rounds import next_round

pytestmark = pytest.mark.timeout(600)

CALL = ("video0", "S_FMT")
BUSY = "case $(LC_ALL=C; { true </dev/video0; } 2>&1) in *busy*) %s; esac"


def second_round(faults, **results):
    return [
        each.rule
        for each in next_round(faults, {rule: Result(rule, "orderly", "", **keys) for rule, keys in results.items()})
    ]


def test_a_call_fails_once_for_one_errno_of_each_reaction_and_only_if_it_was_tried_again():
    reactions = {"EIO": (3, "retries"), "EINVAL": (3, "retries"), "EBUSY": (9, "insists"), "EPERM": (1, "exits")}
    lasting = {f"{name}:when=1+": {"times_fired": times, "reaction": how} for name, (times, how) in reactions.items()}
    faults = [Fault(rule, CALL) for rule in lasting] + [Fault(rule[:-1], CALL, follows=rule) for rule in lasting]
    assert second_round(faults) == list(lasting)
    assert second_round(faults, **lasting) == ["EIO:when=1", "EBUSY:when=1"]
    assert second_round(faults[4:]) == [each.rule for each in faults[4:]]  # as --only may pick them


@pytest.mark.parametrize(("ending", "rules"), [("recovered", ["harder"]), ("gave up", []), (None, [])])
def test_a_harder_fault_is_tried_only_on_a_program_that_got_over_the_milder(ending, rules):
    faults = [Fault("milder", CALL), Fault("harder", CALL, follows="milder")]
    assert second_round(faults, milder={"ending": ending}) == rules


@pytest.mark.parametrize(
    ("ending", "patience", "rules"), [("gave up", 2, ["3"]), ("gave up", 3, ["6"]), ("recovered", 2, [])]
)
def test_a_pause_just_outlasts_the_time_after_which_a_stall_made_the_program_give_up(ending, patience, rules):
    faults = [Fault("stall", CALL), *(Fault(f"{each:g}", CALL, pause=each, follows="stall") for each in (1.5, 3, 6))]
    assert second_round(faults, stall={"ending": ending, "patience": patience}) == rules


def sweep(folder, action, *options):
    arguments = ("-p", "webcam", "--json", "--only", "EBUSY:when=1+", *options, "--", "bash", "-c", BUSY % action)
    return json.loads(cli("sweep", *arguments, cwd=folder, check=False).stdout)


def test_a_crash_among_other_runs_that_does_not_come_again_alone_is_only_noted(tmp_path):
    report = sweep(tmp_path, "mkdir once && kill -SEGV $$", "-j", "2")
    assert (report["findings"], report["orderly"]) == ([], 1) and "SIGSEGV" in report["notes"][0]


def test_one_for_which_no_other_run_can_be_to_blame_stands(tmp_path):
    (finding,) = sweep(tmp_path, "mkdir once && kill -SEGV $$", "-j", "1")["findings"]
    assert finding["detail"] == "killed by SIGSEGV, in one run of two"


def test_a_verifier_that_stops_working_is_an_error(tmp_path):
    arguments = ("-p", "webcam", "--verify", "[ ! -e broken ] || ./missing", "--", "bash", "-c", BUSY % "mkdir broken")
    result = cli("sweep", *arguments, cwd=tmp_path, check=False)
    assert result.returncode == 2 and "./missing" in result.stderr
