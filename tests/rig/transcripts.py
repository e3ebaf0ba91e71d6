"""A pytest plugin: a test that fails shows what its guests printed, however it fails.

The guest may be the test's own, or that of a fixture which was set up for an earlier test.
"""

from collections.abc import Generator

import pytest

_of_this_test: list[str] = []
_of_fixtures: dict[str, list[str]] = {}


def record(transcript: str) -> None:
    _of_this_test.append(transcript)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup() -> None:
    _of_this_test.clear()


@pytest.hookimpl(wrapper=True)
def pytest_fixture_setup(fixturedef: pytest.FixtureDef[object]) -> Generator[None, object, object]:
    earlier = len(_of_this_test)
    try:
        return (yield)
    finally:
        _of_fixtures[fixturedef.argname] = _of_this_test[earlier:]
        del _of_this_test[earlier:]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed:
        of_its_fixtures = [text for name in getattr(item, "fixturenames", ()) for text in _of_fixtures.get(name, ())]
        report.sections += [("The guest", text) for text in (*of_its_fixtures, *_of_this_test)]
    return report
