"""Compile the preload library, and the loader beside it: build_library.py [LIBRARY].

The compiler is CC, else the machine's if it can build both, else the one in the ziglang package.
CPPFLAGS and CFLAGS are honoured, and for the library LDFLAGS too.
"""

import atexit
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

EMULATOR = Path(__file__).resolve().parent.parent / "emulator"
IN_TREE = EMULATOR / "v4l2_mock" / "doors" / "preload" / "libv4l2-mock.so"
LOADER_NAME = "v4l2-mock-loader"
COMMON_FLAGS = ["-std=gnu11", "-O2", "-fvisibility=hidden", "-Wall", "-Wextra"]
# The loader runs before any libc, in threads whose local memory is the program's.
WITHOUT_LIBC = ["-O2", "-DIN_LOADER", "-fno-builtin", "-fno-sanitize=all", "-fno-lto"]
AT_A_FIXED_ADDRESS = ["-static", "-fno-pie", "-nostdlib", "-Wl,-z,noexecstack"]

# It needs libc's headers, the kernel's that those include, and a linker.
TRIAL = """
#include <errno.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <sys/syscall.h>
void _start(void);
void _start(void) {}
"""


class BuildError(SystemExit):
    """Unless it is caught, it ends the build with its message, and no traceback."""


def words(variable: str) -> list[str]:
    return shlex.split(os.environ.get(variable, ""))


def with_flags(compiler: list[str]) -> list[str]:
    # Last, so that they beat a distribution's flags. Fortified headers define the functions that we wrap, and
    # the stack's guard is in memory that the loader lacks, or on arm64 in glibc's own linker, which musl lacks.
    return [*compiler, *COMMON_FLAGS, *words("CPPFLAGS"), *words("CFLAGS"), "-U_FORTIFY_SOURCE", "-fno-stack-protector"]


def run(command: list[str]) -> subprocess.CompletedProcess[str]:
    try:
        result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BuildError(f"{command[0]} cannot be run: {error.strerror}") from None
    if result.returncode:
        raise BuildError(f"This command failed:\n{shlex.join(command)}\n{result.stderr}".rstrip())
    return result


def macros_of(compiler: list[str]) -> dict[str, str]:
    listing = run([*compiler, "-E", "-dM", str(EMULATOR / "client" / "interception.h")]).stdout
    macros = dict(re.findall(r"(?m)^#define (\w+) (\w+)$", listing))
    if "LOADER_ADDRESS" not in macros:
        raise BuildError(f"{compiler[0]} does not act as a C compiler.")
    return macros


def compile_and_link(compiler: list[str], code: str, files: list[str], output: Path, linking: list[str]) -> str:
    """Gives the compiler's warnings. It takes two steps, since -nostdlib hides libc's headers from some compilers."""
    if "__aarch64__" in macros_of(compiler):
        compiler = [*compiler, "-mno-outline-atomics"]  # they are in libgcc
    objects = {source: f"{output}-{Path(source).stem}.o" for source in files}
    steps = [[*compiler, code, "-c", "-o", built, source] for source, built in objects.items()]
    steps.append([*compiler, "-o", str(output), *objects.values(), *linking])
    return "".join(run(step).stderr for step in steps)


def build_library(compiler: list[str], files: list[str], library: Path) -> str:
    """Gives the compiler's warnings. musl takes glibc's libraries to mean itself, but glibc does not know musl's."""
    compiler = with_flags(compiler)
    libraries = ["-ldl", "-lpthread"] if "__GLIBC__" in macros_of(compiler) else ["-nostdlib"]
    return compile_and_link(compiler, "-fPIC", files, library, ["-shared", *words("LDFLAGS"), *libraries])


def build_loader(compiler: list[str], files: list[str], loader: Path) -> str:
    """Gives the compiler's warnings. Nothing is built for a processor that has no loader."""
    compiler = [*with_flags(compiler), *WITHOUT_LIBC]
    macros = macros_of(compiler)
    if macros["HAS_LOADER"] == "0":
        return ""
    linker = subprocess.run([*compiler, "-Wl,--version"], capture_output=True, text=True).stdout
    option = "-Ttext-segment" if linker.startswith("GNU") else "--image-base"
    address = macros["LOADER_ADDRESS"].removesuffix("UL")
    return compile_and_link(compiler, "-fPIE", files, loader, [*AT_A_FIXED_ADDRESS, f"-Wl,{option}={address}"])


