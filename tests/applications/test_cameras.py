"""Real programs on four cameras that share a link."""

import json
import os
import signal
import sys

import pytest

import rig
from cameras import TABLES, routed_profile
from shell import PROGRAMS, cli, eventually
from v4l2_mock import check_frames

NAMES = {"des": "ds90ub960 4-0030", "cdns": "cdns_csi2rx.30101000.csi-bridge", "shim": "30102000.ticsi2rx"}


def set_up_commands():
    for key, routes in TABLES.items():
        yield "-R", f'"{NAMES[key]}" [{", ".join(f"{route} [1]" for route in routes)}]'
    for n in range(4):
        ends = {f"ov5640 {5 + n}-003c": "0/0", f"ds90ub953 4-004{4 + n}": "0/0", NAMES["des"]: f"{n}/0"}
        for name, end in (ends | {NAMES["cdns"]: f"0/{n}", NAMES["shim"]: f"0/{n}"}).items():
            yield "-V", f'"{name}":{end} [fmt:YUYV8_1X16/320x240 field:none]'


def test_gstreamer_captures_four_cameras_while_one_is_cut_and_restored(v4l2_mock, tmp_path):
    device = v4l2_mock.plug("fpdlink-quad")
    for arguments in set_up_commands():
        v4l2_mock.run([rig.tool("media-ctl"), *arguments], check=True)
    branch = (
        "v4l2src device=/dev/video{0} ! video/x-raw,format=YUY2,width=320,height=240 ! videoconvert ! "
        "video/x-raw,format=RGB ! pngenc ! multifilesink location={0}-%04d.png"
    )
    command = [rig.need("gst-launch-1.0"), "-q", *" ".join(map(branch.format, range(4))).split()]

    def frames_come_on(*nodes):
        before = {node: len(list(tmp_path.glob(f"{node}-*"))) for node in nodes}
        eventually(lambda: all(len(list(tmp_path.glob(f"{node}-*"))) > before[node] + 5 for node in nodes))

    with v4l2_mock.popen(command, cwd=tmp_path) as program:
        frames_come_on(0, 1, 2, 3)
        device.set_signal("no-link", node="cam2")
        frames_come_on(0, 1, 3)
        assert ["no-link" in str(device.status(f"ctx{n}")["no_frames"]) for n in range(4)] == [0, 0, 1, 0]
        device.set_signal("locked", node="cam2")
        frames_come_on(0, 1, 2, 3)
        program.send_signal(signal.SIGINT)
    for node in range(4):
        problems = check_frames(sorted(tmp_path.glob(f"{node}-*"))[:-1], source=node)
        assert {"lost"} >= {problem.kind for problem in problems} >= ({"lost"} if node == 2 else set())
    assert [problem.kind for problem in check_frames([tmp_path / "0-0000.png", tmp_path / "1-0001.png"])] == ["source"]


@pytest.mark.timeout(600)
@pytest.mark.parametrize(("kind", "hangs"), [("careful", 0), ("careless", 2)])
def test_a_sweep_finds_a_program_that_loses_all_cameras_with_one(tmp_path, kind, hangs):
    (tmp_path / "routed.yaml").write_text(json.dumps(routed_profile()))
    options = ["--json", "--timeout", "2", "-p", tmp_path / "routed.yaml"]
    options += ["--only", "frame:node=video2*signal", "--only", "start:node=v4l-subdev9"]
    environment = os.environ | {"PYTHONPATH": str(PROGRAMS.parent)}
    result = cli(
        "sweep", *options, "--", sys.executable, PROGRAMS / "four_cameras.py", kind, env=environment, check=False
    )
    report = json.loads(result.stdout)
    assert (report["runs"], [finding["kind"] for finding in report["findings"]]) == (3, ["hang"] * hangs)
