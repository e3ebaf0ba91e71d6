"""The events that one handle has subscribed to, and those that wait for its DQEVENT."""

from collections.abc import Callable

from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.driver.host import Time

MOST_SUBSCRIPTIONS = 4096  # for each handle

TypeAndId = tuple[int, int]


class EventQueue:
    def __init__(self, clock: Time, wake: Callable[[], None]) -> None:
        self.subscriptions: dict[TypeAndId, int] = {}  # the flags of each
        self.pending: list[v4l2_event] = []  # oldest first
        self.edges = 0  # how often it has woken those who poll
        self._clock, self._wake = clock, wake
        self._sequence = -1

    def post(self, event: v4l2_event, *, merge: bool = True, depth: int = 1, time: int | None = None) -> None:
        """Queue an event, if it is subscribed to.

        A subscription holds `depth` events. One more replaces the oldest, and with `merge` takes over its changes.
        """
        if (event.type, event.id) not in self.subscriptions:
            return
        event = v4l2_event.from_buffer_copy(event)
        held = [each for each in self.pending if (each.type, each.id) == (event.type, event.id)]
        if len(held) >= depth:
            self.pending.remove(held[0])
            if merge:
                event.u.src_change.changes |= held[0].u.src_change.changes  # a control's are at the same offset
        self._sequence += 1
        event.sequence = self._sequence
        event.timestamp = divmod(time or self._clock.now, 10**9)
        self.pending.append(event)
        self.wake_pollers()

    def unsubscribe(self, key: TypeAndId) -> None:
        self.subscriptions.pop(key, None)
        self.pending = [each for each in self.pending if (each.type, each.id) != key]

    def wake_pollers(self) -> None:
        self.edges += 1
        self._wake()
