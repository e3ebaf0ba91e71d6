import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest

import rig
from shell import CHECKOUT, PROGRAMS


def pip(*arguments):
    subprocess.run(
        [sys.executable, "-m", "pip", *arguments, "--quiet", "--no-deps", "--no-build-isolation"], check=True
    )


@pytest.fixture
def folder():
    """One that another user can enter."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        yield Path(name)


def test_a_wheel_from_a_git_url_has_everything_and_runs_unprivileged(folder):
    source, target = folder / "source", folder / "with a space"
    for part in ("emulator", "profiles", "scripts"):
        shutil.copytree(
            CHECKOUT / part, source / part, ignore=shutil.ignore_patterns("*.so", "*-loader", "__pycache__")
        )
    for part in ("pyproject.toml", "hatch_build.py", "README.md"):
        shutil.copy(CHECKOUT / part, source)
    commit = "git init -q && git add . && git -c user.name=test -c user.email=test@localhost commit -qm test"
    subprocess.run(commit, shell=True, cwd=source, check=True)
    pip("wheel", f"git+{source.as_uri()}", "--wheel-dir", folder)
    (wheel,) = folder.glob("v4l2_mock-*-py3-none-linux_*.whl")
    pip("install", wheel, "--target", target)

    # Without site, the editable install is out of sight.
    script = f"""
import os, sys
sys.path += [{str(target)!r}, {sysconfig.get_path("purelib")!r}]
import v4l2_mock.__main__
os.chdir("/")
v4l2_mock.__main__.main()
"""
    command = [
        sys.executable,
        "-S",
        "-c",
        script,
        "run",
        "-p",
        "webcam",
        "--",
        "sh",
        "-c",
        f"id -u; head -c 9 /dev/video0 | wc -c; {rig.compile_c(PROGRAMS / 'grabber.c', folder, '-static')}; echo $?",
    ]
    if not os.geteuid():
        # Reading is all that it keeps, since Python may lie in root's home.
        search = "+dac_read_search"
        command = [
            rig.need("setpriv"),
            "--reuid=65534",
            "--regid=65534",
            "--clear-groups",
            f"--inh-caps={search}",
            f"--ambient-caps={search}",
            *command,
        ]
    result = subprocess.run(command, capture_output=True, text=True, env={"PATH": os.defpath})
    assert result.stdout.split() == [str(os.geteuid() or 65534), "9", "0"], result.stderr


def test_the_demo_shows_its_three_answers():
    output = subprocess.check_output([CHECKOUT / "scripts/demo"], text=True)
    assert "30.000" in output and "not permitted" in output and "No data available" in output
