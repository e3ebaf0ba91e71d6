"""Programs that start as root and become another user, beside strangers who know where the server is."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import rig
import v4l2_mock as package
from shell import CHECKOUT, COMMAND, PROGRAMS, cli, has_ended
from v4l2_mock.doors.preload.environment import library

NOBODY = 65534
DROP = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]
# Python may lie in root's home. This lets it be read, and opens no socket.
DROP_BUT_READ = [*DROP, "--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
AS_IN_A_CONTAINER = ["setpriv", "--bounding-set=-sys_ptrace,-sys_admin"]
READ = "head -c 9 /dev/video0 | wc -c"
LOOK = f"""
    id -u; echo /dev/video*; cat /sys/class/video4linux/*/name; stat -c %F /dev/video0
    test -r /dev/video0 && test -w /dev/video0 && {READ}
"""
SEEN = [str(NOBODY), "/dev/video0", "v4l2-mock webcam", "character special file", "9"]


@pytest.fixture(autouse=True)
def as_root(monkeypatch):
    if os.geteuid():
        rig.unavailable("only root can become another user")
    rig.need("setpriv")
    monkeypatch.setenv("TMPDIR", "/tmp")
    monkeypatch.chdir("/")


@pytest.fixture
def public():
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


@pytest.fixture
def mock():
    with package.Mock() as mock:
        mock.plug("webcam")
        yield mock


def run(*command, **options):
    return cli("run", "-p", "webcam", "--", *command, **options)


@pytest.mark.parametrize(
    "drop",
    [
        [*DROP, "sh", "-c"],
        [*DROP, "--reset-env", "sh", "-c"],
        [*DROP, "env", "-i", "setsid", "-f", "sh", "-c"],
        ["su", "-", "-s", "/bin/sh", "nobody", "-c"],
        ["runuser", "-u", "nobody", "--", "sh", "-c"],
    ],
    ids=["setpriv", "cleared", "orphan", "su", "runuser"],
)
def test_a_command_that_drops_privilege_keeps_its_devices(drop):
    rig.need(drop[0])
    assert run("sh", "-c", '"$@" | cat', "sh", *drop, LOOK, umask=0o077).stdout.splitlines() == SEEN


@pytest.mark.parametrize("order", ["drop(); video = Node()", "video = Node(); drop()"])
def test_a_program_streams_whether_it_opens_before_or_after_setuid(order):
    script = f"import os; from client import Node; drop = lambda: os.setuid({NOBODY}); {order};"
    script += "video.start(); print(video.error('DQBUF', type=1, memory=1), os.getuid())"
    assert run(sys.executable, "-c", script, cwd=PROGRAMS.parent).stdout == f"None {NOBODY}\n"


def test_mmap_works_after_the_drop(public):
    program = shutil.copy(rig.need("v4l2-ctl"), public)
    script = f"{program} --stream-mmap --stream-count=3 --stream-to=- | wc -c"
    assert run(*DROP, "sh", "-c", script).stdout == f"{3 * 640 * 480 * 2}\n"


def test_ctl_works_after_the_drop():
    script = f"{COMMAND} ctl unplug video0; echo /dev/video*; {COMMAND} ctl plug video0; {READ}"
    assert run(*DROP_BUT_READ, "sh", "-c", script).stdout == "/dev/video*\n9\n"


def test_a_stranger_with_the_whole_environment_gets_into_neither_socket():
    script = 'echo "$V4L2_MOCK_ROOT"; echo "$LD_PRELOAD"; read line; v4l2-mock ctl status'
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([COMMAND, "run", "--", "sh", "-c", script], text=True, **pipes) as wrapper:
        learnt = {name: wrapper.stdout.readline().strip() for name in ("V4L2_MOCK_ROOT", "LD_PRELOAD")}
        options = {"env": os.environ | learnt | {"LC_ALL": "C"}, "capture_output": True, "text": True}
        opening = subprocess.run([*DROP, "head", "-c", "1", "/dev/video0"], **options)
        steering = subprocess.run([*DROP_BUT_READ, COMMAND, "ctl", "unplug", "video0"], **options)
        listing = subprocess.run([*DROP, "ls", Path(learnt["V4L2_MOCK_ROOT"]).parent], **options)
        sockets = Path("/proc/net/unix").read_text(errors="replace")
        status, log = wrapper.communicate("\n")
    assert opening.returncode == 1 and os.strerror(errno.EACCES) in opening.stderr
    assert steering.returncode == 1 and "did not start this process" in steering.stderr
    assert listing.returncode != 0 and learnt["V4L2_MOCK_ROOT"] not in sockets
    assert "unplugged" not in status and log.count(f"of user {NOBODY}, which was not started with these devices") == 1


def test_run_reaps_the_orphans_that_it_adopts():
    script = "pid=$(setsid -f sh -c 'echo $$'); while test -e /proc/$pid; do sleep 0.01; done; exit 3"
    assert run("sh", "-c", script, check=False, timeout=100).returncode == 3


def test_a_mock_starts_a_program_as_another_user(mock):
    assert mock.run(LOOK, shell=True, user=NOBODY, capture_output=True, text=True).stdout.splitlines() == SEEN
    assert subprocess.check_output(READ, shell=True, user=NOBODY, env=mock.environment()) == b"9\n"


def test_a_mocks_stranger_is_refused(mock):
    # It is orphaned before it opens, and so is no longer the test's.
    script = f"exec 3<&0; (read line <&3; {READ}) &"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(script, shell=True, user=NOBODY, env=mock.environment(), **pipes) as starter:
        starter.wait()
        assert starter.communicate(b"\n")[0] == b"0\n" and not mock.calls()


def test_a_program_that_has_dropped_privilege_cannot_have_a_profile_loaded(mock):
    script = """if True:
        import os, pathlib
        from v4l2_mock.rpc.client import Client
        (path,) = pathlib.Path(os.environ["V4L2_MOCK_ROOT"]).glob("control-*")
        Client(path).ask("unplug", node="video0")
        Client(path).ask("add", profiles=["webcam"], folder="/")
    """
    assert mock.run([*DROP_BUT_READ, sys.executable, "-c", script]).returncode == 1
    assert [node["plugged"] for node in mock.status()["nodes"]] == [False]


def test_another_users_orphan_is_admitted_and_killed_without_cap_sys_ptrace():
    script = f"""if True:
        import subprocess, v4l2_mock
        with v4l2_mock.Mock() as mock:
            mock.plug("webcam")
            script = "exec 3<&0; env -i setsid -f sh -c 'read line <&3; echo $$ $({READ}); exec sleep 1000'"
            starter = mock.popen(script, shell=True, user={NOBODY}, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            starter.wait()
            starter.stdin.close()
            print(starter.stdout.readline().decode())
    """
    pid, count = subprocess.check_output([*AS_IN_A_CONTAINER, sys.executable, "-c", script]).split()
    assert count == b"9" and has_ended(int(pid))


@pytest.fixture
def installed_out_of_reach(tmp_path):
    tmp_path.chmod(0o700)
    shutil.copytree(CHECKOUT / "emulator/v4l2_mock", tmp_path / "v4l2_mock")
    return os.environ | {"PYTHONPATH": str(tmp_path)}


def test_a_library_that_is_installed_out_of_the_users_reach_is_copied_with_its_loader(installed_out_of_reach, public):
    script = f"echo $LD_PRELOAD; {READ}; {rig.compile_c(PROGRAMS / 'grabber.c', public, '-static')}"
    arguments = ["run", "-p", CHECKOUT / "profiles/webcam.yaml", "--", *DROP, "sh", "-c", script]
    copy, count = cli(*arguments, env=installed_out_of_reach).stdout.split()
    assert count == "9" and copy.startswith("/tmp/v4l2-mock-") and not os.path.exists(copy)


@pytest.mark.parametrize("drop", [[], DROP], ids=["root", "another user"])
def test_a_daemon_starts_programs_in_silence_once_the_copy_has_gone(installed_out_of_reach, public, drop):
    static = rig.compile_c(PROGRAMS / "looker.c", public, "-static")
    script = f"exec 3<&0; (read line <&3; sh -c '{static}; /bin/echo $?') 2>&1 &"
    command = [COMMAND, "run", "-p", CHECKOUT / "profiles/webcam.yaml", "--", *drop, "sh", "-c", script]
    with subprocess.Popen(
        command, env=installed_out_of_reach, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        assert process.wait() == 0
        assert process.communicate(b"\n")[0] == b"none\n0\n"


@pytest.mark.parametrize("variable", ["TMPDIR", "V4L2_MOCK_LIBRARY"])
def test_a_place_that_the_user_cannot_reach_is_named(public, monkeypatch, caplog, variable):
    (closed := public / "closed").mkdir(0o700)
    monkeypatch.setenv(variable, str(closed) if variable == "TMPDIR" else shutil.copy(library(), closed))
    reason = f"{closed} is closed to other users; set {variable} to"
    assert reason in run(*DROP, "cat", "/dev/video0", check=False).stderr.splitlines()[-1]
    assert run("false", check=False).stderr == ""
    with package.Mock() as mock:
        mock.run(["true"], user=NOBODY)
    assert f"true will not see these devices: {reason}" in caplog.text


def test_a_grandchild_that_cannot_enter_tmpdir_is_told_so(public, monkeypatch):
    (closed := public / "closed").mkdir(0o700)
    monkeypatch.setenv("TMPDIR", str(closed))
    monkeypatch.setenv("V4L2_MOCK_LIBRARY", shutil.copy(library(), public))
    result = run("sh", "-c", '"$@"; true', "sh", *DROP, "cat", "/dev/video0")
    assert "cannot enter $V4L2_MOCK_ROOT; set TMPDIR" in result.stderr


def test_a_nodes_file_cannot_lead_out_of_its_root(mock):
    root = Path(mock.environment()["V4L2_MOCK_ROOT"])
    numbers, door = (root / "dev/video0").read_text().split()
    (root / "dev/video0").write_text(f"{numbers} ../{root.name}/{door}\n")
    assert "No such device or address" in mock.run(["cat", "/dev/video0"], capture_output=True, text=True).stderr
