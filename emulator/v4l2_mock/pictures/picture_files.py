"""Users' picture files: their size limit, which files of a folder count, and in what order."""

import re
from pathlib import Path

MOST_PICTURE_BYTES = 512 << 20  # of what is read into memory whole
IMAGE_SUFFIXES = ".bmp .gif .jpeg .jpg .pbm .pgm .png .pnm .ppm .tga .tif .tiff .webp"


def natural_key(name: str) -> list[int | str]:
    """Return a key by which 2.png comes before 10.png."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name.casefold()))]


def files_in(folder: Path) -> list[Path]:
    """Return the files that are not hidden. Names that differ only in case or leading zeros still have one order."""
    files = (file for file in folder.iterdir() if not file.name.startswith(".") and file.is_file())
    return sorted(files, key=lambda file: (natural_key(file.name), file.name))


def images_in(folder: Path) -> list[Path]:
    return [file for file in files_in(folder) if file.suffix.lower() in IMAGE_SUFFIXES.split()]
