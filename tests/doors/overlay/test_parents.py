"""The parents of nodes in sysfs: a device that the profile names, and a USB device's video control interfaces."""

import os
from pathlib import Path

import pytest
import pyudev

import rig
from client import Node
from one_device import load
from shell import cli
from v4l2_mock.abi import v4l2
from v4l2_mock.profile.document import ProfileError
from v4l2_mock.server.profile_loading import load_devices

UDEV = pyudev.Context()
CAPTURE = {"type": "capture", "inputs": [{"name": "In", "formats": [{"fourcc": "GREY", "sizes": ["64x48"]}]}]}
RGB_AND_IR = {
    "driver": "uvcvideo",
    "media": True,
    "bus_info": "usb-0000:00:14.0-5",
    "usb": {"vendor": 1, "product": 2, "serial": "0001"},
    "nodes": {
        "colour": CAPTURE,
        "colour-meta": {"type": "metadata"},
        "infrared": CAPTURE | {"usb_interface": 2},
        "infrared-meta": {"type": "metadata", "usb_interface": 2},
    },
}


def device_of(path):
    return pyudev.Devices.from_device_file(UDEV, path)


def links():
    return {f"{link.parent.name}/{link.name}": link.readlink().name for link in Path("/dev/v4l").glob("*/*")}


def folders():
    return os.listdir(f"{os.environ['V4L2_MOCK_ROOT']}/sys/devices/platform")


@pytest.mark.parametrize(
    ("bus_info", "bus", "name", "in_link"),
    [
        ("platform:fe801000.csi", "platform", "fe801000.csi", "fe801000.csi"),
        ("fdee0000.hdmirx-controller", "platform", "fdee0000.hdmirx-controller", "fdee0000.hdmirx-controller"),
        ("platform:soc:acme,cam", "platform", "soc:acme,cam", "soc:acme_cam"),
        ("platform: uevent", "platform", "uevent", "uevent"),
        ("platform:../../a b", "platform", "..!..!a b", ".._.._a_b"),
        ("PCI:0000:7f:1f.7", "pci", "0000:7f:1f.7", "0000:7f:1f.7"),
        ("PCIe:0000:7f:1f.7", "pci", "0000:7f:1f.7", "0000:7f:1f.7"),
    ],
)
def test_bus_info_names_the_parent_and_the_only_link(v4l2_mock, bus_info, bus, name, in_link):
    device = v4l2_mock.plug({"extends": "camera-sensor", "driver": "receiver", "bus_info": bus_info})
    parent = device_of("/dev/video0").parent
    assert (os.path.basename(parent.sys_path), parent.subsystem, parent.driver) == (name, bus, "receiver")
    assert device_of("/dev/video0").properties["ID_PATH"] == f"{bus}-{name}"
    assert device_of("/dev/media0").parent == parent and os.path.isdir(f"{parent.sys_path}/driver")
    assert links() == {f"by-path/{bus}-{in_link}-video-index0": "video0"}
    device.unplug()
    assert not links() and not folders()


@pytest.mark.parametrize("bus_info", ["platform:..", ".", "platform:", "platform:v4l2-mock.7", "usb-1.2", "I2C:1-0010"])
def test_a_bus_info_that_names_no_device_leaves_the_usual_parent(v4l2_mock, bus_info):
    v4l2_mock.plug({"extends": "webcam", "bus_info": bus_info})
    assert device_of("/dev/video0").parent.sys_path == "/sys/devices/platform/v4l2-mock.0"


@pytest.mark.parametrize("door", ["preload", "syscalls"])
def test_udevs_own_tools_find_a_named_device(tmp_path, door):
    (tmp_path / "a.yaml").write_text("version: 1\nextends: tc358743-pi4\nbus_info: platform:7e801000.csi")
    script = f"""
        udevadm() {{ {rig.need("udevadm")} "$@"; }}
        udevadm info --attribute-walk /dev/video0 | grep -A2 -m1 KERNELS
        udevadm test-builtin path_id /sys/class/video4linux/video0 2>/dev/null | grep ^ID_PATH=
        udevadm trigger --dry-run --verbose --subsystem-match=platform --property-match=DRIVER=unicam | grep mock
        cd /sys/bus/platform/devices && ls -l | grep -o '7e801000.csi ->'
    """
    printed = cli("run", "-p", tmp_path / "a.yaml", "--intercept", door, "--", "sh", "-c", script).stdout
    assert printed.split() == [
        'KERNELS=="7e801000.csi"', 'SUBSYSTEMS=="platform"', 'DRIVERS=="unicam"', "ID_PATH=platform-7e801000.csi",
        "/sys/devices/platform/v4l2-mock.0/7e801000.csi", "7e801000.csi", "->",
    ]  # fmt: skip


