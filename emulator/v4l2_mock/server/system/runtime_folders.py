"""Where `serve` keeps its sockets and overlay, and how any server's are found."""

import os
import stat
from pathlib import Path

ROOT_VARIABLE = "V4L2_MOCK_ROOT"
JOB_VARIABLE = "V4L2_MOCK_JOB"  # tells apart the runs of a sweep that go side by side
MACHINE_ROOT = "/run/v4l2-mock"


def _own_root() -> Path:
    return Path(os.environ.get("XDG_RUNTIME_DIR") or "/tmp", f"v4l2-mock-serve-{os.getuid()}")


def _is_ours(folder: Path) -> bool:
    found = folder.lstat()
    return stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022


def _made(folder: Path) -> Path:
    folder.mkdir(0o755, exist_ok=True)
    if not _is_ours(folder):
        raise OSError(f"{folder} is not a folder of this user alone")
    return folder


def own_folder() -> Path:
    return _made(_own_root())


def serving_root() -> Path:
    """Return the folder that every `serve` shares. A user who cannot write in /run gets one of their own."""
    try:
        return _made(Path(MACHINE_ROOT))
    except OSError:
        return own_folder()


def serving_roots() -> list[Path]:
    """Return the folders in which a `serve` may be found."""
    own = _own_root()
    return [Path(MACHINE_ROOT), *([own] if own.exists() and _is_ours(own) else [])]


def control_sockets(root: str | Path) -> list[str]:
    try:
        return sorted(os.path.join(root, name) for name in os.listdir(root) if name.startswith("control-"))
    except OSError:
        return []
