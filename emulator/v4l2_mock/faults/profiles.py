"""Loading profiles, with their warnings and with the checks that need higher layers: of their rules and pictures."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from v4l2_mock.faults import control_objections
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.faults.rule_warnings import rule_warnings
from v4l2_mock.notation import parsing
from v4l2_mock.pictures.mistakes import ContentCheck, check_content_here, picture_mistakes
from v4l2_mock.profile.base_model import Findings
from v4l2_mock.profile.document import Mistake, ProfileError
from v4l2_mock.profile.loader import Loaded, Source, load_document, load_profiles, warning_lines
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile_migration import earlier_release_for
from v4l2_mock.profile_warnings.likely_mistakes import likely_mistakes

_NAME_IN_DEV = r"(/dev/)?(video|v4l-subdev|media)\d+|media"  # only a running server can check these


def load_devices(source: Source, check_content: ContentCheck = check_content_here) -> tuple[list[Profile], list[str]]:
    """Return a profile for each device of a source, and the lines of their warnings.

    Raise ProfileError with every mistake.
    """
    extra_check = partial(further_mistakes, check_content=check_content)
    advice: set[Mistake] = set()

    def load(document: object, path: Path | None) -> Loaded:
        try:
            return load_document(extra_check, document, path)
        except ProfileError:
            if earlier_release_for(extra_check, document, path):
                command = f"v4l2-mock migrate {shlex.quote(str(path or 'FILE'))}"
                advice.add(Mistake(None, f"if the profile was written for an earlier release, use `{command}`"))
            raise

    try:
        loaded = load_profiles(source, load)
    except ProfileError as error:
        raise ProfileError(*error.mistakes, *advice) from None
    lines = (line for each in loaded for line in _warnings(each))
    return [each.profile for each in loaded], list(dict.fromkeys(lines))


def with_labels(source: Source, found: Sequence[Profile]) -> list[tuple[str, Profile]]:
    """Return each device after its label in the status: `board`, or `board#1` and `board#2`."""
    stem = "custom" if isinstance(source, Mapping) else Path(source).stem
    return [(f"{stem}#{place}" if len(found) > 1 else stem, profile) for place, profile in enumerate(found, 1)]


def _warnings(loaded: Loaded) -> list[str]:
    found = list(likely_mistakes(loaded))
    for index, text in enumerate(loaded.profile.faults):
        found += ((("faults", index), cause) for cause in rule_warnings(parse_rule(text), [loaded.profile]))
    return warning_lines(loaded.data, found)


def further_mistakes(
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
    yield from control_objections.in_profile(rule, profile)
