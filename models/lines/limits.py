"""Lists the stock limits that a plan must keep, each with the few times at which it has to be tested."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from phosplan.models.lines.plan import Lot, flow_per_period
from phosplan.models.lines.problem import IN_STOCK, STOCK_SLACK, Integers, Numbers, Problem
from phosplan.models.lines.stock_flows import Flow, Stock, name_at_plant


@dataclass(frozen=True)
class StockLimit:
    """A limit on the stock of one item, or on the stocks of a family together.

    At each of `times`, the room that the levels take is `highest` at most, and at least one level is not below
    `lowest`. A lower limit has one flow, unless it is a `StockRule` on cargo that has two.
    """

    name: str  # for messages, such as "the stock of acid"
    flows: Sequence[Flow]
    times: Integers  # the calendar times at which it is tested, each the end of a period
    lowest: float  # tonnes
    highest: Numbers  # tonnes, at each of `times`
    separation: Numbers  # likewise, as in `room_taken`

    def fixed_levels(self, flow: Flow) -> Numbers:
        """Return the stock that a flow gives at each of `times`, without the new orders."""
        return np.cumsum(flow.fixed)[self.times - 1]

    @property
    def prefers_late(self) -> bool:
        """Whether starting a lot later can never do this limit harm."""
        factors = np.concatenate([flow.factors for flow in self.flows])
        return bool((factors <= 0).all() if self.lowest > -inf else (factors >= 0).all())


@dataclass(frozen=True, eq=False)
class StockRule:
    """A limit as the case gives it, for every period: on a lack, on an item's capacity or on a family's room.

    The rule on cargo is that ships take only what is there. If fixed shipments or production could take that stock
    below zero by themselves, the rule has the ships' part as a second flow, and holds while that is still zero.
    """

    kind: str  # as in the table `alerts`, or "short_cargo"
    item: str  # the item or the family, with its plant if the case has plants
    flows: Sequence[Flow]
    events: Integers  # the calendar periods with a receipt or a shipment
    room: Numbers | None = None  # tonnes, by calendar period; None for a rule that a stock is not below zero
    separation: Numbers | None = None  # likewise, as in `room_taken`

    @property
    def key(self) -> tuple[str, str]:
        """Its key in `Problem.tolerated_excess`."""
        return self.kind, self.item

    @property
    def relief(self) -> set[int]:
        """The recipes that move a stock away from the limit."""
        sign = 1 if self.room is None else -1
        return {recipe for flow in self.flows for recipe, effect in flow.effects.items() if sign * effect.factor > 0}

    def levels(self, lots: Sequence[Lot]) -> Numbers:
        """Return the level of each of its flows at the end of each period, given these lots."""
        return np.array([np.cumsum(flow_per_period(flow, lots)) for flow in self.flows])

    def excess(self, levels: Numbers) -> Numbers:
        """Return the tonnes by which these levels are beyond the limit in each period, or 0 where they keep it."""
        beyond: Numbers = -levels.max(axis=0) if self.room is None else room_taken(levels, self.separation) - self.room
        return np.maximum(beyond, 0)


def room_taken(levels: Numbers, separation: Numbers | None) -> Numbers:
    """Return the room that stocks take together at each time, with `separation` for each one beyond the first."""
    held: Numbers = np.maximum(levels, 0).sum(axis=0)
    if separation is None or not separation.any():
        return held
    return np.asarray(held + separation * np.maximum((levels > IN_STOCK).sum(axis=0) - 1, 0))


def stock_rules(problem: Problem) -> Iterator[StockRule]:
    """Yield the rules on materials, capacities, shared storage and cargo. Only the last bind if stocks are reported."""
    for stock in problem.stocks:
        if problem.enforce_stocks and stock.is_material:
            yield _rule_of_stock("stock_out", stock)
        if problem.enforce_stocks and stock.capacity is not None:
            yield replace(_rule_of_stock("overflow", stock), room=np.full(problem.horizon, stock.capacity))
        if stock.loading:
            rule = _rule_of_stock("short_cargo", stock)
            may_be_short = stock.is_material or np.cumsum(stock.flow.fixed).min() < -STOCK_SLACK
            yield replace(rule, flows=[stock.flow, stock.loading]) if may_be_short else rule
    for storage in problem.storages:
        if problem.enforce_stocks and storage.stocks:
            name, flows = name_at_plant(storage.family, storage.plant), [stock.flow for stock in storage.stocks]
            events = np.concatenate([stock.movement_periods for stock in storage.stocks])
            yield StockRule("storage_overflow", name, flows, events, storage.room, storage.separation)


def _rule_of_stock(kind: str, stock: Stock) -> StockRule:
    return StockRule(kind, name_at_plant(stock.flow.name, stock.flow.plant), [stock.flow], stock.movement_periods)


def stock_limits(problem: Problem) -> Iterator[StockLimit]:
    """Yield the limit of each stock rule, widened by the excess that the problem tolerates."""
    for rule in stock_rules(problem):
        yield _build_limit(rule, problem.tolerated_excess.get(rule.key, np.zeros(problem.horizon)))


def tolerated_limits(problem: Problem) -> Iterator[StockLimit]:
    """Yield the limits that may be passed and that production can relieve, as given and for every period."""
    for rule in stock_rules(problem):
        if rule.key in problem.tolerated_excess and rule.relief:
            yield _build_limit(rule, np.zeros(problem.horizon), np.arange(1, problem.horizon + 1))


def is_within_stock_limits(problem: Problem, lots: Sequence[Lot]) -> bool:
    """Return whether these lots keep every stock limit, apart from rounding."""
    for limit in stock_limits(problem):
        levels = np.array([np.cumsum(flow_per_period(flow, lots))[limit.times - 1] for flow in limit.flows])
        beyond = np.maximum(room_taken(levels, limit.separation) - limit.highest, limit.lowest - levels.max(axis=0))
        if (beyond > 10 * STOCK_SLACK).any():
            return False
    return True


def _build_limit(rule: StockRule, tolerated: Numbers, times: Integers | None = None) -> StockLimit:
    """Build a limit that is tested at these times, or else only where a breach would be at its worst."""
    flows, horizon = list(rule.flows), len(tolerated)
    separation = np.zeros(horizon) if rule.separation is None else rule.separation
    if rule.room is None:
        # A tolerated lack counts as a loan of that many tonnes.
        flows[0] = replace(flows[0], fixed=flows[0].fixed + np.diff(tolerated, prepend=0))
        lowest, highest, varying = -STOCK_SLACK, np.full(horizon, inf), tolerated
    else:
        lowest, highest, varying = -inf, rule.room + tolerated, rule.room + tolerated
    if times is None:
        changes = np.flatnonzero((np.diff(varying) != 0) | (np.diff(separation) != 0)) + 1
        times = _worst_times(rule, np.concatenate([rule.events, changes]), horizon)
    name = f"the storage of the family {rule.item}" if rule.kind == "storage_overflow" else f"the stock of {rule.item}"
    return StockLimit(name, flows, times, lowest, highest[times - 1] + STOCK_SLACK, separation[times - 1])


def _worst_times(rule: StockRule, events: Integers, horizon: int) -> Integers:
    """Return the calendar times at which a breach can be at its worst.

    An event is a movement or a change of capacity. If the lots and the work in progress move the levels only one way,
    then between two events they are worst at one end. Otherwise every period is tested.
    """
    between_events = np.setdiff1d(np.arange(1, horizon), events)
    changes = np.concatenate([each for flow in rule.flows for each in (flow.factors, flow.fixed[between_events])])
    rising, falling = (changes >= 0).all(), (changes <= 0).all()
    if falling if rule.room is None else rising:
        return np.union1d(events[events > 0], [horizon])
    return np.union1d(events + 1, [1]) if rising or falling else np.arange(1, horizon + 1)
