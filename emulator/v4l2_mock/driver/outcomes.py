"""How a call ends, other than with success.

The driver never waits and never reaches into a program by itself. Where it would, it raises Wait, WaitForCaller or
WaitForJob, and the call is later run again from its start. So a handler asks for all that it needs before it changes
anything.
"""

from collections.abc import Callable


class Errno(Exception):
    """The call fails with this error number. `why` is for the trace, where the number says too little."""

    def __init__(self, number: int, why: str | None = None) -> None:
        self.number, self.why = number, why


class Wait(Exception):
    """The call blocks. It is run again each time that its node wakes."""


class WaitForCaller(Exception):
    """A door must first fetch memory or a descriptor from the caller, and will then run the call again."""


class WaitForJob(Exception):
    """The call needs bytes that the frame worker has yet to make or to read.

    To its program the call is merely slow: neither O_NONBLOCK nor a signal cuts this short.
    """

    def __init__(self, when_done: Callable[[Callable[[], None]], None]) -> None:
        self.when_done = when_done
