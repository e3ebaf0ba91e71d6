"""Selection and crop on video nodes. There is no scaler, so the format takes the rectangle's size."""

import errno
from typing import TYPE_CHECKING

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_crop, v4l2_cropcap, v4l2_rect, v4l2_selection
from v4l2_mock.arithmetic import standards
from v4l2_mock.arithmetic.sizes import Rect, Size, nearest_crop
from v4l2_mock.driver.contract import Errno
from v4l2_mock.driver.state.video_node import VideoNode

if TYPE_CHECKING:
    from v4l2_mock.driver.calls import Ioctl


def rect_of(rect: v4l2_rect) -> Rect:
    return Rect(rect.left, rect.top, rect.width, rect.height)


def target_rect(target: int, whole: Size, crop: Rect | None) -> Rect:
    if target not in (v4l2.SEL_TGT_CROP, v4l2.SEL_TGT_CROP_DEFAULT, v4l2.SEL_TGT_CROP_BOUNDS):
        raise Errno(errno.EINVAL)
    return crop if crop and target == v4l2.SEL_TGT_CROP else Rect(0, 0, *whole)


def _first_target(node: VideoNode, buffer_type: int) -> int:
    """A capture node crops and an output node composes. Either takes both of its buffer types."""
    direction = "video_output" if node.queue.output else "video_capture"
    types = v4l2.family("BUF_TYPE_")
    if buffer_type not in (types[direction], types[f"{direction}_mplane"]):
        raise Errno(errno.EINVAL)
    if node.feed.spec.crop == "false":
        raise Errno(errno.ENODATA)
    return v4l2.SEL_TGT_COMPOSE if node.queue.output else v4l2.SEL_TGT_CROP


def _crop(node: VideoNode, asked: v4l2_rect) -> Rect:
    feed, frame = node.feed, node.frame
    whole = Rect(0, 0, *frame.whole)
    crop = nearest_crop(frame.whole, rect_of(asked)) if feed.spec.crop == "true" else whole
    if crop != (frame.crop or whole):
        if node.queue.busy:
            raise Errno(errno.EBUSY)
        feed.frame = feed.laid_out(frame._replace(crop=None if crop == whole else crop))
    return crop


def g_selection(node: VideoNode, call: "Ioctl", request: v4l2_selection) -> None:
    request.r = target_rect(request.target - _first_target(node, request.type), node.frame.whole, node.frame.crop)


def s_selection(node: VideoNode, call: "Ioctl", request: v4l2_selection) -> None:
    if request.target != _first_target(node, request.type):
        raise Errno(errno.EINVAL)
    request.r = _crop(node, request.r)


def g_crop(node: VideoNode, call: "Ioctl", request: v4l2_crop) -> None:
    _first_target(node, request.type)
    request.c = target_rect(v4l2.SEL_TGT_CROP, node.frame.whole, node.frame.crop)


def s_crop(node: VideoNode, call: "Ioctl", request: v4l2_crop) -> None:
    _first_target(node, request.type)
    _crop(node, request.c)


def cropcap(node: VideoNode, call: "Ioctl", request: v4l2_cropcap) -> None:
    _first_target(node, request.type)
    request.bounds = request.defrect = (0, 0, *node.frame.whole)
    cable = node.cable
    request.pixelaspect = (1, 1)
    if cable.standard or (cable.size and cable.size.width == 720 and cable.size.height <= 576):
        ntsc = cable.size and cable.size.height < 576
        request.pixelaspect = standards.raster(v4l2.STD_NTSC if ntsc else v4l2.STD_PAL).pixel_aspect
