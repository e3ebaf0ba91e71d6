"""Awaiting a blocking operation: it runs in a thread, so that other tasks go on meanwhile."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def awaitable(operation: Callable[P, T]) -> Callable[P, Awaitable[T]]:
    async def in_thread(*arguments: P.args, **named: P.kwargs) -> T:
        import trio  # it is slow to import, and most tests never await

        return await trio.to_thread.run_sync(partial(operation, *arguments, **named), abandon_on_cancel=True)

    return in_thread