def test_the_first_device_keeps_a_name_that_two_ask_for_even_while_it_is_away(v4l2_mock):
    first = v4l2_mock.plug("tc358743-pi4")
    first.unplug()
    second = v4l2_mock.plug("imx219")
    second.unplug()
    second.plug()
    first.plug()
    assert links() == {
        "by-path/platform-fe801000.csi-video-index0": os.path.basename(first.path),
        "by-path/platform-v4l2-mock.2-video-index0": os.path.basename(second.path),
    }
    assert {Node(each.path).call("QUERYCAP").bus_info for each in (first, second)} == {b"platform:fe801000.csi"}
    v4l2_mock.reset()
    assert device_of(v4l2_mock.plug("imx219").path).parent.sys_name == "fe801000.csi"


@pytest.mark.parametrize("door", ["preload", "syscalls"])
@pytest.mark.parametrize("is_the_machines", [False, True])
def test_a_platform_device_lies_directly_in_the_platform_folder(tmp_path, door, is_the_machines):
    machines = sorted(path.parent.name for path in Path("/sys/devices/platform").glob("*/modalias"))
    if is_the_machines and not machines:
        pytest.skip("this machine shows no platform device")
    name = machines[-1] if is_the_machines else "test.0"
    profile = f"extends: camera-sensor\ndriver: tester\nbus_info: platform:other\nplatform_device: '{name}'"
    (tmp_path / "a.yaml").write_text(f"version: 1\n{profile}")
    script = f"""
        udevadm() {{ {rig.need("udevadm")} "$@"; }}
        realpath /sys/class/video4linux/video0/device '/sys/bus/platform/devices/{name}'
        udevadm trigger --dry-run --verbose --subsystem-match=platform --property-match=DRIVER=tester
        udevadm test-builtin path_id /sys/class/video4linux/video0 2>/dev/null | grep ^ID_PATH=
        ls /dev/v4l/by-path
        ls /sys/devices/platform /sys/bus/platform/devices | grep -cxF '{name}'
        realpath '/sys/devices/platform/{name}/driver'
        cd /sys/devices/platform && head -n1 '{name}/uevent'
    """
    printed = cli("run", "-p", tmp_path / "a.yaml", "--intercept", door, "--", "sh", "-c", script).stdout
    assert printed.splitlines() == [
        *[f"/sys/devices/platform/{name}"] * 3, f"ID_PATH=platform-{name}", f"platform-{name}-video-index0", "2",
        "/sys/bus/platform/drivers/tester", "DRIVER=tester",
    ]  # fmt: skip


def test_the_first_device_keeps_a_platform_device_that_two_ask_for(v4l2_mock):
    first, second = (v4l2_mock.plug({"extends": "webcam", "platform_device": "test.0"}) for _ in range(2))
    assert Path("/sys/devices/platform/test.0/modalias").read_text() == "platform:test\n"
    first.unplug()
    assert folders() == ["v4l2-mock.1"] and not os.path.exists("/sys/bus/platform/devices/test.0")
    second.unplug()
    second.plug()
    first.plug()
    assert [device_of(each.path).parent.sys_name for each in (first, second)] == ["test.0", "v4l2-mock.1"]


