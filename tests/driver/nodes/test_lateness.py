"""The server's own delays lose no frame, and excuse none of the application's."""

from itertools import pairwise

import pytest

from doorless import DoorlessServer, capture

PERIOD = 1 / 30


def frames(video, count, *, seconds_each=0.0, after=None):
    """Take them, as an application does that needs so long for each. `after` maps a count to what happens then."""
    taken = []
    for number in range(count):
        taken.append(video.buffer("DQBUF"))
        (after or {}).get(number, lambda: None)()
        video.server.wait(seconds_each)
        video.buffer("QBUF", taken[-1].index)
    return taken


def lost(taken):
    return taken[-1].sequence - taken[0].sequence + 1 - len(taken)


def gaps(taken):
    times = [buffer.timestamp.tv_sec + buffer.timestamp.tv_usec / 1e6 for buffer in taken]
    return [later - earlier for earlier, later in pairwise(times)]


@pytest.mark.parametrize("buffers", [1, 2, 4])
@pytest.mark.parametrize("stall", [0.08, 0.2, 0.9])
@pytest.mark.parametrize("share_of_a_period", [0, 0.4, 0.9])
def test_a_stall_loses_no_frame_and_moves_no_timestamp(buffers, stall, share_of_a_period):
    server = DoorlessServer(capture(min_buffers=1))
    video = server.open().start(buffers)
    stalls = {5: lambda: server.stall(stall)}
    taken = frames(video, 40, seconds_each=share_of_a_period * PERIOD, after=stalls)
    assert not lost(taken)
    assert gaps(taken) == pytest.approx([PERIOD] * 39, abs=2e-6)


def test_the_stream_catches_up_after_a_stall():
    server = DoorlessServer(capture())
    last = frames(server.open().start(), 40, after={5: lambda: server.stall(0.5)})[-1]
    assert last.timestamp.tv_sec * 10**6 + last.timestamp.tv_usec == server.now // 1000


def test_an_application_that_is_behind_keeps_its_place_through_a_stall():
    server = DoorlessServer(capture())
    video = server.open().start()
    server.wait(4.5 * PERIOD)
    server.stall(0.3)
    assert not lost(frames(video, 30, seconds_each=0.2 * PERIOD))


def test_after_more_than_a_second_the_timestamps_slip_and_still_no_frame_is_lost():
    server = DoorlessServer(capture())
    taken = frames(server.open().start(), 60, after={5: lambda: server.stall(60)})
    assert not lost(taken)
    assert sorted(gaps(taken))[-2:] == pytest.approx([PERIOD, 59], abs=2 * PERIOD)


@pytest.mark.parametrize("periods_a_job", [0.5, 1.5, 10])
def test_a_slow_worker_loses_no_frame(periods_a_job):
    server = DoorlessServer(capture())
    video = server.open().start()
    server.worker.is_lazy, server.worker.seconds_a_job = True, periods_a_job * PERIOD
    assert not lost(frames(video, 50, seconds_each=0.3 * PERIOD))


def test_a_rule_on_a_later_frame_does_not_overtake_the_application():
    server = DoorlessServer(capture(), rules=["frame:when=12:unplug"])
    video = server.open().start()
    frames(video, 10, seconds_each=0.1 * PERIOD, after={5: lambda: server.stall(0.5)})
    assert video.buffer("DQBUF").sequence == 10


@pytest.mark.parametrize("slowness", [1.1, 1.5, 3])
@pytest.mark.parametrize("trouble", ["none", "a stall", "late wake-ups"])
def test_a_slow_application_loses_its_frames_all_the_same(slowness, trouble):
    server = DoorlessServer(capture())
    server.tardiness = 2_000_000 if trouble == "late wake-ups" else 0
    stalls = {5: lambda: server.stall(0.3)} if trouble == "a stall" else {}
    taken = frames(server.open().start(), 300, seconds_each=slowness * PERIOD, after=stalls)
    assert lost(taken[100:]) == pytest.approx(200 * (slowness - 1), abs=3)


def test_an_application_that_pauses_loses_what_a_device_would_lose():
    server = DoorlessServer(capture())
    stall_then_pause = {5: lambda: server.stall(0.3), 40: lambda: server.wait(10.5 * PERIOD)}
    assert lost(frames(server.open().start(), 60, after=stall_then_pause)) == 10 - 3


def test_a_buffer_that_is_never_given_back_does_not_excuse_later_pauses():
    server = DoorlessServer(capture())
    video = server.open().start()
    video.buffer("DQBUF")
    stall_then_pause = {5: lambda: server.stall(0.5), 70: lambda: server.wait(10.5 * PERIOD)}
    assert lost(frames(video, 90, after=stall_then_pause)) == 10 - 2
