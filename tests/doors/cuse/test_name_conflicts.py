"""The watch for real drivers, with a folder for sysfs and a clock that jumps."""

import trio
import trio.testing

from doorless import DoorlessServer
from v4l2_mock.doors.cuse import names
from v4l2_mock.doors.cuse.door import warn_of_name_conflicts


def test_a_driver_is_warned_of_once_and_again_if_it_is_reloaded_between_two_looks(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(names, "_REAL", (tmp_path,))
    registry = DoorlessServer("webcam").emulator.registry
    entry = tmp_path / "video0"
    warnings_so_far = []

    async def let_it_look():
        await trio.sleep(10.5)
        warnings_so_far.append(len(caplog.messages))

    async def load_and_reload():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(warn_of_name_conflicts, registry)
            await let_it_look()
            entry.touch()
            await let_it_look()
            entry.rename(tmp_path / "keeps-its-inode")
            entry.touch()
            await let_it_look()
            nursery.cancel_scope.cancel()

    trio.run(load_and_reload, clock=trio.testing.MockClock(autojump_threshold=0))
    assert warnings_so_far == [0, 1, 2]
    assert all("wants the name video0" in message for message in caplog.messages)
