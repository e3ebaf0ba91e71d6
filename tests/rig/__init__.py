"""What the tests need beyond Python: current V4L2 programs, Linux 6.12, and a guest to run it in."""

from rig.availability import need, unavailable
from rig.qemu import guest, guest_systemd, with_cuse
from rig.tools import compile_c, kernel_headers, tool, tools_path

__all__ = [
    "compile_c",
    "guest",
    "guest_systemd",
    "kernel_headers",
    "need",
    "tool",
    "tools_path",
    "unavailable",
    "with_cuse",
]
