"""What a test does when the machine lacks something: it skips, except in CI, where it fails."""

import os
import shutil
import sys
from pathlib import Path
from typing import NoReturn

import pytest


def unavailable(reason: str) -> NoReturn:
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(f"{reason} (CI is set, so this is not skipped)", pytrace=False)
    pytest.skip(reason, allow_module_level=True)


def system_path() -> str:
    """PATH, with the running Python's programs first, and the administrator's last."""
    folders = [str(Path(sys.executable).parent), *os.get_exec_path(), "/usr/sbin", "/sbin"]
    return os.pathsep.join(dict.fromkeys(folders))


def need(program: str) -> str:
    """The path of one of this machine's own programs."""
    found = shutil.which(program, path=system_path())
    return found or unavailable(f"{program} is not installed; `make test` installs what the tests need")
