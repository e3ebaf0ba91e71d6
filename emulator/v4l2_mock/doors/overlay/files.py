"""Making and removing the overlay's files. Paths start at its root."""

import contextlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

from v4l2_mock.server.system.private_folder import random_name


class OverlayEntry(NamedTuple):
    kind: Literal["file", "link"]
    path: str
    content: str | bytes  # of a link, the path that it leads to


class OverlayFiles:
    def __init__(self, root: Path) -> None:
        self.root = root

    def make_folder(self, path: str) -> None:
        os.makedirs(f"{self.root}/{path}", exist_ok=True)

    def make(self, entry: OverlayEntry) -> None:
        """Make a file or link, in place of any that a killed server left."""
        full_path = f"{self.root}/{entry.path}"
        try:
            _create(entry, full_path)
        except FileNotFoundError:
            os.makedirs(os.path.dirname(full_path), exist_ok=True)
            _create(entry, full_path)
        except FileExistsError:
            self.replace(entry)

    def replace(self, entry: OverlayEntry) -> None:
        """Rename a draft into place, as udevd does with its links. So inotify says IN_MOVED_TO, and not IN_CREATE."""
        folder, name = os.path.split(f"{self.root}/{entry.path}")
        self._through_draft(entry, f"{folder}/.#{name}{random_name()}", os.rename)

    def make_node(self, entry: OverlayEntry, mode: int) -> None:
        """Make a node appear whole. inotify says IN_CREATE, as for the kernel's."""

        def publish(draft: str, full_path: str) -> None:
            os.chmod(draft, mode)
            self.remove(entry.path)
            os.link(draft, full_path)

        self._through_draft(entry, f"{self.root}/.#{random_name()}", publish)

    def _through_draft(self, entry: OverlayEntry, draft: str, publish: Callable[[str, str], None]) -> None:
        try:
            _create(entry, draft)
            publish(draft, f"{self.root}/{entry.path}")
        finally:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(draft)

    def touch(self, path: str) -> None:
        with contextlib.suppress(OSError):
            os.utime(f"{self.root}/{path}")

    def remove(self, path: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(f"{self.root}/{path}")

    def remove_link(self, entry: OverlayEntry) -> None:
        """Remove a link, unless another server's device has taken its name."""
        with contextlib.suppress(OSError):
            if os.readlink(f"{self.root}/{entry.path}") == _target(entry):
                self.remove(entry.path)

    def remove_folder(self, path: str) -> None:
        shutil.rmtree(f"{self.root}/{path}", ignore_errors=True)

    def exists(self, path: str) -> bool:
        return os.path.lexists(f"{self.root}/{path}")


def _create(entry: OverlayEntry, full_path: str) -> None:
    if entry.kind == "link":
        os.symlink(_target(entry), full_path)
        return
    descriptor = os.open(full_path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_CLOEXEC, 0o444)
    try:
        os.write(descriptor, os.fsencode(entry.content))
    finally:
        os.close(descriptor)


def _target(link: OverlayEntry) -> str:
    """Return a link's target as sysfs spells it: relative, and always ending in the target's name."""
    *shared, name = os.fsdecode(link.content).split("/")
    start = link.path.split("/")[:-1]
    while shared and start and shared[0] == start[0]:
        del shared[0], start[0]
    return "/".join([*(".." for _ in start), *shared, name])
