"""An imported or cloned graph keeps its routes and streams, and takes its owner's `media-ctl -R` and `-V`."""

import re
from pathlib import Path

import pytest

from importing.graphs import FIXED, SENSOR, SUBDEV, VIDEO, topology
from importing.samples import STREAM, device_from, frame_after, graph_lines, imported, plug, profile_from, shell
from shell import COMMAND
from v4l2_mock.abi import v4l2
from v4l2_mock.server.profile_loading import load_devices

SIZES = ("64x48", "128x96")  # of the two cameras
FORMATS = [f"fmt:Y8_1X8/{size} field:none" for size in SIZES]
RESET = "fmt:UYVY8_1X16/640x480 field:none colorspace:srgb"
ROUTE = """media-ctl -R '"des" [0/0 -> 2/0 [1], 1/0 -> 2/1 [1]]'; media-ctl -R '"rx" [0/0->1/0[1],0/1->2/0[1]]'\n"""
SET = "".join(
    f"""media-ctl -V '"cam{n}":0 [{each}], "des":2/{n} [{each}], "rx":0/{n} [{each}], "rx":{n + 1}/0 [{each}]'\n"""
    for n, each in enumerate(FORMATS)
)


def deserializer(*formats):
    """Return a board with two cameras on one link, of which as many have routes as there are formats."""
    shared = [f"[stream:{n} {each}]" for n, each in enumerate(formats)]
    own = [[f"[stream:0 {each}]" for each in formats[n : n + 1]] for n in (0, 1)]
    des = ["routes:", *(f"{n}/0 -> 2/{n} [ACTIVE]" for n in range(len(formats)))]
    rx = ["routes:", *(f"0/{n} -> {n + 1}/0 [ACTIVE]" for n in range(len(formats)))]
    rx += ["pad0: Sink", *shared, f'<- "des":2 {FIXED}']
    cameras, nodes = [], []
    for n in (0, 1):
        des += [f"pad{n}: SINK,MUST_CONNECT", *own[n], f'<- "cam{n}":0 {FIXED}']
        rx += [f"pad{n + 1}: Source", *own[n], f'-> "dma{n}":0 {FIXED}']
        pad = "pad0: Source", f"[stream:0 {FORMATS[n]}]", f'-> "des":{n} {FIXED}'
        cameras.append((f"cam{n}", SENSOR, f"v4l-subdev{n}", *pad))
        nodes.append((f"dma{n}", VIDEO, f"video{n}", "pad0: Sink", f'<- "rx":{n + 1} {FIXED}'))
    des += ["pad2: Source", *shared, f'-> "rx":0 {FIXED}']
    relays = ("des", SUBDEV, "v4l-subdev2", *des), ("rx", SUBDEV, "v4l-subdev3", *rx)
    return topology("board", "platform:rx", *cameras, *relays, *nodes)


def counted(dump, count):
    return re.sub(r"((?:des|rx) \(.* links)", rf"\1, {count} routes", dump)


def without(pattern, dump):
    return re.sub(rf"(?m)^(?:{pattern})\n", "", dump)


