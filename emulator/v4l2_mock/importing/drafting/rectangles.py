"""Drafting a pad's crop and compose rectangles, or a sensor's pixel array."""

from v4l2_mock.abi import v4l2
from v4l2_mock.importing.drafting.commented_yaml import CommentedMap
from v4l2_mock.importing.drafting.formats import draft_crop, spell_rectangle
from v4l2_mock.importing.facts import StateFacts
from v4l2_mock.video.sizes import Rect, Size


def has_pixel_array(state: StateFacts) -> bool:
    """Of the pad at which frames start: whether its rectangles are more than its own frame."""
    size, rectangles = state.current_size, state.rectangles
    return v4l2.SEL_TGT_NATIVE_SIZE in rectangles or any(
        not size or each != Rect(0, 0, *size) for each in rectangles.values()
    )


def give_the_mode_its_crop(state: StateFacts) -> None:
    """The crops of the other modes are not shown."""
    size = state.current_size
    for entry in state.all_sizes:
        if size and entry.size.discrete and entry.size.includes(size):
            entry.crop = state.rectangles.get(v4l2.SEL_TGT_CROP)


def draft_pixel_array(state: StateFacts, pad: CommentedMap) -> None:
    if native := state.rectangles.get(v4l2.SEL_TGT_NATIVE_SIZE):
        pad["native_size"] = str(native.size)
    for key, target in (("bounds", v4l2.SEL_TGT_CROP_BOUNDS), ("active_area", v4l2.SEL_TGT_CROP_DEFAULT)):
        if target in state.rectangles:
            pad[key] = spell_rectangle(state.rectangles[target])
    if any(not entry.crop for entry in state.all_sizes):
        pad.assume("crop", "fixed", "a mode with no crop of its own reads the whole array")


def draft_rectangles(state: StateFacts, whole: Size | None, pad: CommentedMap, *, starts_frames: bool) -> None:
    """`whole` is the size of the frames that it crops. Most sensors' rectangles can only be read."""
    crop, compose = state.rectangles.get(v4l2.SEL_TGT_CROP), state.rectangles.get(v4l2.SEL_TGT_COMPOSE)
    if state.crop:
        draft_crop(state, pad)
    elif crop or v4l2.SEL_TGT_CROP_BOUNDS in state.rectangles:
        pad.assume("crop", True if crop and not starts_frames else "fixed")
    if compose:
        pad.assume("compose", True)
    if not whole:
        return
    start = CommentedMap()
    if crop and crop != Rect(0, 0, *whole):
        start["crop"] = spell_rectangle(crop)
    if compose and compose != Rect(0, 0, *(crop.size if crop else whole)):
        start["compose"] = spell_rectangle(compose)
    if start:
        default = pad.setdefault("default", CommentedMap())
        assert isinstance(default, CommentedMap)
        default.update(start)
