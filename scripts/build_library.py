"""Compile the preload library, and the loader beside it: build_library.py [LIBRARY].

CC, CPPFLAGS and CFLAGS are honoured, and for the library LDFLAGS too.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

EMULATOR = Path(__file__).resolve().parent.parent / "emulator"
IN_TREE = EMULATOR / "v4l2_mock" / "doors" / "preload" / "libv4l2-mock.so"
LOADER_NAME = "v4l2-mock-loader"
COMMON_FLAGS = ["-std=gnu11", "-O2", "-fvisibility=hidden", "-Wall", "-Wextra"]
# The loader runs before any libc, in threads whose local memory is the program's.
WITHOUT_LIBC = ["-O2", "-DIN_LOADER", "-fno-builtin", "-fno-stack-protector", "-fno-sanitize=all", "-fno-lto"]
AT_A_FIXED_ADDRESS = ["-static", "-fno-pie", "-nostdlib", "-Wl,-z,noexecstack"]


def words(variable: str) -> list[str]:
    return shlex.split(os.environ.get(variable, ""))


def find_compiler() -> list[str]:
    compiler = words("CC") or ["cc" if shutil.which("cc") else "gcc"]
    if not shutil.which(compiler[0]):
        sys.exit(
            f"v4l2-mock needs a C compiler to build its preload library, and {compiler[0]} was not found.\n"
            "Install one (on Debian or Ubuntu: apt-get install gcc libc6-dev), or name one in CC."
        )
    # Last, so that it beats a distribution's flags: fortified headers define the functions that we wrap.
    return [*compiler, *COMMON_FLAGS, *words("CPPFLAGS"), *words("CFLAGS"), "-U_FORTIFY_SOURCE"]


def sources(*folders: str) -> list[str]:
    for folder in folders:
        if not any((EMULATOR / folder).glob("*.c")):
            sys.exit(f"v4l2-mock's sources are incomplete: {EMULATOR / folder} holds no C files.")
    return [str(source) for folder in folders for source in sorted((EMULATOR / folder).glob("*.c"))]


def run(command: list[str]) -> None:
    if subprocess.run(command).returncode:
        sys.exit(f"v4l2-mock's C sources did not compile. The command was:\n{shlex.join(command)}")


def build_library(compiler: list[str], draft: Path) -> None:
    files = sources("client", "syscalls", "preload")
    run([*compiler, "-shared", "-fPIC", *words("LDFLAGS"), "-o", str(draft), *files, "-ldl", "-lpthread"])


def build_loader(compiler: list[str], draft: Path) -> None:
    header = EMULATOR / "client" / "interception.h"
    listing = subprocess.run([*compiler, "-E", "-dM", header], stdout=subprocess.PIPE, text=True).stdout
    macros = dict(re.findall(r"(?m)^#define (\w+) (\w+)$", listing))
    if macros.get("HAS_LOADER") != "1":
        return
    compiler = [*compiler, *WITHOUT_LIBC, *(["-mno-outline-atomics"] if "__aarch64__" in macros else [])]
    # In two steps, since -nostdlib hides libc's headers from some compilers.
    objects = []
    for source in sources("client", "syscalls", "loader"):
        objects.append(str(draft.with_name(Path(source).stem + ".o")))
        run([*compiler, "-fPIE", "-c", "-o", objects[-1], source])
    linker = subprocess.run([*compiler, "-Wl,--version"], capture_output=True, text=True).stdout
    option = "-Ttext-segment" if linker.startswith("GNU") else "--image-base"
    address = macros["LOADER_ADDRESS"].removesuffix("UL")
    run([*compiler, *AT_A_FIXED_ADDRESS, f"-Wl,{option}={address}", "-o", str(draft), *objects])


def build(library: Path) -> None:
    compiler = find_compiler()
    library.parent.mkdir(parents=True, exist_ok=True)
    # Running programs may have the old files mapped, so they are replaced and never overwritten.
    with tempfile.TemporaryDirectory(dir=library.parent, prefix=".build-") as scratch, ThreadPoolExecutor() as pool:
        drafts = Path(scratch, library.name), Path(scratch, LOADER_NAME)
        loader = pool.submit(build_loader, compiler, drafts[1])
        build_library(compiler, drafts[0])
        loader.result()
        for draft in filter(Path.exists, drafts):
            draft.replace(library.with_name(draft.name))


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else IN_TREE)
