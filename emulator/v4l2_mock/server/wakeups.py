"""Telling those who wait on a node that it has changed: the kernel's wait queues.

The driver only marks a node as woken, in the middle of its work. The waiters are told afterwards, when the node's
state is consistent again.
"""

from collections.abc import Callable
from typing import Protocol

from v4l2_mock.driver.core.device import Node
from v4l2_mock.server.clock import Clock


class Poller(Protocol):
    """A door's stand-in for a program that sleeps in poll."""

    def refresh(self) -> None:
        """Check for a new edge, since the poller's node has woken."""


class Wakeups:
    def __init__(self, clock: Clock, is_withheld: Callable[[Node], object]) -> None:
        """`is_withheld` says whether a rule keeps the news of a node from its pollers."""
        self.woken: set[Node] = set()
        self.listeners: list[Callable[[Node], None]] = []  # these hear of every node
        self._pollers: dict[Node, set[Poller]] = {}
        self._clock, self._is_withheld = clock, is_withheld

    def add_poller(self, node: Node, poller: Poller) -> None:
        self._pollers.setdefault(node, set()).add(poller)

    def remove_poller(self, node: Node, poller: Poller) -> None:
        pollers = self._pollers.get(node, set())
        pollers.discard(poller)
        if not pollers:
            self._pollers.pop(node, None)

    def wake_pollers(self) -> None:
        """Have every poller check its node. One that has missed no edge does not wake its program."""
        self.woken.update(self._pollers)

    def deliver(self) -> None:
        while self.woken:
            node = self.woken.pop()
            if node in self._pollers and not self._is_withheld(node):
                for poller in self._pollers[node]:
                    poller.refresh()
            for listener in self.listeners:
                listener(node)
        self._clock.deadline = 0  # a blocked call or a stream may now be able to go on
