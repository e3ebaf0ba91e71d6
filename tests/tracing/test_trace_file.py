import json
import os

import pytest

from doorless import DoorlessServer
from scarcity import run, with_size_limit
from shell import COMMAND, cli
from v4l2_mock.tracing import tracer
from v4l2_mock.user_files.record_file import RecordFile

OPENS = "for each in $(seq 30); do true </dev/video0 || exit 9; done"
EARLIER = "  0.221737 my-app[6848] video0 close() = 0\n"


def test_a_trace_ends_at_its_limit_and_calls_go_on(monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(tracer, "MOST_TRACE_BYTES", 1000)
    server, path = DoorlessServer("webcam"), tmp_path / "trace"
    trace = tracer.TraceFile(RecordFile.open(str(path)), as_json=True)
    server.emulator.tracer.readers.append(trace)
    video = server.open()
    assert [video.error("G_INPUT") for _ in range(20)] == [None] * 20
    assert 800 < path.stat().st_size <= 1000 and caplog.text.count("the trace ends here") == 1
    assert not trace.has_failed


@pytest.mark.parametrize(("own_status", "status"), [(0, 125), (7, 7)])
def test_a_trace_that_does_not_fit_ends_with_a_whole_line_and_fails_the_run(tmp_path, own_status, status):
    trace = tmp_path / "trace.jsonl"
    result = run(*with_size_limit(1000), COMMAND, "run", "--trace", trace, "sh", "-c", f"{OPENS}; exit {own_status}")
    message = f"v4l2-mock: cannot write the trace to {trace}: File too large; the trace ends here\n"
    assert (result.returncode, result.stderr) == (status, message)
    assert {json.loads(line)["call"] for line in trace.read_text().splitlines()} == {"open", "close"}


def test_a_trace_on_a_full_standard_error_fails_the_run():
    with open("/dev/full", "w") as full:
        assert run(COMMAND, "run", "--trace", "-", "sh", "-c", OPENS, stderr=full).returncode == 125


def test_a_trace_whose_reader_has_gone_fails_the_run(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    script = f"\"$0\" run --trace fifo sh -c 'read go; {OPENS}' < <(true <fifo; echo)"
    result = run("bash", "-c", script, COMMAND, cwd=tmp_path)
    assert result.returncode == 125 and "fifo: Broken pipe" in result.stderr


@pytest.mark.parametrize(
    "line", ["run --fault read:hang:node=video9 true", "run --control-fs trace/fs true", "serve --control-fs trace/fs"]
)
def test_a_server_that_fails_to_start_keeps_the_earlier_trace(tmp_path, line):
    (tmp_path / "trace").write_text(EARLIER)
    command, *words = line.split()
    assert cli(command, "--trace", "trace", *words, cwd=tmp_path, check=False).returncode in (1, 125)
    assert (tmp_path / "trace").read_text() == EARLIER


def test_the_earlier_trace_is_gone_when_the_command_starts(tmp_path):
    (trace := tmp_path / "trace").write_text(EARLIER)
    assert cli("run", "--trace", trace, "sh", "-c", f"cat {trace}").stdout == ""


def test_a_trace_and_the_command_share_a_redirected_standard_output(tmp_path):
    with open(tmp_path / "log", "w") as log:
        run(COMMAND, "run", "--trace", "/dev/stdout", "sh", "-c", "echo one; exec </dev/video0; echo two", stdout=log)
    first, opened, second, *_ = (tmp_path / "log").read_text().splitlines()
    assert (first, second) == ("one", "two") and "open" in opened
