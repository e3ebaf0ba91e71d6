"""What a device does by itself: to its controls, and to its picture when the signal is gone or wrong."""

import pytest
from PIL import Image

from doorless import Blocked, DoorlessServer, capture
from v4l2_mock import read_frame_number
from v4l2_mock.abi import v4l2
from v4l2_mock.faults.rule import RuleError
from v4l2_mock.tracing.formatting.lines import format_call

AUDIO_PRESENT = 0x00981981
ANALOGUE = {"supported": ["PAL", "PAL_60", "NTSC", "SECAM"], "default": "NTSC", "signal": "NTSC"}
COMPOSITE = capture({"analogue": ANALOGUE, "formats": ["YUYV"]})


def picture(video):
    buffer = video.buffer("DQBUF")
    contents = video.contents(buffer)
    video.buffer("QBUF", buffer.index)
    return contents


def is_grey(yuyv):
    return set(yuyv[1::2]) == {128}


def test_a_rule_sets_a_read_only_control_with_its_event_and_the_trace_says_so():
    server = DoorlessServer("tc358743-pi4")
    video = server.open()
    video.subscribe(v4l2.EVENT_CTRL, id=AUDIO_PRESENT)
    server.inject("start:control.audio_present=on:control.audio_sampling_rate=48000:control.audio_present=0:after=1s")
    assert (video.call("DQEVENT").u.ctrl.value, video.control("0x981980")) == (1, 48000)
    assert (video.call("DQEVENT").u.ctrl.value, video.control(hex(AUDIO_PRESENT))) == (0, 0)
    *_, last = server.emulator.history.entries("control", None)
    assert format_call(last.as_json()) == "sets its own audio_present to 0"


@pytest.mark.parametrize("name", ["webcam", "uvc-webcam"])
def test_a_mode_that_the_device_changes_takes_its_manual_control_along(name):
    video = DoorlessServer(name, rules=["frame:when=2:control.auto_exposure=Manual Mode"]).open().start()
    flags = [(video.frame(), video.query("exposure_time_absolute").flags)[1] for _ in range(2)]
    assert flags == [v4l2.CTRL_FLAG_INACTIVE, 0]


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("control.brigtness=1", "did you mean 'brightness'"),
        ("control.brightness=99", "for brightness, 99 is not within -64 to 64"),
        ("control.brightness=high", "expected a whole number for brightness"),
        ("control.auto_exposure=2", "2 is not in the menu"),
        ("control.brightness=99999999999999999999999", "99999"),
        ("control.brightness", "needs a value"),
        ("forget-controls=1", "takes no value"),
    ],
)
def test_a_change_that_a_control_cannot_have_is_refused(part, message):
    with pytest.raises(RuleError, match=message):
        DoorlessServer("uvc-webcam", rules=[f"start:{part}"])


def test_a_camera_that_forgets_its_controls_reads_as_set_and_shows_the_default_until_it_is_set_again():
    usual = sum(picture(DoorlessServer("uvc-webcam").open().start()))
    video = DoorlessServer("uvc-webcam", rules=["STREAMON:forget-controls"]).open()
    video.control("brightness", -50)
    assert (sum(picture(video.start())), video.control("brightness")) == (usual, -50)
    video.control("brightness", -50)
    assert sum(picture(video)) < 0.9 * usual


@pytest.mark.parametrize(("no_signal", "shown"), [("bars", 0), ("last", 2)])
def test_without_a_signal_an_input_can_send_a_still_test_card_or_its_last_frame(no_signal, shown):
    rules = "frame:when=4:signal=no-link", "frame:when=7:signal=locked"
    profile = capture({"no_signal": no_signal, "formats": [{"fourcc": "GREY", "sizes": ["320x240"]}]})
    video = DoorlessServer(profile, rules=rules).open().start()
    numbers = [read_frame_number(Image.frombytes("L", (320, 240), picture(video))) for _ in range(8)]
    assert numbers == [0, 1, 2, shown, shown, shown, 6, 7]


def test_the_last_frame_of_a_stream_that_has_had_none_is_black():
    video = DoorlessServer(capture({"no_signal": "last"}), rules=["start:signal=no-link"]).open().start()
    assert set(picture(video)) == {16, 128}


@pytest.mark.parametrize(
    ("signal", "standard", "grey"),
    [
        ("NTSC", v4l2.STD_NTSC_M, False),
        ("PAL_60", v4l2.STD_NTSC, True),
        ("PAL_60", v4l2.STD_PAL_60, False),
        ("SECAM", v4l2.STD_PAL, True),
        ("PAL_I", v4l2.STD_PAL_B, False),
        ("NTSC,status=no_color", v4l2.STD_NTSC, True),
    ],
)
def test_a_signal_that_is_decoded_with_another_colour_system_is_grey(signal, standard, grey):
    video = DoorlessServer(COMPOSITE, rules=[f"start:signal={signal}"]).open()
    video.call("S_STD", value=standard)
    assert (is_grey(picture(video.start())), video.call("ENUMINPUT").status == v4l2.IN_ST_NO_COLOR) == (grey, grey)


def test_a_rule_can_test_the_standard_that_is_set():
    video = DoorlessServer(
        COMPOSITE, rules=["frame:drop:if=standard==NTSC", "G_STD:error=EIO:if=standard!=NTSC"]
    ).open()
    video.call("S_STD", value=v4l2.STD_NTSC_M)
    assert not video.error("G_STD")
    with pytest.raises(Blocked):
        video.start().frame()
    video.stop()
    video.allocate(0)
    video.call("S_STD", value=v4l2.STD_PAL_60)
    assert (video.error("G_STD"), video.start().frame().sequence) == ("EIO", 0)
