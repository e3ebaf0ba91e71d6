"""Rules that change the timestamps of frames. Doorless time starts at one second."""

import pytest

from doorless import DoorlessServer, capture
from v4l2_mock.abi import v4l2
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.faults.rule_warnings import rule_warnings

CAMERA = capture({"formats": [{"fourcc": "GREY", "sizes": [{"size": "64x48", "fps": [10]}]}]})


def microseconds(buffer):
    assert 0 <= buffer.timestamp.tv_usec < 10**6
    return buffer.timestamp.tv_sec * 10**6 + buffer.timestamp.tv_usec


def errors(*rules, frames=4):
    """Return how far each timestamp is from the time at which its frame came, in microseconds."""
    server = DoorlessServer(CAMERA, rules=rules)
    video = server.open().start()
    return [microseconds(video.frame()) - server.now // 1000 for _ in range(frames)]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (["frame:timestamp=-2s"], [-2_000_000] * 4),
        (["frame:timestamp=+1.5ms"], [1500] * 4),
        (["frame:when=3+:timestamp=1ms", "frame:when=2..3:timestamp=10ms"], [0, 10_000, 11_000, 1000]),
        (["frame:drift=100ppm"], [10, 20, 30, 40]),
        (["frame:when=3+:drift=-1%:timestamp=5us"], [0, 0, -995, -1995]),
        (["frame:clock=unknown"], [-1_000_000] * 4),
    ],
)
def test_timestamps_are_off_and_frames_are_on_time(rules, expected):
    assert errors(*rules) == expected


def test_drift_starts_again_with_each_stream():
    server = DoorlessServer(CAMERA, rules=["frame:drift=1%"])
    video = server.open()
    for _ in range(2):
        assert microseconds(video.start().frame()) - server.now // 1000 == 1000
        server.wait(3)
        video.stop()


def test_jitter_keeps_its_bounds_and_repeats_with_its_seed():
    one, again, other = (errors(f"frame:jitter=5ms:seed={seed}", frames=100) for seed in (1, 1, 2))
    assert one == again != other
    assert -5000 <= min(one) < -4000 and 4000 < max(one) <= 5000


def test_a_lost_frame_does_not_change_the_jitter_of_the_others():
    assert errors("frame:jitter=5ms", "frame:when=1:drop", frames=3) == errors("frame:jitter=5ms")[1:]


@pytest.mark.parametrize(
    ("parts", "flag"),
    [
        ("timestamp=1s", v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC),
        ("clock=realtime", v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC),
        ("clock=unknown", v4l2.BUF_FLAG_TIMESTAMP_UNKNOWN),
        ("timestamp-type=monotonic:clock=unknown", v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC),
        ("timestamp-type=copy", v4l2.BUF_FLAG_TIMESTAMP_COPY),
    ],
)
def test_querybuf_and_dqbuf_agree_on_the_time_and_its_type(parts, flag):
    server = DoorlessServer(CAMERA, rules=[f"frame:when=1:{parts}"])
    video = server.open().start(2)
    server.wait(0.1)
    queried, dequeued = video.buffer("QUERYBUF"), video.frame()
    assert microseconds(queried) == microseconds(dequeued)
    types = [
        buffer.flags & v4l2.BUF_FLAG_TIMESTAMP_MASK for buffer in (queried, dequeued, video.frame(), video.frame())
    ]
    assert types == [flag, flag, *[v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC] * 2]


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("frame:timestamp=-2", "a duration with its unit"),
        ("frame:drift=100", "a drift with its unit"),
        ("frame:jitter=-1ms", "a duration with its unit"),
        ("frame:clock=realtme", "did you mean 'realtime'"),
        ("frame:timestamp-type=wall", "unknown type of timestamp"),
        ("DQBUF:timestamp=-2s", "timestamp does not apply to DQBUF"),
    ],
)
def test_mistakes_are_named(rule, cause):
    with pytest.raises(RuleError, match=cause):
        parse_rule(rule)


def test_a_seed_serves_jitter_and_a_dropped_frame_has_no_timestamp():
    assert not rule_warnings(parse_rule("frame:jitter=1ms:seed=3"))
    assert "'drift=1%' has no effect" in rule_warnings(parse_rule("frame:drop:drift=1%"))[0]
