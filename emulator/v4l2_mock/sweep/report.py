"""A sweep's results: for people, as JSON, and as JUnit XML."""

import os
import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from v4l2_mock.pages.markup import counted
from v4l2_mock.pages.sweep_page import FindingJson, SweepJson, ending_text
from v4l2_mock.sweep.command_run import SweepSettings
from v4l2_mock.sweep.first_run import FirstRun
from v4l2_mock.sweep.outcome import REMARK, Result, exit_text
from v4l2_mock.sweep.saved_pictures import shortest_name

_SHOWN_OF_THE_OUTPUT = 3  # lines
_LONGEST_LINE = 200

# Beside what is not printable ASCII: printf's own marks, a start that it takes for an option, and bash's history.
_ESCAPED = re.compile(rb"[^ -~]|[%\\'!]|^-")
# A command's substitution drops final newlines, so those come from a variable.
_SET_NEWLINE, _NEWLINE = "nl=$(printf '\\n.'); ", '"${nl%.}"'

Quoting = Callable[[list[str]], str]


def shell_line(words: Sequence[str]) -> str:
    """Return a command as one line of printable text, which any POSIX shell turns back into the same bytes.

    What cannot be shown, or might not survive a terminal and a clipboard, is left to printf. The shorter $'...' is no
    choice, since dash, which is Debian's sh, lacks it.
    """
    prefix = _SET_NEWLINE if any(word.endswith("\n") for word in words) else ""
    return prefix + " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    body = word.rstrip("\n")
    data, newlines = os.fsencode(body), _NEWLINE * (len(word) - len(body))
    # Reports are in UTF-8, whatever the locale.
    if body.isprintable() and body.encode() == data and unicodedata.is_normalized("NFC", body):
        return shlex.quote(body) + newlines
    escaped = _ESCAPED.sub(lambda found: rb"\n" if found[0] == b"\n" else b"\\%03o" % ord(found[0]), data)
    return f"\"$(printf '{escaped.decode()}')\"{newlines}"


@dataclass
class Report:
    settings: SweepSettings
    first_run: FirstRun
    results: list[Result]
    spared: list[str]  # rules
    folder: Path | None  # with the findings' files

    @property
    def findings(self) -> list[Result]:
        return [result for result in self.results if result.is_finding]

    @property
    def groups(self) -> list[list[Result]]:
        groups: dict[tuple[str, str], list[Result]] = {}
        for finding in self.findings:
            groups.setdefault((finding.verdict, finding.cause), []).append(finding)
        return list(groups.values())

    @property
    def endings(self) -> Counter[str | None]:
        return Counter(result.ending for result in self.results if result.verdict == "orderly")

    @property
    def should_go_on(self) -> list[Result]:
        """The first run of each family in which the program gave up, where a good one goes on."""
        firsts: dict[str, Result] = {}
        for result in self.results:
            if result.should_go_on:
                firsts.setdefault(result.cause, result)
        return list(firsts.values())

    @property
    def notes(self) -> list[str]:
        """What a reader must know of what was not judged."""
        unrepeated = (each for each in self.results if each.unrepeated)
        notes = [f"Once, and not when it was repeated alone, {each.rule} gave {each.unrepeated}" for each in unrepeated]
        baseline, pictures = self.first_run.baseline, self.first_run.baseline.pictures
        if self.settings.verify is not None or baseline.obstacle:
            return notes
        if baseline.status and not baseline.endless:
            notes.append(f"Even with no fault the command gives {exit_text(baseline.status)}. Is that as it should be?")
        if not pictures.series:
            strange = pictures.strange_file and f"{shortest_name(pictures.strange_file)} does not show the colour bars"
            cause = strange or "the command saved no image or video"
            notes.append(f"No picture was checked, since {cause}. Have it save its frames as they came, in an image or "
                         "video file, or give --verify a command that judges its result.")  # fmt: skip
        meant = {flaw.key: flaw.text for flaw in reversed(pictures.meant)}
        return notes + [f"Taken as meant, since it needs no fault, and not judged: {text}" for text in meant.values()]

    def reproduction(self, result: Result, quoting: Quoting = shell_line) -> str:
        settings = self.settings
        options = [word for profile in settings.profiles for word in ("-p", profile)]
        options += ["--clock", "fast"] if settings.clock == "fast" else []
        options += ["--audit"] if result.verdict == "audit" else []
        rules = dict.fromkeys(rule.strip() for rule in (*settings.rules, result.rule) if rule)
        options += (word for rule in rules for word in ("--fault", rule))
        return quoting(["v4l2-mock", "run", *options, "--", *settings.command])


def printable(text: str) -> str:
    """Replace control characters: a program's words must not steer a terminal, and XML cannot hold them at all."""
    return "".join(each if each.isprintable() or each in "\n\t" else "?" for each in text)


# For people


def finding_line(result: Result) -> str:
    """Return a finding in the form that `--known` reads."""
    return printable(f"{result.verdict:7} {result.name}  ({result.detail})").replace("\n", "?")


