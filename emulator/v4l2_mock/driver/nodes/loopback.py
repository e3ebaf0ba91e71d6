"""A node that is both output and capture, as v4l2loopback 0.15 makes them. That driver does not use videobuf2.

It has two sides, named by their buffer types. One handle at a time owns a side, from its S_FMT or REQBUFS, and may then
stream on it. While any other handle owns one, the format is fixed: that is how a reader gets the writer's.
"""

import errno
import select
from dataclasses import dataclass
from typing import Literal

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_event, v4l2_pix_format
from v4l2_mock.driver.caller import PlaneMemory
from v4l2_mock.driver.core.buffer_queue import BlockingCall, Buffer, BufferQueue, Producer
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.description import BufferCounts, Description
from v4l2_mock.driver.core.device import WRITABLE, Device, Handle, Node, ReadOrWrite
from v4l2_mock.driver.nodes import loopback_formats
from v4l2_mock.driver.nodes.loopback_formats import LoopbackFormat
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.producers.frame_ring import FrameRing, Timer
from v4l2_mock.notation.signals import Signal
from v4l2_mock.profile import model

CAPTURE, OUTPUT = v4l2.BUF_TYPE_VIDEO_CAPTURE, v4l2.BUF_TYPE_VIDEO_OUTPUT
MOST_OPENERS = 10
EVENT_CLIENT_USAGE = 0x10E00001  # its first word says whether a reader streams
_KEEP_FORMAT, _SUSTAIN_FRAMERATE, _TIMEOUT = 0x0098F900, 0x0098F901, 0x0098F902


@dataclass(eq=False)
class Opener:
    """What the driver keeps for a handle."""

    side: int | None = None  # that it owns
    streams: bool = False
    buffers: int = 0
    method: Literal["mmap", "read or write"] | None = None  # the first that it uses is for good
    next_sequence: int = 0
    repeats_read: int = 0
    unread: bytes = b""  # the rest of a frame whose read() comes in pieces
    unfinished: Buffer | None = None  # the same, for write()


