import subprocess
from pathlib import Path

import pytest

import rig


def test_the_tools_are_current() -> None:
    assert " 1.30" in subprocess.check_output([rig.tool("v4l2-compliance"), "--version"], text=True)


def test_programs_are_compiled_against_linux_6_12(tmp_path: Path) -> None:
    source = tmp_path / "version.c"
    source.write_text(
        "#include <linux/version.h>\n#include <linux/v4l2-subdev.h>\n"
        "int main(void) { return LINUX_VERSION_CODE >> 8 != 0x060c || !VIDIOC_SUBDEV_S_CLIENT_CAP; }\n"
    )
    assert subprocess.run([rig.compile_c(source, tmp_path)]).returncode == 0


@pytest.mark.guest
def test_the_guest_has_cuse_and_vivid_and_writes_only_to_its_folder(tmp_path: Path) -> None:
    (tmp_path / "shared").mkdir()
    script = """
        set -e
        modprobe -a cuse fuse vivid
        test -c /dev/cuse
        v4l2-ctl --info >info
        touch ../stray
        echo out; echo err >&2; exit 3
    """
    result = rig.guest(script, tmp_path / "shared")
    assert (result.returncode, result.stdout, result.stderr) == (3, "out\n", "err\n")
    assert "vivid" in (tmp_path / "shared/info").read_text()
    assert not (tmp_path / "stray").exists()


@pytest.mark.guest
def test_systemd_is_the_first_process_of_its_guest(tmp_path: Path) -> None:
    result = rig.guest_systemd("cat /proc/1/comm; systemctl is-active systemd-udevd", tmp_path)
    assert result.stdout.split() == ["systemd", "active"], result.stderr
