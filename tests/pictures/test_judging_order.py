"""The order of frames, with and without a record of what the device delivered."""

import json

import numpy as np
import pytest

from pictures.frames import bars, canvas_of, decode
from v4l2_mock import check_frames
from v4l2_mock.pictures.checking.file_names import in_meant_order

CANVAS = canvas_of("GREY")
BLANK = None


def pictures(numbers):
    for number in numbers:
        yield np.zeros((144, 256)) if number is BLANK else decode(CANVAS, bars(CANVAS).paint(number))[:, :, 0]


def found(numbers):
    return [(problem.kind, *problem.frames) for problem in check_frames(pictures(numbers))]


@pytest.fixture
def deliver(tmp_path, monkeypatch):
    def deliver(*streams, bad=()):
        record = [{"node": "video0", "frames": list(frames), "bad": list(bad)} for frames in streams]
        (tmp_path / "delivered.json").write_text(json.dumps(record))
        monkeypatch.setenv("V4L2_MOCK_DELIVERED", str(tmp_path / "delivered.json"))

    return deliver


@pytest.mark.parametrize(
    ("numbers", "problems"),
    [
        ([5, 6, 7], []),
        ([], [("empty",)]),
        ([0, 1, 4, 5], [("lost", "frames[2]")]),
        ([0, 1, 1, 2], [("repeated", "frames[2]")]),
        ([0, 2, 1, 3], [("reordered", "frames[2]")]),
        ([0, 1, 2, 0, 4], [("repeated", "frames[3]"), ("lost", "frames[4]")]),
        ([0, BLANK, 2], [("not-bars", "frames[1]")]),
        ([0, BLANK, 3], [("not-bars", "frames[1]"), ("lost", "frames[2]")]),
        ([0, 2**32 - 1], [("lost", "frames[1]")]),
    ],
)
def test_without_a_record_numbers_go_up_by_one(numbers, problems):
    assert found(numbers) == problems


def test_a_run_of_one_problem_is_one_sentence():
    (problem,) = check_frames(pictures(range(0, 60, 3)))
    assert str(problem).startswith("frames[1] and 18 more, up to frames[19]: 2 frames were lost between 0 and 3; ")


def test_a_problem_that_keeps_coming_back_takes_a_few_sentences():
    problems = check_frames(pictures(number for number in range(40) if number % 4))
    assert [len(problem.frames) for problem in problems] == [1, 1, 1, 6]


@pytest.mark.parametrize(
    ("streams", "numbers", "problems"),
    [
        ([[0, 1, 4, 5, 6]], [1, 4, 5], []),
        ([[0, 1, 4, 5, 6]], [0, 1, 5], [("lost", "frames[2]")]),
        ([[0, 1, 4, 5, 6]], [1, 4, 4], [("repeated", "frames[2]")]),
        ([[0, 1, 4, 5, 6]], [0, 4, 1], [("reordered", "frames[2]")]),
        ([[0, 1, 4, 5, 6]], [1, 2, 4], [("undelivered", "frames[1]")]),
        ([], [0], [("undelivered", "frames[0]")]),
        ([range(9), [], range(9)], [0, 1, 2, 1, 2], []),
        ([range(2), range(9)], [0, 1, 2, 3], []),
        ([range(9), range(9)], [0, 1, 3, 4, 0, 1], [("lost", "frames[2]")]),
        ([range(9), range(9)], [0, 1, 2, 0, 1, 1], [("repeated", "frames[5]")]),
        ([[0, 0, 1, 1, 2, 2]], [0, 0, 1, 1, 2], []),
        ([[0, 0, 1, 1, 2, 2]], [0, 1, 2], []),
        ([[0, 0, 1, 1, 2, 2]], [0, 1, 1, 1], [("repeated", "frames[3]")]),
    ],
)
def test_with_a_record_the_program_is_blamed_only_for_its_own_faults(deliver, streams, numbers, problems):
    deliver(*streams)
    assert found(numbers) == problems


def test_a_bad_frame_may_be_skipped_or_saved_but_is_still_looked_at(deliver):
    deliver(range(6), bad=[2])
    assert found([1, 3]) == found([1, 2, 3]) == []
    assert found([1, 4]) == [("lost", "frames[1]")]
    assert found([1, BLANK, 3]) == [("not-bars", "frames[1]")]


@pytest.mark.parametrize("text", ["", "7", "[1]", '[{"bad": []}]', '[{"frames": [null]}]'])
def test_a_record_that_makes_no_sense_is_refused(deliver, tmp_path, text):
    deliver()
    (tmp_path / "delivered.json").write_text(text)
    with pytest.raises(ValueError, match="V4L2_MOCK_DELIVERED"):
        found([0])


@pytest.mark.parametrize(
    ("given", "judged"),
    [
        ("1.ppm 10.ppm 2.ppm", "1.ppm 2.ppm 10.ppm"),
        ("f10.ppm f1.ppm f2.ppm", "f1.ppm f2.ppm f10.ppm"),
        ("b/10.ppm b/9.ppm a/10.ppm a/9.ppm", "b/9.ppm b/10.ppm a/9.ppm a/10.ppm"),
        ("2.ppm 1.ppm 10.ppm", "2.ppm 1.ppm 10.ppm"),
        ("last.ppm first.ppm", "last.ppm first.ppm"),
    ],
)
def test_only_the_order_of_a_glob_is_mended(given, judged):
    assert in_meant_order(given.split()) == judged.split()


def test_allowed_kinds_are_left_out_and_no_others():
    assert check_frames(pictures([0, 2, 5]), allow=["lost"]) == check_frames(pictures([0, 2]), allow="lost") == []
    assert [each.kind for each in check_frames(pictures([0, 2, 2]), allow=["lost"])] == ["repeated"]
    with pytest.raises(ValueError, match=r"'lots' is no kind of problem; the kinds are .*lost"):
        check_frames(pictures([0]), allow=["lots"])
