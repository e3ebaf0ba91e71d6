"""What the kernel's test driver vimc does differently from an ordinary pipeline.

Every pad and video node keeps the field order and the colours that it is told. The `function` of a sub-device makes it
a debayer or a scaler, whose source pad follows its sink. A stream takes all that enabled links join to its node.
"""

import errno
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.buffer_queue import Producer
from v4l2_mock.driver.core.device import LinkEnd, Node
from v4l2_mock.driver.core.formats import (
    Colours,
    MbusFormat,
    SubdevState,
    VideoFormat,
    fields_apart,
    find_format,
    nearest_format,
    nearest_mode,
)
from v4l2_mock.driver.core.media_graph import GraphPad, Hop
from v4l2_mock.driver.core.pipeline import Pipeline
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.driver.ioctls import formats, table
from v4l2_mock.driver.ioctls.row import Row, entry_at, table_for
from v4l2_mock.driver.nodes.queue_node import buffer_link_end
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.driver.nodes.video import VideoNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.driver.producers.capture import CaptureStream
from v4l2_mock.notation.parsing import choice_name
from v4l2_mock.pictures.frame_source import StreamSettings
from v4l2_mock.profile import model
from v4l2_mock.profile.formats import FrameSize, PixelFormat, first_format
from v4l2_mock.profile.ports import Input, Pad
from v4l2_mock.video.bus_codes import bus_code_name, bus_family
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.routes import PadStream
from v4l2_mock.video.sizes import Rect, Size, SizeRange

_DEBAYER, _SCALER = v4l2.MEDIA_ENT_F_PROC_VIDEO_PIXEL_ENC_CONV, v4l2.MEDIA_ENT_F_PROC_VIDEO_SCALER
_SIZES = [FrameSize.model_construct(size=SizeRange(Size(16, 16), Size(4096, 2160), Size(1, 1), Size(640, 480)))]
_STREAMING_IO = model.IO_METHODS["mmap"] | model.IO_METHODS["userptr"] | model.IO_METHODS["dmabuf"]
_DEFAULTS = {"io": _STREAMING_IO, "sequence_gaps": False, "busy_in_pipeline": False}
_HIGHEST_COLOURS = Colours(
    v4l2.COLORSPACE_DCI_P3, v4l2.YCBCR_ENC_SMPTE240M, v4l2.QUANTIZATION_LIM_RANGE, v4l2.XFER_FUNC_SMPTE2084
)
_RGB_FOURCCS = {"BGR8": "BGR3", "ARGB": "BA24", "RGB8": "RGB3", "GBR8": "RGB3"}  # by the start of a bus code's name


def _even(size: Size) -> Size:
    return Size(size.width & ~1, size.height & ~1)


def _known(asked: Colours) -> Colours:
    """Return the default for each value that is unknown, and for all of them if the colorspace is."""
    known = Colours(*(value if value <= highest else 0 for value, highest in zip(asked, _HIGHEST_COLOURS, strict=True)))
    return known if known.colorspace else Colours(0, 0, 0, 0)


def _named_colours(colours: Colours) -> LinkEnd:
    """Return the colours that a video node's link compares: those that are not the default."""
    named = ((field, value) for field, value in colours._asdict().items() if value)
    return {field: choice_name(value, v4l2.family(f"{field.upper()}_")) for field, value in named}


# Sub-devices


