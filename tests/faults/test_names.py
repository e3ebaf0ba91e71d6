"""Rules take the names that traces show."""

import ctypes
import re
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rig
from doorless import DoorlessServer
from v4l2_mock.abi import controls, rare_constants, requests, v4l2
from v4l2_mock.abi.control_macros import CONTROL_MACROS
from v4l2_mock.abi.layout import fields_of, is_integer, locate
from v4l2_mock.faults.rule import RuleError, parse_rule
from v4l2_mock.notation import field_names
from v4l2_mock.tracing.decoding import decode_argument
from v4l2_mock.tracing.formatting.fields import format_fields
from v4l2_mock.video.pixel_formats import fourcc_code


def compared(trigger, comparison):
    (condition,) = parse_rule(f"{trigger}:error=EIO:if=arg.{comparison}").conditions
    return condition.value


def leaves(texts, path=""):
    for name, text in texts.items():
        yield from leaves(text, f"{path}{name}.") if isinstance(text, dict) else [(path + name, text)]


def numbers_in(kind, path=""):
    for name, (offset, inner) in fields_of(kind).items():
        if is_integer(inner):
            yield path + name, offset, inner
        yield from ((nested, offset + at, each) for nested, at, each in numbers_in(inner, f"{path}{name}."))


def check_round_trip(request, data):
    """Check that a rule takes each number as a trace shows it, and return how many of them were names."""
    names = 0
    for path, text in leaves(format_fields(request.name, decode_argument(request.number, data))):
        offset, kind = locate(request.argument, path)
        if is_integer(kind):
            assert compared(request.name, f"{path}=={text}") == kind.from_buffer_copy(data, offset).value, text
            names += not text[0].isdigit()
    return names


WITH_ARGUMENTS = [request for request in requests.BY_NUMBER.values() if request.argument]
NUMBERS_WITH_NAMES = [
    *range(16),
    *(1 << bit for bit in range(4, 32)),
    0xF900,
    0x200F,
    0x980900,
    0x80980900,
    0x980000,
    0x31323334,
]


def test_every_number_that_a_trace_shows_is_taken_by_a_rule():
    names = 0
    for request in WITH_ARGUMENTS:
        for number in NUMBERS_WITH_NAMES:
            data = bytearray(ctypes.sizeof(request.argument))
            for _, offset, kind in numbers_in(request.argument):
                data[offset : offset + ctypes.sizeof(kind)] = bytes(kind(number))
            names += check_round_trip(request, bytes(data))
    assert names > 1000


@given(st.sampled_from(WITH_ARGUMENTS), st.binary(min_size=256, max_size=256))
def test_any_bytes_that_a_trace_shows_are_taken_by_a_rule(request_, data):
    check_round_trip(request_, data)


def test_every_standard_control_is_taken_by_its_name():
    for number, control in controls.by_id().items():
        assert field_names.CONTROLS.spell(number) == controls.control_key(control.name)
        assert compared("S_CTRL", f"id=={controls.control_key(control.name)}") == number


