"""What the ioctls that enumerate have in common."""

import errno
from collections.abc import Sequence
from typing import TypeVar

from v4l2_mock.driver.outcomes import Errno

T = TypeVar("T")


def entry_at(listed: Sequence[T], index: int) -> T:
    """EINVAL ends a list."""
    if index >= len(listed):
        raise Errno(errno.EINVAL)
    return listed[index]
