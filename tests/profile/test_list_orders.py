"""A profile may change an item of a built-in one's list by its index, so those lists may only grow at their ends.

release/stored/list-orders.txt has a line for each list. Add the line of a new list or item, which a failure shows.
"""

import pytest

from release.surface import STORED
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.profile.document import read_file

PINNED = (STORED / "list-orders.txt").read_text().splitlines()


def name_of(item):
    if isinstance(item, dict):
        keys = ("name", "fourcc", "code", "size", "direction", "from", "to", "min", "max")
        return " ".join(name_of(item[key]) for key in keys if key in item)
    return str(item)


def orders(value, path, seen):
    """A list that an alias repeats is left out."""
    if isinstance(value, list) and seen.setdefault(id(value), path) == path:
        yield f"{path}: {', '.join(map(name_of, value))}"
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from orders(inner, f"{path} {key}", seen)


@pytest.mark.parametrize("name", builtin_profiles())
def test_a_built_in_profile_keeps_the_order_of_its_lists(name):
    (data,) = read_file(builtin_profiles()[name]).documents
    assert set(orders(data, name, {})) == {line for line in PINNED if line.startswith(f"{name} ")}
