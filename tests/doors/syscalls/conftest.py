import platform
import shlex

import pytest

import rig
import shell
from shell import COMMAND, PROGRAMS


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


@pytest.fixture(scope="session")
def without(tmp_path_factory):
    return rig.compile_c(PROGRAMS / "without.c", tmp_path_factory.mktemp("without"))


@pytest.fixture
def dispatch():
    if platform.machine() != "x86_64":
        pytest.skip("only x86-64 uses Syscall User Dispatch")


@pytest.fixture
def seccomp_filter(without, tmp_path_factory, monkeypatch):
    """Makes `shell.cli` run v4l2-mock on a kernel without Syscall User Dispatch."""
    command = tmp_path_factory.mktemp("filter") / "v4l2-mock"
    command.write_text(f'#!/bin/sh\nexec {shlex.join([str(without), "dispatch", COMMAND])} "$@"\n')
    command.chmod(0o755)
    monkeypatch.setattr(shell, "COMMAND", str(command))


@pytest.fixture(params=["dispatch", "seccomp_filter"])
def each_trap(request):
    request.getfixturevalue(request.param)
