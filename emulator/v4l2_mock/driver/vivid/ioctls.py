"""The ioctls in which vivid departs from other drivers: formats, intervals, selection and EDIDs."""

import errno

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.description import Feature
from v4l2_mock.driver.core.formats import Colours, VideoFormat, find_format
from v4l2_mock.driver.ioctls import dv_timings, edid, formats, selection
from v4l2_mock.driver.ioctls.row import Row, table_for
from v4l2_mock.driver.ioctls.table import TABLES as GENERIC_TABLES
from v4l2_mock.driver.nodes.metadata import MetadataNode
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.vivid import controls
from v4l2_mock.driver.vivid.capture import HSV_ENCODINGS, VividCapture, colour_model
from v4l2_mock.driver.vivid.metadata import VividMetadata
from v4l2_mock.driver.vivid.nodes import VividNode
from v4l2_mock.driver.vivid.scaler import Abilities, even_rect
from v4l2_mock.video.intervals import IntervalList
from v4l2_mock.video.sizes import Rect, Size
from v4l2_mock.video.timings import Timings

_ANY_COLOURS = v4l2.FMT_FLAG_CSC_COLORSPACE | v4l2.FMT_FLAG_CSC_XFER_FUNC
# What a program may ask of the colours of each model.
_CONVERSIONS = {
    "ycbcr": _ANY_COLOURS | v4l2.FMT_FLAG_CSC_YCBCR_ENC | v4l2.FMT_FLAG_CSC_QUANTIZATION,
    "rgb": _ANY_COLOURS | v4l2.FMT_FLAG_CSC_QUANTIZATION,
    "hsv": _ANY_COLOURS | v4l2.FMT_FLAG_CSC_HSV_ENC,
    "luma": _ANY_COLOURS,
}


# Formats


def enum_fmt(node: VividCapture, call: Ioctl, entry: structs.v4l2_fmtdesc) -> structs.v4l2_fmtdesc:
    answer = formats.enum_fmt(node, call, entry)
    answer.flags |= _CONVERSIONS[colour_model(answer.pixelformat)] if controls.COLORSPACE in node.controls else 0
    return answer


def _converted(video: VideoFormat, asked: Colours) -> VideoFormat:
    """Return a format with those of the colours that are valid for it. Without a colorspace, none is."""
    if not 0 < asked.colorspace <= v4l2.COLORSPACE_DCI_P3:
        return video
    model = colour_model(video.fourcc)
    encodings = {"ycbcr": range(1, v4l2.YCBCR_ENC_SMPTE240M + 1), "hsv": HSV_ENCODINGS}.get(model, ())
    quantizations = (1, 2) if _CONVERSIONS[model] & v4l2.FMT_FLAG_CSC_QUANTIZATION else ()
    valid = [asked.colorspace], encodings, quantizations, range(1, v4l2.XFER_FUNC_SMPTE2084 + 1)
    choices = zip(asked, valid, video.colours, strict=True)
    return video._replace(colours=Colours(*(new if new in allowed else old for new, allowed, old in choices)))


def try_or_s_fmt(node: VividNode, call: Ioctl, request: structs.v4l2_format) -> None:
    chosen = formats.nearest_to_request(node, request)
    pix = request.fmt.pix_mp if node.spec.multiplanar else request.fmt.pix
    flags = pix.flags if node.spec.multiplanar or pix.priv == v4l2.PIX_FMT_PRIV_MAGIC else 0
    if isinstance(node, VividCapture):
        chosen = node.coloured(chosen)
        if flags & v4l2.PIX_FMT_FLAG_SET_CSC:
            chosen = _converted(chosen, Colours(pix.colorspace, pix.ycbcr_enc, pix.quantization, pix.xfer_func))
    elif node.port.size and node.port.colorspace != v4l2.COLORSPACE_REC709:  # only then has the program a choice
        chosen = chosen._replace(colours=Colours.of(chosen.spec, node.port.colorspace))
    if call.name == "S_FMT":
        formats.check_dictated_format(node, request)
        _set_format(node, chosen)
    formats.answer_format(chosen, request)
    pix.flags = flags


