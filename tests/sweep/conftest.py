import pytest


@pytest.fixture(autouse=True)
def evidence_goes_with_the_test(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path_factory.mktemp("kept")))