AT_BOOT, SET_UP = deserializer(RESET), deserializer(*FORMATS)
NO_TABLES = without(r"routes:|\d/.*", SET_UP)
NO_STREAMS = without(r"\[stream:1.*", NO_TABLES).replace("stream:0 ", "")
ON_STREAM_1 = SET_UP.replace("0/1 -> 2/0", "0/1 -> 2/1").replace(
    "pad2: Source\n[stream:0 fmt:Y8_1X8/128", "pad2: Source\n[stream:1 fmt:Y8_1X8/128"
)
ON_ONE_PAD = (
    without(r"pad2: Source(?=\n.*128)", ON_STREAM_1).replace("0/1 -> 2/1", "0/1 -> 1/1").replace('"rx":2', '"rx":1')
)
EMBEDDED = topology(
    "board",
    "platform:rx",
    (
        *("cam", SENSOR, "v4l-subdev0", "routes:; 1/0 -> 0/0 [ACTIVE]; 2/0 -> 0/1 [ACTIVE]"),
        f'pad0: Source; [stream:0 {FORMATS[0]}]; [stream:1 fmt:META_8/64x2 field:none]; -> "rx":0 {FIXED}',
        "pad1: SINK,0x8; [stream:0 fmt:Y8_1X8/160x120 field:none; crop.bounds:(0,0)/160x120; crop:(16,12)/128x96",
        "compose:(0,0)/64x48]; pad2: SINK,0x8; [stream:0 fmt:META_8/64x2 field:none]",
    ),
    (
        *("rx", SUBDEV, "v4l-subdev1", "routes:; 0/0 -> 1/0 [ACTIVE]; 0/1 -> 2/0 [INACTIVE]"),
        f'pad0: Sink; [stream:0 {RESET}]; <- "cam":0 {FIXED}',
        f'pad1: Source; [stream:0 {RESET}]; -> "dma0":0 {FIXED}; pad2: Source; -> "dma1":0 {FIXED}',
    ),
    *((f"dma{n}", VIDEO, f"video{n}", f'pad0: Sink; <- "rx":{n + 1} {FIXED}') for n in (0, 1)),
)
CROPPED = deserializer(*(f"fmt:Y8_1X8/64x48@1/{n} field:none; crop:({n},8)/32x24" for n in (15, 30)))
SCALED = "32x24@".join(without("crop.*", CROPPED).replace("none\n", "none]\n").rsplit("64x48@", 1))


def capture(camera):
    width, height = SIZES[camera].split("x")
    return f"{STREAM} width={width},height={height},pixelformat=GREY -d {camera}"


def cameras_seen(mock, dump, tmp_path, commands):
    """Return whether each node shows the second camera, which is made blank."""
    profile = profile_from(dump, tmp_path)
    assert load_devices(profile)[1] == []
    mock.plug({"extends": str(profile), "nodes": {"cam1": {"picture": "blank"}}})
    shell(mock, commands).check_returncode()
    seen = []
    for camera in (0, 1):
        assert frame_after(mock, f"{capture(camera)}; cp $FRAME {tmp_path}/frame") == 64 * 48 * 4**camera
        seen.append(len(set((tmp_path / "frame").read_bytes())) == 1)
    return seen


def graph(mock):
    return graph_lines(shell(mock, "media-ctl -p").stdout)


def replace_by_clone(mock, tmp_path):
    (tmp_path / "clone.yaml").write_text(shell(mock, f"{COMMAND} clone --keep-numbers /dev/media0").stdout)
    mock.reset()
    mock.plug(tmp_path / "clone.yaml")
    return (tmp_path / "clone.yaml").read_text()


# Pastes


@pytest.mark.parametrize(
    "dump",
    [AT_BOOT, SET_UP, counted(SET_UP, 2), EMBEDDED, CROPPED, SCALED],
    ids=["at boot", "set up", "counted", "embedded data", "cropped", "scaled"],
)
def test_routes_and_streams_show_the_same_once_imported_and_then_cloned(v4l2_mock, tmp_path, dump):
    plug(v4l2_mock, dump, tmp_path)
    assert graph(v4l2_mock) == graph_lines(dump)
    assert load_devices(tmp_path / "imported.yaml")[1] == []
    replace_by_clone(v4l2_mock, tmp_path)
    assert graph(v4l2_mock) == graph_lines(dump)


