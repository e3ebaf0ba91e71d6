"""The events that one handle has subscribed to, and those that wait for its DQEVENT."""

from collections.abc import Callable

from v4l2_mock.abi.structs import v4l2_event
from v4l2_mock.driver.host import Time

MOST_SUBSCRIPTIONS = 4096  # for each handle

TypeAndId = tuple[int, int]


class EventQueue:
    def __init__(self, clock: Time, wake: Callable[[], None]) -> None:
        self.subscriptions: dict[TypeAndId, int] = {}  # the flags of each
        self.pending: dict[TypeAndId, v4l2_event] = {}  # oldest first
        self.edges = 0  # how often it has woken those who poll
        self._clock, self._wake = clock, wake
        self._sequence = -1

    def post(self, event: v4l2_event, *, merge: bool = True) -> None:
        """Queue an event, if it is subscribed to. A subscription holds one, with the changes of any it replaced."""
        key = (event.type, event.id)
        if key not in self.subscriptions:
            return
        event = v4l2_event.from_buffer_copy(event)
        if (replaced := self.pending.pop(key, None)) and merge:
            event.u.src_change.changes |= replaced.u.src_change.changes  # a control's are at the same offset
        self._sequence += 1
        event.sequence = self._sequence
        event.timestamp = divmod(self._clock.now, 10**9)
        self.pending[key] = event
        self.wake_pollers()

    def wake_pollers(self) -> None:
        self.edges += 1
        self._wake()
