"""The `v4l2_mock` fixture. Nothing else of the package is imported until a test asks for it."""

import os
import sys
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    import pluggy

    from v4l2_mock.api.mock import Mock

_IN_PROCESS = "v4l2_mock_in_process"
_UNFIRED = pytest.StashKey[list[str]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini(_IN_PROCESS, "Let the test process itself open emulated V4L2 nodes.", type="bool", default=False)


# Wrappers of the older style, since a plugin that fails to load would break every pytest 7 that has it installed.
@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> Iterator[None]:
    """Start pytest again, before it captures or imports anything, since a library can only be preloaded at exec."""
    if early_config.getini(_IN_PROCESS):
        from v4l2_mock.doors.preload import environment as preload

        if preload.is_loaded(preload.INSTALLED_LOADER.name):
            raise pytest.UsageError(f"{_IN_PROCESS} needs the preload library, which `--intercept syscalls` leaves out")
        if not preload.is_loaded():
            environment = preload.preload_environment(os.environ, None)
            if environment["LD_PRELOAD"] == os.environ.get("LD_PRELOAD") or sys.argv[0] in ("", "-"):
                raise pytest.UsageError(
                    f"{_IN_PROCESS} could not restart this Python with {preload.library()}: "
                    "it must be dynamically linked, and run pytest as a program"
                )
            os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], environment)
    yield


@pytest.fixture(scope="session")
def _v4l2_mock_server() -> Iterator["Mock"]:
    from v4l2_mock.api.mock import Mock

    with Mock() as mock:
        yield mock


@pytest.fixture
def v4l2_mock(_v4l2_mock_server: "Mock", request: pytest.FixtureRequest) -> Iterator["Mock"]:
    """Emulated V4L2 devices: none at first, until `v4l2_mock.plug("hdmi-capture")`."""
    from v4l2_mock.api import diagnosis
    from v4l2_mock.server.system.runtime_folders import ROOT_VARIABLE

    mock = _v4l2_mock_server
    with pytest.MonkeyPatch.context() as patch:
        if request.config.getini(_IN_PROCESS):
            environment = mock.environment()
            for name in (ROOT_VARIABLE, "LD_PRELOAD"):
                patch.setenv(name, environment[name])
        yield mock
    request.node.stash[_UNFIRED] = diagnosis.unfired_rules(mock._server)
    mock._environments.clear()  # one that this test has kept must not lead to the next test's devices
    mock.reset()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: "pytest.CallInfo[None]"
) -> Generator[None, "pluggy.Result[pytest.TestReport]", None]:
    report = (yield).get_result()
    mock = (getattr(item, "funcargs", None) or {}).get("_v4l2_mock_server")
    if report.when == "teardown":
        if unfired := item.stash.get(_UNFIRED, []):
            vars(report)["v4l2_mock_unfired"] = unfired  # xdist carries a report's attributes to its controller
    elif mock and report.failed:
        from v4l2_mock.api import diagnosis

        error = call.excinfo.value if call.excinfo else None
        in_process = item.config.getini(_IN_PROCESS)
        report.sections += diagnosis.report_sections(mock._server, mock._programs, error, in_process=in_process)


def pytest_terminal_summary(terminalreporter: "pytest.TerminalReporter") -> None:
    """List the rules that never fired. They are not warnings, which `-W error` would make failures."""
    lines = [
        f"{report.nodeid}: {line}"
        for reports in terminalreporter.stats.values()
        for report in reports
        for line in getattr(report, "v4l2_mock_unfired", ())
    ]
    if lines:
        terminalreporter.section("v4l2-mock", yellow=True)
        for line in lines:
            terminalreporter.line(line)
