"""Tab in a real bash, with the line from the manual."""

import os
import pty
import shlex
import subprocess
import sys

import pytest

import rig
from scarcity import run
from shell import COMMAND
from v4l2_mock.profile.builtins import builtin_profiles

# Ctrl-T shows the line as it stands, and Ctrl-O puts every completion on it.
BASHRC = r"""
eval "$(_V4L2_MOCK_COMPLETE=bash_source v4l2-mock)"
PS1='ready\n'
bind 'set bell-style none'
bind '"\C-o": insert-completions'
bind -x '"\C-t": printf %s "$READLINE_LINE" >"$HOME/line"; exit'
"""
TAB, ALL = "\t", "\x0f"


@pytest.fixture
def typed(tmp_path):
    """What the line comes to after these keys."""
    (tmp_path / "bashrc").write_text(BASHRC)
    (folder := tmp_path / "work").mkdir()
    (folder / "boards").mkdir()
    for name in ("webcam-mine.yaml", "my camera.yaml", "boards/rig.yaml", "saved.jsonl", ".hidden", "web;cam"):
        (folder / name).touch()
    (programs := tmp_path / "bin").mkdir()
    (programs / "zz-capture").touch(0o755)
    (programs / "zz-notes").touch(0o644)
    path = f"{programs}:{tmp_path}/missing:{rig.tools_path()}"
    environment = os.environ | {"HOME": str(tmp_path), "PATH": path, "TERM": "dumb", "INPUTRC": os.devnull}

    def typed(keys):
        keyboard, terminal = pty.openpty()
        command = [rig.need("bash"), "--rcfile", tmp_path / "bashrc", "-i"]
        streams = {"stdin": terminal, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **streams) as bash:
            for line in bash.stdout:
                if line == "ready\n":  # the terminal no longer waits for whole lines
                    break
            os.write(keyboard, f"v4l2-mock {keys}\x14".encode())
            shown = bash.stdout.read()
        os.close(keyboard)
        os.close(terminal)
        assert "Traceback" not in shown and "Error" not in shown and "bash:" not in shown, shown
        return (tmp_path / "line").read_text().removeprefix("v4l2-mock ")

    return typed


@pytest.mark.parametrize(
    ("start", "rest"),
    [
        ("sw", "eep "),
        ("cle", ""),  # clean-up is hidden
        ("ctl unp", "lug "),
        ("ctl plug --r", "enumber "),
        ("run --cloc", "k "),
        ("run --clock f", "ast "),
        ("run -p hdmi-c", "apture "),
        ("serve --profile hdmi-c", "apture "),
        ("sweep --profile=hdmi-c", "apture "),
        ("run -p webcam-m", "ine.yaml "),
        ("run -p boa", "rds/"),
        ("run -p boards/", "rig.yaml "),
        ("run -p my", r"\ camera.yaml "),
        ("run --fault STREAMON:error=EIO -p hdmi-c", "apture "),
        ("check webcam hdmi-c", "apture "),
        ("check webcam-m", "ine.yaml "),
        ("profiles hdmi-c", "apture "),
        ("profiles webcam-m", ""),
        ("run --trace sav", "ed.jsonl "),
        ("sweep --known sav", "ed.jsonl "),
        ("report sav", "ed.jsonl "),
        ("frames boa", "rds/"),
        ("import sav", "ed.jsonl "),
        ("clone /dev/nul", "l "),
        ("run -- zz-", "capture "),
        ("sweep --fault read:error=EIO -- zz-", "capture "),
        ("run -- ./boa", "rds/"),
        ("run -- zz-capture sav", "ed.jsonl "),
        ("run -- zz-capture zz-", ""),
        ("run -- mkdir -p hdmi-c", ""),
        ("nonsense --what 'x", ""),
    ],
)
def test_tab_finishes_the_word(typed, start, rest):
    assert typed(start + TAB) == start + rest


def test_a_profile_is_a_built_in_name_or_a_file(typed):
    _, *offered = shlex.split(typed("check " + ALL))
    assert set(offered) == {*builtin_profiles(), "boards/", "saved.jsonl", "webcam-mine.yaml"}


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_listing_the_commands_loads_no_emulator(shell):
    words = {"COMP_WORDS": "v4l2-mock ", "COMP_CWORD": "" if shell == "fish" else "1"}
    environment = os.environ | words | {"_V4L2_MOCK_COMPLETE": f"{shell}_complete"}
    result = run(sys.executable, "-X", "importtime", COMMAND, env=environment)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "sweep" in result.stdout and "click" in imported
    assert not imported & {"pydantic", "ruamel.yaml", "trio", "numpy", "v4l2_mock.abi.v4l2"}
