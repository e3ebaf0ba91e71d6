"""What the release tests share: the stored files, a comparison that allows additions, and raw V4L2 calls.

These tests pin what 0.1.0 promised, through its public surface alone. The files in stored/ came from that release.
A failure means that its users would break: change the product, and leave the tests and the files as they are.
The one exception is a wrong answer to an ioctl, which may be corrected: edit that value alone, and say why.
"""

import contextlib
import errno
import fcntl
import json
import os
import struct
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from shell import cli

STORED = Path(__file__).parent / "stored"
CAPTURE, OUTPUT, MMAP = 1, 2, 1

# As in the headers of 64-bit Linux.
IOCTLS = {
    "QUERYCAP": 0x80685600,
    "ENUM_FMT": 0xC0405602,
    "G_FMT": 0xC0D05604,
    "S_FMT": 0xC0D05605,
    "REQBUFS": 0xC0145608,
    "QUERYBUF": 0xC0585609,
    "QBUF": 0xC058560F,
    "DQBUF": 0xC0585611,
    "STREAMON": 0x40045612,
    "STREAMOFF": 0x40045613,
    "G_PARM": 0xC0CC5615,
    "G_STD": 0x80085617,
    "ENUMINPUT": 0xC050561A,
    "G_CTRL": 0xC008561B,
    "S_CTRL": 0xC008561C,
    "QUERYMENU": 0xC02C5625,
    "G_INPUT": 0x80045626,
    "S_INPUT": 0xC0045627,
    "G_EDID": 0xC0285628,
    "ENUMOUTPUT": 0xC0485630,
    "LOG_STATUS": 0x00005646,
    "ENUM_FRAMESIZES": 0xC02C564A,
    "ENUM_FRAMEINTERVALS": 0xC034564B,
    "S_DV_TIMINGS": 0xC0845657,
    "G_DV_TIMINGS": 0xC0845658,
    "DQEVENT": 0x80885659,
    "SUBSCRIBE_EVENT": 0x4020565A,
    "G_SELECTION": 0xC040565E,
    "ENUM_DV_TIMINGS": 0xC0945662,
    "QUERY_DV_TIMINGS": 0x80845663,
    "DV_TIMINGS_CAP": 0xC0905664,
    "QUERY_EXT_CTRL": 0xC0E85667,
    "SUBDEV_G_FMT": 0xC0585604,
    "SUBDEV_G_FRAME_INTERVAL": 0xC0305615,
    "MEDIA_IOC_DEVICE_INFO": 0xC1007C00,
}


def stored_lines(name):
    return [json.loads(line) for line in (STORED / name).read_text().splitlines()]


def changes(released, present, where=""):
    """How `present` breaks with `released`. A mapping may gain keys; all else keeps its type and value."""
    if isinstance(released, dict) and isinstance(present, dict):
        gone = [f"{where}.{key} is gone" for key in released if key not in present]
        kept = (key for key in released if key in present)
        return gone + [change for key in kept for change in changes(released[key], present[key], f"{where}.{key}")]
    if isinstance(released, list) and isinstance(present, list) and len(released) == len(present):
        pairs = enumerate(zip(released, present, strict=True))
        return [change for index, pair in pairs for change in changes(*pair, f"{where}[{index}]")]
    if isinstance(released, type):
        same = type(present) is released
    else:
        same = type(present) is type(released) and present == released
    return [] if same else [f"{where} was {released!r}, and is {present!r}"]


def script(text, *options, **more):
    """The lines that a bash script prints under `run`."""
    return cli("run", *options, "--", "bash", "-c", text, **more).stdout.splitlines()


def statuses(lines, **options):
    """The exit status of each command line. They run a few at a time."""
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda line: cli(*line.split(), check=False, **options), lines)
        return {line: result.returncode for line, result in zip(lines, results, strict=True)}


@contextlib.contextmanager
def opened(path="/dev/video0", flags=0):
    handle = os.open(path, os.O_RDWR | flags)
    try:
        yield handle
    finally:
        os.close(handle)


def ioctl(handle, name, *words):
    """The answer's bytes, to an argument that is these 32-bit words and then zeros."""
    number = IOCTLS[name]
    data = bytearray(struct.pack(f"{len(words)}I", *words).ljust(number >> 16 & 0x3FFF, b"\0"))
    fcntl.ioctl(handle, number, data or 0)
    return bytes(data)


def error_of(function, *arguments):
    """The errno's name, or None after a success."""
    try:
        function(*arguments)
    except OSError as error:
        return errno.errorcode[error.errno]
    return None


def attempt(handle, name, *words):
    return error_of(ioctl, handle, name, *words)


def word(data, offset=0):
    return struct.unpack_from("I", data, offset)[0]


def text(data, offset=0):
    return data[offset:].partition(b"\0")[0].decode()


def buffer(index=0):
    """The words of a v4l2_buffer for MMAP capture."""
    return index, CAPTURE, *[0] * 13, MMAP


def start_streaming(handle, buffers=4):
    ioctl(handle, "REQBUFS", buffers, CAPTURE, MMAP)
    for index in range(buffers):
        ioctl(handle, "QBUF", *buffer(index))
    ioctl(handle, "STREAMON", CAPTURE)


def next_frame(handle):
    data = ioctl(handle, "DQBUF", *buffer())
    return {"sequence": word(data, 56), "bytesused": word(data, 8), "error": bool(word(data, 12) & 0x40)}
