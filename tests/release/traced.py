"""The program whose calls stored/trace.jsonl holds. Its argument is the trace, and it prints its process ID."""

import mmap
import os
import sys
from pathlib import Path

from release.surface import CAPTURE, MMAP, OUTPUT, attempt, buffer, ioctl, opened
from shell import eventually

YUYV, BRIGHTNESS, SOURCE_CHANGE, ACTIVE = 0x56595559, 0x00980900, 5, 1


def receiver(handle):
    for call in (("QUERYCAP",), ("ENUMINPUT", 0), ("ENUM_FMT", 1, CAPTURE), ("G_DV_TIMINGS",), ("DV_TIMINGS_CAP",)):
        ioctl(handle, *call)
    ioctl(handle, "G_SELECTION", CAPTURE)
    ioctl(handle, "S_CTRL", BRIGHTNESS, 7)
    ioctl(handle, "SUBSCRIBE_EVENT", SOURCE_CHANGE)
    ioctl(handle, "G_CTRL", BRIGHTNESS)
    ioctl(handle, "DQEVENT")
    for call in (("QUERY_DV_TIMINGS",), ("S_INPUT", 9), ("S_INPUT", 1), ("G_STD",), ("G_INPUT",)):
        attempt(handle, *call)


def camera(handle):
    ioctl(handle, "ENUM_FRAMESIZES", 0, YUYV)
    ioctl(handle, "ENUM_FRAMEINTERVALS", 0, YUYV, 640, 480)
    ioctl(handle, "S_FMT", CAPTURE, 0, 320, 240, YUYV)
    ioctl(handle, "G_PARM", CAPTURE)
    ioctl(handle, "REQBUFS", 2, CAPTURE, MMAP)
    ioctl(handle, "QUERYBUF", *buffer())
    mmap.mmap(handle, 153600).close()
    ioctl(handle, "QBUF", *buffer())
    ioctl(handle, "STREAMON", CAPTURE)
    ioctl(handle, "DQBUF", *buffer())
    ioctl(handle, "STREAMOFF", CAPTURE)
    ioctl(handle, "REQBUFS", 0, CAPTURE, MMAP)


def transmitter(handle):
    ioctl(handle, "ENUMOUTPUT", 0)
    ioctl(handle, "G_FMT", OUTPUT)
    os.write(handle, bytes(16))


def sensor(handle):
    ioctl(handle, "SUBDEV_G_FMT", ACTIVE)
    ioctl(handle, "SUBDEV_G_FRAME_INTERVAL")


STEPS = {
    "video0": receiver,
    "video1": camera,
    "video2": transmitter,
    "video3": lambda handle: os.read(handle, 16),
    "v4l-subdev0": sensor,
    "media0": lambda handle: ioctl(handle, "MEDIA_IOC_DEVICE_INFO"),
}

if __name__ == "__main__":
    Path("/proc/self/comm").write_text("traced")
    for done, (node, step) in enumerate(STEPS.items(), 1):
        with opened(f"/dev/{node}") as handle:
            step(handle)
        eventually(lambda done=done: Path(sys.argv[1]).read_text().count('"close"') >= done)
    print(os.getpid())
