"""The environment that gives a program the preload library."""

import contextlib
import os
import re
import zlib
from collections.abc import Mapping
from pathlib import Path

from v4l2_mock.server.runtime_folders import ROOT_VARIABLE, own_folder

_NAME = "libv4l2-mock.so"


def library() -> Path:
    path = Path(os.environ.get("V4L2_MOCK_LIBRARY") or Path(__file__).with_name(_NAME)).absolute()
    if not path.is_file():
        raise OSError(f"the preload library {path} is missing; install v4l2-mock again, with a C compiler at hand")
    return path


def _link(link: Path, target: Path) -> Path:
    link.parent.mkdir(0o755, exist_ok=True)
    with contextlib.suppress(FileExistsError):
        link.symlink_to(target)
    return link


def is_loaded() -> bool:
    return f"/{_NAME}".encode() in Path("/proc/self/maps").read_bytes()


def preload_environment(base: Mapping[str, str], root: Path | None) -> dict[str, str]:
    """`base`, with the devices under `root`, if any yet. The user's own libraries stay first, as sanitizers need."""
    path = library()
    if re.search("[ :]", str(path)):  # LD_PRELOAD has no way to quote these
        path = _link((root or own_folder()) / f"{zlib.crc32(bytes(path)):08x}" / _NAME, path)
    others = [
        entry for entry in re.split("[ :]", base.get("LD_PRELOAD", "")) if entry and os.path.basename(entry) != _NAME
    ]
    return {
        **base,
        ROOT_VARIABLE: str(root) if root else base.get(ROOT_VARIABLE, ""),
        "LD_PRELOAD": ":".join([*others, str(path)]),
        "ASAN_OPTIONS": ":".join(filter(None, ("verify_asan_link_order=0", base.get("ASAN_OPTIONS")))),
    }
