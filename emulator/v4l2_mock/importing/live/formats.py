"""Querying the formats, frame sizes and frame intervals of a real video node or pad."""

from collections.abc import Iterator
from ctypes import Structure

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.driver.core.formats import ANY_SIZE
from v4l2_mock.importing.device_info import FORMAT_MEMBERS, FormatEntry, FrameFormat, PortState, SizeEntry
from v4l2_mock.importing.live.open_node import OpenNode, text
from v4l2_mock.video.intervals import Interval, IntervalRange
from v4l2_mock.video.pixel_formats import Plane, is_line_based, pixel_format
from v4l2_mock.video.sizes import Size, SizeRange

_LIKELY_SIZE = Size(640, 480)
_AWKWARD_SIZE = Size(642, 482)  # where padding shows best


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
        known.sizes = list(_query_sizes(opened, known.code, present))
        for size in _sizes_to_try(known.sizes, present):
            if frame := _try_format(opened, buffer_type, known.code, size):
                known.frames.append(frame)
        state.formats.append(known)
    state.forced_fourcc = _forced_fourcc(state.formats)
    if state.formats:  # a node that lists no sizes has not been asked this yet
        opened.probe(
            "ENUM_FRAMEINTERVALS", pixel_format=state.formats[0].code, width=present.width, height=present.height
        )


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


def _query_sizes(opened: OpenNode, fourcc: int, present: Size) -> Iterator[SizeEntry]:
    """Yield a format's sizes. A range gets the intervals of its size that is nearest to the present one."""
    for entry in opened.enumerate("ENUM_FRAMESIZES", pixel_format=fourcc):
        known = SizeEntry(_size_range(entry))
        size = known.size.nearest(present)
        for each in opened.enumerate("ENUM_FRAMEINTERVALS", pixel_format=fourcc, width=size.width, height=size.height):
            _add_intervals(known, each)
        yield known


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


def _try_format(opened: OpenNode, buffer_type: int, fourcc: int, size: Size) -> FrameFormat | None:
    """Return TRY_FMT's answer, or None if that has another pixel format."""
    request = structs.v4l2_format(buffer_type)
    pix = request.fmt.pix  # both layouts start alike
    pix.width, pix.height, pix.pixelformat = size.width, size.height, fourcc
    frame = _frame(opened.ioctl("TRY_FMT", request), buffer_type)
    return frame if frame and frame.code == fourcc else None


def _forced_fourcc(formats: list[FormatEntry]) -> int | None:
    """Return the one listed format that is taken, as by a receiver that cannot convert what its source sends."""
    listed = {each.code for each in formats}
    taken = {each.code for each in formats if each.frames}
    return taken.pop() if len(taken) == 1 and len(listed) > 1 else None


def query_metadata_formats(opened: OpenNode, state: PortState) -> None:
    state.current = _metadata_frame(opened.ask("G_FMT", type=v4l2.BUF_TYPE_META_CAPTURE))
    for entry in opened.enumerate("ENUM_FMT", type=v4l2.BUF_TYPE_META_CAPTURE):
        state.formats.append(known := FormatEntry(entry.pixelformat, text(entry.description), entry.flags))
        least, most = (_try_metadata(opened, known.code, size) for size in (ANY_SIZE.min, ANY_SIZE.max))
        known.frames += filter(None, [least])
        if least and most and least.size and most.size:
            known.sizes = [SizeEntry(SizeRange(least.size, most.size, Size(1, 1), default=most.size))]


def _metadata_frame(answer: Structure | None) -> FrameFormat | None:
    if not answer:
        return None
    meta = answer.fmt.meta
    size = Size(meta.width, meta.height) if is_line_based(meta.dataformat) and meta.width and meta.height else None
    return FrameFormat(meta.dataformat, size, [Plane(0, meta.buffersize)])


def _try_metadata(opened: OpenNode, fourcc: int, size: Size) -> FrameFormat | None:
    request = structs.v4l2_format(v4l2.BUF_TYPE_META_CAPTURE)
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


def _query_pad_sizes(opened: OpenNode, code: int, place: dict[str, int]) -> Iterator[SizeEntry]:
    """Yield a bus code's sizes. A range gets the intervals of its largest size."""
    for entry in opened.enumerate("SUBDEV_ENUM_FRAME_SIZE", code=code, **place):
        smallest, largest = Size(entry.min_width, entry.min_height), Size(entry.max_width, entry.max_height)
        known = SizeEntry(SizeRange(smallest, largest, Size(1, 1), default=largest))
        for each in opened.enumerate("SUBDEV_ENUM_FRAME_INTERVAL", code=code, **largest._asdict(), **place):
            if interval := interval_of(each.interval):
                known.intervals.append(interval)
        yield known
