"""Fits one more lot into a plan. The lots after it may be pushed later, but not past their windows or their pins."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from phosplan.models.lines.limits import limits
from phosplan.models.lines.plan import Lot, amounts
from phosplan.models.lines.problem import STOCK_SLACK, Mode, Numbers, Problem
from phosplan.models.lines.replanning.replanner import lot_at


@dataclass(frozen=True)
class Opening:
    """A place in a line's sequence, and the starts that it leaves."""

    mode: Mode
    after: Sequence[Lot]
    first: int
    last: int
    cost: float


@dataclass(frozen=True)
class Insertion:
    lot: Lot
    pushed: Sequence[tuple[Lot, Lot]]


class Sequences:
    def __init__(self, problem: Problem, lots: Sequence[Lot]) -> None:
        self.problem, self._on = problem, defaultdict[int, list[Lot]](list)
        for lot in sorted(lots, key=lambda lot: lot.start):
            self._on[lot.mode.line.index].append(lot)

    def openings(self, mode: Mode, quantity: float, now: int) -> Iterator[Opening]:
        """`now` is in calendar periods. No changeover starts before it, and none that has started is disturbed."""
        line, product, lots = mode.line, mode.order.product, self._on[mode.line.index]
        periods, costs = self.problem.setup_periods[line.kind], self.problem.setup_costs[line.kind]
        present, latest = line.relative(now), self._latest_starts(lots)
        for place in range(len(lots) + 1):
            free, before = (
                (lots[place - 1].end, lots[place - 1].mode.order.product) if place else (line.free, line.product)
            )
            end, cost = len(line.periods), costs[before, product] + mode.period_cost * mode.length(quantity)
            if place < len(lots):
                following = lots[place].mode.order.product
                if lots[place].start - periods[before, following] < present:
                    continue
                end = latest[place] - periods[product, following]
                cost += costs[product, following] - costs[before, following]
            first, last = int(max(free, present) + periods[before, product]), last_start(mode, quantity, int(end))
            if first <= last:
                yield Opening(mode, lots[place:], first, last, float(cost))

    def insertion(self, opening: Opening, start: int, quantity: float) -> Insertion | None:
        if (lot := lot_at(opening.mode, start, quantity)) is None:
            return None
        periods, before, pushed = self.problem.setup_periods[opening.mode.line.kind], lot, []
        for old in opening.after:
            ready = before.end + int(periods[before.mode.order.product, old.mode.order.product])
            if ready <= old.start:
                break
            if (new := lot_at(old.mode, ready, old.quantity)) is None:
                return None
            pushed.append((old, before := new))
        return Insertion(lot, pushed)

    def _latest_starts(self, lots: Sequence[Lot]) -> list[int]:
        starts: list[int] = []
        for place in reversed(range(len(lots))):
            lot, mode = lots[place], lots[place].mode
            end = max(mode.due_end, lot.end)
            if starts:
                setup = self.problem.setup_periods[
                    mode.line.kind, mode.order.product, lots[place + 1].mode.order.product
                ]
                end = min(end, starts[-1] - int(setup))
            starts.append(max(min(last_start(mode, lot.quantity, end), mode.last_start), lot.start))
        return starts[::-1]


def last_start(mode: Mode, quantity: float, end: int) -> int:
    """Below zero if the lot cannot end by then."""
    work = mode.line.work
    if end <= 0:
        return -1
    return min(int(np.searchsorted(work, work[end] - quantity / mode.rate + 1e-7, side="right")), end) - 1


class Levels:
    """The limited stocks of a plan, in every period. A change may not break a limit, nor leave a shipment shorter."""

    def __init__(self, problem: Problem, lots: Sequence[Lot]) -> None:
        self._problem = problem
        self._levels = {stock.flow.name: np.cumsum(amounts(stock.flow, lots)) for stock in problem.stocks}
        self._factors = np.array([stock.flow.per_tonne for stock in problem.stocks])
        self._limited = {flow.name for limit in limits(problem) for flow in limit.flows}

    def allow(self, insertion: Insertion, product: str, shipped: float, period: int) -> bool:
        changes = self._changes(insertion)
        if product in self._levels:
            changes[product] = changes.get(product, 0) - shipped * (np.arange(self._problem.horizon) >= period)
        levels = {name: self._levels[name] + change for name, change in changes.items()}
        for stock in (stock for stock in self._problem.stocks if stock.flow.name in levels):
            level, was = levels[stock.flow.name], self._levels[stock.flow.name]
            # The new shipment takes only what it has made, and what no other needs.
            lowest = np.minimum(was, 0) if stock.flow.name in self._limited or not stock.material else -np.inf
            highest = np.inf if stock.capacity is None or not self._problem.enforce_stocks else stock.capacity
            if (level < lowest - 10 * STOCK_SLACK).any() or (level > highest + 10 * STOCK_SLACK).any():
                return False
        return not self._problem.enforce_stocks or all(
            (
                sum(levels.get(name, self._levels[name]).clip(0) for name in names) <= storage.room + 10 * STOCK_SLACK
            ).all()
            for storage in self._problem.storages
            if not levels.keys().isdisjoint(names := [stock.flow.name for stock in storage.stocks])
        )

    def _changes(self, insertion: Insertion) -> dict[str, Numbers]:
        stocks, flows = self._problem.stocks, defaultdict[str, Numbers](lambda: np.zeros(self._problem.horizon))
        signed = [
            (1, insertion.lot),
            *((sign, lot) for pair in insertion.pushed for sign, lot in zip((-1, 1), pair, strict=True)),
        ]
        for sign, lot in signed if stocks else ():
            factors, output = self._factors[:, lot.mode.line.kind, lot.mode.order.product], lot.output()
            for index in np.flatnonzero(factors).tolist():
                flows[stocks[index].flow.name][lot.mode.line.periods[lot.start : lot.end]] += (
                    sign * factors[index] * output
                )
        return {name: np.cumsum(flow) for name, flow in flows.items()}
