"""Finding relations between controls that cannot hold. Each mistake has the path of the key that asks for it."""

from collections.abc import Mapping, Sequence

from v4l2_mock.abi import controls, v4l2
from v4l2_mock.notation import parsing
from v4l2_mock.profile.base_model import Findings, prefixed
from v4l2_mock.profile.controls import Control, ControlDefinition, ManualMode
from v4l2_mock.profile.formats import as_written
from v4l2_mock.profile.model import Node, Profile


def broken_relations(profile: Profile) -> Findings:
    for key, node in profile.nodes.items():
        yield from prefixed(("nodes", key), _of_node(node))


def _of_node(node: Node) -> Findings:
    defined = dict(zip(node.controls, node.definitions, strict=True))
    if node.rate_from_blanking and (cause := _why_no_rate_from_blanking(node)):
        yield ("rate_from_blanking",), f"it {cause}"
    for key, control in node.controls.items():
        if control:
            yield from prefixed(("controls", key), _of_control(node, control, defined[key], defined))
    if node.type == "subdev":
        yield from _of_modes(node, defined)


def _missing_from_sensor(node: Node, *keys: str) -> str | None:
    """Return why a node is not a sensor with a source pad and these integer controls, or None if it is."""
    if node.type != "subdev" or node.output_pad is None:
        return "works only on a sub-device that has a source pad with formats"
    for key in keys:
        control = node.control_with(controls.by_key()[key].id)
        if not (control and control.is_a_range):
            return f"needs the integer control {key}"
    return None


def _why_no_rate_from_blanking(node: Node) -> str | None:
    if any(pad.has_intervals or pad.has_raster for pad in node.pads):
        return "cannot work where frame intervals or timings give the rate"
    return _missing_from_sensor(node, "vertical_blanking", "horizontal_blanking", "pixel_rate")


def _of_control(
    node: Node, control: Control, definition: ControlDefinition, defined: dict[str, ControlDefinition]
) -> Findings:
    for key, choices in (control.active_if or {}).items():
        try:
            parse_manual_mode(key, choices, defined)
        except ValueError as error:
            yield ("active_if", key), str(error)
    if control.margin is not None:
        if not definition.is_a_range or definition.id == v4l2.CID_VBLANK:
            yield ("margin",), "it works only on an integer control, such as exposure"
        elif cause := _missing_from_sensor(node, "vertical_blanking"):
            yield ("margin",), f"it {cause}"
    if control.grabbed_while_streaming and node.type in ("metadata", "loopback", "placeholder"):
        yield ("grabbed_while_streaming",), f"it cannot work on a node of type {node.type}"


def _of_modes(node: Node, defined: dict[str, ControlDefinition]) -> Findings:
    for number, pad in enumerate(node.pads):
        for index, each in enumerate(as_written(pad.formats)):
            for at, size in enumerate(each.sizes):
                for key, asked in size.controls.items():
                    where = ("pads", number, "formats", index, "sizes", at, "controls", key)
                    if number != node.output_pad:
                        yield where, "it works only on the sub-device's first source pad with formats"
                    elif key not in defined:
                        yield where, parsing.unknown("control", key, defined)
                    elif not asked.suits(defined[key]):
                        yield where, "it works only on an integer that can hold it, or as a menu item's index"


def parse_manual_mode(key: str, written: Sequence[str], defined: Mapping[str, ControlDefinition]) -> ManualMode:
    """Parse one entry of `active_if`. A standard control is found under its older name too."""
    standard = controls.by_key().get(key)
    by_id = {each.id: each for each in defined.values()}
    automatic = defined.get(key) or (by_id.get(standard.id) if standard else None)
    if not automatic:
        raise ValueError(parsing.unknown("control", key, defined))
    if not automatic.is_one_number:
        raise ValueError(f"{key!r} does not hold one number")
    numbers = frozenset(map(automatic.number_of, written))
    if objection := next(filter(None, map(automatic.objection, sorted(numbers))), None):
        raise ValueError(objection)
    return ManualMode(automatic.id, numbers)