def _set_format(node: VividNode, chosen: VideoFormat) -> None:
    """Set a format. An HDMI output takes other colours even while it has buffers."""
    present = node.queue.format
    if node.queue.busy:
        is_alike = (chosen.fourcc, chosen.size, chosen.field) == (present.fourcc, present.size, present.field)
        if not (node.queue.output and node.port.timings and is_alike):
            raise Errno(errno.EBUSY)
        chosen = present._replace(colours=chosen.colours)
    node.set_format(chosen)


def enum_framesizes(node: VividCapture, call: Ioctl, entry: structs.v4l2_frmsizeenum) -> None:
    if node.queue.format.scaling and not node.connector.abilities.scales:
        raise Errno(errno.EINVAL)
    formats.enum_framesizes(node, call, entry)


def enum_frameintervals(node: VividCapture, call: Ioctl, entry: structs.v4l2_frmivalenum) -> None:
    pixels, interval = find_format(node.connector.formats, entry.pixel_format), node.port.interval
    if not (pixels and interval and node.connector.has_scaler(pixels)):
        return formats.enum_frameintervals(node, call, entry)
    fits = pixels.sizes[0].size._replace(step=Size(1, 1)).includes(Size(entry.width, entry.height))
    formats.answer_intervals(IntervalList((interval,)) if fits else None, entry)