class _Subdev(Subdev):
    crop_step = 1
    has_late_interface = takes_several_links = True

    def with_format(self, state: SubdevState, end: PadStream, request: MbusFormat) -> SubdevState:
        function, pads = self.spec.function, self.spec.pads
        present, is_sink = self.pad_format(state, end), pads[end.pad].direction == "sink"
        if function == _SCALER:
            request = request._replace(field=present.field) if is_sink else present._replace(size=request.size)
        elif function == _DEBAYER and not is_sink:
            return state
        elif request.field == v4l2.FIELD_ANY or (request.field == v4l2.FIELD_ALTERNATE and not is_sink):
            request = request._replace(field=v4l2.FIELD_NONE)
        state = self._with_own_format(state, end, request)
        for source in [each for each in state.streams if is_sink and pads[each.pad].direction == "source"]:
            state = self._with_own_format(state, source, self.pad_format(state, end))
        return state

    def _with_own_format(self, state: SubdevState, end: PadStream, request: MbusFormat) -> SubdevState:
        chosen = nearest_format(self.formats_at(end), [request.code, self.defaults.streams[end].spec.code])
        pad = state.streams[end]
        mode = nearest_mode(chosen.sizes, _even(request.size), pad.interval)
        explicit = MbusFormat(chosen.code, mode.size, request.field, _known(request.colours))
        return state.with_streams({end: replace(pad.with_code(chosen, mode), explicit=explicit)})

    def rectangles_at(self, state: SubdevState, end: PadStream) -> dict[int, Rect]:
        rectangles = super().rectangles_at(state, end)
        return {target: rect for target, rect in rectangles.items() if target != v4l2.SEL_TGT_CROP_DEFAULT}

    def link_end(self, end: PadStream, other_end: MbusFormat | None) -> LinkEnd:
        bus = None if other_end else self.bus_format_on(end)
        return super().link_end(end, other_end) | (_named_colours(bus.colours) if bus else {})


# Streams


class _Pipeline(Pipeline):
    @cached_property
    def _held(self) -> list[tuple[Hop, list[GraphPad]]]:
        """List every entity that enabled links join to the node, even against the way of the frames."""
        entities = [self.node.entity]
        for entity in entities:
            links = (link for pad in entity.pads for link in pad.links if link.enabled)
            joined = dict.fromkeys(pad.entity for link in links for pad in (link.source, link.sink))
            entities += [each for each in joined if each not in entities]
        return [(Hop(entity.pads[0]), entity.pads) for entity in entities if entity.pads]

    def validate(self) -> None:
        pads = [pad for _, own in self._held for pad in own]
        if any(pad.users for pad in pads):
            raise Errno(errno.EINVAL, "enabled links join the node to another, which streams")
        for link in (link for pad in pads if pad.is_sink for link in pad.links):
            if link.enabled and not link.implied:
                self._validate_link(link)
        if hop := self.dead_end:
            raise Errno(errno.EPIPE, f"{hop.pad} has no enabled link")

    @property
    def frame_seconds(self) -> Fraction:
        return super().frame_seconds or Fraction(1, 60)


class _Stream(CaptureStream):
    def _present_settings(self) -> StreamSettings:
        """Return settings for whole frames, whatever the field order says, of the part that the scaler takes."""
        size, canvas = self.format.size, replace(self.format.canvas, field=v4l2.FIELD_NONE)
        settings = super()._present_settings()._replace(canvas=canvas, whole=size)
        for hop in self.pipeline.hops:
            node = self.node.device.by_key[hop.entity.key]
            if isinstance(node, _Subdev) and (sink := hop.sink) and (pad := node.active.streams.get(sink)):
                whole = node.pad_format(node.active, sink).size
                if pad.crop and pad.crop.size != whole:
                    return settings._replace(whole=whole, crop=pad.crop, zoomed=None if size == pad.crop.size else size)
        return settings


# Video nodes


def _stores(pixels: PixelFormat, code: int) -> bool:
    """Return whether frames with a bus code come in a format. Unlike a DMA engine, the driver reorders no colours."""
    if pixels.code or bus_family(code) != "rgb":
        return pixels.suits(code)
    return fourcc_text(pixels.fourcc) == _RGB_FOURCCS.get(bus_code_name(code)[:4])


