"""Querying one real node: a video node with its inputs or outputs, or a sub-device with its pads."""

import contextlib
import ctypes
import errno
import os
import signal
from collections.abc import Iterator
from ctypes import Structure
from functools import partial

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.abi.structs import EDID_BLOCK, v4l2_dv_timings
from v4l2_mock.importing.device_info import (
    LOOPBACK_DRIVER,
    QUEUES,
    Identity,
    ImportNotes,
    NodeInfo,
    PortState,
    TimingsCapInfo,
)
from v4l2_mock.importing.live.controls import query_controls
from v4l2_mock.importing.live.formats import (
    interval_of,
    query_bus_codes,
    query_metadata_formats,
    query_pad_formats,
    query_video_formats,
    try_pad_sizes,
)
from v4l2_mock.importing.live.open_node import OpenNode, from_struct, text
from v4l2_mock.importing.live.routing import query_routing
from v4l2_mock.notation.signals import NO_LOCK_BY_ERRNO
from v4l2_mock.profile.mem2mem import CAPABILITY_BITS
from v4l2_mock.profile.model import EVENTS
from v4l2_mock.video.routes import PadStream
from v4l2_mock.video.sizes import Rect
from v4l2_mock.video.timings import Timings

# The ioctls that are taken to be missing along with a getter, since most cannot be tried harmlessly.
_GETTERS = {f"S_{name}": f"G_{name}" for name in ("INPUT", "OUTPUT", "DV_TIMINGS", "STD")}
_GETTERS |= dict.fromkeys(("S_SELECTION", "G_CROP", "S_CROP"), "G_SELECTION")
_MEMORIES = {"mmap": v4l2.MEMORY_MMAP, "userptr": v4l2.MEMORY_USERPTR, "dmabuf": v4l2.MEMORY_DMABUF}
# With buffer type 0, these are refused, or else they only ask. Either way ENOTTY shows that the node lacks them.
_HARMLESS_WITH_ZEROS = ("S_FMT", "S_PARM", "REQBUFS", "QUERYBUF", "PREPARE_BUF", "REMOVE_BUFS", "EXPBUF", "G_PRIORITY")
_NO_SUCH_TARGET = _NO_SUCH_COMMAND = 0xFFFF
_VIDEO_MAX_FRAME = 32  # the limit of a kernel that does not report one
_TARGETS = tuple(v4l2.family("SEL_TGT_").values())
_NOT_A_SETTING = v4l2.CTRL_FLAG_READ_ONLY | v4l2.CTRL_FLAG_VOLATILE | v4l2.CTRL_FLAG_EXECUTE_ON_WRITE
_MOST_PADS = 64
_NO_SUCH_PAD = 0xFFFF  # which the kernel's core refuses before any driver sees it


def query_node(notes: ImportNotes, node: NodeInfo, opened: OpenNode, *, switch_inputs: bool) -> None:
    query_controls(notes, node, opened)  # first, since selecting another input may change them
    if answer := opened.ask("QUERYCAP"):
        node.identity = from_struct(Identity, answer)
        _query_video(notes, node, opened, answer.device_caps or answer.capabilities, switch_inputs=switch_inputs)
    else:
        _query_subdev(node, opened)
    node.logs_status = bool(opened.ioctl("LOG_STATUS", structs.plain_int()))
    node.event_types = _query_event_types(node, opened)
    node.asked = opened.asked - {"S_PARM"}  # whose probe the core may refuse before the driver says ENOTTY
    node.lacks |= opened.lacks | {name for name, getter in _GETTERS.items() if getter in opened.lacks}


def _query_event_types(node: NodeInfo, opened: OpenNode) -> int:
    """Try subscribing to each event. A subscription ends with its handle, and so changes nothing for others."""
    some_control = next((control.id for control in node.controls.values()), 0)
    event_types = 0
    for name, bit in EVENTS.items():
        event_type = bit.bit_length() - 1
        if opened.ask("SUBSCRIBE_EVENT", type=event_type, id=some_control if name == "ctrl" else 0):
            event_types |= bit
    may_have_ctrl = not node.controls and "SUBSCRIBE_EVENT" not in opened.lacks  # which no subscription can show
    return event_types or EVENTS["ctrl"] * may_have_ctrl


# Video nodes


