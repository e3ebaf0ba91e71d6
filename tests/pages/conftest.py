import pytest

from pages.browser import Browser


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.close()


@pytest.fixture
def browser(chromium):
    """No page may throw, break its own policy, or fetch anything but itself."""
    yield chromium
    assert chromium.complaints == []
    assert len(chromium.requests) == 1, chromium.requests
