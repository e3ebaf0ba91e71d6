"""A handle ends with the last of its descriptors, mappings and calls in progress."""

import os
import select

import pytest

import syscalls
from shell import eventually
from syscalls import ERR, IN, NVAL, PAGE, PRI, poll
from v4l2_mock.abi import v4l2

maps = pytest.mark.beyond_cuse


@maps
def test_a_mapping_keeps_the_queue_and_the_stream_until_it_goes(device):
    video, other = device.open().start(2), device.open()
    address = device.map(video.fd)
    video.close()
    assert (device.is_free(), other.error("S_FMT", type=other.type), other.poll()) == (False, "EBUSY", IN)
    device.unmap(address)
    assert device.is_free()


@maps
def test_every_page_of_every_mapping_counts(device):
    video = device.open()
    video.allocate(2)
    first, second = device.map(video.fd), device.map(video.fd, offset=video.buffer("QUERYBUF", 1).m.offset)
    video.close()
    device.unmap(second)
    syscalls.call("munmap", first + PAGE, device.size - PAGE)
    assert not device.is_free()
    syscalls.call("mmap", first, PAGE, 0, 0x32, -1, 0)  # anonymous memory takes its place
    assert device.is_free()


@maps
def test_a_mapping_holds_the_handle_that_made_it_and_no_other(device):
    owner, mapper = device.open(), device.open()
    owner.allocate(2)
    device.map(mapper.fd)
    mapper.close()
    owner.close()
    assert device.is_free()


@maps
def test_the_mapping_of_a_freed_buffer_still_holds_its_handle(device):
    video, other = device.open(), device.open()
    video.call("S_PRIORITY", value=v4l2.PRIORITY_RECORD)
    video.allocate(2)
    address = device.map(video.fd)
    video.allocate(0)
    video.close()
    assert other.call("G_PRIORITY").value == v4l2.PRIORITY_RECORD
    device.unmap(address)
    assert other.call("G_PRIORITY").value == v4l2.PRIORITY_DEFAULT


@maps
def test_a_mapping_that_failed_holds_nothing(device):
    video = device.open()
    video.allocate(2)
    assert syscalls.call("mmap", 1, PAGE, syscalls.READ, 0x11, video.fd, 0) == "EINVAL"  # fixed, and not aligned
    video.close()
    assert device.is_free()


@maps
def test_a_forked_child_holds_the_handle_by_its_mapping_until_it_ends(device):
    video = device.open().start(2)
    address = device.map(video.fd)
    child = device.fork(("close", video.fd))
    device.unmap(address)
    video.close()
    assert not device.is_free()
    child.end()
    assert device.is_free()


@maps
def test_exec_ends_a_mapping(device):
    video = device.open().start(2)
    address = device.map(video.fd)
    device.fork(("execl", b"/bin/sleep", b"sleep", b"600", None))
    device.unmap(address)
    video.close()
    assert eventually(device.is_free)


@maps
def test_the_last_munmap_wakes_another_handles_poll(device):
    video, other = device.starved(), device.open()
    address = device.map(video.fd)
    video.close()
    waiter = device.block(lambda: poll(other.fd, IN, -1))
    device.unmap(address)
    assert waiter.result() == IN  # with no buffers left, the poll starts a stream for read()


def test_a_blocked_dqbuf_holds_the_handle(device):
    video = device.starved()
    waiter = device.block(lambda: video.error("DQBUF", type=video.type))
    video.close()
    assert waiter.blocked and not device.is_free()
    syscalls.handle_kick(restart=False)
    waiter.kick()
    assert waiter.result() == "EINTR" and device.is_free()


@pytest.mark.parametrize("events", [IN, PRI])
def test_a_blocked_poll_holds_the_handle_and_sleeps_through_its_close(device, events):
    high, (reader, writer) = device.move_high(device.starved()), map(device.keep, os.pipe())
    poller = select.poll()
    poller.register(high, events)
    poller.register(reader, IN)
    waiter = device.block(poller.poll)
    os.close(high)
    assert waiter.blocked and not device.is_free()
    os.write(writer, b"!")
    assert dict(waiter.result()) == {high: NVAL, reader: IN} and device.is_free()


def test_select_takes_a_descriptor_that_was_closed_under_it_for_ready(device):
    high, (reader, writer) = device.move_high(device.starved()), map(device.keep, os.pipe())
    waiter = device.block(lambda: select.select([reader, high], [], []))
    os.close(high)
    assert waiter.blocked and not device.is_free()
    os.write(writer, b"!")
    assert waiter.result()[0] == [reader, high] and device.is_free()


def test_an_epoll_set_holds_nothing_and_forgets_a_handle_that_ends(device):
    video = device.starved()
    with select.epoll() as epoll:
        epoll.register(video.fd, IN)
        video.close()
        assert device.is_free() and poll(epoll.fileno(), IN) == 0 and not epoll.poll(0)


@pytest.mark.parametrize("holder", ["duplicate", "child", pytest.param("mapping", marks=maps)])
def test_an_epoll_set_reports_a_closed_descriptor_for_as_long_as_its_handle_lives(device, holder):
    video, other = device.open().start(2), device.open()
    other.poll()
    with select.epoll() as epoll:
        epoll.register(number := video.fd, IN)
        if holder == "duplicate":
            let_go, held = os.close, os.dup(video.fd)
        elif holder == "child":
            let_go, held = syscalls.Child.end, device.fork()
        else:
            let_go, held = device.unmap, device.map(video.fd)
        video.close()
        assert epoll.poll(0) == [(number, IN)]
        let_go(held)
        assert not epoll.poll(0)


def test_dup2_over_the_last_descriptor_ends_the_handle(device):
    video = device.open()
    video.allocate(2)
    with select.epoll() as epoll, open(os.devnull) as nothing:
        epoll.register(video.fd, IN)
        assert syscalls.reported(epoll) == ERR
        os.dup2(nothing.fileno(), video.fd)
        assert device.is_free() and poll(epoll.fileno(), IN) == 0
