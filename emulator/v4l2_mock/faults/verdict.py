"""Which rules have fired on a call or a frame, and what they make of a call's answer."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple

from v4l2_mock.driver import dispatch
from v4l2_mock.driver.calls import Call, Ioctl
from v4l2_mock.driver.core.device import Node
from v4l2_mock.faults.armed import ArmedRule
from v4l2_mock.faults.control_items import edit_item
from v4l2_mock.faults.damage import overwrite
from v4l2_mock.faults.edits import Edit, edited
from v4l2_mock.faults.rule import Rule, Switch


class Verdict(NamedTuple):
    fired: list[ArmedRule]
    not_before: int
    places: Mapping[Rule, Sequence[int]] = MappingProxyType({})  # in the call's array, of the controls that rules pick

    @property
    def rules(self) -> list[Rule]:
        return [armed.rule for armed in self.fired]

    @property
    def edits(self) -> list[Edit]:
        return [edit for rule in self.rules if not rule.acts_on_items for edit in rule.edits]

    def lateness(self, period: Fraction) -> int:
        """Of a frame, in nanoseconds. Of two rules that slow it, the slower counts."""
        slowness = max(rule.slow for rule in self.rules)
        return sum(rule.delay for rule in self.rules) + round((slowness - 1) * period)

    def having(self, switch: Switch) -> list[ArmedRule]:
        return [armed for armed in self.fired if switch in armed.rule.switches]

    def delay_left(self, now: int) -> int:
        return 0 if all(armed.removed for armed in self.fired) else max(self.not_before - now, 0)

    def rule_that_holds(self, node: Node, now: int) -> str | None:
        holding = [armed for armed in self.having("hang") if armed.holds_back(node)]
        holding += (armed for armed in self.fired if armed.rule.delay and self.delay_left(now))
        return holding[0].rule.text if holding else None

    def answer(self, call: Call) -> None:
        """No rule holds the call back any longer."""
        on_call = [rule for rule in self.rules if not rule.acts_on_items]
        if error := next((rule.error for rule in on_call if rule.error), 0):
            call.result = -error
        elif any("ignore" in rule.switches for rule in on_call):
            dispatch.pretend(call)
        elif isinstance(call, Ioctl):
            self._run_ioctl(call)
        else:
            dispatch.run(call)
        if isinstance(call, Ioctl) and not call.result:
            call.answer = edited(call.answer, self.edits)

    def _run_ioctl(self, call: Ioctl) -> None:
        picked = [(rule, place) for rule in self.rules if rule.acts_on_items for place in self.places[rule]]
        call.item_errors = {place: rule.error for rule, place in reversed(picked) if rule.error}  # the first rule wins
        call.ignored_items = {place for rule, place in picked if "ignore" in rule.switches}
        dispatch.run(call)
        if call.result:
            return
        for rule, place in picked:
            if rule.edits:
                edit_item(call, place, rule.edits)
        if self.having("overwrite") and call.queued_for_capture:
            overwrite(call.queued_for_capture, call.caller)
