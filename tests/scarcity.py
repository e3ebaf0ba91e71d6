"""Prefixes for a command line, under which a program meets a full disk, a limit on sizes, or files' permissions."""

import os
import subprocess

import rig
from rig.availability import unavailable


def with_size_limit(size):
    return [rig.need("prlimit"), f"--fsize={size}"]


def without_privilege():
    """Root keeps its files, but is held to their modes."""
    return [rig.need("setpriv"), "--inh-caps=-all", "--bounding-set=-all"] if os.geteuid() == 0 else []


def with_own_mounts():
    prefix = [rig.need("unshare"), "--map-root-user", "--mount"]
    if subprocess.run([*prefix, "true"], capture_output=True).returncode:
        unavailable("this machine allows no user namespace")
    return prefix


def run(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.run(list(map(str, words)), **options)
