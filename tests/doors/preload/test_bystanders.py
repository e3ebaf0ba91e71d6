"""What the machine's other programs see of a handle."""

import os
import re
from pathlib import Path

import pytest


@pytest.mark.parametrize("flags", [os.O_RDWR, os.O_PATH])
def test_a_handle_is_one_line_of_text_in_the_machines_list_of_sockets(v4l2_mock, flags):
    v4l2_mock.plug("webcam")
    handle = os.open("/dev/video0", flags)
    listed = Path("/proc/net/unix").read_bytes()
    os.close(handle)
    shown = re.findall(rb"@v4l2-mock \d:.*", listed)
    assert any(b"video0" in line for line in shown)
    assert all(re.fullmatch(rb"@v4l2-mock \d:@[a-p]+[ -~]{32}", line) for line in shown)
