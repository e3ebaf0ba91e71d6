"""Judging one picture. It passes only if every check does; the rest of the work is naming the cause."""

from PIL import Image

from v4l2_mock.pictures.checking import geometry
from v4l2_mock.pictures.checking.ball import find_ball
from v4l2_mock.pictures.checking.damage import find_damage
from v4l2_mock.pictures.checking.palette import LUMA_CHROMA_SWAPPED, colour_faults, has_luma_for_chroma, measure_palette
from v4l2_mock.pictures.checking.problems import Fault
from v4l2_mock.pictures.checking.view import SMALLEST, Box, View

_DAMAGE_CAUSE = "the buffer was short, flagged as an error, or used after it was queued again"
_TORN_CAUSE = "the buffer was read while it was queued, or two frames were blended"


def judge_picture(image: Image.Image) -> tuple[int | None, list[Fault]]:
    """Give the frame's number, if it can be read, and what is wrong with the picture."""
    if image.width < SMALLEST[0] or image.height < SMALLEST[1]:
        symptom = f"wrong size: {image.width}x{image.height} is too small to judge"
        return None, [Fault("size", symptom, f"a picture must be at least {SMALLEST[0]}x{SMALLEST[1]}")]
    view = View(image)
    palette = measure_palette(view)
    number = geometry.stamp_number(view)
    if number is None and (flipped := geometry.flipped_by_device(view)):
        return flipped[0], [flipped[1]]
    if has_luma_for_chroma(palette):
        return number, [geometry.shear_fault(view) or LUMA_CHROMA_SWAPPED]
    if number is None and (stacked := geometry.stacked_fields(view)):
        return stacked[0], [stacked[1]]
    if number is None:
        return None, [geometry.flip_fault(view) or _misplacement(view) or _without_number(view)]

    ball = find_ball(view)
    is_torn = ball and not ball.agrees_with(number, view.grain[0])
    if damage := find_damage(view, palette, number, None if is_torn else ball):
        if fault := _misplacement(view):
            return number, [fault]
        if not (is_torn and _is_below_greys(view, damage)):
            return number, [Fault("damage", f"damage {_where(view, damage)}", _DAMAGE_CAUSE)]
    faults = list(colour_faults(palette, is_coarse=view.is_coarse))
    if is_torn:
        faults.append(Fault("torn", f"damage: frame {number} is torn, and has another frame's ball", _TORN_CAUSE))
    elif not ball and not faults:
        faults.append(Fault("damage", "damage: the ball is missing", _DAMAGE_CAUSE))
    return number, faults


def _misplacement(view: View) -> Fault | None:
    return geometry.shear_fault(view) or geometry.size_fault(view)


def _without_number(view: View) -> Fault:
    if geometry.has_bars(view):
        return Fault("damage", "damage: the lower part is spoilt or torn, and has no frame number", _DAMAGE_CAUSE)
    if int(view.luma.max()) - int(view.luma.min()) < 16:
        return Fault(
            "not-bars", "the picture is blank, and not the bars", "the buffer was never filled, or had no signal"
        )
    cause = "the input shows something else, or the pixel format, size or stride (bytesperline) is far out"
    return Fault("not-bars", "the picture is not the bars, or is cropped or damaged past recognition", cause)


def _is_below_greys(view: View, damage: Box) -> bool:
    """Only there does one frame differ from another."""
    return damage.top * len(view.luma) >= view.pixels(view.luma, Box(0, 22, 0, 22)).top


def _where(view: View, box: Box) -> str:
    width, height = view.image.size
    left, right, top, bottom = box.left * width, box.right * width, box.top * height, box.bottom * height
    return f"within x {left:.0f} to {right:.0f}, y {top:.0f} to {bottom:.0f}"
