"""Loading profiles together with the files that they read and write, which no output may destroy."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.faults.profiles import load_devices, with_labels
from v4l2_mock.pictures.mistakes import ContentCheck, check_content_here
from v4l2_mock.pictures.picture_files import files_in, images_in
from v4l2_mock.profile import ports
from v4l2_mock.profile.loader import Source
from v4l2_mock.profile.model import Profile
from v4l2_mock.user_files.input_file import noting_inputs
from v4l2_mock.user_files.overwriting import FRAMES, Files, Input, Output


class LoadedSource(NamedTuple):
    devices: list[tuple[str, Profile]]  # each after its label
    warnings: list[str]
    files: Files


def load_source(source: Source, check_content: ContentCheck = check_content_here) -> LoadedSource:
    """Load a source, or raise ProfileError with every mistake. The caller checks its files, with all the others."""
    with noting_inputs() as opened:
        found, warnings = load_devices(source, check_content)
    read, saved = [Path(path).absolute() for path in opened], []
    for _, _, port in (each for profile in found for each in profile.ports()):
        if isinstance(port, ports.Output) and port.save:
            saved.append(Output(port.save, "`save`", FRAMES))
        elif isinstance(port, ports.Input):
            read += _members(port.picture, images_in)
            for each in port.formats:
                read += _members(each.compression and each.compression.replay, files_in)
    role = "read for a profile" if isinstance(source, Mapping) else f"read for the profile {source}"
    return LoadedSource(with_labels(source, found), warnings, Files([Input(path, role) for path in read], saved))


def _members(content: object, of_folder: Callable[[Path], list[Path]]) -> list[Path]:
    if not isinstance(content, Path):
        return []
    return of_folder(content) if content.is_dir() else [content]
