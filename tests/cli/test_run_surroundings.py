"""`run` changes nothing that is not video: signals, variables, and what happens at a machine's limits."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from shell import COMMAND, PROGRAMS, children, cli, eventually, state_of

# It names each signal as it comes. A real-time signal has the last word: it is delivered after any other that waits.
LISTENER = """
import os, signal, sys
signal.pthread_sigmask(signal.SIG_BLOCK, wanted := {signal.SIGINT, signal.SIGTERM, signal.SIGRTMIN, signal.SIGRTMAX})
if sys.argv[1:]:
    os.setpgid(0, 0)
print(flush=True)
while (number := signal.sigwait(wanted)) != signal.SIGRTMAX:
    print(number, flush=True)
"""


@pytest.fixture
def listener(request):
    command = [COMMAND, "run", "--", sys.executable, "-c", LISTENER, *getattr(request, "param", ())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as process:
        process.stdout.readline()
        eventually(lambda: "signal-witness" in map(name_of, children(process.pid)))
        yield process
        process.send_signal(signal.SIGRTMAX)


def name_of(pid):
    return Path(f"/proc/{pid}/cmdline").read_text().rstrip("\0")


def further_signals(listener):
    listener.send_signal(signal.SIGRTMAX)
    return list(map(int, listener.stdout))


@pytest.mark.parametrize("listener", [[], ["in its own group"]], indirect=True, ids=["in the group", "in its own"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGRTMIN])
@pytest.mark.parametrize("send", [os.killpg, os.kill])
def test_a_signal_arrives_once(listener, send, number):
    """`run` is held back until the command has had its turn, so that the kernel cannot merge two."""
    (command,) = [pid for pid in children(listener.pid) if LISTENER in name_of(pid) and "run" not in name_of(pid)]
    listener.send_signal(signal.SIGSTOP)
    eventually(lambda: state_of(listener.pid) == "T")
    send(listener.pid, number)
    eventually(lambda: "ShdPnd:\t0000000000000000" in Path(f"/proc/{command}/status").read_text())
    listener.send_signal(signal.SIGCONT)
    assert further_signals(listener) == [number]


def test_a_signal_to_the_group_does_not_hide_the_next_one_to_run(listener):
    os.killpg(listener.pid, signal.SIGRTMIN)
    os.kill(listener.pid, signal.SIGRTMIN)
    assert further_signals(listener) == [signal.SIGRTMIN] * 2


def test_a_signal_is_passed_on_when_the_rest_of_the_group_is_stopped(listener):
    os.killpg(listener.pid, signal.SIGSTOP)
    eventually(lambda: [state_of(pid) for pid in children(listener.pid)].count("T") == 2)
    listener.terminate()
    listener.send_signal(signal.SIGCONT)
    assert further_signals(listener) == [signal.SIGTERM]


@pytest.mark.parametrize("locale", [{}, {"LANG": "C"}, {"LC_CTYPE": "POSIX"}, {"LC_CTYPE": "C.UTF-8"}], ids=str)
def test_the_command_gains_only_our_variables(locale):
    given = {"PATH": os.defpath} | locale
    seen = dict(line.split("=", 1) for line in cli("run", "--", "env", env=given).stdout.splitlines())
    ours = {name for name in seen if name.startswith("V4L2_MOCK_")} | {"LD_PRELOAD", "ASAN_OPTIONS"}
    assert {name: value for name, value in seen.items() if name not in ours} == given


@pytest.mark.parametrize("module", ["click", "v4l2_mock.cli.options", "pydantic_core"])
@pytest.mark.parametrize("name", ["run", "sweep"])
def test_ctrl_c_during_the_start_is_no_finding_and_leaves_nothing(tmp_path, name, module):
    (tmp_path / "sitecustomize.py").write_text(
        f"import os, sys; sys.addaudithook(lambda event, a: event == 'import' and a[0] == {module!r} and os.kill(0, 2))"
    )
    (folder := tmp_path / "tmp").mkdir()
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "TMPDIR": str(folder)}
    result = cli(name, "--", "true", env=environment, start_new_session=True, check=False)
    assert result.returncode in (-signal.SIGINT, 130) and not result.stderr and not list(folder.iterdir())


@pytest.mark.parametrize("length", [400, 600, 3000])
def test_the_devices_are_there_however_long_tmpdir_is(tmp_path, length):
    (folder := Path((str(tmp_path) + "/folder" * length)[: length - 1] + "x")).mkdir(parents=True)
    script = "ls /dev/video0; cat /sys/class/video4linux/video0/name /sys/class/video4linux/video0/device/../idVendor"
    result = cli("run", "-p", "uvc-webcam", "--", "env", "-i", "/bin/sh", "-c", script, env={"TMPDIR": str(folder)})
    assert len(result.stdout.splitlines()) == 3


@pytest.mark.parametrize(("step", "error"), [("client.Node()", "ENFILE"), ("next(handles).call('QUERYCAP')", "ENOMEM")])
def test_a_server_that_is_out_of_descriptors_says_so_and_recovers(step, error):
    script = f"""if True:
        import client, os, resource, shell
        resource.prlimit(shell.children(os.getppid())[0], resource.RLIMIT_NOFILE, (200, 200))
        handles = iter(opened := [client.Node() for _ in range(100)])
        while not (error := client.refusal(lambda: opened.append({step}))):
            pass
        for handle in opened[:50]:
            handle.close()
        print(error, client.Node().error("QUERYCAP"))
    """
    result = cli("run", "--", sys.executable, "-c", script, cwd=PROGRAMS.parent)
    assert result.stdout == f"{error} None\n"
    assert result.stderr.count("\n") == 1 and "limit of 200 open files" in result.stderr
