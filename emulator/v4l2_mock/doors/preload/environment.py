"""The environment that gives a program the preload library, and the loader that lies beside it."""

import contextlib
import os
import re
import shutil
import zlib
from collections.abc import Mapping
from pathlib import Path

from v4l2_mock.server.system import process_table
from v4l2_mock.server.system.private_folder import (
    PrivateFolder,
    closed_to_others,
    make_folder,
    random_name,
    suits_ld_preload,
    writing_in,
)
from v4l2_mock.server.system.runtime_folders import ROOT_VARIABLE, own_folder

LIBRARY_NAME = "libv4l2-mock.so"
_INSTALLED = Path(__file__).absolute().with_name(LIBRARY_NAME)
INSTALLED_LOADER = _INSTALLED.with_name("v4l2-mock-loader")


def library() -> Path:
    path = Path(os.environ.get("V4L2_MOCK_LIBRARY") or _INSTALLED).absolute()
    if not path.is_file():
        raise OSError(f"the preload library {path} is missing; install v4l2-mock again")
    return path


def library_for(folder: PrivateFolder) -> Path:
    """Return the library, or a copy for programs that become other users, if they cannot reach the installed one."""
    path = library()
    needs_copy = folder.is_shared and path == _INSTALLED and closed_to_others(path)
    if not needs_copy or not _can_hold_the_library(folder):
        return path
    copy = folder.path / LIBRARY_NAME
    if not copy.exists():
        try:
            if INSTALLED_LOADER.exists():
                _copy(INSTALLED_LOADER, folder)
            _copy(path, folder)
        except OSError:  # few programs change user, and one that does is told what is in its way
            return path
    return copy


def _copy(original: Path, folder: PrivateFolder) -> None:
    draft = folder.path / random_name()  # no program must load half of it
    try:
        shutil.copyfile(original, draft)
        draft.chmod(0o555)
        draft.rename(folder.path / original.name)
    finally:
        draft.unlink(missing_ok=True)


def loader_for(folder: PrivateFolder) -> Path:
    copy = library_for(folder).with_name(INSTALLED_LOADER.name)
    return copy if copy.exists() else INSTALLED_LOADER


def _can_hold_the_library(folder: PrivateFolder) -> bool:
    forbids_code = os.statvfs(folder.path).f_flag & os.ST_NOEXEC
    return suits_ld_preload(folder.path) and not forbids_code and not closed_to_others(folder.root)


def obstacle_to_other_users(folder: PrivateFolder) -> str | None:
    """Return why a program that becomes another user will not see the devices, or None if it will."""
    if closed := closed_to_others(folder.root):
        return f"{closed} is closed to other users; set TMPDIR to a folder that they can enter"
    if closed := closed_to_others(library_for(folder)):
        return f"{closed} is closed to other users; set V4L2_MOCK_LIBRARY to a copy of {library()} that they can read"
    return None


def is_loaded(name: str = LIBRARY_NAME) -> bool:
    return f"/{name}".encode() in Path("/proc/self/maps").read_bytes()


def leave_enclosing_run() -> None:
    """Turn off the client that this process has if it is inside another `run`: see emulator/client/environment.h."""
    no_more_devices = 0x76346C32
    os.environ[ROOT_VARIABLE] = ""
    with contextlib.suppress(OSError):
        os.close(no_more_devices)


def preload_environment(base: Mapping[str, str], root: Path | None, path: Path | None = None) -> dict[str, str]:
    """Return `base` with the devices under `root`, if any yet, and the library at `path`, or else its usual one.

    The user's own libraries stay first, as sanitizers need.
    """
    path = path or library()
    if not suits_ld_preload(path):
        target, path = path, (root or own_folder()) / f"{zlib.crc32(bytes(path)):08x}" / LIBRARY_NAME
        path.parent.mkdir(0o755, exist_ok=True)
        with contextlib.suppress(FileExistsError):
            path.symlink_to(target)
    others = [
        entry
        for entry in re.split("[ :]", base.get("LD_PRELOAD", ""))
        if entry and os.path.basename(entry) != LIBRARY_NAME
    ]
    return {
        **base,
        "V4L2_MOCK_LOADER": str(INSTALLED_LOADER),  # a copy of the library may lack one, or end before its program
        ROOT_VARIABLE: str(root) if root else base.get(ROOT_VARIABLE, ""),
        "LD_PRELOAD": ":".join([*others, str(path)]),
        "ASAN_OPTIONS": ":".join(filter(None, ("verify_asan_link_order=0", base.get("ASAN_OPTIONS")))),
    }


def make_program_link(folder: PrivateFolder, library: Path) -> Path:
    """Return a new link to the library for one program alone, by which its descendants are known.

    The library puts its own path back into every environment that lacks it. So the link stays in LD_PRELOAD through
    setsid, a double fork and `env -i`, after which the process group, the parent and other variables say nothing.
    """
    link = folder.programs / random_name() / LIBRARY_NAME
    with writing_in(folder.root):
        make_folder(folder.programs, 0o711)
        make_folder(link.parent, 0o711)
        link.symlink_to(library)
    return link


def remove_program_links(folder: PrivateFolder) -> None:
    shutil.rmtree(folder.programs, ignore_errors=True)


def program_link_of(folder: PrivateFolder, pid: int) -> Path | None:
    """Return the link that the process was started with, if it is one of this folder's."""
    pattern = rf"(?:^|\0)LD_PRELOAD=[^\0]*?({re.escape(str(folder.programs))}/\w+/{re.escape(LIBRARY_NAME)})"
    found = re.search(pattern, os.fsdecode(process_table.environment_of(pid)))
    return Path(found[1]) if found and os.path.lexists(found[1]) else None
