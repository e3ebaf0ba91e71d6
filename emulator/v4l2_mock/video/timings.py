"""DV timings as values, and the standard ones."""

from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import NamedTuple

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_dv_timings
from v4l2_mock.video.sizes import Size


class Timings(NamedTuple):
    """v4l2_bt_timings. An interlaced frame's height counts both fields."""

    width: int = 0
    height: int = 0
    interlaced: int = 0
    polarities: int = 0
    pixelclock: int = 0
    hfrontporch: int = 0
    hsync: int = 0
    hbackporch: int = 0
    vfrontporch: int = 0
    vsync: int = 0
    vbackporch: int = 0
    il_vfrontporch: int = 0
    il_vsync: int = 0
    il_vbackporch: int = 0
    standards: int = 0
    flags: int = 0
    picture_aspect: tuple[int, int] = (0, 0)
    cea861_vic: int = 0
    hdmi_vic: int = 0

    @property
    def size(self) -> Size:
        return Size(self.width, self.height)

    @property
    def size_and_scan(self) -> tuple[int, int, int]:
        return self.width, self.height, self.interlaced

    @property
    def blanking(self) -> tuple[int, ...]:
        """The lengths of every porch and sync."""
        return self[5:14]

    @property
    def shape(self) -> tuple[object, ...]:
        """The fields that an application chooses, which come before those that the driver fills in."""
        return self[:14]

    @property
    def total_width(self) -> int:
        return self.width + self.hfrontporch + self.hsync + self.hbackporch

    @property
    def total_height(self) -> int:
        second_field = self.il_vfrontporch + self.il_vsync + self.il_vbackporch if self.interlaced else 0
        return self.height + self.vfrontporch + self.vsync + self.vbackporch + second_field

    @property
    def raster(self) -> tuple[int, int, bool, int, int]:
        """The size, scan and totals, which depend neither on how the blanking is divided nor on the rate."""
        return self.width, self.height, bool(self.interlaced), self.total_width, self.total_height

    @property
    def has_rate(self) -> bool:
        return bool(self.pixelclock and self.total_width and self.total_height)

    @property
    def period(self) -> Fraction:
        """The seconds that one frame takes, both fields if it has two."""
        period = Fraction(self.total_width * self.total_height, self.pixelclock)
        return period * Fraction(1001, 1000) if self.flags & v4l2.DV_FL_REDUCED_FPS else period

    @property
    def rate(self) -> Fraction:
        """The figure in a mode's name: frames a second, or fields if interlaced."""
        return (2 if self.interlaced else 1) / self.period

    def with_flag(self, flag: int, on: object = True) -> "Timings":
        return self._replace(flags=self.flags | flag if on else self.flags & ~flag)

    def to_struct(self) -> v4l2_dv_timings:
        struct = v4l2_dv_timings(type=v4l2.DV_BT_656_1120)
        for name, value in zip(self._fields, self, strict=True):
            setattr(struct.bt, name, value)
        return struct

    @classmethod
    def from_struct(cls, struct: v4l2_dv_timings) -> "Timings":
        bt = struct.bt
        fields = {name: getattr(bt, name) for name in cls._fields}
        fields["picture_aspect"] = (bt.picture_aspect.numerator, bt.picture_aspect.denominator)
        return cls(**fields)


@cache
def named_presets() -> dict[str, Timings]:
    """Return the presets of linux/v4l2-dv-timings.h, by their names after V4L2_DV_BT_."""
    presets = {}
    for line in Path(__file__).with_name("presets.txt").read_text().splitlines():
        if not line.startswith("#"):
            name, *columns = line.split()
            *fields, across, down, cea861_vic, hdmi_vic = map(int, columns)
            presets[name] = Timings._make([*fields, (across, down), cea861_vic, hdmi_vic])
    return presets


@cache
def kernel_presets() -> tuple[Timings, ...]:
    """Return the CEA-861 and DMT presets, in the order that drivers list them."""
    return tuple(preset for preset in named_presets().values() if preset.standards != v4l2.DV_BT_STD_SDI)


def with_reduced_rates(presets: list[Timings]) -> list[Timings]:
    """Return the presets, and then the 1000/1001 rate of each that has one."""
    reducible = (each for each in presets if each.flags & v4l2.DV_FL_CAN_REDUCE_FPS)
    return presets + [each.with_flag(v4l2.DV_FL_REDUCED_FPS) for each in reducible]


def as_sdi(timings: Timings) -> Timings:
    """Return timings as SDI carries them: with no porches, and all blanking in the sync fields."""
    kept = v4l2.DV_FL_CAN_REDUCE_FPS | v4l2.DV_FL_REDUCED_FPS | v4l2.DV_FL_HALF_LINE | v4l2.DV_FL_IS_CE_VIDEO
    return Timings(
        timings.width,
        timings.height,
        timings.interlaced,
        v4l2.DV_HSYNC_POS_POL,
        timings.pixelclock,
        hsync=timings.total_width - timings.width,
        vsync=timings.vfrontporch + timings.vsync + timings.vbackporch,
        il_vsync=timings.il_vfrontporch + timings.il_vsync + timings.il_vbackporch,
        standards=v4l2.DV_BT_STD_SDI,
        flags=timings.flags & kept,
    )


@cache
def sdi_presets() -> tuple[Timings, ...]:
    """Return the kernel's one SDI preset, for 525 lines, then 576i and CEA-861's HD and UHD modes."""
    television = (
        preset
        for name, preset in named_presets().items()
        if name.startswith("CEA") and (preset.width >= 1280 or name == "CEA_720X576I50")
    )
    return (named_presets()["SDI_720X487I60"], *map(as_sdi, television))
