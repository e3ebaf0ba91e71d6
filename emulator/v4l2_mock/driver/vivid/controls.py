"""The controls that vivid's nodes obey by their IDs. A profile may leave any of them out."""

import errno
from collections.abc import Callable

from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.outcomes import Errno

BRIGHTNESS, CONTRAST, SATURATION, HUE = range(0x980900, 0x980904)
FRAME_COUNTER, PIXEL_ARRAY = 0x98F90C, 0x98F90E
SINK_PRESENCE = range(0xA00901, 0xA00904)  # its hotplug line, its termination and its EDID
TIMESTAMP_SOURCE, COLORSPACE, XFER_FUNC, YCBCR_ENC, QUANTIZATION, LIMITED_RGB = range(0xF0F018, 0xF0F01E)
# In the order of Abilities:
CAPTURE_ABILITIES, OUTPUT_ABILITIES = (0xF0F01F, 0xF0F020, 0xF0F021), (0xF0F023, 0xF0F022, 0xF0F024)
MOST_EDID_BLOCKS, REDUCED_RATE, HSV_ENC = 0xF0F028, 0xF0F02A, 0xF0F02B
STANDARD_MODE, STANDARD, TIMINGS_MODE, TIMINGS = range(0xF0F03C, 0xF0F040)
HAS_PTS, HAS_SCR = 0xF0F06F, 0xF0F070
FIRST_HDMI_CABLE, FIRST_S_VIDEO_CABLE = 0xF0F071, 0xF0F080  # "Is Connected To"

SELECTED = 4  # the signal mode in which the menu after it counts
NO_CABLE, FIRST_OUTPUT = 1, 2  # in a cable's menu


class VividControl(Control):
    is_held: Callable[[], bool] = staticmethod(lambda: False)  # by buffers, which forbid another value

    def set(self, value: int | bytes, by: object = None) -> None:
        if value != self.value and self.is_held():
            raise Errno(errno.EBUSY)
        super().set(value, by)


def value_of(node: Node, control_id: int, otherwise: int = 0) -> int:
    value = node.controls[control_id].value if control_id in node.controls else None
    return value if isinstance(value, int) else otherwise


def set_own(node: Node, control_id: int, value: int) -> None:
    """Set a control as the driver itself does, if it can take the value."""
    control = node.controls.get(control_id)
    if control and isinstance(control.value, int) and (not control.menu or value in control.menu):
        control.set(min(max(value, control.minimum), control.maximum))


def follow(node: Node, control_id: int, action: Callable[[], None]) -> None:
    """Do something now, and at each new value of a control."""
    if control_id in node.controls:
        node.controls[control_id].on_value.append(action)
        action()
