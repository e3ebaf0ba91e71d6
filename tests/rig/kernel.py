"""What the guest boots: Debian 13's Linux 6.12, the few modules that tests load, and an initial RAM disk."""

import lzma
import shutil
import subprocess
from pathlib import Path

from rig import debian
from rig.availability import need
from rig.cache import cached

BOOT_MODULES = ("virtio_pci", "9pnet_virtio", "9p", "overlay")
TEST_MODULES = ("cuse", "fuse", "vivid", "vhci_hcd", "uvcvideo")

# The rest of the boot is in boot.sh, which reaches the guest afresh on each run.
INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
for module in {modules}; do insmod /modules/$module.ko; done
mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 job /job
exec sh /job/boot.sh
"""


def kernel(flavour: str = "amd64") -> Path:
    """A folder with vmlinuz, initrd, and lib/modules. Debian's flavours include `arm64` and `arm64-16k`."""
    return cached(f"kernel-{debian.SUITE}-{flavour}-2", lambda folder: _fetch(folder, flavour))


def _fetch(folder: Path, flavour: str) -> None:
    root = folder / "unpacked"
    with debian.archive(flavour.partition("-")[0]) as archive:
        archive.unpack(root, archive.dependency_of(f"linux-image-{flavour}"), "busybox-static")
    (packaged,) = (root / "usr/lib/modules").iterdir()
    shutil.copy(root / "boot" / f"vmlinuz-{packaged.name}", folder / "vmlinuz")
    files = {file.name.removesuffix(".ko.xz").replace("-", "_"): file for file in packaged.rglob("*.ko.xz")}

    # Decompressing is slow in an emulated guest, so it is done here.
    modules = folder / "lib/modules" / packaged.name
    modules.mkdir(parents=True)
    for name in _in_loading_order(BOOT_MODULES + TEST_MODULES, files):
        (modules / f"{name}.ko").write_bytes(lzma.decompress(files[name].read_bytes()))
    for index in packaged.glob("modules.*"):
        shutil.copy(index, modules)
    subprocess.run([need("depmod"), "-b", folder, packaged.name], check=True)

    early = [modules / f"{name}.ko" for name in _in_loading_order(BOOT_MODULES, files)]
    _pack_initrd(folder / "initrd", root / "tree", root / "usr/bin/busybox", early)
    shutil.rmtree(root)


def _in_loading_order(names: tuple[str, ...], files: dict[str, Path]) -> list[str]:
    """The modules and all that they depend on, less those that are built into the kernel."""
    order: list[str] = []
    for name in names:
        if name in files:
            needs = subprocess.check_output([need("modinfo"), "-F", "depends", files[name]], text=True)
            order += [*_in_loading_order(tuple(needs.strip().replace("-", "_").split(",")), files), name]
    return list(dict.fromkeys(order))


def _pack_initrd(initrd: Path, tree: Path, busybox: Path, modules: list[Path]) -> None:
    for part in ("bin", "modules", "job"):
        (tree / part).mkdir(parents=True)
    shutil.copy(busybox, tree / "bin")
    for module in modules:
        shutil.copy(module, tree / "modules")
    (tree / "init").write_text(INIT.format(modules=" ".join(module.stem for module in modules)))
    (tree / "init").chmod(0o755)
    names = "".join(f"{path.relative_to(tree)}\n" for path in sorted(tree.rglob("*")))
    packed = subprocess.run(
        [need("cpio"), "-o", "-H", "newc"], cwd=tree, input=names.encode(), capture_output=True, check=True
    )
    initrd.write_bytes(packed.stdout)
