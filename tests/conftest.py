import os

import hypothesis
import pytest

from rig import transcripts
from rig.availability import system_path
from rig.signals import give_children_default_signals

# Longer than the rig's own limit, whose report is the plainer one.
GUEST_TIMEOUT = 1500

collect_ignore = ["arm64", "pythons"]  # each has a target of make's

hypothesis.settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[hypothesis.HealthCheck.too_slow]
)
hypothesis.settings.load_profile("repeatable")


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--rounds", type=int, default=30, help="How many inputs each fuzzing test tries.")


@pytest.fixture
def rounds(pytestconfig: pytest.Config) -> int:
    return pytestconfig.getoption("rounds")


@pytest.fixture(scope="session", autouse=True)
def default_signals() -> None:
    """A fixture runs only once xdist's workers have started, so that they too keep nohup's protection."""
    give_children_default_signals()


def pytest_configure(config: pytest.Config) -> None:
    os.environ["PATH"] = system_path()
    config.pluginmanager.register(transcripts)
    config.addinivalue_line("markers", "guest: may boot a QEMU guest, and so has a longer time limit")
    config.addinivalue_line("markers", "beyond_cuse: needs what the kernel does not let CUSE do, such as mmap")


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    items.sort(key=lambda item: not item.get_closest_marker("guest"))  # the slowest start first
    for item in items:
        if item.get_closest_marker("guest") and not item.get_closest_marker("timeout"):
            item.add_marker(pytest.mark.timeout(GUEST_TIMEOUT))
