"""The tests of `around_calls`, through the other doors, and on the kernel's vivid, which shows that they are right."""

import re
import shlex
from pathlib import Path

import pytest

import rig
from shell import cli

AROUND_CALLS = Path(__file__).with_name("around_calls")
VIVID = "n_devs=1 node_types=0x101 num_inputs=1 input_types=0 num_outputs=1 output_types=1 supports_requests=0"
# It names each buffer by the kernel's word for its exporter. Descriptor 7 is vivid's.
IMPORTER = r"""
import mmap, os, re, dma_bufs
from client import DMABUF, Node
ours, vivid = Node(), Node()
vivid.fd = 7
vivid.allocate(2)
size = ours.set_format("YUYV", 320, 180).sizeimage
buffers = [dma_bufs.allocate(path, size) for path in (dma_bufs.UDMABUF, dma_bufs.SYSTEM)]
for fd in (*buffers, vivid.call("EXPBUF", type=vivid.type, flags=os.O_RDWR).fd):
    ours.allocate(2, DMABUF)
    ours.queue_at(0, fd, size)
    ours.call("STREAMON", value=ours.type)
    ours.buffer("DQBUF")
    ours.stop()
    exporter = re.search(r"exp_name:\s*(\S+)", open(f"/proc/self/fdinfo/{fd}").read())[1]
    print(f"{exporter}:{'filled' if all(mmap.mmap(fd, size)[1::2]) else 'empty'}")
"""


def pytest_on(device):
    """With no plugin and no outer conftest.py, which are slow to load in a guest."""
    folder = shlex.quote(str(AROUND_CALLS))
    options = f"--confcutdir {folder} -p no:cacheprovider -o addopts= -W ignore --assert=plain --tb=short -q"
    return f"DEVICE_UNDER_TEST={device} PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 python -m pytest {options} {folder}"


def passed(result):
    assert result.returncode == 0, result.stdout
    return int(re.search(r"(\d+) passed", result.stdout)[1])


@pytest.mark.guest
def test_the_kernel_passes_them(tmp_path):
    assert passed(rig.guest(f"modprobe vivid {VIVID} ccs_out_mode=0 && {pytest_on('vivid')}", tmp_path)) > 100


@pytest.mark.guest
def test_cuse_passes_those_that_the_kernel_lets_it(tmp_path):
    serve = f"v4l2-mock serve -p {shlex.quote(str(AROUND_CALLS / 'profile.yaml'))}"
    script = f"modprobe cuse && exec 9< <(exec {serve}) && read -r -u 9 && {pytest_on('cuse')}"
    assert passed(rig.guest(script, tmp_path)) > 80


@pytest.mark.guest
def test_the_machines_own_allocators_and_exports_work_under_run(tmp_path):
    """Root can open the guest's allocators, and so gets those. Another user gets ours."""
    (tmp_path / "importer.py").write_text(IMPORTER)
    run = f"v4l2-mock run -p {shlex.quote(str(AROUND_CALLS / 'profile.yaml'))} --"
    script = f"""
        modprobe vivid {VIVID} && export PYTHONPATH={shlex.quote(str(AROUND_CALLS.parents[1]))} && exec 7<>/dev/video0
        {run} sh -c 'python importer.py; setpriv --reuid=65534 stat -c %t /dev/dma_heap/system'
    """
    result = rig.guest(script, tmp_path)
    assert result.stdout.split() == ["udmabuf:filled", "system:filled", "videobuf2_vmalloc:filled", f"{386:x}"], (
        result.stderr
    )


def test_the_door_of_system_calls_passes_them():
    run = ["run", "--intercept", "syscalls", "-p", AROUND_CALLS / "profile.yaml", "--"]
    assert passed(cli(*run, "sh", "-c", pytest_on("syscalls"), check=False)) > 100
