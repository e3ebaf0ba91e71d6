"""Signals and their details: each spelling in stored/signals.jsonl gives an application what it did."""

import pytest

from release.surface import (
    CAPTURE,
    STORED,
    attempt,
    buffer,
    changes,
    ioctl,
    opened,
    start_streaming,
    stored_lines,
    word,
)

PROFILE = STORED / "profiles/hdmi-capture.yaml"


def receive(mock, signal, index):
    """What an input shows of a signal that follows a locked one."""
    mock.reset()
    device = mock.plug(PROFILE)
    with opened() as handle:
        ioctl(handle, "S_INPUT", index)
        mock.inject(f"start:signal={signal}")
        seen = {"signal": signal, "input": index, "shown": device.status()["signal"]}
        seen["status"] = word(ioctl(handle, "ENUMINPUT", index), 56)
        if index == 0:
            seen["query"] = attempt(handle, "QUERY_DV_TIMINGS") or mock.calls("QUERY_DV_TIMINGS")[-1].answer["bt"]
    return seen


def test_every_stored_signal_means_what_it_did(v4l2_mock):
    for released in stored_lines("signals.jsonl"):
        assert not changes(released, receive(v4l2_mock, released["signal"], released["input"]), released["signal"])


def test_locked_brings_back_the_last_timings_and_details_alone_change_only_themselves(v4l2_mock):
    device = v4l2_mock.plug(PROFILE)
    for signal in ("1280x720p50", "no-link", "locked"):
        device.set_signal(signal)
    assert not changes({"signal": "1280x720p50", "timings": "1920x1080p60"}, device.status())
    device.set_signal("status=no_color")
    assert device.status()["signal"] == "1280x720p50,status=no_color"


def test_format_is_the_only_one_that_can_be_set(v4l2_mock):
    v4l2_mock.plug(PROFILE).set_signal("format=NV12")
    with opened() as handle:
        assert attempt(handle, "S_FMT", CAPTURE, 0, 1920, 1080, 0x3231564E) is None
        attempt(handle, "S_FMT", CAPTURE, 0, 1920, 1080, 0x56595559)
        assert ioctl(handle, "G_FMT", CAPTURE)[16:20] == b"NV12"


@pytest.mark.parametrize(("frames", "error"), [("noise", None), ("blank", None), ("picture", None), ("error", "EIO")])
def test_the_frames_detail_says_what_is_captured_without_a_lock(v4l2_mock, frames, error):
    v4l2_mock.plug(PROFILE).set_signal(f"no-lock,frames={frames}")
    with opened() as handle:
        start_streaming(handle)
        assert attempt(handle, "DQBUF", *buffer()) == error
