"""Whatever is named as an input, a command refuses it by name before it runs out of memory or patience."""

import io
import os
import threading

import pytest

import rig
from scarcity import run
from shell import COMMAND, eventually
from v4l2_mock import read_frame_number
from v4l2_mock.pages import trace_reader
from v4l2_mock.sweep.outcome import Result
from v4l2_mock.sweep.selection import KnownFindings
from v4l2_mock.user_files import input_file
from v4l2_mock.user_files.input_file import read_input

EDID = "{version: 1, extends: hdmi-capture, nodes: {capture: {inputs: {0: {edid: %s}}}}}"
PICTURE = "{version: 1, extends: webcam, nodes: {camera: {inputs: {0: {picture: %s}}}}}"


def refusal(script, folder):
    """What a shell script says, in which `mock` is the command with less memory than `huge` would need."""
    with open(folder / "huge", "ab") as huge:
        huge.truncate(3 << 30)
    mock = f'mock() {{ {rig.need("prlimit")} --as={2 << 30} "$0" "$@"; }}'
    result = run("sh", "-c", f"{mock}; {script}", COMMAND, cwd=folder, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    assert result.returncode == 2 and len(result.stderr) < 500, result.stderr
    return result.stderr


@pytest.mark.parametrize("name", ["huge", "/dev/zero"])
@pytest.mark.parametrize(
    "script",
    [
        "mock sweep --known %s true",
        "mock report %s",
        "mock import %s",
        "mock check %s",
        f"echo '{EDID}' >own.yaml; mock check own.yaml",
        "V4L2_MOCK_DELIVERED=%s mock frames huge",
    ],
)
def test_a_huge_or_endless_file_is_refused_with_its_name_and_the_limit(tmp_path, script, name):
    message = refusal(script % name, tmp_path)
    assert name in message and "limit" in message


@pytest.mark.parametrize(
    ("script", "limit"),
    [
        ("yes | mock sweep --known /dev/stdin true", "64 MiB"),
        ("yes | head -n 100001 | mock sweep --known /dev/stdin true", "100,000 lines"),
        ("head -c 9M /dev/zero | mock sweep --known /dev/stdin true", "4,096 characters"),
        ("cat /dev/zero | mock report -", "16 MiB"),
        ("cat /dev/zero | mock frames /dev/stdin", "512 MiB"),
    ],
)
def test_a_pipe_and_a_line_have_limits_too(tmp_path, script, limit):
    assert limit in refusal(script, tmp_path)


def test_a_huge_file_that_starts_as_an_image_is_not_read_whole(tmp_path):
    (tmp_path / "huge").write_bytes(b"P6 2 2 255\n")
    assert "limit of 512 MiB" in refusal(f"echo '{PICTURE % 'huge'}' >own.yaml; mock check own.yaml", tmp_path)
    with pytest.raises(OSError, match="limit of 512 MiB"):
        read_frame_number(tmp_path / "huge")


@pytest.mark.parametrize("limit", ["MOST_TRACE_BYTES", "_MOST_BLANK_LINES"])
def test_blank_lines_count_towards_the_limits_of_a_trace(monkeypatch, limit):
    monkeypatch.setattr(trace_reader, limit, 100)
    assert not list(trace_reader.TraceReader(io.BytesIO(b"\n" * 100)))
    with pytest.raises(trace_reader.TraceError, match="line 101: the limit"):
        list(trace_reader.TraceReader(io.BytesIO(b"\n" * 200)))


def test_a_file_of_just_the_limit_is_read_whole(tmp_path):
    (tmp_path / "file").write_bytes(content := os.urandom(3 << 20))
    assert read_input(tmp_path / "file", len(content)) == content


def test_a_fifo_is_given_up_if_it_has_no_writer_but_not_if_that_is_slow(monkeypatch, tmp_path):
    monkeypatch.setattr(input_file, "_WRITER_TIMEOUT", 0)
    os.mkfifo(fifo := tmp_path / "fifo")
    with pytest.raises(OSError, match="nothing opened this FIFO"):
        read_input(fifo, 10)
    writer = os.open(fifo, os.O_RDWR)
    with input_file.noting_inputs() as opened:

        def write():
            os.write(writer, b"late")
            eventually(lambda: opened)
            os.close(writer)

        threading.Timer(0.05, write).start()
        assert read_input(fifo, 10) == b"late"


def test_a_known_pattern_with_many_stars_is_matched_at_once(tmp_path):
    (tmp_path / "known").write_text("*a" * 40 + "*b\nplanes[0]?*")
    known = KnownFindings.read(str(tmp_path / "known"))
    rules = ["a" * 80, "a" * 80 + "b", "planes[0]?=1", "planes0x=1"]
    assert [known.accepts(Result(rule, "hang", "", "")) for rule in rules] == [False, True, True, False]
