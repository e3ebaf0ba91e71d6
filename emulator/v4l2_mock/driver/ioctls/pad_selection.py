"""The rectangles of a sub-device's pads. A pad crops its frames, and then scales the crop to its compose rectangle.

A sensor's rectangles are places on its pixel array instead. They follow its mode, and can only be read.
"""

import errno
from dataclasses import replace

from v4l2_mock.abi import subdev as abi
from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_rect
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.formats import nearest_mode
from v4l2_mock.driver.ioctls.selection import rect_of
from v4l2_mock.driver.ioctls.subdev import RectRequest, checked, commit
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.video.sizes import Rect, nearest_crop


def _get_rect(node: Subdev, call: Ioctl, request: RectRequest, target: int) -> Rect:
    rectangles = node.rectangles_at(*checked(node, call, request))
    if target not in rectangles:
        raise Errno(errno.EINVAL)
    return rectangles[target]


def _set_rect(node: Subdev, call: Ioctl, request: RectRequest, target: int, asked: v4l2_rect) -> Rect:
    state, end = checked(node, call, request)
    spec, pad, size = node.spec_at(end), state.streams[end], node.uncropped_format(state, end).size
    if target == v4l2.SEL_TGT_CROP and (array := pad.array_size(spec)) and pad.mode:
        mode = nearest_mode([pad.mode.entry], rect_of(asked).size, pad.mode.interval)
        corner = nearest_crop(array, Rect(asked.left, asked.top, *mode.size))
        left, top = min(corner.left, array.width - mode.size.width), min(corner.top, array.height - mode.size.height)
        rectangle = Rect(left, top, *mode.size)
        pad = replace(pad, mode=mode, crop=rectangle, compose=None)
    elif target == v4l2.SEL_TGT_CROP and spec.sets_crop:
        rectangle = nearest_crop(size, rect_of(asked), node.crop_step)
        pad = replace(pad, crop=rectangle, compose=None)
    elif target == v4l2.SEL_TGT_COMPOSE and spec.compose:
        rectangle = nearest_crop(pad.crop.size if pad.crop else size, Rect(0, 0, asked.width, asked.height))
        pad = replace(pad, compose=rectangle)
    else:
        raise Errno(errno.EINVAL)
    commit(node, call, request.which, state.with_streams({end: pad}), end)
    return rectangle


def g_selection(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_selection) -> None:
    request.r = _get_rect(node, call, request, request.target)


def s_selection(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_selection) -> None:
    request.r = _set_rect(node, call, request, request.target, request.r)


def g_crop(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_crop) -> None:
    request.rect = _get_rect(node, call, request, v4l2.SEL_TGT_CROP)


def s_crop(node: Subdev, call: Ioctl, request: abi.v4l2_subdev_crop) -> None:
    request.rect = _set_rect(node, call, request, v4l2.SEL_TGT_CROP, request.rect)
