"""Who may use a private server whose programs can become other users.

Its sockets' permissions must then let everyone connect, so each caller is judged by what the kernel says of it.
"""

import logging
import os

from v4l2_mock.doors.preload import library_links
from v4l2_mock.server import process_table
from v4l2_mock.server.private_folder import PrivateFolder
from v4l2_mock.server.unix_sockets import Peer

log = logging.getLogger("v4l2-mock")


class Admission:
    def __init__(self, folder: PrivateFolder) -> None:
        """The server's parent is its owner: `run`, `sweep`, or the process that made the Mock."""
        self._folder = folder
        self._owner = os.getppid()
        self._started = next(process_table.lineage(os.getpid())).started
        self._refused_users: set[int] = set()

    def trusts(self, peer: Peer) -> bool:
        return peer.is_own_user or peer.pid == self._owner

    def admits(self, peer: Peer) -> bool:
        if self.trusts(peer) or self._was_started_here(peer.pid):
            return True
        if peer.user not in self._refused_users:  # a stranger must not be able to fill the log
            self._refused_users.add(peer.user)
            log.warning("refused process %d of user %d, which was not started with these devices", *peer)
        return False

    def _was_started_here(self, pid: int) -> bool:
        for process in process_table.lineage(pid):
            if process.started < self._started:  # such as a daemon of the script that went on to exec `run`
                break
            if process.parent == self._owner or library_links.used_by(self._folder, process.pid):
                return True
        return False
