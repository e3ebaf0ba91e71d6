import pytest

import rig
from shell import PROGRAMS


@pytest.fixture(scope="session")
def camera(tmp_path_factory):
    """A static Go program."""
    return rig.compile_go(PROGRAMS / "camera", tmp_path_factory.mktemp("go"))


@pytest.fixture(scope="session")
def cgo_camera(tmp_path_factory):
    return rig.compile_go(PROGRAMS / "camera", tmp_path_factory.mktemp("cgo"), "-tags=withc", cgo=True)


@pytest.fixture(scope="session")
def confine(tmp_path_factory):
    return rig.compile_confine(tmp_path_factory.mktemp("confine"))
