"""Rules that a program sets off through controls, and the changes that test drivers make."""

import pytest

from client import refusal
from doorless import DoorlessServer, capture
from v4l2_mock.abi import v4l2
from v4l2_mock.faults.rule import RuleError

BUTTON, SHARE = 0x981901, 0x981902
CAMERA = capture(controls={"spoil": {"id": BUTTON, "type": "button"}, "share": {"id": SHARE, "min": 10, "max": 20}})


def camera(*rules):
    server = DoorlessServer(CAMERA, rules=rules)
    return server, server.open()


def test_a_press_fires_one_call_of_the_rules_that_share_the_button():
    _, video = camera("G_INPUT:button=spoil:error=EIO", "QUERYCAP:button=spoil:error=EBUSY")
    assert video.error("G_INPUT") is None
    for first, second, error in (("G_INPUT", "QUERYCAP", "EIO"), ("QUERYCAP", "G_INPUT", "EBUSY")):
        video.call("S_CTRL", id=BUTTON)
        assert [video.error(first), video.error(first), video.error(second)] == [error, None, None]


def test_a_press_waits_for_a_frame_that_has_a_buffer():
    server, video = camera("frame:button=spoil:flag-error")
    video.allocate()
    video.call("STREAMON", value=video.type)
    video.call("S_CTRL", id=BUTTON)
    server.wait(1)
    for index in range(2):
        video.buffer("QBUF", index)
    assert [video.frame().flags & v4l2.BUF_FLAG_ERROR for _ in range(2)] == [v4l2.BUF_FLAG_ERROR, 0]


def test_a_start_rule_with_a_button_fires_at_each_press_and_not_before():
    _, video = camera("start:button=spoil:fail-queues")
    for _ in range(2):
        assert video.start().frame().sequence == 0
        video.call("S_CTRL", id=BUTTON)
        assert refusal(video.frame) == "EIO"
        video.stop()


@pytest.mark.parametrize(("value", "least", "most"), [(10, 0, 0), (12, 25, 55), (20, 200, 200)])
def test_a_controls_place_in_its_range_is_a_chance(value, least, most):
    _, video = camera("G_INPUT:chance=control.share:error=EIO")
    video.call("S_CTRL", id=SHARE, value=value)
    assert least <= sum(bool(video.error("G_INPUT")) for _ in range(200)) <= most


def test_sequence_shifts_the_number_of_the_frames_that_it_fires_on():
    _, video = camera("frame:when=2..3:sequence=-2")
    video.start()
    assert [video.frame().sequence for _ in range(4)] == [0, 2**32 - 1, 0, 3]


def test_a_disconnection_ends_a_stream_and_lasts_until_the_last_close():
    server, video = camera("frame:when=2:once:disconnect")
    video.start()
    server.wait(1)
    assert (refusal(video.frame), refusal(server.open)) == ("ENODEV", "ENODEV")
    video.close()
    assert server.open().start().frame().sequence == 0


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("QBUF:button=share:error=EIO", "share is no button"),
        ("QBUF:button=spoilt:error=EIO", "did you mean 'spoil'"),
        ("frame:chance=control.shar:drop", "did you mean 'share'"),
        ("frame:chance=control.spoil:drop", "spoil"),
        ("QBUF:sequence=1", "sequence"),
    ],
)
def test_a_mistake_is_refused(rule, cause):
    with pytest.raises(RuleError, match=cause):
        camera(rule)
