"""The environment variables that the manual names. V4L2_MOCK_JOB is in test_sweep.py."""

import os
import shutil

from release.surface import script

SEEN = "sh -c 'grep -s v4l2-mock.webcam /sys/class/video4linux/video0/name || echo unseen'"


def test_descendants_share_the_devices_unless_the_root_is_set_empty():
    lines = script(f'{SEEN}; env -i {SEEN}; V4L2_MOCK_ROOT= {SEEN}; test -d "$V4L2_MOCK_ROOT"', "-p", "webcam")
    assert lines == ["v4l2-mock webcam", "v4l2-mock webcam", "unseen"]


def test_run_writes_in_tmpdir_or_else_the_runtime_folder_and_leaves_nothing(tmp_path):
    folders = {name: tmp_path / name[0] for name in ("TMPDIR", "XDG_RUNTIME_DIR")}
    for folder in folders.values():
        folder.mkdir()
    for name, folder in folders.items():
        variables = {key: str(path) for key, path in folders.items()} | ({} if name == "TMPDIR" else {"TMPDIR": ""})
        (root,) = script('echo "$V4L2_MOCK_ROOT"', env=os.environ | variables)
        assert root.startswith(f"{folder.resolve()}/") and not os.path.exists(root)


def test_another_build_of_the_library_can_be_named(v4l2_mock, tmp_path):
    (library,) = v4l2_mock.environment({})["LD_PRELOAD"].split(":")
    other = shutil.copy(library, tmp_path)
    lines = script(f"{SEEN}; cat /proc/self/maps", "-p", "webcam", env=os.environ | {"V4L2_MOCK_LIBRARY": other})
    assert lines[0] == "v4l2-mock webcam" and any(line.endswith(os.path.realpath(other)) for line in lines)
