import pytest

from v4l2_mock import check_frames


def grab(v4l2_mock, folder, rule):
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug("webcam")
    v4l2_mock.inject(rule)
    return v4l2_mock.run(["./grab", folder], capture_output=True, text=True, timeout=30)


def test_padded_lines_give_whole_pictures(v4l2_mock, tmp_path):
    assert grab(v4l2_mock, tmp_path, "device:align-bytes=512").returncode == 0
    assert check_frames(tmp_path) == []


@pytest.mark.parametrize("damage", ["flag-error", "bytesused=1000"])
def test_a_bad_frame_is_skipped(v4l2_mock, tmp_path, damage):
    assert grab(v4l2_mock, tmp_path, f"frame:when=5:corrupt:{damage}").returncode == 0
    assert [problem.kind for problem in check_frames(tmp_path)] == ["lost"]


def test_an_unplug_ends_it_with_a_message(v4l2_mock, tmp_path):
    result = grab(v4l2_mock, tmp_path, "QBUF:when=6:unplug")
    assert (result.returncode, result.stderr) == (1, "grab: VIDIOC_DQBUF: No such device\n")
