"""Finds the priorities of the orders that a repair touches."""

from collections.abc import Iterable
from dataclasses import replace

from phosplan.models.core.contract.relaxations import RelaxableLimit, RelaxedLimit
from phosplan.models.core.tables import Case


class OrderPriorities:
    """Holds the priority of each order of a case. If all have the same, it has none, since there is no choice."""

    def __init__(self, case: Case) -> None:
        # By the column of the id and the id, since ships have priorities too. A truck has several rows, and the highest
        # priority among them holds.
        by_order = {
            (frame.columns[0], name): priority
            for frame in case.tables.values()
            if "priority" in frame.columns
            for name, priority in frame.select(frame.columns[0], "priority").drop_nulls().sort("priority").rows()
        }
        self._by_order: dict[tuple[str, str], float] = by_order if len(set(by_order.values())) > 1 else {}

    def of_limits(self, limits: Iterable[RelaxableLimit]) -> dict[RelaxableLimit, float]:
        """Return the priority of the order that each limit belongs to. A limit of no order gets the lowest."""
        lowest = min(self._by_order.values(), default=1.0)
        return {
            limit: (self._of_change(limit.relax(1)) if self._by_order and limit.max_steps > 0 else None) or lowest
            for limit in limits
        }

    def with_priority_named(self, change: RelaxedLimit) -> RelaxedLimit:
        """Return a change whose instruction ends with the priority of its order, as in "(priority 3)"."""
        priority = self._of_change(change)
        return replace(change, instruction=f"{change.instruction} (priority {priority:g})") if priority else change

    def _of_change(self, change: RelaxedLimit) -> float | None:
        touched = {cell for edit in change.edits for cell in edit.row.items()}
        return max((self._by_order[order] for order in touched if order in self._by_order), default=None)
