"""Warnings about keys that are allowed where they stand, but that the driver never reads there.

Each rule states a fact about `driver/`, and its test shows that the device answers the same without the key.
"""

from collections.abc import Sequence

from v4l2_mock.abi import requests, v4l2
from v4l2_mock.driver.ioctls.table import TABLES
from v4l2_mock.driver.probe import driver_of, ioctls_of
from v4l2_mock.profile.base_model import Findings, ProfileModel, prefixed
from v4l2_mock.profile.controls import Control, ControlDefinition
from v4l2_mock.profile.formats import Format, FrameSize, PixelFormat, as_written
from v4l2_mock.profile.links import LinkEnd
from v4l2_mock.profile.mem2mem import CODED_QUEUES, QueueSpec
from v4l2_mock.profile.model import EVENTS, IO_METHODS, Node, Profile
from v4l2_mock.profile.ports import Input, Output, Pad, Port
from v4l2_mock.profile.timings_and_standards import DvTimings
from v4l2_mock.profile.values import ORPHANED_BUFS
from v4l2_mock.video.pixel_formats import pixel_format

_MEMORY_KEYS = ("align_bytes", "align_lines", "compression")
_PICTURE_KEYS = ("field", "colorspace", "xfer_func", "ycbcr_enc", "quantization")
_RECEIVER_KEYS = (
    *("measures", "forgets_without_link", "status"),
    *("stream_stops_at", "source_change_at", "follows_signal", "hotplug_pause"),
)
_SENSOR_KEYS = ("native_size", "bounds", "active_area")


def unused_keys(profile: Profile) -> Findings:
    if not profile.has_media_node:
        yield from _unused(profile, "without a media node; add `media: true`", "media_info")
    if all(node.type == "subdev" for node in profile.nodes.values()):
        yield from _unused(profile, "without a video node to answer QUERYCAP", "capabilities")
    if all(node.type == "loopback" for node in profile.nodes.values()):
        yield from _unused(profile, "on a loopback node, which has no parent", "usb")
    for key, node in profile.nodes.items():
        yield from prefixed(("nodes", key), _of_node(profile, key, node))
    for where, node, port in profile.ports():
        end = LinkEnd(str(where[1]), int(where[-1]))
        lacks_s_dv_timings = node.read_only or not node.devnode or "S_DV_TIMINGS" in node.lacks
        yield from prefixed(where, _of_port(port, can_be_set=not lacks_s_dv_timings or _is_a_source(profile, end.node)))
        if isinstance(port, Pad):
            yield from prefixed(where, _of_pad(profile, node, end))
        else:
            yield from prefixed(where, _of_connector(profile, port))
    yield from _foreign_ioctls(profile)


def _unused(model: ProfileModel | None, why: str, *keys: str) -> Findings:
    """Yield a warning for each of `keys` that differs from its default. One that repeats it misleads nobody."""
    for key in keys:
        if model and getattr(model, key) != type(model).model_fields[key].default:
            yield (key,), f"it has no effect {why}"


# Nodes and controls


def _foreign_ioctls(profile: Profile) -> Findings:
    """Find ioctls under `lacks` that belong to other kinds of node."""
    for key, node in profile.nodes.items():
        own = ioctls_of(node.type)
        for name in sorted(node.lacks):
            if name == ORPHANED_BUFS:
                if node.type == "loopback" or requests.BY_NAME["REQBUFS"].number not in own:
                    yield ("nodes", key, "lacks"), f"{name} has no effect, since no {node.type} node has it"
                continue
            number = requests.BY_NAME[name].number
            if number not in own and any(number in table for table in TABLES.values()):
                twin = requests.twin_of(name)
                hint = f"; did you mean {twin!r}?" if twin and requests.BY_NAME[twin].number in own else ""
                yield ("nodes", key, "lacks"), f"{name} has no effect, since no {node.type} node has that ioctl{hint}"


