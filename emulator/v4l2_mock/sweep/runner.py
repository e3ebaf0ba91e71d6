"""A whole sweep: it learns from one run, and shares the rest among several servers."""

import contextlib
import time
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import SimpleQueue
from typing import NamedTuple

from v4l2_mock.launch.background import BackgroundServer
from v4l2_mock.sweep.faults import Fault, faults_for
from v4l2_mock.sweep.report import Result
from v4l2_mock.sweep.trial import Job, Trial
from v4l2_mock.sweep.verdicts import Habits


class Progress(NamedTuple):
    result: Result
    done: int
    total: int
    repeated: bool  # the counts are those of the runs that are repeated alone


def learn(job: Job) -> Habits:
    """Run the command with no fault. Raise ValueError if it cannot be swept."""
    with contextlib.closing(BackgroundServer()) as server, Trial(job, server, 0, None) as trial:
        habits = trial.learn()
        _check_saved_frames(server)
    if habits.outcome.verdict == "crash":
        raise ValueError(f"the command fails with no fault at all: {habits.outcome.detail}")
    if not habits.calls:
        raise ValueError(f"the command opened no emulated node ({habits.outcome.detail}); try it under `v4l2-mock run`")
    return habits


def _check_saved_frames(server: BackgroundServer) -> None:
    """The command has then met a failure that no rule caused. The server has named the file and the cause."""
    if server.ask("lost_frames"):
        raise OSError("the sweep cannot go on, since an output's frames could not be saved")


def sweep(job: Job, habits: Habits, jobs: int, on_progress: Callable[[Progress], None]) -> list[Result]:
    """A result for each fault, in the faults' order."""
    faults = list(faults_for(habits.calls, nonblocking=habits.nonblocking, receivers=habits.receivers))
    results: dict[str, Result] = {}

    def run(chosen: list[Fault], at_a_time: int, *, repeated: bool) -> None:
        with contextlib.closing(_run_all(job, habits, chosen, at_a_time)) as finished:
            for done, result in enumerate(finished, 1):
                results[result.rule] = result
                on_progress(Progress(result, done, len(chosen), repeated))

    run(faults, jobs, repeated=False)
    if jobs > 1:
        # Runs side by side can be in each other's way, over a port or a file.
        run([fault for fault in faults if results[fault.rule].verdict == "not-reached"], 1, repeated=True)
    return [results[fault.rule] for fault in faults]


def _run_all(job: Job, habits: Habits, faults: list[Fault], jobs: int) -> Generator[Result, None, None]:
    idle: SimpleQueue[int] = SimpleQueue()
    servers: dict[int, BackgroundServer] = {}
    for number in range(jobs):
        idle.put(number)

    def attempt(fault: Fault) -> Result:
        number = idle.get()
        try:
            if number not in servers:
                servers[number] = BackgroundServer()
            start = time.monotonic()
            with Trial(job, servers[number], number, fault.rule) as trial:
                result = Result(fault.rule, *trial.judge(habits, fault), time.monotonic() - start)
            _check_saved_frames(servers[number])
            return result
        finally:
            idle.put(number)

    pool = ThreadPoolExecutor(jobs)
    try:
        for finished in as_completed([pool.submit(attempt, fault) for fault in faults]):
            yield finished.result()
    except BaseException:
        job.cancelled.set()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        for server in servers.values():
            server.close()
