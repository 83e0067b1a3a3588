"""Lists the stock limits that a plan must keep, each with the few times at which it has to be tested."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from numpy.typing import NDArray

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


@dataclass(frozen=True, eq=False)
class StockRule:
    """A limit as the case gives it, for every period: on a material's lack, an item's capacity or a family's room."""

    kind: str  # as in the table `alerts`
    item: str  # the item, or the family
    stocks: Sequence[Stock]
    room: Numbers | None  # tonnes, by calendar period; None for the rule that a material is not below zero

    @property
    def key(self) -> tuple[str, str]:
        """Its key in `Problem.tolerated_excess`."""
        return self.kind, self.item

    @property
    def relief(self) -> NDArray[np.bool_]:
        """Whether production moves a stock away from the limit, by line type and product."""
        factors = np.array([stock.flow.per_tonne for stock in self.stocks])
        return np.asarray((factors > 0 if self.room is None else factors < 0).any(axis=0))

    def levels(self, lots: Sequence[Lot]) -> Numbers:
        """Return the level of each of its stocks at the end of each period, given these lots."""
        return np.array([np.cumsum(flow_per_period(stock.flow, lots)) for stock in self.stocks])

    def excess(self, levels: Numbers) -> Numbers:
        """Return the tonnes by which these levels are beyond the limit in each period, or 0 where they keep it."""
        beyond: Numbers = -levels[0] if self.room is None else np.maximum(levels, 0).sum(axis=0) - self.room
        return np.maximum(beyond, 0)


def stock_rules(problem: Problem) -> Iterator[StockRule]:
    """Yield the rules on materials, capacities and shared storage. There are none if stocks are only reported."""
    if not problem.enforce_stocks:
        return
    for stock in problem.stocks:
        if stock.is_material:
            yield StockRule("stock_out", stock.flow.name, [stock], None)
        if stock.capacity is not None:
            yield StockRule("overflow", stock.flow.name, [stock], np.full(problem.horizon, stock.capacity))
    for storage in problem.storages:
        if storage.stocks:
            yield StockRule("storage_overflow", storage.family, storage.stocks, storage.room)


def stock_limits(problem: Problem) -> Iterator[StockLimit]:
    """Yield the limit of each stock rule, widened by the excess that the problem tolerates."""
    for rule in stock_rules(problem):
        yield _build_limit(rule, problem.tolerated_excess.get(rule.key, np.zeros(problem.horizon)))


def tolerated_limits(problem: Problem) -> Iterator[StockLimit]:
    """Yield the limits that may be passed and that production can relieve, as given and for every period."""
    for rule in stock_rules(problem):
        if rule.key in problem.tolerated_excess and rule.relief.any():
            highest = np.full(problem.horizon, inf) if rule.room is None else rule.room + STOCK_SLACK
            limit = _build_limit(rule, np.zeros(problem.horizon))
            yield replace(limit, times=np.arange(1, problem.horizon + 1), highest=highest)


def is_within_stock_limits(problem: Problem, lots: Sequence[Lot]) -> bool:
    """Return whether these lots keep every stock limit, apart from rounding."""
    for limit in stock_limits(problem):
        levels = np.array([np.cumsum(flow_per_period(flow, lots))[limit.times - 1] for flow in limit.flows])
        if (np.maximum(levels.clip(0).sum(axis=0) - limit.highest, limit.lowest - levels[0]) > 10 * STOCK_SLACK).any():
            return False
    return True


def _build_limit(rule: StockRule, tolerated: Numbers) -> StockLimit:
    """Build a limit that is tested only where a breach would be at its worst.

    An event is a movement or a change of capacity. If production moves the levels only one way, then between two events
    they are worst at one end. Otherwise every period is tested.
    """
    flows, horizon = [stock.flow for stock in rule.stocks], len(tolerated)
    if rule.room is None:
        # A tolerated lack counts as a loan of that many tonnes.
        flows = [replace(flows[0], fixed=flows[0].fixed + np.diff(tolerated, prepend=0))]
        lowest, highest, varying = -STOCK_SLACK, np.full(horizon, inf), tolerated
    else:
        lowest, highest, varying = -inf, rule.room + tolerated, rule.room + tolerated
    factors = np.array([flow.per_tonne for flow in flows])
    events = np.concatenate([stock.movement_periods for stock in rule.stocks] + [np.flatnonzero(np.diff(varying)) + 1])
    rising, falling = (factors >= 0).all(), (factors <= 0).all()
    if falling if lowest > -inf else rising:
        times = np.union1d(events[events > 0], [horizon])
    elif rising or falling:
        times = np.union1d(events + 1, [1])
    else:
        times = np.arange(1, horizon + 1)
    name = f"the storage of the family {rule.item}" if rule.kind == "storage_overflow" else f"the stock of {rule.item}"
    return StockLimit(name, flows, times, lowest, highest[times - 1] + STOCK_SLACK)
