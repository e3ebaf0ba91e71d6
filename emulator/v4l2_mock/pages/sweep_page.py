"""The page of a sweep, made from its JSON report. A finding's trace is unpacked only when the finding is opened."""

import shlex
from pathlib import Path
from typing import TypedDict

from v4l2_mock.pages.markup import Markup, counted, document, duration, joined, tag
from v4l2_mock.pages.trace_page import trace_section
from v4l2_mock.pages.trace_reader import TraceError

_ROWS_IN_A_PAGE = 200_000
_MOST_ROWS_OF_A_TRACE = 20_000
_FEWEST_ROWS_OF_A_TRACE = 150


class FirstRunJson(TypedDict):
    ending: str  # such as "exit status 0"
    status: int | None  # negative for a signal; None if it had to be stopped
    frames: int
    seconds: float
    output: str


class FindingJson(TypedDict):
    kind: str  # crash, hang, spin, wrong, gave-up or audit; orderly in `should_go_on`
    rule: str  # empty if it needs no fault
    detail: str
    cause: str
    stack: list[str]  # of a native crash, from the inside out
    cure: str  # the audit's, or empty
    reproduce: str
    output: str  # the end of what the command and the verifier printed
    output_file: str | None
    trace_file: str | None


class GroupJson(TypedDict):
    """Findings that seem to share a cause."""

    kind: str
    cause: str
    findings: list[int]  # places in the report's `findings`


class SweepJson(TypedDict):
    """What `sweep --json` prints."""

    command: list[str]
    profiles: list[str]
    first_run: FirstRunJson
    runs: int
    orderly: int
    recovered: int  # of the orderly runs; those that did neither were still waiting
    gave_up: int
    should_go_on: list[FindingJson]  # orderly runs that `--strict` would make findings
    pictures: int  # that were judged in the first run
    notes: list[str]  # on what was not judged
    spared: list[str]  # rules whose runs could have shown nothing new
    not_reached: list[str]
    findings: list[FindingJson]
    groups: list[GroupJson]
    known: list[FindingJson]  # accepted by `--known`, and so not among the findings
    error: str | None  # why the command could not be swept


