"""Puts whole orders into the gaps of a schedule, one by one, so that there is a plan before any search has run."""

from bisect import insort
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from math import inf
from time import monotonic

import numpy as np

from phosplan.models.lines.bad_week.ranking import Excesses, kept_pins
from phosplan.models.lines.bad_week.terms import Latitude
from phosplan.models.lines.limits import StockRule, stock_rules
from phosplan.models.lines.plan import Lot, Plan, flow_per_period
from phosplan.models.lines.problem import STOCK_SLACK, Mode, Numbers, Order, Problem

# How many starts are tried in one gap, and how many places are tested against the stocks for one order.
_STARTS_PER_GAP, _MAX_TESTS = 6, 60


class Schedule:
    """Lots that stay where they are, with their stocks. It finds the places in which one more lot fits."""

    def __init__(self, problem: Problem, lots: Sequence[Lot], tolerated: Excesses) -> None:
        self._problem, self._tolerated = problem, tolerated
        self._by_line: list[list[Lot]] = [[] for _ in problem.lines]
        for lot in sorted(lots, key=lambda lot: lot.start):
            self._by_line[lot.mode.line.index].append(lot)
        self._levels = {rule: rule.levels(lots) for rule in stock_rules(problem)}

    @property
    def lots(self) -> list[Lot]:
        """All its lots, by line and then by start."""
        return [lot for on_line in self._by_line for lot in on_line]

    def find_places(self, modes: Iterable[Mode], deadline: float) -> list[Lot]:
        """Return some ways to make a whole order by a calendar time, stocks aside: the least late and idle first."""
        places = [
            (max(end - mode.order.due, 0), waste, end, lot)
            for mode in modes
            for waste, lot in self._places_on_line(mode)
            if (end := lot.arrival) <= deadline + 1e-8
        ]
        return [place[-1] for place in sorted(places, key=lambda place: place[:-1])]

    def find_breach(self, lot: Lot) -> tuple[StockRule, int] | None:
        """Return a rule that one more lot would break, with the first calendar time of that, or None."""
        for rule, levels in self._levels_with(lot):
            if (beyond := rule.excess(levels) > self._tolerated.get(rule.key, 0) + STOCK_SLACK).any():
                return rule, int(beyond.argmax()) + 1
        return None

    def try_to_add(self, modes: Iterable[Mode]) -> None:
        """Add an order at the best place that is found to keep the stocks, if there is one."""
        places = self.find_places(modes, inf)
        # Beyond the best few, the tests are spread over all the places, since stocks often allow only a late one.
        best, rest = places[: _MAX_TESTS // 2], places[_MAX_TESTS // 2 :]
        for lot in (*best, *islice(rest, 0, None, 2 * len(rest) // _MAX_TESTS + 1)):
            if self.try_to_add_lot(lot):
                return

    def try_to_add_lot(self, lot: Lot) -> bool:
        """Add a lot from `find_places` if it keeps the stocks, and return whether it does."""
        if self.find_breach(lot):
            return False
        self._levels.update(list(self._levels_with(lot)))
        insort(self._by_line[lot.mode.line.index], lot, key=lambda each: each.start)
        return True

    def _places_on_line(self, mode: Mode) -> Iterator[tuple[int, Lot]]:
        """Yield lots in each gap of the mode's line, each with the periods from the start of its gap to its end."""
        line, order, lots = mode.line, mode.order, self._by_line[mode.line.index]
        setups, last = self._problem.setup_periods[line.type_index], len(line.working_periods)
        starts, ends = replace(mode, last_end=mode.last_end_by(self._problem.horizon)).feasible_spans(order.quantity)
        length = mode.full_rate_periods(order.quantity)
        for before, after in zip([None, *lots], [*lots, None], strict=True):
            free, product = (
                (before.end, before.mode.order.product) if before else (line.free_from, line.initial_product)
            )
            ready = free + setups[product, order.product]
            close = after.start - setups[order.product, after.mode.order.product] if after else last
            if close - ready >= length:
                first, stop = int(np.searchsorted(starts, ready)), int(np.searchsorted(ends, close, "right"))
                for at in _spread(first, stop):
                    yield int(ends[at]) - free, Lot(mode, int(starts[at]), int(ends[at]), order.quantity)

    def _levels_with(self, lot: Lot) -> Iterator[tuple[StockRule, Numbers]]:
        """Yield each rule whose stocks one more lot would change, with their new levels."""
        for rule, levels in self._levels.items():
            if any(lot.mode.recipe in flow.effects for flow in rule.flows):
                added = [flow_per_period(replace(flow, fixed=np.zeros_like(flow.fixed)), [lot]) for flow in rule.flows]
                yield rule, levels + np.cumsum(added, axis=1)


def keep_more_pins(latitude: Latitude, plan: Plan) -> Plan:
    """Return a plan of pinned lots alone if it can keep more pins than this one, and else this one.

    Afterwards no broken pin fits beside the kept ones, which is what the check demands.
    """
    problem = latitude.problem
    kept = kept_pins(problem, plan.lots)
    broken = [order for order in _by_rank(latitude.orders) if latitude.can_keep_pin(order) and order.index not in kept]
    if not broken:
        return plan
    schedule, count = Schedule(problem, list(kept.values()), latitude.idle_excess), -1
    while count < len(schedule.lots):
        count = len(schedule.lots)
        for order in list(broken):
            for lot in schedule.find_places(latitude.modes(order, keeps_pin=True), inf):
                # Only the first addition must test the whole schedule, since it is a plan from then on.
                is_plan = len(schedule.lots) > len(kept) or _keeps_all_rules(latitude, [*schedule.lots, lot])
                if is_plan and schedule.try_to_add_lot(lot):
                    broken.remove(order)
                    break
    return latitude.adopt(schedule.lots) if count > len(kept) else plan


def add_missing_orders(latitude: Latitude, plan: Plan, deadline: float) -> Plan:
    """Return the plan with as many of the orders that it owes as fit in its gaps by this time, the highest first."""
    made = {lot.mode.order for lot in plan.lots}
    schedule = Schedule(latitude.problem, plan.lots, latitude.excess_of(plan))
    for order in _by_rank(latitude.orders):
        if order.is_owed and order not in made and monotonic() < deadline:
            schedule.try_to_add(latitude.modes(order, keeps_pin=False))
    return latitude.adopt(schedule.lots)


def _keeps_all_rules(latitude: Latitude, lots: Sequence[Lot]) -> bool:
    """Return whether these lots are a plan. Pinned lots may have relied on others, for a material or a changeover."""
    problem, plan = latitude.problem, latitude.adopt(lots)
    free = [line.free_from for line in problem.lines]
    for lot, setup in zip(plan.lots, plan.setups, strict=True):
        if lot.start - setup.periods < free[lot.mode.line.index]:
            return False
        free[lot.mode.line.index] = lot.end
    return all(
        (rule.excess(rule.levels(lots)) <= latitude.idle_excess.get(rule.key, 0) + STOCK_SLACK).all()
        for rule in stock_rules(problem)
    )


def _by_rank(orders: Iterable[Order]) -> list[Order]:
    return sorted(orders, key=lambda order: (-order.priority, order.is_ship, order.due))


def _spread(first: int, stop: int) -> list[int]:
    """Return a few numbers from `first` up to `stop`, evenly spread and with both ends."""
    steps = _STARTS_PER_GAP - 1
    return sorted({first + (stop - 1 - first) * step // steps for step in range(steps + 1)}) if first < stop else []
