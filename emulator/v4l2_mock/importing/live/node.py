"""Asking one real node about itself. Nothing here changes it, but for the choice of input where that is allowed."""

import contextlib
import ctypes
import errno
import os
import signal
from collections.abc import Iterator
from typing import Any

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.arithmetic.intervals import Interval, IntervalRange
from v4l2_mock.arithmetic.pixels import Plane
from v4l2_mock.arithmetic.sizes import Size, SizeRange
from v4l2_mock.arithmetic.timings import Timings
from v4l2_mock.importing.facts import Facts, FormatFacts, FrameFacts, NodeFacts, SizeFacts, StateFacts
from v4l2_mock.importing.live.controls import survey_controls
from v4l2_mock.importing.live.open_node import LiveNode, address, text
from v4l2_mock.profile.model import EVENTS

_BUFFER_TYPES = ("video_capture_mplane", "video_capture", "video_output_mplane", "video_output", "meta_capture")
_FAILED_QUERIES = {errno.ENOLINK: "no-link", errno.ENOLCK: "no-lock", errno.ERANGE: "out-of-range"}
_DETAILS = ("field", "colorspace", "xfer_func", "ycbcr_enc", "quantization", "flags")
_MEMORIES = {"mmap": v4l2.MEMORY_MMAP, "userptr": v4l2.MEMORY_USERPTR, "dmabuf": v4l2.MEMORY_DMABUF}
# With buffer type 0, the kernel's core refuses these before any driver sees them: ENOTTY if it lacks them.
_REFUSED_BY_THE_CORE = ("S_FMT", "S_PARM", "REQBUFS", "QUERYBUF", "PREPARE_BUF")
# These cannot be tried harmlessly, so they are taken to be missing along with their partners.
_PARTNERS = {"G_INPUT": "S_INPUT", "G_OUTPUT": "S_OUTPUT", "G_DV_TIMINGS": "S_DV_TIMINGS", "G_STD": "S_STD"}
_AWKWARD = Size(642, 482)
_ACTIVE = v4l2.SUBDEV_FORMAT_ACTIVE


def survey_node(facts: Facts, node: NodeFacts, live: LiveNode, *, switch: bool) -> None:
    if capability := live.ask("QUERYCAP"):
        node.identity = {name: text(getattr(capability, name)) for name in ("driver", "card", "bus_info")}
        node.identity |= {name: getattr(capability, name) for name in ("version", "capabilities", "device_caps")}
        _survey_video(facts, node, live, capability.device_caps or capability.capabilities, switch=switch)
    else:
        _survey_subdev(node, live)
    survey_controls(facts, node, live)
    subscribable = {"source_change": 0, "eos": 0, "ctrl": next((each["id"] for each in node.controls.values()), 0)}
    node.settings["events"] = sum(
        bit
        for name, bit in EVENTS.items()
        if live.ask("SUBSCRIBE_EVENT", type=bit.bit_length() - 1, id=subscribable[name])
    )
    node.lacks |= live.lacks | {setter for getter, setter in _PARTNERS.items() if getter in live.lacks}


def _interval(fraction: Any) -> Interval | None:
    return Interval(fraction.numerator, fraction.denominator) if fraction.numerator and fraction.denominator else None


def _usable(answer: Any) -> Timings | None:
    timings = answer and Timings.from_struct(answer)
    return timings if timings and timings.width and timings.height and timings.pixelclock else None


def _survey_timings(live: LiveNode, state: StateFacts, pad: int = 0) -> None:
    if limits := live.ask("DV_TIMINGS_CAP", pad=pad):
        state.limits = {name: getattr(limits.bt, name) for name, *_ in limits.bt._fields_ if name != "reserved"}
    state.presets = list(filter(None, (_usable(each.timings) for each in live.each("ENUM_DV_TIMINGS", pad=pad))))
    state.timings = _usable(live.ask("G_DV_TIMINGS"))
    state.signal = _usable(live.ask("QUERY_DV_TIMINGS")) or _FAILED_QUERIES.get(live.error)


def _edid(live: LiveNode, pad: int) -> bytes | None:
    if not (answer := live.ask("G_EDID", pad=pad)):
        return b"" if live.error == errno.ENODATA else None
    blocks = ctypes.create_string_buffer(128 * answer.blocks)
    answer = live.ask("G_EDID", pad=pad, blocks=answer.blocks, edid=address(blocks))
    return answer and blocks.raw[: 128 * answer.blocks]


# Video nodes