def _of_node(profile: Profile, key: str, node: Node) -> Findings:
    if not profile.has_media_node:
        in_graph_only = ("function", "entity_flags") if node.devnode else ("function", "entity_flags", "name")
        yield from _unused(node, "without a media node to show it; add `media: true`", *in_graph_only)
    if node.type == "placeholder" and not node.has_own_node:
        keys = ("number", "lacks", "events", "log_status", "controls", "driver", "card", "bus_info", "capabilities")
        yield from _unused(node, "on a placeholder that has no node of its own", *keys)
    elif not node.devnode:
        why = "on a sub-device that has no node (`devnode: false`)"
        yield from _unused(node, why, "number", "lacks", "events", "log_status", "read_only")
        if not _is_a_source(profile, key):
            yield from _unused(node, f"{why}, and that is no input's `source`", "controls")
    if not node.io & ~IO_METHODS["read"]:
        yield from _unused(node, "where `io` has none of mmap, userptr and dmabuf", "max_buffers")
    if (node.events or 0) & EVENTS["frame_sync"] and node.type not in ("capture", "subdev"):
        yield ("events",), "`frame_sync` is sent only on a capture node and on the sub-devices that feed it"
    if (node.driver or profile.driver) != "uvcvideo":
        yield from _unused(node, "without `driver: uvcvideo`", "extension_units")
    for name, queue in node.queue_specs.items():
        yield from prefixed((name,), _of_queue(node, name, queue))
    defined = driver_of(profile, node).define_controls(node)
    for (name, control), definition in zip(node.controls.items(), defined, strict=True):
        if control:
            yield from prefixed(("controls", name), _of_control(node, control, definition))


def _is_a_source(profile: Profile, key: str) -> bool:
    return any(each.source == key for node in profile.nodes.values() for each in node.inputs)


def _of_control(node: Node, control: Control, definition: ControlDefinition) -> Findings:
    if definition.type == v4l2.CTRL_TYPE_BUTTON:
        yield from _unused(control, "on a button, which has no value", "min", "max", "step", "default", "value")
    elif definition.id == v4l2.CID_DV_RX_POWER_PRESENT and node.receivers:
        yield from _unused(control, "since power_present follows the cable; give the input a `signal`", "value")
    elif definition.flags & v4l2.CTRL_FLAG_WRITE_ONLY:
        yield from _unused(control, "on a control that is write-only", "value")
    if node.type == "decoder":
        yield from _unused(control, "on a decoder", "effect")
    elif node.is_mem2mem and control.effect not in ("hflip", "vflip"):
        yield from _unused(control, "on a memory-to-memory node, which only flips", "effect")
    low, high = definition.minimum, definition.maximum
    for index, item in (definition.menu or {}).items():
        if not low <= index <= high:
            yield ("menu", index), f"{item!r} has no effect, since its index is outside `min` {low} to `max` {high}"


# The queues of memory-to-memory nodes


def _of_queue(node: Node, key: str, queue: QueueSpec) -> Findings:
    is_coded = key == CODED_QUEUES[node.type]
    if is_coded:
        yield from _unused(queue, "on coded frames, which have no crop or compose", "selection")
    if (node.type, key) != ("encoder", "output_queue"):
        why = "here, since only an encoder's `output_queue` has a rate"
        yield from prefixed(("default",), _unused(queue.default, why, "interval", "fps"))
    if key == "capture_queue" and node.type != "scaler":
        why = "on a codec's `capture_queue`, which takes its size from `output_queue`"
        yield from prefixed(("default",), _unused(queue.default, why, "size"))
    for index, each in enumerate(queue.formats):
        if is_coded:
            why = "on a compressed format, which has no lines"
            yield from prefixed(("formats", index), _unused(each, why, "align_bytes", "align_lines"))
        if key == "capture_queue":
            why = "on `capture_queue`, which takes its colours from `output_queue` or the stream"
            yield from prefixed(("formats", index), _unused(each, why, *_PICTURE_KEYS))
    for where, sizes in queue.lists_of_sizes():
        for index, size in enumerate(sizes):
            keys = ("bytesperline", "sizeimage", "crop", "controls")
            yield from prefixed((*where, "sizes", index), _unused(size, "on a memory-to-memory node", *keys))
        yield from prefixed(where, _of_sizes(sizes))


# Inputs, outputs and pads


