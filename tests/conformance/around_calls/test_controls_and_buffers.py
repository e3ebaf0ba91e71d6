"""What comes back from the extended control calls, and what a buffer forgets."""

import ctypes

import pytest

import syscalls
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_ext_control, v4l2_ext_controls, v4l2_format

GAIN, STRING, PAIR = 0x00980913, 0x0098F905, 0x0098F90F
setting = pytest.mark.parametrize("name", ["S_EXT_CTRLS", "TRY_EXT_CTRLS"])


def extended(video, name, control, address, size):
    """The error, error_idx, and the item's size."""
    item = v4l2_ext_control(id=control, size=size)
    item.string = address
    request = v4l2_ext_controls(count=1, controls=ctypes.addressof(item))
    error = video.error(name, request)
    return error, request.error_idx if error else None, item.size


@setting
def test_a_payload_comes_back_as_it_was_taken(device, name):
    video, text, pair = device.open(), ctypes.create_string_buffer(b"wxyz", 4), (ctypes.c_int * 2)(-99, 99)
    assert extended(video, name, STRING, ctypes.addressof(text), 4) == (None, None, 4)
    assert extended(video, name, PAIR, ctypes.addressof(pair), 8) == (None, None, 8)
    assert (text.raw, list(pair)) == (b"wxy\0", [-10, 10])


@setting
def test_so_a_constant_payload_is_a_fault_even_where_it_has_been_set(device, name):
    video, constant, now = device.open(), device.memory(), ctypes.create_string_buffer(b"old", 8)
    extended(video, "S_EXT_CTRLS", STRING, ctypes.addressof(now), 8)
    ctypes.memmove(constant, b"new\0", 4)
    syscalls.call("mprotect", constant, syscalls.PAGE, syscalls.READ)
    assert extended(video, name, STRING, constant, 4) == ("EFAULT", 0, 4)
    extended(video, "G_EXT_CTRLS", STRING, ctypes.addressof(now), 8)
    assert now.value == (b"new" if name == "S_EXT_CTRLS" else b"old")


@setting
def test_a_bad_pointer_is_blamed_on_its_control(device, name):
    assert extended(device.open(), name, PAIR, device.memory(0), 8) == ("EFAULT", 0, 8)


def test_only_a_reader_is_told_the_size_of_an_array(device):
    video, room = device.open(), device.memory()
    answers = [extended(video, f"{way}_EXT_CTRLS", PAIR, room, 7) for way in ("G", "TRY", "S")]
    assert answers == [("ENOSPC", 1, 8), ("EFAULT", 0, 7), ("EFAULT", 1, 7)]


def test_setting_a_volatile_control_sends_no_event(device):
    video, other = device.open(), device.open()
    video.subscribe(v4l2.EVENT_CTRL, id=GAIN)
    other.call("S_CTRL", id=GAIN, value=7)
    assert not syscalls.poll(video.fd, syscalls.PRI)


def test_a_drivers_own_control_can_be_subscribed_to_by_its_old_number(device):
    assert device.open().error("SUBSCRIBE_EVENT", type=v4l2.EVENT_CTRL, id=v4l2.CID_PRIVATE_BASE) is None


def test_a_buffer_that_is_queued_again_has_no_timestamp(device):
    video = device.starved()
    video.stop()
    assert bytes(video.buffer("QBUF").timestamp) == bytes(16)


def test_the_application_names_an_outputs_colorspace(device):
    output, request = device.open_output(), v4l2_format(v4l2.BUF_TYPE_VIDEO_OUTPUT)
    request.fmt.pix = output.format()
    request.fmt.pix.colorspace = v4l2.COLORSPACE_BT2020
    output.call("S_FMT", request)
    assert output.format().colorspace == v4l2.COLORSPACE_BT2020
