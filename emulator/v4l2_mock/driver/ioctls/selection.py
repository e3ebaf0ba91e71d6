"""Selection and crop on video nodes. There is no scaler, so the format takes the rectangle's size."""

import errno

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_crop, v4l2_cropcap, v4l2_rect, v4l2_selection
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.video import standards
from v4l2_mock.video.sizes import Rect, Size, nearest_crop


def rect_of(rect: v4l2_rect) -> Rect:
    return Rect(rect.left, rect.top, rect.width, rect.height)


def _target_rect(node: VideoNode, target: int) -> Rect:
    """Return a rectangle of the frame, or with a crop that is fixed, of the sensor that is the input's source."""
    present, source = node.queue.format, node.connector.source
    whole = Rect(0, 0, *present.whole)
    rectangles = {v4l2.SEL_TGT_CROP: present.crop or whole}
    rectangles |= {v4l2.SEL_TGT_CROP_DEFAULT: whole, v4l2.SEL_TGT_CROP_BOUNDS: whole}
    if node.connector.spec.crop == "fixed" and source and source.spec_at(source.output).has_pixel_array:
        rectangles |= source.rectangles_at(source.active, source.output)
    if target not in rectangles:
        raise Errno(errno.EINVAL)
    return rectangles[target]


def _first_target(node: VideoNode, buffer_type: int) -> int:
    """Return CROP for a capture node and COMPOSE for an output node. Either takes both of its buffer types."""
    if buffer_type not in (v4l2.OUTPUT_BUF_TYPES if node.queue.output else v4l2.CAPTURE_BUF_TYPES):
        raise Errno(errno.EINVAL)
    if node.connector.spec.crop == "false":
        raise Errno(errno.ENODATA)
    return v4l2.SEL_TGT_COMPOSE if node.queue.output else v4l2.SEL_TGT_CROP


def _crop(node: VideoNode, asked: v4l2_rect) -> Rect:
    connector, present = node.connector, node.queue.format
    whole = Rect(0, 0, *present.whole)
    crop = nearest_crop(present.whole, rect_of(asked)) if connector.spec.crop == "true" else whole
    if crop != (present.crop or whole):
        if node.queue.busy:
            raise Errno(errno.EBUSY)
        node.queue.format = present.with_crop(None if crop == whole else crop)
    return crop


def g_selection(node: VideoNode, call: Ioctl, request: v4l2_selection) -> None:
    request.r = _target_rect(node, request.target - _first_target(node, request.type))


def s_selection(node: VideoNode, call: Ioctl, request: v4l2_selection) -> None:
    if request.target != _first_target(node, request.type):
        raise Errno(errno.EINVAL)
    request.r = _crop(node, request.r)


def g_crop(node: VideoNode, call: Ioctl, request: v4l2_crop) -> None:
    _first_target(node, request.type)
    request.c = _target_rect(node, v4l2.SEL_TGT_CROP)


def s_crop(node: VideoNode, call: Ioctl, request: v4l2_crop) -> None:
    _first_target(node, request.type)
    _crop(node, request.c)


def cropcap(node: VideoNode, call: Ioctl, request: v4l2_cropcap) -> None:
    _first_target(node, request.type)
    request.bounds = _target_rect(node, v4l2.SEL_TGT_CROP_BOUNDS)
    request.defrect = _target_rect(node, v4l2.SEL_TGT_CROP_DEFAULT)
    request.pixelaspect = pixel_aspect(node.port.size)


def pixel_aspect(size: Size | None) -> tuple[int, int]:
    """Return square pixels, except in standard-definition television, whether analogue or digital."""
    if not size or size.width != 720 or size.height > 576:
        return 1, 1
    return standards.raster(v4l2.STD_NTSC if size.height < 576 else v4l2.STD_PAL).pixel_aspect
