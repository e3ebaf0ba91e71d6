"""DV timings of which only the size, the totals and a rough rate are shown."""

from fractions import Fraction

from v4l2_mock.video.timings import Timings, kernel_presets


def likely_timings(
    size: str, scan: str, totals: str, rate: Fraction, precision: Fraction, *, standards: int = 0, flags: int = 0
) -> Timings | None:
    """`rate` is in frames a second, and up to `precision` too low. None if they are empty or impossible.

    A receiver that names a standard has found a preset. Any other is taken to report all blanking as sync.
    """
    width, height = map(int, size.split("x"))
    total_width, total_height = map(int, totals.split("x"))
    if 0 in (width, height, rate) or total_width < width or total_height < height:
        return None
    shown = Timings(
        width,
        height,
        interlaced=int(scan == "i"),
        pixelclock=round(total_width * total_height * rate),
        hsync=total_width - width,
        vsync=total_height - height,
        standards=standards,
        flags=flags,
    )
    alike = (each for each in kernel_presets() if each.raster == shown.raster)
    preset = next((each for each in alike if 0 <= 1 / each.period - rate < precision), None)
    if not preset:
        return shown
    return preset._replace(flags=flags) if standards else shown._replace(pixelclock=preset.pixelclock)