@pytest.mark.parametrize(
    ("dump", "is_assumed"),
    [
        (SET_UP.replace("[ACTIVE]", "[ENABLED]"), False),
        (SET_UP.replace("[ACTIVE]", "[ACTIVE, IMMUTABLE]"), False),
        (
            NO_TABLES.replace('<- "cam0"', '-> 2/0 [ACTIVE]\n<- "cam0"')
            .replace('<- "cam1"', '-> 2/1 [ACTIVE]\n<- "cam1"')
            .replace('-> "dma0"', '<- 0/0 [ACTIVE]\n-> "dma0"')
            .replace('-> "dma1"', '<- 0/1 [ACTIVE]\n-> "dma1"'),
            False,
        ),
        (NO_TABLES, True),
        (counted(without(r"./. -> 2/0 \[ACTIVE\]", SET_UP), 2).replace("1/0 -> 2/1 [ACTIVE]\n", ""), True),
        (AT_BOOT + ROUTE + SET + SET_UP, False),
    ],
    ids=["enabled", "immutable", "in pads", "streams alone", "cut", "shown twice"],
)
def test_another_spelling_gives_the_same_routes(v4l2_mock, tmp_path, dump, is_assumed):
    plug(v4l2_mock, dump, tmp_path)
    assert graph(v4l2_mock) == graph_lines(SET_UP)
    assert [bool(mark) for mark in re.findall(r"routes: .*\](.*)", imported(dump)[0])] == [is_assumed] * 2


def test_the_streams_of_an_earlier_table_are_gone(v4l2_mock, tmp_path):
    plug(v4l2_mock, SET_UP + AT_BOOT, tmp_path)
    assert graph(v4l2_mock) == graph_lines(AT_BOOT)
    assert all("shown twice" in note for note in imported(SET_UP + AT_BOOT)[1])


@pytest.mark.parametrize(
    ("dump", "commands"),
    [
        (AT_BOOT, ROUTE + SET),
        (SET_UP, ""),
        (SET_UP, ROUTE + SET),
        (counted(deserializer(), 0) + ROUTE, ROUTE + SET),
        (NO_STREAMS, ""),
        (ON_STREAM_1, ""),
        (ON_ONE_PAD, ""),
    ],
    ids=["at boot", "set up", "set up again", "empty tables", "no streams", "another stream", "one pad"],
)
def test_each_node_shows_its_own_camera(v4l2_mock, tmp_path, dump, commands):
    assert cameras_seen(v4l2_mock, dump, tmp_path, commands) == [False, True]


def test_a_paste_without_streams_hides_its_assumed_routes(v4l2_mock, tmp_path):
    plug(v4l2_mock, NO_STREAMS, tmp_path)
    assert "streams_api: false  # assumed" in imported(NO_STREAMS)[0]
    assert graph(v4l2_mock) == graph_lines(NO_STREAMS)
    assert shell(v4l2_mock, ROUTE).returncode


def test_streams_pass_through_an_entity_that_was_cut_out(v4l2_mock, tmp_path):
    dump = SET_UP.replace('-> "rx":0', '-> "bridge":0').replace('<- "des":2', '<- "bridge":1')
    assert cameras_seen(v4l2_mock, dump, tmp_path, ROUTE + SET) == [False, True]


def test_a_table_is_empty_where_no_pad_shows_a_format(v4l2_mock, tmp_path):
    dump = AT_BOOT.partition("rx (")[0] + "rx (" + counted(deserializer(), 0).partition("rx (")[2]
    assert "routes: []  # assumed" in imported(dump)[0]
    assert cameras_seen(v4l2_mock, dump, tmp_path, ROUTE + SET) == [False, True]


def test_new_routes_need_their_formats_set_again(v4l2_mock, tmp_path):
    plug(v4l2_mock, SET_UP, tmp_path)
    assert "Broken pipe" in frame_after(v4l2_mock, ROUTE + capture(0))


def test_restrictions_are_no_tighter_than_the_paste_needs(v4l2_mock, tmp_path):
    copy = """media-ctl -R '"rx" [0/0 -> 1/0 [1],\n0/0 -> 2/0 [1]]'\n"""
    for dump, status in ((SET_UP, 1), (SET_UP + copy, 0), (SET_UP + copy + "Unable to setup routes: (22)\n", 1)):
        plug(v4l2_mock, dump, tmp_path)
        assert shell(v4l2_mock, copy).returncode == status