def _query_video(notes: ImportNotes, node: NodeInfo, opened: OpenNode, caps: int, *, switch_inputs: bool) -> None:
    if caps & CAPABILITY_BITS and node.identity.driver != LOOPBACK_DRIVER:
        _query_mem2mem(node, opened, multiplanar=bool(caps & v4l2.CAP_VIDEO_M2M_MPLANE))
        return
    queue = next((queue for capability, queue in QUEUES.items() if caps & capability), None)
    if not queue:
        return
    node.type, buffer_type = queue
    _query_queue(node, opened, buffer_type)
    connectors = _ConnectorQuery(notes, node, opened, buffer_type)
    if node.is_metadata:
        query_metadata_formats(opened, buffer_type, node.metadata)
        connectors.query_signal()
        return
    if caps & v4l2.CAP_META_CAPTURE:
        query_metadata_formats(opened, v4l2.BUF_TYPE_META_CAPTURE, node.metadata)
    connectors.query(switch=switch_inputs)
    if node.has_io_mc:
        query_bus_codes(opened, buffer_type, node.port().state)


def _query_queue(node: NodeInfo, opened: OpenNode, buffer_type: int) -> None:
    """Query the memory types by CREATE_BUFS of no buffers, which is documented not to claim the queue."""
    answers = {}
    for method, memory in _MEMORIES.items():
        if answer := opened.ask("CREATE_BUFS", memory=memory, format=structs.v4l2_format(buffer_type)):
            answers[method] = answer
    if methods := list(answers):
        node.streaming_methods = methods
        node.max_buffers = answers[methods[0]].max_num_buffers or _VIDEO_MAX_FRAME
        node.buffer_caps = answers[methods[0]].capabilities
    for name in _HARMLESS_WITH_ZEROS:
        opened.probe(name)


def _query_mem2mem(node: NodeInfo, opened: OpenNode, *, multiplanar: bool) -> None:
    output = v4l2.BUF_TYPE_VIDEO_OUTPUT_MPLANE if multiplanar else v4l2.BUF_TYPE_VIDEO_OUTPUT
    capture = v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE if multiplanar else v4l2.BUF_TYPE_VIDEO_CAPTURE
    _query_queue(node, opened, output)
    for key, buffer_type in (("output_queue", output), ("capture_queue", capture)):
        state = node.queues[key] = PortState()
        _query_settings(opened, node, buffer_type, state)
    opened.probe("S_SELECTION", target=_NO_SUCH_TARGET)
    for name in ("ENCODER_CMD", "TRY_ENCODER_CMD", "DECODER_CMD", "TRY_DECODER_CMD"):
        opened.probe(name, cmd=_NO_SUCH_COMMAND)


def _query_settings(opened: OpenNode, node: NodeInfo, buffer_type: int, state: PortState) -> None:
    """Query a queue's formats, and its present rate, rectangles and pixel aspect."""
    query_video_formats(opened, buffer_type, state)
    if answer := opened.ask("G_PARM", type=buffer_type):
        parameters = answer.parm.capture  # those of an output are laid out alike
        state.interval = interval_of(parameters.timeperframe)
        node.read_buffers = parameters.readbuffers
        if not parameters.capability & v4l2.CAP_TIMEPERFRAME:
            node.add_parameters_quirk("capability=0")
    _query_rectangles(opened, "G_SELECTION", state, type=buffer_type)
    if answer := opened.ask("CROPCAP", type=buffer_type):
        state.pixel_aspect = answer.pixelaspect.numerator, answer.pixelaspect.denominator


