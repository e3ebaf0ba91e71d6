import pytest

import rig
from shell import PROGRAMS


@pytest.fixture(autouse=True)
def findings_files_go_with_the_test(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path_factory.mktemp("kept")))


@pytest.fixture(scope="session")
def snapshots(tmp_path_factory):
    return rig.compile_c(PROGRAMS / "snapshots.c", tmp_path_factory.mktemp("snapshots"), "-O2", "-g")
