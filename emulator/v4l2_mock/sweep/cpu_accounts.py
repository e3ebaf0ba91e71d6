"""What the scheduler knows of a thread: how long it has run, and how long it has waited for a processor."""

import contextlib
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.server.process_table import threads_of


class Account(NamedTuple):
    running: float = 0.0  # seconds
    waiting: float = 0.0  # seconds; a wait is entered only once it is over
    turns: int = 0  # how often it has been given a processor
    runnable: bool = False  # it has a processor or wants one, at this moment

    def since(self, earlier: "Account") -> "Account":
        if self.turns < earlier.turns:  # the number now belongs to another thread
            return self
        return Account(
            self.running - earlier.running, self.waiting - earlier.waiting, self.turns - earlier.turns, self.runnable
        )

    @property
    def awake(self) -> float:
        return self.running + self.waiting


def of_thread(pid: int, thread: int) -> Account:
    """Empty if the thread has gone, or if the kernel keeps no accounts."""
    folder = Path(f"/proc/{pid}/task/{thread}")
    try:
        running, waiting, turns = map(int, (folder / "schedstat").read_bytes().split())
        state, _ = (folder / "stat").read_bytes().rpartition(b")")[2].split(maxsplit=1)
    except (OSError, ValueError):
        return Account()
    return Account(running / 1e9, waiting / 1e9, turns, state == b"R") if turns else Account()


def of_process_tree(root: int) -> dict[int, Account]:
    """For each thread of a process and of its descendants."""
    accounts: dict[int, Account] = {}
    processes = [root]
    for pid in processes:
        for thread in threads_of(pid):
            accounts[thread] = of_thread(pid, thread)
            with contextlib.suppress(OSError):
                processes += map(int, Path(f"/proc/{pid}/task/{thread}/children").read_bytes().split())
    return accounts


def of_server(pid: int) -> Account:
    """With its frame worker, for which a call may wait as well."""
    accounts = of_process_tree(pid).values()
    return Account(
        sum(each.running for each in accounts),
        sum(each.waiting for each in accounts),
        sum(each.turns for each in accounts),
        any(each.runnable for each in accounts),
    )
