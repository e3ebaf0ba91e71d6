"""The major numbers of nodes, which are the same through every door. client/wire.h has the media nodes' too."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the process that cleans up after `serve` need not load the driver
    from v4l2_mock.driver.core.device import NodeKind

_VIDEO_MAJOR = 81
_MEDIA_MAJOR = 385


def major_of(kind: "NodeKind") -> int:
    return _MEDIA_MAJOR if kind == "media" else _VIDEO_MAJOR
