"""How a sensor's controls and its format act on each other.

- Setting a format resets the controls that the mode has values for, and the blanking if that decides the rate.
- A control with a margin, the exposure, ends that many lines short of a whole frame with its blanking.
- A flip that modifies the layout changes the Bayer order.
"""

from functools import partial

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.profile.formats import ModeRange
from v4l2_mock.video.flips import Flips

_FLIPS = {"hflip": Flips(horizontal=True), "vflip": Flips(vertical=True)}


def link_sensor_controls(sensor: Subdev) -> None:
    if (pad := sensor.spec.output_pad) is None:
        return
    _link_modes(sensor, pad)
    _link_margins(sensor)
    for control in sensor.controls.values():
        if control.effect in _FLIPS and control.flags & v4l2.CTRL_FLAG_MODIFY_LAYOUT:
            sensor.can_flip = True
            control.on_value.append(partial(sensor.flip, _FLIPS[control.effect]))


def _link_modes(sensor: Subdev, pad: int) -> None:
    modes = [size.controls for each in sensor.spec.pads[pad].formats for size in each.sizes]
    for key, definition in zip(sensor.spec.controls, sensor.spec.definitions, strict=True):
        is_blanking = sensor.spec.rate_from_blanking and definition.id in (v4l2.CID_VBLANK, v4l2.CID_HBLANK)
        if is_blanking or any(key in mode for mode in modes):
            control = sensor.controls[definition.id]
            reset = partial(_reset_for_mode, sensor, key, control)
            sensor.on_setting.append(reset)
            reset()
            if definition.value != definition.default:  # the profile gives one to start with
                control.value = definition.value


def _reset_for_mode(sensor: Subdev, key: str, control: Control) -> None:
    state, written = sensor.active.streams.get(sensor.output), control.definition
    asked = state.mode.entry.controls.get(key) if state and state.mode else None
    if asked:
        minimum, maximum, default = _range_in(asked, control)
    else:
        minimum, maximum, default = written.minimum, written.maximum, written.default
    control.set_range(minimum, maximum, default)
    control.set(default)


def _range_in(mode: ModeRange, control: Control) -> tuple[int, int, int]:
    """Return a control's limits and default in a mode. One value stays one, and a range widens to hold the default."""
    written = control.definition
    lowest, highest = (mode.default,) * 2 if written.minimum == written.maximum else (written.minimum, written.maximum)
    minimum = min(lowest, mode.default) if mode.min is None else mode.min
    maximum = max(highest, mode.default) if mode.max is None else mode.max
    return minimum, maximum, mode.default


def _link_margins(sensor: Subdev) -> None:
    for control in sensor.controls.values():
        if (margin := control.definition.margin) is not None:
            blanking = sensor.controls[v4l2.CID_VBLANK]
            limit = partial(_limit_to_frame, sensor, blanking, control, margin)
            blanking.on_value.append(limit)
            sensor.on_setting.append(limit)
            limit()


def _limit_to_frame(sensor: Subdev, blanking: Control, control: Control, margin: int) -> None:
    if sensor.output not in sensor.active.streams:
        return
    lines = sensor.pad_format(sensor.active, sensor.output).size.height + blanking.number
    maximum = max(lines - margin, control.minimum)
    control.set_range(control.minimum, maximum, min(control.definition.default, maximum))
