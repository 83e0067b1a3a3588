"""The part of the MILP that prices lateness, and that limits or minimises the criteria of `ranking`.

A model without dates takes each order to end on its first possible day, so it stays a relaxation.
"""

from collections.abc import Iterator, Mapping
from math import inf

from phosplan.models.blending import ranking
from phosplan.models.blending.exact.recipes import Recipe
from phosplan.models.blending.exact.timing import DateVariables
from phosplan.models.blending.problem import Aim, ModeChoice, Problem, ProductionMode
from phosplan.models.milp.model import Linear, Model, dot, total

Recipes = Mapping[ModeChoice, Recipe]
Dates = Mapping[ProductionMode, DateVariables]

# In a criterion's units. It lets a plan meet a limit that was measured on that same plan.
_LIMIT_MARGIN = 1e-7


def add_late_costs(model: Model, recipes: Recipes, dates: Dates) -> None:
    """Add the price of each day that an order ends after its due day."""
    for mode, end, ends_then in _late_ends(recipes, dates):
        if cost := mode.order.late_cost(end):
            model.add_cost(ends_then * cost)


def build_criteria(model: Model, problem: Problem, recipes: Recipes, dates: Dates, breach: Linear) -> list[Linear]:
    """Return an expression for each criterion. `breach` is the tonne-days by which stocks are outside their limits."""
    terms: list[list[Linear]] = [[] for _ in range(problem.criterion_count)]
    terms[ranking.STOCKS].append(breach)
    for choice, recipe in recipes.items():
        added = ranking.left_out_criteria(problem, choice.left_out)
        if not dates:
            added[ranking.PINS] += sum(not mode.can_keep_pins for mode in choice.modes)
        for index in added.nonzero()[0]:
            terms[index].append(recipe.is_chosen * added[index])
    for mode, end, ends_then in _late_ends(recipes, dates):
        terms[ranking.unserved_criterion(problem, mode.order) + 1].append(ends_then * mode.order.ranked_lateness(end))
    terms[ranking.PINS] += [_add_broken_pin(model, mode, dates[mode]) for mode in dates if mode.order.is_pinned]
    return [total(parts) for parts in terms]


def pursue_aim(model: Model, problem: Problem, aim: Aim, criteria: list[Linear]) -> None:
    """Keep each criterion within the aim's limit. If the aim has weights, minimise the criteria instead of the cost."""
    for criterion, limit, unit in zip(criteria, aim.limits, ranking.criterion_units(problem), strict=True):
        if criterion.terms and limit < inf:
            model.require(criterion * (1 / unit) <= limit / unit + _LIMIT_MARGIN)
    if aim.weights is not None:
        model.minimise(dot(aim.weights, criteria))


def _late_ends(recipes: Recipes, dates: Dates) -> Iterator[tuple[ProductionMode, int, Linear]]:
    """Yield each mode and last day that make an order late, with the expression that is 1 if a plan takes them."""
    if dates:
        ends = [(mode, end, binary) for mode in dates for end, binary in dates[mode].ends.items()]
        yield from (each for each in ends if each[0].order.late_days(each[1]))
        return
    for choice, recipe in recipes.items():
        for mode in choice.modes:
            if mode.order.late_days(choice.first_end):
                yield mode, choice.first_end, recipe.is_chosen


def _add_broken_pin(model: Model, mode: ProductionMode, dates: DateVariables) -> Linear:
    """Return an expression that is at least 1 if the order is made in this mode on other days than its pins."""
    order = mode.order
    other_starts = [
        binary
        for end, binary in dates.blend_ends.items()
        if order.pinned_start not in (None, end - mode.blend_days + 1)
    ]
    other_ends = [binary for end, binary in dates.ends.items() if order.pinned_end not in (None, end)]
    if not (other_starts and other_ends):
        return total(other_starts or other_ends)
    broken = model.variable(upper=1.0)
    model.require(broken >= total(other_starts))
    model.require(broken >= total(other_ends))
    return broken
