"""Only a finished buffer, a cancelled queue and a new event make an edge."""

import os
import select

import pytest

from client import refusal
from shell import eventually
from syscalls import ERR, IN, OUT, PRI, poll, reported
from v4l2_mock.abi import v4l2

BRIGHTNESS, CONTRAST = 0x00980900, 0x00980901
EXCLUSIVE = 1 << 28  # conda-forge's Python lacks EPOLLEXCLUSIVE


@pytest.fixture
def edges(device):
    """Put a handle in an edge-triggered set, and take its first report."""
    with select.epoll() as epoll:

        def watch(node, events, first):
            epoll.register(node.fd, events | select.EPOLLET)
            assert (reported(epoll), reported(epoll)) == (first, 0)
            return epoll

        yield watch


def raise_event(video, control=BRIGHTNESS):
    video.subscribe(v4l2.EVENT_CTRL, id=control, flags=v4l2.EVENT_SUB_FL_SEND_INITIAL)


def until_done(video, index):
    eventually(lambda: video.buffer("QUERYBUF", index).flags & v4l2.BUF_FLAG_DONE)


def two_frames_done(device):
    video = device.open()
    video.allocate(4)
    video.buffer("QBUF", 0)
    video.buffer("QBUF", 1)
    video.call("STREAMON", value=video.type)
    until_done(video, 1)
    return video


QUIET_WHILE_IDLE = {
    "QBUF": lambda video: video.buffer("QBUF"),
    "PREPARE_BUF": lambda video: video.buffer("PREPARE_BUF"),
    "STREAMON": lambda video: video.call("STREAMON", value=video.type),
    "REMOVE_BUFS": lambda video: video.call("REMOVE_BUFS", index=1, count=1, type=video.type),
    "S_CTRL": lambda video: video.call("S_CTRL", id=CONTRAST, value=1),
    "SUBSCRIBE_EVENT": lambda video: video.subscribe(v4l2.EVENT_CTRL, id=CONTRAST),
    "UNSUBSCRIBE_EVENT": lambda video: video.call("UNSUBSCRIBE_EVENT"),
}
CANCELLING = {
    "STREAMOFF": lambda video: video.stop(),
    "REQBUFS": lambda video: video.allocate(3),
}


@pytest.mark.parametrize("name", [*QUIET_WHILE_IDLE, *CANCELLING])
def test_of_the_calls_on_an_idle_queue_only_those_that_cancel_it_make_an_edge(device, edges, name):
    video = device.open()
    video.allocate(2)
    epoll = edges(video, IN, first=ERR)
    (QUIET_WHILE_IDLE | CANCELLING)[name](video)
    assert reported(epoll) == (ERR if name in CANCELLING else 0)


def test_dequeuing_makes_none_though_more_is_there(device, edges):
    video = two_frames_done(device)
    raise_event(video)
    raise_event(video, CONTRAST)
    epoll = edges(video, IN | PRI, first=IN | PRI)
    video.buffer("DQBUF")
    video.call("DQEVENT")
    assert (reported(epoll), poll(video.fd, IN | PRI)) == (0, IN | PRI)


def test_each_finished_buffer_makes_one_for_every_handle(device, edges):
    video = two_frames_done(device)
    epoll = edges(device.open(), IN, first=IN)
    video.buffer("QBUF", 2)
    assert (reported(epoll, 60), reported(epoll)) == (IN, 0)


def test_an_edge_of_one_kind_reports_what_holds_of_the_other(device, edges):
    video = two_frames_done(device)
    epoll = edges(video, IN, first=IN)
    raise_event(video)
    assert reported(epoll) == IN
    epoll.modify(video.fd, PRI | select.EPOLLET)
    assert (reported(epoll), reported(epoll)) == (PRI, 0)
    video.buffer("QBUF", 2)
    assert reported(epoll, 60) == PRI


def test_an_event_wakes_its_own_handle_alone(device, edges):
    video, other = device.open(), device.open()
    raise_event(video)
    epoll = edges(video, PRI, first=PRI)
    raise_event(other, CONTRAST)
    assert not reported(epoll)
    other.call("S_CTRL", id=BRIGHTNESS, value=other.call("G_CTRL", id=BRIGHTNESS).value ^ 1)
    assert reported(epoll) == PRI  # though it only replaced the event that was there


@pytest.mark.parametrize("action", ["first REQBUFS", "REQBUFS of none", "close", "close beside an owner"])
def test_which_calls_on_an_empty_queue_cancel_it(device, edges, action):
    video, other = device.open(), device.open()
    if action == "close beside an owner":
        video.allocate(2)
    raise_event(video)
    epoll = edges(video, PRI, first=PRI)
    if action.startswith("close"):
        other.close()
    else:
        other.allocate(2 if action == "first REQBUFS" else 0)
    video.call("QUERYCAP")
    assert reported(epoll) == (PRI if action in ("REQBUFS of none", "close") else 0)


def test_what_is_over_before_the_wait_is_not_reported(device, edges):
    video = device.starved()
    epoll = edges(video, IN | PRI, first=0)
    raise_event(video)
    video.call("DQEVENT")
    assert not reported(epoll)


def test_a_poll_elsewhere_makes_none(device, edges):
    video = two_frames_done(device)
    epoll = edges(video, IN, first=IN)
    with select.epoll() as second:
        second.register(video.fd, IN | select.EPOLLET)
        assert (video.poll(), reported(second), reported(epoll)) == (IN, IN, 0)


def test_reading_a_piece_makes_none(device, edges):
    video = device.open(os.O_RDWR | os.O_NONBLOCK)
    video.poll()
    until_done(video, 1)
    epoll = edges(video, IN, first=IN)
    os.read(video.fd, 100)
    assert not reported(epoll)


def test_an_output_is_not_writable_until_a_buffer_is_done(device, edges):
    output = device.open_output()
    output.allocate(3)
    output.call("STREAMON", value=output.type)
    epoll = edges(output, OUT, first=0)
    output.buffer("QBUF", 0)
    output.buffer("QBUF", 1)  # vivid keeps the last on show
    assert reported(epoll, 60) == OUT


def test_an_exclusive_wait_takes_no_events_and_no_change(device):
    video = device.starved()
    with select.epoll() as epoll:
        assert refusal(epoll.register, video.fd, IN | PRI | EXCLUSIVE) == "EINVAL"
        epoll.register(video.fd, IN | EXCLUSIVE)
        assert refusal(epoll.modify, video.fd, IN) == "EINVAL"


def test_closing_a_descriptor_wakes_no_epoll_wait(device):
    video = device.starved()
    with select.epoll() as epoll:
        epoll.register(video.fd, IN)
        reader, writer = map(device.keep, os.pipe())
        epoll.register(reader, IN)
        waiter = device.block(epoll.poll)
        video.close()
        assert waiter.blocked and device.is_free()
        os.write(writer, b"!")
        assert waiter.result() == [(reader, IN)]
