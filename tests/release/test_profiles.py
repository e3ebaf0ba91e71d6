"""Profiles of version 1 keep loading, and keep making the same nodes.

stored/profiles has the released built-in files, and stored/users has files that use every key and spelling.
"""

import json
import os
import shutil

import pytest

from release.surface import STORED, attempt, changes, ioctl, opened, stored_lines, text
from shell import eventually

NODES = json.loads((STORED / "nodes.json").read_text())
STATE = ("name", "key", "type", "read_only", "connector", "signal", "timings", "standard", "format", "interval")


@pytest.fixture
def folder(tmp_path):
    """A copy, since an output's `save` writes beside its profile."""
    return shutil.copytree(STORED / "users", tmp_path / "users")


def describe(mock):
    status = mock.status()
    nodes = [{key: node[key] for key in STATE} for node in status["nodes"]]
    for node in nodes:
        if node["name"].startswith("video"):
            with opened(f"/dev/{node['name']}") as handle:
                answer = ioctl(handle, "QUERYCAP")
            node |= {"driver": text(answer), "card": text(answer, 16), "bus_info": text(answer, 48)}
    return {"nodes": nodes, "faults": [rule["rule"] for rule in status["rules"]]}


def ask(mock, node, call, words):
    """The errno's name, or the answer under its C field names."""
    with opened(f"/dev/{node}") as handle:
        return attempt(handle, call, *words) or mock.calls(call)[-1].answer


@pytest.mark.parametrize("name", NODES)
def test_a_stored_profile_makes_the_same_nodes(v4l2_mock, folder, name):
    v4l2_mock.plug((folder.parent if name.startswith("users/") else STORED) / name)
    assert not changes(NODES[name], describe(v4l2_mock))


@pytest.mark.parametrize("name", ["studio", "heir"])
def test_each_key_and_spelling_reaches_the_application_as_it_did(v4l2_mock, folder, name):
    v4l2_mock.plug(folder / f"{name}.yaml")
    for node, call, words, released in stored_lines(f"{name}-answers.jsonl"):
        assert not changes(released, ask(v4l2_mock, node, call, words), f"{node} {call}{words}")


def test_an_output_is_saved_and_shown_on_the_input_that_names_it(v4l2_mock, folder):
    nodes = v4l2_mock.plug(folder / "studio.yaml").nodes
    frame = bytes(range(256))
    with opened(nodes["player"]) as output, opened(nodes["loop"]) as capture:
        os.write(output, frame)
        eventually(lambda: os.read(capture, 256) == frame)
    eventually(lambda: (folder / "sent.raw").read_bytes().startswith(frame))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_profile_may_have_another_encoding_and_line_ending(v4l2_mock, tmp_path, encoding):
    (tmp_path / "webcam.yaml").write_text((STORED / "profiles/webcam.yaml").read_text(), encoding, newline="\r\n")
    v4l2_mock.plug(tmp_path / "webcam.yaml")
    assert not changes(NODES["profiles/webcam.yaml"], describe(v4l2_mock))
