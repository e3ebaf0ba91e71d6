import io
import json
import os

import pytest

from pages.traces import RELEASED, as_bytes, blocked, event, line
from shell import cli
from v4l2_mock.pages.trace_page import trace_page
from v4l2_mock.pages.trace_reader import TraceError

GOOD = as_bytes([line(0, "open")])


def test_a_released_trace_gives_the_same_page_from_a_file_and_from_standard_input():
    from_file, from_input = cli("report", RELEASED), cli("report", "-", input=RELEASED.read_text())
    assert "46 calls, 3 frames and 3 errors on 6 nodes" in from_file.stdout
    assert from_file.stdout.replace(str(RELEASED), "standard input") == from_input.stdout


def test_a_name_that_is_no_utf8_is_shown_whatever_the_encoding_of_the_output(tmp_path):
    (trace := tmp_path / "é\udcff.jsonl").write_bytes(GOOD)
    assert r"&#233;\udcff.jsonl" in cli("report", trace, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout


@pytest.mark.parametrize(("name", "cause"), [("missing", "No such file or directory"), (".", "Is a directory")])
def test_a_file_that_cannot_be_read_is_bad_input(tmp_path, name, cause):
    result = cli("report", name, check=False, cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr) == (2, "", f"v4l2-mock: cannot read {name}: {cause}\n")


def test_a_text_trace_is_refused_with_the_way_to_get_json(tmp_path):
    cli("run", "--trace", "trace.txt", "--", "sh", "-c", ": </dev/video0", cwd=tmp_path)
    result = cli("report", "trace.txt", check=False, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert "trace.txt, line 1: this is a text trace" in result.stderr and ".jsonl" in result.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"hello\n", "not JSON"),
        (b"hello", "not JSON"),
        (b"\xff\xfe\xfa\n", "not JSON"),
        (b'{"time": 1, "pi\n' + GOOD, "not JSON"),
        (b"[" * 100_000 + b"\n", "not JSON"),
        (b"x" * (1 << 24), "too long"),
        (b"[1]\n", "no line of a trace"),
        (b'{"nodes": []}', 'lacks "time"'),
        (as_bytes([line("1", "open")]), '"time" must be a number'),
        (as_bytes([line(float("nan"), "open")]), '"time" must be'),
        (as_bytes([line(10**400, "open")]), '"time" must be'),
        (as_bytes([line(1, "open", pid=True)]), '"pid" must be'),
        (as_bytes([line(1, "open", args=None)]), '"args" must be'),
        (as_bytes([line(1, "open", rules=[1])]), '"rules" must be'),
        (as_bytes([line(1, "open", signal=1)]), '"signal" must be'),
        (as_bytes([line(1, "open", handle="1")]), '"handle" must be'),
        (as_bytes([event(1, "signal")]), 'need "signal"'),
        (as_bytes([blocked(1, "long")]), '"seconds", as a number'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_line_is_named(text, cause):
    with pytest.raises(TraceError, match=f"^line 3: .*{cause}"):
        trace_page(io.BytesIO(GOOD + b"\n" + text), "name")


def test_a_file_of_other_broken_json_is_not_taken_for_a_cut_trace():
    with pytest.raises(TraceError, match="line 1"):
        trace_page(io.BytesIO(b'{"nodes": ['), "name")


@pytest.mark.parametrize("whole_lines", [0, 2])
def test_a_last_line_may_be_cut_anywhere(whole_lines):
    for length in range(1, len(GOOD) - 1):
        page = trace_page(io.BytesIO(GOOD * whole_lines + GOOD[:length]), "name")
        assert f"last line, {whole_lines + 1}, is cut short" in page
    assert "cut short" not in trace_page(io.BytesIO(GOOD * whole_lines + GOOD[:-1]), "name")


def with_one_field_as(value, fields):
    for name, old in fields.items():
        yield fields | {name: value}
        if isinstance(old, dict):
            yield from (fields | {name: inner} for inner in with_one_field_as(value, old))


@pytest.mark.parametrize("value", [None, "text", -1, 1.5, 10**400, [None], {"a": None}], ids=lambda it: str(it)[:9])
def test_any_value_in_any_field_gives_a_page_or_names_its_line(value):
    records = {record["call"]: record for record in map(json.loads, RELEASED.read_text().splitlines())}
    query = records["G_DV_TIMINGS"] | {"call": "QUERY_DV_TIMINGS"}
    others = [query, blocked(2, 1), event(1, "signal", signal="PAL"), event(1, "plug", was="video1")]
    for record in (records["DQBUF"], records["S_FMT"], records["open"], *others):
        for changed in with_one_field_as(value, record):
            try:
                assert "1 node" in trace_page(io.BytesIO(as_bytes([changed])), "name")
            except TraceError as error:
                assert str(error).startswith("line 1: ")
