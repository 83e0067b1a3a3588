"""The part of the MILP that says what goes into each order, what comes out, and what it costs.

It covers tonnage (equations 4 to 6), calcination (7 to 9), quality (10) and cost (1 and 25). Every row is scaled by
`is_chosen`, the variable that selects the recipe. That states tonnage and charter (the limits on grades) once per site
and routing, which is much tighter than once per order.
"""

from dataclasses import dataclass
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from phosplan.models.blending.problem import Calcination, Floats, ModeChoice, Order, Problem, ProductionMode
from phosplan.models.milp.model import Linear, Model, dot, total

# Masses are in kilotonnes, which keeps the coefficients of a real mine near 1.
KILOTONNE = 1000.0


@dataclass(frozen=True)
class Stream:
    """A flow of material: its mass, and grade × mass by component."""

    mass: Linear
    contents: list[Linear]

    def __add__(self, other: "Stream") -> "Stream":
        contents = [a + b for a, b in zip(self.contents, other.contents, strict=True)]
        return Stream(self.mass + other.mass, contents)

    def scale(self, share: float) -> "Stream":
        """Return this share of the stream, with the same grades."""
        return Stream(self.mass * share, [content * share for content in self.contents])

    def scale_grades(self, factors: Floats) -> "Stream":
        """Return the same mass with each component's grade multiplied by its factor."""
        return Stream(self.mass, [content * factor for content, factor in zip(self.contents, factors, strict=True)])


class Additions(NamedTuple):
    """The masses that calcination adds to the ore: q1, q2 and q3 of the paper."""

    additive_in_feed: Linear
    fines: Linear
    additive_in_coproduct: Linear


@dataclass(frozen=True)
class Recipe:
    """The variables of one mode choice: what is fed, what is added, and what each order gets."""

    is_chosen: Linear  # 1 if the plan takes this recipe; at 0 it delivers nothing
    blends: dict[ProductionMode, list[Linear]]  # kilotonnes fed, by the site's ores (x)
    delivered: dict[Order, Stream]
    additions: Additions | None  # None unless the routing calcines


def add_recipe(model: Model, choice: ModeChoice, is_chosen: Linear) -> Recipe:
    """Add the variables of a mode choice, and require each order's quantity and grades if `is_chosen` is 1."""
    blends: dict[ProductionMode, list[Linear]] = {
        mode: [model.variable() for _ in mode.site.ores] for mode in choice.modes
    }
    calcination = choice.calcination
    additions = (
        _add_additions(model, calcination, total(blends[choice.modes[0]]), len(choice.modes) > 1)
        if calcination
        else None
    )
    delivered = _delivered_streams(choice, blends, additions)
    for order, stream in delivered.items():
        _require_quantity_and_grades(model, order, stream, is_chosen)
    return Recipe(is_chosen, blends, delivered, additions)


def compute_grades(choice: ModeChoice, tonnes: dict[ProductionMode, Floats], added: Floats) -> dict[Order, Floats]:
    """Return the grades that each order gets, by component, from given tonnes of ores and of calcination additions."""
    blends = {mode: [Linear(constant=mass) for mass in tonnes[mode]] for mode in choice.modes}
    delivered = _delivered_streams(choice, blends, Additions(*(Linear(constant=mass) for mass in added)))
    return {
        order: np.array([each.constant for each in stream.contents]) / order.quantity
        for order, stream in delivered.items()
    }


def _delivered_streams(
    choice: ModeChoice, blends: dict[ProductionMode, list[Linear]], additions: Additions | None
) -> dict[Order, Stream]:
    """Return what each order gets from these blends, after treatment and with any co-product."""
    delivered = {mode.order: _treat_blend(mode, blend) for mode, blend in blends.items()}
    if (calcination := choice.calcination) and additions:
        calcined, *receivers = delivered
        delivered[calcined], coproduct = _calcine(calcination, delivered[calcined], additions)
        for receiver in receivers:
            delivered[receiver] += coproduct
    return delivered


