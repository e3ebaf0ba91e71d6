"""The build hook: it compiles the preload library and the loader, and adds them and the built-in profiles.

A wheel is for this machine, unless scripts/build_dist.py names the platform of a portable one in V4L2_MOCK_WHEEL.
"""

import os
import re
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

sys.path.insert(0, str(Path(__file__).with_name("scripts")))
import build_dist
import build_library


class PreloadHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """ziglang is a large download, so it is asked for only if it will be used."""
        if build_library.machine_compiler():
            return []
        for_dist = self.metadata.config["project"]["optional-dependencies"]["dist"]
        return [requirement for requirement in for_dist if requirement.startswith("ziglang")]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            build_library.build(build_library.own_compiler(), build_library.IN_TREE)
            return
        # The folder lives as long as the hook does, which outlasts the packing of the wheel.
        self._scratch = tempfile.TemporaryDirectory()
        library = Path(self._scratch.name, build_library.IN_TREE.name)
        if platform := os.environ.get(build_dist.PLATFORM_VARIABLE):
            build_library.build(build_library.zig(build_dist.target_of(platform)), library)
        else:
            build_library.build(build_library.own_compiler(), library)
            platform = re.sub(r"[-.]", "_", sysconfig.get_platform())
        for built in sorted(library.parent.iterdir()):
            build_data["force_include"][str(built)] = f"v4l2_mock/doors/preload/{built.name}"
        build_data["force_include"][str(Path(self.root, "profiles"))] = "v4l2_mock/profile/builtin"
        # The library does not link against Python, so one wheel serves every version.
        build_data["tag"] = f"py3-none-{platform}"
        build_data["pure_python"] = False
