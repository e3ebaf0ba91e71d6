"""All the faults that a command is tried against, given how it behaves with none."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import get_args

from v4l2_mock.notation.signals import NoLock
from v4l2_mock.rpc.sweep.survey_format import JobSurvey, Layout, NodeSurvey
from v4l2_mock.sweep.baseline import Baseline
from v4l2_mock.sweep.failing_calls import INTERRUPTED, NO_OPTIONAL_IOCTL, error_faults
from v4l2_mock.sweep.fault import Fault, NodeCall
from v4l2_mock.tracing.entry import FRAME_CALLS

_FLAGGED = "a frame is flagged"
_SHORT = "a frame is short"
_PADDED = "lines are padded"
_ANOTHER_SIZE = "the device has another size"
_ANOTHER_FORMAT = "the device has another pixel format"
_ANOTHER_INTERVAL = "the device has another frame interval"
_OVERWRITTEN = "a buffer is overwritten as soon as it is queued"
_UNPLUGGED = "the device is unplugged"
_QUEUE_FAILS = "the queue fails"
_PAUSE = "the frames pause"
_STALL = "the frames stop"
_NO_ORPHANS = "the driver cannot free mapped buffers"
_ANOTHER_MODE = "the signal has another mode"
_NO_SIGNAL = "the signal is lost"
# Those that programs meet most and cope with least are tried first, and among them those whose runs need no waiting.
_LIKELIEST = (
    _FLAGGED, _PADDED, _ANOTHER_SIZE, _SHORT, _ANOTHER_FORMAT, _ANOTHER_INTERVAL, INTERRUPTED, _OVERWRITTEN,
    NO_OPTIONAL_IOCTL,
)  # fmt: skip
_SLOW = (_UNPLUGGED, _ANOTHER_MODE, _NO_SIGNAL, _QUEUE_FAILS, _PAUSE, _STALL)

_PAUSES = (1.5, 3.0, 6.0, 12.0, 24.0)  # seconds, each twice the last
_BEYOND_ITS_LIMIT = 0.5  # seconds
_NO_LOCK_STATES = get_args(NoLock)
_BURST_STEP = 10  # milliseconds
_SHORT_FRAME = 962  # bytes
_ODD_SPARE = 4100  # bytes: more than a page, and no multiple of one
_MOST_BUFFERS = 32
_INTERVAL_FIELDS = {
    "G_PARM": "parm.capture.timeperframe",
    "S_PARM": "parm.capture.timeperframe",
    "SUBDEV_G_FRAME_INTERVAL": "interval",
    "SUBDEV_S_FRAME_INTERVAL": "interval",
}
_IN_THE_LOOP = "DQBUF|QBUF|PREPARE_BUF|DQEVENT|read|write|[GS]_(EXT_CTRLS|CTRL|FMT|PARM)|QUERY_DV_TIMINGS"
_SIZE_CALLS = ("S_FMT", "SUBDEV_S_FMT", "S_PARM", "SUBDEV_S_FRAME_INTERVAL")


def faults_for(baseline: Baseline) -> list[Fault]:
    """Return the faults, with the likeliest to find a bug first."""
    streams = [call for call in baseline.calls if call[1] in FRAME_CALLS]
    faults = [
        each._replace(frame=each.frame or baseline.middle_frame(call)) if ":when=" in each.rule else each
        for call in streams
        for each in _stream_faults(baseline, call)
    ]
    for call in _one_call_for_each_receiver(baseline, streams):
        faults += _first_signals(call, baseline.nodes[call[0]])
    faults += _lost_cameras(baseline, streams)
    faults += _other_offers(baseline, streams)
    faults += _other_drivers(baseline)
    faults += _wrong_answers(baseline)
    order = [*_LIKELIEST, *(each.family for each in faults if each.family not in _SLOW), *_SLOW]
    faults += error_faults(baseline)
    faults.sort(key=lambda fault: order.index(fault.family) if fault.family in order else len(order))
    return list({fault.rule: fault for fault in faults}.values())


# In mid-stream


def _stream_faults(baseline: Baseline, call: NodeCall) -> Iterator[Fault]:
    survey, frame, buffers = baseline.nodes[call[0]], baseline.middle_frame(call), baseline.buffers.get(call[0])
    trigger = f"frame:node={call[0]}:when={frame}:once"
    if survey["jobs"]:
        yield from _job_faults(call, frame, survey["jobs"], buffers)
        return
    if layout := survey["layout"]:  # a loopback node has no frames of its own
        yield from _spoilt_frames(trigger, call, layout)
        yield from _lost_frames(trigger, call)
        yield from _runs_of_bad_frames(call, frame, buffers)
        yield from _buffer_faults(call, layout, buffers)
        yield from _silences(trigger, call, baseline.time_limit)
    elif survey["is_metadata"]:
        yield from _lost_frames(trigger, call)
    else:
        trigger = f"{call[1]}:node={call[0]}:when={frame}"
    yield from _plug_faults(trigger, call)
    yield from _unplugs_in_the_loop(baseline, call)
    if survey["receiver"]:
        yield from _signal_changes(trigger, call, survey["modes"])
    if layout and (call[0], "mmap") in baseline.calls:  # a program that restarts must first unmap
        for cause in ("queue-error", *(f"signal={mode}" for mode in survey["modes"][:1])):
            rule, milder = f"{trigger}:lacks=ORPHANED_BUFS:{cause}", f"{trigger}:{cause}"
            yield Fault(rule, call, _NO_ORPHANS, must_cope=True, changes_pace=True, follows=milder)


def _plug_faults(trigger: str, call: NodeCall) -> Iterator[Fault]:
    # Under its old name, unless the program has leaked a handle.
    replug = f"{trigger}:unplug:plug:after=500ms"
    # At once, while the old handle still holds the old number.
    renumber = f"{trigger}:unplug:plug=renumber"
    yield from (Fault(rule, call, _UNPLUGGED, may_wait=True) for rule in (f"{trigger}:unplug", replug, renumber))
    rule, family = f"{trigger}:slow-udev=300ms:unplug:plug:after=200ms", "the device is back before udev has run"
    yield Fault(rule, call, family, may_wait=True, must_cope=True, follows=replug)


def _unplugs_in_the_loop(baseline: Baseline, stream: NodeCall) -> Iterator[Fault]:
    """Unplug between any two of the calls that come with every frame."""
    node, frames = stream[0], baseline.frames_by_call[stream]
    for call, times in baseline.calls.items():
        if call[0] == node and times >= max(frames - 1, 1) and re.fullmatch(_IN_THE_LOOP, call[1]):
            rule = f"{call[1]}:node={node}:when={baseline.middle_use(call)}:unplug"
            yield Fault(rule, call, _UNPLUGGED, may_wait=True)
    # Neither a poll nor a DQBUF that may find no frame marks a fixed place, so it goes just before the next call.
    finds_none = baseline.calls[stream] > frames and (node, "QBUF") in baseline.calls
    for call in [stream] * bool(baseline.waits[node]) + [(node, "QBUF")] * finds_none:
        rule = f"{call[1]}:node={node}:when={baseline.middle_use(call)}:error=ENODEV:unplug"
        yield Fault(rule, call, _UNPLUGGED, may_wait=True)


def _silences(trigger: str, call: NodeCall, time_limit: float) -> Iterator[Fault]:
    """Outlast the limit of the program's polls. If it has none, its run with the stall shows how long it waits."""
    stall = f"{trigger}:stall"
    yield Fault(stall, call, _STALL, is_stall=True)
    follows = "" if 0 < time_limit < _PAUSES[-1] else stall
    for seconds in _PAUSES if follows else [round(time_limit + _BEYOND_ITS_LIMIT, 1)]:
        rule = f"{trigger}:delay={seconds:g}s"
        yield Fault(rule, call, _PAUSE, must_cope=True, changes_pace=True, pause=seconds, follows=follows)


