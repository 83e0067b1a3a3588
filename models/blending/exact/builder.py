"""Assembles the blending MILP at a level of detail, and reads solutions back from it.

A mode is one way to make an order: a site and a routing. An order group is one order, or a calcined order with the one
that receives its co-product. A mode choice gives each order of a group a mode or leaves it out, and an assignment gives
every group a choice. A slot is the share of a blend's ore that is drawn if the blend ends on certain days.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from phosplan.models.blending import ranking
from phosplan.models.blending.exact import recipes, service, slots, stocks, timing
from phosplan.models.blending.exact.detail import DetailLevel
from phosplan.models.blending.exact.recipes import KILOTONNE, Recipe, Stream
from phosplan.models.blending.grades import Readings
from phosplan.models.blending.plan import Plan, ScheduledOrder
from phosplan.models.blending.problem import ModeChoice, Order, Ore, Problem, ProductionMode
from phosplan.models.milp.messages import ModelSize, Vector
from phosplan.models.milp.model import Linear, Model, total

# The days on which an order's blend may end. An order that is not listed keeps all its possible days.
BlendEndWindows = Mapping[Order, range]
# By ore and day, how many conveyor loads have been moved by the end of that day.
CumulativeLoads = Mapping[tuple[Ore, int], int]


@dataclass(frozen=True)
class FixedDecisions:
    """The conveyor loads and the blends that a model may not change."""

    loads: CumulativeLoads = field(default_factory=dict)
    blends: Mapping[ProductionMode, Vector] = field(default_factory=dict)  # tonnes, by the site's ores

    @staticmethod
    def outside_days(days: range, loads: CumulativeLoads, scheduled: Iterable[ScheduledOrder]) -> "FixedDecisions":
        """Select the load counts of all other days than these, and the blends that lie wholly before or after them."""
        return FixedDecisions(
            {(ore, day): count for (ore, day), count in loads.items() if day not in days},
            {
                each.mode: each.tonnes
                for each in scheduled
                if each.blend_end < days.start or each.blend_start >= days.stop
            },
        )


@dataclass
class Formulation:
    """A blending MILP, with its variables indexed by what they decide. Masses are in kilotonnes.

    The `read_` methods take `values`, a solution of the model by column.
    """

    problem: Problem
    model: Model = field(default_factory=Model)
    cost: Linear = field(default_factory=Linear)  # of a plan, even if the problem's aim is to minimise something else
    recipes: dict[ModeChoice, Recipe] = field(default_factory=dict)
    mode_chosen: dict[ProductionMode, Linear] = field(default_factory=dict)  # 1 if the mode is used
    blends: dict[ProductionMode, list[Linear]] = field(default_factory=dict)  # mass fed, by the site's ores
    dates: dict[ProductionMode, timing.DateVariables] = field(default_factory=dict)  # empty if undated
    loads: stocks.CumulativeLoadVariables = field(default_factory=dict)  # only on the days that stocks are modelled

    def exclude_assignment(self, assignment: Collection[ModeChoice]) -> None:
        """Forbid taking all of these mode choices together (a no-good cut)."""
        self.model.require(total(self.recipes[choice].is_chosen for choice in assignment) <= len(assignment) - 1)

    def fix_decisions(self, fixed: FixedDecisions) -> None:
        """Add constraints that fix these loads and blends."""
        for key in (key for key in fixed.loads if key in self.loads):
            self.model.require(self.loads[key].equals(fixed.loads[key]))
        for mode, tonnes in fixed.blends.items():
            for mass, value in zip(self.blends[mode], tonnes, strict=True):
                self.model.require(mass.equals(value / KILOTONNE))

    def read_blends(self, values: Vector) -> dict[ProductionMode, Vector]:
        """Return the tonnes of each ore in the blends that a solution makes."""
        modes = (mode for choice in self.read_choices(values) for mode in choice.modes)
        return {mode: _read_tonnes(self.blends[mode], values) for mode in modes}

    def read_whole_loads(self, values: Vector) -> CumulativeLoads:
        """Return a solution's cumulative loads, for the days on which this model keeps them whole."""
        return {key: round(count.value(values)) for key, count in self.loads.items() if self.model.is_integer(count)}

    def warm_start_values(self, plan: Plan) -> dict[int, float]:
        """Return a plan's dates and loads as values by column. The solver fills in the tonnes."""
        start: dict[int, float] = {}
        for scheduled in plan.scheduled_orders:
            dates = self.dates[scheduled.mode]
            for binaries, planned_day in ((dates.blend_ends, scheduled.blend_end), (dates.ends, scheduled.end)):
                start |= {variable.column: float(day == planned_day) for day, variable in binaries.items()}
        counts = plan.cumulative_loads()
        return start | {variable.column: float(counts[key]) for key, variable in self.loads.items()}

    def warm_start_if_open(self, plan: Plan | None) -> dict[int, float] | None:
        """Return a plan as a warm start, or None unless this model has dates and offers all the plan's choices."""
        if plan is None or not self.dates or not all(choice in self.recipes for choice in plan.choices):
            return None
        chosen = {
            column: float(choice in plan.choices)
            for choice, recipe in self.recipes.items()
            for column in recipe.is_chosen.terms
        }
        return chosen | self.warm_start_values(plan)

    def read_choices(self, values: Vector) -> tuple[ModeChoice, ...]:
        """Return the mode choice that a solution takes for each order group."""
        return tuple(choice for choice, recipe in self.recipes.items() if recipe.is_chosen.value(values) > 0.5)

    def read_blend_ends(self, values: Vector) -> dict[Order, int]:
        """Return the day on which each order's blend ends in a solution. The model must have dates."""
        modes = (mode for choice in self.read_choices(values) for mode in choice.modes)
        return {mode.order: _chosen_day(self.dates[mode].blend_ends, values) for mode in modes}

    def read_plan(self, values: Vector) -> Plan:
        """Turn a solution into a plan. The model must have been built at the level `EXACT`."""
        choices = self.read_choices(values)
        days = range(self.problem.day_count)
        plan = Plan(
            objective=self.cost.value(values),
            choices=choices,
            scheduled_orders=tuple(
                self._read_scheduled_order(choice, mode, values) for choice in choices for mode in choice.modes
            ),
            loads={
                ore: np.diff([round(self.loads[ore, day].value(values)) for day in days], prepend=0)
                for site in self.problem.sites
                for ore in site.ores
            },
        )
        return ranking.scored(self.problem, plan)

    def _read_scheduled_order(self, choice: ModeChoice, mode: ProductionMode, values: Vector) -> ScheduledOrder:
        def grades(stream: Stream) -> Vector:
            return np.array([each.value(values) * (KILOTONNE / mode.order.quantity) for each in stream.contents])

        recipe = self.recipes[choice]
        added = recipe.additions if mode.calcination else None
        return ScheduledOrder(
            mode=mode,
            blend_end=_chosen_day(self.dates[mode].blend_ends, values),
            end=_chosen_day(self.dates[mode].ends, values),
            tonnes=_read_tonnes(recipe.blends[mode], values),
            additions=None if added is None else _read_tonnes(added, values),
            grades=Readings(*map(grades, recipe.delivered[mode.order])),
        )