@pytest.mark.parametrize(
    "evidence",
    [
        """media-ctl -V '"cam":0/1 [fmt:META_8/128x4]'""",
        "v4l2-ctl -d /dev/v4l-subdev0 --set-subdev-fmt pad=0,stream=1,width=128,height=4,code=0x8001",
        "v4l2-ctl -d /dev/v4l-subdev0 --get-subdev-fmt pad=0,stream=1\n"
        "ioctl: VIDIOC_SUBDEV_G_FMT (pad=0,stream=1)\nWidth/Height : 128/4\nMediabus Code : 0x8001",
    ],
)
def test_a_command_is_evidence_for_its_own_stream(v4l2_mock, tmp_path, evidence):
    plug(v4l2_mock, f"{EMBEDDED}$ {evidence}\n", tmp_path)
    shell(v4l2_mock, """media-ctl -V '"cam":0/0 [fmt:META_8/128x4], "cam":0/1 [fmt:META_8/128x4]'""")
    shown = shell(v4l2_mock, "media-ctl -p -e cam").stdout
    assert re.findall(r"fmt:([\w/]+)", shown)[:2] == ["Y8_1X8/64x48", "META_8/128x4"]


@pytest.mark.parametrize(
    "dump",
    [
        EMBEDDED,
        EMBEDDED.replace("META_8", "unknown"),
        re.sub(
            r"(?s)pad1: SINK,0x8.*?(?=- entity)",
            "",
            re.sub(r"./0 -> 0/(.) .*", r"0/0 -> 0/\1 [ACTIVE, SOURCE]", EMBEDDED),
        ).replace("cam (3 pads", "cam (1 pad"),
    ],
    ids=["named code", "unnamed code", "no internal pads"],
)
def test_embedded_data_reaches_its_node(v4l2_mock, tmp_path, dump):
    plug(v4l2_mock, dump.replace("dma1", "embedded"), tmp_path)
    assert load_devices(tmp_path / "imported.yaml")[1] == []
    stream = "v4l2-ctl -d 1 --stream-mmap --stream-count=1 --stream-to=$FRAME"
    image = f"""media-ctl -R '"rx" [0/0->1/0[1],0/1->2/0[1]]'; media-ctl -V '"cam":0/0 [{FORMATS[0]}]'"""
    assert "Broken pipe" in frame_after(v4l2_mock, f"{image}\n{stream}")
    assert frame_after(v4l2_mock, f"""media-ctl -V '"cam":0/1 [fmt:META_8/64x2]'\n{stream}""") == 64 * 2
    assert frame_after(v4l2_mock, capture(0)) == 64 * 48


def test_a_node_that_does_not_show_its_kind_captures_embedded_data_too(tmp_path):
    node = device_from(EMBEDDED, tmp_path).open("video1")
    meta = node.call("G_FMT", type=v4l2.BUF_TYPE_META_CAPTURE).fmt.meta
    assert (meta.dataformat.to_bytes(4, "little"), meta.width, meta.height) == (b"MET8", 64, 2)
    assert node.set_format("GREY", 64, 48).sizeimage == 64 * 48


# Live devices


