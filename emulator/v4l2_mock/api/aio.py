"""The API for trio: each operation runs in a thread, so other tasks go on meanwhile."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import ParamSpec, TypeVar

import trio

from v4l2_mock.api.mock import Device, Mock, ProfileSource

P = ParamSpec("P")
T = TypeVar("T")


def _awaitable(operation: Callable[P, T]) -> Callable[P, Awaitable[T]]:
    async def in_thread(*arguments: P.args, **named: P.kwargs) -> T:
        return await trio.to_thread.run_sync(partial(operation, *arguments, **named), abandon_on_cancel=True)

    return in_thread


class AsyncMock:
    def __init__(self, mock: Mock) -> None:
        self._plug = _awaitable(mock.plug)
        self.inject = _awaitable(mock.inject)
        self.clear = _awaitable(mock.clear)
        self.set_clock = _awaitable(mock.set_clock)
        self.status = _awaitable(mock.status)
        self.run = _awaitable(mock.run)
        self.popen = _awaitable(mock.popen)
        self.calls = _awaitable(mock.calls)
        self.wait_for_call = _awaitable(mock.wait_for_call)
        self.wait_for_streaming = _awaitable(mock.wait_for_streaming)
        self.reset = _awaitable(mock.reset)

    async def plug(self, profile: ProfileSource) -> "AsyncDevice":
        return AsyncDevice(await self._plug(profile))


class AsyncDevice:
    def __init__(self, device: Device) -> None:
        self.path, self.nodes = device.path, device.nodes
        self.set_signal = _awaitable(device.set_signal)
        self.unplug = _awaitable(device.unplug)
        self.plug = _awaitable(device.plug)
        self.status = _awaitable(device.status)
        self.wait_for_streaming = _awaitable(device.wait_for_streaming)
