"""Telling which programs the preload library cannot reach."""

import mmap
import os
import shutil
import stat
import struct

_DYNAMIC, _INTERPRETER = 2, 3
_GO_NOTE = b"\x04\0\0\0Go\0\0"
_SONAME = 14


def unreachable(command: str) -> str | None:
    """Why a command will not see preloaded devices, or None where nothing says so."""
    if not (path := shutil.which(command)):
        return None
    try:
        with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as image:
            found = os.fstat(file.fileno())
            if found.st_mode & stat.S_ISUID and found.st_uid != os.getuid():
                return "is set-user-ID"
            return _inspect(image) if image[:4] == b"\x7fELF" else None
    except (OSError, ValueError, struct.error):
        return None


def _inspect(image: mmap.mmap) -> str | None:
    if image[4] != 2:
        return "is a 32-bit program"
    table, entry_size, entries = struct.unpack_from("=Q14xHH", image, 32)
    segments = [struct.unpack_from("=I4xQ16xQ", image, table + index * entry_size) for index in range(entries)]
    # Go's note is among the first sections, whether or not a segment lists it.
    if image.find(_GO_NOTE, 0, 8192) >= 0:
        return "is a Go program, which makes its own system calls"
    for kind, start, size in segments:
        tags = (tag for tag, _ in struct.iter_unpack("=qQ", image[start : start + size])) if kind == _DYNAMIC else ()
        if kind == _INTERPRETER or _SONAME in tags:  # the second is the dynamic loader itself
            return None
    return "is statically linked"
