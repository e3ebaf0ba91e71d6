"""Time as a run would have had it on an idle machine.

A hung program sleeps or computes, and a starved one waits for a processor. This clock stands still during such
waits, the server's included, so that only a hung program uses up a time-out.
"""

from v4l2_mock.sweep.cpu_accounts import Account
from v4l2_mock.sweep.observation import Observation

_MOST_OWED = 1.0  # seconds; waits overlap, and what is counted twice must not pile up


class FairClock:
    def __init__(self) -> None:
        self.now = 0.0
        self._owed = 0.0  # waits that were entered too late to be taken from their own interval

    def advance(self, interval: Observation) -> None:
        self._owed += _time_lost(interval)
        deducted = min(self._owed, max(interval.seconds - _time_used(interval), 0.0))
        self._owed = min(self._owed - deducted, _MOST_OWED)
        self.now += interval.seconds - deducted


def _time_lost(interval: Observation) -> float:
    by_the_command = max((_wait(thread, interval.seconds) for thread in interval.threads.values()), default=0.0)
    return by_the_command + _wait(interval.server, interval.seconds)


def _wait(thread: Account, seconds: float) -> float:
    waited_throughout = thread.runnable and not thread.running and not thread.turns
    return seconds if waited_throughout else thread.waiting


def _time_used(interval: Observation) -> float:
    """Work for the command always counts, so that no load stops the clock for good."""
    by_the_command = max((thread.running for thread in interval.threads.values()), default=0.0)
    was_served = interval.calls or interval.failures
    return max(by_the_command, interval.server.running if was_served else 0.0)
