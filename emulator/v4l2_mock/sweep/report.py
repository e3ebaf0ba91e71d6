"""A sweep's results: for people, as JSON, and as JUnit XML."""

import shlex
from collections import Counter
from typing import NamedTuple
from xml.etree import ElementTree

from v4l2_mock.sweep.trial import Job
from v4l2_mock.sweep.verdicts import FINDINGS, Verdict


class Result(NamedTuple):
    rule: str
    verdict: Verdict
    detail: str
    seconds: float


def reproduction(job: Job, rule: str) -> str:
    profiles = (word for profile in job.profiles for word in ("-p", profile))
    clock = ["--clock", "fast"] if job.clock == "fast" else []
    return shlex.join(["v4l2-mock", "run", *profiles, *clock, "--fault", rule, "--", *job.command])


def finding_line(result: Result) -> str:
    return f"{result.verdict:5}  {result.rule}  ({result.detail})"


def summary(job: Job, results: list[Result]) -> str:
    counts = Counter(result.verdict for result in results)
    findings = [result for result in results if result.verdict in FINDINGS]
    line = f"{len(results)} runs: {counts['orderly']} orderly, {len(findings)} with findings"
    if counts["not-reached"]:
        line += f", {counts['not-reached']} that never reached their fault"
    return f"{line}\nTo reproduce the first: {reproduction(job, findings[0].rule)}" if findings else line


def as_json(job: Job, results: list[Result]) -> dict[str, object]:
    return {
        "command": list(job.command),
        "profiles": list(job.profiles),
        "runs": len(results),
        "orderly": sum(result.verdict == "orderly" for result in results),
        "not_reached": [result.rule for result in results if result.verdict == "not-reached"],
        "findings": [
            {
                "kind": result.verdict,
                "rule": result.rule,
                "detail": result.detail,
                "reproduce": reproduction(job, result.rule),
            }
            for result in results
            if result.verdict in FINDINGS
        ],
    }


def as_junit(job: Job, results: list[Result]) -> bytes:
    counts = {
        "tests": len(results),
        "failures": sum(result.verdict in FINDINGS for result in results),
        "skipped": sum(result.verdict == "not-reached" for result in results),
    }
    suites = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        suites, "testsuite", {name: str(count) for name, count in counts.items()}, name="v4l2-mock sweep"
    )
    for result in results:
        case = ElementTree.SubElement(
            suite, "testcase", classname="sweep", name=result.rule, time=f"{result.seconds:.3f}"
        )
        if result.verdict in FINDINGS:
            failure = ElementTree.SubElement(case, "failure", type=result.verdict, message=result.detail)
            # XML cannot hold control characters at all.
            failure.text = "".join(each if each.isprintable() else "?" for each in reproduction(job, result.rule))
        elif result.verdict == "not-reached":
            ElementTree.SubElement(case, "skipped", message=result.detail)
    xml: bytes = ElementTree.tostring(suites, "utf-8", xml_declaration=True)
    return xml + b"\n"
