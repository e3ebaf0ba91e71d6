"""An output stream, which saves the frames that it is sent, and passes them to capture streams that show them."""

from pathlib import Path

from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.host import Job
from v4l2_mock.driver.producers.capture import CaptureStream
from v4l2_mock.driver.producers.clocked_stream import ClockedStream
from v4l2_mock.driver.producers.stream import attach_buffer, streams_on
from v4l2_mock.pictures.frame_source import MOST_SENT
from v4l2_mock.profile.ports import Output


class OutputStream(ClockedStream):
    _latest: Job | None = None

    def _receivers(self) -> list[CaptureStream]:
        streams = (stream for node in self.node.device.by_key.values() for stream in streams_on(node.queues))
        return [each for each in streams if isinstance(each, CaptureStream) and each.is_fed_by(self.node.key)]

    def _is_ready(self) -> bool:
        return all(receiver.looped < MOST_SENT for receiver in self._receivers())

    def flush(self) -> None:
        if self._latest:
            self._latest.require()

    def _exchange(self, buffer: Buffer | None) -> bool:
        spec, receivers = self.connector.spec, self._receivers()
        assert isinstance(spec, Output)
        if buffer:
            self._send(buffer, spec.save, receivers)
        elif self.queue.incoming and not self.queue.next_buffer:  # a held buffer stays on the air
            self._send(self.queue.incoming[0], None, [each for each in receivers if each.awaits_first_looped])
        return True

    def _send(self, buffer: Buffer, save: Path | None, receivers: list[CaptureStream]) -> None:
        if save or receivers:
            attach_buffer(self.worker, buffer)
            workers = [receiver.worker for receiver in receivers]
            buffer.job = self._latest = self.worker.send(
                buffer.index, self.format.canvas, buffer.payloads, save, workers
            )
            for receiver in receivers:
                receiver.looped = min(receiver.looped + 1, MOST_SENT)
