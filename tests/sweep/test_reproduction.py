"""The line that reproduces a finding gives the command the very same arguments."""

import html
import os
import re
import subprocess
from xml.etree import ElementTree

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from shell import COMMAND, cli
from v4l2_mock.sweep.report import shell_line

AWKWARD = [b"Capture 10.30\xe2\x80\xafAM.mov", b"\xff\x01\x7f", b"-a\tb\r\n%s\\n!x'\"$HOME`\n\n", b"", b"a  <b>&amp;"]
WORDS = st.binary() | st.text().map(str.encode) | st.text("\n\t-%\\'\"!$`n1 ").map(str.encode)


def ended(words):
    return b"".join(word + b"\0" for word in words)


@pytest.mark.parametrize("shell", ["sh", "bash"])
@settings(max_examples=100)
@given(st.lists(WORDS.filter(lambda word: b"\0" not in word), min_size=1))
@example([*AWKWARD, bytes(range(1, 256))])
def test_a_shell_gets_back_any_bytes_from_one_printable_line(shell, words):
    line = shell_line(["printf", r"%s\0", *map(os.fsdecode, words)])
    assert line.isprintable() and subprocess.check_output([shell, "-c", line]) == ended(words)


def test_text_that_can_be_shown_stays_readable():
    assert shell_line(["my-app", "café 1.mov"]) == "my-app 'café 1.mov'"


@pytest.mark.timeout(600)
def test_the_summary_and_both_reports_reproduce_the_same_arguments(tmp_path):
    script = r'printf "%s\0" "$@" >got; head -c0 /dev/video0 || kill -SEGV $$'
    options = ["-j1", "--only", "EBUSY:when=1+", "--junit", "junit", "--html", "page"]
    result = cli("sweep", *options, "sh", "-c", script, "sh", *map(os.fsdecode, AWKWARD), cwd=tmp_path, check=False)
    (line,) = re.findall("To reproduce: (.*)", result.stdout)
    assert ElementTree.parse(tmp_path / "junit").find(".//failure").text == line
    assert html.unescape(re.search('<pre class="command">(.*?)</pre>', (tmp_path / "page").read_text())[1]) == line
    (tmp_path / "got").unlink()
    path = f"{os.path.dirname(COMMAND)}:{os.environ['PATH']}"
    assert subprocess.run(["sh", "-c", line], cwd=tmp_path, env=os.environ | {"PATH": path}).returncode
    assert (tmp_path / "got").read_bytes() == ended(AWKWARD)
