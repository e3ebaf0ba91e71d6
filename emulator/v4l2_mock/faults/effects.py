"""What the rules that have fired do to a call's answer and to a frame's buffer."""

import random
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from v4l2_mock.driver import dispatch
from v4l2_mock.driver.caller import Caller
from v4l2_mock.driver.calls import Call, Ioctl
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.producers.stream import Stream
from v4l2_mock.faults.active_rule import ActiveRule
from v4l2_mock.faults.controls import edit_item
from v4l2_mock.faults.fields import Edit, apply_edits
from v4l2_mock.faults.rule import Rule, Switch

_GARBAGE_BLOCK = 65521  # bytes; a prime, so that the pattern lines up with no stride


class Decision(NamedTuple):
    """Which rules have fired on one call or frame."""

    fired: list[ActiveRule]
    not_before: int  # the time at which their delays end
    indexes: Mapping[Rule, Sequence[int]]  # in the call's array, of the controls that each rule picks
    buttons: Mapping[Rule, Control]  # whose presses the rules have used

    @property
    def rules(self) -> list[Rule]:
        return [active.rule for active in self.fired]

    @property
    def edits(self) -> list[Edit]:
        return [edit for rule in self.rules if not rule.acts_on_picked_control for edit in rule.edits]

    def frame_delay(self, period: Fraction) -> int:
        """Return the nanoseconds by which a frame is late. Of two rules that slow it, the slower counts."""
        slowness = max(rule.slow for rule in self.rules)
        return sum(rule.delay for rule in self.rules) + round((slowness - 1) * period)

    def with_switch(self, switch: Switch) -> list[ActiveRule]:
        return [active for active in self.fired if switch in active.rule.switches]

    def give_back_presses(self) -> None:
        """Keep for the next frame the presses of rules that wanted a buffer, since this frame has none."""
        for rule, button in self.buttons.items():
            button.is_pressed |= not (rule.changes or rule.switches & {"drop", "stall", "queue-error"})

    def delay_left(self, now: int) -> int:
        return 0 if all(active.removed for active in self.fired) else max(self.not_before - now, 0)

    def rule_that_holds(self, node: Node, now: int) -> str | None:
        holding = [active for active in self.with_switch("hang") if active.still_blocks(node)]
        holding += (active for active in self.fired if active.rule.delay and self.delay_left(now))
        return holding[0].rule.text if holding else None

    def answer(self, call: Call) -> None:
        """Fail, ignore or run a call that no rule holds back any longer, and edit its answer."""
        on_call = [rule for rule in self.rules if not rule.acts_on_picked_control]
        if error := next((rule.error for rule in on_call if rule.error), 0):
            call.result = -error
        elif any("ignore" in rule.switches for rule in on_call):
            dispatch.pretend(call)
        elif isinstance(call, Ioctl):
            self._run_ioctl(call)
        else:
            dispatch.run(call)
        if isinstance(call, Ioctl) and not call.result:
            call.answer = apply_edits(call.answer, self.edits)

    def _run_ioctl(self, call: Ioctl) -> None:
        picked = [(rule, index) for rule in self.rules if rule.acts_on_picked_control for index in self.indexes[rule]]
        call.item_errors = {index: rule.error for rule, index in reversed(picked) if rule.error}  # the first rule wins
        call.ignored_items = {index for rule, index in picked if "ignore" in rule.switches}
        dispatch.run(call)
        if call.result:
            return
        for rule, index in picked:
            if rule.edits:
                edit_item(call, index, rule.edits)
        if self.with_switch("overwrite") and call.queued_for_capture:
            _fill_with_garbage(call.queued_for_capture, call.caller)


def damage_frame(rules: Sequence[Rule], stream: Stream, buffer: Buffer) -> None:
    """Apply `flag-error`, `corrupt`, `bytesused` and `sequence` to a buffer that is about to be done."""
    switches = {switch for rule in rules for switch in rule.switches}
    buffer.error |= "flag-error" in switches
    if "corrupt" in switches and not stream.queue.output:
        stream.corrupt(buffer)
    for rule in rules:
        buffer.sequence = (buffer.sequence + rule.sequence_shift) & 0xFFFFFFFF
        if rule.bytesused is not None:
            buffer.claimed_bytes = rule.bytesused


def _fill_with_garbage(buffer: Buffer, caller: Caller) -> None:
    """Fill a capture buffer with garbage. A device owns it from QBUF on, and may start to write at once."""
    block = random.Random(buffer.index).randbytes(_GARBAGE_BLOCK)
    for plane in buffer.planes:
        if plane.memory:
            plane.memory.overwrite(memoryview(block * (plane.least // _GARBAGE_BLOCK + 1))[: plane.least], caller)
