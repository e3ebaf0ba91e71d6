"""Commands and their flags: both spellings, which repeat, the choices and the defaults."""

import json

from release.surface import STORED, changes, script, statuses
from shell import cli

# On the real clock, its second frame takes minutes.
SLOW = """
version: 1
nodes:
  camera:
    type: capture
    inputs: [{name: Camera, formats: [{fourcc: GREY, sizes: [{size: 16x16, intervals: [200/1]}]}]}]
"""


def test_run_repeats_profile_and_fault_in_order():
    options = ("-p", "webcam", "--profile", "sdi-capture", "--profile=hdmi-output", "-pwebcam", "--clock=real")
    options += ("--fault", "S_FMT:error=EIO", "--fault=G_FMT:hang")
    status = json.loads(cli("run", *options, "--", "v4l2-mock", "ctl", "status", "--json").stdout)
    assert [node["profile"] for node in status["nodes"]] == ["webcam", "sdi-capture", "hdmi-output", "webcam"]
    assert [rule["rule"] for rule in status["rules"]] == ["S_FMT:error=EIO", "G_FMT:hang"]


def test_run_defaults_to_hdmi_capture_with_no_rule_and_needs_no_double_dash():
    status = json.loads(cli("run", "v4l2-mock", "ctl", "status", "--json").stdout)
    assert not changes({"nodes": [{"profile": "hdmi-capture"}], "rules": []}, status)


def test_the_clock_is_real_unless_it_is_fast(tmp_path):
    (tmp_path / "slow.yaml").write_text(SLOW)
    read = "head -c 512 /dev/video0 >/dev/null; echo $?"
    assert script(f"timeout 60 {read}", "-p", tmp_path / "slow.yaml", "--clock", "fast") == ["0"]
    assert script(f"timeout 0.3 {read}", "-p", tmp_path / "slow.yaml") == ["124"]


def test_a_trace_is_readable_unless_its_name_ends_in_jsonl_and_a_dash_is_standard_error(tmp_path):
    command = ("--", "sh", "-c", "true </dev/video0")
    cli("run", "--trace", "calls.txt", *command, cwd=tmp_path)
    written = (tmp_path / "calls.txt").read_text()
    assert "open" in written and not written.startswith("{")
    result = cli("run", "--trace", "-", "--fault", "G_FMT:hang", *command, cwd=tmp_path)
    assert "open" in result.stderr and not result.stdout and not (tmp_path / "-").exists()
    assert "G_FMT:hang" in result.stderr, "a rule that never fired is reported"


def test_serve_takes_its_flags_and_repeats_profile_and_fault(tmp_path):
    """Nothing can be mounted below a file, so a line that is understood gives 1, with or without /dev/cuse."""
    (tmp_path / "file").touch()
    expected = {
        "-p webcam --profile webcam --fault read:hang --trace - --clock fast --control-group 0": 1,
        "--clock real --control-group root": 1,
        "-p no-such-profile -p webcam": 2,
        "--fault nonsense --fault read:hang": 2,
    }
    expected = {f"serve --control-fs file/fs {flags}": status for flags, status in expected.items()}
    assert statuses(expected, cwd=tmp_path, timeout=60) == expected


def test_ctl_takes_a_node_by_name_path_or_key():
    steps = {
        "signal video0 no-link": ("no-link", True, 0),
        "signal /dev/video0 1280x720p60": ("1280x720p60", True, 0),
        "signal capture no-lock": ("no-lock", True, 0),
        "unplug capture": ("no-lock", False, 0),
        "plug /dev/video0": ("no-lock", True, 0),
        "fault S_FMT:error=EIO": ("no-lock", True, 1),
        "clear": ("no-lock", True, 0),
    }
    orders = "".join(f"v4l2-mock ctl {step}; v4l2-mock ctl status --json | tr -d '\\n'; echo; " for step in steps)
    states = map(json.loads, script(f"set -eo pipefail; {orders} v4l2-mock ctl status >/dev/null"))
    seen = [(each["nodes"][0]["signal"], each["nodes"][0]["plugged"], len(each["rules"])) for each in states]
    assert seen == list(steps.values())


def test_profiles_import_and_clone_print_what_check_takes_several_of(tmp_path):
    commands = """
        set -e
        v4l2-mock profiles webcam >printed.yaml
        v4l2-mock import dump.txt >file.yaml
        v4l2-mock import - <dump.txt >piped.yaml
        v4l2-mock clone /dev/video0 >cloned.yaml
        v4l2-mock clone --switch-inputs /dev/video0 >switched.yaml
        v4l2-mock check webcam *.yaml
    """
    (tmp_path / "dump.txt").write_text((STORED / "dump.txt").read_text())
    script(commands, cwd=tmp_path)
    assert "v4l2-mock webcam" in (tmp_path / "printed.yaml").read_text()
    assert all("Pasted camera" in (tmp_path / name).read_text() for name in ("file.yaml", "piped.yaml"))
    assert all("v4l2-mock HDMI capture" in (tmp_path / name).read_text() for name in ("cloned.yaml", "switched.yaml"))


def test_check_lists_every_mistake_as_file_line_column(tmp_path):
    (tmp_path / "bad.yaml").write_text("version: 1\nextends: webcam\nno_such_key: 1\ndriver_version: x\n")
    result = cli("check", "bad.yaml", "webcam", cwd=tmp_path, check=False)
    places = [line.partition(": ")[0] for line in result.stderr.splitlines()]
    assert result.returncode == 2 and places == ["bad.yaml:3:1", "bad.yaml:4:17"]


def test_schema_prints_a_json_schema():
    schema = json.loads(cli("schema").stdout)
    assert "json-schema.org" in schema["$schema"] and {"version", "extends", "nodes"} <= set(schema["properties"])
