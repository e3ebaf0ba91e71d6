"""The kernel's test drivers that Debian does not ship, built from its source with this machine's compiler.

The mirror drops a kernel's source after some months, so `python -m rig` builds them as soon as it has that kernel.
"""

import shlex
import shutil
import subprocess
from pathlib import Path

from rig import debian
from rig.availability import need, unavailable
from rig.cache import cached
from rig.kernel import kernel

SOURCE = "linux-source-6.12"
DEBIANS_MODULES = "videobuf2-vmalloc videobuf2-dma-contig videobuf2-v4l2 v4l2-tpg"  # which come with vivid
# The programs that the kernel's build runs, and the ending of the variant for x86-64.
BUILD_TOOLS = {
    "scripts/basic/fixdep": "",
    "scripts/genksyms/genksyms": "",
    "scripts/mod/modpost": ".real-lsb-64",
    "tools/objtool/objtool": ".real-x86",
}
# Debian's configuration asks for pahole, and for an option that older compilers lack.
LEFT_OUT = ("CONFIG_DEBUG_INFO=", "CONFIG_DEBUG_INFO_BTF_MODULES=", "CONFIG_CC_HAS_MIN_FUNCTION_ALIGNMENT=")


def built_modules() -> Path:
    (release,) = (each.name for each in (kernel() / "lib/modules").iterdir())
    return cached(f"modules-{release}-1", lambda folder: _build(folder, release.removesuffix("-amd64")))


def load_command(name: str) -> str:
    """A line for a guest's script, which loads vimc or vim2m."""
    folder = shlex.quote(str(built_modules()))
    return f"modprobe -a {DEBIANS_MODULES} && insmod {folder}/v4l2-mem2mem.ko && insmod {folder}/{name}.ko"


def _build(folder: Path, version: str) -> None:
    root, headers = folder / "unpacked", f"linux-headers-{version}"
    with debian.archive("amd64") as archive:
        archive.unpack(root, "libelf1t64", dependencies=True)
        archive.unpack(root, SOURCE, f"{headers}-amd64", f"{headers}-common", f"linux-kbuild-{version}")
    for name, ending in BUILD_TOOLS.items():
        _make_launcher(root / f"usr/lib/linux-kbuild-{version}" / name, ending, root / "usr/lib/x86_64-linux-gnu")

    sources, drivers = root / "usr/src", root / "test-drivers"
    parts = (f"{SOURCE}/drivers/media/{each}" for each in ("test-drivers", "v4l2-core/v4l2-mem2mem.c"))
    debian.output_of("tar", "-xf", sources / f"{SOURCE}.tar.xz", "--strip-components=3", *parts, cwd=root)
    shutil.move(root / "v4l2-core/v4l2-mem2mem.c", drivers)
    (drivers / "Kbuild").write_text("obj-m := v4l2-mem2mem.o vim2m.o vimc/\n")
    command = [need("make"), "-f", sources / f"{headers}-common/Makefile", f"M={drivers}", f"CC={need('gcc')}"]
    command += ["CONFIG_VIDEO_VIMC=m", *LEFT_OUT]
    result = subprocess.run(command, cwd=sources / f"{headers}-amd64", capture_output=True, text=True)
    if result.returncode:
        unavailable(f"this machine cannot build the kernel's test drivers:\n{result.stderr}")
    for module in drivers.rglob("*.ko"):
        shutil.copy(module, folder)
    shutil.rmtree(root)


def _make_launcher(tool: Path, ending: str, libraries: Path) -> None:
    """Have a program run with Debian 13's own loader and libraries."""
    program = Path(f"{tool}{ending}").rename(f"{tool}.elf")
    command = map(str, [libraries / "ld-linux-x86-64.so.2", "--library-path", libraries, program])
    tool.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
    tool.chmod(0o755)
