"""libcamera's own handler for vimc, which sets every pad from the sensor to the scaler."""

from pathlib import Path

import numpy as np

import rig
from shell import cli
from v4l2_mock import check_frames


def test_cam_captures_from_sensor_b(tmp_path):
    if not list(Path("/usr/lib").glob("*/libcamera/**/ipa_vimc.so")):
        rig.unavailable("libcamera's module for vimc is not installed: see the package libcamera-ipa")
    options = ["--camera=platform/vimc.0 Sensor B", "--stream=width=960,height=540,pixelformat=BGR888"]
    cli("run", "-p", "vimc", "--clock", "fast", "--", rig.need("cam"), *options, "--capture=8", "--file", cwd=tmp_path)
    frames = [np.fromfile(path, np.uint8).reshape(540, 960, 3) for path in sorted(tmp_path.glob("*.bin"))]
    assert len(frames) == 8 and check_frames(frames) == []