def summary(report: Report) -> str:
    counts = Counter("known" if result.is_known else result.verdict for result in report.results)
    groups, endings = report.groups, report.endings
    line = f"{counted(len(report.results), 'run')}: {counts['orderly']} orderly "
    line += f"({ending_text(endings['recovered'], endings['gave up'], endings['still waited'])})"
    line += f", {len(report.findings)} with findings"
    line += f" of {counted(len(groups), 'cause')}" if groups else ""
    line += f", {counts['known']} with known findings" if counts["known"] else ""
    line += f", {counts['not-reached']} that never reached their fault" if counts["not-reached"] else ""
    kept = [f"Each finding's output and trace are in {report.folder}"] if report.folder else []
    parts = [*(_group_text(report, group) for group in groups), *_giving_up_text(report), line, *report.notes]
    return "\n".join([*map(printable, parts), *kept])


def _group_text(report: Report, group: list[Result]) -> str:
    first = group[0]
    lines = [f"{first.verdict}: {first.cause}", f"  {finding_line(first)}"]
    lines += [f"  and {counted(len(group) - 1, 'more rule')}"] if group[1:] else []
    own_output = f"\n{first.output}".partition(f"\n{REMARK}")[0].strip().splitlines()
    lines += (f"  | {line[:_LONGEST_LINE]}" for line in own_output[-_SHOWN_OF_THE_OUTPUT:])
    lines += (f"  #{depth} {frame}" for depth, frame in enumerate(first.stack))
    lines += [f"  Cure: {first.cure}"] if first.cure else []
    lines.append(f"  To reproduce: {report.reproduction(first)}")
    if first.verdict == "wrong" and first.rule:  # only a sweep knows which frames the device has lost
        lines.append(f"  To check a cure, repeat the sweep with: --only {shlex.quote(first.rule)}")
    return "\n".join(lines) + "\n"


def _giving_up_text(report: Report) -> list[str]:
    lines = [f"  {each.cause}: {each.rule}  ({each.detail})" for each in report.should_go_on]
    return ["It gave up where a good program goes on. --strict makes these findings:", *lines, ""] if lines else []


# As JSON


def as_json(report: Report, quoting: Quoting = shlex.join) -> SweepJson:
    """Return the JSON report. Its commands need only plain quotes, so a program can split them without a shell."""
    baseline = report.first_run.baseline
    places = {id(finding): place for place, finding in enumerate(report.findings)}
    ending, endings = exit_text(baseline.status), report.endings
    return {
        "command": list(report.settings.command),
        "profiles": list(report.settings.profiles),
        "first_run": {
            "ending": f"stopped after {report.settings.timeout:g} s: {ending}" if baseline.endless else ending,
            "status": None if baseline.endless else baseline.status,
            "frames": baseline.frames,
            "seconds": round(baseline.seconds, 3),
            "output": report.first_run.output,
        },
        "error": report.first_run.obstacle,
        "runs": len(report.results),
        "orderly": sum(result.verdict == "orderly" for result in report.results),
        "recovered": endings["recovered"],
        "gave_up": endings["gave up"],
        "should_go_on": [_finding(report, result, quoting) for result in report.results if result.should_go_on],
        "pictures": baseline.pictures.frames,
        "notes": report.notes,
        "spared": report.spared,
        "not_reached": [result.rule for result in report.results if result.verdict == "not-reached"],
        "findings": [_finding(report, result, quoting) for result in report.findings],
        "groups": [
            {"kind": group[0].verdict, "cause": group[0].cause, "findings": [places[id(each)] for each in group]}
            for group in report.groups
        ],
        "known": [_finding(report, result, quoting) for result in report.results if result.is_known],
    }


def _finding(report: Report, result: Result, quoting: Quoting) -> FindingJson:
    return {
        "kind": result.verdict,
        "rule": result.rule,
        "detail": result.detail,
        "cause": result.cause,
        "stack": list(result.stack),
        "cure": result.cure,
        "reproduce": report.reproduction(result, quoting),
        "output": result.output,
        "output_file": result.output_file,
        "trace_file": result.trace_file,
    }


# As JUnit XML


def as_junit(report: Report) -> bytes:
    counts = {
        "tests": len(report.results),
        "failures": len(report.findings),
        "skipped": sum(result.verdict == "not-reached" or result.is_known for result in report.results),
    }
    suites = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        suites, "testsuite", {name: str(count) for name, count in counts.items()}, name="v4l2-mock sweep"
    )
    for result in report.results:
        name, detail = printable(result.name), printable(result.detail)
        case = ElementTree.SubElement(suite, "testcase", classname="sweep", name=name, time=f"{result.seconds:.3f}")
        if result.is_finding:
            failure = ElementTree.SubElement(case, "failure", type=result.verdict, message=detail)
            failure.text = report.reproduction(result)
            ElementTree.SubElement(case, "system-out").text = printable(result.output)
        elif result.is_known:
            ElementTree.SubElement(case, "skipped", message=f"a known {result.verdict}: {detail}")
        elif result.verdict == "not-reached":
            ElementTree.SubElement(case, "skipped", message=detail)
    xml: bytes = ElementTree.tostring(suites, "utf-8", xml_declaration=True)
    return xml + b"\n"
