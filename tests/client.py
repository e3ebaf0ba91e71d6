"""A V4L2 application in Python. `Node` goes through the preload library, and doorless.py has one that does not."""

import ctypes
import errno
import mmap
import os
import select

from syscalls import call
from v4l2_mock.abi import requests, v4l2
from v4l2_mock.abi.structs import v4l2_ext_control, v4l2_ext_controls, v4l2_format, v4l2_plane, v4l2_streamparm
from v4l2_mock.notation.field_names import CONTROLS
from v4l2_mock.notation.signals import parse_timings
from v4l2_mock.video.pixel_formats import fourcc_code
from v4l2_mock.video.routes import Route, pack_routes, unpack_routes
from v4l2_mock.video.timings import Timings

MMAP, USERPTR, DMABUF = v4l2.MEMORY_MMAP, v4l2.MEMORY_USERPTR, v4l2.MEMORY_DMABUF
ACTIVE, TRY = v4l2.SUBDEV_FORMAT_ACTIVE, v4l2.SUBDEV_FORMAT_TRY


def refusal(action, /, *arguments, **named):
    """The errno's name, or None if the action succeeds."""
    try:
        action(*arguments, **named)
    except OSError as error:
        return errno.errorcode[error.errno]
    return None


class Application:
    type = v4l2.BUF_TYPE_VIDEO_CAPTURE
    memory = MMAP

    def ioctl(self, number, argument):
        raise NotImplementedError

    def call(self, name, argument=None, /, **fields):
        request = requests.BY_NAME[name]
        argument = request.argument(**fields) if argument is None else argument
        self.ioctl(request.number, argument)
        return argument

    def error(self, name, argument=None, /, **fields):
        return refusal(self.call, name, argument, **fields)

    def listed(self, name, **fields):
        entries = []
        while not self.error(name, entry := requests.BY_NAME[name].argument(index=len(entries), **fields)):
            entries.append(entry)
        return entries

    def timings(self, name="G_DV_TIMINGS"):
        return Timings.from_struct(self.call(name))

    def set_timings(self, timings):
        timings = timings if isinstance(timings, Timings) else parse_timings(timings)
        return Timings.from_struct(self.call("S_DV_TIMINGS", timings.to_struct()))

    def format(self):
        return self.call("G_FMT", type=self.type).fmt.pix

    def set_format(self, fourcc, width=0, height=0, field=0, name="S_FMT"):
        request = v4l2_format(self.type)
        request.fmt.pix = (width, height, fourcc_code(fourcc), field)
        return self.call(name, request).fmt.pix

    def interval(self, request=None):
        parameters = v4l2_streamparm(self.type)
        parameters.parm.capture.timeperframe = request or (0, 0)
        answer = self.call("S_PARM" if request else "G_PARM", parameters).parm.capture.timeperframe
        return answer.numerator, answer.denominator

    def pad_interval(self, request=None, *, which=ACTIVE, pad=0, stream=0):
        name = "SUBDEV_S_FRAME_INTERVAL" if request else "SUBDEV_G_FRAME_INTERVAL"
        answer = self.call(name, pad=pad, stream=stream, which=which, interval=request or (0, 0)).interval
        return answer.numerator, answer.denominator

    def with_streams(self):
        self.call("SUBDEV_S_CLIENT_CAP", capabilities=2**64 - 1)
        return self

    def routes(self, table=None, *, which=ACTIVE, room=64):
        """Get the table, or set it, as text."""
        routes = [Route.parse(each) for each in (table or "").split(",") if each]
        array = ctypes.create_string_buffer(pack_routes(routes), 256 * 40)
        name = "SUBDEV_G_ROUTING" if table is None else "SUBDEV_S_ROUTING"
        answer = self.call(name, which=which, len_routes=room, routes=ctypes.addressof(array), num_routes=len(routes))
        return ", ".join(map(str, unpack_routes(array.raw, min(answer.num_routes, room))))

    def control(self, name, value=None):
        """Get it, or set it."""
        return self.call("G_CTRL" if value is None else "S_CTRL", id=CONTROLS.read(name), value=value or 0).value

    def query(self, name):
        return self.call("QUERY_EXT_CTRL", id=CONTROLS.read(name))

    def controls(self, call, which=0, **values):
        """An extended call's errno, its error_idx, and the values that come back."""
        items = (v4l2_ext_control * len(values))()
        for item, (name, value) in zip(items, values.items(), strict=True):
            item.id, item.value = CONTROLS.read(name), value
        request = v4l2_ext_controls(which=which, count=len(items), controls=ctypes.addressof(items))
        error = self.error(call, request)
        return error, request.error_idx if error else None, [item.value for item in items]

    def allocate(self, count=4, memory=MMAP):
        self.memory = memory
        return self.call("REQBUFS", count=count, type=self.type, memory=memory).count

    def buffer(self, name, index=0, **fields):
        buffer = requests.BY_NAME[name].argument(index=index, type=self.type, memory=self.memory, **fields)
        if self.type in (v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE, v4l2.BUF_TYPE_VIDEO_OUTPUT_MPLANE):
            buffer.planes = (v4l2_plane * 8)()
            buffer.m.planes, buffer.length = ctypes.addressof(buffer.planes), 8
        return self.call(name, buffer)

    def queue_at(self, index, place, length, name="QBUF"):
        buffer = requests.BY_NAME[name].argument(index=index, type=self.type, memory=self.memory, length=length)
        setattr(buffer.m, "fd" if self.memory == DMABUF else "userptr", place)
        return self.call(name, buffer)

    def start(self, count=4):
        for index in range(self.allocate(count)):
            self.buffer("QBUF", index)
        self.call("STREAMON", value=self.type)
        return self

    def stop(self):
        self.call("STREAMOFF", value=self.type)

    def frame(self):
        """Dequeue a buffer, and queue it again."""
        buffer = self.buffer("DQBUF")
        self.buffer("QBUF", buffer.index)
        return buffer

    def subscribe(self, kind=v4l2.EVENT_SOURCE_CHANGE, **fields):
        self.call("SUBSCRIBE_EVENT", type=kind, **fields)


class Node(Application):
    def __init__(self, path="/dev/video0", flags=os.O_RDWR, type=v4l2.BUF_TYPE_VIDEO_CAPTURE):
        self.fd, self.type = os.open(path, flags), type

    def close(self):
        descriptor, self.fd = self.fd, -1
        os.close(descriptor)

    def __del__(self):
        if getattr(self, "fd", -1) >= 0:
            self.close()

    def ioctl(self, number, argument):
        """Python 3.14's own retries after a signal, and drops what a failed call has written."""
        if isinstance(error := call("ioctl", self.fd, number, ctypes.byref(argument)), str):
            raise OSError(code := getattr(errno, error), os.strerror(code))

    def poll(self, events=select.POLLIN, seconds=10):
        poller = select.poll()
        poller.register(self.fd, events)
        return dict(poller.poll(seconds * 1000)).get(self.fd, 0)

    def map(self, index):
        buffer = self.buffer("QUERYBUF", index)
        return mmap.mmap(self.fd, buffer.length, offset=buffer.m.offset)

    def picture(self):
        """The bytes of the next frame."""
        buffer = self.buffer("DQBUF")
        with self.map(buffer.index) as memory:
            data = memory[: buffer.bytesused]
        self.buffer("QBUF", buffer.index)
        return data