def _of_port(port: Input | Output | Pad, *, can_be_set: bool) -> Findings:
    if not can_be_set:
        why = "where no node takes S_DV_TIMINGS for these timings"
        yield from prefixed(("dv_timings",), _unused(port.dv_timings, why, "unsuitable_errno"))
    if isinstance(port, Output) or (isinstance(port, Pad) and port.transmitter):
        keys = _RECEIVER_KEYS
        yield from prefixed(("dv_timings",), _unused(port.dv_timings, "on a transmitter", *keys))
    if port.dv_timings and not port.dv_timings.default:
        yield from prefixed(("dv_timings",), _unused(port.dv_timings, "without a `default` to keep", "unchecked"))
    if _starts_without_sizes(port) and not port.offered:
        why = "on a format without `sizes`, whose rate is that of the timings, the standard or the source"
        yield from prefixed(("default",), _unused(port.default, why, "interval", "fps"))
    elif port.default and port.default.interval:
        yield from prefixed(("default",), _unused(port.default, "beside `interval`; give one of them", "fps"))
    firsts: dict[int, Format] = {}
    for index, each in enumerate(as_written(port.formats)):
        if (first := firsts.setdefault(each.number, each)) is not each:
            yield from prefixed(("formats", index), _of_repeated_format(each, first))
    for where, sizes in port.lists_of_sizes():
        yield from prefixed(where, _of_sizes(sizes))


def _starts_without_sizes(port: Input | Output | Pad) -> bool:
    first = port.first_format(port.formats)
    return first is not None and not first.sizes


def _of_repeated_format(entry: Format, first: Format) -> Findings:
    """Check a format that is listed again. It is enumerated again, but is always looked up in its first entry."""
    keys = ("sizes", *_PICTURE_KEYS, *(_MEMORY_KEYS if isinstance(entry, PixelFormat) else ()))
    differing = (key for key in keys if getattr(entry, key) != getattr(first, key))
    yield from _unused(entry, "on a format that is listed before; put it in that entry", *differing)


def _of_sizes(sizes: Sequence[FrameSize]) -> Findings:
    for index, entry in enumerate(sizes):
        if index and entry.size.default != entry.size.max:
            why = "after the first entry of `sizes`; write `default: {size: ...}` beside `formats`"
            yield ("sizes", index, "size", "default"), f"it has no effect {why}"
        first = next(each for each in sizes if each.size == entry.size)
        if entry.offered and entry.offered != first.offered:
            key = "intervals" if entry.intervals else "fps"
            yield ("sizes", index, key), "they are never enumerated, since the size is listed before; put them there"


def _of_field(entry: Format, timings: DvTimings) -> Findings:
    """Check the `field` of a format that follows the timings."""
    can_be_interlaced = timings.capabilities & v4l2.DV_BT_CAP_INTERLACED or timings.unchecked
    if not can_be_interlaced and entry.field != v4l2.FIELD_NONE:
        yield from _unused(entry, "where the timings' `capabilities` lack `interlaced`", "field")


def _of_connector(profile: Profile, connector: Input | Output) -> Findings:
    yield from prefixed(("default",), _unused(connector.default, "on an input or output; write `fourcc`", "code"))
    yield from prefixed(("default",), _unused(connector.default, "on an input or output", "crop", "compose"))
    if _starts_without_sizes(connector):
        why = "on a format without `sizes`; set the `default` of the timings, the standard or the source's pad"
        yield from prefixed(("default",), _unused(connector.default, why, "size"))
    signal = connector.analogue.signal if connector.analogue else None
    if isinstance(connector, Output) and signal and not signal.fourcc:
        yield ("analogue", "signal"), "it has no effect on an output, which receives no signal; write `default`"
    source = connector.source if isinstance(connector, Input) else None
    timed_port = _timed_pad_of(profile.nodes[source]) if source else connector
    for index, each in enumerate(as_written(connector.formats)):
        yield from prefixed(("formats", index), _of_pixel_format(each, timed_port))
    for where, sizes in connector.lists_of_sizes():
        for index, size in enumerate(sizes):
            why = "on an input or output; put it on a sensor's pad"
            yield from prefixed((*where, "sizes", index), _unused(size, why, "crop", "controls"))
    if not any(each.sizes is connector.sizes for each in connector.formats):
        yield from _unused(connector, "since every format has its own", "sizes")


def _timed_pad_of(source: Node) -> Port | None:
    """Return the sub-device's pad whose timings or standard give every format its size and scan."""
    lists_sizes = any(each.sizes for pad in source.pads for each in pad.formats)
    return None if lists_sizes else next((pad for pad in source.pads if pad.has_raster), None)


