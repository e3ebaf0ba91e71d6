"""What the machine's other programs see of a handle."""

import os
import re
import socket
from pathlib import Path

import pytest


@pytest.mark.parametrize("flags", [os.O_RDWR, os.O_PATH])
def test_a_handle_is_one_line_of_text_in_the_machines_list_of_sockets(v4l2_mock, flags):
    v4l2_mock.plug("webcam")
    with socket.socket(fileno=os.open("/dev/video0", flags)) as handle:
        shown = handle.getsockname().replace(b"\0", b"@")
        assert re.fullmatch(rb"[ -~]+", shown) and b" %s\n" % shown in Path("/proc/net/unix").read_bytes()
