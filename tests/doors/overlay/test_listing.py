"""What libudev lists, and the names in /dev/v4l."""

import itertools
import os
import subprocess
from pathlib import Path

import pytest
import pyudev

import rig
from client import Node
from one_device import load, load_with_warnings
from shell import COMMAND, cli
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.profile.document import ProfileError

UDEV = pyudev.Context()


def camera(**usb):
    return {"extends": "uvc-webcam", "usb": usb}


def links():
    """Return each name in /dev/v4l, with the serial number of the USB device that it leads to."""
    nodes = {str(link): pyudev.Devices.from_device_file(UDEV, link) for link in Path("/dev/v4l").glob("*/*")}
    return {name: node.properties["ID_SERIAL"] for name, node in nodes.items()}


@pytest.mark.parametrize("name", builtin_profiles())
def test_every_node_is_listed_initialized_and_has_the_links_that_exist(v4l2_mock, name):
    device = v4l2_mock.plug(name)
    listed = list(UDEV.list_devices(subsystem="video4linux").match_subsystem("media").match_is_initialized())
    assert sorted(each.device_node for each in listed) == sorted(device.nodes.values())
    assert set(listed) <= set(UDEV.list_devices().match_tag("uaccess"))
    for each in listed:
        assert each.device_number == os.stat(each.device_node).st_rdev
        assert {os.path.realpath(link) for link in each.device_links} <= {each.device_node}
        assert all(os.path.isdir(f"{parent.sys_path}/driver") for parent in each.ancestors if parent.subsystem)
    assert {link for each in listed for link in each.device_links} == set(map(str, Path("/dev/v4l").glob("*/*")))
    device.unplug()
    assert not list(UDEV.list_devices(subsystem="video4linux").match_subsystem("media"))
    root = Path(os.environ["V4L2_MOCK_ROOT"])
    left = {name for _, _, names in os.walk(root) for name in names if not name.startswith(("door-", "control-"))}
    assert left == {"system", "linux,cma", "udmabuf"}


def test_the_machines_other_devices_stay_as_they_are(v4l2_mock):
    def others(environment):
        command = [rig.need("udevadm"), "trigger", "--dry-run", "--verbose", "-S", "video4linux", "-S", "media"]
        command += ["-S", "net", "-S", "bdi", "-S", "queues"]  # which other programs make at any time
        paths = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.split()
        return {path for path in paths if "v4l2-mock" not in path}

    v4l2_mock.plug("uvc-webcam")
    assert others(os.environ) == others(os.environ | {"V4L2_MOCK_ROOT": ""}) > {"/sys/devices/virtual/mem/null"}


def test_a_usb_camera_has_the_parents_and_properties_that_linux_and_udev_gave_one(v4l2_mock):
    """The values are from uvcvideo on Linux 6.12 and udev 252, with a device that had these strings."""
    usb = {"manufacturer": " Acme,  Inc.", "name": "HD Cam/é (1)", "serial": "AB 12", "revision": "0012"}
    v4l2_mock.plug(camera(**usb) | {"bus_info": "usb-vhci_hcd.0-1"})
    video = pyudev.Devices.from_device_file(UDEV, "/dev/video0")
    assert set(video.device_links) == {
        "/dev/v4l/by-id/usb-Acme__Inc._HD_Cam_é__1__AB_12-video-index0",
        "/dev/v4l/by-path/platform-vhci_hcd.0-usb-0:1:1.0-video-index0",
    }
    expected = {
        "ID_BUS": "usb",
        "ID_MODEL_ENC": r"HD\x20Cam\x2fé\x20\x281\x29",
        "ID_VENDOR_ENC": r"\x20Acme\x2c\x20\x20Inc.",
        "ID_VENDOR_ID": "1209",
        "ID_MODEL_ID": "0001",
        "ID_REVISION": "0012",
        "ID_SERIAL_SHORT": "AB_12",
        "ID_USB_INTERFACES": ":0e0100:0e0200:",
        "ID_USB_INTERFACE_NUM": "00",
        "ID_USB_DRIVER": "uvcvideo",
        "ID_FOR_SEAT": "video4linux-platform-vhci_hcd_0-usb-0_1_1_0",
        "ID_V4L_CAPABILITIES": ":capture:",
    }
    assert {name: video.properties[name] for name in expected} == expected
    assert pyudev.Devices.from_device_file(UDEV, "/dev/video1").properties["ID_V4L_CAPABILITIES"] == ":"
    interface, device = video.find_parent("usb", "usb_interface"), video.find_parent("usb", "usb_device")
    assert (interface.driver, interface.sys_name) == ("uvcvideo", f"{device.sys_name}:1.0")
    assert interface.properties["MODALIAS"] == "usb:v1209p0001d0012dcEFdsc02dp01ic0Eisc01ip00in00"
    assert [device.attributes.asstring(name) for name in ("idVendor", "idProduct", "serial")] == [
        "1209",
        "0001",
        "AB 12",
    ]
    assert pyudev.Devices.from_device_file(UDEV, "/dev/media0").parent == interface
    assert device in UDEV.list_devices(subsystem="usb", ID_VENDOR_ID="1209")
    assert Path("/sys/class/video4linux/video0/device/../idProduct").read_text() == "0001\n"
    info = Node("/dev/media0").call("MEDIA_IOC_DEVICE_INFO")
    assert (info.serial, info.hw_revision, info.bus_info) == (b"AB 12", 0x12, b"usb-vhci_hcd.0-1")


