"""Improves a plan one rank after another. Each stage is a firm problem that holds what the stages before have won."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from phosplan.models.core.solutions import SolveOptions
from phosplan.models.lines.bad_week.ranking import kept_pins, rank
from phosplan.models.lines.bad_week.terms import Latitude, Terms, TermsByOrder, build_firm_problem, transfer_lots
from phosplan.models.lines.limits import stock_rules
from phosplan.models.lines.plan import Plan, ends_by_order
from phosplan.models.lines.problem import Objective, Order, Problem
from phosplan.models.lines.screening import explain_infeasibility, with_usable_modes
from phosplan.models.lines.search import packing, rounds
from phosplan.models.lines.search.annealer import Annealer
from phosplan.models.search.portfolio import Portfolio, PortfolioThreads

# What a busy period weighs in a stage's search, as a share of what a period is worth to its aim.
_BUSY_SHARE = 0.3
# The stages' shares of the time, relative to each other.
_PIN_EFFORT, _STOCK_EFFORT, _IDEAL_EFFORT, _QUANTITY_EFFORT, _LATENESS_EFFORT = 1.0, 1.0, 2.0, 4.0, 1.5


@dataclass(frozen=True)
class Stage:
    """One aim, with its share of the time. The cost of its problem is 0 once the aim is met in full."""

    effort: float
    is_needed: Callable[[Plan], bool]
    build: Callable[[Plan], Problem]


class Stages:
    """Lists the stages of a case, and builds the problem of each from the best plan so far."""

    def __init__(self, latitude: Latitude) -> None:
        self._latitude, self._problem = latitude, latitude.problem
        self._ideal, self._open = latitude.ideal_terms(), latitude.open_terms()
        self._relief = {recipe for rule in stock_rules(self._problem) for recipe in rule.relief}

    def __iter__(self) -> Iterator[Stage]:
        yield Stage(_PIN_EFFORT, self._could_keep_more_pins, self._keep_pins)
        yield Stage(_STOCK_EFFORT, self._could_relieve_stocks, self._relieve_stocks)
        priorities = sorted({order.priority for order in self._ideal if self._latitude.gives_way(order)}, reverse=True)
        for priority in priorities:
            leaves_out, is_late = partial(self._leaves_out, priority), partial(self._is_late, priority)
            # With the lowest priority too, these are the terms that the solve has tried first.
            if priority > priorities[-1]:
                yield Stage(_IDEAL_EFFORT, partial(self._is_short, priority), partial(self._serve_ideally, priority))
            yield Stage(_QUANTITY_EFFORT, leaves_out, partial(self._serve_most, priority))
            yield Stage(_LATENESS_EFFORT, is_late, partial(self._serve_soonest, priority))

    def _could_keep_more_pins(self, plan: Plan) -> bool:
        return len(kept_pins(self._problem, plan.lots)) < sum(map(self._latitude.can_keep_pin, self._latitude.orders))

    def _could_relieve_stocks(self, plan: Plan) -> bool:
        return bool(self._latitude.excess_of(plan).keys() - self._latitude.unavoidable_excess.keys())

    def _is_short(self, priority: float, plan: Plan) -> bool:
        return self._leaves_out(priority, plan) or self._is_late(priority, plan)

    def _leaves_out(self, priority: float, plan: Plan) -> bool:
        ends = ends_by_order(plan.lots)
        return any(order.is_owed and order.index not in ends for order in self._peers(priority))

    def _is_late(self, priority: float, plan: Plan) -> bool:
        ends = ends_by_order(plan.lots)
        return any(ends.get(order.index, 0) > max(self._ideal[order].deadline, 0) for order in self._peers(priority))

    def _peers(self, priority: float) -> list[Order]:
        """Return the orders of a priority that may give way, and that can be made at all."""
        return [order for order in self._ideal if order.priority == priority and self._latitude.gives_way(order)]

    def _keep_pins(self, _: Plan) -> Problem:
        """Ask for the most pinned starts."""
        pinned = [order for order in self._latitude.orders if self._latitude.can_keep_pin(order)]
        terms = self._helpers() | {
            order: replace(self._ideal[order], deadline=inf, unserved_cost=1.0, late_price=0.0) for order in pinned
        }
        return _with_only_its_aim(build_firm_problem(self._problem, terms, self._latitude.idle_excess), 0.0)

    def _relieve_stocks(self, plan: Plan) -> Problem:
        """Ask for the fewest tonne-hours beyond the stock limits."""
        firm = build_firm_problem(self._problem, self._terms_above(inf, plan), self._latitude.idle_excess)
        return replace(_with_only_its_aim(firm, 1.0), weighs_excess=True)

    def _serve_ideally(self, priority: float, plan: Plan) -> Problem:
        """Ask that no order of a priority falls shorter than it must. Firm windows steer a search best."""
        terms = self._terms_above(priority, plan)
        pins = kept_pins(self._problem, plan.lots)
        for order in self._peers(priority):
            if order.is_owed:
                modes = self._latitude.modes(order, keeps_pin=order.index in pins)
                terms[order] = replace(self._ideal[order], modes=modes, late_price=0.0)
        return self._build(terms, plan, 1.0)

    def _serve_most(self, priority: float, plan: Plan) -> Problem:
        """Ask for the most tonnes of a priority, however late."""
        terms, pins = self._terms_above(priority, plan), kept_pins(self._problem, plan.lots)
        owed = [order for order in self._peers(priority) if order.is_owed and order.index not in pins]
        movable = [order for order in owed if self._open[order].unserved_cost < inf]
        terms |= {order: replace(self._open[order], unserved_cost=order.quantity, late_price=0.0) for order in movable}
        rates = [mode.rate for order in owed for mode in self._open[order].modes]
        return self._build(terms, plan, float(np.mean(rates)))

    def _serve_soonest(self, priority: float, plan: Plan) -> Problem:
        """Ask for the fewest tonne-hours late among the orders of a priority that the plan makes."""
        terms, held = self._terms_above(priority, plan), self._latitude.held_terms(plan)
        made = [order for order in self._peers(priority) if order.is_owed and order in held]
        for order in made:
            due, price = self._ideal[order].deadline, 0.0 if order.has_late_price else order.quantity
            terms[order] = Terms(held[order].modes, inf, inf, min(due, self._problem.horizon), price)
        return self._build(terms, plan, float(np.mean([order.quantity for order in made] or [1.0])))

    def _terms_above(self, priority: float, plan: Plan) -> TermsByOrder:
        """Return the terms that hold what ranks above a priority, and that let other orders help at no price."""
        pins = kept_pins(self._problem, plan.lots)
        held = {
            order: replace(terms, late_price=0.0)
            for order, terms in self._latitude.held_terms(plan).items()
            if terms.unserved_cost == inf
            and (order.priority > priority or order.index in pins or not self._latitude.gives_way(order))
        }
        return self._helpers(priority) | held

    def _helpers(self, priority: float = inf) -> TermsByOrder:
        """Return free terms for the orders that relieve a stock limit, such as by making a material for others."""
        return {
            order: replace(terms, unserved_cost=0.0, late_price=0.0, deadline=self._helper_deadline(order, priority))
            for order, terms in self._open.items()
            if any(mode.recipe in self._relief for mode in terms.modes)
        }

    def _helper_deadline(self, order: Order, priority: float) -> float:
        """Return the deadline of a helper. One that could be left out at no rank must not become late instead."""
        is_ranked = order.priority >= priority and not order.is_owed and not order.has_late_price
        return order.due if is_ranked else self._open[order].deadline

    def _build(self, terms: TermsByOrder, plan: Plan, period_worth: float) -> Problem:
        firm = build_firm_problem(self._problem, terms, self._latitude.excess_of(plan))
        return _with_only_its_aim(firm, period_worth)


def search_stage(latitude: Latitude, firm: Problem, plan: Plan, options: SolveOptions, deadline: float) -> Plan:
    """Anneal a stage's problem from this plan, until its aim is met or the deadline comes. Return the better plan."""
    firm = with_usable_modes(firm)
    if not firm.orders or explain_infeasibility(firm):
        return plan
    plant, start = packing.pack_plant(firm), transfer_lots(plan.lots, firm)
    annealers = [Annealer(firm, plant, f"{options.seed} {number}") for number in range(rounds.ANNEALERS)]
    portfolio = Portfolio[Plan](deadline, deadline, 0.0, stops_early=False)
    threads = PortfolioThreads(portfolio, options)

    def is_met(own: Annealer) -> bool:
        """Return whether to stop. Under a work limit, that must not depend on the other annealer's speed."""
        return any(each.best_value[0] <= 0 for each in (annealers if firm.work_limit is None else [own]))

    threads.finish(
        [
            threads.start(partial(rounds.anneal_in_rounds, each, portfolio, start, partial(is_met, each)))
            for each in annealers
        ]
    )
    threads.describe_failures()
    return min([plan, *(latitude.adopt(each.best_plan().lots) for each in annealers if each.has_plan)], key=rank)


def _with_only_its_aim(firm: Problem, period_worth: float) -> Problem:
    """Return a stage's problem without the case's own objective, so that only its orders' prices count."""
    return replace(
        firm,
        objective=Objective.COST,
        critical_consumption=None,
        modes=[replace(mode, period_cost=0.0, tonne_cost=0.0, early_price=0.0) for mode in firm.modes],
        setup_costs=np.zeros_like(firm.setup_costs),
        busy_price=_BUSY_SHARE * period_worth,
    )
