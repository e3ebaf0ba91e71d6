"""What a `device` rule does: it makes another profile, of a device that is awkward and entirely legal.

Nothing here edits an answer. The variant lists what it has, adjusts a request to that, and sends frames to match.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, get_args

from v4l2_mock.notation import parsing
from v4l2_mock.profile.compression import Compression
from v4l2_mock.profile.formats import Format, FrameSize, PixelFormat
from v4l2_mock.profile.mem2mem import LastBuffer, QueueSpec
from v4l2_mock.profile.model import Node, Profile
from v4l2_mock.profile.ports import ConnectorSpec, Input, Pad
from v4l2_mock.video.intervals import Interval, IntervalList, IntervalRange
from v4l2_mock.video.pixel_formats import fourcc_code, fourcc_text, pixel_format
from v4l2_mock.video.sizes import Size, SizeRange, nearest_size

F = TypeVar("F", bound=Format)
C = TypeVar("C", bound=ConnectorSpec)


class Variant(NamedTuple):
    """The parts of a `device` rule. None leaves a setting as the profile has it."""

    format: int | None = None
    size: Size | None = None
    interval: Interval | None = None
    step: Size | None = None
    align_bytes: int | None = None
    align_lines: int | None = None
    spare_bytes: int | None = None
    buffers: int | None = None
    last_buffer: LastBuffer | None = None
    huffman_tables: bool | None = None

    def with_part(self, name: str, value: str) -> "Variant":
        fields = self._asdict() | {name.replace("-", "_"): PARTS[name](value)}
        return Variant._make(fields.values())


def _one_of(what: str, words: tuple[str, ...], word: str) -> str:
    if word.lower() not in words:
        raise ValueError(parsing.unknown(what, word, words))
    return word.lower()


PARTS: dict[str, Callable[[str], object]] = {
    "format": fourcc_code,
    "size": parsing.size,
    "interval": parsing.interval,
    "step": parsing.size,
    "align-bytes": lambda text: parsing.integer(text, 1, 4096),
    "align-lines": lambda text: parsing.integer(text, 1, 256),
    "spare-bytes": lambda text: parsing.integer(text, 0, 1 << 24),
    "buffers": lambda text: parsing.integer(text, 1, 32),
    "last-buffer": lambda text: _one_of("kind of last buffer", get_args(LastBuffer), text),
    "huffman-tables": lambda text: _one_of("value", ("true", "false"), text) == "true",
}


def apply_variant(profile: Profile, variant: Variant) -> Profile:
    return profile.model_copy(update={"nodes": {key: _vary_node(node, variant) for key, node in profile.nodes.items()}})


def why_no_effect(profile: Profile, variant: Variant) -> str | None:
    """Say why a part of the variant would change nothing in this device."""
    videos = [node for node in profile.nodes.values() if node.inputs or node.outputs or node.is_mem2mem]
    connectors = [(node, each) for node in videos for each in (*node.inputs, *node.outputs)]
    listing: list[ConnectorSpec | Pad] = [each for node, each in connectors if not node.media_controller]
    listing += (pad for node in profile.nodes.values() for pad in node.pads if pad.direction == "source")
    sizes = [size for port in listing for each in port.formats for size in each.sizes]
    if (variant.size or variant.interval or variant.step) and videos and all(node.is_mem2mem for node in videos):
        return "a memory-to-memory node has the size and the rate of what it is sent"
    if (variant.size or variant.step) and not sizes:
        return "the device lists no sizes; where the size follows the signal, change that"
    if variant.interval and not any(size.offered for size in sizes):
        return "the device lists no frame intervals; where the rate follows the signal, change that"
    if variant.last_buffer and not any(node.type in ("encoder", "decoder") for node in videos):
        return "the device has no encoder or decoder"
    has_jpeg = any(pixel_format(entry.fourcc).is_jpeg for _, each in connectors for entry in each.formats)
    if variant.huffman_tables is not None and not has_jpeg:
        return "the device has no input with JPEG frames"
    queued = [each.fourcc for node in videos for queue in node.queue_specs.values() for each in queue.formats]
    fourcc = variant.format
    if fourcc and fourcc not in queued and not any(_only_format(node, each, fourcc) for node, each in connectors):
        return f"the device has no input or output that could have the format {fourcc_text(fourcc)}"
    if not videos and variant._replace(size=None, interval=None, step=None) != Variant():
        return "the device has no capture or output node"
    return None


def _vary_node(node: Node, variant: Variant) -> Node:
    update: dict[str, object] = {
        "inputs": [_vary_connector(node, each, variant) for each in node.inputs],
        "outputs": [_vary_connector(node, each, variant) for each in node.outputs],
        "pads": [_vary_pad(pad, variant) for pad in node.pads],
    }
    update |= {key: _vary_queue(queue, variant) for key, queue in node.queue_specs.items()}
    if variant.last_buffer:
        update["last_buffer"] = variant.last_buffer
    if node.inputs or node.outputs or node.is_mem2mem:
        if variant.buffers:
            update |= {"min_buffers": variant.buffers, "max_buffers": variant.buffers}
        if variant.spare_bytes is not None:
            update["spare_bytes"] = variant.spare_bytes
    return node.model_copy(update=update)


def _vary_connector(node: Node, connector: C, variant: Variant) -> C:
    only = _only_format(node, connector, variant.format) if variant.format else None
    formats = [only] if only else connector.formats
    if not node.media_controller:  # which takes whatever size its pipeline sends
        formats = [_narrowed(each, variant) for each in formats]
    if variant.huffman_tables is not None:
        formats = [_with_huffman_tables(each, variant.huffman_tables) for each in formats]
    return connector.model_copy(update={"formats": _padded(formats, variant)})


def _with_huffman_tables(entry: PixelFormat, has_them: bool) -> PixelFormat:
    compression = (entry.compression or Compression()).model_copy(update={"huffman_tables": has_them})
    return entry.model_copy(update={"compression": compression}) if pixel_format(entry.fourcc).is_jpeg else entry


def _vary_queue(queue: QueueSpec, variant: Variant) -> QueueSpec:
    only = [each for each in queue.formats if each.fourcc == variant.format]
    start = queue.default.model_copy(update={"fourcc": None}) if only and queue.default else queue.default
    return queue.model_copy(update={"formats": _padded(only or queue.formats, variant), "default": start})


def _padded(formats: list[PixelFormat], variant: Variant) -> list[PixelFormat]:
    padding = {name: value for name in ("align_bytes", "align_lines") if (value := getattr(variant, name))}
    return [each.model_copy(update=padding) for each in formats]


def _vary_pad(pad: Pad, variant: Variant) -> Pad:
    if pad.direction != "source":
        return pad
    return pad.model_copy(update={"formats": [_narrowed(each, variant) for each in pad.formats]})


def _only_format(node: Node, connector: ConnectorSpec, fourcc: int) -> PixelFormat | None:
    """Return the format to keep. An unlisted one gets the first one's sizes, unless a sub-device must send it."""
    if listed := next((each for each in connector.formats if each.fourcc == fourcc), None):
        return listed
    is_fed = node.media_controller or (isinstance(connector, Input) and connector.source)
    if is_fed or (pixel_format(fourcc).memory_planes > 1 and not node.multiplanar):
        return None
    sizes = [_without_layout(size) for size in connector.formats[0].sizes]
    return PixelFormat.model_construct(fourcc=fourcc, sizes=sizes)