def fault_of(compiler: list[str]) -> str | None:
    """Why it cannot build even an empty library and an empty loader, if it cannot."""
    with tempfile.TemporaryDirectory() as scratch:
        trial = Path(scratch, "trial.c")
        trial.write_text(TRIAL)
        try:
            build_loader(compiler, [str(trial)], trial.with_name("loader"))
            build_library(compiler, [str(trial)], trial.with_name("library.so"))
        except BuildError as error:
            return str(error)
    return None


def machine_compiler() -> list[str] | None:
    """CC, which must work, or else the machine's own compiler, if it has one that works."""
    if sys.platform != "linux" or sys.maxsize < 2**32:
        raise BuildError("v4l2-mock needs Linux and a 64-bit Python. On macOS or Windows, use a Linux container.")
    if named := words("CC"):
        if fault := fault_of(named):
            raise BuildError(f"CC is {shlex.join(named)}, which cannot build v4l2-mock. Correct or unset it.\n{fault}")
        return named
    for name in filter(shutil.which, ("cc", "gcc", "clang")):
        if not (fault := fault_of([name])):
            return [name]
        print(f"{name} cannot build v4l2-mock, and is passed over. {fault}", file=sys.stderr)
    return None


def own_target() -> str:
    """zig's name for this processor and the running Python's libc. What suits an old glibc suits every later one."""
    try:
        has_glibc = bool(os.confstr("CS_GNU_LIBC_VERSION"))
    except (OSError, ValueError):
        has_glibc = False
    return f"{platform.machine()}-linux-{'gnu.2.17' if has_glibc else 'musl'}"


def zig(target: str) -> list[str]:
    package = find_spec("ziglang")
    if not package or not package.origin:
        raise BuildError(
            "v4l2-mock needs a C compiler, and found none that works. Install one (on Debian or Ubuntu: apt-get\n"
            "install gcc libc6-dev), name one in CC, or install the Python package ziglang, which is one."
        )
    # zig must have a cache, and a container's user may have no home for it.
    cache = tempfile.mkdtemp(prefix="v4l2-mock-zig-")
    atexit.register(shutil.rmtree, cache)
    os.environ.setdefault("ZIG_GLOBAL_CACHE_DIR", cache)
    os.environ.setdefault("ZIG_LOCAL_CACHE_DIR", cache)
    return [str(Path(package.origin).with_name("zig")), "cc", "-target", target, "-s"]  # or it keeps debugging data


def own_compiler() -> list[str]:
    return machine_compiler() or zig(own_target())


def sources(*folders: str) -> list[str]:
    for folder in folders:
        if not any((EMULATOR / folder).glob("*.c")):
            raise BuildError(f"v4l2-mock's sources are incomplete: {EMULATOR / folder} holds no C files.")
    return [str(source) for folder in folders for source in sorted((EMULATOR / folder).glob("*.c"))]


def build(compiler: list[str], library: Path) -> None:
    library.parent.mkdir(parents=True, exist_ok=True)
    # Running programs may have the old files mapped, so they are replaced and never overwritten.
    with tempfile.TemporaryDirectory(dir=library.parent, prefix=".build-") as scratch, ThreadPoolExecutor() as pool:
        drafts = Path(scratch, library.name), Path(scratch, LOADER_NAME)
        jobs = [
            pool.submit(build_library, compiler, sources("client", "syscalls", "preload"), drafts[0]),
            pool.submit(build_loader, compiler, sources("client", "syscalls", "loader"), drafts[1]),
        ]
        sys.stderr.writelines(job.result() for job in jobs)
        for draft in filter(Path.exists, drafts):
            draft.replace(library.with_name(draft.name))


if __name__ == "__main__":
    build(own_compiler(), Path(sys.argv[1]) if len(sys.argv) > 1 else IN_TREE)
