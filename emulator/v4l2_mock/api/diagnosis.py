"""What the pytest plugin says of a test. Nothing here may fail one, even if the server has died."""

import re
from collections.abc import Iterator

from v4l2_mock.api.mock import Mock
from v4l2_mock.rpc.status_format import change_text

_REPORTED_CALLS = 20
_NODE = re.compile(r"/dev/(video\d|v4l-subdev\d|media\d|v4l/)")
_HINT = (
    "The test's own process does not see the devices. To open them there, set `v4l2_mock_in_process = true` in "
    "pytest's configuration. Start programs with v4l2_mock.run or v4l2_mock.popen, or with v4l2_mock.environment()."
)


def unfired_rules(mock: Mock) -> list[str]:
    try:
        rules = mock.status()["rules"]
    except OSError:
        return []
    return [f"the rule {rule['rule']} never fired" for rule in rules if not rule["fired"] and not rule["from_profile"]]


def sections(mock: Mock, error: BaseException | None, *, in_process: bool) -> list[tuple[str, str]]:
    """For the report of a test that failed with `error`."""
    try:
        calls = mock._last_calls(_REPORTED_CALLS)
        notes = [*mock._blocked_programs(), *mock._ended_programs(), *_changes(mock), *unfired_rules(mock)]
        if not in_process and (any(map(_missed_a_node, _causes(error))) or _went_unused(mock)):
            notes.append(_HINT)
    except OSError as failure:
        calls, notes = str(failure), []
    found = {"v4l2-mock: last calls": calls, "v4l2-mock: notes": "\n".join(notes)}
    return [(title, text) for title, text in found.items() if text]


def _changes(mock: Mock) -> list[str]:
    """They may lie far before the last calls."""
    changes = ((node["name"], change) for node in mock.status()["nodes"] for change in node["changes"])
    return [f"{name} changed {change_text(change)}" for name, change in changes]


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and those that led to it or are grouped in it."""
    errors = [error] if error else []
    for each in errors:
        yield each
        linked = (each.__cause__, each.__context__, *(each.exceptions if isinstance(each, BaseExceptionGroup) else ()))
        errors += [other for other in linked if other and other not in errors]


def _missed_a_node(error: BaseException) -> bool:
    return isinstance(error, FileNotFoundError) and bool(_NODE.search(str(error)))


def _went_unused(mock: Mock) -> bool:
    """OpenCV and others raise nothing when a node is missing."""
    return bool(mock.status()["nodes"]) and not mock._programs and not mock.calls()
