import os
import stat
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from scarcity import run, with_own_mounts, with_size_limit, without_privilege
from v4l2_mock.user_files.report_file import ReportFile

SIZE = 20_000
REPORT = "n" * SIZE
WRITE = (
    sys.executable,
    "-c",
    f"import sys, v4l2_mock.user_files.report_file as module; module.ReportFile(sys.argv[1]).write(b'n' * {SIZE})",
)


@pytest.fixture(params=["plain", "symbolic link", "hard link", "read-only folder"])
def place(request, tmp_path):
    """The name to write to, and the file that it leads to."""
    name = file = tmp_path / "report"
    file.touch()
    file.chmod(0o604)
    if request.param.endswith("link"):
        name = tmp_path / "link"
        (name.symlink_to if request.param == "symbolic link" else name.hardlink_to)(file)
    elif request.param == "read-only folder":
        tmp_path.chmod(0o555)
    yield name, file
    tmp_path.chmod(0o755)


@pytest.mark.parametrize("earlier_size", [10, 2 * SIZE])
def test_only_the_content_changes(place, earlier_size):
    name, file = place
    file.write_text("o" * earlier_size)
    names = set(file.parent.iterdir())
    assert run(*without_privilege(), *WRITE, name).stderr == ""
    assert (file.read_text(), stat.S_IMODE(file.stat().st_mode)) == (REPORT, 0o604)
    assert name.samefile(file) and set(file.parent.iterdir()) == names


@pytest.mark.parametrize("earlier_size", [10, 2 * SIZE])
def test_an_earlier_report_survives_a_failed_write(place, earlier_size):
    name, file = place
    file.write_text("o" * earlier_size)
    names = set(file.parent.iterdir())
    assert "File too large" in run(*without_privilege(), *with_size_limit(SIZE // 2), *WRITE, name).stderr
    assert file.read_text() == "o" * earlier_size and set(file.parent.iterdir()) == names


@pytest.mark.parametrize("name", ["report", "link", "new"])
def test_a_full_disk_is_left_as_it_was(tmp_path, name):
    script = 'mount -t tmpfs -o size=8k tmpfs "$0"; cd "$0"; echo old >report; ln -s report link; "$@"; ls -A; cat link'
    result = run(*with_own_mounts(), "sh", "-c", script, tmp_path, *WRITE, name)
    assert "No space left" in result.stderr and result.stdout.split() == ["link", "report", "old"]


def test_a_file_that_is_a_mount_point_is_written(tmp_path):
    script = 'touch outer inner; mount --bind outer inner; "$@" inner'
    assert run(*with_own_mounts(), "sh", "-c", script, "sh", *WRITE, cwd=tmp_path).stderr == ""
    assert (tmp_path / "outer").read_text() == REPORT and len(os.listdir(tmp_path)) == 2


def test_a_write_protected_file_is_not_replaced(tmp_path):
    (tmp_path / "report").touch(0o444)
    assert "Permission denied" in run(*without_privilege(), *WRITE, tmp_path / "report").stderr
    assert (tmp_path / "report").read_text() == ""


@pytest.mark.parametrize("name", ["report", "link"])
def test_a_new_file_appears_only_with_its_content_and_obeys_the_umask(tmp_path, name):
    (tmp_path / "link").symlink_to("report")
    ReportFile(str(tmp_path / name))
    assert os.listdir(tmp_path) == ["link"]
    run(*WRITE, tmp_path / name, umask=0o027, check=True)
    assert (tmp_path / "link").read_text() == REPORT and (tmp_path / "report").stat().st_mode & 0o777 == 0o640


def test_a_fifos_reader_gets_the_report(tmp_path):
    os.mkfifo(fifo := tmp_path / "fifo")
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(fifo.read_text)
        ReportFile(str(fifo)).write(b"new")
        assert reading.result() == "new" and fifo.is_fifo()


def test_a_redirected_standard_output_keeps_what_else_it_was_given(tmp_path):
    run("sh", "-c", '{ echo before; "$@" /dev/stdout; echo after; } >log', "sh", *WRITE, cwd=tmp_path, check=True)
    assert (tmp_path / "log").read_text() == f"before\n{REPORT}after\n"
