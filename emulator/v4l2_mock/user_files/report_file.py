"""A file that is written once, at the end of long work."""

import contextlib
import os
import shutil
import stat

from v4l2_mock.user_files.record_file import RecordFile


class ReportFile:
    """A report's file, which keeps an earlier report unless the new one is written whole."""

    def __init__(self, path: str) -> None:
        """Raise OSError at once if the path cannot be written."""
        self.path = path
        existed = os.path.exists(path)
        trial = RecordFile.open(path)
        # A FIFO's reader would take a close for the report's end.
        self._stream = trial if trial.is_stream else None
        if not self._stream:
            trial.close()
        if not existed:
            os.unlink(os.path.realpath(path))

    def write(self, report: bytes) -> None:
        """Replace the file. Where no rename can, write in place: a kill or a full disk may then leave half of it."""
        if self._stream or not self._replace(report):
            with contextlib.closing(self._stream or RecordFile.open(self.path)) as file:
                file.write(report)

    def _replace(self, report: bytes) -> bool:
        """Rename a draft over the file. Return False if that is not allowed, or would change more than the content."""
        exists = os.path.exists(self.path)
        target = self.path if exists else os.path.realpath(self.path)
        if exists and _has_other_names(target):
            return False
        draft = os.path.join(os.path.dirname(target), f".v4l2-mock-{os.urandom(6).hex()}")
        try:
            if not _make_draft(draft, like=target if exists else None):
                return False
            with open(draft, "wb") as file:
                file.write(report)
                file.flush()
                os.fsync(file)  # some filesystems find themselves full only now
            try:
                os.replace(draft, target)
            except OSError:  # it is a mount point, as is a single file that a container is given
                return False
            return True
        finally:
            with contextlib.suppress(OSError):
                os.unlink(draft)


def _has_other_names(path: str) -> bool:
    """Return whether a path is a symbolic link, as /dev/fd/3 is, or a file with hard links."""
    found = os.lstat(path)
    return not stat.S_ISREG(found.st_mode) or found.st_nlink > 1


def _make_draft(draft: str, like: str | None) -> bool:
    """Create the draft. Return False if that fails, or it cannot have the owner, mode and access list of `like`."""
    try:
        os.close(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if like else 0o666))
        if like:
            earlier = os.stat(like)
            os.chown(draft, earlier.st_uid, earlier.st_gid)
            shutil.copystat(like, draft)
    except OSError:
        return False
    return True
