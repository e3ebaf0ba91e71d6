import pytest


@pytest.fixture(autouse=True)
def findings_files_go_with_the_test(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path_factory.mktemp("kept")))
