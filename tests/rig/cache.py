"""Folders that are built once, then shared by every checkout and every test process."""

import fcntl
import os
import shutil
from collections.abc import Callable
from pathlib import Path


def cached(name: str, build: Callable[[Path], None]) -> Path:
    """The folder `name`, which `build` fills if it does not exist. Change the name when `build` changes.

    The folder is renamed once it is whole, so nothing in it may hold its own absolute path.
    """
    top = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").resolve() / "v4l2-mock-tests"
    folder = top / name
    if folder.exists():
        return folder
    top.mkdir(parents=True, exist_ok=True)
    with open(top / f".{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            draft = top / f".{name}.draft"
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            build(draft)
            draft.rename(folder)
    return folder
