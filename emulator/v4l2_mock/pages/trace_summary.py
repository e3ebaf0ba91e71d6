"""The top of a trace's page: its gravest incident as a headline, and then the others in order of time."""

from v4l2_mock.pages.incidents import Gravity, Incident
from v4l2_mock.pages.line import Kind
from v4l2_mock.pages.markup import Markup, joined, tag
from v4l2_mock.pages.story import Story
from v4l2_mock.pages.wording import counted, duration

_IN_SIGHT = 7
_MOST_FOLDED = 50


def trace_summary(story: Story) -> Markup:
    ranked = story.incidents.ranked()
    problems = [incident for incident in ranked if incident.gravity > Gravity.NOTE]
    # What the rules did explains the rest, so no number of errors pushes it out of sight.
    by_need = problems[:1] + sorted(problems[1:], key=lambda incident: not incident.rules)
    return tag(
        "div",
        _headline(problems[0]) if problems else tag("h2", "No errors, long waits or lost frames"),
        tag("p", _totals(story), class_="totals"),
        _listed(by_need[:_IN_SIGHT]),
        _folded(by_need[_IN_SIGHT:], "more incident"),
        _folded(ranked[len(problems) :], "note"),
        class_=f"verdict {_tone(problems[0]) if problems else 'good'}",
    )


def _headline(incident: Incident) -> Markup:
    cause = [incident.why, _rules(incident)]
    return joined(
        tag("h2", f"{incident.node}: {incident.text}"),
        tag("p", "Cause: " if incident.why else "Rule:", *cause, class_="why") if any(cause) else "",
    )


def _totals(story: Story) -> str:
    nodes = story.nodes.values()
    calls, frames = sum(node.calls for node in nodes), sum(node.frames for node in nodes)
    errors = sum(node.kinds[Kind.ERROR] for node in nodes)
    counts = f"{counted(calls, 'call')}, {counted(frames, 'frame')} and {counted(errors, 'error')}"
    return f"{counts} on {counted(len(nodes), 'node')}, in {duration(story.end - story.start)}"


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
    if incident.gravity >= Gravity.ERROR:
        return "bad"
    return "warning" if incident.gravity > Gravity.NOTE else "unknown"
