"""The wheel on the oldest and the newest Python that it claims. They are conda-forge's, which lack parts of `os`."""

import json
import os
import platform
import re
import subprocess
import sys
import tomllib

import jsonschema
import pytest

import rig
from manual.console import outputs_of, steps_of
from manual.pages import blocks
from shell import CHECKOUT

pytestmark = pytest.mark.timeout(1200)  # the first of each Python's tests downloads it

PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
OLDEST, *_, NEWEST = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
LOWEST = [each.replace(">=", "==") for each in PROJECT["dependencies"]]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    tag = f"manylinux_2_17_{platform.machine()}"
    subprocess.run([sys.executable, CHECKOUT / "scripts/build_dist.py", folder, tag], check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module", params=[(OLDEST, LOWEST), (NEWEST, [])], ids=[f"{OLDEST}-lowest", NEWEST])
def environment(request, tmp_path_factory, wheel):
    version, pins = request.param
    prefix = tmp_path_factory.mktemp("python") / version
    create = [rig.need("micromamba"), "create", "--quiet", "--yes", "--prefix", prefix]
    subprocess.run([*create, "--channel", "conda-forge", f"python={version}", "pip"], check=True)
    subprocess.run(
        [prefix / "bin/pip", "install", "--quiet", "--only-binary=:all:", wheel, "pytest", *pins], check=True
    )
    # The tests' own process has the checkout's library.
    inherited = {name: value for name, value in os.environ.items() if not re.match("LD_PRELOAD|V4L2_MOCK|PYTEST", name)}
    return inherited | {"PATH": f"{prefix}/bin:{os.environ['PATH']}"}


@pytest.fixture
def shell(environment, tmp_path):
    def run(script):
        options = {"env": environment | {"TMPDIR": str(tmp_path)}, "cwd": tmp_path}
        result = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, **options)
        assert result.returncode == 0 and not re.search("Traceback|Warning", result.stderr), (
            result.stdout + result.stderr
        )
        return result.stdout

    return run


def test_the_readmes_commands_print_what_it_shows(environment, tmp_path):
    steps = [step for block in blocks("console", "README.md") for step in steps_of(block)]
    for step, output in zip(steps, outputs_of(steps, cwd=tmp_path, env=environment), strict=True):
        assert step.matches(output), f"$ {step.command}\n{output}"


def test_the_readmes_tour_runs(shell, tmp_path):
    (tour,) = [block for block in blocks("sh", "README.md") if "my-app" in block]
    shell("mkdir out; v4l2-mock run -- ffmpeg -v error -f v4l2 -i /dev/video0 -frames 1 out/%d.png")
    shell("v4l2-mock run -p webcam -- v4l2-ctl --all --list-formats-ext > bug-report.txt")
    (tmp_path / "my-app").write_text("#!/bin/sh\nexec v4l2-ctl --get-input\n")
    (tmp_path / "my-tests").write_text("#!/bin/sh\nexec v4l2-ctl --info\n")
    output = shell("chmod +x my-*; PATH=$PWD:$PATH\n" + re.sub(r"(?m)^sudo .*", "", tour))
    assert "Available cameras:\n1:" in output and "platform:vivid-000" in output
    assert (tmp_path / "frame.png").read_bytes() == (tmp_path / "out/1.png").read_bytes()
    assert "YUYV" in shell("v4l2-mock run -p theirs.yaml -- v4l2-ctl --list-formats")


def test_doctor_finds_that_run_works(shell):
    assert re.match(r"run .* works\nrun .* works\n", shell("v4l2-mock doctor"))


def test_h264_shows_the_picture(shell):
    capture = "ffmpeg -v error -f v4l2 -input_format h264 -i /dev/video0 -frames 5 -c copy clip.mkv"
    assert "5 good frames" in shell(f"v4l2-mock run -p uvc-webcam --clock fast -- {capture}; v4l2-mock frames clip.mkv")


def test_the_schema_tells_a_profile_from_a_mistake(shell):
    validator = jsonschema.Draft202012Validator(json.loads(shell("v4l2-mock schema")))
    assert validator.is_valid({"version": 1, "extends": "webcam"})
    assert not validator.is_valid({"version": 1, "nodes": {"camera": {"type": "toaster"}}})


def test_the_fixture_and_ctl_work(shell, tmp_path):
    (tmp_path / "test_camera.py").write_text("""
def test_it(v4l2_mock):
    v4l2_mock.plug("hdmi-capture")
    script = "v4l2-mock ctl signal video0 no-link && v4l2-ctl --get-input"
    assert "no signal" in v4l2_mock.run(script, shell=True, capture_output=True, text=True).stdout
""")
    assert "1 passed in" in shell("pytest -q test_camera.py")
