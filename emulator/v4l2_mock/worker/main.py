"""The worker's process. Its argument is the descriptor of its first socket, and it exits when that is closed."""

import contextlib
import gc
import logging
import os
import pickle
import resource
import socket
import sys
import threading
from collections.abc import Callable

from v4l2_mock.worker.messages import LARGEST_MESSAGE, Answer, Order

_SWITCH_INTERVAL = 0.001  # seconds for which a thread that computes keeps the others waiting
_ANCILLARY_SIZE = socket.CMSG_SPACE(4)
_RECEIVE_FLAGS = int(socket.MSG_CMSG_CLOEXEC)


def main() -> None:
    gc.disable()
    from v4l2_mock.worker.device_worker import DeviceWorker, SavedFiles

    gc.freeze()
    gc.enable()
    logging.basicConfig(format="v4l2-mock: %(message)s")
    os.umask(0o022)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    sys.setswitchinterval(_SWITCH_INTERVAL)
    with contextlib.suppress(OSError):  # a new order is no reason to take the processor from a call
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))

    server, files = socket.socket(fileno=int(sys.argv[1])), SavedFiles()
    while (received := _receive(server))[0]:
        for line in received[1]:
            threading.Thread(target=_serve, args=(socket.socket(fileno=line), DeviceWorker(files).carry_out)).start()
    os._exit(0)


def _receive(end: socket.socket) -> tuple[bytes, list[int]]:
    try:
        message, ancillary, _, _ = end.recvmsg(LARGEST_MESSAGE, _ANCILLARY_SIZE, _RECEIVE_FLAGS)
    except ConnectionError:
        return b"", []
    return message, [int.from_bytes(data, sys.byteorder) for _, _, data in ancillary if data]


def _serve(line: socket.socket, carry_out: Callable[[Order, list[int]], Answer]) -> None:
    with line, contextlib.suppress(ConnectionError):
        while True:
            message, descriptors = _receive(line)
            if not message:
                return
            answer = carry_out(pickle.loads(message), descriptors)
            for descriptor in descriptors:
                os.close(descriptor)
            line.send(pickle.dumps(answer))


if __name__ == "__main__":
    main()
