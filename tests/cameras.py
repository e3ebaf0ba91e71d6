"""`fpdlink-quad` with all four cameras routed, and looking at what its nodes deliver."""

import numpy as np

from client import ACTIVE, refusal
from doorless import Blocked, DoorlessServer
from v4l2_mock import read_frame_source
from v4l2_mock.rpc.status import read_status
from v4l2_mock.video.bus_codes import bus_code

CONTEXTS = [f"ctx{number}" for number in range(4)]
TABLES = {
    "des": [f"{n}/0 -> 4/{n}" for n in range(4)],
    "cdns": [f"0/{n} -> 1/{n}" for n in range(4)],
    "shim": [f"0/{n} -> {n + 1}/0" for n in range(4)],
}


def routed_profile(**nodes):
    """It starts as a program would leave it."""
    tables = {key: {"routes": routes} for key, routes in TABLES.items()}
    return {"extends": "fpdlink-quad", "nodes": tables | nodes}


def routed_server(profile="fpdlink-quad", rules=()):
    server = DoorlessServer(profile, rules=rules)
    for key, routes in TABLES.items():
        server.open(key).routes(",".join(routes))
    return server


def pad_format(server, key, end, size=None, code="UYVY8_1X16", which=ACTIVE):
    """Get the size of a stream such as "4/2", or set it."""
    pad, stream = map(int, end.split("/"))
    name, asked = ("SUBDEV_S_FMT", (*size, bus_code(code), 1)) if size else ("SUBDEV_G_FMT", ())
    answer = server.open(key).with_streams().call(name, which=which, pad=pad, stream=stream, format=asked).format
    return answer.width, answer.height


def luma(video):
    """Of the next frame, which is UYVY or YUYV."""
    buffer, present = video.buffer("DQBUF"), video.format()
    samples = np.frombuffer(video.contents(buffer), "u1").reshape(present.height, present.width, 2)
    video.buffer("QBUF", buffer.index)
    return samples[:, :, int(present.pixelformat & 0xFF == ord("U"))]


def source_of(video):
    """The number in the next frame's stamp, or None if no frame comes."""
    try:
        return read_frame_source(luma(video))
    except Blocked:
        return None


def period(video):
    """In milliseconds."""
    first, second = (video.frame().timestamp for _ in range(2))
    return round((second.tv_sec - first.tv_sec) * 1000 + (second.tv_usec - first.tv_usec) / 1000)


def status(server, key):
    return next(node for node in read_status(server.emulator)["nodes"] if node["key"] == key)


def start_error(server, key, **keys):
    video = server.open(key, **keys)
    error = refusal(video.start)
    video.close()
    return error
