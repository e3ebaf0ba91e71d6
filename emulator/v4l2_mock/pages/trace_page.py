"""The page of a trace. Its summary is plain HTML, and the script adds the timeline and the table."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import IO

from v4l2_mock.pages.line import LineKind, Severity, TraceLine
from v4l2_mock.pages.markup import Markup, counted, document, duration, joined, packed, tag
from v4l2_mock.pages.trace_analysis import Incident, NodeAnalysis, TraceAnalysis
from v4l2_mock.pages.trace_reader import TraceReader
from v4l2_mock.tracing.formatting.lines import format_call

_LAST_LINES = 10  # that a browser without JavaScript shows
_LINES_AFTER_NOTABLE = 30  # that an excerpt keeps
_MOST_LISTED = 7  # incidents
_MOST_FOLDED = 50


def trace_page(file: IO[bytes], name: str) -> str:
    """Return the page, or raise TraceError for a line that is no part of a trace."""
    heading = tag("header", tag("p", "v4l2-mock trace", class_="product"), tag("h1", name))
    return document(f"{name} - v4l2-mock trace", heading, trace_section(file))


def trace_section(file: IO[bytes], most_rows: int | None = None) -> Markup:
    """Return a trace's part of a page. However few rows its table may have, the summary is of the whole trace."""
    reader, analysis = TraceReader(file), TraceAnalysis()
    lines = (analysis.add(number, record) for number, record in reader)
    columns = _columns(excerpt(lines, most_rows) if most_rows else lines)
    analysis.finish()
    notices = _notices(reader, analysis, rows=len(columns["line"]))
    if not analysis.lines:
        empty = tag("h2", "The trace is empty"), tag("p", "No program called an emulated device.")
        return joined(tag("div", *empty, class_="verdict"), notices)
    ranked = analysis.ranked_incidents()
    problems = [incident for incident in ranked if incident.severity > Severity.NOTE]
    data = {
        "start": analysis.start,
        "end": analysis.end,
        "isCut": len(columns["line"]) < analysis.lines,
        "firstLine": problems[0].line if problems else None,
        "nodes": [_node_data(name, node) for name, node in analysis.nodes.items()],
        "columns": columns,
    }
    summary = _summary(analysis, problems, notes=ranked[len(problems) :])
    return tag("section", summary, notices, _without_script(analysis, columns), packed(data), class_="trace")


def _node_data(name: str, node: NodeAnalysis) -> dict[str, object]:
    lanes = {
        "signal": node.signal.spans,
        "streams": node.streams.spans,
        "silences": [stall.as_span() for stall in node.streams.stalls],
        "waits": node.waits,
    }
    return {"name": name, "summary": node.summary()} | {key: list(map(asdict, spans)) for key, spans in lanes.items()}


def _notices(reader: TraceReader, analysis: TraceAnalysis, rows: int) -> Markup:
    notes = []
    if reader.cut_line:
        notes.append(f"The trace's last line, {reader.cut_line:,}, is cut short, and is left out.")
    if rows < analysis.lines:
        notes.append(
            f"This trace is cut to {rows:,} of its {analysis.lines:,} lines: "
            "the start, the first problems and the end. "
            "The summary is of all of them, and “v4l2-mock report” shows them all."
        )
    return joined(*(tag("p", note, class_="notice") for note in notes))


def _without_script(analysis: TraceAnalysis, columns: dict[str, list[object]]) -> Markup:
    last_rows = zip(*(columns[name][-_LAST_LINES:] for name in ("time", "caller", "node", "text")), strict=True)
    return tag(
        "noscript",
        tag("p", "The timeline and the table of calls need JavaScript.", class_="notice"),
        tag("ul", *(tag("li", f"{name}: {node.summary()}") for name, node in analysis.nodes.items())),
        tag("h3", "The last lines"),
        tag("pre", "\n".join(f"{time:10.6f} {caller} {node} {text}" for time, caller, node, text in last_rows)),
    )


# The summary


