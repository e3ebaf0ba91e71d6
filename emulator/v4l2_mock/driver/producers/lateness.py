"""Keeping the server's own delays from counting against the application.

A device loses a frame when it has no buffer for it. But a server that was itself held up hands over buffers late, and
cannot expect them back on time. So a buffer that reached the application late may return as late, and the stream waits
for it. The frames keep their timestamps, and the stream catches up as fast as the application takes them.

An application that is too slow gains nothing by this: no buffer gets more credit than the server has cost it.
"""

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import Buffer

# Nanoseconds. Any wake-up is a little late, and that must not add up from one frame to the next.
_PUNCTUAL = 1_000_000
_LONG_ENOUGH = 1_000_000_000  # of punctual frames, after which no delay is owed for


class Lateness:
    def __init__(self) -> None:
        self.credits: dict[Buffer, int] = {}  # nanoseconds; empty while all goes well
        self.held_since: int | None = None  # the application waits for bytes that should be there already
        self._punctual_since: int | None = None

    @property
    def allowance(self) -> int:
        """Return the nanoseconds by which the application may be behind."""
        owed = (credit for buffer, credit in self.credits.items() if buffer.state != v4l2.BUF_FLAG_QUEUED)
        return max(owed, default=0)

    def note_delivery(self, buffer: Buffer, late: int, now: int) -> None:
        """Credit a buffer with the greater of what is left of earlier delays, and the server's newest."""
        earlier = min(late, max(self.credits.values(), default=0))
        credit = max(earlier, late - earlier) - _PUNCTUAL
        if credit > 0:
            self.credits[buffer], self._punctual_since = credit, None
            return
        self.credits.pop(buffer, None)
        self._punctual_since = self._punctual_since or now
        if now - self._punctual_since > _LONG_ENOUGH:
            self.credits.clear()  # of buffers that the application keeps, or has never used

    def raise_to(self, buffer: Buffer, nanoseconds: int) -> None:
        if nanoseconds > self.credits.get(buffer, 0):
            self.credits[buffer], self._punctual_since = nanoseconds, None

    def add(self, buffer: Buffer, nanoseconds: int) -> None:
        if nanoseconds > _PUNCTUAL:
            self.raise_to(buffer, self.credits.get(buffer, 0) + nanoseconds)

    def reduce(self, nanoseconds: int) -> None:
        """Reduce every credit, since the stream's own times have moved on."""
        self.credits = {buffer: credit - nanoseconds for buffer, credit in self.credits.items() if credit > nanoseconds}
