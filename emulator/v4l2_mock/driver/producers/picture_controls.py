"""What the controls on a stream's way ask of its frames.

A profile gives any range to a control, so an effect is measured from the default, where it changes nothing.
"""

import math
from collections.abc import Sequence

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.formats import VideoFormat
from v4l2_mock.pictures.frame_source import NO_ADJUSTMENTS, Adjustments, ColourAdjustments, KeyFrames
from v4l2_mock.profile.compression import Compression
from v4l2_mock.profile.controls import Effect
from v4l2_mock.video.flips import Flips
from v4l2_mock.video.pixel_formats import pixel_format

_MOST_GAIN, _MOST_BLUR = 4, 1024
# V4L2_CID_MPEG_VIDEO_*
_GOP_SIZE, _REPEAT_SEQ_HEADER, _FORCE_KEY_FRAME, _H264_I_PERIOD = 0x009909CB, 0x009909E2, 0x009909E5, 0x00990A66


class PictureControls:
    def __init__(self, controls: Sequence[Control], video: VideoFormat) -> None:
        self._with_effect = [control for control in controls if control.effect]
        self._numbers = {control.id: control for control in reversed(controls) if isinstance(control.value, int)}
        self._compression = video.spec.compression or Compression()
        self._period_ids = (_H264_I_PERIOD, _GOP_SIZE) if pixel_format(video.fourcc).name == "H264" else (_GOP_SIZE,)

    def forces_key_frame(self, control: Control) -> bool:
        return control is self._numbers.get(_FORCE_KEY_FRAME)

    def key_frames(self, *, forced: bool) -> KeyFrames:
        """Return what is asked of the encoder. A control of the device takes the place of the profile's key."""
        period = self._first_of(self._period_ids, self._compression.gop)
        repeats = self._first_of([_REPEAT_SEQ_HEADER], self._compression.headers == "repeated")
        return KeyFrames(period, forced, bool(repeats))

    def _first_of(self, ids: Sequence[int], otherwise: int) -> int:
        return next((self._numbers[each].number for each in ids if each in self._numbers), otherwise)

    @property
    def adjustments(self) -> Adjustments:
        if all(control.value == control.default for control in self._with_effect):
            return NO_ADJUSTMENTS
        exposure = math.prod(map(_exposure, self._changed("exposure")))
        windows = (each.number for each in self._changed("blur") if each.number > each.default)
        colour_adjustments = ColourAdjustments(
            light=exposure * _MOST_GAIN ** self._total_offset("gain"),
            saturation=max(1 + self._total_offset("saturation"), 0),
            contrast=max(1 + self._total_offset("contrast"), 0),
            hue=self._total_offset("hue"),
            brightness=self._total_offset("brightness"),
            blur=min(max([0, *windows]) // 2, _MOST_BLUR),
        )
        return Adjustments(colour_adjustments, Flips(self._is_flipped("hflip"), self._is_flipped("vflip")))

    def _changed(self, effect: Effect) -> list[Control]:
        """List the controls with this effect that are off their defaults, but for those under an automatic mode."""
        acting = (each for each in self._with_effect if not (each.flags & v4l2.CTRL_FLAG_INACTIVE or each.is_forgotten))
        return [each for each in acting if each.effect == effect and each.value != each.default]

    def _total_offset(self, effect: Effect) -> float:
        return sum(map(_offset_from_default, self._changed(effect)))

    def _is_flipped(self, effect: Effect) -> bool:
        return len(self._changed(effect)) % 2 == 1


def _offset_from_default(control: Control) -> float:
    """Return a control's place in its range: from -1 at the minimum, through 0 at the default, to 1 at the maximum."""
    distance = control.number - control.default
    room = control.maximum - control.default if distance > 0 else control.default - control.minimum
    return distance / max(room, abs(distance))  # an unchecked value may be outside the range


def _exposure(control: Control) -> float:
    """Return the factor by which an exposure lets in light. A range that cannot be one of times acts as a gain."""
    is_a_time = control.minimum >= 0 and control.default > 0
    return control.number / control.default if is_a_time else _MOST_GAIN ** _offset_from_default(control)
