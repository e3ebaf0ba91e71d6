"""The v4l2loopback module, which seems loaded while it has a node. Programs look for it before they open one."""

import contextlib
import re
from pathlib import Path

from v4l2_mock.doors.overlay.files import OverlayEntry, OverlayFiles

NAME = "v4l2loopback"
_NODES = "sys/devices/virtual/video4linux"
_MODULE, _MODULE_LIST = "sys/module/v4l2loopback", "proc/modules"
_CORE_SIZE = 61440


def load(files: OverlayFiles) -> None:
    """Show the module. The machine's others are listed too, without their addresses, which only root may see."""
    others = ""
    with contextlib.suppress(OSError):
        others = re.sub(r"(?m)^v4l2loopback .*\n", "", Path(f"/{_MODULE_LIST}").read_text())
    modules = f"v4l2loopback {_CORE_SIZE} 0 - Live 0x0 (OE)\n{others}"
    files.make(OverlayEntry("file", _MODULE_LIST, re.sub(r" 0x[0-9a-f]+", f" {0:#018x}", modules)))
    files.make_folder(f"{_MODULE}/holders")
    for name, value in {"version": "0.15.0", "initstate": "live", "refcnt": 0, "coresize": _CORE_SIZE}.items():
        files.make(OverlayEntry("file", f"{_MODULE}/{name}", f"{value}\n"))


def unload_if_unused(files: OverlayFiles) -> None:
    with contextlib.suppress(OSError):
        (files.root / _NODES).rmdir()
    if not files.exists(_NODES):
        files.remove(_MODULE_LIST)
        files.remove_folder(_MODULE)
