"""How a call ends, other than with success.

The driver never waits and never reaches into a program by itself. Where it would, it raises Wait or Missing, and the
call is later run again from its start. So a handler asks for all that it needs before it changes anything.
"""


class Errno(Exception):
    """The call's answer is this error."""

    def __init__(self, number: int) -> None:
        self.number = number


class Wait(Exception):
    """The call blocks. It is run again each time that its node wakes."""


class Missing(Exception):
    """A door must first fetch something from the caller, and will then run the call again."""
