import io

from doorless import DoorlessServer
from v4l2_mock.tracing import trace_file


def test_a_trace_ends_at_its_limit_and_calls_go_on(monkeypatch, caplog):
    monkeypatch.setattr(trace_file, "MOST_TRACE_BYTES", 1000)
    server, file = DoorlessServer("webcam"), io.StringIO()
    server.emulator.tracer.readers.append(trace_file.TraceFile(file, as_json=True))
    video = server.open()
    assert [video.error("G_INPUT") for _ in range(20)] == [None] * 20
    assert 800 < len(file.getvalue()) <= 1000 and caplog.text.count("the trace ends here") == 1