def _lost_frames(trigger: str, call: NodeCall) -> Iterator[Fault]:
    yield Fault(f"{trigger}:drop", call, "a frame is lost", must_cope=True)
    yield Fault(f"{trigger}:queue-error", call, _QUEUE_FAILS)
    yield Fault(f"frame:node={call[0]}:when=1:once:delay=500ms", call, _PAUSE, 1, must_cope=True, changes_pace=True)
    yield Fault(f"{trigger}:flag-error", call, _FLAGGED, must_cope=True)
    yield Fault(f"{trigger}:flag-error:bytesused=0", call, _FLAGGED, must_cope=call[1] != "read")
    yield Fault(f"{trigger}:bytesused=0", call, _SHORT, must_cope=call[1] != "read")  # there it looks like the end


def _spoilt_frames(trigger: str, call: NodeCall, layout: Layout) -> Iterator[Fault]:
    # read() passes on neither a buffer's flags nor where its frame ends. A JPEG's end has a mark, and H.264's has none.
    is_read = call[1] == "read"
    is_short_in_secret = (is_read or layout["is_compressed"]) and not layout["is_jpeg"]
    short = Fault("", call, _SHORT, must_cope=not is_short_in_secret, is_hidden=is_short_in_secret)
    if layout["is_capture"]:
        is_hidden = is_read and not layout["is_jpeg"]
        yield Fault(f"{trigger}:flag-error:corrupt", call, _FLAGGED, must_cope=not is_hidden, is_hidden=is_hidden)
        if layout["is_jpeg"]:
            yield short._replace(rule=f"{trigger}:corrupt")
            yield Fault(f"device:node={call[0]}:huffman-tables=false", call, "JPEGs lack their tables", must_cope=True)
        else:
            yield Fault(f"{trigger}:corrupt", call, "a frame is corrupt", is_hidden=True)
        if not (is_read or layout["is_compressed"]):
            yield short._replace(rule=f"{trigger}:corrupt:bytesused={layout['sizeimage'] // 2}")
        too_long = f"{trigger}:bytesused={2 * layout['sizeimage']}"
        yield Fault(too_long, call, "a frame claims more than its buffer holds", is_hidden=True)
    yield short._replace(rule=f"{trigger}:bytesused={_SHORT_FRAME}")


