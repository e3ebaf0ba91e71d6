"""An output's `save`, under `run` and `sweep`."""

import pytest

from scarcity import run, with_size_limit
from shell import COMMAND

FRAME = 64 * 64
PROFILE = """
version: 1
nodes:
  out:
    type: output
    outputs: [{name: Out, save: %s, formats: [{fourcc: GREY, sizes: [{size: 64x64, intervals: [1/30]}]}]}]
"""


def send(folder, target, prefix=(), command="run"):
    """Frames go to the output until one is refused, by a command that takes no notice of that."""
    (folder / "out.yaml").write_text(PROFILE % target)
    script = f"dd if=/dev/zero of=/dev/video0 bs={FRAME} count=20 2>/dev/null; true"
    return run(*prefix, COMMAND, command, "-p", folder / "out.yaml", "--clock", "fast", "sh", "-c", script)


@pytest.mark.parametrize(("target", "cause"), [("/dev/full", "No space left"), ("missing/frames", "No such file")])
def test_frames_that_cannot_be_saved_fail_the_run(tmp_path, target, cause):
    result = send(tmp_path, target)
    assert result.returncode == 125 and f"cannot save frames to {tmp_path / target}: {cause}" in result.stderr


def test_frames_that_cannot_be_saved_end_a_sweep_after_its_first_run(tmp_path):
    result = send(tmp_path, "/dev/full", command="sweep")
    assert (result.returncode, result.stdout) == (2, "") and "/dev/full: No space left" in result.stderr


def test_a_file_that_fills_holds_only_whole_frames(tmp_path):
    assert send(tmp_path, "frames", with_size_limit(5 * FRAME // 2)).returncode == 125
    assert (tmp_path / "frames").read_bytes() == bytes(2 * FRAME)


def test_the_frames_take_the_place_of_a_longer_file(tmp_path):
    (tmp_path / "frames").write_bytes(b"earlier" * 20 * FRAME)
    assert send(tmp_path, "frames").returncode == 0
    assert set((tmp_path / "frames").read_bytes()) == {0}