@pytest.mark.parametrize(
    ("trigger", "spellings", "number"),
    [
        ("SUBSCRIBE_EVENT", "type==SOURCE_CHANGE type==event_source_change type==V4L2_EVENT_SOURCE_CHANGE", 5),
        ("S_CTRL", "id==brightness id==V4L2_CID_BRIGHTNESS id==Brightness id==0x980900", 0x980900),
        ("S_CTRL", "id==horizontal_flip id==V4L2_CID_HFLIP", 0x980914),
        ("S_CTRL", "id==exposure_auto id==auto_exposure", 0x9A0901),
        ("S_CTRL", "id==keep_format@0x98f900", 0x98F900),
        ("QBUF", "flags==MAPPED|ERROR flags==mapped+V4L2_BUF_FLAG_ERROR flags==1|0x40", 0x41),
        ("STREAMON", "value==VIDEO_OUTPUT value==V4L2_BUF_TYPE_VIDEO_OUTPUT", 2),
        ("S_PRIORITY", "value==record", 3),
        ("S_STD", "value==PAL-BG value==V4L2_STD_PAL_BG", 7),
        ("S_FMT", "fmt.pix.ycbcr_enc==V4L2_YCBCR_ENC_709 fmt.pix_mp.ycbcr_enc==ycbcr_enc_709", 2),
        ("S_EXT_CTRLS", "which==CAMERA which==V4L2_CTRL_CLASS_CAMERA", 0x9A0000),
        ("SUBDEV_S_FMT", "format.code==UYVY8_1X16 format.code==MEDIA_BUS_FMT_UYVY8_1X16", 0x200F),
        ("S_FMT", "fmt.pix.pixelformat==YUYV fmt.pix.pixelformat==V4L2_PIX_FMT_YUYV", fourcc_code("YUYV")),
        # A word that can be read as a number is that number, even if it is also a name.
        ("S_FMT", "fmt.pix.ycbcr_enc==709 fmt.pix.pixelformat==709", 709),
        ("S_STD", "value==525_60 value==+52560", 52560),
    ],
)
def test_a_name_has_several_spellings(trigger, spellings, number):
    assert {compared(trigger, spelling) for spelling in spellings.split()} == {number}


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("DQBUF:set.flags=MAPED|ERROR", "did you mean 'MAPPED'"),
        ("frame:set.field=V4L2_FIELD_INTERLACE", "did you mean 'INTERLACED'"),
        ("S_CTRL:error=EIO:if=arg.id==brigthness", "did you mean 'brightness'"),
        ("S_CTRL:error=EIO:if=arg.id==keep_format", "NAME@ID"),
        ("REQBUFS:error=EIO:if=arg.memory==VIDEO_CAPTURE", "one of MMAP, USERPTR"),
        ("REQBUFS:set.count=MMAP", "expected a whole number"),
        ("G_INPUT:set.value=RECORD", "expected a whole number"),
        ("DQBUF:set.flags=MAPPED|", "unknown buffer flag ''"),
    ],
)
def test_a_wrong_name_is_refused_with_its_cause(rule, cause):
    with pytest.raises(RuleError, match=re.escape(cause)):
        parse_rule(rule)


def test_rules_with_names_fire_and_edit():
    video = DoorlessServer("webcam", rules=["S_CTRL:if=arg.id==contrast:error=EIO", "frame:set.flags=DONE|LAST"]).open()
    assert [video.error("S_CTRL", id=number, value=1) for number in (0x980900, 0x980901)] == [None, "EIO"]
    video.start()
    assert video.call("DQBUF", type=1, memory=1).flags == v4l2.BUF_FLAG_DONE | v4l2.BUF_FLAG_LAST


def test_the_constants_that_only_have_names_are_the_headers(tmp_path):
    expected = {name: value for name, value in vars(rare_constants).items() if name.isupper()}
    expected |= {f"CID_{name}": number for name, number in CONTROL_MACROS.items()}
    which = field_names.vocabulary_of("G_EXT_CTRLS", "v4l2_ext_controls", "which")
    expected |= {f"CTRL_CLASS_{name}": number for name, number in which.names.items() if not name.endswith("_VAL")}
    lines = [
        f"#include <{header}>" for header in ("stdio.h", "linux/videodev2.h", "linux/v4l2-subdev.h", "linux/media.h")
    ]
    lines += ["int main(void) {"]
    lines += (f'printf("%u\\n", {name if name.startswith("MEDIA") else "V4L2_" + name});' for name in expected)
    (tmp_path / "values.c").write_text("\n".join([*lines, "}"]))
    output = subprocess.check_output([rig.compile_c(tmp_path / "values.c", tmp_path)])
    assert dict(zip(expected, map(int, output.split()), strict=True)) == expected
