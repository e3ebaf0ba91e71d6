"""The quick way to `ctl`'s plain orders does what click's way does, and loads little."""

import contextlib
import os
import signal
import socket
import subprocess
import sys

import pytest

from scarcity import run, without_privilege
from shell import COMMAND
from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.server.system import runtime_folders, unix_sockets

WAYS = (("ctl",), ("ctl", "--"))  # only click knows what `--` means
PLAIN_ORDERS = ("signal video0 no-link", "unplug video0", "plug video0", "fault read:hang", "clear")
ENDED = "v4l2-mock: the v4l2-mock server has ended\n"
WARNED_OF = "fault read:hang:seed=1"
ORDERS = (
    *(*PLAIN_ORDERS, WARNED_OF, "fault read:hang:node=video0"),
    *("signal video0 nonsense", "signal video9 no-link", "fault nonsense", "unplug \x1b[1mvidéo\udcff"),
    *("signal video0", "clear all", "plug capture", "plug /dev/video0", "plug video9"),
)


@pytest.fixture(scope="module")
def server():
    with contextlib.closing(BackgroundServer()) as server:
        yield server


@pytest.fixture
def environment(tmp_path):
    return os.environ | {"V4L2_MOCK_ROOT": str(tmp_path)}


@pytest.fixture
def outcome(server, tmp_path, environment):
    """The exit status, the output and the errors of an order to a new device, and then its signal, plug and rules."""

    def outcome(way, order, redirection=""):
        server.reset("real")
        server.ask("add", profiles=["hdmi-capture"], folder="/")
        server.ask("fault", rules=["write:hang"])
        if order.startswith("plug"):
            server.ask("unplug", node="video0")
        (link := tmp_path / "control-ours").unlink(missing_ok=True)
        link.symlink_to(*runtime_folders.control_sockets(server.folder.root))
        shell = ("sh", "-c", f'exec "$@" {redirection}', "sh")
        result = run(*without_privilege(), *shell, COMMAND, *way, *order.split(), env=environment)
        node = server.ask("status")["nodes"][0]
        return result.returncode, result.stdout, result.stderr, node["signal"], node["plugged"], node["rules"]

    return outcome


def imported_by(environment, *arguments):
    result = run(sys.executable, "-X", "importtime", *arguments, env=environment)
    assert result.returncode == 0, result.stderr
    return {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}


@pytest.mark.parametrize("order", PLAIN_ORDERS)
def test_a_plain_order_loads_nothing_of_weight(v4l2_mock, order):
    v4l2_mock.plug("hdmi-capture")
    environment = v4l2_mock.environment()
    pythons_own = imported_by(environment, "-c", "import contextlib, gc, json, pathlib, signal, socket, struct, typing")
    quick, slow = (imported_by(environment, COMMAND, *way, *order.split()) - pythons_own for way in WAYS)
    assert {name for name in quick if not name.startswith("v4l2_mock")} <= {"__future__", "importlib", "io"}
    assert "click" in slow
    v4l2_mock.clear()


def test_an_order_that_has_something_to_say_is_carried_out_once(outcome):
    status, _, errors, _, _, rules = outcome(("ctl",), WARNED_OF)
    assert (status, errors.count("warning"), len(rules)) == (0, 1, 2)


@pytest.mark.parametrize("order", ORDERS, ids=ascii)
def test_both_ways_agree(outcome, order):
    quick, slow = (outcome(way, order) for way in WAYS)
    assert quick == slow and "Traceback" not in quick[2]


@pytest.mark.parametrize(("order", "status"), [("signal video0 no-link", 0), ("unplug video9", 1), ("clear", 1)])
def test_both_ways_agree_beside_a_server_that_is_passed_over(outcome, tmp_path, order, status):
    with unix_sockets.listen(tmp_path / "control-forbidden", socket.SOCK_STREAM, mode=0):
        quick, slow = (outcome(way, order) for way in WAYS)
    assert quick == slow and quick[0] == status and "cannot control" in quick[2]


@pytest.mark.parametrize(
    ("order", "redirection", "status"),
    [
        ("unplug video0", ">/dev/full 2>/dev/full", 0),
        (WARNED_OF, "2>/dev/full", 1),
        ("unplug video9", "2>/dev/full", 2),
        (WARNED_OF, "<&- >&- 2>&-", 0),
        ("unplug video9", "<&- >&- 2>&-", 2),
    ],
)
def test_both_ways_agree_with_full_and_closed_streams(outcome, order, redirection, status):
    quick, slow = (outcome(way, order, redirection) for way in WAYS)
    assert quick == slow and quick[0] == status


@pytest.mark.parametrize("way", WAYS, ids=" ".join)
def test_a_missing_server_is_a_failure(environment, way):
    result = run(COMMAND, *way, "clear", env=environment)
    assert result.returncode == 1 and result.stderr.startswith("v4l2-mock: no server is running")


@pytest.mark.parametrize("way", WAYS, ids=" ".join)
@pytest.mark.parametrize(
    ("order", "is_interrupted", "ending"),
    [
        ("unplug video0", True, ("", -signal.SIGINT)),
        ("unplug video0", False, (ENDED, 1)),
        ("clear", False, (f"{ENDED}v4l2-mock: the order reached only 0 of 1 servers\n", 1)),
    ],
)
def test_an_order_that_gets_no_answer_is_a_failure(tmp_path, environment, way, order, is_interrupted, ending):
    command = [COMMAND, *way, *order.split()]
    with (
        unix_sockets.listen(tmp_path / "control-silent", socket.SOCK_STREAM, mode=0o600) as listener,
        subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as ctl,
    ):
        listener.setblocking(True)
        with listener.accept()[0] as connection:
            assert order.split()[0].encode() in connection.recv(4096)
            if is_interrupted:
                ctl.send_signal(signal.SIGINT)
                ctl.wait()
        assert (ctl.communicate()[1], ctl.returncode) == ending


def test_a_shell_that_asks_for_completions_gives_no_order(v4l2_mock):
    device = v4l2_mock.plug("hdmi-capture")
    environment = v4l2_mock.environment() | {"_V4L2_MOCK_COMPLETE": "zsh_source"}
    assert "compdef" in run(COMMAND, "ctl", "unplug", "video0", env=environment).stdout
    assert device.status()["plugged"]
