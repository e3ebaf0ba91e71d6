"""How a run has left each node, and what else a device of its kind could as well have offered or received."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TypeVar, get_args

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.description import BufferCounts, ContextSummary
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.core.formats import FormatSummary, intervals_at
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.faults.variants import Variant, why_no_effect
from v4l2_mock.notation import signals
from v4l2_mock.profile.formats import FrameSize
from v4l2_mock.profile.mem2mem import LastBuffer
from v4l2_mock.profile.model import Profile
from v4l2_mock.rpc.sweep.survey_format import JobSurvey, Layout, NodeSurvey
from v4l2_mock.video.intervals import Interval, Intervals
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text, pixel_format, round_up
from v4l2_mock.video.sizes import Size
from v4l2_mock.video.timings import Timings
from v4l2_mock.video.timings_cap import TimingsLimits

T = TypeVar("T")

_USUAL_INTERLACED = "1920x1080i60"
_USUAL_REDUCED = "1920x1080p59.94"
_REDUCED = Fraction(1001, 1000)
_PACKED_TWINS = (fourcc_code("YUYV"), fourcc_code("UYVY"))
_JPEG_TWINS = (fourcc_code("MJPG"), fourcc_code("JPEG"))


def survey_node(node: Node, name: str, context: ContextSummary | None = None) -> NodeSurvey:
    """Survey a node. `context` is one that it has had, since those end with their handles."""
    state = node.describe()
    survey = NodeSurvey(
        name=name,
        device=node.device.number,
        receiver=None,
        camera=state.port.source_number if state.port else None,
        sensor=node.device.by_key[state.camera].name if state.route and state.camera else name,
        modes=[],
        sizes=[],
        intervals=[],
        formats=[],
        layout=None,
        is_metadata=node.type.startswith("metadata"),
        jobs=_jobs(node, context) if context else None,
    )
    if (port := state.port) and port.size and not port.transmitter:
        survey["receiver"], survey["modes"] = id(port), _other_modes(port)
    if state.sizes:
        listed, size, interval = state.sizes
        survey["sizes"] += map(str, _other_sizes(listed, size))
        offered = intervals_at(listed, size)
        survey["intervals"] += map(str, _other_intervals(offered, interval)) if offered and interval else ()
    if state.fourccs and state.buffers and (video := state.format) and video.fourcc:
        survey["formats"] = _other_formats(node.device.profile, video.fourcc, state.fourccs)
        survey["layout"] = _layout(video, state.buffers)
    return survey


def _layout(video: FormatSummary, buffers: BufferCounts) -> Layout:
    return Layout(
        is_capture=not buffers.output,
        is_compressed=pixel_format(video.fourcc or 0).compressed,
        is_jpeg=pixel_format(video.fourcc or 0).is_jpeg,
        bytesperline=video.planes[0].bytesperline,
        sizeimage=video.planes[0].sizeimage,
        lines=video.lines,
    )


def _jobs(node: Node, context: ContextSummary) -> JobSurvey:
    made = pixel_format(context.capture.format.fourcc or 0)
    endings = () if node.type == "scaler" else get_args(LastBuffer)
    return JobSurvey(
        layouts=[_layout(queue.format, queue.buffers) for queue in (context.output, context.capture)],
        has_references=made.compressed and not made.is_jpeg,
        last_buffers=[each for each in endings if each != node.spec.last_buffer],
    )


def _neighbours(choices: Iterable[T], present: T, measure: Callable[[T], int | Fraction]) -> list[T]:
    """Return the next choice above the present one, and the next below."""
    ordered = sorted(choices, key=measure)
    above = [each for each in ordered if measure(each) > measure(present)]
    below = [each for each in ordered if measure(each) < measure(present)]
    return above[:1] + below[-1:]


# Signals


def _other_modes(port: SignalPort) -> list[str]:
    if port.limits and port.timings:
        return _other_timings(port.limits, port.signal.timings or port.timings)
    return ["PAL" if port.standard & v4l2.STD_525_60 else "NTSC"]


def _other_timings(limits: TimingsLimits, present: Timings) -> list[str]:
    """Return timings that are smaller, larger, at another rate, (de)interlaced and reduced; near ones, to be cheap."""
    presets = [each for each in limits.presets if not each.interlaced and round(each.rate) <= 60]
    same_size = [each for each in presets if each[:2] == present[:2]]
    same_size.sort(key=lambda each: -each.rate)
    smaller = [each for each in presets if each.width < present.width and each.height < present.height]
    larger = [each for each in presets if each.width > present.width and each.height > present.height]
    common = [each for each in smaller if each.standards & v4l2.DV_BT_STD_CEA861] or smaller
    chosen = [
        max(common, key=lambda each: (each.height, each.rate, -each.width), default=None),
        min(larger, key=lambda each: (each.width * each.height, -each.rate), default=None),
        next((each for each in same_size if round(each.rate) != round(present.rate)), None),
    ]
    names = [_name(each) for each in chosen if each]
    names += [_name(same_size[0])] if present.interlaced and same_size else [_USUAL_INTERLACED]
    can_reduce = present.flags & v4l2.DV_FL_CAN_REDUCE_FPS
    names.append(_name(present.with_flag(v4l2.DV_FL_REDUCED_FPS)) if can_reduce else _USUAL_REDUCED)
    if can_reduce and not limits.reduced_fps:  # such a receiver reports 59.94 as 60, unless it measures the clock
        names.append(f"{_name(present)},pixelclock={round(present.pixelclock / _REDUCED)}")
    return [name for name in dict.fromkeys(names) if name != _name(present)]


def _name(timings: Timings) -> str:
    """Spell timings as a rule takes them."""
    for same in (timings, timings.with_flag(v4l2.DV_FL_CAN_DETECT_REDUCED_FPS, False)):
        if isinstance(spelling := signals.spell_timings(same), str):
            return spelling
    return ",".join(f"{name}={value}" for name, value in zip(timings._fields, timings.shape, strict=False) if value)


# Formats


def _other_sizes(listed: Sequence[FrameSize], present: Size) -> list[Size]:
    half = Size(round_up(max(present.width // 2, 1), 2), round_up(max(present.height // 2, 1), 2))
    double = Size(present.width * 2, present.height * 2)
    choices = [entry.size.nearest(wish) for entry in listed for wish in (half, double)]
    return _neighbours(choices, present, lambda size: size.width * size.height) or [half]


def _other_intervals(offered: Intervals, present: Interval) -> list[Interval]:
    slower, faster = present.seconds * 2, present.seconds / 2
    choices = (*offered.around(slower), *offered.around(faster))
    others = _neighbours(choices, present, lambda interval: interval.seconds) or [Interval.of(slower)]
    if all(each.numerator == 1 for each in (present, *others)):  # a rate is not always a whole number
        others.append(Interval.of(present.seconds * _REDUCED))
    return others


def _other_formats(profile: Profile, present: int, listed: Sequence[int]) -> list[str]:
    """Return a format that differs only in its name or its order of bytes, and the first that differs in more."""
    twins = [each for pair in (_PACKED_TWINS, _JPEG_TWINS) if present in pair for each in pair if each != present]
    unlike = [each for each in listed if each != present and each not in twins][:1]
    others = twins + unlike or [_PACKED_TWINS[0]]
    return [fourcc_text(each) for each in others if not why_no_effect(profile, Variant(format=each))]