QUAD = """
media-ctl -R '"ds90ub960 4-0030" [0/0->4/0[1],1/0->4/1[1],2/0->5/0[0]]'
media-ctl -R '"cdns_csi2rx.30101000.csi-bridge" [0/0->1/0[1],0/1->1/1[1]]'
media-ctl -R '"30102000.ticsi2rx" [0/0->1/0[1],0/1->3/0[1]]'
media-ctl -V '"ov5640 6-003c":0 [fmt:YUYV8_1X16/320x240], "ds90ub953 4-0045":1 [fmt:YUYV8_1X16/320x240]'
media-ctl -V '"ds90ub960 4-0030":4/1 [fmt:YUYV8_1X16/320x240]'
media-ctl -V '"cdns_csi2rx.30101000.csi-bridge":1/1 [fmt:YUYV8_1X16/320x240]'
"""
CONFORMANCE = """
media-ctl -R '"bridge" [0/0->2/0[0],0/1->1/0[1]]'
media-ctl -V '"sensor b":0 [fmt:UYVY8_1X16/320x240@1/15], "mux":0/0 [crop:(8,8)/100x100]'
media-ctl -V '"mux":2/1 [fmt:UYVY8_1X16/320x240@1/15]'
"""


@pytest.mark.parametrize(
    ("profile", "commands"),
    [("fpdlink-quad", QUAD), (Path(__file__).parents[1] / "conformance/streams.yaml", CONFORMANCE)],
    ids=["fpdlink-quad", "conformance"],
)
def test_a_clone_starts_as_its_device_was_and_is_reset_as_it_would_be(v4l2_mock, tmp_path, profile, commands):
    reset = commands.partition("media-ctl -V")[0]
    v4l2_mock.plug(profile)
    shell(v4l2_mock, f"set -e; {commands}").check_returncode()
    set_up = graph(v4l2_mock)
    clone = shell(v4l2_mock, f"{COMMAND} clone --keep-numbers /dev/media0").stdout
    assert graph(v4l2_mock) == set_up
    shell(v4l2_mock, reset)
    after_reset = graph(v4l2_mock)
    (tmp_path / "clone.yaml").write_text(clone)
    v4l2_mock.reset()
    v4l2_mock.plug(tmp_path / "clone.yaml")
    assert graph(v4l2_mock) == set_up
    shell(v4l2_mock, reset)
    assert graph(v4l2_mock) == after_reset != set_up


@pytest.mark.parametrize("routing", [[], ["fixed"], ["no_1_to_n"], ["no_n_to_1", "no_sink_stream_mix"]], ids=str)
def test_a_clone_has_the_restrictions_of_its_device(v4l2_mock, tmp_path, routing):
    v4l2_mock.plug({"extends": "fpdlink-quad", "nodes": {"des": {"routing": routing}}})
    clone = replace_by_clone(v4l2_mock, tmp_path)
    assert re.search(r"(?s)name: ds90ub960.*?routing: \[(.*?)\]", clone)[1] == ", ".join(routing)


def test_a_clone_of_hidden_routes_has_no_more_cameras_routed_than_its_device(v4l2_mock, tmp_path):
    v4l2_mock.plug({"extends": "fpdlink-quad", "streams_api": False})
    before = graph(v4l2_mock)
    clone = replace_by_clone(v4l2_mock, tmp_path)
    assert re.findall(r"routes: \[(.*)\]", clone) == ['"0/0 -> 1/0"'] * 2 + ['"0/0 -> 4/0"']
    assert graph(v4l2_mock) == before and load_devices(tmp_path / "clone.yaml")[1] == []


def test_metadata_in_lines_keeps_its_size(v4l2_mock, tmp_path):
    sizes = {"min": "16x1", "max": "4096x8", "default": "640x2"}
    node = {"type": "metadata", "formats": [{"fourcc": "MC1A", "size": sizes}]}
    v4l2_mock.plug({"version": 1, "nodes": {"data": node}})
    assert "size: {min: 16x1, max: 4096x8, default: 640x2}" in shell(v4l2_mock, f"{COMMAND} clone /dev/video0").stdout
    dump = "Format Metadata Capture:\nSample Format : 'MC1A'\nBuffer Size : 1600\nWidth/Height : 640/2\n"
    meta = device_from(dump, tmp_path).open().call("G_FMT", type=v4l2.BUF_TYPE_META_CAPTURE).fmt.meta
    assert (meta.width, meta.height, meta.bytesperline) == (640, 2, 800)