def build_formulation(problem: Problem, detail: DetailLevel, windows: BlendEndWindows | None = None) -> Formulation:
    """Build the MILP of a problem. `detail` says how closely it follows the calendar, from no dates to exact.

    `windows` narrows the days on which some blends may end. A model without dates has no use for it.
    """
    formulation = Formulation(problem)
    _add_recipes(formulation)
    if detail.minimum_doses:
        _add_minimum_doses(formulation, detail.focus, windows or {})
    if detail.span_days is None:
        blend_slots = _add_undated_slots(formulation)
    else:
        blend_slots = _add_dates_and_slots(formulation, detail, windows or {})
    model, aim, breaches = formulation.model, problem.aim, []
    keeps_limits = aim is not None and not aim.limits[ranking.STOCKS]
    for site in problem.sites:
        site_slots = [slot for slot in blend_slots if slot.mode.site is site]
        loads, breach = stocks.add_stocks(model, site, site_slots, detail, None if keeps_limits else site.leeway)
        formulation.loads |= loads
        breaches.append(breach)
    service.add_late_costs(model, formulation.recipes, formulation.dates)
    formulation.cost = model.cost
    if aim:
        criteria = service.build_criteria(model, problem, formulation.recipes, formulation.dates, total(breaches))
        service.pursue_aim(model, problem, aim, criteria)
    return formulation


