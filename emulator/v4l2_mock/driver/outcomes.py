"""How a call ends, other than with success.

The driver never waits and never reaches into a program by itself. Where it would, it raises Wait, Missing or
Unfinished, and the call is later run again from its start. So a handler asks for all that it needs before it changes
anything.
"""

from collections.abc import Callable


class Errno(Exception):
    """The call's answer is this error."""

    def __init__(self, number: int) -> None:
        self.number = number


class Wait(Exception):
    """The call blocks. It is run again each time that its node wakes."""


class Missing(Exception):
    """A door must first fetch something from the caller, and will then run the call again."""


class Unfinished(Exception):
    """The call needs bytes that the frame worker has yet to make or to read.

    To its program the call is merely slow: neither O_NONBLOCK nor a signal cuts this short.
    """

    def __init__(self, when_done: Callable[[Callable[[], None]], None]) -> None:
        self.when_done = when_done