def _runs_of_bad_frames(call: NodeCall, frame: int, buffers: int | None) -> Iterator[Fault]:
    """Spoil as many frames as there are buffers, so that a program that does not requeue them is left with none."""
    if buffers:
        last = frame + buffers - 1
        yield Fault(f"frame:node={call[0]}:when={frame}..{last}:flag-error", call, _FLAGGED, last)
        yield Fault(f"frame:node={call[0]}:when={frame}..{last}:bytesused=0", call, _SHORT, last)


def _job_faults(call: NodeCall, frame: int, jobs: JobSurvey, buffers: int | None) -> Iterator[Fault]:
    """Try what a scaler or a codec may do."""
    on_node = f"frame:node={call[0]}"
    trigger = f"{on_node}:when={frame}:once"
    yield Fault(f"{on_node}:when=1:once:delay=500ms", call, "the first frame is late", 1)
    yield Fault(f"{trigger}:delay=500ms", call, "a job is late")
    yield Fault(f"{trigger}:drop", call, "a frame is lost")
    yield Fault(f"{trigger}:stall", call, "a job never ends", is_stall=True)
    yield Fault(f"{trigger}:queue-error", call, _QUEUE_FAILS)
    flagged = [f"{trigger}:flag-error:corrupt", f"{trigger}:flag-error:bytesused=0"]
    flagged += [f"{on_node}:when={frame}..{frame + buffers - 1}:flag-error"] if buffers else []
    # Whether a program keeps a bad frame or skips it, those that refer to it are spoilt.
    yield from (Fault(rule, call, _FLAGGED, is_hidden=jobs["has_references"]) for rule in flagged)
    for layout in jobs["layouts"]:
        yield from _buffer_faults(call, layout, buffers)
    for ending in jobs["last_buffers"]:
        rule = f"device:node={call[0]}:last-buffer={ending}"
        yield Fault(rule, call, "the frames end in another way", must_cope=ending != "none")


