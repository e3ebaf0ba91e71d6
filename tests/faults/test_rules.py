"""When rules fire, their basic effects, and their mistakes."""

import pytest

from client import refusal
from doorless import SECOND, Blocked, DoorlessServer, NoDirectory
from v4l2_mock.abi import v4l2
from v4l2_mock.faults.rule import RuleError


def failing(video, times=12):
    return [count for count in range(1, times + 1) if video.error("QUERYCAP")]


@pytest.mark.parametrize(
    ("when", "counts"), [("3", [3]), ("10+", [10, 11, 12]), ("2..4", [2, 3, 4]), ("1+5", [1, 6, 11])]
)
def test_when_picks_calls_by_their_count(when, counts):
    assert failing(DoorlessServer("webcam", rules=[f"VIDIOC_QUERYCAP:error=EIO:when={when}"]).open()) == counts


def test_counts_are_per_node_and_across_handles():
    server = DoorlessServer("webcam", "webcam", rules=["QUERYCAP:error=EIO:when=2"])
    order = ("video0", "video1", "video0", "video1", "video0")
    assert [server.open(name).error("QUERYCAP") for name in order] == [None, None, "EIO", "EIO", None]


def test_chance_repeats_with_its_seed():
    one, again, other = (
        failing(DoorlessServer("webcam", rules=[f"QUERYCAP:error=EIO:chance=0.3:seed={seed}"]).open(), 200)
        for seed in (1, 1, 2)
    )
    assert one == again != other and 40 < len(one) < 80


def test_if_looks_at_the_device_and_the_argument():
    video = DoorlessServer(
        "hdmi-capture", rules=["G_FMT:error=EIO:if=pixelclock>130MHz", "ENUMINPUT:error=EIO:if=arg.index==1"]
    ).open()
    assert (refusal(video.format), video.error("ENUMINPUT"), video.error("ENUMINPUT", index=1)) == ("EIO", None, "EIO")
    video.set_timings("1920x1080p30")
    assert refusal(video.format) is None


def test_an_injected_error_or_ignore_has_no_effect():
    video = DoorlessServer("hdmi-capture", rules=["S_INPUT:error=EIO:when=1", "S_INPUT:ignore:when=2"]).open()
    assert [video.error("S_INPUT", value=1), video.error("S_INPUT", value=1), video.call("G_INPUT").value] == [
        "EIO",
        None,
        0,
    ]


def test_a_delay_takes_its_time_and_a_hang_all_of_it():
    server = DoorlessServer("webcam", rules=["QUERYCAP:delay=200ms", "G_FMT:hang"])
    video, start = server.open(), server.now
    video.call("QUERYCAP")
    assert server.now - start == SECOND // 5
    pytest.raises(Blocked, video.format)


def test_a_delayed_read_still_starts_its_stream(v4l2_mock):
    v4l2_mock.plug("webcam")
    v4l2_mock.inject("read:delay=1ms")
    assert len(v4l2_mock.run(["head", "-c9", "/dev/video0"], capture_output=True, timeout=30).stdout) == 9


def test_until_close_ends_with_the_handle():
    server = DoorlessServer("webcam", rules=["QUERYCAP:error=EIO:when=2:until=close"])
    video = server.open()
    assert failing(video, 4) == [2, 3, 4]
    video.close()
    assert failing(server.open()) == []


def test_frames_count_from_each_streamon_and_a_dropped_one_uses_its_number():
    video = DoorlessServer("webcam", rules=["frame:when=2..3:drop"]).open()
    for _ in range(2):
        video.start()
        assert [video.frame().sequence for _ in range(3)] == [0, 3, 4]
        video.stop()


def test_a_frame_can_be_flagged_or_misdescribed():
    video = DoorlessServer("webcam", rules=["frame:when=1:flag-error", "frame:when=2:set.sequence=77"]).open().start()
    buffers = [video.frame() for _ in range(3)]
    assert [(each.sequence, bool(each.flags & v4l2.BUF_FLAG_ERROR)) for each in buffers] == [
        (0, True),
        (77, False),
        (2, False),
    ]


def test_a_queue_error_lasts_until_streamoff():
    video = DoorlessServer("webcam", rules=["frame:when=2:queue-error"]).open().start()
    assert [refusal(video.frame) for _ in range(3)] == [None, "EIO", "EIO"]
    video.stop()
    assert refusal(video.start().frame) is None


def test_the_signal_can_change_on_a_timetable():
    server = DoorlessServer("hdmi-capture", rules=["start:signal=no-link:after=1s:signal=1280x720p60:after=2s"])
    video, seen = server.open(), []
    for _ in range(3):
        seen.append(video.error("QUERY_DV_TIMINGS") or video.timings("QUERY_DV_TIMINGS").height)
        server.wait(1)
    assert seen == [1080, "ENOLINK", 720]


def test_clear_keeps_a_profiles_own_rules_which_cover_only_its_nodes():
    server = DoorlessServer(
        {"extends": "webcam", "faults": ["G_FMT:error=EIO"]}, "webcam", rules=["QUERYCAP:error=EIO"]
    )
    server.emulator.clear_rules()
    assert (server.open().error("QUERYCAP"), refusal(server.open().format), refusal(server.open("video1").format)) == (
        None,
        "EIO",
        None,
    )


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("STREAMONN:error=EIO", "did you mean 'STREAMON'"),
        ("STREAMON:error=EBUSSY", "at 'error=EBUSSY'.*did you mean 'EBUSY'"),
        ("STREAMON:drop", "drop does not apply to STREAMON"),
        ("STREAMON", "does nothing"),
        ("frame:drop:when=0", "at 'when=0'"),
        ("frame:delay=5", "with its unit"),
        ("G_PARM:set.parm.captur.capability=0", "did you mean 'capture'"),
        ("open:error=EIO:if=__import__('os')", "expected a comparison"),
        ("open:error=EIO:if=pixelclok>1", "did you mean 'pixelclock'"),
        ("open:error=EIO:node=video7", "unknown node 'video7'"),
        ("start:signal=1920x1080p60", "no input that receives DV timings"),
    ],
)
def test_a_bad_rule_names_the_part_at_fault_and_adds_nothing(rule, expected):
    server = DoorlessServer("webcam")
    with pytest.raises(RuleError, match=expected):
        server.inject("QUERYCAP:error=EIO", rule)
    assert server.open().error("QUERYCAP") is None


def test_a_rules_plug_that_fails_is_warned_of(monkeypatch, caplog):
    def find_no_room(self, slot):
        raise OSError("no room")

    server = DoorlessServer("webcam", rules=["start:unplug:plug:after=1s"])
    monkeypatch.setattr(NoDirectory, "show", find_no_room)
    server.wait(2)
    assert server.emulator.registry.find("video0").device.unplugged
    assert caplog.messages == ["a rule cannot plug video0 in: no room"]