def add_costs(model: Model, problem: Problem, recipe: Recipe) -> None:
    """Add a recipe's routing cost, and the cost of missing the target grades, to the objective (equations 1 and 25)."""
    for mode, blend in recipe.blends.items():
        model.add_cost(total(blend) * (mode.cost_per_tonne * KILOTONNE))
    for order, stream in recipe.delivered.items():
        for content, target, component in zip(stream.contents, order.target_grades, problem.components, strict=True):
            if component.deviation_cost and not isnan(target):
                above, below = model.variable(), model.variable()
                model.require(
                    (content - above + below).equals(recipe.is_chosen * (target * order.quantity / KILOTONNE))
                )
                model.add_cost((above + below) * (component.deviation_cost * component.fraction_per_unit * KILOTONNE))


def add_minimum_doses(model: Model, mode: ProductionMode, blend: list[Linear]) -> None:
    """Require that each ore is left out of the blend, or makes up at least its minimum lot and share (equation 3)."""
    max_mass = max_blend_mass(mode)
    for ore, mass in zip(mode.site.ores, blend, strict=True):
        if ore.min_lot or ore.min_share:
            used = model.binary()
            model.require(mass <= used * max_mass)
            model.require(mass >= used * (ore.min_lot / KILOTONNE))
            model.require(mass >= (total(blend) - (1 - used) * max_mass) * ore.min_share)


def max_blend_mass(mode: ProductionMode) -> float:
    """Return the most kilotonnes of ore that a blend in this mode can take. It is the big M of equation 3."""
    calcination = mode.calcination
    product_share = (1 - calcination.coproduct_share) * calcination.calciner_yield if calcination else 1.0
    return mode.order.quantity / KILOTONNE / product_share / float(mode.yields.min(initial=1.0))


def _treat_blend(mode: ProductionMode, blend: list[Linear]) -> Stream:
    """Return what the routing makes of a blend. If it calcines, that is the ore's output from warming."""
    return Stream(dot(mode.yields, blend), [dot(column, blend) for column in mode.contents.T])


def _single_material_stream(mass: Linear, grades: Floats) -> Stream:
    return Stream(mass, [mass * grade for grade in grades])


def _add_additions(model: Model, calcination: Calcination, ore: Linear, has_receiver: bool) -> Additions:
    """Add the additive and the fines of a calcination, within their ratios (equations 7 to 9).

    Fines and additive join the co-product only when an order receives it.
    """
    upper = inf if has_receiver else 0.0
    in_feed, fines, in_coproduct = model.variable(), model.variable(upper=upper), model.variable(upper=upper)
    limits = (
        (in_feed, calcination.max_additive_in_feed, ore),
        (fines, calcination.max_fines, ore + in_feed),
        (in_coproduct, calcination.max_additive_in_coproduct, fines + (ore + in_feed) * calcination.coproduct_share),
    )
    for mass, ratio, basis in limits:
        if ratio < inf:
            model.require(mass <= basis * ratio)
    return Additions(in_feed, fines, in_coproduct)


def _calcine(calcination: Calcination, warmed_ore: Stream, additions: Additions) -> tuple[Stream, Stream]:
    """Return the calcined product and the co-product (equations 5 and 6)."""
    additive = _single_material_stream(additions.additive_in_feed, calcination.additive_grades)
    warmed = warmed_ore + additive.scale(calcination.additive_yield).scale_grades(calcination.additive_factors)
    product = warmed.scale((1 - calcination.coproduct_share) * calcination.calciner_yield).scale_grades(
        calcination.calciner_factors
    )
    coproduct = (
        warmed.scale(calcination.coproduct_share)
        + _single_material_stream(additions.fines, calcination.fines_grades)
        + _single_material_stream(additions.additive_in_coproduct, calcination.additive_grades)
    )
    return product, coproduct


def _require_quantity_and_grades(model: Model, order: Order, stream: Stream, is_chosen: Linear) -> None:
    """Require that a stream has the order's quantity and lies within its charter (equations 4 and 10)."""
    mass = is_chosen * (order.quantity / KILOTONNE)
    model.require(stream.mass.equals(mass))
    for content, lowest, highest in zip(stream.contents, order.min_grades, order.max_grades, strict=True):
        if lowest > -inf:
            model.require(content >= mass * lowest)
        if highest < inf:
            model.require(content <= mass * highest)
