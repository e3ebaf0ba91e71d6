"""What `Mock.audit` returns."""

from dataclasses import asdict, dataclass
from typing import cast

from v4l2_mock.tracing.audit.report import ReportRecord, report_text


@dataclass(frozen=True)
class AuditReport:
    """Something that a program did which works only by luck. `calls` are the lines of the trace that show it."""

    check: str
    node: str
    process: str
    pid: int
    summary: str
    cure: str
    calls: list[str]

    def __str__(self) -> str:
        return report_text(cast(ReportRecord, asdict(self)))
