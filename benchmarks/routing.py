"""Many cameras on one link: whether they keep their rate, and how their graph scales."""

import sys
import time
from collections.abc import Iterator
from typing import Any

from bench import Figure, Run, capture, profile_file, side_by_side
from v4l2_mock import Mock

_TIME_STREAMON = """
import fcntl, os, statistics, struct, time
REQBUFS, STREAMON, STREAMOFF, CAPTURE = 0xC0145608, 0x40045612, 0x40045613, struct.pack("i", 1)
node, taken = os.open("/dev/video0", os.O_RDWR), []
fcntl.ioctl(node, REQBUFS, struct.pack("5I", 2, 1, 1, 0, 0))
for _ in range(100):
    begun = time.perf_counter()
    fcntl.ioctl(node, STREAMON, CAPTURE)
    taken.append(time.perf_counter() - begun)
    fcntl.ioctl(node, STREAMOFF, CAPTURE)
print(statistics.median(taken))
"""


def _board(cameras: int, size: str) -> dict[str, Any]:
    """Return a profile in which each camera has a serializer and a video node, and all pass through one link."""

    def relay(sinks: int, sources: int, routes: list[str]) -> dict[str, Any]:
        pads = [{"direction": each, "formats": ["UYVY8_1X16"]} for each in ["sink"] * sinks + ["source"] * sources]
        return {"type": "subdev", "pads": pads, "routes": routes}

    every, mode = range(cameras), {"code": "UYVY8_1X16", "sizes": [{"size": size, "fps": [30]}]}
    connector = {"name": "Camera", "formats": [{"fourcc": "UYVY", "sizes": [size]}]}
    nodes = {
        "des": relay(cameras, 1, [f"{n}/0 -> {cameras}/{n}" for n in every]),
        "csi": relay(1, cameras, [f"0/{n} -> {n + 1}/0" for n in every]),
    }
    links = [(f"des:{cameras}", "csi")]
    for n in every:
        nodes[f"cam{n}"] = {"type": "subdev", "pads": [{"direction": "source", "formats": [mode]}]}
        nodes[f"ser{n}"] = relay(1, 1, ["0/0 -> 1/0"])
        nodes[f"ctx{n}"] = {"type": "capture", "media_controller": True, "inputs": [connector]}
        links += [(f"cam{n}", f"ser{n}"), (f"ser{n}:1", f"des:{n}"), (f"csi:{n + 1}", f"ctx{n}")]
    return {"nodes": nodes, "links": [{"from": source, "to": sink} for source, sink in links]}


def routed() -> Iterator[Figure]:
    with Run("-p", profile_file("eight-routed", _board(8, "1280x720"))) as run:
        lost, _, _ = capture(run, 8, 30 * 30)
    yield Figure("8 routed x 720p30 for 30 s", f"{lost} lost", "0 lost", not lost)


def routes() -> Iterator[Figure]:
    def load(cameras: int) -> float:
        mock.reset()
        profile, begun = _board(cameras, "64x64"), time.perf_counter()
        mock.plug(profile)
        return time.perf_counter() - begun

    def start(cameras: int) -> float:
        load(cameras)
        return float(mock.run([sys.executable, "-S", "-c", _TIME_STREAMON], capture_output=True, check=True).stdout)

    with Mock() as mock:
        for what, measure in (("loading", load), ("STREAMON", start)):
            few, many = side_by_side(15, lambda once=measure: once(4), lambda once=measure: once(46))
            measured = f"{few * 1000:.1f} and {many * 1000:.1f} ms: {many / few:.1f} x the time"
            yield Figure(f"{what}, 10 x entities and routes", measured, "<= 10 x", many <= 10 * few)
