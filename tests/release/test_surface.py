"""The release tests themselves: they know nothing private, and their comparison allows only additions."""

import ast
import sys
from pathlib import Path

from release.surface import changes

PUBLIC = {"Call", "Device", "Mock", "read_frame_number"}
ALLOWED = {"PIL", "numpy", "pytest", "release.surface", "rig", "shell", "trio", "v4l2_mock"}


def test_release_tests_import_only_the_public_surface():
    for path in Path(__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = {alias.name for alias in node.names}
                module = getattr(node, "module", None)
                for each in [module] if module else names:
                    assert each in ALLOWED or each.partition(".")[0] in sys.stdlib_module_names, path.name
                assert module != "v4l2_mock" or names <= PUBLIC, path.name


def test_only_a_new_key_is_no_change():
    released = {"a": [{"b": 1}], "c": None, "d": str}
    assert not changes(released, {"a": [{"b": 1, "new": 2}], "c": None, "d": "any", "new": 3})
    assert changes(released, {"a": [{"b": 1}], "d": "any"})
    for change in ({"a": [{"b": 2}]}, {"a": [{"b": True}]}, {"a": []}, {"a": [{"b": 1}] * 2}, {"c": 0}, {"d": 1}):
        assert changes(released, released | {"d": "any"} | change)
