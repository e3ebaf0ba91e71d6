"""Knowing a program's descendants, by a link to the preload library that is that program's alone.

The library puts its own path back into every environment that lacks it. So the link stays in LD_PRELOAD through setsid,
a double fork and `env -i`, after which neither the process group, the parent nor another variable says anything.
"""

import os
import re
import shutil
from pathlib import Path

from v4l2_mock.doors.preload.environment import LIBRARY_NAME
from v4l2_mock.server import process_table
from v4l2_mock.server.private_folder import PrivateFolder, make_folder, random_name, writing_in


def make(folder: PrivateFolder, library: Path) -> Path:
    link = folder.programs / random_name() / LIBRARY_NAME
    with writing_in(folder.root):
        make_folder(folder.programs, 0o711)
        make_folder(link.parent, 0o711)
        link.symlink_to(library)
    return link


def remove_all(folder: PrivateFolder) -> None:
    shutil.rmtree(folder.programs, ignore_errors=True)


def used_by(folder: PrivateFolder, pid: int) -> Path | None:
    """Return the link that the process was started with, if it is one of this folder's."""
    pattern = rf"(?:^|\0)LD_PRELOAD=[^\0]*?({re.escape(str(folder.programs))}/\w+/{re.escape(LIBRARY_NAME)})"
    found = re.search(pattern, os.fsdecode(process_table.environment_of(pid)))
    return Path(found[1]) if found and os.path.lexists(found[1]) else None
