import itertools

import pytest

import rig
from v4l2_mock.notation import signals
from v4l2_mock.video.timings import Timings, kernel_presets, sdi_presets

SIZES = [(640, 480), (1024, 768), (1280, 1024), (1366, 768), (1600, 900), (1920, 1200), (2560, 1080), (3840, 2160)]
VARIANTS = [("cvt", "", 0), ("cvt", "-rb", 1), ("cvt", "-rb2", 2), ("gtf", "", 0), ("gtf", "-secondary", 1)]


@pytest.mark.parametrize(("standard", "suffix", "reduced"), VARIANTS)
def test_the_formulas_give_what_v4l2_ctl_computes(v4l2_mock, standard, suffix, reduced):
    v4l2_mock.plug("hdmi-output")
    modes = list(itertools.product(SIZES, (50, 60, 85), "pi"))
    for (width, height), rate, scan in modes:
        figure = rate / 2 if scan == "i" else rate
        options = f"width={width},height={height},fps={figure},reduced-blanking={reduced},interlaced={int(scan == 'i')}"
        if figure == int(figure):
            v4l2_mock.run([rig.tool("v4l2-ctl"), "--set-dv-bt-timings", f"{standard},{options}"], capture_output=True)
    whole = [mode for mode in modes if mode[2] == "p" or mode[1] % 2 == 0]
    for ((width, height), rate, scan), call in zip(whole, v4l2_mock.calls("S_DV_TIMINGS"), strict=True):
        theirs = Timings(**call.args["bt"] | {"picture_aspect": (0, 0)})
        name = f"{standard}-{width}x{height}{scan}{rate}{suffix}"
        if theirs.hfrontporch >= 2**31:  # at low line rates, GTF's front porch goes negative
            pytest.raises(ValueError, signals.parse_timings, name)
        else:
            assert signals.parse_timings(name).shape == theirs.shape


@pytest.mark.parametrize(
    ("name", "clock", "vic"),
    [
        ("1920x1080p60", 148_500_000, 16),
        ("1920 x 1080 P 60", 148_500_000, 16),
        ("1920x1080i60", 74_250_000, 5),
        ("vic4", 74_250_000, 4),
        ("640x480p60", 25_175_000, 1),
        ("1920x1080p59.94", 148_500_000, 16),
    ],
)
def test_a_name_means_the_cea_preset(name, clock, vic):
    timings = signals.parse_timings(name)
    assert (timings.pixelclock, timings.cea861_vic) == (clock, vic)


def test_all_timings_can_be_spelled_and_read_back():
    for timings in (*kernel_presets(), *sdi_presets(), signals.parse_timings("gtf-1024x768p70")):
        assert signals.parse_timings(signals.spell_timings(timings)) == timings


def test_sdi_has_all_its_blanking_in_sync():
    for timings in sdi_presets():
        assert (timings.vfrontporch, timings.vbackporch, timings.il_vfrontporch, timings.il_vbackporch) == (0, 0, 0, 0)
