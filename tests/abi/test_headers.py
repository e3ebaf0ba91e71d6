"""Every size, offset and constant, against what a C compiler sees in the headers of Linux 6.12."""

import ctypes
import subprocess

import pytest

import rig
from v4l2_mock.abi import media, requests, structs, subdev, uvc, v4l2
from v4l2_mock.abi.layout import fields_of
from v4l2_mock.video.timings import Timings, named_presets

HEADERS = ("stddef.h", "stdio.h", "sys/time.h", "linux/videodev2.h", "linux/v4l2-subdev.h", "linux/media.h")
OUR_OWN = (structs.Packed, structs.plain_int, structs.v4l2_std_id)


@pytest.fixture
def evaluate(tmp_path):
    def evaluated(expressions, prelude=""):
        source = tmp_path / "values.c"
        lines = [
            f"#include <{header}>"
            for header in (*HEADERS, "linux/v4l2-dv-timings.h", "linux/uvcvideo.h", "linux/usb/video.h")
        ]
        lines += ["int main(void) {", prelude]
        lines += (f'printf("%llu\\n", (unsigned long long)({expression}));' for expression in expressions)
        source.write_text("\n".join([*lines, "}"]))
        output = subprocess.check_output([rig.compile_c(source, tmp_path)])
        return dict(zip(expressions, map(int, output.split()), strict=True))

    return evaluated


def members(kind, path=""):
    for name, (offset, inner) in fields_of(kind).items():
        if not name.startswith("_"):
            yield path + name, offset, ctypes.sizeof(inner)
            yield from ((nested, offset + at, size) for nested, at, size in members(inner, f"{path}{name}."))


def test_structures_have_the_kernels_layout(evaluate):
    expected = {}
    for module in (structs, subdev, media, uvc):
        for name, kind in vars(module).items():
            if isinstance(kind, type) and kind.__module__ == module.__name__ and kind not in OUR_OWN:
                expected[f"sizeof(struct {name})"] = ctypes.sizeof(kind)
                for path, offset, size in members(kind):
                    expected[f"offsetof(struct {name}, {path})"] = offset
                    expected[f"sizeof(((struct {name} *)0)->{path})"] = size
    assert len(expected) > 1000
    assert evaluate(expected) == expected


def test_constants_have_the_kernels_values(evaluate):
    names = (name for name, value in vars(v4l2).items() if isinstance(value, int))
    expected = {
        name if name.startswith(("MEDIA_", "VIDEO_")) else f"V4L2_{name}": getattr(v4l2, name) for name in names
    }
    expected |= {name: value for name, value in vars(uvc).items() if name.startswith("UVC_")}
    assert evaluate(expected) == expected


def test_requests_have_the_kernels_numbers(evaluate):
    expected = {name if "IOC_" in name else f"VIDIOC_{name}": each.number for name, each in requests.BY_NAME.items()}
    assert evaluate(expected) == expected


def test_presets_are_those_of_the_header(evaluate):
    prelude, expected = "", {}
    for name, preset in named_presets().items():
        prelude += f"struct v4l2_dv_timings {name} = V4L2_DV_BT_{name};\n"
        expected |= {f"{name}.bt.{key}": getattr(preset, key) for key in Timings._fields if key != "picture_aspect"}
        for key, value in zip(("numerator", "denominator"), preset.picture_aspect, strict=True):
            expected[f"{name}.bt.picture_aspect.{key}"] = value
    assert len(named_presets()) > 100
    assert evaluate(expected, prelude) == expected
