"""Installing outside the checkout, with and without a compiler. The builds are not isolated, so they fetch nothing."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
from pathlib import Path

import pytest

import rig
from raw_frames import webcam_frames
from shell import CHECKOUT, PROGRAMS, checks_of, cli, rules_for
from v4l2_mock import check_frames

pytestmark = pytest.mark.xdist_group("packaging")  # they share what is slow to build

MANYLINUX, MUSLLINUX = (f"{tag}_{platform.machine()}" for tag in ("manylinux_2_17", "musllinux_1_2"))
BROKEN_COMPILERS = {
    "has no headers": 'exec {gcc} -nostdinc "$@"',
    "cannot link the loader": 'case "$*" in *-nostdlib*) echo "no such linker" >&2; exit 1; esac; exec {gcc} "$@"',
    "does nothing": "true",
}


def machine(folder, cc=None):
    """An environment whose only programs are git, a shell, and `cc` if its script is given."""
    programs = folder / "bin"
    programs.mkdir()
    for name in ("git", "git-upload-pack", "sh"):
        (programs / name).symlink_to(rig.need(name))
    if cc:
        (programs / "cc").write_text(f"#!/bin/sh\nPATH={os.defpath}\n{cc.format(gcc=rig.need('gcc'))}\n")
        (programs / "cc").chmod(0o755)
    return {"PATH": str(programs), "HOME": "/dev/null"}


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def install(what, target, environment):
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--no-compile"]
    result = python("-m", "pip", "install", *options, "--target", target, what, env=environment)
    assert result.returncode == 0, result.stderr


def requirements(kind, environment):
    """What pip is told to fetch for an isolated build."""
    question = f"from hatchling import build; print(*build.get_requires_for_build_{kind}())"
    return python("-c", question, cwd=CHECKOUT, env=environment)


def assert_captures(target, environment):
    """Through the library and through the loader, as a user with no privilege."""
    # Without site, the editable install is out of sight.
    script = f"""
import os, sys
sys.path += [{str(target)!r}, {sysconfig.get_path("purelib")!r}]
import v4l2_mock.__main__
os.chdir("/")
v4l2_mock.__main__.main()
"""
    command = [sys.executable, "-S", "-c", script, "run", "-p", "webcam", "--clock", "fast", "--"]
    if not os.geteuid():
        # Reading is all that it keeps, since Python may lie in root's home.
        search = [f"--{kind}-caps=+dac_read_search" for kind in ("inh", "ambient")]
        command = [rig.need("setpriv"), "--reuid=65534", "--regid=65534", "--clear-groups", *search, *command]
    for flags in ([], ["-static"]):
        capture = [rig.compile_c(PROGRAMS / "capture.c", target.parent, *flags), "/dev/video0", "read", "3"]
        result = subprocess.run([*command, *capture], capture_output=True, env=environment)
        assert (result.returncode, result.stderr) == (0, b"")
        frames = webcam_frames(result.stdout)
        assert len(frames) == 3 and check_frames(frames) == []


@pytest.fixture
def folder():
    """One that another user can enter."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        yield Path(name)


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    """Of the checkout as it is now, committed or not."""
    source = tmp_path_factory.mktemp("source")
    for part in ("emulator", "profiles", "scripts"):
        shutil.copytree(CHECKOUT / part, source / part)
    for part in ("pyproject.toml", "hatch_build.py", "README.md", ".gitignore"):
        shutil.copy(CHECKOUT / part, source)
    commit = "git init -q && git add . && git -c user.name=test -c user.email=test@localhost commit -qm test"
    subprocess.run(commit, shell=True, cwd=source, check=True)
    return f"git+{source.as_uri()}"


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """`make dist`, for this processor."""
    folder = tmp_path_factory.mktemp("dist")
    result = python(CHECKOUT / "scripts/build_dist.py", folder, MANYLINUX, MUSLLINUX, env=machine(folder))
    assert result.returncode == 0, result.stderr
    return folder


@pytest.mark.parametrize("cc", ['exec {gcc} "$@"', None], ids=["with a compiler", "without"])
def test_a_git_url_installs_and_captures(git_url, folder, cc):
    environment = machine(folder, cc)
    install(git_url, folder / "with a space", environment)
    assert_captures(folder / "with a space", environment)
    library = folder / "with a space/v4l2_mock/doors/preload/libv4l2-mock.so"
    assert (b"GCC: " in library.read_bytes()) == bool(cc)


def test_the_manylinux_wheel_installs_and_captures_without_a_compiler(dist, folder):
    environment = machine(folder)
    install(*dist.glob(f"*-{MANYLINUX}.whl"), folder / "installed", environment)
    assert_captures(folder / "installed", environment)


@pytest.mark.parametrize("compiler", ["gcc", "musl-gcc"])
@pytest.mark.parametrize("tag", [MANYLINUX, MUSLLINUX])
def test_a_portable_library_serves_programs_of_either_libc(dist, tmp_path, tag, compiler):
    shutil.unpack_archive(*dist.glob(f"*-{tag}.whl"), tmp_path, "zip")
    environment = os.environ | {"V4L2_MOCK_LIBRARY": str(tmp_path / "v4l2_mock/doors/preload/libv4l2-mock.so")}
    for name in ("paths", "handles", "waiting", "hotplug"):
        program = rig.compile_c(PROGRAMS / f"{name}.c", tmp_path, compiler=compiler)
        result = cli("run", "-p", "webcam", *rules_for(name), "--", program, cwd=tmp_path, env=environment)
        assert result.stdout.splitlines() == checks_of(name), result.stderr


def test_the_sdist_holds_sources_and_the_manual_and_nothing_built(dist):
    with tarfile.open(*dist.glob("*.tar.gz")) as sdist:
        paths = [Path(name) for name in sdist.getnames()]
    folders = {path.parts[1] for path in paths if len(path.parts) > 2}
    assert folders == {"docs", "emulator", "profiles", "scripts", "systemd"}
    assert [path for path in paths if path.name.endswith((".so", ".pyc", "-loader"))] == []


@pytest.mark.parametrize(
    ("kind", "cc", "is_needed"),
    [
        ("wheel", 'exec {gcc} "$@"', False),
        ("editable", 'exec {gcc} "$@"', False),
        ("sdist", None, False),
        ("wheel", None, True),
        ("editable", None, True),
        *(pytest.param("wheel", script, True, id=f"cc {fault}") for fault, script in BROKEN_COMPILERS.items()),
    ],
)
def test_zig_is_asked_for_only_if_no_compiler_can_do_the_job(tmp_path, kind, cc, is_needed):
    result = requirements(kind, machine(tmp_path, cc))
    assert (result.returncode, "ziglang" in result.stdout) == (0, is_needed), result.stderr


@pytest.mark.parametrize(
    ("cc", "cause"),
    [(None, "No such file"), *zip(BROKEN_COMPILERS.values(), ("errno.h", "no such linker", "not act as"), strict=True)],
    ids=["is missing", *BROKEN_COMPILERS],
)
def test_a_compiler_that_is_named_and_broken_is_an_error(tmp_path, cc, cause):
    result = requirements("wheel", machine(tmp_path, cc) | {"CC": "cc"})
    assert result.returncode and result.stderr.startswith("CC is cc, which cannot build") and cause in result.stderr


def test_the_demo_shows_its_three_answers():
    output = subprocess.check_output([CHECKOUT / "scripts/demo"], text=True)
    assert "30.000" in output and "not permitted" in output and "No data available" in output
