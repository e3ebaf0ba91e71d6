"""Calls in any order, with a worker of any speed, leave a context that still works."""

import random

import pytest

from client import refusal
from doorless import DoorlessServer
from mem2mem import LAST, Program, clip, pictures
from v4l2_mock.abi import v4l2

SMALL, LARGE = (96, 64), (128, 96)
RULES = ["frame:chance=0.1:drop", "frame:chance=0.1:delay=20ms:corrupt", "frame:chance=0.01:queue-error"]


def random_step(program, generator, sent):
    side = generator.choice([program.output, program.capture])
    steps = {
        8: lambda: program.output.free and program.output.put(program.output.free[0], next(sent)),
        9: lambda: program.capture.free and program.capture.put(generator.choice(program.capture.free)),
        10: side.take,
        11: lambda: program.server.worker.pending and program.server.worker.do_one(),
        5: side.on,
        4: lambda: program.server.wait(0.01),
        3: lambda: program.command(generator.randrange(2)),
        2: side.off,
        1.5: lambda: side.allocate(generator.choice([0, 4, 4, 8])),
        1: lambda: side.set(generator.choice(["NM12", "YU12", "H264"]), generator.choice([SMALL, LARGE])),
        1.2: program.settle,
    }
    return refusal(generator.choices(list(steps.values()), list(steps))[0])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", ["video0", "video1"])
def test_a_codec_survives_and_then_works(name, seed, caplog):
    generator = random.Random(seed)
    server = DoorlessServer("codec", rules=[f"{rule}:seed={seed}" for rule in RULES[: seed % 4]])
    server.worker.is_lazy = True
    program = Program(server, name)
    frames = pictures(SMALL) if name == "video0" else [data for _, data in clip(size=SMALL)]
    others = frames if name == "video0" else [data for _, data in clip(size=LARGE)]
    sent = iter([*frames, *others] * 100)
    program.output.set(size=SMALL)
    program.start()
    for _ in range(1500):
        assert random_step(program, generator, sent) in (None, "EAGAIN", "EBUSY", "EINVAL", "EPIPE", "EIO")
    assert not caplog.records

    server.emulator.clear_rules()
    for side in (program.output, program.capture):
        side.off()
    if name == "video0":
        program.output.allocate(0)
        program.output.set("YU12", SMALL)
    program.events()
    program.output.on() if program.output.queue.buffers else program.start_output()
    taken = program.start_capture(8).run(frames)
    server.wait(1)
    taken += program.drain()
    assert sum(bool(each.data) for each in taken) == 10 and taken[-1].flags & LAST
    assert v4l2.EVENT_EOS in program.events()
