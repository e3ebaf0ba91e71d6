"""An imported media graph shows the same again, takes its owner's next commands, and streams."""

import re

import pytest

from importing.graphs import BOOT, CODEC, FIXED, INTERVALS, ISP, MUX, SENSOR, SUBDEV, VIDEO, board, topology
from importing.samples import STREAM, device_from, frame_after, graph_lines, identity, imported, plug, shell
from shell import COMMAND
from v4l2_mock.abi import v4l2
from v4l2_mock.server.profile_loading import load_devices


@pytest.mark.parametrize(
    "dump", [board(), MUX, ISP, CODEC, INTERVALS], ids=["boot", "mux", "isp", "codec", "intervals"]
)
def test_a_graph_shows_the_same_once_imported_and_then_cloned(v4l2_mock, tmp_path, dump):
    plug(v4l2_mock, dump, tmp_path)
    assert graph_lines(shell(v4l2_mock, "media-ctl -p").stdout) == graph_lines(dump)
    assert not [line for line in load_devices(tmp_path / "imported.yaml")[1] if "intervals on one pad" not in line]
    (tmp_path / "clone.yaml").write_text(shell(v4l2_mock, f"{COMMAND} clone --keep-numbers /dev/media0").stdout)
    v4l2_mock.reset()
    v4l2_mock.plug(tmp_path / "clone.yaml")
    assert graph_lines(shell(v4l2_mock, "media-ctl -p").stdout) == graph_lines(dump)


def test_a_graph_from_boot_streams_only_once_it_is_set_to_what_its_sensor_sends(v4l2_mock, tmp_path):
    plug(v4l2_mock, board(), tmp_path)
    stream = f"{STREAM} width=800,height=600,pixelformat=UYVY"
    assert "severed" in frame_after(v4l2_mock, stream)
    assert "Broken pipe" in frame_after(v4l2_mock, f'media-ctl -l \'"csi":1 -> "dma":0 [1]\'\n{stream}')
    pads = 'media-ctl -V \'"csi":0 [fmt:UYVY8_1X16/800x600], "csi":1 [fmt:UYVY8_1X16/800x600]\''
    assert frame_after(v4l2_mock, f"{pads}\n{stream}") == 800 * 600 * 2
    assert "Broken pipe" in frame_after(v4l2_mock, stream.replace("UYVY", "BA81"))


def test_a_pad_that_was_left_with_any_field_order_still_stops_the_stream(v4l2_mock, tmp_path):
    plug(v4l2_mock, board().replace(BOOT, "[fmt:UYVY8_1X16/800x600]").replace(" []", " [ENABLED]"), tmp_path)
    stream, setup = f"{STREAM} pixelformat=UYVY", """media-ctl -V '"csi":0 [fmt:UYVY8_1X16/800x600{}]'\n"""
    assert "Broken pipe" in frame_after(v4l2_mock, setup.format("") + stream)
    assert frame_after(v4l2_mock, setup.format(" field:none") + stream) == 800 * 600 * 2


def test_an_unset_multiplexer_passes_on_the_sensor_that_is_linked(v4l2_mock, tmp_path):
    plug(v4l2_mock, MUX, tmp_path)
    for sensor, pad, bus, pixels, length in (
        ("back", 1, "UYVY8_2X8/128x96", "width=128,height=96,pixelformat=UYVY", 128 * 96 * 2),
        ("front", 0, "Y8_1X8/64x48", "width=64,height=48,pixelformat=GREY", 64 * 48),
    ):
        setup = f'media-ctl -r -l \'"{sensor}":0 -> "in_mux":{pad} [1]\' -V \'"{sensor}":0 [fmt:{bus}]\''
        assert frame_after(v4l2_mock, f"{setup}\n{STREAM} {pixels}") == length


def test_pads_with_intervals_take_another_size_and_rate(v4l2_mock, tmp_path):
    plug(v4l2_mock, INTERVALS, tmp_path)
    setup = 'media-ctl -V \'"cam":0 [fmt:UYVY8_2X8/128x96], "csi":1 [fmt:UYVY8_2X8/128x96@1/60]\''
    assert frame_after(v4l2_mock, f"{setup}\n{STREAM} width=128,height=96") == 128 * 96 * 2
    assert "128x96@1/60" in shell(v4l2_mock, "media-ctl --get-v4l2 '\"csi\":1'").stdout


