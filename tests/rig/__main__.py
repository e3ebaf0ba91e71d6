"""Fill the cache ahead of the tests, so that no test's time limit covers a download."""

import platform
import sys

import pytest

from rig.built_modules import built_modules
from rig.kernel import kernel
from rig.tools import kernel_headers, tools_path

print("Unpacking Debian 13's V4L2 programs and Linux 6.12 into the tests' cache, if they are not there yet.")
try:
    tools_path()
    kernel_headers()
    if platform.machine() == "x86_64":
        kernel()
        built_modules()
except pytest.skip.Exception as reason:
    print(f"Some tests will be skipped: {reason}", file=sys.stderr)
except pytest.fail.Exception as reason:
    sys.exit(str(reason))
