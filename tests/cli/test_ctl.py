"""`ctl` among servers of which it may control only some."""

import contextlib
import json
import os
import socket

import pytest

from scarcity import run, without_privilege
from shell import COMMAND
from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.server.system import runtime_folders, unix_sockets


@pytest.fixture
def ctl(tmp_path):
    environment = os.environ | {"V4L2_MOCK_ROOT": str(tmp_path)}
    return lambda line: run(*without_privilege(), COMMAND, "ctl", *line.split(), env=environment)


@pytest.fixture
def ours(tmp_path):
    with contextlib.closing(BackgroundServer()) as server:
        server.ask("add", profiles=["hdmi-capture"], folder="/")
        (tmp_path / "control-ours").symlink_to(*runtime_folders.control_sockets(server.folder.root))
        yield server


@pytest.fixture
def forbidden(tmp_path):
    with unix_sockets.listen(tmp_path / "control-forbidden", socket.SOCK_STREAM, mode=0):
        yield f"v4l2-mock: cannot control the server at {tmp_path}/control-forbidden: it belongs to another user"


def test_status_tells_of_the_other_server_beside_valid_json(ctl, ours, forbidden):
    result = ctl("status --json")
    assert result.returncode == 0 and result.stderr.startswith(forbidden)
    assert json.loads(result.stdout) == ours.ask("status")


def test_an_order_for_every_server_fails_if_it_reaches_only_some(ctl, ours, forbidden):
    for order, rules in (("fault read:hang", 1), ("clear", 0)):
        result = ctl(order)
        assert result.returncode == 1 and result.stderr.startswith(forbidden) and "only 1 of 2" in result.stderr
        assert len(ours.ask("status")["rules"]) == rules


@pytest.mark.parametrize("order", ["signal {} no-link", "unplug {}", "plug {}", "fault read:hang:node={}"])
def test_an_order_for_a_node_succeeds_only_if_its_server_is_reached(ctl, ours, forbidden, order):
    for node, status in (("video0", 0), ("video1", 1)):
        result = ctl(order.format(node))
        assert result.returncode == status and result.stderr.startswith(forbidden)


def test_with_no_server_to_control_nothing_is_printed_as_a_status(ctl, forbidden):
    result = ctl("status --json")
    assert (result.returncode, result.stdout) == (1, "") and result.stderr.startswith(forbidden)


def test_a_folder_that_may_not_be_listed_is_not_taken_for_an_empty_one(ctl, tmp_path):
    tmp_path.chmod(0)
    result = ctl("status")
    tmp_path.chmod(0o700)
    assert result.returncode == 1 and f"{tmp_path}: it belongs to another user" in result.stderr


def test_a_server_that_has_ended_is_not_missed(ctl, ours, tmp_path):
    unix_sockets.listen(tmp_path / "control-ended", socket.SOCK_STREAM, mode=0o600).close()
    result = ctl("clear")
    assert (result.returncode, result.stderr) == (0, "")
