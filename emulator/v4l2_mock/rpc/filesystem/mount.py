"""Serving the control filesystem through pyfuse3."""

import errno
import logging
import os
import shutil
import stat
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import NoReturn

import pyfuse3
from pyfuse3 import EntryAttributes, FileHandleT, FileNameT, FlagT, InodeT, ModeT, RequestContext

from v4l2_mock.rpc.filesystem.files import Folder, GrowingTrace, TextFile, make_tree
from v4l2_mock.rpc.operations import Operations

Item = Folder | TextFile | GrowingTrace

log = logging.getLogger("v4l2-mock")


@dataclass
class _Opened:
    file: TextFile | GrowingTrace
    text: bytes = b""  # of a setting, as it was at the read from offset 0
    skipped: int = 0  # bytes of a trace that were gone before this reader came to them


def _is_writable(item: Item) -> bool:
    return isinstance(item, TextFile) and item.write is not None


class _Filesystem(pyfuse3.Operations):
    supports_dot_lookup = False

    def __init__(self, top: Callable[[], Folder], group: int) -> None:
        super().__init__()
        self._top, self._group = top, group
        self._items: dict[InodeT, Item] = {pyfuse3.ROOT_INODE: {}}
        self._inodes: dict[tuple[InodeT, str], InodeT] = {}  # by parent and name
        self._opened: dict[int, _Opened] = {}
        self._numbers = count(1)
        self._mounted_at = time.time_ns()

    def _children(self, parent: InodeT) -> dict[FileNameT, InodeT]:
        folder = self._top() if parent == pyfuse3.ROOT_INODE else self._items[parent]
        assert isinstance(folder, dict)
        children = {}
        for name, item in folder.items():
            inode = self._inodes.setdefault((parent, name), InodeT(len(self._items) + 1))
            self._items.setdefault(inode, item)
            children[FileNameT(name.encode())] = inode
        return children

    async def getattr(self, inode: InodeT, ctx: RequestContext | None = None) -> EntryAttributes:
        item, attributes = self._items[inode], EntryAttributes()
        bits = 0o5 if isinstance(item, dict) else 0o6 if _is_writable(item) else 0o4
        shared = self._group != -1
        attributes.st_ino = inode
        attributes.st_mode = (stat.S_IFDIR if isinstance(item, dict) else stat.S_IFREG) | bits << 6 | shared * bits << 3
        attributes.st_uid, attributes.st_gid = os.getuid(), self._group if shared else os.getgid()
        attributes.st_size = item.size() if isinstance(item, GrowingTrace) else 0
        attributes.st_atime_ns = attributes.st_mtime_ns = attributes.st_ctime_ns = self._mounted_at
        attributes.attr_timeout = attributes.entry_timeout = 0
        return attributes

    async def setattr(
        self,
        inode: InodeT,
        attr: EntryAttributes,
        fields: pyfuse3.SetattrFields,
        fh: FileHandleT | None,
        ctx: RequestContext,
    ) -> EntryAttributes:
        """Ignore a truncation, with which a shell's `>` starts, and refuse a change of mode or owner."""
        if fields.update_mode or fields.update_uid or fields.update_gid:
            raise pyfuse3.FUSEError(errno.EPERM)
        return await self.getattr(inode)

    async def lookup(self, parent_inode: InodeT, name: FileNameT, ctx: RequestContext) -> EntryAttributes:
        if not (inode := self._children(parent_inode).get(name)):
            raise pyfuse3.FUSEError(errno.ENOENT)
        return await self.getattr(inode)

    async def create(
        self, parent_inode: InodeT, name: FileNameT, mode: ModeT, flags: FlagT, ctx: RequestContext
    ) -> NoReturn:
        raise pyfuse3.FUSEError(errno.EACCES)

    async def opendir(self, inode: InodeT, ctx: RequestContext) -> FileHandleT:
        return FileHandleT(inode)

    async def readdir(self, fh: FileHandleT, start_id: int, token: pyfuse3.ReaddirToken) -> None:
        for name, inode in sorted(self._children(InodeT(fh)).items(), key=lambda child: child[1]):
            if inode > start_id and not pyfuse3.readdir_reply(token, name, await self.getattr(inode), inode):
                break

    async def releasedir(self, fh: FileHandleT) -> None:
        pass

    async def open(self, inode: InodeT, flags: FlagT, ctx: RequestContext) -> pyfuse3.FileInfo:
        item = self._items[inode]
        if flags & os.O_ACCMODE != os.O_RDONLY and not _is_writable(item):
            raise pyfuse3.FUSEError(errno.EACCES)
        assert not isinstance(item, dict)  # the kernel opens folders with opendir
        number = FileHandleT(next(self._numbers))
        self._opened[number] = _Opened(item)
        return pyfuse3.FileInfo(fh=number, direct_io=True, keep_cache=False)

    async def release(self, fh: FileHandleT) -> None:
        del self._opened[fh]

    async def read(self, fh: FileHandleT, off: int, size: int) -> bytes:
        opened = self._opened[fh]
        if isinstance(opened.file, GrowingTrace):
            opened.file.size()
            opened.skipped = max(opened.skipped, opened.file.start - off)
            return opened.file.read(off + opened.skipped, size)
        if not off or not opened.text:
            try:
                text = opened.file.read()
            except ValueError:
                raise pyfuse3.FUSEError(errno.ENOENT) from None
            opened.text = (text and text + "\n").encode()
        return opened.text[off : off + size]

    async def write(self, fh: FileHandleT, off: int, buf: bytes) -> int:
        file = self._opened[fh].file
        assert isinstance(file, TextFile) and file.write
        try:
            if unfinished := file.write(buf.decode().strip()):
                await unfinished
        except ValueError as error:
            log.warning("%s", error)  # EINVAL alone does not say why
            raise pyfuse3.FUSEError(errno.EINVAL) from None
        return len(buf)


def _prepare(folder: Path) -> None:
    """Check the mount point, and unmount what a killed server has left there."""
    try:
        os.listdir(folder)
    except OSError as error:
        if error.errno != errno.ENOTCONN or not shutil.which("fusermount3"):
            raise OSError(f"cannot mount the control filesystem on {folder}: {error.strerror}") from None
        subprocess.run(["fusermount3", "-u", "-z", folder.absolute()], check=False)


def mount(operations: Operations, folder: Path, group: int) -> None:
    """Mount the files, which answer while `pyfuse3.main` runs, and are there until `pyfuse3.close`."""
    options = {"fsname=v4l2-mock", "default_permissions"}
    options |= {"allow_other"} if group != -1 else set()
    _prepare(folder)
    try:
        pyfuse3.init(_Filesystem(make_tree(operations), group), str(folder), options)
    except RuntimeError:
        raise OSError(f"cannot mount the control filesystem on {folder}; `v4l2-mock ctl` does the same") from None
