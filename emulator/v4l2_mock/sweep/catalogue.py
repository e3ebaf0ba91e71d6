"""All the faults that a command is tried against, given how it behaves with none."""

from collections.abc import Iterator
from typing import get_args

from v4l2_mock.notation.signals import NoLock
from v4l2_mock.rpc.sweep.survey_format import Layout, NodeSurvey
from v4l2_mock.sweep.error_paths import error_faults, middle
from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.habits import Habits
from v4l2_mock.tracing.entry import FRAME_CALLS

Call = tuple[str, str]

_ANOTHER_MODE = "the signal has another mode"
_NO_SIGNAL = "the signal is lost"
_LOCKLESS = get_args(NoLock)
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


def faults_for(habits: Habits) -> list[Fault]:
    faults = list(error_faults(habits.calls, nonblocking=habits.nonblocking))
    streams = [call for call in habits.calls if call[1] in FRAME_CALLS]
    for call in streams:
        survey, frame = habits.nodes[call[0]], max(middle(habits.frames_by_call, *call), 1)
        trigger = f"frame:node={call[0]}:when={frame}:once"
        if survey["layout"]:  # a loopback node has no frames of its own
            faults += _frame_faults(trigger, call, survey["layout"])
            faults += _runs_of_bad_frames(call, frame, habits.buffers.get(call[0]))
            faults += _buffer_faults(call, survey["layout"], habits.buffers.get(call[0]))
        else:
            trigger = f"{call[1]}:node={call[0]}:when={frame}"
        faults += _plug_faults(trigger, call)
        if survey["receiver"]:
            faults += _signal_changes(trigger, call, survey["modes"])
    for call in _one_call_for_each_receiver(habits, streams):
        faults += _first_signals(call, habits.nodes[call[0]]["modes"])
    faults += _other_offers(habits, streams)
    faults += _wrong_answers(habits)
    return list({fault.rule: fault for fault in faults}.values())


# In mid-stream


def _plug_faults(trigger: str, call: Call) -> Iterator[Fault]:
    yield Fault(f"{trigger}:unplug", call, "the device is unplugged", may_wait=True)
    # Under its old name, unless the program has leaked a handle.
    yield Fault(f"{trigger}:unplug:plug:after=500ms", call, "the device is unplugged", may_wait=True)
    # At once, while the old handle still holds the old number.
    yield Fault(f"{trigger}:unplug:plug=renumber", call, "the device is unplugged", may_wait=True)


def _frame_faults(trigger: str, call: Call, layout: Layout) -> Iterator[Fault]:
    yield Fault(f"{trigger}:drop", call, "a frame is lost")
    yield Fault(f"{trigger}:queue-error", call, "the queue fails")
    yield Fault(f"frame:node={call[0]}:when=1:once:delay=500ms", call, "the first frame is late")
    yield Fault(f"{trigger}:flag-error", call, "a frame is flagged")
    # read() passes on neither a buffer's flags nor where its frame ends, and only decoding shows that a JPEG is short.
    is_read = call[1] == "read"
    is_short_in_secret = is_read or layout["is_compressed"]
    yield Fault(f"{trigger}:bytesused=0", call, "a frame is short")
    yield Fault(f"{trigger}:bytesused={_SHORT_FRAME}", call, "a frame is short", is_hidden=is_short_in_secret)
    if not layout["is_capture"]:
        return
    yield Fault(f"{trigger}:flag-error:corrupt", call, "a frame is flagged", is_hidden=is_read)
    yield Fault(f"{trigger}:corrupt", call, "a frame is corrupt", is_hidden=True)
    if not is_short_in_secret:
        yield Fault(f"{trigger}:corrupt:bytesused={layout['sizeimage'] // 2}", call, "a frame is short")
    too_much = 2 * layout["sizeimage"]
    yield Fault(f"{trigger}:bytesused={too_much}", call, "a frame claims more than its buffer holds", is_hidden=True)


def _runs_of_bad_frames(call: Call, frame: int, buffers: int | None) -> Iterator[Fault]:
    """As many as there are buffers, so that a program that does not queue a bad one again is left with none."""
    if buffers:
        trigger = f"frame:node={call[0]}:when={frame}..{frame + buffers - 1}"
        yield Fault(f"{trigger}:flag-error", call, "a frame is flagged")
        yield Fault(f"{trigger}:bytesused=0", call, "a frame is short")


