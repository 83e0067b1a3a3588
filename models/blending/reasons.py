"""Finds why a plan leaves an order out or makes it late.

The order is tried against ever more of what could bind it: the calendar, its charter, the ore, its own price, and then
what the plan's other orders take. The first of these that leaves it no way is the reason.
"""

from collections.abc import Iterable, Sequence
from math import inf
from time import monotonic

import numpy as np

from phosplan.models.blending import parameters
from phosplan.models.blending.derive import derive
from phosplan.models.blending.exact import recipes, slots
from phosplan.models.blending.obstacles import describe_obstacles
from phosplan.models.blending.plan import ScheduledOrder
from phosplan.models.blending.problem import ModeChoice, Order, Ore, ProductionMode
from phosplan.models.blending.replanning.replanner import read_plan
from phosplan.models.core.check_clock import format_day
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason
from phosplan.models.core.views import format_amount, list_names
from phosplan.models.milp.messages import SolverResult
from phosplan.models.milp.model import Linear, Model
from phosplan.models.milp.solver import Solver

# The time for all linear programs together. One that is not solved by then rules nothing out.
_SECONDS = 3.0


def find_reasons(planned: PlannedCase, order_ids: Sequence[str]) -> dict[str, Reason]:
    """Return the reason why each of these orders is late, unserved or deferred, by its id."""
    with Solver("highs") as solver:
        finder = _ReasonFinder(planned, solver)
        return {name: finder.explain(name) for name in order_ids}


class _ReasonFinder:
    """Holds a plan in the solver's form, and tests what stands in the way of one order at a time."""

    def __init__(self, planned: PlannedCase, solver: Solver) -> None:
        self._problem = derive(planned.case)
        self._plan = read_plan(self._problem, planned.plan)
        self._groups = {order.id: (order, group) for group in self._problem.order_groups for order in group.orders}
        self._out_of_reach = set(parameters.order_terms(planned.case).filter("is_out_of_reach")["order_id"])
        self._solver = solver
        self._deadline = monotonic() + _SECONDS

    def explain(self, order_id: str) -> Reason:
        """Return why an order is not on time."""
        order, group = self._groups[order_id]
        last_day = self._day(self._problem.day_count - 1)
        made = next((each for each in self._plan.scheduled_orders if each.mode.order is order), None)
        choices = [choice for choice in group.choices if order not in choice.left_out]
        if order_id in self._out_of_reach:
            return Reason(f"Its earliest date or its pin is after the horizon, which ends on {last_day}.", True)
        if made is None and order.can_wait and order.unserved_cost is None:
            return Reason(f"It is due after the horizon, which ends on {last_day}, so a later plan can make it.")
        if made is None or order.due_day is None:
            return self._find_obstacle(order, choices, None, order.unserved_cost)
        due = self._day(order.due_day)
        if order.due_day < 0:
            return Reason(f"It was due on {due}, before the plan starts.", True)
        if order.is_pinned and made.keeps_pins:
            return Reason(f"It is pinned, and so ends on {self._day(made.end)}.")
        return self._find_obstacle(order, _ending_by(choices, order.due_day), order.due_day, None)

    def _find_obstacle(self, order: Order, choices: list[ModeChoice], due: int | None, price: float | None) -> Reason:
        """Return what keeps an order from all of these choices, which end by `due` if that is given."""
        when = "within the horizon" if due is None else f"by {self._day(due)}"
        if not choices:
            return Reason(f"No site and routing can end it {when}, given its dates, durations and stops.", True)
        if not (blendable := [each for each in choices if self._least_cost(each, supplied=False) < inf]):
            fault = f"No blend of the ores of a site that could make it {when} meets its charter."
            return Reason(fault + describe_obstacles(choices, self._solve, supplied=False), True)
        costs = {choice: self._least_cost(choice) for choice in blendable}
        if not (choices := [choice for choice in blendable if costs[choice] < inf]):
            fault = f"Too little of the ore that meets its charter can be extracted and conveyed {when}."
            return Reason(fault + describe_obstacles(blendable, self._solve), True)
        if price is not None and all(len(each.modes) == 1 and costs[each] > price for each in choices):
            return Reason(f"It would cost more than its unserved_cost of {format_amount(price)}.", True)
        others = [
            each for each in self._plan.scheduled_orders if each.mode.order not in self._groups[order.id][1].orders
        ]
        if not (free := [choice for choice in choices if _has_free_days(choice, others)]):
            return Reason(_describe_occupants(choices, others, when))
        if all(self._least_cost(choice, others=others) == inf for choice in free):
            sites = {mode.site for choice in free for mode in choice.modes}
            takers = _list_orders(each for each in others if each.mode.site in sites)
            return Reason(f"Where there are free days {when}, the ore that it needs goes to {takers}.")
        if (order.unserved_cost if due is None else order.late_cost_per_day) is not None:
            column = "unserved_cost" if due is None else "late_cost_per_day"
            return Reason(f"No plan was found that makes it {when} for less than its {column} charges.")
        if not self._plan.scheduled_orders:
            return Reason(
                f"There are free days for it, but no plan was found that makes it {when}, or any other order. "
                "The time may have run out, or the limits on conveyors, stocks and doses may be in the way."
            )
        return Reason(
            f"There are free days for it, but no plan was found that makes it {when} within the limits on conveyors, "
            "stocks and doses, without harm to what ranks before it."
        )

    def _least_cost(self, choice: ModeChoice, *, supplied: bool = True, others: Sequence[ScheduledOrder] = ()) -> float:
        """Return a lower bound on the cost of a choice's blends, which is infinite if there are none.

        With `supplied` they take only ore that can reach them, and that the `others` leave over the whole horizon.
        """
        if monotonic() >= self._deadline:
            return 0.0
        model, is_chosen = Model(), Linear(constant=1.0)
        recipe = recipes.add_recipe(model, choice, is_chosen)
        recipes.add_costs(model, self._problem, recipe)
        for mode, blend in recipe.blends.items() if supplied else ():
            slots.add_undated_slot(model, mode, is_chosen, blend)
            for ore, mass in zip(mode.site.ores, blend, strict=True) if others else ():
                model.require(mass <= _tonnes_left(mode, ore, others) / recipes.KILOTONNE)
        return self._solve(model).bound

    def _solve(self, model: Model) -> SolverResult:
        return self._solver.solve(model.matrix(), self._deadline - monotonic())

    def _day(self, day: int) -> str:
        return format_day(self._problem.date_of(day))


