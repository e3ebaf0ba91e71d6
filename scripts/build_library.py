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
WITHOUT_LIBC = ["-O2", "-ffreestanding", "-fno-builtin", "-fno-stack-protector", "-fno-sanitize=all", "-fno-lto"]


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


def compile_to(output: Path, command: list[str]) -> None:
    """Running programs may have the old file mapped, so it is replaced and never overwritten."""
    with tempfile.TemporaryDirectory(dir=output.parent, prefix=".build-") as scratch:
        draft = Path(scratch, output.name)
        if subprocess.run([*command, "-o", draft]).returncode:
            sys.exit(f"v4l2-mock's {output.name} did not compile. The command was:\n{shlex.join(command)}")
        draft.replace(output)


def build_library(compiler: list[str], output: Path) -> None:
    files = sources("client", "syscalls", "preload")
    compile_to(output, [*compiler, "-shared", "-fPIC", *words("LDFLAGS"), *files, "-ldl", "-lpthread"])


def build_loader(compiler: list[str], output: Path) -> None:
    header = EMULATOR / "client" / "interception.h"
    listing = subprocess.run([*compiler, "-E", "-dM", header], stdout=subprocess.PIPE, text=True).stdout
    macros = dict(re.findall(r"(?m)^#define (\w+) (\w+)$", listing))
    if macros.get("HAS_LOADER") != "1":
        return
    address = macros["LOADER_ADDRESS"].removesuffix("UL")
    linker = subprocess.run([*compiler, "-Wl,--version"], capture_output=True, text=True).stdout
    place = f"-Wl,-Ttext-segment={address}" if linker.startswith("GNU") else f"-Wl,--image-base={address}"
    atomics = ["-mno-outline-atomics"] if "__aarch64__" in macros else []
    linking = ["-fPIE", "-static", "-nostdlib", "-Wl,-z,noexecstack", place]
    compile_to(output, [*compiler, *WITHOUT_LIBC, *atomics, *linking, *sources("client", "syscalls", "loader")])


def build(library: Path) -> None:
    compiler = find_compiler()
    library.parent.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor() as pool:
        loader = pool.submit(build_loader, compiler, library.with_name(LOADER_NAME))
        build_library(compiler, library)
        loader.result()


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else IN_TREE)
