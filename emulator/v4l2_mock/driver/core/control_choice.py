"""A signal, picture or status that controls choose, by the tables of `signal_by`, `picture_by` or `status_by`."""

from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from v4l2_mock.driver.core.controls import Control
from v4l2_mock.profile import model
from v4l2_mock.profile.relations import numbered_table

T = TypeVar("T")


class ControlChoice(Generic[T]):
    def __init__(
        self,
        written: Mapping[str, Mapping[str, T]],
        spec: model.Node,
        controls: Mapping[int, Control],
        on_change: Callable[[], None] | None = None,
    ) -> None:
        tables = (numbered_table(key, table, spec) for key, table in written.items())
        self.tables = {controls[control_id]: table for control_id, table in tables}
        for control in self.tables:
            control.on_value += [on_change] if on_change else []

    @property
    def entries(self) -> list[T]:
        """List the entries for the controls' present values, in the profile's order."""
        return [table[control.number] for control, table in self.tables.items() if control.number in table]

    @property
    def chosen(self) -> T | None:
        return next(iter(self.entries), None)