class _ConnectorQuery:
    """Queries a node's inputs or outputs. Most ioctls answer only for the one that is selected."""

    def __init__(self, notes: ImportNotes, node: NodeInfo, opened: OpenNode, buffer_type: int) -> None:
        self.notes = notes
        self.node = node
        self.opened = opened
        self.buffer_type = buffer_type
        self.noun = "output" if node.is_output else "input"
        self.audio = "AUDOUT" if node.is_output else "AUDIO"  # in the names of ioctls

    def query_signal(self) -> None:
        """Query a metadata node, whose inputs or outputs are a video node's if it has any."""
        self._enumerate()
        if self.node.ports:
            self.node.selected = self.opened.ask_number(f"G_{self.noun.upper()}") or 0
            self._query_signal(self.node.port().state)

    def query(self, *, switch: bool) -> None:
        node = self.node
        self._enumerate()
        node.selected = selected = self.opened.ask_number(f"G_{self.noun.upper()}") or 0
        self._query_selected(node.port().state)
        others = [index for index in node.ports if index != selected]
        if not others:
            return
        if not switch:
            self.notes.add(f"only {self._named(selected)} was asked about; --switch-inputs asks about the others")
            return
        with self._restoring(selected):
            for index in others:
                if self._select(index):
                    self._query_selected(node.port(index).state)
                else:
                    self._note_failure(f"{self._named(index)} could not be selected")

    def _enumerate(self) -> None:
        for entry in self.opened.enumerate(f"ENUM{self.noun.upper()}"):
            port = self.node.port(entry.index)
            port.name, port.capabilities, port.standards = text(entry.name), entry.capabilities, entry.std
            port.edid, port.audioset = _query_edid(self.opened, entry.index), entry.audioset
            if self.noun == "input":
                port.status = entry.status
            if entry.type != v4l2.INPUT_TYPE_CAMERA:
                self.notes.not_emulated(f"the tuner, modulator or touch panel behind {port.name!r}")
        self.node.audio_names = {each.index: text(each.name) for each in self.opened.enumerate(f"ENUM{self.audio}")}

    def _query_signal(self, state: PortState) -> None:
        _query_timings(self.opened, self.node, state)
        state.standard = self.opened.ask_number("G_STD")
        state.audio = audio.index if (audio := self.opened.ask(f"G_{self.audio}")) else None
        detected = self.opened.ask_number("QUERYSTD")
        listed = "+".join(text(each.name) for each in self.opened.enumerate("ENUMSTD"))
        state.answers["queries of standards"] = {"QUERYSTD": f"{detected or 0:#x}", "ENUMSTD": listed or "none"}

    def _query_selected(self, state: PortState) -> None:
        opened = self.opened
        self._query_signal(state)
        _query_settings(opened, self.node, self.buffer_type, state)
        if any(each.guessed for each in state.all_sizes):
            self.notes.add("it lists no sizes, and takes no range of them; it may take more than were found", self.node)
        if self.node.crop_target + v4l2.SEL_TGT_CROP_BOUNDS in state.rectangles:
            state.crop = "settable" if opened.probe("S_SELECTION", target=_NO_SUCH_TARGET) else "fixed"

    def _select(self, index: int) -> bool:
        return bool(self.opened.ask(f"S_{self.noun.upper()}", value=index))

    @contextlib.contextmanager
    def _restoring(self, selected: int) -> Iterator[None]:
        """Select a connector again at the end, with the settings that drivers reset. Ctrl-C waits until then."""
        before = {setting: self._get(setting) for setting in ("FMT", "PARM", "STD", "DV_TIMINGS")}
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))
        try:
            yield
        finally:
            if not self._select(selected):
                self._note_failure(f"{self._named(selected)} could not be restored")
            for setting in ("STD", "DV_TIMINGS", "FMT", "PARM"):  # each may reset those after it
                self._restore(setting, before[setting])
            self._restore_controls()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _get(self, setting: str) -> Structure | None:
        if setting in ("FMT", "PARM"):
            return self.opened.ask(f"G_{setting}", type=self.buffer_type)
        return self.opened.ask(f"G_{setting}")

    def _restore(self, setting: str, before: Structure | None) -> None:
        now = self._get(setting)
        if not before or not now or bytes(now) == bytes(before):
            return
        if not self.opened.ioctl(f"S_{setting}", before):
            self._note_failure(f"S_{setting} could not restore {self.node}")

    def _restore_controls(self) -> None:
        for key, control in self.node.controls.items():
            now = None if control.flags & _NOT_A_SETTING else self.opened.ask("G_CTRL", id=control.id)
            has_changed = now and isinstance(control.value, int) and now.value != control.value
            if has_changed and not self.opened.ask("S_CTRL", id=control.id, value=control.value):
                self._note_failure(f"the control {key} of {self.node} could not be restored")

    def _named(self, index: int) -> str:
        return f"{self.noun} {index} of {self.node}"

    def _note_failure(self, what: str) -> None:
        self.notes.add(f"{what}: {os.strerror(self.opened.error)}")


# Sub-devices


