"""Loading a profile with the checks that need higher layers: its rules and its pictures."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from v4l2_mock.arithmetic import notation
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.profile.loader import Source, load_profile
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile.values import Where

_NAME_IN_DEV = r"(/dev/)?(video|v4l-subdev|media)\d+|media"  # only a running server can check these


def load(source: Source) -> Profile:
    """Raise ProfileError with every mistake."""
    return load_profile(source, _further_mistakes)


def _further_mistakes(data: Mapping[str, object], profile: Profile | None) -> Iterator[tuple[Where, str]]:
    rules = data.get("faults")
    for index, text in enumerate(rules if isinstance(rules, list | tuple) else ()):
        try:
            node = parse_rule(text).node if isinstance(text, str) else None
        except RuleError as error:
            yield ("faults", index), str(error)
            continue
        if profile and node and node not in profile.nodes and not re.fullmatch(_NAME_IN_DEV, node):
            yield ("faults", index), notation.unknown("node", node, profile.nodes)
    if profile:
        yield from _unreadable_pictures(profile)


def _unreadable_pictures(profile: Profile) -> Iterator[tuple[Where, str]]:
    for key, node in profile.nodes.items():
        for index, connector in enumerate(node.inputs):
            if isinstance(connector.picture, Path):
                from v4l2_mock.pictures.canvas import PictureError
                from v4l2_mock.pictures.painters import check_content

                try:
                    check_content(connector.picture)
                except PictureError as error:
                    yield ("nodes", key, "inputs", index, "picture"), str(error)
