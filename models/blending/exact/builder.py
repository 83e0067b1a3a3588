"""Puts the model together, and reads a solution back."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from phosplan.models.blending.exact import recipes, slots, stocks, timing
from phosplan.models.blending.exact.detail import Detail
from phosplan.models.blending.exact.recipes import KILOTONNE, Recipe
from phosplan.models.blending.plan import Plan, Work
from phosplan.models.blending.problem import Mode, Option, Order, Ore, Problem
from phosplan.models.milp.messages import ModelSize, Vector
from phosplan.models.milp.model import Linear, Model, between, total

Windows = Mapping[Order, range]
# Loads conveyed so far, by ore and day.
LoadCounts = Mapping[tuple[Ore, int], int]


@dataclass(frozen=True)
class Held:
    """Decisions that a model may not change."""

    loads: LoadCounts = field(default_factory=dict)
    blends: Mapping[Mode, Vector] = field(default_factory=dict)

    @staticmethod
    def outside(days: range, loads: LoadCounts, work: Iterable[Work]) -> "Held":
        return Held(
            {(ore, day): count for (ore, day), count in loads.items() if day not in days},
            {w.mode: w.tonnes for w in work if w.blend_end < days.start or w.blend_start >= days.stop},
        )


@dataclass
class Formulation:
    problem: Problem
    model: Model = field(default_factory=Model)
    recipes: dict[Option, Recipe] = field(default_factory=dict)
    chosen: dict[Mode, Linear] = field(default_factory=dict)
    feeds: dict[Mode, list[Linear]] = field(default_factory=dict)
    dates: dict[Mode, timing.Dates] = field(default_factory=dict)
    loads: stocks.LoadsSoFar = field(default_factory=dict)

    def exclude(self, options: Collection[Option]) -> None:
        """Forbids taking all of these options together."""
        self.model.require(total(self.recipes[option].taken for option in options) <= len(options) - 1)

    def hold(self, held: Held, slack: int = 0) -> None:
        """`slack` is by how many loads a held count may still move."""
        for key in (key for key in held.loads if key in self.loads):
            self.model.require(between(held.loads[key] - slack, self.loads[key], held.loads[key] + slack))
        for mode, tonnes in held.blends.items():
            for mass, value in zip(self.feeds[mode], tonnes, strict=True):
                self.model.require(mass.equals(value / KILOTONNE))

    def held_outside(self, values: Vector, days: range) -> Held:
        """A solution's whole loads and blends that lie outside these days."""
        work = [self._work(option, mode, values) for option in self.options(values) for mode in option.modes]
        return Held.outside(days, self.whole_loads(values), work)

    def whole_loads(self, values: Vector) -> LoadCounts:
        """The loads so far, on the days that this model keeps them whole."""
        return {key: round(count.value(values)) for key, count in self.loads.items() if self.model.is_integer(count)}

    def start_from(self, plan: Plan) -> dict[int, float]:
        """A plan's dates and loads, by column. The solver fills in the tonnes."""
        start: dict[int, float] = {}
        for work in plan.work:
            dates = self.dates[work.mode]
            for binaries, picked in ((dates.blend_ends, work.blend_end), (dates.ends, work.end)):
                start |= {variable.column: float(day == picked) for day, variable in binaries.items()}
        so_far = plan.loads_so_far()
        return start | {variable.column: float(so_far[key]) for key, variable in self.loads.items()}

    def options(self, values: Vector) -> tuple[Option, ...]:
        return tuple(option for option, recipe in self.recipes.items() if recipe.taken.value(values) > 0.5)

    def blend_ends(self, values: Vector) -> dict[Order, int]:
        modes = (mode for option in self.options(values) for mode in option.modes)
        return {mode.order: _picked(self.dates[mode].blend_ends, values) for mode in modes}

    def plan(self, values: Vector) -> Plan:
        """For the exact model only."""
        options = self.options(values)
        days = range(self.problem.days)
        return Plan(
            objective=self.model.cost.value(values),
            options=options,
            work=tuple(self._work(option, mode, values) for option in options for mode in option.modes),
            loads={
                ore: np.diff([round(self.loads[ore, day].value(values)) for day in days], prepend=0)
                for site in self.problem.sites
                for ore in site.ores
            },
        )

    def _work(self, option: Option, mode: Mode, values: Vector) -> Work:
        def tonnes(masses: list[Linear]) -> Vector:
            # Rounding clears the solver's noise around zero.
            return np.array([max(0.0, round(mass.value(values) * KILOTONNE, 9)) for mass in masses])

        recipe = self.recipes[option]
        added = recipe.additions if mode.calcination else None
        return Work(
            mode=mode,
            blend_end=_picked(self.dates[mode].blend_ends, values),
            end=_picked(self.dates[mode].ends, values),
            tonnes=tonnes(recipe.feeds[mode]),
            additions=None if added is None else tonnes(list(added)),
            grades=np.array([c.value(values) for c in recipe.delivered[mode.order].contents])
            * (KILOTONNE / mode.order.quantity),
        )


