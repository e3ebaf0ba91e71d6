"""`run` as a wrapper: what passes through it, and what it leaves behind."""

import json
import os
import pty
import signal
import subprocess
import sys

import pytest

import rig
from shell import COMMAND, PROGRAMS, children, cli, eventually, has_ended


def started(*command, tmp_path, **options):
    """The command prints a line when it is ready."""
    process = subprocess.Popen(
        [COMMAND, "run", "--", *command],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        **options,
    )
    return process, process.stdout.readline()


@pytest.mark.parametrize(
    ("command", "status"),
    [
        (["sh", "-c", "exit 7"], 7),
        (["sh", "-c", "kill -SEGV $$"], -signal.SIGSEGV),
        (["no-such-program"], 127),
        (["/"], 126),
    ],
)
def test_run_exits_as_its_command_did_and_leaves_nothing(tmp_path, command, status):
    assert cli("run", "--", *command, env=os.environ | {"TMPDIR": str(tmp_path)}, check=False).returncode == status
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "arguments",
    [["--fault", "nonsense"], ["-p", "nonsense"], ["--nonsense"], ["--attach"], ["--fault", "open:node=video9:hang"]],
)
def test_its_own_failures_exit_125_before_the_command_starts(arguments):
    result = cli("run", *arguments, "--", "echo", "started", check=False)
    assert (result.returncode, result.stdout) == (125, "") and "Traceback" not in result.stderr


def test_a_signal_reaches_the_command_which_still_has_its_devices(tmp_path):
    script = "trap 'test -c /dev/video0 && exit 3' TERM; echo ready; while :; do read -t 0.05; done"
    process, _ = started("bash", "-c", script, tmp_path=tmp_path, stdin=subprocess.PIPE)
    process.terminate()
    assert process.wait() == 3


def test_the_command_has_the_terminal_and_its_ctrl_c():
    script = "trap 'v4l2-ctl --get-input; exit 5' INT; test -t 0 && echo ready; read line"
    terminal, its_end = pty.openpty()
    command = [rig.need("setsid"), "--ctty", COMMAND, "run", "--", "bash", "-c", script]
    environment = os.environ | {"PATH": rig.tools_path()}
    process = subprocess.Popen(command, stdin=its_end, stdout=its_end, stderr=its_end, env=environment)
    os.close(its_end)
    with open(terminal, "r+b", buffering=0) as screen:
        assert screen.readline() == b"ready\r\n"
        screen.write(b"\x03")
        assert b"HDMI: ok" in screen.readline()
        assert process.wait() == 5


def test_an_existing_preload_stays_and_an_empty_environment_keeps_the_devices():
    script = "echo $LD_PRELOAD; env -i /bin/ls /dev/video0"
    preloaded, listed = cli(
        "run", "--", "sh", "-c", script, env=os.environ | {"LD_PRELOAD": "libm.so.6"}
    ).stdout.split()
    assert preloaded.startswith("libm.so.6:") and listed == "/dev/video0"


def test_descendants_share_the_devices_and_another_run_does_not():
    script = f"v4l2-ctl -i 1; v4l2-ctl -I; {COMMAND} run -- v4l2-ctl -I"
    lines = cli("run", "--", "sh", "-c", script, env=os.environ | {"PATH": rig.tools_path()}).stdout.splitlines()
    assert lines[1:] == ["Video input : 1 (Composite: ok)", "Video input : 0 (HDMI: ok)"]


def test_each_kind_of_node_is_numbered_from_zero():
    listed = cli(
        "run", "-p", "camera-sensor", "-p", "hdmi-bridge", "--", "sh", "-c", "cd /dev; echo v4l-* video* media*"
    )
    assert listed.stdout == "v4l-subdev0 v4l-subdev1 video0 video1 media0 media1\n"


def test_a_folder_too_deep_for_a_socket_address_works(tmp_path):
    (deep := tmp_path / ("d" * 200)).mkdir()
    assert "HDMI" in cli("run", "--", rig.tool("v4l2-ctl"), "-I", env=os.environ | {"TMPDIR": str(deep)}).stdout


def test_only_its_own_user_can_enter_its_folder_unless_it_can_change_user():
    command = [COMMAND, "run", "--", "sh", "-c", 'stat -c %a "$V4L2_MOCK_ROOT" "$V4L2_MOCK_ROOT/.."']
    bound = [] if os.geteuid() else [rig.need("setpriv"), "--bounding-set=-setuid", "--inh-caps=-setuid"]
    assert subprocess.check_output([*bound, *command], text=True) == "700\n700\n"


def test_a_killed_run_leaves_no_server_and_no_file(tmp_path):
    process, _ = started(
        "sh", "-c", "echo; read line", tmp_path=tmp_path, stdin=subprocess.PIPE, start_new_session=True
    )
    descendants = children(process.pid)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    eventually(lambda: all(map(has_ended, descendants)))
    assert len(descendants) >= 2 and not list(tmp_path.iterdir())


