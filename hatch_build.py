"""The build hook: it compiles the preload library and the loader, and adds them and the built-in profiles."""

import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PreloadHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            self._compile()
            return
        # The folder lives as long as the hook does, which outlasts the packing of the wheel.
        self._scratch = tempfile.TemporaryDirectory()
        self._compile(str(Path(self._scratch.name, "libv4l2-mock.so")))
        for built in Path(self._scratch.name).iterdir():
            build_data["force_include"][str(built)] = f"v4l2_mock/doors/preload/{built.name}"
        build_data["force_include"][str(Path(self.root, "profiles"))] = "v4l2_mock/profile/builtin"
        # The library does not link against Python, so one wheel serves every version.
        build_data["tag"] = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
        build_data["pure_python"] = False

    def _compile(self, *output: str) -> None:
        script = Path(self.root, "scripts", "build_library.py")
        if status := subprocess.run([sys.executable, script, *output]).returncode:
            sys.exit(status)