def build_single_choice_lp(problem: Problem, choice: ModeChoice) -> Model:
    """Build the linear program that finds the cheapest blends of one mode choice, as if there were no other order."""
    model, is_chosen = Model(), Linear(constant=1.0)
    recipe = recipes.add_recipe(model, choice, is_chosen)
    recipes.add_costs(model, problem, recipe)
    service.add_late_costs(model, {choice: recipe}, {})
    model.add_cost(is_chosen * choice.unserved_cost)
    for mode, blend in recipe.blends.items():
        slots.add_undated_slot(model, mode, is_chosen, blend)
    return model


def estimate_exact_size(problem: Problem) -> ModelSize:
    """Estimate the variables and rows of the exact model of the whole problem, without taking the time to build it."""
    components = len(problem.components)
    variables = rows = 0
    for site in problem.sites:
        variables += len(site.ores) * (2 * problem.day_count + 1)
        rows += (3 * len(site.ores) + 4) * problem.day_count
    for group in problem.order_groups:
        for mode in group.modes:
            variables += len(mode.possible_blend_ends) * (len(mode.site.ores) + 1) + len(mode.possible_ends)
            limits = 2 * (components + len(mode.order.ratios)) + sum(ore.max_share < 1 for ore in mode.site.ores)
            rows += len(mode.possible_blend_ends) * (len(mode.site.ores) + 1 + limits) + len(mode.possible_ends)
    return ModelSize(variables, rows)


def _add_recipes(formulation: Formulation) -> None:
    """Add a recipe and its costs for every mode choice, and require exactly one choice for each order group."""
    model = formulation.model
    for group in formulation.problem.order_groups:
        for choice in group.choices:
            formulation.recipes[choice] = recipes.add_recipe(model, choice, model.binary())
            recipes.add_costs(model, formulation.problem, formulation.recipes[choice])
            model.add_cost(formulation.recipes[choice].is_chosen * choice.unserved_cost)
        model.require(total(formulation.recipes[choice].is_chosen for choice in group.choices).equals(1))
        for mode in group.modes:
            using = [formulation.recipes[choice] for choice in group.choices if mode in choice.modes]
            formulation.mode_chosen[mode] = total(recipe.is_chosen for recipe in using)
            formulation.blends[mode] = [
                total(ore) for ore in zip(*(recipe.blends[mode] for recipe in using), strict=True)
            ]


def _add_minimum_doses(formulation: Formulation, focus: range | None, windows: BlendEndWindows) -> None:
    """Add the minimum lots and shares of the blends that may end on the days in focus, or of all if there is none."""
    for mode, blend in formulation.blends.items():
        ends = windows.get(mode.order, mode.possible_blend_ends)
        if focus is None or any(day in focus for day in ends):
            recipes.add_minimum_doses(formulation.model, mode, blend)


def _add_undated_slots(formulation: Formulation) -> list[slots.BlendSlot]:
    """Add one slot for each mode, and require that each blending plant and unit has enough days in all."""
    timing.require_enough_days(formulation.model, formulation.mode_chosen)
    return [
        slots.add_undated_slot(formulation.model, mode, formulation.mode_chosen[mode], formulation.blends[mode])
        for mode in formulation.mode_chosen
    ]


def _add_dates_and_slots(
    formulation: Formulation, detail: DetailLevel, windows: BlendEndWindows
) -> list[slots.BlendSlot]:
    """Add each mode's date variables and slots, and the constraints between the dates of different orders."""
    model, blend_slots = formulation.model, []
    for mode, chosen in formulation.mode_chosen.items():
        window = windows.get(mode.order, range(formulation.problem.day_count))
        dates = timing.add_dates(model, mode, chosen, [day for day in mode.possible_blend_ends if day in window])
        formulation.dates[mode] = dates
        blend_slots += slots.add_slots(model, mode, formulation.blends[mode], dates.blend_ends, detail)
    timing.require_one_at_a_time(model, formulation.dates)
    for group in formulation.problem.order_groups:
        if len(group.orders) > 1:
            timing.require_same_end(model, group, formulation.dates)
    return blend_slots


def _read_tonnes(masses: Iterable[Linear], values: Vector) -> Vector:
    """Return these masses of a solution in tonnes, without the solver's noise around zero."""
    return np.array([max(0.0, round(mass.value(values) * KILOTONNE, 9)) for mass in masses])


def _chosen_day(binaries: timing.BinaryByDay, values: Vector) -> int:
    """Return the day whose binary is 1 in a solution."""
    return max(binaries, key=lambda day: binaries[day].value(values))
