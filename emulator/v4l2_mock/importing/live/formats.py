"""Querying the formats, frame sizes and frame intervals of a real video node or pad."""

from collections.abc import Iterator
from ctypes import Structure
from functools import partial

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.driver.core.formats import ANY_SIZE
from v4l2_mock.importing.device_info import FORMAT_MEMBERS, FormatEntry, FrameFormat, PortState, SizeEntry
from v4l2_mock.importing.live.open_node import OpenNode, text
from v4l2_mock.importing.live.tries import ODD_SIZE, TELLING_SIZES, SizeTry, sizes_taken
from v4l2_mock.notation import parsing
from v4l2_mock.video.bus_codes import bus_code_name, known_codes
from v4l2_mock.video.intervals import Interval, IntervalRange
from v4l2_mock.video.pixel_formats import Plane, fourcc_text, is_line_based, pixel_format, round_up
from v4l2_mock.video.sizes import Size, SizeRange

_LIKELY_SIZE = Size(640, 480)
_AWKWARD_SIZE = Size(642, 482)  # where padding shows best
_REFUSAL = "a refusal"
_PADDING = 1024  # bytes, to which most alignments come out even
_TRIED_MEMBERS = {"field": v4l2.family("FIELD_"), "colorspace": v4l2.family("COLORSPACE_")}


def interval_of(fraction: Structure) -> Interval | None:
    """Return a v4l2_fract as an interval, or None if it has a zero."""
    return Interval(fraction.numerator, fraction.denominator) if fraction.numerator and fraction.denominator else None


def _members(answer: Structure) -> dict[str, int]:
    return {member: getattr(answer, member) for member in FORMAT_MEMBERS}


# Video nodes


def query_video_formats(opened: OpenNode, buffer_type: int, state: PortState) -> None:
    state.current = _frame(opened.ask("G_FMT", type=buffer_type), buffer_type)
    present = state.current_size or _LIKELY_SIZE
    for entry in opened.enumerate("ENUM_FMT", type=buffer_type):
        known = FormatEntry(entry.pixelformat, text(entry.description), entry.flags)
        nearest = partial(_try_size, opened, buffer_type, known.code)
        listed = [SizeEntry(_size_range(each)) for each in opened.enumerate("ENUM_FRAMESIZES", pixel_format=known.code)]
        known.sizes = listed or sizes_taken(nearest)
        for each in known.sizes or [SizeEntry(SizeRange.only(present))]:
            _query_intervals(opened, known.code, each, present)
        for size in _sizes_to_try(known.sizes, present):
            if (frame := _try_format(opened, buffer_type, known.code, size)) and frame.code == known.code:
                known.frames.append(frame)
        _note_sizes(state, name := fourcc_text(known.code), nearest)
        state.answers.setdefault("number of listed sizes", {})[name] = str(len(listed))
        if (odd := _try_format(opened, buffer_type, known.code, ODD_SIZE)) and odd.code == known.code:
            lengths = "+".join(f"{plane.bytesperline}/{plane.sizeimage}" for plane in odd.planes)
            state.answers.setdefault("bytes a line and a frame", {})[f"{name} {odd.size}"] = lengths
        state.formats.append(known)
    state.forced_fourcc = _forced_fourcc(state.formats)
    _try_members(opened, buffer_type, state)


def query_bus_codes(opened: OpenNode, buffer_type: int, state: PortState) -> None:
    """Query the bus codes for which a node with IO_MC lists each format."""
    listed = {
        code: {each.pixelformat for each in opened.enumerate("ENUM_FMT", type=buffer_type, mbus_code=code)}
        for code in known_codes()
    }
    for known in state.formats:
        known.bus_codes = {code: known.code in fourccs for code, fourccs in listed.items()}


def _note_sizes(state: PortState, name: str, nearest: SizeTry) -> None:
    for size in TELLING_SIZES:
        state.answers.setdefault(f"TRY of {size}", {})[name] = str(nearest(size) or _REFUSAL)