@pytest.mark.parametrize(
    ("parent", "name", "cause"),
    [
        *(("webcam", name, "cannot be") for name in ("", "..", "a/b", "a b", "uevent", "power", "v4l2-mock.1")),
        ("uvc-webcam", "test.0", "a device with `usb`"),
    ],
)
def test_a_platform_device_that_cannot_exist_is_refused_with_its_place(tmp_path, parent, name, cause):
    (tmp_path / "a.yaml").write_text(f"version: 1\nextends: {parent}\nplatform_device: '{name}'")
    with pytest.raises(ProfileError, match=f"3:18: platform_device: .*{cause}"):
        load(tmp_path / "a.yaml")


def test_each_interface_has_its_own_nodes_and_indexes(v4l2_mock):
    camera = v4l2_mock.plug(RGB_AND_IR)
    expected = {
        **{f"by-path/pci-0000:00:14.0-usb-0:5:1.{n & 2}-video-index{n & 1}": f"video{n}" for n in range(4)},
        **{f"by-id/usb-0001_0002_0001-video-index{n & 1}": f"video{n}" for n in (2, 3)},
    }
    videos = [device_of(f"/dev/video{n}") for n in range(4)]
    assert links() == expected and "/dev/v4l/by-id/usb-0001_0002_0001-video-index0" in videos[0].device_links
    assert [each.properties["ID_USB_INTERFACE_NUM"] for each in videos] == ["00", "00", "02", "02"]
    assert [device_of(f"/dev/media{n}").parent for n in (0, 1)] == [videos[0].parent, videos[2].parent]
    (usb,) = {each.find_parent("usb", "usb_device") for each in videos}
    assert usb.attributes.asint("bNumInterfaces") == 4 and usb.properties["ID_USB_INTERFACES"] == ":0e0100:0e0200:"
    assert sorted(path.name[-4:] for path in Path(usb.sys_path).glob("*:*")) == [":1.0", ":1.1", ":1.2", ":1.3"]
    cli("ctl", "unplug", "infrared")
    assert not links() and not folders()
    camera.plug()
    assert links() == expected


def test_each_interface_has_a_media_node_with_its_own_entities(v4l2_mock):
    camera = v4l2_mock.plug(
        RGB_AND_IR | {"media_info": {"number": 4}, "faults": ["MEDIA_IOC_DEVICE_INFO:node=media-2:error=EIO"]}
    )
    assert (camera.nodes["media"], camera.nodes["media-2"]) == ("/dev/media4", "/dev/media0")
    assert [Node(f"/dev/media{n}").error("MEDIA_IOC_DEVICE_INFO") for n in (4, 0)] == [None, "EIO"]
    for key, name in (("media", b"colour"), ("media-2", b"infrared")):
        media = Node(camera.nodes[key])
        first = media.call("MEDIA_IOC_ENUM_ENTITIES", id=v4l2.MEDIA_ENT_ID_FLAG_NEXT)
        assert (first.id, first.name, first.flags) == (1, name, v4l2.MEDIA_ENT_FL_DEFAULT)
        assert media.call("MEDIA_IOC_G_TOPOLOGY").num_entities == 2


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("extends: webcam\nnodes: {camera: {usb_interface: 2}}", "3:33: usb_interface: the device needs `usb`"),
        ("extends: uvc-webcam\nnodes: {metadata: {usb_interface: 1}}", "3:35: usb_interface: 1 is next to 0"),
        (
            "extends: camera-sensor\nusb: {vendor: a, product: b}\nnodes: {sensor: {usb_interface: 2}}",
            "4:33: usb_interface: the node is linked to 'capture', which is on interface 0",
        ),
    ],
)
def test_an_interface_that_cannot_exist_is_refused_with_its_place(tmp_path, written, cause):
    (tmp_path / "a.yaml").write_text(f"version: 1\n{written}")
    with pytest.raises(ProfileError, match=cause):
        load(tmp_path / "a.yaml")


@pytest.mark.parametrize("interface", [0, 2])
def test_documents_that_look_like_one_devices_interfaces_get_a_warning(tmp_path, interface):
    document = "version: 1\nextends: ms2109\nusb: {{interface: {}}}\n"
    (tmp_path / "a.yaml").write_text("---\n".join(map(document.format, (0, interface))))
    warnings = load_devices(tmp_path / "a.yaml")[1]
    assert ["a.yaml:7:" in each and "`usb_interface`" in each for each in warnings] == [True] * bool(interface)