def g_parm(node: VividNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    formats.g_parm(node, call, request)
    request.parm.capture.readbuffers = 1


def s_parm(node: VividCapture, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    """Choose the longest interval that is no longer than the request, or else the shortest."""
    parm = request.parm.capture
    asked, untouched = parm.timeperframe, parm.capturemode & 1
    if isinstance(offered := node.connector.offered_intervals, IntervalList):
        listed = sorted(offered.listed, key=lambda each: -each.seconds)
        short = (each for each in listed if each.seconds * asked.denominator <= asked.numerator and asked.denominator)
        parm.timeperframe = next(short, listed[-1])
    formats.s_parm(node, call, request)
    parm.capturemode, parm.readbuffers = untouched, 1


def any_meta_fmt(node: VividMetadata, call: Ioctl, request: structs.v4l2_format) -> None:
    node.need_webcam()
    formats.g_meta_fmt(node, call, request)


def enum_meta_fmt(node: VividMetadata, call: Ioctl, entry: structs.v4l2_fmtdesc) -> structs.v4l2_fmtdesc:
    node.need_webcam()
    return formats.enum_meta_fmt(node, call, entry)


# Selection


def _targets(node: VividNode, buffer_type: int) -> tuple[int, int]:
    """Return the first targets of the window and of the place, after the checks that all selections share."""
    if not any(node.connector.abilities[:2]):
        raise Errno(errno.ENOTTY)
    if buffer_type not in (v4l2.OUTPUT_BUF_TYPES if node.queue.output else v4l2.CAPTURE_BUF_TYPES):
        raise Errno(errno.EINVAL)
    return (v4l2.SEL_TGT_COMPOSE, v4l2.SEL_TGT_CROP) if node.queue.output else (v4l2.SEL_TGT_CROP, v4l2.SEL_TGT_COMPOSE)


def g_selection(node: VividNode, call: Ioctl, request: structs.v4l2_selection) -> None:
    (window, place), video, abilities = _targets(node, request.type), node.queue.format, node.connector.abilities
    if not video.scaling:
        return selection.g_selection(node, call, request)
    raster, buffer, largest = (
        Rect(0, 0, *each) for each in (video.scaling.raster, video.size, video.spec.sizes[0].size.max)
    )
    rectangles = dict(enumerate((video.scaling.window, raster, raster), window)) if abilities.has_window else {}
    rectangles |= dict(enumerate((video.scaling.place, buffer, largest), place)) if abilities.has_place else {}
    if request.target not in rectangles:
        raise Errno(errno.EINVAL)
    request.r = rectangles[request.target]


def s_selection(node: VividNode, call: Ioctl, request: structs.v4l2_selection) -> None:
    (window, place), video, abilities = _targets(node, request.type), node.queue.format, node.connector.abilities
    if not video.scaling:
        return selection.s_selection(node, call, request)
    if not {window: abilities.has_window, place: abilities.has_place}.get(request.target):
        raise Errno(errno.EINVAL)
    scaler, asked = (
        node.connector.scaler(video.spec, video.field),
        even_rect(selection.rect_of(request.r), request.flags),
    )
    if request.target == place:
        scaling, size = scaler.with_place(asked, video.size), video.size
    else:
        scaling, size = scaler.with_window(asked, video.size)
        if node.queue.output and abilities == Abilities():  # its crop stays where it is, even if it then sticks out
            scaling = scaling._replace(place=Rect(*video.scaling.place[:2], *scaling.place.size))
    if size != video.size:
        if node.queue.busy:
            raise Errno(errno.EBUSY)
        strides = [plane.bytesperline for plane in video.planes]
        video = video._replace(whole=Size(size.width, size.height * scaler.fields)).laid_out(strides)
    node.queue.format = video._replace(scaling=scaling)
    node.follow_format()
    g_selection(node, call, request)


def _window(node: VividNode, call: Ioctl, buffer_type: int, target: int = 0) -> Rect:
    request = structs.v4l2_selection(buffer_type, _targets(node, buffer_type)[0] + target)
    g_selection(node, call, request)
    return selection.rect_of(request.r)


def g_crop(node: VividNode, call: Ioctl, request: structs.v4l2_crop) -> None:
    request.c = _window(node, call, request.type)


def s_crop(node: VividNode, call: Ioctl, request: structs.v4l2_crop) -> None:
    s_selection(node, call, structs.v4l2_selection(request.type, _targets(node, request.type)[0], r=request.c))


def cropcap(node: VividNode, call: Ioctl, request: structs.v4l2_cropcap) -> None:
    request.bounds = _window(node, call, request.type, v4l2.SEL_TGT_CROP_BOUNDS)
    request.defrect = _window(node, call, request.type, v4l2.SEL_TGT_CROP_DEFAULT)
    request.pixelaspect = selection.pixel_aspect(node.port.size)


# Timings and EDIDs


def s_dv_timings(node: VividCapture, call: Ioctl, request: structs.v4l2_dv_timings) -> bytes:
    """Set timings, whose reduced rate is a control's business."""
    is_same = node.port.timings and node.port.timings.shape == Timings.from_struct(request).shape
    return node.port.packed_timings if is_same else dv_timings.s_dv_timings(node, call, request)


def s_edid(node: VividCapture, call: Ioctl, request: structs.v4l2_edid) -> None:
    port = edid.port_to_set(node, request, room=controls.value_of(node, controls.MOST_EDID_BLOCKS, 2))
    if node.queue.busy:
        raise Errno(errno.EBUSY)
    port.set_edid(bytes(call.array), node.device.host.clock)
    node.note_format()


_VIDEO: dict[str, Row[VividNode]] = {
    "TRY_FMT": Row(try_or_s_fmt),
    "S_FMT": Row(try_or_s_fmt, priority=True),
    "G_PARM": Row(g_parm, Feature.FRAME_INTERVALS, keep="type"),
    "G_SELECTION": Row(g_selection, keep="r"),
    "S_SELECTION": Row(s_selection, keep="r", priority=True),
    "CROPCAP": Row(cropcap, keep="type"),
    "G_CROP": Row(g_crop, keep="type"),
    "S_CROP": Row(s_crop, priority=True),
}
_CAPTURE: dict[str, Row[VividCapture]] = {
    "ENUM_FMT": Row(enum_fmt),
    "ENUM_FRAMESIZES": Row(enum_framesizes, keep="pixel_format"),
    "ENUM_FRAMEINTERVALS": Row(enum_frameintervals, keep="height"),
    "S_PARM": Row(s_parm, priority=True),
    "S_DV_TIMINGS": Row(s_dv_timings, Feature.DV_TIMINGS, keep="bt.flags", priority=True),
    "S_EDID": Row(s_edid, Feature.EDID_RECEIVER, array=edid.blocks_of, always_copy=True, priority=True),
}
_METADATA: dict[str, Row[VividMetadata]] = {
    "ENUM_FMT": Row(enum_meta_fmt),
    "G_FMT": Row(any_meta_fmt),
    "TRY_FMT": Row(any_meta_fmt),
    "S_FMT": Row(any_meta_fmt, priority=True),
}

TABLES = (
    table_for(VividNode, _VIDEO, inherited=GENERIC_TABLES[VideoNode])
    | table_for(VividCapture, _VIDEO, _CAPTURE, inherited=GENERIC_TABLES[VideoNode])
    | table_for(VividMetadata, _METADATA, inherited=GENERIC_TABLES[MetadataNode])
)
