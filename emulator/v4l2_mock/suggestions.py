"""Suggesting the known name that a mistyped word was meant to be.

Looking alike is not enough: V4L2 is full of names that differ in one letter or digit and mean other things, such as
G_FMT and S_FMT, or 1080i and 1080p. So names are compared word by word, and only typos are forgiven.
"""

import re
from collections import Counter
from collections.abc import Iterable

_MOST_OFFERED = 2  # with more that are equally near, any of them would be a guess
_LONGEST = 80

_Distance = tuple[int, int]  # the typos, and then how many letters were added or lost


def did_you_mean(written: str, names: Iterable[str]) -> str:
    """Return the end of a message, such as "; did you mean 'width'?", or "" if no name is likely."""
    meant = likely_names(written, names)
    return f"; did you mean {' or '.join(map(repr, meant))}?" if meant else ""


def likely_names(written: str, names: Iterable[str]) -> list[str]:
    words = _words(re.sub(r"(?i)^v4l2_[a-z]+_", "", written[:_LONGEST]))  # as in V4L2_CID_GAIN
    known = {name: _words(name) for name in names}
    distances = {name: distance for name in known if (distance := _distance(words, known[name]))}
    least = min(distances.values(), default=None)
    nearest = [name for name in distances if distances[name] == least] or _completions(words, known)
    return nearest if len(nearest) <= _MOST_OFFERED else []


def _words(name: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", name.lower())


def _distance(written: list[str], known: list[str]) -> _Distance | None:
    """Return how far apart two names' words are, or None if typos do not explain the difference."""
    one, other = "".join(written), "".join(known)
    typos = None
    if one == other or _is_reordered(written, known):
        typos = 0
    elif len(written) == len(known):
        typos = _typos_in_words(written, known)
    elif _is_run_together(one, other):
        typos = 1
    if typos is None:
        return None
    letters, known_letters = Counter(one), Counter(other)
    return typos, (letters - known_letters).total() + (known_letters - letters).total()


def _is_reordered(written: list[str], known: list[str]) -> bool:
    """Return whether the same words have another order. Numbers may not move: 480x640 is not 640x480."""
    return sorted(written) == sorted(known) and not any(word.isdecimal() for word in written)


def _is_run_together(written: str, known: str) -> bool:
    """Return whether two names without their separators differ by one typo, as ENUM_INPUTS and ENUMINPUT do."""
    same_numbers = re.findall(r"\d+", written) == re.findall(r"\d+", known)
    return same_numbers and len(known) >= 6 and written[:1] == known[:1] and _edit_distance(written, known) == 1


def _typos_in_words(written: list[str], known: list[str]) -> int | None:
    total = 0
    for one, other in zip(written, known, strict=True):
        if (typos := _typos(one, other)) is None:
            return None
        total += typos
    return total if total <= 2 else None


def _typos(written: str, known: str) -> int | None:
    if written == known:
        return 0
    longest, edits = max(len(written), len(known)), _edit_distance(written, known)
    same_length = len(written) == len(known)
    swapped = edits == 1 and sorted(written) == sorted(known)
    if written.isdecimal() or known.isdecimal():  # another digit makes another size, rate or chip
        return 1 if longest >= 4 and edits == 1 and (swapped or not same_length) else None
    if swapped:
        return 1
    if longest <= 2 or (longest <= 6 and same_length and written[0] != known[0]):  # as with hsync and vsync
        return None
    if edits <= (2 if longest >= 8 and written[0] == known[0] else 1):
        return edits
    is_abbreviated = len(written) >= 4 and known.startswith(written)
    return 2 if is_abbreviated else None


def _edit_distance(one: str, other: str) -> int:
    """Count the letters that must be added, dropped, replaced, or swapped with their neighbours."""
    rows = [list(range(len(other) + 1))]
    for down, letter in enumerate(one, 1):
        row = [down]
        for across, wanted in enumerate(other, 1):
            costs = [row[-1] + 1, rows[-1][across] + 1, rows[-1][across - 1] + (letter != wanted)]
            if down > 1 and across > 1 and (one[down - 2], letter) == (wanted, other[across - 2]):
                costs.append(rows[-2][across - 2] + 1)
            row.append(min(costs))
        rows.append(row)
    return rows[-1][-1]


def _completions(written: list[str], known: dict[str, list[str]]) -> list[str]:
    """Return the only name that has all the words, if they are most of it and are not negated, as in no_signal."""
    having = [name for name, words in known.items() if set(written) < set(words)]
    if len(having) != 1:
        return []
    words = known[having[0]]
    in_order = [word for word in words if word in written] == written
    is_most = 2 * len("".join(written)) >= len("".join(words))
    return having if in_order and is_most and "no" not in words else []
