"""The manual's commands print what it shows, and the code that it quotes is the code in `examples`."""

import re
import shutil
from pathlib import Path

import pytest

import rig
from manual.console import Step, outputs_of, steps_of
from manual.pages import PAGES, blocks
from shell import CHECKOUT

EXAMPLES = CHECKOUT / "examples"
CHANGE_THE_MACHINE = ("install.md", "development.md")
PROGRAMS = ("v4l2-ctl", "media-ctl", "ffmpeg", "yavta", "cc", "patch", "cmake", "go", "cargo")
LEFT_BY_A_READER = shutil.ignore_patterns("target", "Cargo.lock")


@pytest.mark.timeout(1200)  # a sweep takes longer under load
@pytest.mark.parametrize("page", [name for name in PAGES if blocks("console", name) and name not in CHANGE_THE_MACHINE])
def test_a_pages_commands_print_what_it_shows(tmp_path, page):
    steps = [step for block in blocks("console", page) for step in steps_of(block)]
    for program in {word for step in steps for word in re.findall(r"[\w-]+", step.command)}.intersection(PROGRAMS):
        rig.need(program)
    shutil.copytree(EXAMPLES, (clone := tmp_path / "clone") / "examples", ignore=LEFT_BY_A_READER)
    for text in (*blocks("yaml", page), *blocks("sh", page)):
        if named := re.match(r"# (\S+\.(?:yaml|sh))\n", text):
            (clone / named[1]).write_text(text)
    environment = rig.go_environment() | {"LC_ALL": "C.UTF-8", "TMPDIR": str(tmp_path)}
    if "media-ctl -R" in PAGES[page]:  # which the machine's own may be too old for
        environment["PATH"] = f"{Path(rig.tool('media-ctl')).parent}:{environment['PATH']}"
    outputs = outputs_of(steps, cwd=clone, env=environment)
    for step, output in zip(steps, outputs, strict=True):
        assert step.matches(output), f"$ {step.command}\n{output}\nThe page shows:\n{step.shown}"


@pytest.mark.parametrize(
    ("output", "matches"),
    [
        ("one\n\n 12.000001 app[77]\tsaid so = 0\n", True),
        ("one\nmore\nlines\n  0.100000 app[5] said = 0\n", False),
        ("one\nmore\nlines\n  0.100000 app[5] said no = 0\n", True),
        ("zero\none\n  0.100000 app[5] said so = 0\n", False),
        ("one\n  0.100000 app[5] said so = EIO\n", False),
        ("one\n  0.100000 app[5] said so = 0\na warning\n", False),
        ("", False),
    ],
)
def test_only_what_a_page_leaves_open_may_differ(output, matches):
    assert Step("app", "one\n...\n  0.100000 app[5] said ... = 0\n").matches(output) == matches


@pytest.mark.parametrize("language", ["diff", "python", "cmake", "go", "toml", "rust"])
def test_quoted_code_is_in_the_examples(language):
    def words(text):
        return " ".join(text.split())

    (quoted,) = blocks(language, "tutorial.md", "recipes.md")
    linked = [*EXAMPLES.glob("tutorial/*.p*"), *re.findall(r"\]\(\.\./(examples/[^)]+)\)", PAGES["recipes.md"])]
    assert any(words(quoted) in words((CHECKOUT / path).read_text()) for path in linked)
