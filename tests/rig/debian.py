"""Debian 13's packages, unpacked and never installed.

apt runs with a state of its own, so it needs no root, and leaves the machine's packages and lists alone.
"""

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rig.availability import need, unavailable

SUITE = "trixie"
KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")

# This is read after the machine's configuration: proxies stay, while hooks and pins go.
CONFIGURATION = """
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
#clear APT::Default-Release;
#clear APT::Architectures;
APT::Architecture "{architecture}";
APT::Install-Recommends "false";
Acquire::Retries "3";
Dir::State "{state}";
Dir::State::status "{state}/status";
Dir::Cache "{state}";
Dir::Cache::pkgcache "pkgcache.bin";
Dir::Log "{state}";
Dir::Etc::SourceList "{state}/sources.list";
Dir::Etc::SourceParts "{state}/empty";
Dir::Etc::Preferences "{state}/preferences";
Dir::Etc::PreferencesParts "{state}/empty";
"""


def output_of(program: str, *arguments: str | Path, cwd: Path | None = None) -> str:
    environment = os.environ | {"LC_ALL": "C"}
    result = subprocess.run([need(program), *arguments], cwd=cwd, env=environment, capture_output=True, text=True)
    if result.returncode:
        unavailable(f"{program} failed while fetching Debian's packages:\n{result.stderr}")
    return result.stdout


def mirror() -> str:
    """DEBIAN_MIRROR, else the mirror that this machine uses, else debootstrap's default."""
    if chosen := os.environ.get("DEBIAN_MIRROR"):
        return chosen
    if own := output_of("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split():
        return own[0]
    default = re.search(r'^DEF_MIRROR="(.+)"', Path(need("debootstrap")).read_text(), re.MULTILINE)
    return default[1] if default else unavailable("no Debian mirror is known: set DEBIAN_MIRROR")


class Archive:
    def __init__(self, state: Path, architecture: str) -> None:
        self._state = state
        for folder in ("empty", "lists/partial", "archives/partial"):
            (state / folder).mkdir(parents=True)
        (state / "status").touch()
        (state / "apt.conf").write_text(CONFIGURATION.format(state=state, architecture=architecture))
        source = f"deb [signed-by={KEYRING} target=Packages] {mirror()} {SUITE} main\n"
        (state / "sources.list").write_text(source)
        self._apt("apt-get", "update", "--error-on=any")

    def dependency_of(self, package: str) -> str:
        """The package that a metapackage stands for."""
        return re.findall(r"Depends: (\S+)", self._apt("apt-cache", "depends", package))[0]

    def unpack(self, root: Path, *packages: str, dependencies: bool = False) -> None:
        action = ["install", "--yes", "--download-only"] if dependencies else ["download"]
        self._apt("apt-get", *action, *packages)
        for package in (self._state / "archives").glob("*.deb"):
            output_of("dpkg-deb", "--extract", package, root)
            package.unlink()

    def _apt(self, program: str, *arguments: str) -> str:
        return output_of(program, "-c", self._state / "apt.conf", *arguments, cwd=self._state / "archives")


@contextmanager
def archive(architecture: str | None = None) -> Iterator[Archive]:
    """The packages for a processor, by Debian's name for it, or else for this machine's."""
    if not KEYRING.exists():
        unavailable("debian-archive-keyring is not installed")
    with tempfile.TemporaryDirectory(prefix="v4l2-mock-apt-") as state:
        yield Archive(Path(state), architecture or output_of("dpkg", "--print-architecture").strip())
