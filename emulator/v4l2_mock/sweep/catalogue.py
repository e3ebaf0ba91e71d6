"""All the faults that a command is tried against, given how it behaves with none."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple, get_args

from v4l2_mock.faults.rule import DeviceChange, Rule, parse_rule
from v4l2_mock.notation.signals import NoLock
from v4l2_mock.rpc.sweep.survey_format import JobSurvey, Layout, NodeSurvey
from v4l2_mock.sweep.baseline import Baseline
from v4l2_mock.tracing.entry import FRAME_CALLS

NodeCall = tuple[str, str]  # the names of a node and of a call on it

# The specification allows these everywhere. Its EBADF and EFAULT are a program's own mistakes, and are left out.
_IOCTL_ERRNOS = ("EINVAL", "EIO", "ENODEV", "ENOTTY")
_SETTER_ERRNOS = ("EBUSY", "EPERM")
_SYSTEM_CALL_ERRNOS = {
    "open": "EACCES EBUSY ENODEV ENXIO ENOMEM EMFILE",
    "mmap": "EACCES EINVAL ENODEV ENOMEM",
    "read": "EAGAIN EINTR EBUSY EINVAL EIO ENODEV",
    "write": "EAGAIN EINTR EBUSY EINVAL EIO ENODEV",
}
# What a call's own page of the specification adds, by a pattern for its name.
_SPECIFIC_ERRNOS = {
    "QUERY_DV_TIMINGS": "ENODATA ENOLINK ENOLCK ERANGE",
    "(G|S|ENUM)_DV_TIMINGS|DV_TIMINGS_CAP|[GS]_STD|ENUMSTD|QUERYSTD": "ENODATA",
    "[GS]_CROP|CROPCAP|G_SELECTION|G_EDID": "ENODATA",
    "S_SELECTION": "ENODATA ERANGE",
    "S_EDID": "E2BIG",
    "SUBDEV_S_ROUTING": "E2BIG ENXIO",
    "G_CTRL|QUERYCTRL|QUERY_EXT_CTRL": "EACCES",
    "G_EXT_CTRLS": "EACCES ENOSPC",
    "S_CTRL|(S|TRY)_EXT_CTRLS": "EACCES ERANGE",
    "REQBUFS|CREATE_BUFS": "EBUSY ENOMEM",
    "QBUF|PREPARE_BUF": "EBUSY ENOMEM",
    "DQBUF": "EAGAIN EINTR EPIPE",
    "EXPBUF|SUBSCRIBE_EVENT": "ENOMEM",
    "REMOVE_BUFS|STREAMOFF": "EBUSY",
    "STREAMON": "EBUSY ENOMEM ENOSPC EPIPE ENOLINK",
    "(EN|DE)CODER_CMD": "EBUSY",
    "DQEVENT": "ENOENT EINTR",
    "MEDIA_IOC_G_TOPOLOGY": "ENOSPC",
    "UVCIOC_CTRL_QUERY": "ENOENT ENOBUFS EBADRQC EBUSY EPIPE ETIMEDOUT",
    "UVCIOC_CTRL_MAP": "ENOENT EEXIST ENOMEM EPERM",
}
# A memory-to-memory node has no links and no bus, and its EPIPE is no error.
_NOT_OF_JOBS = {"STREAMON": ("ENOSPC", "EPIPE", "ENOLINK"), "DQBUF": ("EPIPE",)}
_NEVER_LASTING = ("EINTR", "EAGAIN", "ENOENT")  # programs are right to retry these for ever
_IN_A_STREAM = ("QBUF", "DQBUF", "read", "write")
_MID_STREAM = 10  # the frame or call at which such faults strike, unless the command stops sooner

_ANOTHER_MODE = "the signal has another mode"
_NO_SIGNAL = "the signal is lost"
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
_SIZE_CALLS = ("S_FMT", "SUBDEV_S_FMT", "S_PARM", "SUBDEV_S_FRAME_INTERVAL")


class Fault(NamedTuple):
    """One thing to try on a command, and what may fairly be expected of the command then."""

    rule: str
    call: NodeCall  # that sets it off, or that first meets it
    family: str = ""  # what happens, in words; findings of one family are taken to share a cause
    may_wait: bool = False  # a program that never exits by itself is right to sit and wait for the device
    may_decline: bool = False  # and so it is once it has stopped its stream, since it cannot take this mode
    must_cope: bool = False  # under `--strict`, a program may not give up
    is_hidden: bool = False  # no program could notice it, so none is asked for a right result


def user_fault(text: str) -> Fault:
    """Return the fault for a rule of the user's, of which nothing is known but its text."""
    rule = parse_rule(text)
    call = ("", rule.trigger)
    return Fault(rule.text, call, rule.text, may_wait=bool(rule.changes or rule.error), is_hidden=_deceives(rule))


