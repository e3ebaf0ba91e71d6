"""Compile the preload library: build_library.py [OUTPUT]. CC, CPPFLAGS, CFLAGS and LDFLAGS are honoured."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

EMULATOR = Path(__file__).resolve().parent.parent / "emulator"
IN_TREE = EMULATOR / "v4l2_mock" / "doors" / "preload" / "libv4l2-mock.so"
FLAGS = ["-std=gnu11", "-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-Wall", "-Wextra"]


def words(variable: str) -> list[str]:
    return shlex.split(os.environ.get(variable, ""))


def build(output: Path) -> None:
    compiler = words("CC") or ["cc" if shutil.which("cc") else "gcc"]
    if not shutil.which(compiler[0]):
        sys.exit(
            f"v4l2-mock needs a C compiler to build its preload library, and {compiler[0]} was not found.\n"
            "Install one (on Debian or Ubuntu: apt-get install gcc libc6-dev), or name one in CC."
        )
    sources = sorted((EMULATOR / "preload").glob("*.c"))
    if not sources:
        sys.exit(f"v4l2-mock's sources are incomplete: {EMULATOR / 'preload'} holds no C files.")

    # Last, so that it beats a distribution's flags: fortified headers define the functions that we wrap.
    flags = [*FLAGS, *words("CPPFLAGS"), *words("CFLAGS"), "-U_FORTIFY_SOURCE", *words("LDFLAGS")]
    output.parent.mkdir(parents=True, exist_ok=True)
    # Running programs may have the old library mapped, so it is replaced and never overwritten.
    with tempfile.TemporaryDirectory(dir=output.parent, prefix=".build-") as scratch:
        draft = Path(scratch, output.name)
        command = [*compiler, *flags, "-o", str(draft), *map(str, sources), "-ldl", "-lpthread"]
        if subprocess.run(command).returncode:
            sys.exit(f"v4l2-mock's preload library did not compile. The command was:\n{shlex.join(command)}")
        draft.replace(output)


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else IN_TREE)
