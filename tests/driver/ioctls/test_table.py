from typing import get_type_hints

import pytest

from v4l2_mock.driver.core.description import Feature
from v4l2_mock.driver.probe import TABLES


@pytest.mark.parametrize("node_class", TABLES, ids=lambda node_class: node_class.__name__)
def test_a_rows_functions_are_written_for_its_requests_structure(node_class):
    """mypy cannot tell, since a row names its request by a string."""
    for entry in TABLES[node_class].values():
        for function in filter(None, (entry.row.handler, entry.row.array, entry.row.prepare)):
            *_, last_parameter, _returned = get_type_hints(function).values()
            assert issubclass(entry.structure, last_parameter), function


def test_every_feature_is_needed_by_some_ioctl():
    assert {entry.row.needs for table in TABLES.values() for entry in table.values()} == {None, *Feature}
