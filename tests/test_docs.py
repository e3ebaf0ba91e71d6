"""The manual says what the product has."""

import re

import click
import pytest
from pydantic import BaseModel

from doorless import DoorlessServer
from manual.pages import PAGES, blocks
from shell import CHECKOUT
from v4l2_mock.abi import requests
from v4l2_mock.cli.main import cli
from v4l2_mock.driver.ioctls.table import TABLES
from v4l2_mock.profile import compression, controls, formats, links, model, ports, timings_and_standards, usb
from v4l2_mock.profile.builtins import builtin_profiles

# Two explain the word, and the third is for readers of the architecture.
KNOW_THE_DOORS = ("programs.md", "architecture.md", "development.md")
MOST_WORDS_IN_A_CELL = 25  # about one sentence


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        for target, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            path = CHECKOUT / ("" if name == "README.md" else "docs") / (target or name)
            assert path.exists(), target
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text().lower()) if heading else [""]
            assert heading in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], (name, heading)


@pytest.mark.parametrize("name", PAGES)
def test_no_cell_of_a_table_is_a_paragraph(name):
    rows = re.findall(r"(?m)^\|.*", PAGES[name])
    cells = [cell for row in rows for cell in re.split(r"(?<!\\)\|", row)]
    assert [cell for cell in cells if len(cell.split()) > MOST_WORDS_IN_A_CELL] == []


def test_the_readme_lists_every_page():
    assert {"README.md", *re.findall(r"(?m)^\| \[.*?\]\(docs/(\S+)\) \|", PAGES["README.md"])} == set(PAGES)


@pytest.mark.parametrize("name", [name for name in PAGES if name not in KNOW_THE_DOORS])
def test_a_page_first_speaks_of_a_door_in_a_link_to_its_meaning(name):
    before_the_link = re.split(r"\[[^]]*\]\([\w/]*programs.md#the-three-doors\)", PAGES[name])[0]
    assert not re.findall(r"(?i).*\bdoors?\b.*", re.sub(r"\]\(.*?\)", "]", before_the_link))


def test_the_architecture_names_every_folder_and_only_paths_that_exist():
    package = CHECKOUT / "emulator/v4l2_mock"
    named = set(re.findall(r"`(\w+/(?:[\w/]+/|[\w/]+\.py)?)`", PAGES["architecture.md"]))
    assert [path for path in named if not (package / path).exists()] == []
    assert {f"{path.parent.name}/" for path in package.glob("*/__init__.py")} <= named


@pytest.mark.parametrize("text", blocks("yaml"))
def test_example_profiles_make_devices(tmp_path, text):
    (tmp_path / "example.yaml").write_text(text)
    server = DoorlessServer(tmp_path / "example.yaml")
    video = next(name for name in server.emulator.registry.nodes if name.startswith("video"))
    assert server.open(video).error("QUERYCAP") is None


def test_example_rules_suit_their_profiles():
    examples = [("hdmi-capture", rule) for block in blocks("rules") for rule in block.splitlines()]
    examples += re.findall(r"(?m)\| `([\w-]+)`[^|]*\| `([^`]+)` \|$", PAGES["cookbook.md"])
    assert len(examples) > 20
    for profile, rule in examples:
        assert DoorlessServer(profile, rules=[rule]).emulator.injector.active_rules


def test_every_ioctl_is_in_the_table():
    names = {requests.BY_NUMBER[number].name for rows in TABLES.values() for number in rows}
    assert names <= set(re.findall(r"\w+", PAGES["ioctls.md"]))


def test_every_built_in_profile_and_every_key_is_described():
    modules = (compression, controls, formats, links, model, ports, timings_and_standards, usb)
    kinds = (kind for module in modules for kind in vars(module).values() if isinstance(kind, type))
    keys = {
        field.alias or name
        for kind in kinds
        if issubclass(kind, BaseModel)
        for name, field in kind.model_fields.items()
    }
    quoted = set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", PAGES["profiles.md"]))))
    assert keys | set(builtin_profiles()) <= quoted


def test_every_command_and_option_is_described():
    text = "".join(PAGES[name] for name in ("commands.md", "sweep.md", "import.md"))
    context, commands = click.Context(cli), [cli]
    for command in commands:
        if isinstance(command, click.Group):
            commands += (command.get_command(context, name) for name in command.list_commands(context))
        options = [name for option in command.params for name in option.opts if name.startswith("-")]
        assert command is cli or all(re.search(rf"[`\[ ]{word}\b", text) for word in (command.name, *options))