def _try_members(opened: OpenNode, buffer_type: int, state: PortState) -> None:
    """Try the present format with each field order, each colorspace and longer lines, and try an unknown format."""
    if not (present := state.current) or not present.size or not present.code:
        return
    attempt = partial(_try_format, opened, buffer_type, present.code, present.size)
    for member, values in _TRIED_MEMBERS.items():
        answers = state.answers[f"TRY of a {member}"] = {}
        for name, value in values.items():
            frame = attempt(**{member: value})
            answer = parsing.choice_name(frame.members[member], values) if frame else _REFUSAL
            answers[name] = "as asked" if answer == name else answer
    frame = _try_format(opened, buffer_type, 0, present.size)
    state.answers["TRY of a format"] = {"an unknown one": fourcc_text(frame.code or 0) if frame else _REFUSAL}
    raw = (each.frames[0] for each in state.formats if each.frames and not pixel_format(each.code).compressed)
    if (usual := next(raw, None)) and usual.code and usual.size and usual.planes:
        stride = round_up(usual.planes[0].bytesperline + 1, _PADDING)
        frame = _try_format(opened, buffer_type, usual.code, usual.size, stride=stride)
        state.has_fixed_stride = bool(frame and frame.planes == usual.planes)
        state.answers["TRY of bytes a line"] = {str(stride): str(frame.planes[0].bytesperline if frame else _REFUSAL)}


def _frame(answer: Structure | None, buffer_type: int) -> FrameFormat | None:
    if not answer:
        return None
    if buffer_type in v4l2.MULTIPLANAR_BUF_TYPES:
        pix = answer.fmt.pix_mp
        planes = [Plane(each.bytesperline, each.sizeimage) for each in pix.plane_fmt[: pix.num_planes]]
    else:
        pix = answer.fmt.pix
        planes = [Plane(pix.bytesperline, pix.sizeimage)]
    size = Size(pix.width, pix.height) if pix.width and pix.height else None
    is_set = size or pixel_format(pix.pixelformat).compressed  # a codec need not give its coded frames a size
    return FrameFormat(pix.pixelformat, size, planes, _members(pix)) if is_set else None


def _query_intervals(opened: OpenNode, fourcc: int, known: SizeEntry, present: Size) -> None:
    """Query a size's intervals. A range gets those of its size that is nearest to the present one."""
    size = known.size.nearest(present)
    for each in opened.enumerate("ENUM_FRAMEINTERVALS", pixel_format=fourcc, width=size.width, height=size.height):
        _add_intervals(known, each)


def _size_range(entry: Structure) -> SizeRange:
    if entry.type == v4l2.FRMSIZE_TYPE_DISCRETE:
        return SizeRange.only(Size(entry.discrete.width, entry.discrete.height))
    span = entry.stepwise
    smallest, largest = Size(span.min_width, span.min_height), Size(span.max_width, span.max_height)
    step = Size(span.step_width or 1, span.step_height or 1)
    return SizeRange(smallest, largest, step, default=largest, stepwise=entry.type == v4l2.FRMSIZE_TYPE_STEPWISE)


def _add_intervals(known: SizeEntry, entry: Structure) -> None:
    if entry.type == v4l2.FRMIVAL_TYPE_DISCRETE:
        if interval := interval_of(entry.discrete):
            known.intervals.append(interval)
        return
    shortest, longest = interval_of(entry.stepwise.min), interval_of(entry.stepwise.max)
    if shortest and longest:
        step = interval_of(entry.stepwise.step) if entry.type == v4l2.FRMIVAL_TYPE_STEPWISE else None
        known.interval_range = IntervalRange(shortest, longest, step, default=shortest)


def _sizes_to_try(listed: list[SizeEntry], present: Size) -> list[Size]:
    if not listed:
        return [present]
    near_present = dict.fromkeys(each.size.nearest(present) for each in listed)
    awkward = [each.size.nearest(_AWKWARD_SIZE) for each in listed if not each.size.discrete]
    return [*near_present, *awkward]


def _try_format(
    opened: OpenNode, buffer_type: int, fourcc: int, size: Size, *, stride: int = 0, field: int = 0, colorspace: int = 0
) -> FrameFormat | None:
    request, multiplanar = structs.v4l2_format(buffer_type), buffer_type in v4l2.MULTIPLANAR_BUF_TYPES
    pix = request.fmt.pix_mp if multiplanar else request.fmt.pix
    pix.width, pix.height, pix.pixelformat, pix.field, pix.colorspace = *size, fourcc, field, colorspace
    (pix.plane_fmt[0] if multiplanar else pix).bytesperline = stride
    return _frame(opened.ioctl("TRY_FMT", request), buffer_type)


def _try_size(opened: OpenNode, buffer_type: int, fourcc: int, size: Size) -> Size | None:
    frame = _try_format(opened, buffer_type, fourcc, size)
    return frame.size if frame and frame.code == fourcc else None


