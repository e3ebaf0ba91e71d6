"""The rectangles of a sub-device's pads. A pad crops its frames, and then scales the crop to its compose rectangle.

A sensor's rectangles are places on its pixel array instead. They follow its mode, and can only be read.
"""

import errno
from dataclasses import replace

from v4l2_mock.abi import subdev as abi
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_rect
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.formats import PadState
from v4l2_mock.driver.ioctls.selection import rect_of
from v4l2_mock.driver.ioctls.subdev import RectRequest, checked, commit
from v4l2_mock.driver.nodes.subdev import Subdev, with_pad
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile.ports import Pad
from v4l2_mock.video.sizes import Rect, Size, nearest_crop


def _on_the_sensor(spec: Pad, pad: PadState, frame: Rect) -> dict[int, Rect]:
    """Return a sensor's rectangles. One that the profile leaves out is the next larger, or else the next smaller."""
    native = Rect(0, 0, *spec.native_size) if spec.native_size else None
    crop = pad.mode.entry.crop if pad.mode else None
    bounds = spec.bounds or native or spec.active_area or crop or frame
    active = spec.active_area or bounds
    rectangles = {
        v4l2.SEL_TGT_CROP_BOUNDS: bounds,
        v4l2.SEL_TGT_CROP_DEFAULT: active,
        v4l2.SEL_TGT_CROP: crop or active,
    }
    return rectangles | ({v4l2.SEL_TGT_NATIVE_SIZE: native} if native else {})


def rectangles_of(spec: Pad, pad: PadState, size: Size) -> dict[int, Rect]:
    """Return a pad's rectangles, by their targets."""
    frame = Rect(0, 0, *size)
    rectangles = {}
    if spec.has_pixel_array:
        rectangles = _on_the_sensor(spec, pad, frame)
    elif spec.shows_crop:
        rectangles = {v4l2.SEL_TGT_CROP_BOUNDS: frame, v4l2.SEL_TGT_CROP_DEFAULT: frame}
        rectangles[v4l2.SEL_TGT_CROP] = pad.crop or frame
    if spec.shows_compose:
        unscaled = Rect(0, 0, *(pad.crop or frame).size)
        rectangles |= {v4l2.SEL_TGT_COMPOSE_BOUNDS: unscaled, v4l2.SEL_TGT_COMPOSE: pad.compose or unscaled}
    return rectangles


def _get_rect(node: Subdev, call: Ioctl, request: RectRequest, target: int) -> Rect:
    state, pad = checked(node, call, request)
    rectangles = rectangles_of(node.spec.pads[request.pad], pad, node.uncropped_format(state, request.pad).size)
    if target not in rectangles:
        raise Errno(errno.EINVAL)
    return rectangles[target]


def _set_rect(node: Subdev, call: Ioctl, request: RectRequest, target: int, asked: v4l2_rect) -> Rect:
    state, pad = checked(node, call, request)
    spec, size = node.spec.pads[request.pad], node.uncropped_format(state, request.pad).size
    if target == v4l2.SEL_TGT_CROP and spec.crop == "true":
        rectangle = nearest_crop(size, rect_of(asked))
        pad = replace(pad, crop=rectangle, compose=None)
    elif target == v4l2.SEL_TGT_COMPOSE and spec.compose:
        rectangle = nearest_crop(pad.crop.size if pad.crop else size, Rect(0, 0, asked.width, asked.height))
        pad = replace(pad, compose=rectangle)
    else:
        raise Errno(errno.EINVAL)
    commit(node, call, request, with_pad(state, request.pad, pad))
    return rectangle


def g_selection(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_selection) -> None:
    request.r = _get_rect(node, call, request, request.target)


def s_selection(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_selection) -> None:
    request.r = _set_rect(node, call, request, request.target, request.r)


def g_crop(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_crop) -> None:
    request.rect = _get_rect(node, call, request, v4l2.SEL_TGT_CROP)


def s_crop(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_crop) -> None:
    request.rect = _set_rect(node, call, request, v4l2.SEL_TGT_CROP, request.rect)
