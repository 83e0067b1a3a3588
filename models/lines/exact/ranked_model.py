"""Model 2 with the ranking of best_effort, as a list of expressions that are minimised one after another."""

from collections.abc import Iterator, Sequence
from math import inf

from phosplan.models.lines.exact.model2 import PeriodModel
from phosplan.models.lines.limits import tolerated_limits
from phosplan.models.lines.problem import ModeKey, Order
from phosplan.models.milp.model import Linear, total


class RankedModel(PeriodModel):
    """Model 2 of a problem in which all that may give way is open, with an expression for each rank."""

    def add_ranks(self, ranked: Sequence[Order], pinned_modes: Sequence[set[ModeKey]]) -> Iterator[Linear]:
        """Yield what ranks before the objective, the gravest first, each up to a constant.

        `ranked` has the orders as the case gives them, and `pinned_modes` the modes in which each would keep its pin.
        """
        yield -1 * total(
            candidate.chosen
            for order, modes, candidates in zip(ranked, pinned_modes, self._by_order, strict=True)
            for candidate in candidates
            if candidate.mode.key in modes
            and candidate.mode.line.working_periods[candidate.start] == order.pinned_start
        )
        yield total(self._add_excesses())
        for priority in sorted({order.priority for order in ranked}, reverse=True):
            peers = [(index, order) for index, order in enumerate(ranked) if order.priority == priority]
            yield total(order.quantity * (1 - self._served[index]) for index, order in peers if order.is_owed)
            yield total(
                order.quantity * self._add_lateness(index, order) for index, order in peers if not order.has_late_price
            )

    def _add_excesses(self) -> Iterator[Linear]:
        """Yield the tonnes by which each period is beyond each limit that may be passed."""
        for limit in tolerated_limits(self.problem):
            if limit.lowest > -inf:
                beyond = [-1 * level for level in self._stocks.add_levels(limit, limit.flows[0])]
            else:
                beyond = [
                    each - most for each, most in zip(self._stocks.add_room_taken(limit), limit.highest, strict=True)
                ]
            for tonnes in beyond:
                excess = self.model.variable()
                self.model.require(excess >= tonnes)
                yield excess

    def _add_lateness(self, index: int, order: Order) -> Linear:
        """Return the periods from an order's due time to the end of its last lot."""
        parts = [
            late * candidate.chosen
            for candidate in self._by_order[index]
            if (late := candidate.mode.arrival(candidate.end) - order.due) > 1e-8
        ]
        if order.max_lots == 1 or not parts:
            return total(parts)
        latest = self.model.variable()
        for part in parts:
            self.model.require(latest >= part)
        return latest
