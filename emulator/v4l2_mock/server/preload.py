"""The environment that gives a program the preload library."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from v4l2_mock.server.places import ROOT_VARIABLE

_NAME = "libv4l2-mock.so"


def library() -> Path:
    path = Path(os.environ.get("V4L2_MOCK_LIBRARY") or Path(__file__).with_name(_NAME)).absolute()
    if not path.is_file():
        raise OSError(f"the preload library {path} is missing; install v4l2-mock again, with a C compiler at hand")
    return path


def preload_environment(base: Mapping[str, str], root: Path) -> dict[str, str]:
    """`base`, with the devices under `root`. The user's own libraries stay first, as sanitizers need."""
    path = library()
    if re.search("[ :]", str(path)):  # LD_PRELOAD has no way to quote these
        link = root / _NAME
        if not link.is_symlink():
            link.symlink_to(path)
        path = link
    others = [
        entry for entry in re.split("[ :]", base.get("LD_PRELOAD", "")) if entry and os.path.basename(entry) != _NAME
    ]
    return {
        **base,
        ROOT_VARIABLE: str(root),
        "LD_PRELOAD": ":".join([*others, str(path)]),
        "ASAN_OPTIONS": ":".join(filter(None, ("verify_asan_link_order=0", base.get("ASAN_OPTIONS")))),
    }