def _of_pixel_format(entry: PixelFormat, timed_port: Port | None) -> Findings:
    if entry.sizes and entry.field == v4l2.FIELD_ALTERNATE:
        cause = "`alternate` has no effect on a format with `sizes`; it needs interlaced timings or a standard"
        yield ("field",), cause
    if not entry.sizes and timed_port and timed_port.dv_timings:
        yield from _of_field(entry, timed_port.dv_timings)
    if not entry.sizes and timed_port and timed_port.analogue and entry.field == v4l2.FIELD_NONE:
        yield ("field",), "`none` has no effect under an analogue standard, which is interlaced"
    if pixel_format(entry.fourcc).compressed:
        yield from _unused(entry, "on a compressed format, which has no lines", "align_bytes")
    for index, size in enumerate(entry.sizes):
        yield from prefixed(("sizes", index), _of_padding(size, entry))


def _of_padding(size: FrameSize, entry: PixelFormat) -> Findings:
    if not (size.bytesperline or size.sizeimage):
        return
    layout, (width, height) = pixel_format(entry.fourcc), size.size.min
    if layout.compressed:
        yield from _unused(size, "on a compressed format, which has no lines; write `sizeimage`", "bytesperline")
        return
    lines = height // 2 if entry.field in (v4l2.FIELD_TOP, v4l2.FIELD_BOTTOM) else height
    least = layout.planes(width, lines, [size.bytesperline or 0])[0]
    if (size.bytesperline or 0) < least.bytesperline:
        yield from _unused(size, f"below the {least.bytesperline} bytes that a line needs", "bytesperline")
    if (size.sizeimage or 0) < least.sizeimage:
        yield from _unused(size, f"below the {least.sizeimage} bytes that a frame needs", "sizeimage")


def _of_pad(profile: Profile, node: Node, end: LinkEnd) -> Findings:
    pad = node.pads[end.pad]
    timed_port = next((each for each in node.pads if each.has_raster), None)
    yield from prefixed(("default",), _unused(pad.default, "on a pad; write `code`", "fourcc"))
    if not pad.formats:
        unread = ("crop", "passes_on", "compose", "intervals", "fps", *_SENSOR_KEYS)
        yield from _unused(pad, "on a pad without `formats`", *unread)
    elif pad.sets_crop:
        why = f"beside `crop: {pad.crop}`, since a sensor's rectangles follow its mode"
        yield from _unused(pad, why, *_SENSOR_KEYS)
    if _starts_without_sizes(pad) and (timed_port or pad.direction == "source"):
        why = "on a format without `sizes`; set the `default` of the timings, the standard or the sink pad"
        yield from prefixed(("default",), _unused(pad.default, why, "size"))
    if pad.dv_timings and pad is not timed_port:
        why = "since G_DV_TIMINGS and S_DV_TIMINGS mean the first pad with timings"
        can_do_without_default = pad.dv_timings.limits(transmitter=pad.transmitter).presets
        keys = ("unsuitable_errno", "default") if can_do_without_default else ("unsuitable_errno",)
        yield from prefixed(("dv_timings",), _unused(pad.dv_timings, why, *keys))
    follows_link = not (timed_port or pad.default) and node.routes is None and _is_linked_to_formats(profile, end)
    for index, each in enumerate(as_written(pad.formats)):
        yield from prefixed(("formats", index), _of_bus_format(each, timed_port, follows_link=follows_link))


def _is_linked_to_formats(profile: Profile, sink: LinkEnd) -> bool:
    source = next((link.source for link in profile.data_links if link.sink == sink), None)
    pads = profile.nodes[source.node].pads if source else None
    return bool(source and pads and pads[source.pad].formats)


def _of_bus_format(entry: Format, timed_port: Port | None, *, follows_link: bool) -> Findings:
    if follows_link:
        yield from _unused(entry, "on a sink pad, which takes it from its link; put it on the source", *_PICTURE_KEYS)
    elif timed_port and timed_port.dv_timings and not entry.sizes:
        yield from _of_field(entry, timed_port.dv_timings)
    why = "on a pad, which has no buffers; put it on the video node's format"
    for index, size in enumerate(entry.sizes):
        yield from prefixed(("sizes", index), _unused(size, why, "bytesperline", "sizeimage"))
