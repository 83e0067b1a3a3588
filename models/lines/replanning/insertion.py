"""Inserts one more lot into a plan, to answer an enquiry.

The lots after it may be pushed later, but not past their windows, and not if they are pinned or frozen.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from phosplan.models.lines.limits import room_taken, stock_rules
from phosplan.models.lines.plan import Lot, flow_per_period
from phosplan.models.lines.problem import STOCK_SLACK, Mode, Numbers, Problem
from phosplan.models.lines.replanning.schedule_reader import place_lot
from phosplan.models.lines.stock_flows import Stock, Storage


@dataclass(frozen=True)
class Slot:
    """A position in a line's sequence at which the new lot fits, and the starts that it can have there."""

    mode: Mode
    later_lots: Sequence[Lot]
    first_start: int  # relative time, as is the last start
    last_start: int
    cost: float  # of the new lot's production and transfer, and of the changeovers that it adds


@dataclass(frozen=True)
class Insertion:
    """A new lot, and the lots that it pushes later."""

    lot: Lot
    pushed: Sequence[tuple[Lot, Lot]]  # each lot as it was, and as it would be


class LineSequences:
    """The lots of a plan, in sequence on each line. It finds room for one more, and is never changed."""

    def __init__(self, problem: Problem, lots: Sequence[Lot], frozen_periods: float, kept: Collection[str]) -> None:
        """The lots that start within the `frozen_periods` are never pushed, nor those of the `kept` orders."""
        self.problem, self._lots_by_line = problem, defaultdict[int, list[Lot]](list)
        self._frozen_periods, self._kept = frozen_periods, kept
        for lot in sorted(lots, key=lambda lot: lot.start):
            self._lots_by_line[lot.mode.line.index].append(lot)

    def find_slots(self, mode: Mode, quantity: float, now: int) -> Iterator[Slot]:
        """Yield each position on the mode's line at which a lot of this quantity fits.

        `now` is in calendar periods. No changeover starts before it, and none that has started is disturbed.
        """
        line, product, lots = mode.line, mode.order.product, self._lots_by_line[mode.line.index]
        periods, costs = self.problem.setup_periods[line.type_index], self.problem.setup_costs[line.type_index]
        present, latest = line.relative_time(now), self._latest_starts(lots)
        for place in range(len(lots) + 1):
            free = lots[place - 1].end if place else line.free_from
            before = lots[place - 1].mode.order.product if place else line.initial_product
            end = mode.last_end
            cost = costs[before, product] + mode.period_cost * mode.full_rate_periods(quantity)
            cost += mode.tonne_cost * quantity
            if place < len(lots):
                following = lots[place].mode.order.product
                if lots[place].start - periods[before, following] < present:
                    continue
                end = min(end, latest[place] - periods[product, following])
                cost += costs[product, following] - costs[before, following]
            first = int(max(free, present) + periods[before, product])
            last = last_start_ending_by(mode, quantity, int(end))
            if first <= last:
                yield Slot(mode, lots[place:], first, last, float(cost))

    def try_insertion(self, slot: Slot, start: int, quantity: float) -> Insertion | None:
        """Start the new lot at this time and push the later lots. Return None if one would end after the horizon."""
        if (lot := place_lot(slot.mode, start, quantity)) is None:
            return None
        periods, before, pushed = self.problem.setup_periods[slot.mode.line.type_index], lot, []
        for old in slot.later_lots:
            ready = before.end + int(periods[before.mode.order.product, old.mode.order.product])
            if ready <= old.start:
                break
            if (new := place_lot(old.mode, ready, old.quantity)) is None:
                return None
            pushed.append((old, before := new))
        return Insertion(lot, pushed)

    def _latest_starts(self, lots: Sequence[Lot]) -> list[int]:
        """Return the latest start of each of a line's lots that makes none of them late, or later than it is."""
        starts: list[int] = []
        for place in reversed(range(len(lots))):
            lot, mode = lots[place], lots[place].mode
            end = max(min(mode.due_end, mode.last_end), lot.end)
            if starts:
                following = lots[place + 1].mode.order.product
                setup = self.problem.setup_periods[mode.line.type_index, mode.order.product, following]
                end = min(end, starts[-1] - int(setup))
            is_frozen = mode.line.working_periods[lot.start] < self._frozen_periods or mode.order.name in self._kept
            latest = lot.start if is_frozen else min(last_start_ending_by(mode, lot.quantity, end), mode.last_start)
            starts.append(max(latest, lot.start))
        return starts[::-1]


def last_start_ending_by(mode: Mode, quantity: float, end: int) -> int:
    """Return the last relative start with which a quantity is made by `end`. It is below zero if there is none."""
    work = mode.line.cumulative_work
    if end <= 0:
        return -1
    return min(int(work.searchsorted(work[end] - quantity / mode.rate + 1e-7, side="right")), end) - 1


class StockLevels:
    """The stocks of a plan in every period, against which an insertion is tested."""

    def __init__(self, problem: Problem, lots: Sequence[Lot]) -> None:
        self._problem = problem
        self._levels = {stock: np.cumsum(flow_per_period(stock.flow, lots)) for stock in problem.stocks}
        self._limited = {flow for rule in stock_rules(problem) for flow in rule.flows}

    def can_accept(self, insertion: Insertion, source: Stock | None, shipped: float, period: int) -> bool:
        """Return whether an insertion, with a shipment of `shipped` tonnes from a stock in this period, suits them all.

        It may not break a stock limit or make a breach worse, nor leave a ship or another shipment shorter.
        """
        changes, slack = self._level_changes(insertion), 10 * STOCK_SLACK
        if source:
            changes[source] = changes.get(source, 0) - shipped * (np.arange(self._problem.horizon) >= period)
        levels = {stock: self._levels[stock] + change for stock, change in changes.items()}
        for stock, level in levels.items():
            was = self._levels[stock]
            # The new shipment takes only what it has made, and what no other needs.
            lowest = np.minimum(was, 0) if stock.flow in self._limited or not stock.is_material else -np.inf
            highest = np.inf if stock.capacity is None or not self._problem.enforce_stocks else stock.capacity
            if (level < lowest - slack).any() or (level > np.maximum(highest, was) + slack).any():
                return False
        return not self._problem.enforce_stocks or all(
            (self._stored(storage, levels) <= np.maximum(storage.room, self._stored(storage, {})) + slack).all()
            for storage in self._problem.storages
            if not levels.keys().isdisjoint(storage.stocks)
        )

    def _stored(self, storage: Storage, changed: dict[Stock, Numbers]) -> Numbers:
        """Return the room that a storage's stocks take, with the levels in `changed` in place of the plan's."""
        levels = np.array([changed.get(stock, self._levels[stock]) for stock in storage.stocks])
        return room_taken(levels, storage.separation)

    def _level_changes(self, insertion: Insertion) -> dict[Stock, Numbers]:
        """Return by how much an insertion changes each stock that it affects, in every period."""
        stocks, flows = self._problem.stocks, defaultdict[Stock, Numbers](lambda: np.zeros(self._problem.horizon))
        signed = [
            (1, insertion.lot),
            *((sign, lot) for pair in insertion.pushed for sign, lot in zip((-1, 1), pair, strict=True)),
        ]
        for sign, lot in signed:
            for stock in stocks:
                if effect := stock.flow.effects.get(lot.mode.recipe):
                    periods, tonnes = lot.flow(effect, self._problem.horizon)
                    flows[stock][periods] += sign * tonnes
        return {stock: np.cumsum(flow) for stock, flow in flows.items()}