def test_an_image_processor_streams_as_shown_and_has_one_camera(tmp_path):
    server = device_from(ISP, tmp_path)
    kinds = v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_META_CAPTURE | v4l2.CAP_VIDEO_OUTPUT
    claimed = [server.open(f"video{number}").call("QUERYCAP").device_caps & kinds for number in range(3)]
    assert claimed == [v4l2.CAP_VIDEO_CAPTURE, v4l2.CAP_META_CAPTURE, 0]
    assert server.open().start().frame().bytesused == 320 * 240 * 2


def test_each_channel_of_a_receiver_follows_its_own_sink(v4l2_mock, tmp_path):
    pads = [line for pad in range(4) for line in (f"pad{pad}: {'Sink' if pad < 2 else 'Source'}", BOOT)]
    plug(v4l2_mock, topology("board", "platform:csi", ("csi", SUBDEV, "v4l-subdev0", *pads)), tmp_path)
    shown = shell(v4l2_mock, "media-ctl -V '\"csi\":1 [fmt:Y8_1X8/64x48]'; media-ctl -p").stdout
    assert re.findall(r"fmt:([\w/]+)", shown) == ["SBGGR8_1X8/320x240", "Y8_1X8/64x48"] * 2


def test_a_processor_between_two_nodes_claims_nothing_and_is_named(tmp_path):
    dump = topology(
        "scaler",
        "platform:scaler",
        ("in", VIDEO, "video1", "pad0: Source", f'-> "engine":0 {FIXED}'),
        ("engine", SUBDEV, None, "pad0: Sink", f'<- "in":0 {FIXED}', "pad1: Source", f'-> "out":0 {FIXED}'),
        ("out", VIDEO, "video0", "pad0: Sink", f'<- "engine":1 {FIXED}'),
    )
    video = device_from(dump, tmp_path).open()
    answer = video.call("QUERYCAP")
    assert (answer.device_caps, answer.capabilities & ~v4l2.CAP_DEVICE_CAPS) == (v4l2.CAP_EXT_PIX_FORMAT,) * 2
    assert video.error("G_FMT", type=1) == "ENOTTY" and "memory-to-memory" in imported(dump)[1][0]


def test_a_video_node_that_seems_to_scale_is_named():
    shown = "$ v4l2-ctl -V\nWidth/Height : {}\nPixel Format : 'BA81'\n"
    assert imported(board() + shown.format("320/240"))[1] == []
    assert "scaling or converting" in imported(board() + shown.format("160/120"))[1][0]


def test_what_was_cut_from_a_graph_is_assumed_or_named():
    profile, notes = imported(board().partition("pad1: Source")[0])
    assert "direction: source  # assumed" in profile
    assert notes == [
        "/dev/v4l-subdev0: the paste does not show all of its links",
        "'cam 1-0010': only a link shows this entity, so it gets no node and no formats",
    ]


# Commands as evidence

ASK = "$ media-ctl -V '\"cam 1-0010\":0 [fmt:YUYV8_1X16/1280x720 field:none]'\n"


def sensor_modes(dump, tmp_path):
    sensor = device_from(dump, tmp_path).open("v4l-subdev1")
    codes = [each.code for each in sensor.listed("SUBDEV_ENUM_MBUS_CODE")]
    return [(code, size.max_width) for code in codes for size in sensor.listed("SUBDEV_ENUM_FRAME_SIZE", code=code)]


@pytest.mark.parametrize(
    "evidence",
    [
        ASK,
        "$ media-ctl -d 0 --set-v4l2 \"'cam 1-0010':0[fmt:YUYV/1280x720]\" && echo done\n",
        ASK.replace("[fmt:YUYV8_1X16/1280x720 ", "[fmt:YUYV8_1X16/1280x720\n"),
        ASK.replace("-V ", "\\\n  -V "),
        "$ v4l2-ctl -d /dev/v4l-subdev1 --set-subdev-fmt pad=0,width=1280,height=720,code=0x2011\n",
    ],
)
def test_a_sensor_offers_what_a_command_sets_it_to(tmp_path, evidence):
    assert sensor_modes(board() + evidence, tmp_path) == [(0x200F, 800), (0x2011, 1280)]