def _forced_fourcc(formats: list[FormatEntry]) -> int | None:
    """Return the one listed format that is taken, as by a receiver that cannot convert what its source sends."""
    listed = {each.code for each in formats}
    taken = {each.code for each in formats if each.frames}
    return taken.pop() if len(taken) == 1 and len(listed) > 1 else None


def query_metadata_formats(opened: OpenNode, buffer_type: int, state: PortState) -> None:
    state.current = _metadata_frame(opened.ask("G_FMT", type=buffer_type))
    for entry in opened.enumerate("ENUM_FMT", type=buffer_type):
        state.formats.append(known := FormatEntry(entry.pixelformat, text(entry.description), entry.flags))
        least, most = (_try_metadata(opened, buffer_type, known.code, size) for size in (ANY_SIZE.min, ANY_SIZE.max))
        known.frames += filter(None, [least])
        if least and most and least.size and most.size:
            known.sizes = [SizeEntry(SizeRange(least.size, most.size, Size(1, 1), default=most.size))]


def _metadata_frame(answer: Structure | None) -> FrameFormat | None:
    if not answer:
        return None
    meta = answer.fmt.meta
    size = Size(meta.width, meta.height) if is_line_based(meta.dataformat) and meta.width and meta.height else None
    return FrameFormat(meta.dataformat, size, [Plane(0, meta.buffersize)])


def _try_metadata(opened: OpenNode, buffer_type: int, fourcc: int, size: Size) -> FrameFormat | None:
    request = structs.v4l2_format(buffer_type)
    meta = request.fmt.meta
    meta.dataformat, meta.width, meta.height = fourcc, *size
    frame = _metadata_frame(opened.ioctl("TRY_FMT", request))
    return frame if frame and frame.code == fourcc else None


# Pads


def query_pad_formats(opened: OpenNode, state: PortState, place: dict[str, int]) -> None:
    """Query the stream that `place` names by its `which`, `pad` and `stream`."""
    answer = opened.ask("SUBDEV_G_FMT", **place)
    if answer and answer.format.width and answer.format.height:
        bus = answer.format
        state.current = FrameFormat(bus.code, Size(bus.width, bus.height), members=_members(bus))
    elif answer:
        state.is_unset, state.unset_field = True, answer.format.field
    for entry in opened.enumerate("SUBDEV_ENUM_MBUS_CODE", **place):
        state.formats.append(FormatEntry(entry.code, sizes=list(_query_pad_sizes(opened, entry.code, place))))
    if answer := opened.ask("SUBDEV_G_FRAME_INTERVAL", **place):
        state.interval = interval_of(answer.interval)


def try_pad_sizes(opened: OpenNode, pad: int, state: PortState) -> None:
    """Try sizes on a pad. The handle's own TRY state is left in the present format, for the pads that follow it."""
    if not (present := state.current) or not present.size or not present.code:
        return

    def nearest(code: int, size: Size) -> Size | None:
        asked = (*size, code, present.members["field"])
        answer = opened.ask("SUBDEV_S_FMT", which=v4l2.SUBDEV_FORMAT_TRY, pad=pad, format=asked)
        return Size(answer.format.width, answer.format.height) if answer and answer.format.code == code else None

    for known in state.formats:
        if len(known.sizes) == 1 and not (listed := known.sizes[0].size).discrete:  # whose step is not listed
            taken = (each.size for each in sizes_taken(partial(nearest, known.code)))
            known.sizes[0].size = next((each for each in taken if each[:2] == listed[:2]), listed)
    _note_sizes(state, bus_code_name(present.code), partial(nearest, present.code))
    nearest(present.code, present.size)


def _query_pad_sizes(opened: OpenNode, code: int, place: dict[str, int]) -> Iterator[SizeEntry]:
    """Yield a bus code's sizes. A range gets the intervals of its largest size."""
    for entry in opened.enumerate("SUBDEV_ENUM_FRAME_SIZE", code=code, **place):
        smallest, largest = Size(entry.min_width, entry.min_height), Size(entry.max_width, entry.max_height)
        known = SizeEntry(SizeRange(smallest, largest, Size(1, 1), default=largest))
        for each in opened.enumerate("SUBDEV_ENUM_FRAME_INTERVAL", code=code, **largest._asdict(), **place):
            if interval := interval_of(each.interval):
                known.intervals.append(interval)
        yield known