def test_when_the_server_dies_a_blocked_call_gets_enodev(tmp_path):
    script = (
        "import select, client; video = client.Node(); video.subscribe(); print(flush=True);"
        "print(video.error('DQEVENT'), video.error('QUERYCAP'), video.poll() == select.POLLERR | select.POLLHUP,"
        "client.refusal(client.Node))"
    )
    process, _ = started(sys.executable, "-c", script, tmp_path=tmp_path, cwd=PROGRAMS.parent)
    os.kill(next(pid for pid in children(process.pid) if os.getsid(pid) == pid), signal.SIGKILL)
    assert (process.stdout.read(), process.wait()) == ("ENODEV ENODEV True ENODEV\n", 125)
    assert not list(tmp_path.iterdir())


def test_it_works_under_a_plain_containers_conditions(tmp_path):
    script = "! touch /tmp/x && grep -q 'CapEff:.0*$' /proc/self/status && v4l2-ctl --stream-mmap --stream-count=3"
    script += " && v4l2-ctl --stream-user --stream-count=3 --stream-to=- | wc -c"
    command = [rig.compile_confine(tmp_path), COMMAND, "run", "-p", "webcam", "--", "sh", "-c", script]
    result = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PATH": rig.tools_path()})
    assert (result.returncode, result.stdout) == (0, f"{3 * 640 * 480 * 2}\n"), result.stderr


def test_a_rule_that_never_fired_is_reported():
    result = cli("run", "--fault", "STREAMON:error=EIO", "--fault", "open:delay=1ms", "--", rig.tool("v4l2-ctl"), "-I")
    assert result.stderr == "v4l2-mock: the rule STREAMON:error=EIO never fired\n"


@pytest.mark.parametrize("name", ["trace.jsonl", "trace.txt"])
def test_a_trace_has_each_call_and_an_applications_text_stays_text(tmp_path, name):
    script = (
        "import client, ctypes; ctypes.CDLL(None).prctl(15, b'a\\nb\\x1b[2J'); video = client.Node();"
        "video.error('ENUMINPUT', name=b'x\\n\\x1b\"'); video.error('S_INPUT', value=1)"
    )
    cli(
        "run",
        "--trace",
        tmp_path / name,
        "--fault",
        "S_INPUT:error=EIO",
        "--",
        sys.executable,
        "-c",
        script,
        cwd=PROGRAMS.parent,
    )
    lines = (tmp_path / name).read_text().splitlines()
    assert len(lines) == 4 and "\x1b" not in "".join(lines)
    if name.endswith("txt"):
        assert lines[2].endswith("video0 S_INPUT(value=1) = EIO [rule S_INPUT:error=EIO]")
    else:
        listed, refused = map(json.loads, lines[1:3])
        assert (listed["process"], listed["args"]["name"], listed["answer"]["name"]) == (
            "a\nb\x1b[2J",
            'x\n\x1b"',
            "HDMI",
        )
        assert (refused["call"], refused["errno"], refused["rules"]) == ("S_INPUT", "EIO", ["S_INPUT:error=EIO"])


def test_doctor_and_serve_say_which_door_works():
    report = cli("doctor").stdout
    assert "run (preload library):   works" in report and "run (system calls):      works" in report
    if not os.access("/dev/cuse", os.W_OK):
        refused = cli("serve", check=False)
        assert "no: cannot open /dev/cuse" in report and refused.returncode == 1
        assert "cannot open /dev/cuse" in refused.stderr and "v4l2-mock run" in refused.stderr


@pytest.mark.parametrize("module", ["pydantic", "numpy"], ids=["in the server", "in the frame worker"])
def test_doctor_names_what_keeps_run_from_starting(tmp_path, module):
    (tmp_path / f"{module}.py").write_text("raise RuntimeError('the true cause\\nSee the manual.')")
    result = cli("doctor", env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=False)
    for line in result.stdout.splitlines()[:2]:
        assert line.endswith("RuntimeError: the true cause")


@pytest.mark.guest
def test_the_machines_own_nodes_are_hidden(tmp_path):
    script = """
        modprobe vivid n_devs=2 node_types=0x1,0x1 && test -c /dev/video1 && ln -s /dev/video0 /run/camera &&
        v4l2-mock run -p webcam -- sh -c 'echo /dev/video* /dev/media* /sys/dev/char/81:*; ls /sys/class/video4linux
            test -e /dev/video1 || v4l2-ctl -d /run/camera -I'
    """
    listed = "/dev/video0 /dev/media* /sys/dev/char/81:0"
    assert rig.guest(script, tmp_path).stdout.splitlines() == [listed, "video0", "Video input : 0 (Camera: ok)"]


@pytest.mark.parametrize(("command", "needs_trio"), [(("true",), False), ((COMMAND, "ctl", "clear"), True)])
def test_the_server_imports_trio_only_once_it_is_steered(command, needs_trio):
    imports = cli("run", "--", *command, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert ("trio" in imports.split()) == needs_trio
