"""Warning when a real driver takes the name of one of our nodes.

Nothing can prevent that, and the kernel says nothing when it then finds the name in /dev taken. Its uevents do not
reach a sandbox with no netlink, so this looks at sysfs from time to time.
"""

import logging

from v4l2_mock.doors.cuse import names
from v4l2_mock.driver.core.device import Node
from v4l2_mock.server.registry import Registry

_CONFLICT_CHECK_INTERVAL = 1.0  # seconds

log = logging.getLogger("v4l2-mock")


async def warn_of_clashes(registry: Registry) -> None:
    """Until cancelled, warn once of each real device with one of our names, even one that has replaced another."""
    import trio

    warned: set[int] = set()
    while True:
        try:
            await trio.sleep(_CONFLICT_CHECK_INTERVAL)
        finally:  # a clash in the server's last moment outlasts it too
            for name, node in registry.nodes.items():
                rival = names.real_device(name)
                if rival is not None and rival not in warned:
                    warned.add(rival)
                    log.warning("%s", _conflict_warning(node))


def _conflict_warning(node: Node) -> str:
    if node.device.unplugged:
        return f"a real driver has taken the name {node.name}: our device will return under another"
    return (
        f"a real driver wants the name {node.name}, but /dev/{node.name} is ours and so its device has no node: "
        "stop this server, plug that device in again or reload its driver, and then start the server"
    )
