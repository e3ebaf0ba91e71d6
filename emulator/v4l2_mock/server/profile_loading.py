"""Loading profiles: with their warnings, the checks of their rules and pictures, and the files that they use."""

import re
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.driver.core.usb_device import UsbPort
from v4l2_mock.faults.rule import RuleError, control_mistakes_in_profile, parse_rule
from v4l2_mock.faults.rule_warnings import rule_warnings
from v4l2_mock.notation import parsing
from v4l2_mock.pictures.picture_files import files_in, images_in
from v4l2_mock.pictures.profile_mistakes import ContentCheck, check_content_here, picture_mistakes
from v4l2_mock.profile import ports
from v4l2_mock.profile.base_model import Findings
from v4l2_mock.profile.document import ProfileError, ProfileMistake
from v4l2_mock.profile.loader import Loaded, Source, load_document, load_profiles, warning_lines
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile_migration import earlier_release_for
from v4l2_mock.profile_warnings.likely_mistakes import likely_mistakes
from v4l2_mock.server.devices.usb_ports import asked_port
from v4l2_mock.user_files.input_file import noting_inputs
from v4l2_mock.user_files.overwriting import FRAMES, CommandFiles, InputFile, OutputFile

_NAME_IN_DEV = r"(/dev/)?(video|v4l-subdev|media)\d+|media(-\d+)?"  # only a running server can check these


class LoadedSource(NamedTuple):
    """A source's devices and warnings, and the files that they read and write, which no output may destroy."""

    devices: list[tuple[str, Profile]]  # each after its label in the status: `board`, or `board#1` and `board#2`
    warnings: list[str]
    files: CommandFiles


def load_source(source: Source, check_content: ContentCheck = check_content_here) -> LoadedSource:
    """Load a source, or raise ProfileError with every mistake. The caller checks its files, with all the others."""
    with noting_inputs() as opened:
        found, warnings = load_devices(source, check_content)
    read, saved = [Path(path).absolute() for path in opened], []
    for _, picture in (each for profile in found for each in profile.pictures()):
        read += _members(picture, images_in)
    for _, _, port in (each for profile in found for each in profile.ports()):
        if isinstance(port, ports.Output) and port.save:
            saved.append(OutputFile(port.save, "`save`", FRAMES))
        elif isinstance(port, ports.Input):
            for each in port.formats:
                read += _members(each.compression and each.compression.replay, files_in)
    role = "read for a profile" if isinstance(source, Mapping) else f"read for the profile {source}"
    stem = "custom" if isinstance(source, Mapping) else Path(source).stem
    labelled = [(f"{stem}#{place}" if len(found) > 1 else stem, profile) for place, profile in enumerate(found, 1)]
    return LoadedSource(labelled, warnings, CommandFiles([InputFile(path, role) for path in read], saved))


def _members(content: object, of_folder: Callable[[Path], list[Path]]) -> list[Path]:
    if not isinstance(content, Path):
        return []
    return of_folder(content) if content.is_dir() else [content]


def load_devices(source: Source, check_content: ContentCheck = check_content_here) -> tuple[list[Profile], list[str]]:
    """Return a profile for each device of a source, and the lines of their warnings.

    Raise ProfileError with every mistake.
    """
    extra_check = partial(rule_and_picture_mistakes, check_content=check_content)
    advice: set[ProfileMistake] = set()

    def load(document: object, path: Path | None) -> Loaded:
        try:
            return load_document(extra_check, document, path)
        except ProfileError:
            if earlier_release_for(extra_check, document, path):
                command = f"v4l2-mock migrate {shlex.quote(str(path or 'FILE'))}"
                advice.add(ProfileMistake(None, f"if the profile was written for an earlier release, use `{command}`"))
            raise

    try:
        loaded = load_profiles(source, load)
    except ProfileError as error:
        raise ProfileError(*error.mistakes, *advice) from None
    lines = (line for each in loaded for line in _warnings(each))
    return [each.profile for each in loaded], list(dict.fromkeys([*lines, *_split_usb_devices(loaded)]))


def _split_usb_devices(loaded: Sequence[Loaded]) -> Iterator[str]:
    """Warn of documents that look like the interfaces of one USB device, since each document is a device."""
    interfaces: dict[UsbPort, list[int]] = {}
    for profile, data in loaded:
        if (
            profile.usb
            and interfaces.setdefault(asked_port(profile, profile.usb), profile.interfaces) != profile.interfaces
        ):
            cause = (
                "an earlier document asks for the same port, so this is a second USB device in another port; "
                "for one device, put all the nodes in one document, and give them `usb_interface`"
            )
            yield from warning_lines(data, [(("usb", "interface"), cause)])


def _warnings(loaded: Loaded) -> list[str]:
    found = list(likely_mistakes(loaded))
    for index, text in enumerate(loaded.profile.faults):
        found += ((("faults", index), cause) for cause in rule_warnings(parse_rule(text), [loaded.profile]))
    return warning_lines(loaded.data, found)


def rule_and_picture_mistakes(
    data: Mapping[str, object], profile: Profile | None, check_content: ContentCheck = check_content_here
) -> Findings:
    """Yield the mistakes in a profile's rules and pictures. `profile` is None if the data has other mistakes."""
    rules = data.get("faults")
    for index, text in enumerate(rules if isinstance(rules, list | tuple) else ()):
        if isinstance(text, str):
            yield from ((("faults", index), cause) for cause in _mistakes_in_rule(text, profile))
    if profile:
        yield from picture_mistakes(profile, check_content)


def _mistakes_in_rule(text: str, profile: Profile | None) -> Iterator[str]:
    try:
        rule = parse_rule(text)
    except RuleError as error:
        yield str(error)
        return
    if not profile:
        return
    if rule.node and rule.node not in profile.nodes and not re.fullmatch(_NAME_IN_DEV, rule.node):
        yield parsing.unknown("node", rule.node, profile.nodes)
    yield from control_mistakes_in_profile(rule, profile)
