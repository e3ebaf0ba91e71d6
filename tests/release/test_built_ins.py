"""The built-in names, and where programs find the generic devices: drivers, nodes, keys, numbers and links."""

import os
from pathlib import Path

import pytest

from release.surface import ioctl, opened, script, text
from shell import cli

REAL = "tc358743-pi4 tc358743-pi5 rk3588-hdmirx rk3588-hdmirx-vendor ms2109 camlink-4k imx219 ov5640"
# Each one's card, and its nodes by key when it is alone.
GENERIC = {
    "hdmi-capture": ("v4l2-mock HDMI capture", {"capture": "video0"}),
    "hdmi-bridge": ("v4l2-mock HDMI bridge", {"capture": "video0", "receiver": "v4l-subdev0", "media": "media0"}),
    "hdmi-output": ("v4l2-mock HDMI output", {"output": "video0"}),
    "camera-sensor": ("v4l2-mock camera sensor", {"capture": "video0", "sensor": "v4l-subdev0", "media": "media0"}),
    "sdi-capture": ("v4l2-mock SDI capture", {"capture": "video0"}),
    "webcam": ("v4l2-mock webcam", {"camera": "video0"}),
}
# All of those in that order, and a second webcam: the nodes, and the number in the bus and the links.
TOGETHER = [
    ("hdmi-capture", ["video0"], 0),
    ("hdmi-bridge", ["video1", "v4l-subdev0", "media0"], 1),
    ("hdmi-output", ["video2"], 3),
    ("camera-sensor", ["video3", "v4l-subdev1", "media1"], 4),
    ("sdi-capture", ["video4"], 6),
    ("webcam", ["video5"], 7),
    ("webcam", ["video6"], 8),
]


def links(name, number):
    model = GENERIC[name][0].replace(" ", "_")
    return [
        f"/dev/v4l/by-id/platform-{model}_{number}-video-index0",
        f"/dev/v4l/by-path/platform-v4l2-mock.{number}-video-index0",
    ]


def assert_is(device, name, nodes, number):
    card, keys = GENERIC[name]
    assert device.nodes == {key: f"/dev/{node}" for key, node in zip(keys, nodes, strict=True)}
    assert device.path == f"/dev/{nodes[0]}"
    with opened(device.path) as handle:
        answer = ioctl(handle, "QUERYCAP")
    assert [text(answer, at) for at in (0, 16, 48)] == ["v4l2-mock", card, f"platform:v4l2-mock.{number}"]
    assert [os.readlink(link) for link in links(name, number)] == [f"../../{nodes[0]}"] * 2
    assert Path(f"/sys/class/video4linux/{nodes[0]}/name").read_text() == f"{card}\n"


def test_every_released_name_is_listed_and_makes_a_device(v4l2_mock):
    names = {*GENERIC, *REAL.split()}
    assert names <= set(cli("profiles").stdout.split())
    for name in names:
        assert v4l2_mock.plug(name).status()["profile"] == name


@pytest.mark.parametrize("name", GENERIC)
def test_a_generic_device_alone_keeps_its_identity_nodes_and_links(v4l2_mock, name):
    assert_is(v4l2_mock.plug(name), name, list(GENERIC[name][1].values()), 0)


def test_generic_devices_together_keep_their_numbers(v4l2_mock):
    for name, nodes, number in TOGETHER:
        assert_is(v4l2_mock.plug(name), name, nodes, number)


def test_run_numbers_them_in_the_order_of_its_flags():
    listing = 'for path in /dev/{video*,v4l-subdev*,media*,v4l/*/*}; do echo "$path $(readlink "$path")"; done'
    lines = script(listing, *(f"--profile={name}" for name, _, _ in TOGETHER))
    found = {path: target for path, _, target in (line.partition(" ") for line in lines)}
    assert {path for path in found if not found[path]} == {f"/dev/{node}" for _, nodes, _ in TOGETHER for node in nodes}
    for name, nodes, number in TOGETHER:
        assert [found.get(link) for link in links(name, number)] == [f"../../{nodes[0]}"] * 2
