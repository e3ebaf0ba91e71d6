"""What a row of the ioctl table can say, and what its handlers share.

mypy checks that a row's handler suits the kind of node whose table it is in. A test checks that its functions are
written for the request's structure.
"""

import ctypes
import errno
from collections.abc import Callable, Mapping, Sequence
from typing import Generic, Literal, NamedTuple, Never, TypeVar, cast

from v4l2_mock.abi import requests
from v4l2_mock.abi.layout import locate
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.description import Feature
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.outcomes import Errno

T = TypeVar("T")
N = TypeVar("N", bound=Node)
N_contra = TypeVar("N_contra", bound=Node, contravariant=True)
Argument = TypeVar("Argument", bound=ctypes.Structure)

Answer = ctypes.Structure | bytes | None  # a handler changes its argument in place, or returns a new one


def entry_at(listed: Sequence[T], index: int) -> T:
    """Return the entry that an enumerating ioctl asks for. EINVAL ends the list."""
    if index >= len(listed):
        raise Errno(errno.EINVAL)
    return listed[index]


class NoArgument(ctypes.Structure):
    _fields_ = ()


class Row(Generic[N_contra]):
    handler: Callable[[Node, Ioctl, ctypes.Structure], Answer]
    needs: Feature | None  # without it, the node lacks the ioctl
    keep: str  # the last field that is read from the caller: the rest starts as zero
    priority: bool  # on a video node, EBUSY for a handle below the highest priority
    changes: Literal["always", "unless TRY"] | None  # when a read-only sub-device says EPERM
    array: Callable[[ctypes.Structure], tuple[int, int]] | None  # the address and size of what the argument points to
    always_copy: bool  # the argument goes back even after an error
    prepare: Callable[[Ioctl, ctypes.Structure], None] | None  # runs before the checks

    def __init__(
        self,
        handler: Callable[[N_contra, Ioctl, Argument], Answer],
        needs: Feature | None = None,
        *,
        keep: str = "",
        priority: bool = False,
        changes: Literal["always", "unless TRY"] | None = None,
        array: Callable[[Argument], tuple[int, int]] | None = None,
        always_copy: bool = False,
        prepare: Callable[[Ioctl, Argument], None] | None = None,
    ) -> None:
        self.needs, self.keep, self.priority = needs, keep, priority
        self.changes, self.always_copy = changes, always_copy
        # From here on, the node's class picks the table, and the request's number the structure.
        self.handler = cast("Callable[[Node, Ioctl, ctypes.Structure], Answer]", handler)
        self.array = cast("Callable[[ctypes.Structure], tuple[int, int]] | None", array)
        self.prepare = cast("Callable[[Ioctl, ctypes.Structure], None] | None", prepare)


class TableEntry(NamedTuple):
    """A row, with what follows from its request worked out."""

    row: Row[Never]  # for whichever kind of node
    structure: type[ctypes.Structure]
    kept: int  # how many bytes are read from the caller
    size: int


def table_for(
    node_class: type[N], *groups: Mapping[str, Row[N]], inherited: Mapping[int, TableEntry] | None = None
) -> dict[type[Node], dict[int, TableEntry]]:
    """Make the entries of one kind of node, by request number. A later group's row replaces an earlier one's."""
    named = ((requests.BY_NAME[name], row) for group in groups for name, row in group.items())
    return {node_class: {**(inherited or {}), **{request.number: _entry(request, row) for request, row in named}}}


def _entry(request: requests.Request, row: Row[Never]) -> TableEntry:
    structure = request.argument or NoArgument
    offset, last_kept = locate(structure, row.keep) if row.keep else (0, structure)
    kept = offset + ctypes.sizeof(last_kept) if request.number & requests.IOC_WRITE else 0
    return TableEntry(row, structure, kept, ctypes.sizeof(structure))