def _signal_changes(trigger: str, call: NodeCall, modes: list[str]) -> Iterator[Fault]:
    for state in _NO_LOCK_STATES:
        yield Fault(f"{trigger}:signal={state}", call, _NO_SIGNAL, may_wait=True)
    gap = f"{trigger}:signal=no-link:signal=locked:after=500ms"
    yield Fault(gap, call, _NO_SIGNAL, changes_pace=True)
    yield Fault(f"{gap}:stall", call, "the receiver needs a new STREAMON after a lost signal", is_stall=True)
    for mode in modes:
        yield Fault(f"{trigger}:signal={mode}", call, _ANOTHER_MODE, may_decline=True, changes_pace=True)
    if modes:
        first, *later = [*reversed(modes[:3]), "no-lock", modes[0]]
        steps = "".join(f":signal={each}:after={place * _BURST_STEP}ms" for place, each in enumerate(later, 1))
        yield Fault(f"{trigger}:signal={first}{steps}", call, _ANOTHER_MODE, may_decline=True, changes_pace=True)


def _lost_cameras(baseline: Baseline, streams: list[NodeCall]) -> Iterator[Fault]:
    """Cut each of a device's several cameras. A program that only waits for that one has lost the others too."""
    cameras: dict[tuple[int, int], NodeCall] = {}
    for call in streams:
        if (survey := baseline.nodes[call[0]])["layout"] and survey["camera"] is not None:
            cameras.setdefault((survey["device"], survey["camera"]), call)
    counts = Counter(device for device, _ in cameras)
    for (device, _), call in cameras.items():
        if counts[device] > 1:
            cut = f"frame:node={call[0]}:when={baseline.middle_frame(call)}:once:signal=no-link"
            absent = f"start:node={baseline.nodes[call[0]]['sensor']}:signal=no-link"
            for rule in (cut, f"{cut}:signal=locked:after=500ms", absent):
                yield Fault(rule, call, "one camera of several is lost", changes_pace=True)


# From the start


def _one_call_for_each_receiver(baseline: Baseline, streams: list[NodeCall]) -> list[NodeCall]:
    """Choose among the nodes that share a signal: one that streams, or else one whose signal is asked about."""
    asking = [call for call in baseline.calls if call[1].endswith(("DV_TIMINGS", "STD", "ENUMINPUT"))]
    chosen: dict[int, NodeCall] = {}
    for call in (*streams, *asking):
        if receiver := baseline.nodes[call[0]]["receiver"]:
            chosen.setdefault(receiver, call)
    return list(chosen.values())


def _first_signals(call: NodeCall, survey: NodeSurvey) -> Iterator[Fault]:
    start = f"start:node={survey['sensor']}:signal="
    for mode in survey["modes"]:
        yield Fault(start + mode, call, _ANOTHER_MODE, may_decline=True, changes_pace=True)
    for state in _NO_LOCK_STATES:
        yield Fault(start + state, call, _NO_SIGNAL, may_wait=True)
    yield Fault(f"{start}no-lock,status=no_sync,frames=noise", call, _NO_SIGNAL, may_wait=True, is_hidden=True)


def _other_offers(baseline: Baseline, streams: list[NodeCall]) -> Iterator[Fault]:
    """Offer only another interval, size or format. That changes a whole device, so one of its nodes is enough."""
    tried: set[tuple[int, str]] = set()
    for call in (*streams, *(call for call in baseline.calls if call[1] in _SIZE_CALLS)):
        survey = baseline.nodes[call[0]]
        for part, family in _offers(survey):
            if (survey["device"], part) not in tried:
                tried.add((survey["device"], part))
                fault = Fault(f"device:node={call[0]}:{part}", call, family, may_decline=True, changes_pace=True)
                yield fault._replace(must_cope=part == "format=JPEG")  # which is MJPG by another name


def _offers(survey: NodeSurvey) -> Iterator[tuple[str, str]]:
    yield from ((f"interval={each}", _ANOTHER_INTERVAL) for each in survey["intervals"])
    yield from ((f"size={each}", _ANOTHER_SIZE) for each in survey["sizes"])
    yield from ((f"format={each}", _ANOTHER_FORMAT) for each in survey["formats"])