def sweep_page(report: SweepJson) -> str:
    command = shlex.join(report["command"])
    traces = len(report["groups"]) + len(_by_cause(report["known"]))
    rows = max(min(_ROWS_IN_A_PAGE // max(traces, 1), _MOST_ROWS_OF_A_TRACE), _FEWEST_ROWS_OF_A_TRACE)
    return document(
        f"{_headline(report)} - v4l2-mock sweep of {command}",
        tag("header", tag("p", "v4l2-mock sweep", class_="product"), tag("h1", command)),
        _summary(report),
        _first_run(report["first_run"], is_open=bool(report["error"])),
        *(_group(group, report["findings"], rows) for group in report["groups"]),
        _should_go_on(report["should_go_on"]),
        _known(report["known"], rows),
        _not_reached(report["not_reached"]),
    )


def ending_text(recovered: int, gave_up: int, waited: int) -> str:
    return f"{recovered:,} recovered, {gave_up:,} gave up" + (f", {waited:,} still waited" if waited else "")


def _headline(report: SweepJson) -> str:
    if report["error"]:
        return "The command could not be swept"
    if not report["findings"]:
        return "No new findings" if report["known"] else "No findings"
    return f"{counted(len(report['findings']), 'finding')} in {counted(len(report['groups']), 'group')}"


def _summary(report: SweepJson) -> Markup:
    orderly, recovered, gave_up = report["orderly"], report["recovered"], report["gave_up"]
    counts = [f"{orderly:,} orderly ({ending_text(recovered, gave_up, orderly - recovered - gave_up)})"]
    if report["known"]:
        counts.append(f"{len(report['known']):,} known")
    if report["not_reached"]:
        counts.append(f"{len(report['not_reached']):,} not reached")
    totals = f"{counted(report['runs'], 'run')} with {', '.join(report['profiles'])}: {', '.join(counts)}"
    links = [
        tag("li", tag("a", *_group_title(group), href=f"#finding-{group['findings'][0] + 1}"))
        for group in report["groups"]
    ]
    return tag(
        "div",
        tag("h2", _headline(report)),
        tag("p", report["error"], class_="why") if report["error"] else "",
        tag("p", totals, class_="totals"),
        *(tag("p", note, class_="notice") for note in report["notes"]),
        tag("ul", *links, class_="causes") if len(links) > 1 else "",
        class_="verdict bad" if report["error"] or report["findings"] else "verdict good",
    )


def _first_run(run: FirstRunJson, *, is_open: bool) -> Markup:
    facts = f" {run['ending']}, after {counted(run['frames'], 'frame')} in {duration(run['seconds'])}"
    return _folded([tag("strong", "First run:"), facts], _output(run["output"]), is_open=is_open)


def _group_title(group: GroupJson) -> list[str]:
    count = tag("span", counted(len(group["findings"]), "finding"), class_="badge")
    return [tag("span", group["kind"], class_="kind"), f" {group['cause']} ", count]


def _group(group: GroupJson, findings: list[FindingJson], rows: int) -> Markup:
    members = [findings[place] for place in group["findings"]]
    card = _cause(members, f"finding-{group['findings'][0] + 1}", rows, is_open=len(members) == len(findings))
    return tag("section", tag("h2", *_group_title(group)), card, class_="group")


def _by_cause(findings: list[FindingJson]) -> list[list[FindingJson]]:
    causes: dict[tuple[str, str], list[FindingJson]] = {}
    for finding in findings:
        causes.setdefault((finding["kind"], finding["cause"]), []).append(finding)
    return list(causes.values())


def _should_go_on(runs: list[FindingJson]) -> Markup:
    if not runs:
        return Markup()
    causes = (_folded([each[0]["cause"]], _rules(each), _output(each[0]["output"])) for each in _by_cause(runs))
    return tag("section", tag("h2", "It gave up where a good program goes on"), *causes, class_="group")


def _known(known: list[FindingJson], rows: int) -> Markup:
    if not known:
        return Markup()
    cards = (_cause(members, f"known-{number}", rows) for number, members in enumerate(_by_cause(known), 1))
    return tag("section", tag("h2", "Known findings"), *cards, class_="group known")


def _rules(findings: list[FindingJson]) -> Markup:
    return tag("ul", *(tag("li", tag("code", each["rule"], class_="rule"), f" {each['detail']}") for each in findings))


def _not_reached(rules: list[str]) -> Markup:
    if not rules:
        return Markup()
    title = f"{counted(len(rules), 'rule')} never fired"
    listed = tag("ul", *(tag("li", tag("code", rule, class_="rule")) for rule in rules))
    return tag("section", tag("h2", "Runs that never reached their fault"), _folded([title], listed), class_="group")


def _cause(findings: list[FindingJson], anchor: str, rows: int, *, is_open: bool = False) -> Markup:
    """Return the card of a cause, which shows its first finding whole and names the others."""
    finding, *others = findings
    rule = tag("code", finding["rule"], class_="rule") if finding["rule"] else "with no fault"
    return _folded(
        [tag("span", finding["kind"], class_="kind"), " ", rule, " ", tag("span", finding["detail"], class_="gist")],
        joined(tag("h3", "Stack"), tag("pre", "\n".join(finding["stack"]), class_="stack")) if finding["stack"] else "",
        joined(tag("h3", "Cure"), tag("p", finding["cure"], class_="cure")) if finding["cure"] else "",
        tag("h3", "Reproduce"),
        tag("pre", finding["reproduce"], class_="command"),
        _folded([counted(len(others), "more rule")], _rules(others)) if others else "",
        _heading("Output", finding["output_file"]),
        _output(finding["output"]),
        _heading("Trace", finding["trace_file"]),
        _trace(finding["trace_file"], rows),
        is_open=is_open,
        id=anchor,
    )


def _folded(title: list[str], *body: str, is_open: bool = False, **attributes: str) -> Markup:
    state = {"open": ""} if is_open else {}
    return tag("details", tag("summary", *title), tag("div", *body), class_="card", **state, **attributes)


def _heading(title: str, path: str | None) -> Markup:
    return tag("h3", title, joined(" ", tag("span", path, class_="path")) if path else "")


def _output(text: str) -> Markup:
    if not text.strip():
        return tag("p", "It printed nothing.", class_="totals")
    as_lines = text.replace("\r\n", "\n").replace("\r", "\n")  # progress reports overwrite one line
    return tag("pre", as_lines, class_="output", tabindex="0")


def _trace(path: str | None, rows: int) -> Markup:
    if not path:
        return tag("p", "No trace was kept.", class_="totals")
    try:
        with Path(path).open("rb") as file:
            return trace_section(file, rows)
    except OSError as error:
        return tag("p", f"The trace cannot be read: {error.strerror}", class_="notice")
    except TraceError as error:
        return tag("p", f"The trace cannot be read: {error}", class_="notice")
