"""The JSON of `ctl status`: every node keeps every released key, with the same values."""

import json

from release.surface import STORED, changes, opened, start_streaming

PROFILES = ("hdmi-capture", "hdmi-output", "camera-sensor", "hdmi-bridge")


def busy_status(mock):
    """With a rule of a profile and another that has fired, an analogue input, a stream, and a device that is gone."""
    devices = [mock.plug(STORED / "profiles" / f"{name}.yaml") for name in PROFILES]
    composite = {"extends": "hdmi-capture", "nodes": {"capture": {"selected": 1}}, "faults": ["G_STD:error=EIO"]}
    mock.plug(composite)
    mock.inject("QBUF:node=video0:when=2:delay=1us")
    devices[0].set_signal("no-link")
    devices[1].unplug()
    with opened() as handle:
        start_streaming(handle)
        printed = mock.run(["v4l2-mock", "ctl", "status", "--json"], capture_output=True, check=True).stdout
        return json.loads(printed), mock.status()


def test_status_keeps_its_keys_and_values_on_the_command_line_and_in_python(v4l2_mock):
    released = json.loads((STORED / "status.json").read_text())
    for present in busy_status(v4l2_mock):
        assert not changes(released, present)
