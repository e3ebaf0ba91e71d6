"""What the tests need beyond Python: current V4L2 programs, Linux 6.12, and a guest to run it in."""

from rig.availability import need, unavailable
from rig.built_modules import load_command
from rig.qemu import guest, guest_systemd, with_cuse
from rig.tools import (
    compile_32_bit,
    compile_c,
    compile_confine,
    compile_go,
    go_environment,
    kernel_headers,
    tool,
    tools_path,
)

__all__ = [
    "compile_32_bit",
    "compile_c",
    "compile_confine",
    "compile_go",
    "go_environment",
    "guest",
    "guest_systemd",
    "kernel_headers",
    "load_command",
    "need",
    "tool",
    "tools_path",
    "unavailable",
    "with_cuse",
]
