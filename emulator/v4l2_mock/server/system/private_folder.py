"""The temporary folder of a `run` or a Mock.

    v4l2-mock-XXXXXXXX/
        RANDOM/             the root, $V4L2_MOCK_ROOT: the overlay and the sockets
        programs/RANDOM/    a link to the library for each program, by which its descendants are known
        libv4l2-mock.so     a copy of the library, if other users cannot reach the installed one
        v4l2-mock-loader    and then of the loader

Only its user can enter it, unless that user's programs can become other users. Those may then pass through it, but not
list it, so a program needs the names that it was given.
"""

import contextlib
import os
import re
import shutil
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from v4l2_mock.server.system import process_table

_PREFIX = "v4l2-mock-"
_LONGEST_PARENT = 400  # bytes. The client has PLACE_SIZE for a path in the overlay, and sysfs's are long themselves


class PrivateFolder:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.path = root.parent
        self.programs = self.path / "programs"
        self.is_shared = process_table.may_change_user()

    @classmethod
    def make(cls, *, for_links: bool = False) -> Self:
        """Make one in the first temporary folder that works. With `for_links`, LD_PRELOAD must be able to name it."""
        failures = []
        # A container with a read-only root still has /dev/shm.
        for name in filter(None, (os.environ.get("TMPDIR"), os.environ.get("XDG_RUNTIME_DIR"), "/tmp", "/dev/shm")):
            parent = os.path.realpath(name)
            if len(os.fsencode(parent)) > _LONGEST_PARENT or (for_links and not suits_ld_preload(parent)):
                continue
            try:
                path = tempfile.mkdtemp(prefix=_PREFIX, dir=parent)
            except OSError as error:
                failures.append(f"{parent}: {error.strerror}")
                continue
            folder = cls(Path(path, random_name()))
            folder._make_root()
            return folder
        raise OSError(f"there is no folder to write in ({'; '.join(failures)}); set TMPDIR to one")

    def _make_root(self) -> None:
        try:
            with writing_in(self.root):
                make_folder(self.root, 0o755 if self.is_shared else 0o700)
                self.path.chmod(0o711 if self.is_shared else 0o700)
        except OSError:
            self.remove()
            raise

    def rename_root(self) -> None:
        self.root = self.root.rename(self.path / random_name())

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)


def random_name() -> str:
    return os.urandom(8).hex()


def suits_ld_preload(path: str | Path) -> bool:
    """Return whether a path has none of LD_PRELOAD's separators, which cannot be quoted."""
    return not re.search("[ :]", str(path))


def make_folder(path: Path, mode: int) -> None:
    """Make a folder with exactly this mode, whatever the umask."""
    path.mkdir(mode, exist_ok=True)
    path.chmod(mode)


def closed_to_others(path: Path) -> Path | None:
    """Return the outermost of the path and its folders that keeps other users out."""
    path = path.resolve()
    needs = [*((folder, stat.S_IXOTH) for folder in reversed(path.parents)), (path, stat.S_IROTH)]
    return next((part for part, permission in needs if not part.stat().st_mode & permission), None)


@contextlib.contextmanager
def writing_in(root: Path) -> Iterator[None]:
    """Reword an OSError to name the folder that the user knows, since a private one has gone when it is read."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        if root.parent.name.startswith(_PREFIX):
            raise OSError(f"cannot write in {root.parent.parent}: {cause}; set TMPDIR to another folder") from None
        raise OSError(f"cannot write in {root}: {cause}") from None
