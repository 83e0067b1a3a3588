"""Lists the stock limits that a plan must keep, each with the few times at which it has to be tested."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from phosplan.models.lines.plan import Lot, flow_per_period
from phosplan.models.lines.problem import STOCK_SLACK, Flow, Integers, Numbers, Problem, Stock


@dataclass(frozen=True)
class StockLimit:
    """A limit on the stock of one item, or on the stocks of a family together.

    At each of `times`, the levels that are above zero add up to `highest` at most, and none is below `lowest`.
    """

    name: str  # for messages, such as "the stock of acid"
    flows: Sequence[Flow]
    times: Integers  # the calendar times at which it is tested, each the end of a period
    lowest: float  # tonnes
    highest: Numbers  # tonnes, at each of `times`

    def fixed_levels(self, flow: Flow) -> Numbers:
        """Return the stock that a flow gives at each of `times`, without the new orders."""
        return np.cumsum(flow.fixed)[self.times - 1]

    @property
    def prefers_late(self) -> bool:
        """Whether starting a lot later can never do this limit harm."""
        factors = np.array([flow.per_tonne for flow in self.flows])
        return bool((factors <= 0).all() if self.lowest > -inf else (factors >= 0).all())


def stock_limits(problem: Problem) -> Iterator[StockLimit]:
    """Yield the limits on materials, capacities and shared storage. There are none if stocks are only reported."""
    if not problem.enforce_stocks:
        return
    every_period = np.ones(problem.horizon)
    for stock in problem.stocks:
        if stock.is_material:
            yield _build_limit(f"the stock of {stock.flow.name}", [stock], -STOCK_SLACK, inf * every_period)
        if stock.capacity is not None:
            yield _build_limit(f"the stock of {stock.flow.name}", [stock], -inf, stock.capacity * every_period)
    for storage in problem.storages:
        if storage.stocks:
            yield _build_limit(f"the storage of the family {storage.family}", storage.stocks, -inf, storage.room)


def is_within_stock_limits(problem: Problem, lots: Sequence[Lot]) -> bool:
    """Return whether these lots keep every stock limit, apart from rounding."""
    for limit in stock_limits(problem):
        levels = np.array([np.cumsum(flow_per_period(flow, lots))[limit.times - 1] for flow in limit.flows])
        if (np.maximum(levels.clip(0).sum(axis=0) - limit.highest, limit.lowest - levels[0]) > 10 * STOCK_SLACK).any():
            return False
    return True


def _build_limit(name: str, stocks: Sequence[Stock], lowest: float, highest: Numbers) -> StockLimit:
    """Build a limit that is tested only where a breach would be at its worst.

    An event is a movement or a change of capacity. If production moves the levels only one way, then between two events
    they are worst at one end. Otherwise every period is tested.
    """
    flows, horizon = [stock.flow for stock in stocks], len(highest)
    factors = np.array([flow.per_tonne for flow in flows])
    events = np.concatenate(
        [stock.movement_periods for stock in stocks] + [np.flatnonzero(highest[1:] != highest[:-1]) + 1]
    )
    rising, falling = (factors >= 0).all(), (factors <= 0).all()
    if falling if lowest > -inf else rising:
        times = np.union1d(events[events > 0], [horizon])
    elif rising or falling:
        times = np.union1d(events + 1, [1])
    else:
        times = np.arange(1, horizon + 1)
    return StockLimit(name, flows, times, lowest, highest[times - 1] + STOCK_SLACK)
