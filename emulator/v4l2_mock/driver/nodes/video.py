"""Video capture and output nodes: one queue, and the inputs or outputs that it can be connected to."""

import errno
from collections.abc import Iterator

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.buffer_queue import AnyQueue, BufferQueue, Producer
from v4l2_mock.driver.core.description import Description, Feature, SizeChoice
from v4l2_mock.driver.core.device import Device, Handle, LinkEnd
from v4l2_mock.driver.core.formats import MbusFormat, VideoFormat
from v4l2_mock.driver.core.pipeline import Pipeline, check_link_ends
from v4l2_mock.driver.core.signal_port import SignalPort
from v4l2_mock.driver.nodes.connector import Connector
from v4l2_mock.driver.nodes.queue_node import QueueNode, buffer_link_end
from v4l2_mock.driver.producers.capture import CaptureStream
from v4l2_mock.driver.producers.output import OutputStream
from v4l2_mock.notation import parsing
from v4l2_mock.profile import model
from v4l2_mock.video.pixel_formats import fourcc_text
from v4l2_mock.video.routes import PadStream

# The buffer type and the capability, by the node's type and whether it is multi-planar.
_VARIANTS = {
    ("capture", False): (v4l2.BUF_TYPE_VIDEO_CAPTURE, v4l2.CAP_VIDEO_CAPTURE),
    ("capture", True): (v4l2.BUF_TYPE_VIDEO_CAPTURE_MPLANE, v4l2.CAP_VIDEO_CAPTURE_MPLANE),
    ("output", False): (v4l2.BUF_TYPE_VIDEO_OUTPUT, v4l2.CAP_VIDEO_OUTPUT),
    ("output", True): (v4l2.BUF_TYPE_VIDEO_OUTPUT_MPLANE, v4l2.CAP_VIDEO_OUTPUT_MPLANE),
}