def _signal_changes(trigger: str, call: Call, modes: list[str]) -> Iterator[Fault]:
    for state in _LOCKLESS:
        yield Fault(f"{trigger}:signal={state}", call, _NO_SIGNAL, may_wait=True)
    yield Fault(f"{trigger}:signal=no-link:signal=locked:after=500ms", call, _NO_SIGNAL)
    for mode in modes:
        yield Fault(f"{trigger}:signal={mode}", call, _ANOTHER_MODE, may_decline=True)
    if modes:
        first, *later = [*reversed(modes[:3]), "no-lock", modes[0]]
        steps = "".join(f":signal={each}:after={place * _BURST_STEP}ms" for place, each in enumerate(later, 1))
        yield Fault(f"{trigger}:signal={first}{steps}", call, _ANOTHER_MODE, may_decline=True)


# From the start


def _one_call_for_each_receiver(habits: Habits, streams: list[Call]) -> list[Call]:
    """Of the nodes that share a signal, one that streams is best, and then one whose signal is asked about."""
    asking = [call for call in habits.calls if call[1].endswith(("DV_TIMINGS", "STD", "ENUMINPUT"))]
    chosen: dict[int, Call] = {}
    for call in (*streams, *asking):
        if receiver := habits.nodes[call[0]]["receiver"]:
            chosen.setdefault(receiver, call)
    return list(chosen.values())


def _first_signals(call: Call, modes: list[str]) -> Iterator[Fault]:
    start = f"start:node={call[0]}:signal="
    for mode in modes:
        yield Fault(start + mode, call, _ANOTHER_MODE, may_decline=True)
    for state in _LOCKLESS:
        yield Fault(start + state, call, _NO_SIGNAL, may_wait=True)
    yield Fault(f"{start}no-lock,status=no_sync,frames=noise", call, _NO_SIGNAL, may_wait=True, is_hidden=True)


def _other_offers(habits: Habits, streams: list[Call]) -> Iterator[Fault]:
    """A `device` rule changes a whole device, so each is tried through one of its nodes."""
    tried: set[tuple[int, str]] = set()
    for call in (*streams, *(call for call in habits.calls if call[1] in _SIZE_CALLS)):
        survey = habits.nodes[call[0]]
        for part, family in _offers(survey):
            if (survey["device"], part) not in tried:
                tried.add((survey["device"], part))
                yield Fault(f"device:node={call[0]}:{part}", call, family, may_decline=True)


def _offers(survey: NodeSurvey) -> Iterator[tuple[str, str]]:
    yield from ((f"interval={each}", "the device has another frame interval") for each in survey["intervals"])
    yield from ((f"size={each}", "the device has another size") for each in survey["sizes"])
    yield from ((f"format={each}", "the device has another pixel format") for each in survey["formats"])


def _buffer_faults(call: Call, layout: Layout, buffers: int | None) -> Iterator[Fault]:
    """`buffers` is how many the command got from REQBUFS, if it asked."""
    node = call[0]
    device = f"device:node={node}"
    if not layout["is_compressed"]:
        if alignment := _alignment_that_pads(layout["bytesperline"], 64, 4096):
            yield Fault(f"{device}:align-bytes={alignment}", call, "lines are padded", must_cope=True)
        if alignment := _alignment_that_pads(layout["lines"], 16, 256):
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


def _alignment_that_pads(length: int, least: int, most: int) -> int | None:
    alignment = least
    while alignment <= most and length % alignment == 0:
        alignment *= 2
    return alignment if alignment <= most else None


# Answers that real drivers get wrong


def _wrong_answers(habits: Habits) -> Iterator[Fault]:
    for call in habits.calls:
        node, name = call
        trigger = f"{name}:node={node}"
        if field := _INTERVAL_FIELDS.get(name):
            zeros = f"set.{field}.numerator=0:set.{field}.denominator=0"
            yield Fault(f"{trigger}:{zeros}", call, "the interval is given as 0/0", is_hidden=True)
        if name in ("S_PARM", "SUBDEV_S_FRAME_INTERVAL"):
            yield Fault(f"{trigger}:ignore", call, "the interval is echoed and not set", is_hidden=True)
        if name == "QUERY_DV_TIMINGS":
            yield Fault(f"{trigger}:set.bt.pixelclock=0", call, "the pixel clock is given as 0", is_hidden=True)
        if name == "STREAMON" and habits.nodes[node]["receiver"]:
            yield Fault(f"{trigger}:when=1..2:signal=locked", call, "a source change comes, and nothing has changed")
