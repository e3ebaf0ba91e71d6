"""The quick way to `ctl`'s plain orders, which a test may give between two frames.

Loading click takes several times as long as all the rest, so an order that has no option goes straight to its function
in ctl_orders.py. Click is loaded only if there is something to say, and then says it as it does for any command.

Inside a `run`, nothing on this way may import click, pathlib, socket or typing. Its modules therefore take paths as
strings, and define TYPE_CHECKING themselves.
"""

import gc
import os
import sys
from collections.abc import Callable

from v4l2_mock.cli import ctl_orders, standard_streams

# By the order's name and its number of arguments.
_PLAIN_ORDERS: dict[tuple[str, int], Callable[..., object]] = {
    ("signal", 2): ctl_orders.signal,
    ("unplug", 1): ctl_orders.unplug,
    ("plug", 1): ctl_orders.plug,
    ("fault", 1): ctl_orders.fault,
    ("clear", 0): ctl_orders.clear,
}


def take_if_plain(words: list[str]) -> None:
    """Carry out the order and exit. Return with nothing done if the words after `ctl` need click's parser."""
    if not words or any(word.startswith("-") for word in words) or os.environ.get("_V4L2_MOCK_COMPLETE"):
        return
    name, *arguments = words
    if not (order := _PLAIN_ORDERS.get((name, len(arguments)))):
        return
    with standard_streams.checked():
        try:
            order(*arguments)
        except Exception as error:
            from v4l2_mock.cli.ctl import end_with

            end_with(error)
        gc.freeze()  # Python would search every object for garbage as it exits
        sys.exit(0)