def test_hubs_and_the_interface_show_in_the_path(v4l2_mock):
    v4l2_mock.plug(camera(interface=2) | {"bus_info": "usb-0000:00:14.0-3.1.4"})
    video = pyudev.Devices.from_device_file(UDEV, "/dev/v4l/by-path/pci-0000:00:14.0-usb-0:3.1.4:1.2-video-index0")
    routes = [each.attributes.asstring("devpath") for each in video.ancestors if each.device_type == "usb_device"]
    assert routes == ["3.1.4", "3.1", "3", "0"]


def test_the_names_of_usb_devices_do_not_depend_on_their_order(v4l2_mock):
    seen = []
    for order in itertools.permutations(["ms2109", "camlink-4k", camera(serial="left"), camera(serial="right")]):
        v4l2_mock.reset()
        for profile in order:
            v4l2_mock.plug(profile)
        seen.append(links())
    assert all(each == seen[0] for each in seen) and len(seen[0]) == 4 * 4
    assert "/dev/v4l/by-id/usb-MACROSILICON_2109-video-index0" in seen[0]


def test_devices_that_ask_for_one_port_share_it_out_in_the_same_way_in_any_order(tmp_path):
    for serial in "ab":
        (tmp_path / serial).with_suffix(".yaml").write_text(f"version: 1\nextends: ms2109\nusb: {{serial: {serial}}}")
    script = "for link in /dev/v4l/by-path/*0; do echo $link $(udevadm info -q property $link | grep ^ID_SERIAL=); done"
    both = [("-p", tmp_path / f"{one}.yaml", "-p", tmp_path / f"{other}.yaml") for one, other in ("ab", "ba")]
    (listing,) = {cli("run", *flags, "--", "sh", "-c", script).stdout for flags in both}
    assert listing.splitlines() == [
        "/dev/v4l/by-path/pci-0000:00:14.0-usb-0:1:1.0-video-index0 ID_SERIAL=MACROSILICON_2109_a",
        "/dev/v4l/by-path/pci-0000:00:14.0-usb-0:2:1.0-video-index0 ID_SERIAL=MACROSILICON_2109_b",
    ]


@pytest.mark.parametrize(("serial", "name"), [("0001", "Webcam_0001"), (None, "Webcam"), ("a,b", "Webcam")])
def test_twins_keep_their_serial_and_the_latest_has_the_link(v4l2_mock, serial, name):
    link = f"/dev/v4l/by-id/usb-v4l2-mock_UVC_{name}-video-index0"
    first, second, third = twins = [v4l2_mock.plug(camera(serial=serial)) for _ in range(3)]
    for each in twins:
        assert Node(each.nodes["media"]).call("MEDIA_IOC_DEVICE_INFO").serial.decode() == (serial or "")
        assert link in pyudev.Devices.from_device_file(UDEV, each.path).device_links
    assert len(links()) == 2 + 3 * 2 and os.path.realpath(link) == third.path
    steps = [(third.unplug, second), (first.unplug, second), (first.plug, first), (first.unplug, second)]
    for step, owner in steps:
        step()
        assert os.path.realpath(link) == owner.path
    second.unplug()
    assert not links()