def _query_subdev(node: NodeInfo, opened: OpenNode) -> None:
    node.type = "subdev"
    if answer := opened.ask("SUBDEV_QUERYCAP"):
        node.identity = from_struct(Identity, answer)
    if (node.identity.capabilities or 0) & v4l2.SUBDEV_CAP_STREAMS:
        query_routing(node, opened, partial(_query_stream, opened))
    pads = list(node.ports) or _pads_of(opened)
    for pad in pads:
        node.port(pad).edid = _query_edid(opened, pad)
        if node.routes is None:
            _query_stream(opened, node.port(pad).state, PadStream(pad), v4l2.SUBDEV_FORMAT_ACTIVE)
            try_pad_sizes(opened, pad, node.port(pad).state)
    node.selected = next((pad for pad in pads if opened.ask("DV_TIMINGS_CAP", pad=pad)), 0)
    if pads:
        port = node.port()
        _query_timings(opened, node, port.state, node.selected)
        port.state.standard = opened.ask_number("G_STD")
        for entry in opened.enumerate("ENUMSTD"):
            port.standards |= entry.id
    for setter in ("SUBDEV_S_FMT", "SUBDEV_S_FRAME_INTERVAL"):
        _probe_setter(opened, setter)


def _pads_of(opened: OpenNode) -> list[int]:
    """Find the pads by trying each, since nothing lists them without a media graph."""
    active = v4l2.SUBDEV_FORMAT_ACTIVE
    pads = [pad for pad in range(_MOST_PADS) if opened.ask("SUBDEV_G_FMT", which=active, pad=pad)]
    return pads or [
        pad for pad in range(_MOST_PADS) if opened.ask("DV_TIMINGS_CAP", pad=pad) or opened.ask("G_EDID", pad=pad)
    ]


def _query_stream(opened: OpenNode, state: PortState, end: PadStream, which: int) -> None:
    place = {"which": which, **end._asdict()}
    query_pad_formats(opened, state, place)
    _query_rectangles(opened, "SUBDEV_G_SELECTION", state, **place)
    if v4l2.SEL_TGT_CROP in state.rectangles:
        state.crop = "settable" if _probe_setter(opened, "SUBDEV_S_SELECTION") else "fixed"


def _probe_setter(opened: OpenNode, name: str) -> bool:
    return opened.probe(name, which=v4l2.SUBDEV_FORMAT_TRY, pad=_NO_SUCH_PAD)


# The rectangles, DV timings and EDID of an input, an output or a pad


def _query_rectangles(opened: OpenNode, ioctl: str, state: PortState, **members: int) -> None:
    state.targets_asked = _TARGETS
    for target in _TARGETS:
        if answer := opened.ask(ioctl, target=target, **members):
            state.rectangles[target] = Rect(answer.r.left, answer.r.top, answer.r.width, answer.r.height)


def _query_timings(opened: OpenNode, node: NodeInfo, state: PortState, pad: int = 0) -> None:
    if answer := opened.ask("DV_TIMINGS_CAP", pad=pad):
        state.timings_cap = from_struct(TimingsCapInfo, answer.bt)
    listed = (_usable(entry.timings) for entry in opened.enumerate("ENUM_DV_TIMINGS", pad=pad))
    state.presets = [timings for timings in listed if timings]
    state.timings = _usable(opened.ask("G_DV_TIMINGS"))
    detected = _usable(opened.ask("QUERY_DV_TIMINGS"))
    state.signal = detected or NO_LOCK_BY_ERRNO.get(errno.errorcode.get(opened.error, ""))
    if not detected and not opened.error:
        node.set_zero_timings(state)


def _usable(answer: Structure | None) -> Timings | None:
    if not isinstance(answer, v4l2_dv_timings):
        return None
    timings = Timings.from_struct(answer)
    return timings if timings.width and timings.height and timings.pixelclock else None


def _query_edid(opened: OpenNode, pad: int) -> bytes | None:
    """Return a port's EDID, which is empty if it can have one and has none."""
    answer = opened.ask("G_EDID", pad=pad)  # for the number of blocks
    if not answer:
        return b"" if opened.error == errno.ENODATA else None
    edid = ctypes.create_string_buffer(EDID_BLOCK * answer.blocks)
    answer = opened.ask("G_EDID", pad=pad, blocks=answer.blocks, edid=ctypes.addressof(edid))
    return edid.raw[: EDID_BLOCK * answer.blocks] if answer else None
