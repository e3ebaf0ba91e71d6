"""Emulated V4L2 devices for testing video applications without hardware."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from v4l2_mock.api.mock import Call, Device, Mock
    from v4l2_mock.pictures.checking.check import check_frames
    from v4l2_mock.pictures.stamp import read_frame_number, read_frame_source

__all__ = ["Call", "Device", "Mock", "check_frames", "read_frame_number", "read_frame_source"]

_MODULES = {
    "check_frames": "pictures.checking.check",
    "read_frame_number": "pictures.stamp",
    "read_frame_source": "pictures.stamp",
}


def __getattr__(name: str) -> object:
    """Import a public name on its first use, since pytest imports this package at every start."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _MODULES.get(name, "api.mock")
    return getattr(import_module(f"{__name__}.{module}"), name)