class _Capture(VideoNode):
    def link_end(self, end: PadStream, other_end: MbusFormat | None) -> LinkEnd:
        present = self.queue.format
        if not other_end:
            return {}
        code = other_end.code if _stores(present.spec, other_end.code) else None
        fields = buffer_link_end(present.size, present.fourcc, code)
        if present.field != v4l2.FIELD_NONE:
            fields["field"] = choice_name(present.field, v4l2.family("FIELD_"))
        return fields | _named_colours(present.colours)

    def _new_stream(self) -> Producer:
        return _Stream(_Pipeline(self), self.queue, self.connector)


def _enum_fmt(node: _Capture, call: Ioctl, entry: structs.v4l2_fmtdesc) -> structs.v4l2_fmtdesc:
    node.queue.check_type(entry.type)
    listed, code = node.connector.formats, entry.mbus_code
    if code:
        pads = (pad for spec in node.device.profile.nodes.values() for pad in spec.pads)
        is_known = any(find_format(pad.formats, code) for pad in pads)
        listed = [each for each in listed if is_known and _stores(each, code)]
    return formats.describe_format(entry_at(listed, entry.index), entry, code)


def _try_or_set_fmt(node: _Capture, call: Ioctl, request: structs.v4l2_format) -> None:
    node.queue.check_type(request.type)
    pix, listed = request.fmt.pix, node.connector.formats
    pixels = find_format(listed, pix.pixelformat) or first_format(node.connector.spec.default, listed) or listed[0]
    mode = nearest_mode(pixels.sizes, _even(Size(pix.width, pix.height)), node.connector.interval)
    further = (pix.ycbcr_enc, pix.quantization, pix.xfer_func) if pix.priv == v4l2.PIX_FMT_PRIV_MAGIC else (0, 0, 0)
    colours = _known(Colours(pix.colorspace, *further))
    colours = colours if colours.colorspace else Colours.of(pixels, v4l2.COLORSPACE_SRGB)
    field = pix.field or v4l2.FIELD_NONE
    whole = mode.size._replace(height=mode.size.height * (2 if fields_apart(field) else 1))
    chosen = VideoFormat(pixels, whole, field, colours, mode=mode).laid_out()
    if call.name == "S_FMT":
        if node.queue.busy:
            raise Errno(errno.EBUSY)
        node.connector.adopt(chosen)
    formats.answer_format(chosen, request)


def _with_format_defaults(port: Input | Pad) -> Input | Pad:
    """Give sRGB and the driver's sizes to the formats that have no colorspace or no sizes."""
    defaults = {"colorspace": v4l2.COLORSPACE_SRGB}
    listed = [each.with_defaults(defaults).model_copy(update={"sizes": each.sizes or _SIZES}) for each in port.formats]
    return port.model_copy(update={"formats": listed})


def _is_its_kind(spec: model.Node) -> bool:
    """Return whether the driver has such a node. A profile's other nodes are ordinary ones."""
    if spec.type == "capture":
        return spec.media_controller and not (spec.multiplanar or spec.metadata)
    is_plain = spec.type == "subdev" and spec.routes is None and not any(pad.has_raster for pad in spec.pads)
    return is_plain and (spec.function in (_DEBAYER, _SCALER) or not spec.sinks_with_formats)


class Vimc(GenericDriver):
    name = "vimc"
    node_classes: ClassVar[dict[str, type[Node]]] = {"capture": _Capture, "subdev": _Subdev}

    def node_class(self, spec: model.Node) -> type[Node] | None:
        return super().node_class(spec) if _is_its_kind(spec) else None

    def with_defaults(self, spec: model.Node) -> model.Node:
        if not _is_its_kind(spec):
            return spec
        ports = {key: list(map(_with_format_defaults, getattr(spec, key))) for key in ("inputs", "pads")}
        return spec.with_defaults(_DEFAULTS).model_copy(update=ports)


_ROWS = {"ENUM_FMT": Row(_enum_fmt), "TRY_FMT": Row(_try_or_set_fmt), "S_FMT": Row(_try_or_set_fmt, priority=True)}
TABLES = table_for(_Capture, _ROWS, inherited=table.TABLES[VideoNode]) | {_Subdev: table.TABLES[Subdev]}
