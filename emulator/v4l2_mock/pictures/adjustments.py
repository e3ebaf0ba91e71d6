"""What a camera's settings do to its picture. Importing this loads neither numpy nor Pillow."""

from typing import NamedTuple

from v4l2_mock.video.flips import Flips

_LUMA_WEIGHTS = (0.299, 0.587, 0.114)
_MID_GREY = 127.5


class Tone(NamedTuple):
    """Changes of colour, in the order in which they are made. The defaults change nothing."""

    light: float = 1  # a factor, from the exposure and the gain
    saturation: float = 1
    contrast: float = 1
    brightness: float = 0  # 1 lifts black to mid grey

    def matrix(self) -> tuple[float, ...]:
        """Return the changes as a matrix for R'G'B': rows of three gains and an offset, as Pillow takes them."""
        offset = _MID_GREY * (1 - self.contrast + self.brightness)
        rows: list[float] = []
        for channel in range(3):
            shares = [weight * (1 - self.saturation) for weight in _LUMA_WEIGHTS]
            shares[channel] += self.saturation
            rows += [*(share * self.light * self.contrast for share in shares), offset]
        return tuple(rows)


class Look(NamedTuple):
    """What the picture controls do to a frame."""

    tone: Tone = Tone()
    flips: Flips = Flips()


PLAIN = Look()
