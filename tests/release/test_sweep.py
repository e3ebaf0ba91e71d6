"""`sweep`: its flags, defaults, exit statuses, JSON, JUnit XML and V4L2_MOCK_JOB."""

import json
import os
import re
import shlex
from xml.etree import ElementTree

import pytest

from release.surface import changes
from shell import cli

# It opens video1 in its first run alone, so that later runs never reach the faults there.
CARELESS = """
echo $V4L2_MOCK_JOB >>jobs
[ -e learnt ] || { touch learnt; true </dev/video1; }
case $({ true </dev/video0; } 2>&1) in
  *busy*) kill -SEGV $$;;
  *denied*) [ -e hung ] || { touch hung; exec tail -f /dev/null; };;
esac
"""
CAREFUL = "echo $V4L2_MOCK_JOB >>jobs; true </dev/video0"
CRASH, HANG = "open:node=video0:error=EBUSY:when=1", "open:node=video0:error=EACCES:when=1"


def sweep(folder, program, *flags, **options):
    environment = os.environ | {"LC_ALL": "C", "TMPDIR": str(folder)}
    result = cli("sweep", *flags, "--", "bash", "-c", program, cwd=folder, env=environment, check=False, **options)
    return result.returncode, json.loads(result.stdout), set((folder / "jobs").read_text().split())


@pytest.fixture(scope="module")
def careless(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    flags = ("-p", "webcam", "--profile", "sdi-capture", "--clock", "fast", "--timeout", "2.5", "-j", "1")
    status, report, jobs = sweep(folder, CARELESS, *flags, "--json", "--junit", "junit.xml")
    return status, report, jobs, ElementTree.parse(folder / "junit.xml").getroot()


def test_findings_exit_1_and_the_json_keeps_its_keys(careless):
    status, report, jobs, _ = careless
    released = {"command": ["bash", "-c", CARELESS], "profiles": ["webcam", "sdi-capture"], "runs": int, "orderly": int}
    assert not changes(released | {"not_reached": list, "findings": list}, report)
    assert (status, jobs) == (1, {"0"})
    assert report["runs"] == report["orderly"] + len(report["not_reached"]) + len(report["findings"]) >= 24
    assert "open:node=video1:error=ENODEV:when=1+" in report["not_reached"]
    findings = {finding["rule"]: finding for finding in report["findings"]}
    for rule, kind in ((CRASH, "crash"), (f"{CRASH}+", "crash"), (HANG, "hang")):
        assert not changes({"kind": kind, "detail": str, "reproduce": str}, findings[rule])
    words = shlex.split(findings[CRASH]["reproduce"])
    assert words[:2] == ["v4l2-mock", "run"] and {"webcam", "sdi-capture", "fast", CRASH, CARELESS} <= set(words)


def test_junit_has_a_case_for_each_run(careless):
    _, report, _, root = careless
    (suite,) = root.findall("testsuite")
    counts = {"tests": report["runs"], "failures": len(report["findings"]), "skipped": len(report["not_reached"])}
    assert root.tag == "testsuites"
    assert not changes({"name": "v4l2-mock sweep"} | {key: str(count) for key, count in counts.items()}, suite.attrib)
    cases = {case.get("name"): case for case in suite.findall("testcase")}
    assert len(cases) == report["runs"]
    assert all(case.get("classname") == "sweep" and float(case.get("time")) >= 0 for case in cases.values())
    assert {name for name, case in cases.items() if case.find("skipped") is not None} == set(report["not_reached"])
    for finding in report["findings"]:
        failure = cases[finding["rule"]].find("failure")
        assert not changes({"type": finding["kind"], "message": finding["detail"]}, failure.attrib)
        assert finding["rule"] in failure.text


def test_no_finding_exits_0_and_the_defaults_are_hdmi_capture_and_two_jobs_a_processor(tmp_path):
    processor = {min(os.sched_getaffinity(0))}
    status, report, jobs = sweep(tmp_path, CAREFUL, "--json", preexec_fn=lambda: os.sched_setaffinity(0, processor))
    assert not changes({"profiles": ["hdmi-capture"], "findings": [], "not_reached": []}, report)
    assert (status, jobs) == (0, {"0", "1"})


def test_jobs_has_a_long_spelling_and_the_timeout_defaults_to_5():
    usage = cli("sweep", "--jobs", "256", "--clock", "real", "--help").stdout
    assert re.search(r"\b5\b", re.search(r"(?s)\n +--timeout.*?\n {1,6}-", usage)[0])
