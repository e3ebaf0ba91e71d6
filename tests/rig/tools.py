"""Current V4L2 programs, whatever this machine's distribution ships, and its C and Go compilers."""

import os
import platform
import shlex
import shutil
import subprocess
from pathlib import Path

from rig import debian
from rig.availability import need, system_path, unavailable
from rig.cache import cached

PACKAGES = ("v4l-utils", "ustreamer")
TOOLS = ("v4l2-compliance", "v4l2-ctl", "media-ctl", "ustreamer", "ustreamer-dump")

# A launcher names Debian 13's own loader and libraries. With no chroot and no change to the environment,
# LD_PRELOAD and /dev work as they do for any program.
LAUNCHER = """#!/bin/sh
top=${{0%/*}}/..
exec "$top/lib/{loader}" --library-path "$top/lib" --argv0 {name} "$top/libexec/{name}" "$@"
"""


def _fetch_tools(folder: Path) -> None:
    root = folder / "unpacked"
    with debian.archive() as archive:
        archive.unpack(root, *PACKAGES, dependencies=True)
    (root / "usr/lib" / f"{platform.machine()}-linux-gnu").rename(folder / "lib")
    loader = next((folder / "lib").glob("ld-linux*.so.*")).name
    (folder / "bin").mkdir()
    (folder / "libexec").mkdir()
    for name in TOOLS:
        (root / "usr/bin" / name).rename(folder / "libexec" / name)
        (folder / "bin" / name).write_text(LAUNCHER.format(loader=loader, name=name))
        (folder / "bin" / name).chmod(0o755)
    shutil.rmtree(root)


def _fetch_headers(folder: Path) -> None:
    root = folder / "unpacked"
    with debian.archive() as archive:
        archive.unpack(root, "linux-libc-dev")
    for part in ("linux", "asm-generic", f"{platform.machine()}-linux-gnu/asm"):
        shutil.copytree(root / "usr/include" / part, folder / Path(part).name)
    shutil.rmtree(root)


def _launchers() -> Path:
    return cached(f"tools-{debian.SUITE}-2", _fetch_tools) / "bin"


def tool(name: str) -> str:
    """The path of a launcher for one of TOOLS."""
    if name not in TOOLS:
        raise ValueError(f"{name} is not one of {', '.join(TOOLS)}: use rig.need for the machine's programs")
    return str(_launchers() / name)


def tools_path() -> str:
    """A value for PATH, with the launchers and the running Python's programs first."""
    return f"{_launchers()}{os.pathsep}{system_path()}"


def kernel_headers() -> Path:
    """A folder for `cc -I` that holds Linux 6.12's linux/, asm/ and asm-generic/."""
    return cached(f"headers-{debian.SUITE}-1", _fetch_headers)


def compile_c(source: Path, out_dir: Path, *flags: str, compiler: str = "gcc") -> Path:
    """Build a program against Linux 6.12's headers. Flags come last, so they may name libraries."""
    program = out_dir / source.stem
    command = [need(compiler), "-std=gnu11", "-O1", "-g", "-Wall", "-pthread", f"-I{kernel_headers()}"]
    command += ["-o", str(program), str(source), *flags]
    _build(command)
    return program


def compile_32_bit(source: Path, out_dir: Path) -> Path:
    return compile_c(source, out_dir, "-m32", "-static", "-nostdlib", "-fno-pie", "-fno-stack-protector")


def compile_confine(out_dir: Path) -> Path:
    """The program that runs a command as a plain container would."""
    program = compile_c(Path(__file__).parent.parent / "programs/confine.c", out_dir)
    if subprocess.run([program, "true"]).returncode == 77:
        unavailable("a read-only root needs a mount namespace")
    return program


def go_environment(*, cgo: bool = False) -> dict[str, str]:
    """The programs need only the standard library, so nothing may be downloaded."""
    cache = cached("go-1", lambda folder: None)
    settings = {"GOCACHE": str(cache), "GOPROXY": "off", "GOTOOLCHAIN": "local", "GOFLAGS": "-buildvcs=false"}
    return os.environ | settings | {"CGO_ENABLED": str(int(cgo))}


def compile_go(folder: Path, out_dir: Path, *flags: str, cgo: bool = False) -> Path:
    program = out_dir / folder.name
    _build([need("go"), "build", "-o", str(program), *flags], cwd=folder, env=go_environment(cgo=cgo))
    return program


def _build(command: list[str], **options: object) -> None:
    result = subprocess.run(command, capture_output=True, text=True, **options)
    if result.returncode:
        raise RuntimeError(f"{shlex.join(command)}\n{result.stderr}")