def _other_drivers(baseline: Baseline) -> Iterator[Fault]:
    for call in baseline.calls:
        device = f"device:node={call[0]}"
        if call[1] in ("G_PARM", "S_PARM") and not baseline.nodes[call[0]]["jobs"]:
            yield Fault(f"{device}:lacks=G_PARM+S_PARM", call, NO_OPTIONAL_IOCTL, must_cope=bool(baseline.frames))
        if call[1] in ("ENUM_FRAMESIZES", "ENUM_FRAMEINTERVALS") and baseline.nodes[call[0]]["sizes"]:
            yield Fault(f"{device}:step=2x2", call, "sizes and intervals are ranges", must_cope=True, changes_pace=True)
        if call[1] == "REQBUFS" and baseline.calls[call] > 1:
            yield Fault(f"{device}:lacks=ORPHANED_BUFS", call, _NO_ORPHANS, must_cope=True)


def _buffer_faults(call: NodeCall, layout: Layout, buffers: int | None) -> Iterator[Fault]:
    """Vary the layout and the queue. `buffers` is how many the command got from REQBUFS, if it asked."""
    node = call[0]
    device = f"device:node={node}"
    if not layout["is_compressed"]:
        if alignment := _alignment_that_pads(layout["bytesperline"], 64, 128, 256, 512, 1024, 2048, 4096):
            yield Fault(f"{device}:align-bytes={alignment}", call, _PADDED, must_cope=True)
        if alignment := _alignment_that_pads(layout["lines"], 16, 32, 64, 128, 256):
            yield Fault(f"{device}:align-lines={alignment}", call, "sizeimage exceeds the picture", must_cope=True)
    if not buffers:
        return
    yield Fault(f"{device}:spare-bytes={_ODD_SPARE}", call, "buffers are longer than sizeimage", must_cope=True)
    if buffers > 2:
        yield Fault(f"{device}:buffers=2", call, "the driver grants fewer buffers", may_decline=True)
    if buffers < _MOST_BUFFERS:
        more = min(max(2 * buffers, 4), _MOST_BUFFERS)
        yield Fault(f"{device}:buffers={more}", call, "the driver grants more buffers", must_cope=True)
    if layout["is_capture"]:
        yield Fault(f"frame:node={node}:reorder", call, "buffers return out of order", must_cope=True)
        yield Fault(f"QBUF:node={node}:overwrite", call, _OVERWRITTEN)


def _alignment_that_pads(length: int, *alignments: int) -> int | None:
    return next((each for each in alignments if length % each), None)


# Answers that real drivers get wrong


def _wrong_answers(baseline: Baseline) -> Iterator[Fault]:
    for call in baseline.calls:
        node, name = call
        trigger = f"{name}:node={node}"
        if baseline.nodes[node]["jobs"]:
            continue
        if field := _INTERVAL_FIELDS.get(name):
            zeros = f"set.{field}.numerator=0:set.{field}.denominator=0"
            yield Fault(f"{trigger}:{zeros}", call, "the interval is given as 0/0", is_hidden=True)
        if name in ("S_PARM", "SUBDEV_S_FRAME_INTERVAL"):
            yield Fault(f"{trigger}:ignore", call, "the interval is echoed and not set", is_hidden=True)
        if name == "QUERY_DV_TIMINGS":
            yield Fault(f"{trigger}:set.bt.pixelclock=0", call, "the pixel clock is given as 0", is_hidden=True)
        if name == "DQBUF" and baseline.nodes[node]["layout"]:
            frames = f"frame:node={node}:when={baseline.middle_frame(call)}+"
            for part in ("set.sequence=0", "timestamp=-2s"):
                yield Fault(f"{frames}:{part}", call, "frames seem to go back in time", changes_pace=True)
        if name == "STREAMON" and baseline.nodes[node]["receiver"]:
            yield Fault(f"{trigger}:when=1..2:signal=locked", call, "a source change comes, and nothing has changed")
