"""The tests of `around_calls`, on the kernel's own vivid and through CUSE. The first shows that they are right."""

import re
import shlex
from pathlib import Path

import pytest

import rig

pytestmark = pytest.mark.guest

AROUND_CALLS = Path(__file__).with_name("around_calls")
VIVID = "n_devs=1 node_types=0x101 num_inputs=1 input_types=0 num_outputs=1 output_types=1 supports_requests=0"


def pytest_on(device):
    """With no plugin and no outer conftest.py, which are slow to load in a guest."""
    folder = shlex.quote(str(AROUND_CALLS))
    options = f"--confcutdir {folder} -p no:cacheprovider -o addopts= -W ignore --assert=plain --tb=short -q"
    return f"DEVICE_UNDER_TEST={device} PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 python -m pytest {options} {folder}"


def passed(result):
    assert result.returncode == 0
    return int(re.search(r"(\d+) passed", result.stdout)[1])


def test_the_kernel_passes_them(tmp_path):
    assert passed(rig.guest(f"modprobe vivid {VIVID} ccs_out_mode=0 && {pytest_on('vivid')}", tmp_path)) > 100


def test_cuse_passes_those_that_the_kernel_lets_it(tmp_path):
    serve = f"v4l2-mock serve -p {shlex.quote(str(AROUND_CALLS / 'profile.yaml'))}"
    script = f"modprobe cuse && exec 9< <(exec {serve}) && read -r -u 9 && {pytest_on('cuse')}"
    assert passed(rig.guest(script, tmp_path)) > 80