def _survey_video(facts: Facts, node: NodeFacts, live: LiveNode, caps: int, *, switch: bool) -> None:
    name = next((name for name in _BUFFER_TYPES if caps & v4l2.family("CAP_")[name]), None)
    if not name:
        return
    node.kind = "metadata" if name == "meta_capture" else name.split("_")[1]
    buffer_type, what = v4l2.family("BUF_TYPE_")[name], "OUTPUT" if node.kind == "output" else "INPUT"
    _survey_queue(node, live, buffer_type)
    if node.kind == "metadata":
        return
    for entry in live.each(f"ENUM{what}"):
        port = node.port(entry.index)
        port.name, port.capabilities, port.standards = text(entry.name), entry.capabilities, entry.std
        port.status, port.edid = getattr(entry, "status", 0), _edid(live, entry.index)
        if entry.type != v4l2.INPUT_TYPE_CAMERA:
            facts.note(f"not emulated: the tuner, modulator or touch panel behind {port.name!r}")
    node.selected = answer.value if (answer := live.ask(f"G_{what}")) else 0
    _survey_state(node, live, buffer_type, node.port().state)
    others = [index for index in node.ports if index != node.selected]
    if others and not switch:
        facts.note(
            f"only {what.lower()} {node.selected} of {node} was asked about; --switch-inputs asks about the others"
        )
    elif others:
        with _restoring(facts, node, live, what, buffer_type):
            for index in others:
                if live.ask(f"S_{what}", value=index):
                    _survey_state(node, live, buffer_type, node.port(index).state)
                else:
                    facts.note(f"{what.lower()} {index} of {node} could not be selected: {os.strerror(live.error)}")


@contextlib.contextmanager
def _restoring(facts: Facts, node: NodeFacts, live: LiveNode, what: str, buffer_type: int) -> Iterator[None]:
    """Drivers reset the format and the rate when the input changes, so those are put back too."""
    kept = {name: live.ask(f"G_{name}", type=buffer_type) for name in ("FMT", "PARM")}
    kept = {"STD": live.ask("G_STD"), "DV_TIMINGS": live.ask("G_DV_TIMINGS"), **kept}
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))
    try:
        yield
    finally:
        if not live.ask(f"S_{what}", value=node.selected):
            facts.note(f"{what.lower()} {node.selected} of {node} could not be restored: {os.strerror(live.error)}")
        for name, before in kept.items():
            now = live.ask(f"G_{name}", **({"type": buffer_type} if name in ("FMT", "PARM") else {}))
            if before and now and bytes(now) != bytes(before) and not live.send(f"S_{name}", before):
                facts.note(f"S_{name} could not restore {node}: {os.strerror(live.error)}")
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _survey_queue(node: NodeFacts, live: LiveNode, buffer_type: int) -> None:
    """CREATE_BUFS of no buffers is the documented way to ask, and does not claim the queue."""
    answers = {
        name: live.ask("CREATE_BUFS", memory=memory, format=structs.v4l2_format(buffer_type))
        for name, memory in _MEMORIES.items()
    }
    if any(answers.values()):
        node.settings["io"] = [name for name, answer in answers.items() if answer]
        node.settings["max_buffers"] = next(filter(None, answers.values())).max_num_buffers or 32
    for name in (*_REFUSED_BY_THE_CORE, "REMOVE_BUFS", "EXPBUF", "G_PRIORITY"):
        live.ask(name)


def _frame(answer: Any, buffer_type: int) -> FrameFacts | None:
    planar = buffer_type in (v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE, v4l2.BUF_TYPE_VIDEO_OUTPUT_MPLANE)
    pix = answer and (answer.fmt.pix_mp if planar else answer.fmt.pix)
    if not pix or not (pix.width and pix.height):
        return None
    planes = [
        Plane(each.bytesperline, each.sizeimage) for each in (pix.plane_fmt[: pix.num_planes] if planar else [pix])
    ]
    return FrameFacts(
        pix.pixelformat, Size(pix.width, pix.height), planes, {name: getattr(pix, name) for name in _DETAILS}
    )


def _try_format(live: LiveNode, buffer_type: int, fourcc: int, size: Size) -> FrameFacts | None:
    request = structs.v4l2_format(buffer_type)
    pix = request.fmt.pix  # both layouts start alike
    pix.width, pix.height, pix.pixelformat = *size, fourcc
    frame = _frame(live.send("TRY_FMT", request), buffer_type)
    return frame if frame and frame.number == fourcc else None


def _survey_sizes(live: LiveNode, fourcc: int, present: Size) -> Iterator[SizeFacts]:
    for entry in live.each("ENUM_FRAMESIZES", pixel_format=fourcc):
        if entry.type == v4l2.FRMSIZE_TYPE_DISCRETE:
            sizes = SizeRange.only(Size(entry.discrete.width, entry.discrete.height))
        else:
            span = entry.stepwise
            low, high = Size(span.min_width, span.min_height), Size(span.max_width, span.max_height)
            sizes = SizeRange(low, high, Size(span.step_width or 1, span.step_height or 1), high)
        found = SizeFacts(sizes)
        for each in live.each("ENUM_FRAMEINTERVALS", pixel_format=fourcc, **sizes.nearest(present)._asdict()):
            if each.type == v4l2.FRMIVAL_TYPE_DISCRETE:
                found.intervals += filter(None, [_interval(each.discrete)])
            elif (shortest := _interval(each.stepwise.min)) and (longest := _interval(each.stepwise.max)):
                step = _interval(each.stepwise.step) if each.type == v4l2.FRMIVAL_TYPE_STEPWISE else None
                found.interval_range = IntervalRange(shortest, longest, step, shortest)
        yield found