def _summary(analysis: TraceAnalysis, problems: list[Incident], notes: list[Incident]) -> Markup:
    """Return the most severe incident as a headline, and then the others in order of time."""
    # What the rules did explains the rest, so no number of errors pushes it out of sight.
    by_need = problems[:1] + sorted(problems[1:], key=lambda incident: not incident.rules)
    return tag(
        "div",
        _headline(problems[0]) if problems else tag("h2", "No errors, long waits or lost frames"),
        tag("p", _totals(analysis), class_="totals"),
        _listed(by_need[:_MOST_LISTED]),
        _folded(by_need[_MOST_LISTED:], "more incident"),
        _folded(notes, "note"),
        class_=f"verdict {_tone(problems[0]) if problems else 'good'}",
    )


def _headline(incident: Incident) -> Markup:
    cause = [incident.why, _rules(incident)]
    return joined(
        tag("h2", f"{incident.node}: {incident.text}"),
        tag("p", "Cause: " if incident.why else "Rule:", *cause, class_="why") if any(cause) else "",
    )


def _totals(analysis: TraceAnalysis) -> str:
    nodes = analysis.nodes.values()
    calls, frames = sum(node.calls for node in nodes), sum(node.frames for node in nodes)
    errors = sum(node.kinds[LineKind.ERROR] for node in nodes)
    counts = f"{counted(calls, 'call')}, {counted(frames, 'frame')} and {counted(errors, 'error')}"
    return f"{counts} on {counted(len(nodes), 'node')}, in {duration(analysis.end - analysis.start)}"


def _folded(incidents: list[Incident], noun: str) -> str:
    if not incidents:
        return ""
    rest = f", of which {_MOST_FOLDED} are listed" if len(incidents) > _MOST_FOLDED else ""
    return tag("details", tag("summary", counted(len(incidents), noun), rest), _listed(incidents[:_MOST_FOLDED]))


def _listed(incidents: list[Incident]) -> str:
    in_order = sorted(incidents, key=lambda incident: (incident.time, incident.line))
    return tag("ol", *map(_item, in_order), class_="incidents") if incidents else ""


def _item(incident: Incident) -> Markup:
    times = joined(" ", tag("span", f"{incident.count:,} times", class_="badge")) if incident.count > 1 else ""
    why = tag("span", f": {incident.why}", class_="totals") if incident.why else ""
    button = tag(
        "button",
        tag("span", f"{incident.time:.3f} s ", class_="time"),
        tag("span", f"{incident.node} ", class_="node"),
        tag("span", incident.text, why, times, _rules(incident)),
        data_line=str(incident.line),
    )
    return tag("li", button, class_=_tone(incident))


def _rules(incident: Incident) -> Markup:
    return joined(*(joined(" ", tag("code", rule, class_="rule")) for rule in incident.rules))


def _tone(incident: Incident) -> str:
    if incident.severity >= Severity.ERROR:
        return "bad"
    return "warning" if incident.severity > Severity.NOTE else "unknown"


# The table of calls


def excerpt(lines: Iterable[TraceLine], most: int) -> Iterator[TraceLine]:
    """Yield all the lines if they fit, or else the start, the first notable lines with what follows, and the end."""
    waiting: deque[TraceLine] = deque()
    kept, wanted_until = 0, 0
    for line in lines:
        waiting.append(line)
        while kept + len(waiting) > most:
            oldest = waiting.popleft()
            if oldest.is_notable:
                wanted_until = oldest.number + _LINES_AFTER_NOTABLE
            is_wanted = oldest.number <= wanted_until and kept < most * 2 // 3
            if is_wanted or kept < most // 3:
                kept += 1
                yield oldest
    yield from waiting


def _columns(lines: Iterable[TraceLine]) -> dict[str, list[object]]:
    """Return the table by column, since like values side by side compress best."""
    columns: defaultdict[str, list[object]] = defaultdict(list)
    for line in lines:
        record = line.record
        columns["line"].append(line.number)
        columns["time"].append(record["time"])
        columns["node"].append(record["node"])
        columns["caller"].append(line.caller)
        columns["kind"].append(line.kind)
        columns["errno"].append(record["errno"])
        columns["lost"].append(line.lost)
        columns["text"].append(format_call(record))
        columns["rules"].append(record["rules"])
    return columns
