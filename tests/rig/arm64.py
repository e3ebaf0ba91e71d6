"""An emulated arm64 computer with Debian 13, Python and the package's dependencies, and no compiler.

All is unpacked on this machine, since the guest is slow. It sees none of this machine's files but its working folder.
"""

import shutil
import subprocess
import sys
import tomllib
import zlib
from pathlib import Path

from rig import debian
from rig.availability import need
from rig.cache import cached
from rig.kernel import kernel
from rig.qemu import CHECKOUT, Computer

PACKAGES = ("base-files", "base-passwd", "bash", "dash", "coreutils", "kmod", "python3-pip", "v4l-utils", "musl")
FLAVOURS = {4096: "arm64", 16384: "arm64-16k"}  # Debian's kernels, by their page size


def computer(page_size: int) -> Computer:
    """The processor is a Raspberry Pi 5's."""
    qemu = [need("qemu-system-aarch64"), "-machine", "virt", "-cpu", "cortex-a76"]
    return Computer(qemu, "ttyAMA0", kernel(FLAVOURS[page_size]), _root(), "/usr/local/bin:/usr/bin:/usr/sbin")


def _root() -> Path:
    dependencies = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]

    def fill(root: Path) -> None:
        _unpack_debian(root)
        _unpack_wheels(root, dependencies)

    return cached(f"arm64-{debian.SUITE}-{zlib.crc32(repr((PACKAGES, dependencies)).encode()):08x}", fill)


def _unpack_debian(root: Path) -> None:
    with debian.archive("arm64") as archive:
        archive.unpack(root, *PACKAGES, dependencies=True)
    # What the packages' own scripts would make. pip does not start without certificates, even offline.
    for name in ("passwd", "group"):
        shutil.copy(root / "usr/share/base-passwd" / f"{name}.master", root / "etc" / name)
    certificates = b"".join(file.read_bytes() for file in root.glob("usr/share/ca-certificates/*/*.crt"))
    (root / "etc/ssl/certs/ca-certificates.crt").write_bytes(certificates)


def _unpack_wheels(root: Path, requirements: list[str]) -> None:
    python = (root / "usr/bin/python3").readlink().name
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:"]
    command += ["--platform=manylinux_2_28_aarch64", "--platform=manylinux2014_aarch64"]
    command += [f"--python-version={python.removeprefix('python')}"]
    subprocess.run([*command, f"--target={root}/usr/local/lib/{python}/dist-packages", *requirements], check=True)
