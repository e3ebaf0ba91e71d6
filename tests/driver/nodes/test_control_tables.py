"""`signal_by`, `picture_by` and `status_by`, with which controls choose what an input receives."""

import numpy as np
import pytest

from client import refusal
from doorless import DoorlessServer, capture
from pictures.frames import BARS, bar_colours, next_picture
from v4l2_mock.abi import v4l2
from v4l2_mock.notation.signals import parse_timings
from v4l2_mock.profile.document import ProfileError

CONTROLS = {"test_pattern": {"menu": ["Off", "Green", "Both"]}, "vertical_flip": {}}
RECEIVER = {"formats": ["UYVY"], "dv_timings": {"default": "640x480p60"}}


def camera(**keys):
    return DoorlessServer(capture(keys, controls=CONTROLS)).open()


def test_a_picture_changes_in_mid_stream_and_an_unlisted_value_gives_the_usual_one():
    video = camera(picture_by={"test_pattern": {"Green": "#00ff00"}}).start(2)
    for value, bars in ((1, [[0, 255, 0]] * 8), (2, BARS)):
        video.control("test_pattern", value)
        assert np.abs(bar_colours([next_picture(video) for _ in range(3)][-1]) - bars).max() < 6


def test_the_first_control_with_an_entry_chooses_the_signal_and_sends_an_event():
    video = camera(**RECEIVER, signal_by={"vertical_flip": {"on": "no-link"}, "test_pattern": ["720x576p50"]})
    assert video.timings("QUERY_DV_TIMINGS").height == 576
    video.subscribe()
    video.control("vertical_flip", 1)
    assert (refusal(video.timings, "QUERY_DV_TIMINGS"), video.call("DQEVENT").type) == (
        "ENOLINK",
        v4l2.EVENT_SOURCE_CHANGE,
    )


def test_a_list_of_signals_moves_on_at_each_query():
    video = camera(**RECEIVER, signal_by={"test_pattern": {"Both": ["720x576p50", "1280x720p60"]}})
    video.control("test_pattern", 2)
    assert [video.timings("QUERY_DV_TIMINGS").height for _ in range(3)] == [576, 720, 576]


def test_a_signal_that_is_as_set_follows_the_timings():
    video = camera(**RECEIVER | {"dv_timings": {"signal": "as-set"}})
    video.set_timings("720x576p50")
    assert video.timings("QUERY_DV_TIMINGS") == parse_timings("720x576p50")
    assert video.start().frame().sequence == 0


def test_the_status_has_the_bits_of_every_table():
    video = camera(status_by={"vertical_flip": {"on": "vflip"}, "test_pattern": {0: ["no_color"]}})
    video.control("vertical_flip", 1)
    assert video.call("ENUMINPUT").status == v4l2.IN_ST_VFLIP | v4l2.IN_ST_NO_COLOR


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"picture_by": {"test_patern": ["noise"]}}, "did you mean 'test_pattern'"),
        ({"picture_by": {"test_pattern": {"Gren": "noise"}}}, "Gren"),
        ({"picture_by": {"test_pattern": {3: "noise"}}}, "3"),
        ({"picture_by": {"test_pattern": "noise"}}, "expected a mapping from the control's values"),
        ({"picture_by": {"test_pattern": [{"from": "out"}]}}, "out"),
        ({"signal_by": {"test_pattern": ["PAL"]}}, "the input cannot receive PAL"),
        ({"signal_by": {"test_pattern": [[]]}}, "the list is empty"),
        ({"status_by": ["vflip"]}, "expected controls with their tables"),
    ],
)
def test_a_mistake_is_named(keys, cause):
    with pytest.raises(ProfileError, match=cause):
        camera(**keys)
