"""Awaiting a blocking operation, under asyncio or trio: it runs in a thread, so that other tasks go on meanwhile.

Each library is imported when it is first needed, since both are slow to import, and most tests never await.
"""

import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from functools import partial
from typing import ParamSpec, TypeVar

import sniffio

P = ParamSpec("P")
T = TypeVar("T")


def awaitable(operation: Callable[P, T]) -> Callable[P, Coroutine[object, object, T]]:
    async def in_thread(*arguments: P.args, **named: P.kwargs) -> T:
        work = partial(operation, *arguments, **named)
        if sniffio.current_async_library() == "trio":
            import trio

            return await trio.to_thread.run_sync(work, abandon_on_cancel=True)
        return await _under_asyncio(work)

    return in_thread


async def _under_asyncio(work: Callable[[], T]) -> T:
    """Run the work in a new thread. asyncio.to_thread has few, and its loop cannot close until they have ended."""
    import asyncio

    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def carry_out() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=carry_out, name="v4l2-mock", daemon=True).start()
    return await asyncio.wrap_future(outcome)