def test_a_unique_serial_gives_way_to_one_that_is_written(tmp_path):
    (tmp_path / "a.yaml").write_text("version: 1\nextends: uvc-webcam\nusb: {serial: A1B2C3D4}")
    script = "cat /sys/class/video4linux/video[02]/device/../serial"
    printed = cli("run", "-p", "uvc-webcam", "-p", tmp_path / "a.yaml", "--", "sh", "-c", script).stdout
    assert printed.split() == ["A1B2C3D4-2", "A1B2C3D4"]


@pytest.mark.parametrize("profile", ["uvc-webcam", camera(name="Heir"), camera(serial={"unique": "a,b"})])
def test_twins_with_a_unique_serial_stay_apart_even_while_one_is_away(v4l2_mock, profile):
    first = v4l2_mock.plug(profile)
    alone = links()
    first.unplug()
    others = [v4l2_mock.plug(profile) for _ in range(2)]
    first.plug()
    assert len(links()) == 3 * 4 and len(set(links().values())) == 3 and alone.items() <= links().items()
    assert len({Node(each.path).call("QUERYCAP").bus_info for each in (first, *others)}) == 3


@pytest.mark.parametrize("text", ["../../x", ".", "$(id) `id` %s\\x41", "é" * 31])
def test_a_profiles_text_never_becomes_a_path(v4l2_mock, text):
    v4l2_mock.plug(camera(manufacturer=text, name=text, serial=text) | {"extends": "ms2109", "driver": text[:7]})
    assert len(links()) == 4
    assert Path("/sys/class/video4linux/video0/device/../product").read_text() == f"{text}\n"
    assert os.path.realpath("/sys/class/video4linux/video0/device/driver/..") == "/sys/bus/usb/drivers"


@pytest.mark.parametrize("written", ["0x046d", "046d", "'046D'", "46d"])
def test_usb_ids_are_hexadecimal_as_lsusb_prints_them(tmp_path, written):
    (tmp_path / "a.yaml").write_text(f"version: 1\nextends: webcam\nusb: {{vendor: {written}, product: 2109}}")
    usb = load(tmp_path / "a.yaml").usb
    assert (usb.vendor, usb.product) == (0x046D, 0x2109)


def test_a_usb_identity_on_a_loopback_gets_a_warning():
    (warning,) = load_with_warnings({"extends": "loopback", "usb": {"vendor": 1, "product": 1}})[1]
    assert "usb: it has no effect" in warning


def test_usb_ids_that_could_both_be_decimal_get_a_warning():
    (warning,) = load_with_warnings(camera(vendor="1133", product="2085"))[1]
    assert "1133 and 2085 are taken as hexadecimal" in warning
    assert load_with_warnings(camera(vendor=1133, product=2085))[1] == []


@pytest.mark.parametrize(
    ("usb", "cause"),
    [
        ({"vendor": "046d:0825"}, "hexadecimal"),
        ({"product": 0x10000}, "outside"),
        ({"speed": 3}, "480"),
        ({"serial": {"own": "a"}}, "unique: TEXT"),
    ],
)
def test_a_bad_usb_identity_is_refused(usb, cause):
    with pytest.raises(ProfileError, match=cause):
        load(camera(**usb))


def test_clone_keeps_the_whole_identity_and_import_what_a_dump_shows(v4l2_mock, tmp_path):
    def loaded(text):
        (tmp_path / "again.yaml").write_text(text)
        return load(tmp_path / "again.yaml").usb

    def imported(path):
        dump = v4l2_mock.run([rig.tool("v4l2-ctl"), "-d", path, "--all"], capture_output=True, text=True).stdout
        return loaded(cli("import", "-", input=dump).stdout)

    profile = camera(interface=3, speed=5000, revision=0x12, serial="007")
    webcam, stick = v4l2_mock.plug(profile), v4l2_mock.plug("ms2109")
    clone = v4l2_mock.run([COMMAND, "clone", webcam.path], capture_output=True, text=True).stdout
    assert loaded(clone) == load(profile).usb
    from_media, from_card = imported(webcam.path), imported(stick.path)
    assert (from_media.name, from_media.serial, from_media.revision) == ("UVC Webcam", "007", 0x12)
    assert (from_card.vendor, from_card.product) == (0x534D, 0x2109)
