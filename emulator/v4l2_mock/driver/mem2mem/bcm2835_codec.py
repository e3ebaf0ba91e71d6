"""What the Raspberry Pi's bcm2835-codec does differently from the specification's codecs."""

from dataclasses import replace
from typing import ClassVar

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.core.formats import Colours, VideoFormat
from v4l2_mock.driver.generic_driver import GenericDriver
from v4l2_mock.driver.ioctls.row import TableEntry
from v4l2_mock.driver.mem2mem import ioctls
from v4l2_mock.driver.mem2mem.codecs import DecoderContext, EncoderContext
from v4l2_mock.driver.mem2mem.context import Context, Queue
from v4l2_mock.driver.mem2mem.node import Mem2MemNode
from v4l2_mock.pictures.mem2mem.messages import Source
from v4l2_mock.profile import model
from v4l2_mock.profile.formats import PixelFormat
from v4l2_mock.video.pixel_formats import pixel_format, round_up
from v4l2_mock.video.sizes import Rect, Size

_LINES = 16  # in the raw buffers of the decoder and of the encoder of still images


class _Codec(Context):
    def _is_committed(self, queue: Queue, chosen: VideoFormat) -> bool:
        """Return False: only a queue's own buffers fix its format."""
        return False

    def _coded_buffer_size(self, coded: VideoFormat) -> int:
        if pixel_format(coded.fourcc).name == "JPEG":
            return 4 << 20
        return (768 if coded.size.width * coded.size.height > 1280 * 720 else 512) << 10

    def _usual_colours(self, entry: PixelFormat) -> Colours:
        return Colours.of(entry, v4l2.COLORSPACE_REC709)


class _Encoder(_Codec, EncoderContext):
    def _nearest_size(self, queue: Queue, entry: PixelFormat, asked: Size) -> Size:
        size = super()._nearest_size(queue, entry, asked)
        makes_stills = any(pixel_format(each.fourcc).name == "JPEG" for each in self.spec_of(output=False).formats)
        return size._replace(height=round_up(size.height, _LINES)) if makes_stills else size

    def _select_all_of(self, queue: Queue, asked: Size) -> None:
        """Leave out the lines by which the height was rounded up."""
        width, height = queue.format.size
        self._select(queue, Rect(0, 0, width, asked.height if 0 < height - asked.height < _LINES else height))

    def source_of(self, buffer: Buffer) -> Source:
        """Describe a job without its colours, which the firmware is not told."""
        source = super().source_of(buffer)
        canvas = replace(source.canvas, colorspace=v4l2.COLORSPACE_SMPTE170M, ycbcr_enc=0, quantization=0)
        return source._replace(canvas=canvas)


class _Decoder(_Codec, DecoderContext):
    alignment = Size(2, _LINES)
    last_buffer_at_change = "none"


class _Node(Mem2MemNode):
    context_classes: ClassVar[dict[str, type[Context]]] = {"scaler": Context, "encoder": _Encoder, "decoder": _Decoder}


class Bcm2835Codec(GenericDriver):
    name = "bcm2835-codec"
    node_classes: ClassVar[dict[str, type[Node]]] = dict.fromkeys(_Node.context_classes, _Node)

    def with_defaults(self, spec: model.Node) -> model.Node:
        defaults = {"io": model.IO_METHODS["mmap"] | model.IO_METHODS["dmabuf"], "last_buffer": "empty"}
        return spec.with_defaults(defaults) if spec.is_mem2mem else spec


TABLES: dict[type[Node], dict[int, TableEntry]] = {_Node: ioctls.TABLES[Mem2MemNode]}