@pytest.mark.parametrize(
    "dump",
    [
        board() + ASK + "Unable to setup formats: Invalid argument (22)\n",
        ASK + board(),
        board() + ASK + "$ media-ctl --get-v4l2 '\"cam 1-0010\":0'\n[fmt:UYVY8_1X16/800x600 field:none]\n",
    ],
    ids=["failed", "shown otherwise", "asked afterwards"],
)
def test_a_command_that_had_no_effect_is_no_evidence(tmp_path, dump):
    assert sensor_modes(dump, tmp_path) == [(0x200F, 800)]


def test_a_graph_that_is_shown_twice_starts_as_last_shown_and_offers_both(tmp_path):
    dump = board() + ASK + board("[fmt:YUYV8_1X16/1280x720 field:none]")
    assert sensor_modes(dump, tmp_path) == [(0x2011, 1280), (0x200F, 800)]
    assert ["size 800x600 becomes 1280x720" in note for note in imported(dump)[1]] == [True]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (ASK.replace("cam 1", "cam 2"), "no graph in the paste has the entity 'cam 2-0010'"),
        (ASK.replace("1280x720", "${SIZE}"), "a variable"),
        ('$ media-ctl -l \'"dma":0 -> "csi":0 [1]\'\n', "the graph has no link"),
        ("$ v4l2-ctl -d 7 -v width=64,height=48\n", "nothing of /dev/video7"),
    ],
)
def test_a_command_that_cannot_be_used_is_named(command, cause):
    assert any(cause in note for note in imported(board() + command)[1])


def test_commands_give_a_graph_that_was_not_printed(v4l2_mock, tmp_path):
    commands = f"""
        media-ctl -l '"rx":4 -> "image":0 [1]'
        media-ctl -V '"rx":0 [fmt:RGB888_1X24/64x48]'; media-ctl -V '"rx":4 [fmt:RGB888_1X24/64x48]'
        {STREAM} width=64,height=48,pixelformat=RGB3"""
    plug(
        v4l2_mock, "$ v4l2-ctl -D\n" + identity("rx", "platform:rx", driver="rx", caps=0x24200001) + commands, tmp_path
    )
    assert frame_after(v4l2_mock, commands) == 64 * 48 * 3


def test_a_video_node_takes_the_format_rate_and_control_of_a_command(tmp_path):
    dump = "$ v4l2-ctl -V\nWidth/Height : 64/48\nPixel Format : 'YUYV'\n"
    dump += "$ v4l2-ctl -v width=160,height=120,pixelformat=GREY -p 15 -c gain=900\n"
    video = device_from(dump, tmp_path).open()
    assert (video.format().width, video.set_format("GREY", 160, 120).sizeimage) == (64, 160 * 120)
    assert (video.interval((1, 15)), video.control("gain", 900)) == ((1, 15), 900)


def test_a_link_that_can_be_switched_stays_so(v4l2_mock, tmp_path):
    sensor = ("cam", SENSOR, "v4l-subdev0", "pad0: Source", "[fmt:Y8_1X8/64x48 field:none]", '-> "dma":0 [ENABLED]')
    dump = topology("board", "platform:dma", sensor, ("dma", VIDEO, "video0", "pad0: Sink", '<- "cam":0 [ENABLED]'))
    for paste in (dump, dump + "$ v4l2-ctl -D\n" + identity("board", "platform:dma", driver="board")):
        plug(v4l2_mock, paste, tmp_path)
        assert frame_after(v4l2_mock, f"{STREAM} pixelformat=GREY") == 64 * 48
        assert "severed" in frame_after(v4l2_mock, f"media-ctl -r\n{STREAM} pixelformat=GREY")


def test_a_link_to_an_entity_without_a_name_is_left_out_and_named():
    profile, notes = imported("- entity 1: resizer (2 pads, 1 link)\n-> '':pad0 [ENABLED]\n")
    assert "links" not in profile and "a link to an entity that has no name" in str(notes)
