"""The stock limits that a plan must keep, at only those times when they can first be broken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from phosplan.models.lines.plan import Lot, amounts
from phosplan.models.lines.problem import STOCK_SLACK, Flow, Integers, Numbers, Problem, Stock


@dataclass(frozen=True)
class Limit:
    """At each time, the levels that are above zero add up to `highest` at most, and none is below `lowest`."""

    name: str
    flows: Sequence[Flow]
    times: Integers  # ends of calendar periods
    lowest: float
    highest: Numbers

    def levels(self, flow: Flow) -> Numbers:
        """Without the new orders."""
        return np.cumsum(flow.fixed)[self.times - 1]

    @property
    def prefers_late(self) -> bool:
        """Whether a later start never does it harm."""
        factors = np.array([flow.per_tonne for flow in self.flows])
        return bool((factors <= 0).all() if self.lowest > -inf else (factors >= 0).all())


def limits(problem: Problem) -> Iterator[Limit]:
    if not problem.enforce_stocks:
        return
    everywhere = np.ones(problem.horizon)
    for stock in problem.stocks:
        if stock.material:
            yield _limit(f"the stock of {stock.flow.name}", [stock], -STOCK_SLACK, inf * everywhere)
        if stock.capacity is not None:
            yield _limit(f"the stock of {stock.flow.name}", [stock], -inf, stock.capacity * everywhere)
    for storage in problem.storages:
        if storage.stocks:
            yield _limit(f"the storage of the family {storage.family}", storage.stocks, -inf, storage.room)


def within_limits(problem: Problem, lots: Sequence[Lot]) -> bool:
    for limit in limits(problem):
        levels = np.array([np.cumsum(amounts(flow, lots))[limit.times - 1] for flow in limit.flows])
        if (np.maximum(levels.clip(0).sum(axis=0) - limit.highest, limit.lowest - levels[0]) > 10 * STOCK_SLACK).any():
            return False
    return True


def _limit(name: str, stocks: Sequence[Stock], lowest: float, highest: Numbers) -> Limit:
    """Between two events, levels that move one way are worst at one end."""
    flows, horizon = [stock.flow for stock in stocks], len(highest)
    factors = np.array([flow.per_tonne for flow in flows])
    events = np.concatenate([stock.moves for stock in stocks] + [np.flatnonzero(highest[1:] != highest[:-1]) + 1])
    rising, falling = (factors >= 0).all(), (factors <= 0).all()
    if falling if lowest > -inf else rising:
        times = np.union1d(events[events > 0], [horizon])
    elif rising or falling:
        times = np.union1d(events + 1, [1])
    else:
        times = np.arange(1, horizon + 1)
    return Limit(name, flows, times, lowest, highest[times - 1] + STOCK_SLACK)
