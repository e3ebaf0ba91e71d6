"""The page of a trace. Its summary is plain HTML, and the script adds the timeline and the table."""

from dataclasses import asdict
from typing import IO

from v4l2_mock.pages.incidents import Gravity
from v4l2_mock.pages.markup import Markup, document, joined, packed, tag
from v4l2_mock.pages.rows import columns_of, excerpt
from v4l2_mock.pages.story import NodeStory, Story
from v4l2_mock.pages.trace_reader import TraceReader
from v4l2_mock.pages.trace_summary import trace_summary

_LAST_LINES = 10


def trace_page(file: IO[bytes], name: str) -> str:
    """Raises TraceError for a line that is no part of a trace."""
    heading = tag("header", tag("p", "v4l2-mock trace", class_="product"), tag("h1", name))
    return document(f"{name} - v4l2-mock trace", heading, trace_section(file))


def trace_section(file: IO[bytes], most_rows: int | None = None) -> Markup:
    """However few rows the table may have, the summary is of the whole trace."""
    reader, story = TraceReader(file), Story()
    lines = (story.add(number, record) for number, record in reader)
    columns = columns_of(excerpt(lines, most_rows) if most_rows else lines)
    story.finish()
    notes = _notes(reader, story, rows=len(columns["line"]))
    if not story.lines:
        empty = tag("h2", "The trace is empty"), tag("p", "No program called an emulated device.")
        return joined(tag("div", *empty, class_="verdict"), notes)
    data = {
        "start": story.start,
        "end": story.end,
        "isCut": len(columns["line"]) < story.lines,
        "firstLine": _line_to_show_first(story),
        "nodes": [_node_data(name, node) for name, node in story.nodes.items()],
        "columns": columns,
    }
    return tag("section", trace_summary(story), notes, _without_script(story, columns), packed(data), class_="trace")


def _line_to_show_first(story: Story) -> int | None:
    return next((incident.line for incident in story.incidents.ranked() if incident.gravity > Gravity.NOTE), None)


def _node_data(name: str, node: NodeStory) -> dict[str, object]:
    lanes = {
        "signal": node.signal.spans,
        "streams": node.streams.spans,
        "silences": [silence.as_span() for silence in node.streams.silences],
        "waits": node.waits,
    }
    return {"name": name, "summary": node.summary()} | {key: list(map(asdict, spans)) for key, spans in lanes.items()}


def _notes(reader: TraceReader, story: Story, rows: int) -> Markup:
    notes = []
    if reader.cut_line:
        notes.append(f"The trace's last line, {reader.cut_line:,}, is cut short, and is left out.")
    if rows < story.lines:
        notes.append(
            f"This trace is cut to {rows:,} of its {story.lines:,} lines: the start, the first problems and the end. "
            "The summary is of all of them, and “v4l2-mock report” shows them all."
        )
    return joined(*(tag("p", note, class_="notice") for note in notes))


def _without_script(story: Story, columns: dict[str, list[object]]) -> Markup:
    last_rows = zip(*(columns[name][-_LAST_LINES:] for name in ("time", "caller", "node", "text")), strict=True)
    return tag(
        "noscript",
        tag("p", "The timeline and the table of calls need JavaScript.", class_="notice"),
        tag("ul", *(tag("li", f"{name}: {node.summary()}") for name, node in story.nodes.items())),
        tag("h3", "The last lines"),
        tag("pre", "\n".join(f"{time:10.6f} {caller} {node} {text}" for time, caller, node, text in last_rows)),
    )