def build(problem: Problem, detail: Detail, windows: Windows | None = None) -> Formulation:
    """`windows` narrows the days on which some orders' blends may end."""
    built = Formulation(problem)
    _add_recipes(built)
    drawn = _add_undated(built) if detail.span is None else _add_dated(built, detail, windows or {})
    for site in problem.sites:
        built.loads |= stocks.add_stocks(built.model, site, [s for s in drawn if s.mode.site is site], detail)
    return built


def build_alone(problem: Problem, option: Option) -> Model:
    """The linear program of one option that has the mine to itself."""
    model, taken = Model(), Linear(constant=1.0)
    recipe = recipes.add_recipe(model, option, taken)
    recipes.add_costs(model, problem, recipe)
    for mode, feed in recipe.feeds.items():
        slots.add_undated_slot(model, mode, taken, feed)
    return model


def exact_size(problem: Problem) -> ModelSize:
    """Close to the size of the exact model of the whole problem, without the time it takes to build."""
    components = len(problem.components)
    variables = rows = 0
    for site in problem.sites:
        variables += len(site.ores) * (2 * problem.days + 1)
        rows += (3 * len(site.ores) + 4) * problem.days
    for job in problem.jobs:
        for mode in job.modes:
            variables += len(mode.blend_ends) * (len(mode.site.ores) + 1) + len(mode.ends)
            rows += len(mode.blend_ends) * (len(mode.site.ores) + 1 + 2 * components) + len(mode.ends)
    return ModelSize(variables, rows)


def _add_recipes(built: Formulation) -> None:
    model = built.model
    for job in built.problem.jobs:
        for option in job.options:
            built.recipes[option] = recipes.add_recipe(model, option, model.binary())
            recipes.add_costs(model, built.problem, built.recipes[option])
        model.require(total(built.recipes[option].taken for option in job.options).equals(1))
        for mode in job.modes:
            using = [built.recipes[option] for option in job.options if mode in option.modes]
            built.chosen[mode] = total(recipe.taken for recipe in using)
            built.feeds[mode] = [total(ore) for ore in zip(*(r.feeds[mode] for r in using), strict=True)]
            recipes.add_minimum_doses(model, mode, built.feeds[mode])


def _add_undated(built: Formulation) -> list[slots.Slot]:
    timing.require_enough_days(built.model, built.chosen)
    return [slots.add_undated_slot(built.model, m, built.chosen[m], built.feeds[m]) for m in built.chosen]


def _add_dated(built: Formulation, detail: Detail, windows: Windows) -> list[slots.Slot]:
    model, drawn = built.model, []
    for mode, chosen in built.chosen.items():
        window = windows.get(mode.order, range(built.problem.days))
        dates = timing.add_dates(model, mode, chosen, [day for day in mode.blend_ends if day in window])
        built.dates[mode] = dates
        drawn += slots.add_slots(model, mode, built.feeds[mode], dates.blend_ends, detail)
    timing.require_one_at_a_time(model, built.dates)
    for job in built.problem.jobs:
        if len(job.orders) > 1:
            timing.require_same_end(model, job, built.dates)
    return drawn


def _picked(binaries: timing.ByDay, values: Vector) -> int:
    return max(binaries, key=lambda day: binaries[day].value(values))
