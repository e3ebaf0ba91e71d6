"""The sockets that belong to one open file: its channels and its watches.

None of them holds the file, and all end with it. So an epoll set can go on asking about a file through its watch, for
as long as a duplicate or a mapping keeps the file open.
"""

import socket
from functools import partial

from v4l2_mock.doors.preload import wire
from v4l2_mock.doors.preload.channel import Channel, ChannelEnds
from v4l2_mock.doors.preload.context import DoorContext
from v4l2_mock.doors.preload.watch import WATCHABLE, Watch
from v4l2_mock.server.open_file import OpenFile

MOST_CHANNELS = 1024  # for each handle: as many as it has calls in progress


class FileSockets:
    def __init__(self, context: DoorContext, file: OpenFile) -> None:
        self._context, self.file = context, file
        self._channels: set[Channel] = set()
        self._watches: dict[int, Watch] = {}  # one for each set of events that has been waited for
        self._listening: set[Watch] = set()
        file.on_release.append(self._close)

    def offer_channel(self, descriptors: list[int]) -> None:
        """If they will do for a channel, they are taken out of the list."""
        if len(self._channels) >= MOST_CHANNELS or len(descriptors) != 3 or not all(map(_is_our_kind, descriptors)):
            return
        ends = ChannelEnds(socket.socket(fileno=descriptors[0]), *descriptors[1:])
        descriptors.clear()
        self._channels.add(Channel(self._context, ends, self.file, self._watch_for, on_close=self._channels.discard))

    def _watch_for(self, wanted: int) -> int:
        wanted &= WATCHABLE
        if not (watch := self._watches.get(wanted)):
            watch = self._watches[wanted] = Watch(self.file, wanted)
            self._listening.add(watch)
            self._context.loop.watch(watch.near.fileno(), partial(self._read_watch, watch))
        watch.catch_up()
        return watch.far.fileno()

    def _read_watch(self, watch: Watch) -> None:
        try:
            message, descriptors = wire.receive(watch.near)
        except BlockingIOError:
            return
        if message:
            self.offer_channel(descriptors)
        else:
            self._stop_listening(watch)
        for descriptor in descriptors:
            self._context.discard(descriptor)

    def _stop_listening(self, watch: Watch) -> None:
        if watch in self._listening:
            self._listening.remove(watch)
            self._context.loop.forget(watch.near.fileno())

    def _close(self) -> None:
        for watch in self._watches.values():
            self._stop_listening(watch)
            watch.close(self._context.discard)
        for channel in list(self._channels):
            channel.close()


def _is_our_kind(descriptor: int) -> bool:
    try:
        end = socket.socket(fileno=descriptor)
    except OSError:
        return False
    kind = end.family, end.type
    end.detach()
    return kind == (socket.AF_UNIX, socket.SOCK_SEQPACKET)