def _survey_state(node: NodeFacts, live: LiveNode, buffer_type: int, state: StateFacts) -> None:
    _survey_timings(live, state)
    state.standard = answer.value if (answer := live.ask("G_STD")) else None
    live.ask("QUERYSTD")
    state.current = _frame(live.ask("G_FMT", type=buffer_type), buffer_type)
    present = (state.current and state.current.size) or Size(640, 480)
    for entry in live.each("ENUM_FMT", type=buffer_type):
        known = FormatFacts(entry.pixelformat, text(entry.description), entry.flags)
        known.sizes = list(_survey_sizes(live, known.number, present))
        sizes = list(dict.fromkeys(each.size.nearest(present) for each in known.sizes)) or [present]
        # Padding shows best at an awkward size.
        sizes += (each.size.nearest(_AWKWARD) for each in known.sizes if not each.size.discrete)
        known.samples = list(filter(None, (_try_format(live, buffer_type, known.number, size) for size in sizes)))
        state.formats.append(known)
    taken = {each.number for each in state.formats if each.samples}
    if len(taken) == 1 < len({each.number for each in state.formats}):
        (state.dictated,) = taken
    if state.formats:
        live.ask("ENUM_FRAMEINTERVALS", pixel_format=state.formats[0].number, **present._asdict())
    if parameters := live.ask("G_PARM", type=buffer_type):
        state.interval = _interval(parameters.parm.capture.timeperframe)
        node.settings["read_buffers"] = parameters.parm.capture.readbuffers
    first = v4l2.SEL_TGT_COMPOSE if node.kind == "output" else v4l2.SEL_TGT_CROP
    if live.ask("G_SELECTION", type=buffer_type, target=first + v4l2.SEL_TGT_CROP_BOUNDS):
        live.ask("S_SELECTION", target=0xFFFF)  # no driver has that buffer type or that target
        state.crop = "fixed" if live.error == errno.ENOTTY else "true"


# Sub-devices


def _survey_subdev(node: NodeFacts, live: LiveNode) -> None:
    node.kind = "subdev"
    if capability := live.ask("SUBDEV_QUERYCAP"):
        node.identity = {"version": capability.version, "capabilities": capability.capabilities}
    pads = list(node.ports) or [pad for pad in range(64) if live.ask("SUBDEV_G_FMT", which=_ACTIVE, pad=pad)]
    for pad in pads:
        _survey_pad(live, pad, node.port(pad).state)
        node.port(pad).edid = _edid(live, pad)
    node.selected = next((pad for pad in pads if live.ask("DV_TIMINGS_CAP", pad=pad)), 0)
    if pads:
        port = node.port()
        _survey_timings(live, port.state, node.selected)
        port.state.standard = answer.value if (answer := live.ask("G_STD")) else None
        for entry in live.each("ENUMSTD"):
            port.standards |= entry.id
    # The core refuses a pad that does not exist.
    for name in ("SUBDEV_S_FMT", "SUBDEV_S_FRAME_INTERVAL"):
        live.ask(name, which=v4l2.SUBDEV_FORMAT_TRY, pad=0xFFFF)


def _survey_pad(live: LiveNode, pad: int, state: StateFacts) -> None:
    where = {"which": _ACTIVE, "pad": pad}
    if (answer := live.ask("SUBDEV_G_FMT", **where)) and (bus := answer.format).width and bus.height:
        state.current = FrameFacts(
            bus.code, Size(bus.width, bus.height), [], {name: getattr(bus, name) for name in _DETAILS}
        )
    for entry in live.each("SUBDEV_ENUM_MBUS_CODE", **where):
        state.formats.append(known := FormatFacts(entry.code))
        for each in live.each("SUBDEV_ENUM_FRAME_SIZE", code=entry.code, **where):
            low, high = Size(each.min_width, each.min_height), Size(each.max_width, each.max_height)
            listed = live.each("SUBDEV_ENUM_FRAME_INTERVAL", code=entry.code, **high._asdict(), **where)
            intervals = list(filter(None, (_interval(item.interval) for item in listed)))
            known.sizes.append(SizeFacts(SizeRange(low, high, Size(1, 1), high), intervals))
    if answer := live.ask("SUBDEV_G_FRAME_INTERVAL", **where):
        state.interval = _interval(answer.interval)
    if live.ask("SUBDEV_G_SELECTION", target=v4l2.SEL_TGT_CROP, **where):
        live.ask("SUBDEV_S_SELECTION", which=v4l2.SUBDEV_FORMAT_TRY, pad=0xFFFF)
        state.crop = "fixed" if live.error == errno.ENOTTY else "true"