def _deceives(rule: Rule) -> bool:
    """Whether the device lies, or spoils a frame and gives no sign of that."""
    spoils_silently = "corrupt" in rule.switches and "flag-error" not in rule.switches and rule.bytesused is None
    shows_another_picture = any(map(_changes_the_picture, rule.changes))
    return bool(rule.edits or "ignore" in rule.switches or spoils_silently or shows_another_picture)


def _changes_the_picture(change: DeviceChange) -> bool:
    frames = change.signal.frames if change.signal else None
    return change.action == "forget-controls" or frames in ("noise", "blank", "bars", "last")


def faults_for(baseline: Baseline) -> list[Fault]:
    faults = list(_error_faults(baseline))
    streams = [call for call in baseline.calls if call[1] in FRAME_CALLS]
    for call in streams:
        survey, frame = baseline.nodes[call[0]], max(_middle(baseline.frames_by_call, *call), 1)
        trigger = f"frame:node={call[0]}:when={frame}:once"
        if survey["jobs"]:
            faults += _job_faults(call, frame, survey["jobs"], baseline.buffers.get(call[0]))
            continue
        if survey["layout"]:  # a loopback node has no frames of its own
            faults += _frame_faults(trigger, call, survey["layout"])
            faults += _runs_of_bad_frames(call, frame, baseline.buffers.get(call[0]))
            faults += _buffer_faults(call, survey["layout"], baseline.buffers.get(call[0]))
        elif survey["is_metadata"]:
            faults += _lost_frames(trigger, call)
        else:
            trigger = f"{call[1]}:node={call[0]}:when={frame}"
        faults += _plug_faults(trigger, call)
        if survey["receiver"]:
            faults += _signal_changes(trigger, call, survey["modes"])
    for call in _one_call_for_each_receiver(baseline, streams):
        faults += _first_signals(call, baseline.nodes[call[0]])
    faults += _lost_cameras(baseline, streams)
    faults += _other_offers(baseline, streams)
    faults += _wrong_answers(baseline)
    return list({fault.rule: fault for fault in faults}.values())


# Calls that fail


def _errnos(call: str) -> list[str]:
    if call in _SYSTEM_CALL_ERRNOS:
        return _SYSTEM_CALL_ERRNOS[call].split()
    if call == "close" or call.startswith("0x"):
        return []
    own = [name for pattern, names in _SPECIFIC_ERRNOS.items() if re.fullmatch(pattern, call) for name in names.split()]
    changes = re.match(r"(SUBDEV_)?S_|MEDIA_IOC_SETUP", call)
    return list(dict.fromkeys([*own, *_IOCTL_ERRNOS, *(_SETTER_ERRNOS if changes else ())]))


def _error_faults(baseline: Baseline) -> Iterator[Fault]:
    calls = baseline.calls
    for (node, call), times in calls.items():
        places, has_jobs = [1], baseline.nodes[node]["jobs"]
        if has_jobs and call in ("REQBUFS", "STREAMON") and times >= 2:
            places.append(2)  # for its other queue
        if call in _IN_A_STREAM and times >= 4:
            places.append(_middle(calls, node, call))
        for name in _errnos(call):
            if (name == "EAGAIN" and not baseline.nonblocking) or (has_jobs and name in _NOT_OF_JOBS.get(call, ())):
                continue
            for place, lasting in product(places, [""] if name in _NEVER_LASTING else ["", "+"]):
                rule = f"{call}:node={node}:error={name}:when={place}{lasting}"
                yield Fault(rule, (node, call), f"{call} fails", may_wait=name == "ENODEV")


