"""Finding relations between controls that cannot hold. Each mistake has the path of the key that asks for it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from v4l2_mock.abi import controls, v4l2
from v4l2_mock.notation import parsing
from v4l2_mock.profile.base_model import Findings, prefixed
from v4l2_mock.profile.controls import Control, ControlDefinition, ManualMode
from v4l2_mock.profile.formats import as_written
from v4l2_mock.profile.model import Node, Profile

T = TypeVar("T")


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
    yield from prefixed(("picture_by",), _of_tables(node.picture_by, node))
    for index, each in enumerate(node.inputs):
        for key in ("signal_by", "picture_by", "status_by"):
            yield from prefixed(("inputs", index, key), _of_tables(getattr(each, key), node))


def _of_tables(written: Mapping[str, Mapping[str, object]], node: Node) -> Findings:
    for key, table in written.items():
        try:
            numbered_table(key, table, node)
        except ValueError as error:
            yield (key,), str(error)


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
    if control.grabbed_while_streaming and node.type in ("metadata", "metadata_output", "loopback", "placeholder"):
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
    """Parse one entry of `active_if`."""
    control_id, numbers = _values_of(key, written, defined)
    return ManualMode(control_id, frozenset(numbers))


def numbered_table(key: str, table: Mapping[str, T], node: Node) -> tuple[int, dict[int, T]]:
    """Return a control's ID, and its table from a key such as `signal_by`, with numbers in place of names."""
    control_id, numbers = _values_of(key, table, dict(zip(node.controls, node.definitions, strict=True)))
    return control_id, dict(zip(numbers, table.values(), strict=True))


def _values_of(key: str, written: Iterable[str], defined: Mapping[str, ControlDefinition]) -> tuple[int, list[int]]:
    """Return a control's ID and the numbers of some values. A standard control is found under its older name too."""
    standard = controls.by_key().get(key)
    by_id = {each.id: each for each in defined.values()}
    control = defined.get(key) or (by_id.get(standard.id) if standard else None)
    if not control:
        raise ValueError(parsing.unknown("control", key, defined))
    if not control.is_one_number:
        raise ValueError(f"{key!r} does not hold one number")
    numbers = list(map(control.number_of, written))
    if objection := next(filter(None, map(control.objection, sorted(numbers))), None):
        raise ValueError(objection)
    return control.id, numbers
