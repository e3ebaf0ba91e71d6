"""The files, served through pyfuse3."""

import errno
import logging
import os
import shutil
import stat
import subprocess
import time
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import pyfuse3

from v4l2_mock.control.filesystem.files import Folder, Setting, Trace, lay_out
from v4l2_mock.control.operations import Operations

log = logging.getLogger("v4l2-mock")


@dataclass
class _Opened:
    file: Setting | Trace
    text: bytes = b""  # of a setting, as it was at the read from offset 0
    skipped: int = 0  # bytes of a trace that were gone before this reader came to them


class _Filesystem(pyfuse3.Operations):
    supports_dot_lookup = False

    def __init__(self, root: Folder, group: int) -> None:
        super().__init__()
        self._group = group
        self._items: list[Any] = [None, root]  # by inode
        self._children: dict[int, dict[bytes, int]] = {}
        for inode, item in enumerate(self._items):
            for name, child in item.items() if isinstance(item, dict) else ():
                self._children.setdefault(inode, {})[name.encode()] = len(self._items)
                self._items.append(child)
        self._opened: dict[int, _Opened] = {}
        self._numbers = count(1)
        self._born = time.time_ns()

    async def getattr(self, inode: Any, ctx: Any = None) -> Any:
        item, attributes = self._items[inode], pyfuse3.EntryAttributes()
        bits = 0o5 if isinstance(item, dict) else 0o6 if getattr(item, "write", None) else 0o4
        shared = self._group != -1
        attributes.st_ino = inode
        attributes.st_mode = (stat.S_IFDIR if isinstance(item, dict) else stat.S_IFREG) | bits << 6 | shared * bits << 3
        attributes.st_uid, attributes.st_gid = os.getuid(), self._group if shared else os.getgid()
        attributes.st_size = item.size() if isinstance(item, Trace) else 0
        attributes.st_atime_ns = attributes.st_mtime_ns = attributes.st_ctime_ns = self._born
        attributes.attr_timeout = 0
        return attributes

    async def setattr(self, inode: Any, attr: Any, fields: Any, fh: Any, ctx: Any) -> Any:
        """A shell's `>` truncates first, which must do nothing."""
        if fields.update_mode or fields.update_uid or fields.update_gid:
            raise pyfuse3.FUSEError(errno.EPERM)
        return await self.getattr(inode)

    async def lookup(self, parent_inode: Any, name: Any, ctx: Any) -> Any:
        if not (inode := self._children[parent_inode].get(name)):
            raise pyfuse3.FUSEError(errno.ENOENT)
        return await self.getattr(inode)

    async def create(self, *arguments: Any) -> Any:
        raise pyfuse3.FUSEError(errno.EACCES)

    async def opendir(self, inode: Any, ctx: Any) -> Any:
        return inode

    async def readdir(self, fh: Any, start_id: int, token: Any) -> None:
        for name, inode in self._children[fh].items():
            if inode > start_id and not pyfuse3.readdir_reply(token, name, await self.getattr(inode), inode):
                break

    async def releasedir(self, fh: Any) -> None:
        pass

    async def open(self, inode: Any, flags: Any, ctx: Any) -> Any:
        item = self._items[inode]
        if flags & os.O_ACCMODE != os.O_RDONLY and not getattr(item, "write", None):
            raise pyfuse3.FUSEError(errno.EACCES)
        number: Any = next(self._numbers)
        self._opened[number] = _Opened(item)
        return pyfuse3.FileInfo(fh=number, direct_io=True, keep_cache=False)

    async def release(self, fh: Any) -> None:
        del self._opened[fh]

    async def read(self, fh: Any, off: int, size: int) -> bytes:
        opened = self._opened[fh]
        if isinstance(opened.file, Trace):
            opened.file.size()
            opened.skipped = max(opened.skipped, opened.file.start - off)
            return opened.file.read(off + opened.skipped, size)
        if not off or not opened.text:
            text = opened.file.read()
            opened.text = (text and text + "\n").encode()
        return opened.text[off : off + size]

    async def write(self, fh: Any, off: int, buf: bytes) -> int:
        file = self._opened[fh].file
        assert isinstance(file, Setting) and file.write
        try:
            file.write(buf.decode().strip())
        except ValueError as error:
            log.warning("%s", error)  # EINVAL alone does not say why
            raise pyfuse3.FUSEError(errno.EINVAL) from None
        return len(buf)


def _prepare(folder: Path) -> None:
    """A server that was killed has left its mount behind."""
    try:
        os.listdir(folder)
    except OSError as error:
        if error.errno != errno.ENOTCONN or not shutil.which("fusermount3"):
            raise OSError(f"cannot mount the control filesystem on {folder}: {error.strerror}") from None
        subprocess.run(["fusermount3", "-u", "-z", folder.absolute()], check=False)


def mount(operations: Operations, folder: Path, group: int) -> None:
    """The files answer while `serve` runs, and are there until `unmount`."""
    options = {"fsname=v4l2-mock", "default_permissions"}
    options |= {"allow_other"} if group != -1 else set()
    _prepare(folder)
    try:
        pyfuse3.init(_Filesystem(lay_out(operations), group), str(folder), options)
    except RuntimeError:
        raise OSError(f"cannot mount the control filesystem on {folder}; `v4l2-mock ctl` does the same") from None


async def serve() -> None:
    await pyfuse3.main()


def unmount() -> None:
    pyfuse3.close()
