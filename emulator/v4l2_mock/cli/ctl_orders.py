"""The orders of `ctl` that change something. Both click's commands and ctl_shortcut.py come here."""

import re

from v4l2_mock.cli.ctl_servers import order_all, owner_of
from v4l2_mock.cli.standard_streams import warn


def signal(node: str, signal: str) -> None:
    owner_of(node).ask("signal", node=node, signal=signal)


def unplug(node: str) -> None:
    owner_of(node).ask("unplug", node=node)


def plug(node: str, *, renumber: bool = False, same_names: bool = False) -> None:
    names = owner_of(node).ask("plug", node=node, renumber=renumber, same_names=same_names)
    paths, name = " ".join(f"/dev/{each}" for each in names), node.removeprefix("/dev/")
    if renumber:
        print(paths)
    elif re.fullmatch(r"(video|v4l-subdev|media)\d+", name) and name not in names:
        warn(f"{name} has returned under the first free numbers: {paths}")


def fault(rule: str) -> None:
    if named := re.search(r":\s*node\s*=([^:]+)", rule, re.IGNORECASE):
        warnings = owner_of(named[1].strip()).ask("fault", rules=[rule])
    else:
        warnings = order_all("fault", rules=[rule])
    for line in warnings or ():
        warn(line)


def clear() -> None:
    order_all("clear")
