import re
import subprocess

import pytest

import rig
from v4l2_mock.video.edid import default_edid


@pytest.mark.parametrize(
    ("clock", "preferred", "fastest_mhz"),
    [
        (25_175_000, "640x480", 25.175),
        (27_000_000, "720x480", 27),
        (74_250_000, "1280x720", 74.25),
        (165_000_000, "1920x1080", 148.5),
        (300_000_000, "1920x1080", 297),
        (600_000_000, "1920x1080", 594),
        (2_000_000_000, "1920x1080", 594),
    ],
)
def test_edid_decode_accepts_the_modes_within_the_clock(clock, preferred, fastest_mhz):
    edid = default_edid(clock)
    result = subprocess.run([rig.need("edid-decode"), "--check"], input=edid, capture_output=True, check=False)
    report = result.stdout.decode()
    assert (len(edid), result.returncode) == (256, 0), report
    assert "Warnings" not in report
    assert "Display Product Name: 'v4l2-mock'" in report
    assert re.search(rf"DTD 1: +{preferred} +(60\.0|59\.9)", report)
    assert max(map(float, re.findall(r"VIC +\d+:.* ([\d.]+) MHz", report))) == fastest_mhz
