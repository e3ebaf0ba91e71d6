"""Media graphs as media-ctl prints them."""

import re

BOOT = "[fmt:SBGGR8_1X8/320x240 field:none]"
FIXED = "[ENABLED,IMMUTABLE]"
SUBDEV, SENSOR = "V4L2 subdev subtype Unknown flags 0", "V4L2 subdev subtype Sensor flags 0"
VIDEO = "Node subtype V4L flags 0"


def topology(driver, bus, *entities):
    """Return what `media-ctl -p` prints. An entity is its name, type, node and pads, with semicolons between lines."""
    lines = ["Media controller API version 6.8.0", "Media device information", "-" * 24, f"driver {driver}"]
    lines += [f"model {driver}", "serial", f"bus info {bus}", "hw revision 0x0", "driver version 6.8.0"]
    lines += ["Device topology"]
    for index, (name, kind, node, *pads) in enumerate(entities):
        text = "; ".join(pads)
        counts = f"{len(re.findall('pad[0-9]', text))} pads, {len(re.findall('<- |; -> ', text))} links"
        lines += [f"- entity {1 + 7 * index}: {name} ({counts})", f"type {kind}"]
        lines += [f"device node name /dev/{node}"] if node else []
        lines += text.split("; ")
    return "\n".join(lines) + "\n"


def board(sensor_format="[fmt:UYVY8_1X16/800x600 field:none]", *, bus="platform:csi", first=0, sensor="cam 1-0010"):
    """Return the graph of a receiver as it is at boot, which its sensor does not agree with."""
    receiver = f'pad0: Sink; {BOOT}; <- "{sensor}":0 {FIXED}; pad1: Source; {BOOT}; -> "dma":0 []'
    return topology(
        "board",
        bus,
        ("csi", SUBDEV, f"v4l-subdev{first}", receiver),
        (sensor, SENSOR, f"v4l-subdev{first + 1}", f'pad0: Source; {sensor_format}; -> "csi":0 {FIXED}'),
        ("dma", VIDEO, f"video{first}", 'pad0: Sink; <- "csi":1 []'),
    )


MUX = topology(
    "board",
    "platform:mux",
    ("front", SENSOR, "v4l-subdev0", 'pad0: Source; [fmt:Y8_1X8/64x48 field:none]; -> "in_mux":0 []'),
    ("back", SENSOR, "v4l-subdev1", 'pad0: Source; [fmt:UYVY8_2X8/128x96 field:none]; -> "in_mux":1 []'),
    (
        *("in_mux", SUBDEV, "v4l-subdev2"),
        'pad0: Sink; [fmt:unknown/0x0]; <- "front":0 []',
        'pad1: Sink; [fmt:unknown/0x0]; <- "back":0 []',
        f'pad2: Source; [fmt:unknown/0x0]; -> "dma":0 {FIXED}',
    ),
    ("dma", VIDEO, "video0", f'pad0: Sink; <- "in_mux":2 {FIXED}'),
)
ISP = topology(
    "isp",
    "platform:isp",
    (
        *("raw 2-0036", SENSOR, "v4l-subdev0"),
        "pad0: Source; [fmt:SGBRG10_1X10/648x486 field:none colorspace:raw",
        f'crop.bounds:(16,6)/2592x1944; crop:(16,8)/2592x1940]; -> "isp":0 {FIXED}',
        "pad1: Source; [fmt:unknown/16384x1 field:none]",
    ),
    (
        *("isp", SUBDEV, "v4l-subdev1"),
        "pad0: SINK,MUST_CONNECT; [fmt:SGBRG10_1X10/648x486 field:none colorspace:raw",
        "crop.bounds:(0,0)/648x486; crop:(4,4)/640x480; compose.bounds:(0,0)/640x480; compose:(0,0)/320x240]",
        f'<- "raw 2-0036":0 {FIXED}',
        f'pad1: Sink; [fmt:unknown/0x0 field:none]; <- "isp_params":0 {FIXED}',
        "pad2: Source; [fmt:YUYV8_2X8/320x240 field:none colorspace:srgb xfer:srgb ycbcr:601 quantization:lim-range]",
        '-> "main":0 [ENABLED]',
        'pad3: Source; [fmt:unknown/0x0 field:none]; -> "isp_stats":0 [DYNAMIC]',
    ),
    ("main", "Node subtype V4L flags 1", "video0", 'pad0: Sink; <- "isp":2 [ENABLED]'),
    ("isp_stats", VIDEO, "video1", 'pad0: SINK,MUST_CONNECT; <- "isp":3 [DYNAMIC]'),
    ("isp_params", VIDEO, "video2", f'pad0: Source; -> "isp":1 {FIXED}'),
    ("unregistered", VIDEO, None, "pad0: SOURCE,MUST_CONNECT"),
    ("bridge", SUBDEV, None, "pad0: Source"),
)
CODEC = topology(
    "codec",
    "platform:codec",
    ("enc-source", VIDEO, "video11", f'pad0: Source; -> "enc-proc":0 {FIXED}'),
    (
        *("enc-proc", "Node subtype Unknown flags 0", None),
        f'pad0: Sink; <- "enc-source":0 {FIXED}; pad1: Source; -> "enc-sink":0 {FIXED}',
    ),
    ("enc-sink", VIDEO, "video11", f'pad0: Sink; <- "enc-proc":1 {FIXED}'),
)
INTERVALS = topology(
    "ipu",
    "platform:ipu",
    ("cam", SENSOR, "v4l-subdev0", f'pad0: Source; [fmt:UYVY8_2X8/128x96 field:none]; -> "csi":0 {FIXED}'),
    (
        *("csi", SUBDEV, "v4l-subdev1"),
        f'pad0: Sink; [fmt:UYVY8_2X8/64x48@1/30 field:none]; <- "cam":0 {FIXED}',
        f'pad1: Source; [fmt:UYVY8_2X8/64x48@1/30 field:none]; -> "dma":0 {FIXED}',
    ),
    ("dma", VIDEO, "video0", f'pad0: Sink; <- "csi":1 {FIXED}'),
)