class VideoNode(QueueNode):
    no_timings = errno.ENODATA
    connector_class = Connector
    capture_stream_class = CaptureStream
    port: SignalPort

    def __init__(self, device: Device, key: str, spec: model.Node) -> None:
        super().__init__(device, key, spec)
        buffer_type, capability = _VARIANTS[spec.type, spec.multiplanar]
        self._caps |= capability | (v4l2.CAP_READWRITE if "read" in self._io else 0)
        self._caps |= v4l2.CAP_IO_MC if spec.media_controller else 0
        self._caps |= v4l2.CAP_AUDIO if spec.audio else 0
        self.connectors = [self.connector_class(each, device) for each in spec.inputs or spec.outputs]
        self.sources = list(dict.fromkeys(each.source for each in self.connectors if each.source))
        self.attach_ports([connector.port for connector in self.connectors])
        self.connector = self.connectors[spec.selected]
        self.queue = BufferQueue(buffer_type, self.connector.format, self._new_stream, spec, device.host, self.wake)
        self.queues.append(self.queue)
        self._connect(spec.selected)
        for connector in self.connectors:
            if not connector.source:
                connector.port.busy = lambda: self.queue.busy
        for source in self.sources:
            source.on_format.append(self.obey_source)
        self.queue.on_release = self.obey_source
        self.metadata_queues: list[AnyQueue] = []  # of the nodes that share its inputs or outputs

    def finish_probe(self) -> None:
        super().finish_probe()
        for connector in () if self.queue.output else self.connectors:
            connector.follow_controls(self)

    # Inputs and outputs

    def _connect(self, index: int) -> None:
        self.connector.detach()
        self.selected, self.connector = index, self.connectors[index]
        self.connector.attach(self.queue)
        self.port, self.audio = self.connector.port, next(iter(self.connector.spec.audio), None)

    def select(self, index: int) -> None:
        self._connect(index)
        self.switch_implied_links()
        self.obey_source()

    def switch_implied_links(self) -> None:
        """Let the media graph show which input is selected."""
        source = self.connector.source
        for link in (link for pad in self.entity.pads for link in pad.links if link.implied):
            link.flags &= ~v4l2.MEDIA_LNK_FL_ENABLED
            link.flags |= v4l2.MEDIA_LNK_FL_ENABLED if source and link.source.entity is source.entity else 0

    def port_at(self, pad: int) -> SignalPort:
        return self.port  # a video node takes no notice of `pad`

    def receivers(self, named_input: str | None) -> list[SignalPort]:
        if not named_input or self.queue.output:
            return super().receivers(named_input)
        connector = self.connectors[self._input_number(named_input)]
        if connector is self.connector:
            return Pipeline(self).receivers
        return Pipeline(connector.source).receivers if connector.source else [connector.port]

    def _input_number(self, name: str) -> int:
        numbers = {connector.spec.name.lower(): number for number, connector in enumerate(self.connectors)}
        numbers |= {str(number): number for number in range(len(self.connectors))}
        if name.lower() not in numbers:
            listed = ", ".join(f"{number} ({connector.spec.name})" for number, connector in enumerate(self.connectors))
            raise ValueError(f"{self.name} has no input {parsing.quote(name)}; its inputs are {listed}")
        return numbers[name.lower()]

    def follow_signal(self) -> None:
        self.obey_source()
        super().follow_signal()

    def obey_source(self) -> None:
        """Take up the format that the selected input's source asks for, unless buffers hold the present one fixed."""
        if not self.queue.busy:
            self.connector.obey_source()

    # What it says of itself

    def describe(self, handle: Handle | None = None) -> Description:
        connector, present = self.connector, self.queue.format
        if self.spec.media_controller:
            sizes = Pipeline(self).sizes
        else:
            listed = connector.sizes(present.spec)
            sizes = SizeChoice(listed, present.whole, connector.interval) if listed else None
        common = super().describe(handle)
        return common._replace(
            connector=connector.spec.name,
            connector_index=self.selected,
            interval=connector.interval,
            sizes=sizes,
            fourccs=[each.fourcc for each in connector.formats],
        )

    def find_features(self) -> dict[Feature, bool]:
        connectors = self.connectors
        sizes = [size for connector in connectors for each in connector.spec.formats for size in connector.sizes(each)]
        return super().find_features() | {
            Feature.INPUTS: not self.queue.output,
            Feature.OUTPUTS: self.queue.output,
            Feature.AUDIO_OUTPUTS if self.queue.output else Feature.AUDIO_INPUTS: bool(self.spec.audio),
            Feature.FRAME_SIZES: bool(sizes),
            Feature.FRAME_INTERVALS: any(size.offered for size in sizes) or any(each.interval for each in connectors),
            Feature.SELECTION: any(each.spec.crop != "false" for each in connectors),
            Feature.CROP: any(each.spec.crop == "true" for each in connectors),
        }

    # Streaming

    def link_end(self, end: PadStream, other_end: MbusFormat | None) -> LinkEnd:
        if not other_end:
            return {}
        present = self.queue.format
        size = present.size if self.spec.media_controller else present.whole
        return buffer_link_end(size, present.fourcc, other_end.code if present.spec.suits(other_end.code) else None)

    def number_sources(self, numbers: Iterator[int]) -> None:
        """Give one number to all the inputs that no sub-device feeds."""
        ports = [connector.port for connector in self.connectors if not connector.source]
        if ports and not self.queue.output and (self.sources or not self.is_fed or any(port.size for port in ports)):
            number = next(numbers)
            for port in ports:
                port.source_number = number

    def _new_stream(self) -> Producer:
        connector = self.connector
        if connector.awaited:  # its buffers are for a format that the source, or the signal, has left
            source = connector.source
            link = f"{source.main_pad if source else 'the signal'} -> {self.main_pad}"
            ends = _frame_fields(connector.awaited), _frame_fields(self.queue.format)
            check_link_ends(link, *ends, errno.EPIPE if source else errno.EINVAL)
        if self.queue.output:
            return OutputStream(Pipeline(self, upstream=False), self.queue, connector)
        return self.capture_stream_class(Pipeline(self), self.queue, connector)


def _frame_fields(video: VideoFormat) -> LinkEnd:
    return {**video.whole._asdict(), "pixelformat": fourcc_text(video.fourcc)}
