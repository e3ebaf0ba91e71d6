"""Build the sdist, and from it portable wheels that auditwheel accepts: build_dist.py FOLDER [PLATFORM...].

It needs the extra `dist`, and no compiler. FOLDER changes only if all goes well.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from build_library import BuildError, run

CHECKOUT = Path(__file__).resolve().parent.parent
PLATFORM_VARIABLE = "V4L2_MOCK_WHEEL"
# The wheels' platform tags, and zig's names for them.
TARGETS = {
    "manylinux_2_17_x86_64": "x86_64-linux-gnu.2.17",
    "manylinux_2_17_aarch64": "aarch64-linux-gnu.2.17",
    "musllinux_1_2_x86_64": "x86_64-linux-musl",
    "musllinux_1_2_aarch64": "aarch64-linux-musl",
}


def target_of(platform: str) -> str:
    if platform not in TARGETS:
        raise BuildError(f"There is no wheel for {platform!r}. The platforms are {', '.join(TARGETS)}.")
    return TARGETS[platform]


def build_sdist(folder: Path) -> Path:
    run([sys.executable, "-m", "hatchling", "build", "--target", "sdist", "--directory", str(folder)])
    (sdist,) = folder.glob("*.tar.gz")
    return sdist


def build_wheel(sdist: Path, platform: str) -> Path:
    os.environ[PLATFORM_VARIABLE] = platform
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--quiet"]
    run([sys.executable, "-m", "pip", "wheel", *options, "--wheel-dir", str(sdist.parent), str(sdist)])
    (wheel,) = sdist.parent.glob(f"*-{platform}.whl")
    return wheel


def audit(wheel: Path, platform: str) -> None:
    report = run([sys.executable, "-m", "auditwheel", "show", "--json", str(wheel)]).stdout
    if json.loads(report)["overall_tag"] != platform:
        raise BuildError(f"auditwheel does not accept {wheel.name}:\n{report}")


def build_all(folder: Path, platforms: list[str]) -> None:
    os.chdir(CHECKOUT)
    for flags in ("CPPFLAGS", "CFLAGS", "LDFLAGS"):  # they are meant for this machine
        os.environ.pop(flags, None)
    with tempfile.TemporaryDirectory() as scratch:
        files = [build_sdist(Path(scratch))]
        print(f"Built {files[0].name}", flush=True)
        for platform in platforms:
            files.append(build_wheel(files[0], platform))
            audit(files[-1], platform)
            print(f"Built {files[-1].name}, and auditwheel accepts it", flush=True)
        folder.mkdir(parents=True, exist_ok=True)
        for earlier in [*folder.glob("v4l2_mock-*.whl"), *folder.glob("v4l2_mock-*.tar.gz")]:
            earlier.unlink()
        for file in files:
            shutil.copy(file, folder)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for name in sys.argv[2:]:
        target_of(name)
    build_all(Path(sys.argv[1]).resolve(), sys.argv[2:] or list(TARGETS))