def _ending_by(choices: Iterable[ModeChoice], due: int) -> list[ModeChoice]:
    """Return the choices that can end by a day, without their later days."""
    narrowed = (
        choice.with_modes(
            {mode: mode.narrowed(end for end in mode.possible_ends if end <= due) for mode in choice.modes}
        )
        for choice in choices
    )
    return [choice for choice in narrowed if choice]


def _tonnes_left(mode: ProductionMode, ore: Ore, others: Sequence[ScheduledOrder]) -> float:
    """Return the most of an ore that the other orders, and those in progress, leave over the whole horizon."""
    site = mode.site
    taken = sum(each.tonnes[site.ores.index(ore)] for each in others if each.mode.site is site)
    supply = ore.opening_stock + site.load_tonnes * site.max_conveyable_loads(ore)[-1]
    return max(float(supply - np.sum(ore.in_progress_draws) - taken), 0.0)


def _has_free_days(choice: ModeChoice, others: Sequence[ScheduledOrder]) -> bool:
    """Return whether each order of a choice finds its plant and its units free, so that they end on one day."""

    def free_ends(mode: ProductionMode) -> set[int]:
        blends = [(each.blend_start, each.blend_end) for each in others if each.mode.site is mode.site]
        treatments = [
            (each.end - each.mode.treatment_days + 1, each.end)
            for each in others
            if not set(each.mode.units).isdisjoint(mode.units)
        ]
        blend_ends = _clear_of(mode.possible_blend_ends, mode.blend_days, blends)
        if not (mode.units and blend_ends):
            return blend_ends
        ends = _clear_of(mode.possible_ends, mode.treatment_days, treatments)
        return {end for end in ends if end - mode.treatment_days >= min(blend_ends)}

    return bool(set.intersection(*map(free_ends, choice.modes)))


def _clear_of(ends: Iterable[int], days: int, spans: list[tuple[int, int]]) -> set[int]:
    """Return the last days on which work of this length overlaps none of these spans."""
    return {end for end in ends if all(end < first or end - days >= last for first, last in spans)}


def _describe_occupants(choices: list[ModeChoice], others: Sequence[ScheduledOrder], when: str) -> str:
    """Say which other orders hold the plants and the units on the days that these choices could use."""
    resources, holders = set(), []
    for mode in {mode for choice in choices for mode in choice.modes}:
        for each in others:
            held = (
                [mode.site.id]
                if each.mode.site is mode.site and each.blend_start <= mode.possible_blend_ends[-1]
                else []
            )
            if each.end - each.mode.treatment_days < mode.possible_ends[-1]:
                held += [unit for unit in mode.units if unit in each.mode.units]
            resources.update(held)
            holders += [each] if held else []
    places = list_names(sorted(resources))
    return f"The days that it needs to end {when} are taken on {places}, by {_list_orders(holders)}."


def _list_orders(scheduled: Iterable[ScheduledOrder]) -> str:
    names = sorted({each.mode.order.id for each in scheduled})
    return f"order{'s' if names[1:] else ''} {list_names(names)}" if names else "the orders in progress"