def _narrowed(entry: F, variant: Variant) -> F:
    sizes = entry.sizes
    if variant.size and sizes:
        nearest = sizes[nearest_size([each.size for each in sizes], variant.size)[0]]
        only = SizeRange.only(variant.size)
        sizes = [nearest if nearest.size == only else _without_layout(nearest).model_copy(update={"size": only})]
    if variant.step and sizes:
        sizes = [_as_range(sizes, variant.step)]
    if variant.interval:
        update = {"intervals": IntervalList((variant.interval,)), "fps": None}
        sizes = [size.model_copy(update=update) if size.offered else size for size in sizes]
    return entry.model_copy(update={"sizes": sizes})


def _as_range(sizes: list[FrameSize], step: Size) -> FrameSize:
    """Return a range from the smallest size to the largest, with a continuous one of all their intervals."""
    ends = [end for each in sizes for end in (each.size.min, each.size.max)]
    least, most = (Size(*map(pick, zip(*ends, strict=True))) for pick in (min, max))
    most = Size(*(high - (high - low) % each for low, high, each in zip(least, most, step, strict=True)))
    whole = SizeRange(least, most, step, least)
    update: dict[str, object] = {"size": whole._replace(default=whole.nearest(sizes[0].size.default)), "top_fps": {}}
    listed = [interval for each in sizes if each.offered for interval in each.offered.listed]
    if (first := sizes[0].offered) and len({interval.seconds for interval in listed}) > 1:
        listed.sort(key=lambda interval: interval.seconds)
        update |= {"intervals": IntervalRange(listed[0], listed[-1], None, first.default), "fps": None}
    return _without_layout(sizes[0]).model_copy(update=update)


def _without_layout(size: FrameSize) -> FrameSize:
    return size.model_copy(update={"bytesperline": None, "sizeimage": None})
