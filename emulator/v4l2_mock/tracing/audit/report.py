"""A report of the audit, as JSON and as text. Clients import this, so it imports nothing of the driver's."""

from typing import TypedDict

from v4l2_mock.tracing.formatting.printable import escaped


class ReportRecord(TypedDict):
    check: str
    node: str
    process: str
    pid: int
    summary: str
    cure: str
    calls: list[str]


def report_text(report: ReportRecord) -> str:
    heading = f"{report['check']}: {escaped(report['process'])}[{report['pid']}] on {report['node']}"
    calls = (f"  {line}" for line in report["calls"])
    return "\n".join([heading, f"  {report['summary']}", *calls, f"  Cure: {report['cure']}"])
