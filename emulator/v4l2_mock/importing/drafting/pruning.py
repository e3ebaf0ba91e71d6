"""Leaving out of a draft whatever no profile may say.

Real devices and damaged dumps break a profile's rules in more ways than drafting could foresee. So the draft is
validated, each part that is refused is removed and reported, and that is repeated until the rest is valid.
"""

from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.facts import Facts
from v4l2_mock.profile.document import written_at
from v4l2_mock.profile.loader import validate
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile.values import Where

_MOST_ROUNDS = 64


def prune_until_valid(facts: Facts, draft: CommentedMap) -> Profile:
    """Raise ValueError if no valid profile is left."""
    card, last_cause = draft["card"], "nothing is left"
    for _ in range(_MOST_ROUNDS):
        profile, mistakes = validate(draft)
        if profile:
            return profile
        if not draft.get("nodes"):
            break
        first_causes: dict[Where, str] = {}
        for where, cause in mistakes:
            first_causes.setdefault(_part_to_remove(draft, where), cause)
        # The last and deepest go first, so that the paths of the others stay true.
        for where in sorted(first_causes, key=_comparable, reverse=True):
            facts.note(f"left out {'.'.join(map(str, where))} of {card!r}: {first_causes[where]}")
            _remove(draft, where)
            last_cause = first_causes[where]
    raise ValueError(f"no valid profile can be made from it ({last_cause})")


def _part_to_remove(draft: CommentedMap, where: Where) -> Where:
    """The deepest part of a mistake's path that exists, or the whole control whose definition it lies in."""
    match where:
        case ():
            return ("nodes",)
        case ("nodes", _, "controls", _, "active_if" | "margin" | "grabbed_while_streaming", *_):
            where = where[:5]
        case ("nodes", node, "controls", control, *_):
            where = ("nodes", node, "controls", control)
    while len(where) > 1 and written_at(draft, where) is None:
        where = where[:-1]
    return where


def _comparable(where: Where) -> list[tuple[bool, str | int]]:
    """An index cannot be compared with a key."""
    return [(isinstance(step, int), step) for step in where]


def _remove(draft: CommentedMap, where: Where) -> None:
    parent, step = written_at(draft, where[:-1]), where[-1]
    if isinstance(parent, list):
        del parent[int(step)]
    elif isinstance(parent, dict):
        del parent[step]
    if isinstance(parent, CommentedMap):
        parent.comments.pop(str(step), None)
