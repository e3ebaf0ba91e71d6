"""The server's end of a connection to the frame worker. Orders do not wait for their answers."""

import logging
import os
import pickle
import select
import socket
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from v4l2_mock.driver.host import Job, Painted
from v4l2_mock.pictures.canvas import PictureError
from v4l2_mock.server.frames.worker_process import WorkerProcess
from v4l2_mock.worker.messages import LARGEST_MESSAGE, Answer, Order, WorkerFailure

_MOST_UNANSWERED = 16  # so that the socket always has room
_SEND_FLAGS = int(socket.MSG_DONTWAIT | socket.MSG_NOSIGNAL)

log = logging.getLogger("v4l2-mock")


class WorkerConnection(Protocol):
    is_broken: bool

    @property
    def is_idle(self) -> bool: ...

    def order(self, order: Order, descriptor: int | None = None) -> Job:
        """Send an order, and return its job. The caller keeps the descriptor."""

    def drain(self) -> None:
        """Wait until every job is done."""


class _EventLoop(Protocol):
    def watch(self, descriptor: int, callback: Callable[[], None]) -> None: ...

    def forget(self, descriptor: int) -> None: ...


def end_job(job: Job, answer: Answer) -> None:
    if isinstance(answer, str):
        if answer:
            log.error("%s", answer)
        job.end(failed=True)
    elif isinstance(answer, list):
        job.outcomes = answer
        job.end()
    else:
        job.end(Painted(*answer) if answer else None)


class WorkerSocket:
    def __init__(self, worker: WorkerProcess, loop: _EventLoop) -> None:
        self.is_broken = False
        self._worker, self._end, self._loop = worker, worker.connect(), loop
        self._jobs: deque[Job] = deque()
        self._unsent: deque[tuple[Order, int | None]] = deque()  # the orders of the newest jobs
        loop.watch(self._end.fileno(), self._read)

    @property
    def is_idle(self) -> bool:
        return not self._jobs

    def order(self, order: Order, descriptor: int | None = None) -> Job:
        job = Job()
        if self.is_broken:
            job.end(failed=True)
            return job
        if len(self._jobs) < _MOST_UNANSWERED:
            self._send(order, descriptor)
        else:
            self._unsent.append((order, None if descriptor is None else os.dup(descriptor)))
        self._jobs.append(job)
        return job

    def _send(self, order: Order, descriptor: int | None) -> None:
        try:
            if descriptor is None:
                self._end.send(pickle.dumps(order), _SEND_FLAGS)
            else:
                socket.send_fds(self._end, [pickle.dumps(order)], [descriptor])
        except OSError:
            self._end.shutdown(socket.SHUT_RDWR)  # which `_read` then finds

    def _read(self) -> None:
        try:
            message = self._end.recv(LARGEST_MESSAGE, _SEND_FLAGS)
        except BlockingIOError:
            return
        except OSError:
            message = b""
        if not message:
            return self._fail_all()
        job = self._jobs.popleft()
        if self._unsent:
            order, descriptor = self._unsent.popleft()
            self._send(order, descriptor)
            if descriptor is not None:
                os.close(descriptor)
        if isinstance(answer := pickle.loads(message), WorkerFailure):
            self._worker.note_failure(answer.partition("\n")[0])
        end_job(job, answer)

    def _fail_all(self) -> None:
        self.is_broken = True
        self._loop.forget(self._end.fileno())
        self._end.close()
        for _, descriptor in self._unsent:
            if descriptor is not None:
                os.close(descriptor)
        self._unsent.clear()
        log.error("%s; streams that run fail, and a new one starts another", self._worker.explain_broken_connection())
        while self._jobs:
            self._jobs.popleft().end(failed=True)

    def drain(self) -> None:
        while self._jobs:
            answered = select.poll()
            answered.register(self._end, select.POLLIN)
            answered.poll()
            self._read()


def check_content(worker: WorkerProcess, path: Path) -> None:
    """Raise PictureError unless the path holds pictures. This blocks, on a connection of its own."""
    try:
        with worker.connect() as connection:
            connection.send(pickle.dumps((0, "check_content", (path,))))
            answer = connection.recv(LARGEST_MESSAGE)
    except OSError as error:
        raise PictureError(f"{path}: cannot start the process that reads it: {error.strerror}") from None
    if cause := pickle.loads(answer) if answer else f"{path}: the process that read it has died":
        raise PictureError(cause)
