"""Plugs and unplugs reach libudev's monitors, raw uevent sockets and inotify. programs/hotplug.c has the details."""

import errno
import os
import re
import select
import socket
import subprocess
import sys

import numpy as np
import pytest
import pyudev

import rig
from client import Node
from shell import COMMAND
from v4l2_mock import Mock, read_frame_number

KERNEL_GROUP = 1


def raw_monitor(groups=KERNEL_GROUP):
    monitor = socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, 15)
    monitor.bind((0, groups))
    return monitor


def drained(monitor):
    """Return the headings of our events. They have all been sent when a plug returns."""
    headings = []
    while select.select([monitor], [], [], 0)[0]:
        headings.append(monitor.recv(8192).partition(b"\0")[0].decode())
    return [re.sub("@.*/", " ", heading) for heading in headings if "v4l2-mock" in heading]


def listening(**wanted):
    monitor = pyudev.Monitor.from_netlink(pyudev.Context())
    monitor.filter_by_tag(wanted["tag"]) if "tag" in wanted else monitor.filter_by(**wanted)
    monitor.start()
    return monitor


def heard(monitor):
    return [each for each in iter(lambda: monitor.poll(0), None) if "v4l2-mock" in each.device_path]


def shows_a_numbered_frame(path):
    video = Node(path).start()
    picture = video.picture()
    return read_frame_number(np.frombuffer(picture, "u1").reshape(480, 640, 2)[..., 0]) is not None


def test_pyudev_sees_an_unplug_and_a_plug_with_their_properties(v4l2_mock):
    camera = v4l2_mock.plug("uvc-webcam")
    monitor = listening(subsystem="video4linux")
    camera.unplug()
    camera.plug()
    events = heard(monitor)
    assert [(each.action, each.device_node) for each in events] == [
        ("remove", "/dev/video0"), ("remove", "/dev/video1"), ("add", "/dev/video0"), ("add", "/dev/video1"),
    ]  # fmt: skip
    assert {each.properties["ID_SERIAL_SHORT"] for each in events} == {"A1B2C3D4"}
    assert [each.sequence_number for each in events] == sorted({each.sequence_number for each in events})
    assert events[2].find_parent("usb", "usb_device").attributes.asstring("idVendor") == "1209"
    assert all(shows_a_numbered_frame(link) for link in events[2].device_links)


@pytest.mark.parametrize(
    ("wanted", "names"),
    [
        ({"subsystem": "media"}, ["media0"]),
        ({"subsystem": "usb", "device_type": "usb_device"}, ["101-3", "101-3"]),
        ({"tag": "uaccess"}, ["video0", "video1", "media0"]),
        ({"subsystem": "input"}, []),
    ],
)
def test_libudevs_filters_pass_what_they_should(v4l2_mock, wanted, names):
    monitor = listening(**wanted)
    v4l2_mock.plug({"extends": "uvc-webcam", "bus_info": "usb-0000:00:14.0-3"})
    assert [each.sys_name for each in heard(monitor)] == names


def test_a_usb_cameras_events_come_in_the_order_that_linux_gave_one(v4l2_mock):
    with raw_monitor() as monitor:
        v4l2_mock.plug({"extends": "uvc-webcam", "bus_info": "usb-0000:00:14.0-1"}).unplug()
        assert ", ".join(drained(monitor)).replace("101-", "") == (
            "add 1, add 1:1.0, add video0, add video1, add media0, bind 1:1.0, add 1:1.1, bind 1:1.1, bind 1, "
            "remove video0, remove video1, remove media0, unbind 1:1.1, unbind 1:1.0, remove 1:1.0, remove 1:1.1, "
            "unbind 1, remove 1"
        )


def test_a_monitor_that_falls_behind_gets_enobufs_and_then_new_events(v4l2_mock):
    camera = v4l2_mock.plug("webcam")
    with raw_monitor(groups=3) as monitor:
        v4l2_mock.inject("G_INPUT:" + ":".join(["unplug:plug=same-names"] * 50))
        for _ in range(10):
            Node().call("G_INPUT")
        with pytest.raises(OSError, match=os.strerror(errno.ENOBUFS)):
            drained(monitor)
        drained(monitor)
        camera.unplug()
        assert drained(monitor)[0] == "remove video0"


def test_a_monitor_outlives_its_server_without_an_end_of_file():
    program = """
import select, socket, sys
monitor = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 15)
monitor.bind((0, 2))
print(flush=True)
sys.stdin.read()
try:
    while monitor.recv(8192):
        pass
except BlockingIOError:
    print("quiet", monitor.getsockname()[1])
"""
    with Mock() as mock:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        child = subprocess.Popen([sys.executable, "-c", program], env=mock.environment(), **pipes)
        child.stdout.readline()
    assert child.communicate()[0] == "quiet 2\n"


@pytest.mark.parametrize("who", ["confined", "another user"])
def test_udevs_clients_need_no_privilege(tmp_path, who):
    script = """
        udevadm info -q property /dev/video0 | grep ^ID_VENDOR_ID
        exec 5< <(exec udevadm monitor --udev --subsystem-match=video4linux)
        while read -r line <&5 && [[ $line ]]; do :; done
        : </dev/video0; read -r _ _ action _ <&5; echo $action; kill $!
    """
    run = [COMMAND, "run", "-p", "uvc-webcam", "--fault", "open:unplug", "--"]
    if who == "confined":
        command = [rig.compile_confine(tmp_path), *run]
    elif os.geteuid():
        rig.unavailable("only root can become another user")
    else:
        command = [*run, rig.need("setpriv"), "--reuid=65534", "--regid=65534", "--clear-groups"]
    environment = os.environ | {"TMPDIR": "/tmp"}
    result = subprocess.run([*command, "bash", "-c", script], capture_output=True, text=True, env=environment, cwd="/")
    assert result.stdout.split() == ["ID_VENDOR_ID=1209", "remove"], result.stderr


def test_inotifywait_sees_the_node_and_then_its_links_go_and_come(v4l2_mock):
    camera = v4l2_mock.plug("webcam")
    command = [rig.need("inotifywait"), "-m", "-e", "create,delete,moved_to", "--format", "%e %w%f"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    watcher = v4l2_mock.popen([*command, "/dev", "/dev/v4l/by-path"], **pipes)
    with watcher.stdout, watcher.stderr:
        assert any("established" in line for line in watcher.stderr)
        camera.unplug()
        camera.plug()
        ours = (line.strip() for line in watcher.stdout if "video" in line and "/.#" not in line)
        link = "/dev/v4l/by-path/platform-v4l2-mock.0-video-index0"
        expected = ["DELETE /dev/video0", f"DELETE {link}", "CREATE /dev/video0", f"MOVED_TO {link}"]
        assert [next(ours) for _ in expected] == expected
    assert shows_a_numbered_frame(link)
