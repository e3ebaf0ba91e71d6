"""A loopback node's identity, connectors, formats and frame intervals."""

import errno

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.abi.layout import clear, fit
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.ioctls.lists import entry_at
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.state.loopback import CAPTURE, OUTPUT, LoopbackNode, Opener, filled
from v4l2_mock.video import loopback_formats as offered
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import pixel_format
from v4l2_mock.video.sizes import Size

# The core makes a value beyond each of these the default.
_LAST_COLOURS = {
    "colorspace": v4l2.COLORSPACE_DCI_P3,
    "xfer_func": v4l2.XFER_FUNC_SMPTE2084,
    "ycbcr_enc": v4l2.YCBCR_ENC_SMPTE240M,
    "quantization": v4l2.QUANTIZATION_LIM_RANGE,
}


def _opener_on(side: int, node: LoopbackNode, call: Ioctl, refusal: int = errno.EINVAL) -> Opener:
    opener = node.openers[call.handle]
    if not node.offers(opener, side):
        raise Errno(refusal)
    return opener


def querycap(node: LoopbackNode, call: Ioctl, cap: structs.v4l2_capability) -> None:
    profile = node.device.profile
    cap.driver, cap.card, cap.bus_info = fit(node.spec.driver or profile.driver, 16), fit(node.card), fit(node.bus_info)
    cap.version = profile.driver_version
    cap.device_caps = node.device_caps
    cap.capabilities = node.device_caps | node.device.capabilities | v4l2.CAP_DEVICE_CAPS


# Its one input and one output


def enuminput(node: LoopbackNode, call: Ioctl, entry: structs.v4l2_input) -> None:
    _opener_on(CAPTURE, node, call, errno.ENOTTY)
    if entry.index:
        raise Errno(errno.EINVAL)
    entry.name, entry.type = b"loopback", v4l2.INPUT_TYPE_CAMERA
    entry.status = 0 if node.has_signal else v4l2.IN_ST_NO_SIGNAL


def enumoutput(node: LoopbackNode, call: Ioctl, entry: structs.v4l2_output) -> None:
    _opener_on(OUTPUT, node, call, errno.ENOTTY)
    if entry.index:
        raise Errno(errno.EINVAL)
    entry.name, entry.type = b"loopback in", v4l2.OUTPUT_TYPE_ANALOG


def g_input(node: LoopbackNode, call: Ioctl, index: structs.plain_int) -> None:
    _opener_on(CAPTURE, node, call, errno.ENOTTY)


def g_output(node: LoopbackNode, call: Ioctl, index: structs.plain_int) -> None:
    _opener_on(OUTPUT, node, call, errno.ENOTTY)


def s_input(node: LoopbackNode, call: Ioctl, index: structs.plain_int) -> None:
    if index.value:
        raise Errno(errno.EINVAL)
    g_input(node, call, index)


def s_output(node: LoopbackNode, call: Ioctl, index: structs.plain_int) -> None:
    g_output(node, call, index)
    if index.value:
        raise Errno(errno.EINVAL)


# Formats


def enum_fmt(node: LoopbackNode, call: Ioctl, entry: structs.v4l2_fmtdesc) -> structs.v4l2_fmtdesc:
    opener = _opener_on(entry.type, node, call)
    codes = [node.format.pixelformat] if node.is_fixed_for(opener) else offered.listed()
    known = pixel_format(entry_at(codes, entry.index))
    if known.code not in offered.listed():  # the writer has set one that the driver takes but cannot name
        raise Errno(errno.EFAULT)
    return structs.v4l2_fmtdesc(entry.index, entry.type, known.flags, fit(known.description), known.code)


def _answer(request: structs.v4l2_format, pix: structs.v4l2_pix_format) -> None:
    clear(request.fmt)
    request.fmt.pix = pix


def g_fmt(node: LoopbackNode, call: Ioctl, request: structs.v4l2_format) -> None:
    _opener_on(request.type, node, call)
    _answer(request, node.format)


def try_fmt(node: LoopbackNode, call: Ioctl, request: structs.v4l2_format) -> None:
    opener, asked = _opener_on(request.type, node, call), request.fmt.pix
    if asked.priv != v4l2.PIX_FMT_PRIV_MAGIC:  # the fields after it are then not the caller's
        clear(asked, structs.v4l2_pix_format.flags.offset)
    for name, last in _LAST_COLOURS.items():
        if getattr(asked, name) > last:
            setattr(asked, name, 0)
    nearest = filled(asked)
    _answer(request, node.format if node.is_fixed_for(opener) else nearest)


def s_fmt(node: LoopbackNode, call: Ioctl, request: structs.v4l2_format) -> None:
    try_fmt(node, call, request)
    node.set_format(node.openers[call.handle], request.type, request.fmt.pix)


def enum_framesizes(node: LoopbackNode, call: Ioctl, entry: structs.v4l2_frmsizeenum) -> None:
    is_fixed = node.is_fixed_for(node.openers[call.handle])
    if entry.index or entry.pixel_format not in ([node.format.pixelformat] if is_fixed else offered.listed()):
        raise Errno(errno.EINVAL)
    if is_fixed:
        entry.type, entry.discrete = v4l2.FRMSIZE_TYPE_DISCRETE, (node.format.width, node.format.height)
    else:
        across, down = zip(offered.SMALLEST, offered.LARGEST, (1, 1), strict=True)
        entry.type, entry.stepwise = v4l2.FRMSIZE_TYPE_CONTINUOUS, (*across, *down)


# Frame intervals, which pace nothing but sustain_framerate


def enum_frameintervals(node: LoopbackNode, call: Ioctl, entry: structs.v4l2_frmivalenum) -> None:
    size, present = Size(entry.width, entry.height), node.format
    if node.is_fixed_for(node.openers[call.handle]):
        is_offered = (entry.pixel_format, *size) == (present.pixelformat, present.width, present.height)
        entry.type, entry.discrete = v4l2.FRMIVAL_TYPE_DISCRETE, node.interval
    else:
        is_offered = entry.pixel_format in offered.listed() and offered.nearest_size(size) == size
        entry.type = v4l2.FRMIVAL_TYPE_CONTINUOUS
        entry.stepwise = offered.SHORTEST_INTERVAL, offered.LONGEST_INTERVAL, (1, 1)
    if entry.index or not is_offered:
        raise Errno(errno.EINVAL)


def g_parm(node: LoopbackNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    _opener_on(request.type, node, call)
    clear(request.parm)
    parm = request.parm.capture  # the output's structure has the same layout
    parm.capability, parm.timeperframe, parm.readbuffers = v4l2.CAP_TIMEPERFRAME, node.interval, node.ring.most


def s_parm(node: LoopbackNode, call: Ioctl, request: structs.v4l2_streamparm) -> None:
    """Either side may set it, at any time."""
    _opener_on(request.type, node, call)
    asked = request.parm.capture.timeperframe
    node.interval = offered.nearest_interval(Interval(asked.numerator, asked.denominator))
    node.wake()
    g_parm(node, call, request)