def _middle(calls: Counter[NodeCall], node: str, call: str) -> int:
    """Return which use of the call is in mid-stream. QBUF's count is ahead by the buffers queued at the start."""
    ahead = calls[node, "QUERYBUF"] if call == "QBUF" else 0
    return min(ahead + max(min(_MID_STREAM, (calls[node, call] - ahead) // 2), 1), calls[node, call])


# In mid-stream


def _plug_faults(trigger: str, call: NodeCall) -> Iterator[Fault]:
    yield Fault(f"{trigger}:unplug", call, "the device is unplugged", may_wait=True)
    # Under its old name, unless the program has leaked a handle.
    yield Fault(f"{trigger}:unplug:plug:after=500ms", call, "the device is unplugged", may_wait=True)
    # At once, while the old handle still holds the old number.
    yield Fault(f"{trigger}:unplug:plug=renumber", call, "the device is unplugged", may_wait=True)


def _lost_frames(trigger: str, call: NodeCall) -> Iterator[Fault]:
    yield Fault(f"{trigger}:drop", call, "a frame is lost")
    yield Fault(f"{trigger}:queue-error", call, "the queue fails")
    yield Fault(f"frame:node={call[0]}:when=1:once:delay=500ms", call, "the first frame is late")
    yield Fault(f"{trigger}:flag-error", call, "a frame is flagged")
    yield Fault(f"{trigger}:bytesused=0", call, "a frame is short")


def _frame_faults(trigger: str, call: NodeCall, layout: Layout) -> Iterator[Fault]:
    yield from _lost_frames(trigger, call)
    # read() passes on neither a buffer's flags nor where its frame ends, and only decoding shows that a JPEG is short.
    is_read = call[1] == "read"
    is_short_in_secret = is_read or layout["is_compressed"]
    yield Fault(f"{trigger}:bytesused={_SHORT_FRAME}", call, "a frame is short", is_hidden=is_short_in_secret)
    if not layout["is_capture"]:
        return
    yield Fault(f"{trigger}:flag-error:corrupt", call, "a frame is flagged", is_hidden=is_read)
    yield Fault(f"{trigger}:corrupt", call, "a frame is corrupt", is_hidden=True)
    if not is_short_in_secret:
        yield Fault(f"{trigger}:corrupt:bytesused={layout['sizeimage'] // 2}", call, "a frame is short")
    too_much = 2 * layout["sizeimage"]
    yield Fault(f"{trigger}:bytesused={too_much}", call, "a frame claims more than its buffer holds", is_hidden=True)


def _runs_of_bad_frames(call: NodeCall, frame: int, buffers: int | None) -> Iterator[Fault]:
    """Spoil as many frames as there are buffers, so that a program that does not requeue them is left with none."""
    if buffers:
        trigger = f"frame:node={call[0]}:when={frame}..{frame + buffers - 1}"
        yield Fault(f"{trigger}:flag-error", call, "a frame is flagged")
        yield Fault(f"{trigger}:bytesused=0", call, "a frame is short")


def _job_faults(call: NodeCall, frame: int, jobs: JobSurvey, buffers: int | None) -> Iterator[Fault]:
    """Try what a scaler or a codec may do."""
    on_node = f"frame:node={call[0]}"
    trigger = f"{on_node}:when={frame}:once"
    yield Fault(f"{on_node}:when=1:once:delay=500ms", call, "the first frame is late")
    yield Fault(f"{trigger}:delay=500ms", call, "a job is late")
    yield Fault(f"{trigger}:drop", call, "a frame is lost")
    yield Fault(f"{trigger}:stall", call, "a job never ends")
    yield Fault(f"{trigger}:queue-error", call, "the queue fails")
    flagged = [f"{trigger}:flag-error:corrupt", f"{trigger}:flag-error:bytesused=0"]
    flagged += [f"{on_node}:when={frame}..{frame + buffers - 1}:flag-error"] if buffers else []
    # Whether a program keeps a bad frame or skips it, those that refer to it are spoilt.
    yield from (Fault(rule, call, "a frame is flagged", is_hidden=jobs["has_references"]) for rule in flagged)
    for layout in jobs["layouts"]:
        yield from _buffer_faults(call, layout, buffers)
    for ending in jobs["last_buffers"]:
        rule = f"device:node={call[0]}:last-buffer={ending}"
        yield Fault(rule, call, "the frames end in another way", must_cope=ending != "none")


def _signal_changes(trigger: str, call: NodeCall, modes: list[str]) -> Iterator[Fault]:
    for state in _NO_LOCK_STATES:
        yield Fault(f"{trigger}:signal={state}", call, _NO_SIGNAL, may_wait=True)
    yield Fault(f"{trigger}:signal=no-link:signal=locked:after=500ms", call, _NO_SIGNAL)
    for mode in modes:
        yield Fault(f"{trigger}:signal={mode}", call, _ANOTHER_MODE, may_decline=True)
    if modes:
        first, *later = [*reversed(modes[:3]), "no-lock", modes[0]]
        steps = "".join(f":signal={each}:after={place * _BURST_STEP}ms" for place, each in enumerate(later, 1))
        yield Fault(f"{trigger}:signal={first}{steps}", call, _ANOTHER_MODE, may_decline=True)


def _lost_cameras(baseline: Baseline, streams: list[NodeCall]) -> Iterator[Fault]:
    """Cut each of a device's several cameras. A program that only waits for that one has lost the others too."""
    cameras: dict[tuple[int, int], NodeCall] = {}
    for call in streams:
        if (survey := baseline.nodes[call[0]])["layout"] and survey["camera"] is not None:
            cameras.setdefault((survey["device"], survey["camera"]), call)
    counts = Counter(device for device, _ in cameras)
    for (device, _), call in cameras.items():
        if counts[device] > 1:
            cut = f"frame:node={call[0]}:when={max(_middle(baseline.frames_by_call, *call), 1)}:once:signal=no-link"
            absent = f"start:node={baseline.nodes[call[0]]['sensor']}:signal=no-link"
            for rule in (cut, f"{cut}:signal=locked:after=500ms", absent):
                yield Fault(rule, call, "one camera of several is lost")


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
        yield Fault(start + mode, call, _ANOTHER_MODE, may_decline=True)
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
                yield Fault(f"device:node={call[0]}:{part}", call, family, may_decline=True)


def _offers(survey: NodeSurvey) -> Iterator[tuple[str, str]]:
    yield from ((f"interval={each}", "the device has another frame interval") for each in survey["intervals"])
    yield from ((f"size={each}", "the device has another size") for each in survey["sizes"])
    yield from ((f"format={each}", "the device has another pixel format") for each in survey["formats"])


def _buffer_faults(call: NodeCall, layout: Layout, buffers: int | None) -> Iterator[Fault]:
    """Vary the layout and the queue. `buffers` is how many the command got from REQBUFS, if it asked."""
    node = call[0]
    device = f"device:node={node}"
    if not layout["is_compressed"]:
        if alignment := _alignment_that_pads(layout["bytesperline"], 64, 128, 256, 512, 1024, 2048, 4096):
            yield Fault(f"{device}:align-bytes={alignment}", call, "lines are padded", must_cope=True)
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
        yield Fault(f"QBUF:node={node}:overwrite", call, "a buffer is overwritten as soon as it is queued")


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
        if name == "STREAMON" and baseline.nodes[node]["receiver"]:
            yield Fault(f"{trigger}:when=1..2:signal=locked", call, "a source change comes, and nothing has changed")