class LoopbackNode(Node):
    module = "v4l2loopback"

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        self._caps |= v4l2.CAP_STREAMING | v4l2.CAP_READWRITE
        self.openers: dict[Handle, Opener] = {}
        first = loopback_formats.nearest_format(v4l2_pix_format(pixelformat=loopback_formats.listed()[0]))
        self.queue = BufferQueue(OUTPUT, LoopbackFormat(first), Producer, spec, device.host, self.wake)
        self.queues.append(self.queue)
        self.ring = FrameRing(self.queue, device.host.clock)
        self.queue.producer = self.ring  # for good, since a writer's frames go out even before its STREAMON
        self.interval = loopback_formats.USUAL_INTERVAL
        self.copied_timestamps: dict[int, tuple[int, int]] = {}  # by index; a writer's timeval is kept as it is
        self._repeats = 0  # of the newest frame, that sustain_framerate has offered
        self._timed_out = False
        self._repeat_timer, self._timeout_timer = (
            Timer(device.host.clock, self._repeat),
            Timer(device.host.clock, self._time_out),
        )

    # What it says of itself

    @property
    def card(self) -> str:
        profile = self.device.profile
        if self.spec.card or "card" in profile.model_fields_set:
            return self.spec.card or profile.card
        return f"Dummy video device (0x{self._number:04X})"

    @property
    def bus_info(self) -> str:
        return self.spec.bus_info or self.device.profile.bus_info or f"platform:v4l2loopback-{self._number:03}"

    @property
    def _number(self) -> int:
        return int(self.name.removeprefix(self.kind))

    @property
    def device_caps(self) -> int:
        sides = v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_VIDEO_OUTPUT
        if self.spec.exclusive_caps:
            sides = v4l2.CAP_VIDEO_CAPTURE if self.has_signal else v4l2.CAP_VIDEO_OUTPUT
        return sides | self._caps

    @property
    def pix(self) -> v4l2_pix_format:
        return self.queue.format.pix

    def sysfs_attributes(self) -> dict[str, str | bytes]:
        (name, size, *_), (seconds, frames) = self.queue.format.summary, self.interval
        rate = str(frames) if seconds == 1 else f"{frames}/{seconds}"
        return super().sysfs_attributes() | {
            "format": f"{name:4}:{size}@{rate}" if self.is_owned or self.keeps_format else b"",
            "state": "capture" if self.has_signal else "output",
            "buffers": str(self.ring.count),
            "max_openers": str(MOST_OPENERS),
        }

    def describe(self, handle: Handle | None = None) -> Description:
        count = self.ring.count
        done = sum(buffer.index < count for buffer in self.queue.done)
        return Description(
            signal=Signal("locked" if self.has_signal else "no-link"),
            connector_index=0,
            format=self.queue.format.summary,
            interval=self.interval,
            buffers=BufferCounts(count, 0, done, v4l2.MEMORY_MMAP if count else 0),
        )

    def why_no_frames(self, handle: Handle | None = None) -> str | None:
        return None if self.has_signal else "no program writes to the loopback node"

    @property
    def streaming(self) -> bool:
        return any(opener.streams for opener in self.openers.values())

    @property
    def has_signal(self) -> bool:
        return self.streams_on(OUTPUT) or self.keeps_format

    @property
    def keeps_format(self) -> bool:
        return bool(self._setting(_KEEP_FORMAT))

    def _setting(self, control_id: int) -> int:
        control = self.controls.get(control_id)
        return control.value if control and isinstance(control.value, int) else 0

    # The two sides

    def owner_of(self, side: int) -> Opener | None:
        return next((opener for opener in self.openers.values() if opener.side == side), None)

    @property
    def is_owned(self) -> bool:
        return any(opener.side for opener in self.openers.values())

    def streams_on(self, side: int) -> bool:
        return bool((owner := self.owner_of(side)) and owner.streams)

    def is_owned_by_another(self, opener: Opener) -> bool:
        return any(other.side for other in self.openers.values() if other is not opener)

    def is_fixed_for(self, opener: Opener) -> bool:
        return self.keeps_format or self.is_owned_by_another(opener)

    def offers(self, opener: Opener, side: int) -> bool:
        """Return whether a handle sees a side. With exclusive_caps it is an output until a writer streams."""
        if side not in (CAPTURE, OUTPUT):
            return False
        return not self.spec.exclusive_caps or opener.side == side or self.streams_on(OUTPUT) == (side == CAPTURE)

    def set_format(self, opener: Opener, side: int, chosen: v4l2_pix_format) -> None:
        """Take a side with a format. If only the colours or the field differ, they are answered and not kept."""
        if opener.buffers:
            raise Errno(errno.EBUSY)
        opener.side = None
        self.wake()
        if self.owner_of(side):
            raise Errno(errno.EBUSY)
        if not self.is_owned:
            self.ring.allocate(chosen.sizeimage)
        if any(getattr(chosen, name) != getattr(self.pix, name) for name in ("width", "height", "pixelformat")):
            self.queue.format = LoopbackFormat(v4l2_pix_format.from_buffer_copy(chosen))
        opener.side = side

    def give_buffers(self, opener: Opener, side: int, count: int) -> None:
        """Take a side with buffers. The second side to ask gets as many as the first."""
        if self.owner_of(side) not in (None, opener):
            raise Errno(errno.EBUSY)
        if self.is_owned_by_another(opener) and self.ring.count:
            count = self.ring.count
        elif self.ring.is_mapped:
            raise Errno(errno.EBUSY)
        if not self.is_owned:
            self.ring.allocate(self.pix.sizeimage)
        self.ring.reset(min(count, self.queue.most))
        opener.side, opener.buffers, opener.method = side, self.ring.count, "mmap"
        self.wake()

    def give_up_side(self, opener: Opener) -> None:
        self.stop(opener)
        opener.side, opener.buffers = None, 0
        if not self.is_owned:
            self.ring.count = 0

    def start(self, opener: Opener) -> None:
        if opener.side == CAPTURE and not self.has_signal:
            raise Errno(errno.EIO)
        was_streaming, opener.streams = opener.streams, True
        if opener.side == CAPTURE and not was_streaming:
            self.post_client_usage()
        self.wake()

    def stop(self, opener: Opener) -> None:
        was_streaming, opener.streams = opener.streams, False
        if opener.side == OUTPUT and self.ring.count:
            self.ring.reset(self.ring.count)
        elif opener.side == CAPTURE and was_streaming:
            self.post_client_usage()
        self.wake()

    def post_client_usage(self) -> None:
        event = v4l2_event(type=EVENT_CLIENT_USAGE)
        event.u.data[0] = self.streams_on(CAPTURE)
        for handle in self.handles:
            handle.events.post(event, merge=False)

    # Frames

    def publish(self, frame: Buffer) -> None:
        self.ring.publish(frame)
        self._repeats = 0
        self._stop_timers()
        self.start_timers()

    def finish_write(self, opener: Opener) -> None:
        if frame := opener.unfinished:
            opener.unfinished = None
            frame.timestamp, frame.timestamp_type = self.device.host.clock.now, v4l2.BUF_FLAG_TIMESTAMP_MONOTONIC
            self.publish(frame)

    def has_frame_for(self, opener: Opener) -> bool:
        return self.ring.written > opener.next_sequence or self._repeats > opener.repeats_read or self._timed_out

    def next_frame(self, opener: Opener, call: BlockingCall) -> Buffer:
        """Wait for the next frame that is still in the ring, or else the newest again. After a time-out it is zeros."""
        ring = self.ring
        self.start_timers()
        if not self.has_frame_for(opener):
            call.sleep(errno.EAGAIN)
        if ring.written == opener.next_sequence:
            is_far_behind = self._repeats > opener.repeats_read + 2
            opener.repeats_read = self._repeats if is_far_behind else opener.repeats_read + 1
        else:
            is_overtaken = ring.written > opener.next_sequence + ring.count
            opener.next_sequence, opener.repeats_read = ring.written if is_overtaken else opener.next_sequence + 1, 0
        frame = ring.with_sequence(opener.next_sequence - 1)
        if self._timed_out and self._setting(_TIMEOUT):
            _memory_of(frame).write(0, bytes(ring.buffer_size))
        self._timed_out = False
        self.wake()
        return frame

    # When the writer is late. The timers start only while it streams, and outlast it.

    def start_timers(self) -> None:
        if self.streams_on(OUTPUT):
            self._timeout_timer.start(self._setting(_TIMEOUT) * 10**6)
            self._repeat_timer.start(self._period * 3 // 2 if self._setting(_SUSTAIN_FRAMERATE) else 0)

    def _stop_timers(self) -> None:
        self._repeat_timer.stop()
        self._timeout_timer.stop()

    @property
    def _period(self) -> int:
        return int(self.interval.seconds * 10**9)

    def _repeat(self) -> int:
        if not self._setting(_SUSTAIN_FRAMERATE):
            return 0
        self._repeats += 1
        self.queue.wake_pollers()
        return self._period // 2 if self._repeats == 1 else self._period

    def _time_out(self) -> int:
        if milliseconds := self._setting(_TIMEOUT):
            self._timed_out = True
            self.queue.wake_pollers()
        return milliseconds * 10**6

    # File operations

    def read_or_write(self, call: ReadOrWrite) -> int:
        """Move one frame, whatever the length. A read() that finds no writer leaves its handle with EBUSY for good."""
        if self.device.unplugged:
            raise Errno(errno.ENODEV)
        opener, side = self.openers[call.handle], CAPTURE if call.name == "read" else OUTPUT
        if opener.side not in (None, side):
            raise Errno(errno.EBUSY)
        if not (opener.streams and opener.method == "read or write"):
            if opener.method or self.streams_on(side):
                raise Errno(errno.EBUSY)
            self.give_buffers(opener, side, self.queue.most)
            self.start(opener)
            opener.method = "read or write"
        return self._read(opener, call) if side == CAPTURE else self._write(opener, call)

    def _read(self, opener: Opener, call: ReadOrWrite) -> int:
        if call.continues:
            picture = opener.unread
        else:
            call.caller.check_writable(call.address, min(call.length, self.pix.sizeimage))
            frame = self.next_frame(opener, call)
            picture = _memory_of(frame).read(0, frame.planes[0].bytesused)
        piece = picture[: call.length]
        opener.unread = picture[call.length :] if call.may_continue else b""
        call.caller.store(call.address, piece)
        return len(piece)

    def _write(self, opener: Opener, call: ReadOrWrite) -> int:
        if not call.continues:
            self.finish_write(opener)
        elif not opener.unfinished:
            return 0
        frame = opener.unfinished or self.ring.next_to_write()
        position = frame.planes[0].bytesused if opener.unfinished else 0
        count = min(call.length, self.ring.buffer_size - position)
        _memory_of(frame).write(position, call.caller.load(call.address, count))
        frame.planes[0].bytesused, opener.unfinished = position + count, frame
        if not call.may_continue or position + count >= self.pix.sizeimage:
            self.finish_write(opener)
        return count

    def poll_queues(self, handle: Handle, wanted: int, passive: bool) -> int:
        """Never say POLLERR, and tell a reader of a frame with POLLWRNORM in place of POLLRDNORM."""
        opener = self.openers[handle]
        if not opener.side or (opener.method and not opener.streams):
            return 0
        if opener.side == OUTPUT:
            return WRITABLE
        if not passive:
            self.start_timers()
        return select.POLLIN | select.POLLWRNORM if self.has_frame_for(opener) else 0

    def mmap(self, handle: Handle, offset: int, length: int, protection: int, *, shared: bool) -> PlaneMemory:
        """Map a buffer for any handle, in any way."""
        return self.queue.memory_at(offset, length)

    def follow_control(self, control: Control) -> None:
        if control.owner != self.key:
            return
        self.start_timers()
        if control.id == _KEEP_FORMAT and not (self.keeps_format or self.is_owned or self.ring.is_mapped):
            self.ring.free()
        self.wake()

    def open(self) -> Handle:
        if len(self.handles) >= MOST_OPENERS:
            raise Errno(errno.EBUSY)
        handle = super().open()
        self.openers[handle] = Opener()
        return handle

    def release(self, handle: Handle) -> None:
        self.finish_write(self.openers[handle])
        self.give_up_side(self.openers[handle])
        del self.openers[handle]
        super().release(handle)
        if not self.handles:
            self._stop_timers()
            if not self.keeps_format:
                self.ring.free()

    def disconnect(self) -> None:
        for handle in self.openers:
            self.openers[handle] = Opener()
        self._stop_timers()
        self.ring.free()
        super().disconnect()


def _memory_of(frame: Buffer) -> PlaneMemory:
    assert frame.planes[0].memory
    return frame.planes[0].memory
