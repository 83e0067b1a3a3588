"""The part of the MILP that says what goes into each order, what comes out, and what it costs.

It covers tonnage (equations 4 to 6), calcination (7 to 9), quality (10) and cost (1 and 25). Every row is scaled by
`is_chosen`, the variable that selects the recipe. That states tonnage and charter (the limits on grades) once per site
and routing, which is much tighter than once per order.
"""

from dataclasses import dataclass
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from phosplan.models.blending.grades import Ratio, Readings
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
    delivered: dict[Order, Readings[Stream]]
    additions: Additions | None  # None unless the routing calcines


class Waiver(NamedTuple):
    """What a recipe does without, to find out why an order has no blend."""

    margins: bool = False
    max_shares: bool = False
    ratios: frozenset[str] = frozenset()


_NO_WAIVER = Waiver()


def add_recipe(model: Model, choice: ModeChoice, is_chosen: Linear, waiver: Waiver = _NO_WAIVER) -> Recipe:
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
    delivered = _delivered_readings(choice, blends, additions, with_margins=not waiver.margins)
    for order, streams in delivered.items():
        _require_quantity_and_grades(model, order, streams, is_chosen)
        for ratio in (ratio for ratio in order.ratios if ratio.id not in waiver.ratios):
            _require_ratio(model, ratio, streams)
    for mode, blend in () if waiver.max_shares else blends.items():
        _require_max_shares(model, mode, blend)
    return Recipe(is_chosen, blends, delivered, additions)


def compute_grades(
    choice: ModeChoice, tonnes: dict[ProductionMode, Floats], added: Floats
) -> dict[Order, Readings[Floats]]:
    """Return the grades that each order gets, by component, from given tonnes of ores and of calcination additions."""
    blends = {mode: [Linear(constant=mass) for mass in tonnes[mode]] for mode in choice.modes}
    delivered = _delivered_readings(choice, blends, Additions(*(Linear(constant=mass) for mass in added)))
    return {
        order: Readings(*(np.array([each.constant for each in stream.contents]) / order.quantity for stream in streams))
        for order, streams in delivered.items()
    }


def _delivered_readings(
    choice: ModeChoice,
    blends: dict[ProductionMode, list[Linear]],
    additions: Additions | None,
    *,
    with_margins: bool = True,
) -> dict[Order, Readings[Stream]]:
    """Return what each order gets if the assays are right, and if they are at either end of their margins."""
    assayed = lowest = highest = _delivered_streams(choice, blends, additions, 0)
    if with_margins and any(mode.has_margins for mode in choice.modes):
        lowest, highest = (_delivered_streams(choice, blends, additions, reading) for reading in (1, 2))
    return {order: Readings(assayed[order], lowest[order], highest[order]) for order in assayed}


def _delivered_streams(
    choice: ModeChoice, blends: dict[ProductionMode, list[Linear]], additions: Additions | None, reading: int
) -> dict[Order, Stream]:
    """Return what each order gets from these blends, after treatment and with any co-product.

    `reading` is the index in `Readings` of the assays to go by.
    """
    delivered = {mode.order: _treat_blend(mode, blend, reading) for mode, blend in blends.items()}
    if (calcination := choice.calcination) and additions:
        calcined, *receivers = delivered
        delivered[calcined], coproduct = _calcine(calcination, delivered[calcined], additions, reading)
        for receiver in receivers:
            delivered[receiver] += coproduct
    return delivered


def add_costs(model: Model, problem: Problem, recipe: Recipe) -> None:
    """Add the cost of a recipe's ores and routings, and of missing the target grades (equations 1 and 25)."""
    for mode, blend in recipe.blends.items():
        model.add_cost(dot([(mode.cost_per_tonne + ore.cost_per_tonne) * KILOTONNE for ore in mode.site.ores], blend))
    for order, streams in recipe.delivered.items():
        contents = streams.assayed.contents
        for content, target, component in zip(contents, order.target_grades, problem.components, strict=True):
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


def _treat_blend(mode: ProductionMode, blend: list[Linear], reading: int) -> Stream:
    """Return what the routing makes of a blend. If it calcines, that is the ore's output from warming."""
    return Stream(dot(mode.yields, blend), [dot(column, blend) for column in mode.contents[reading].T])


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


def _calcine(calcination: Calcination, warmed_ore: Stream, additions: Additions, reading: int) -> tuple[Stream, Stream]:
    """Return the calcined product and the co-product (equations 5 and 6)."""
    additive = _single_material_stream(additions.additive_in_feed, calcination.additive_grades[reading])
    warmed = warmed_ore + additive.scale(calcination.additive_yield).scale_grades(calcination.additive_factors)
    product = warmed.scale((1 - calcination.coproduct_share) * calcination.calciner_yield).scale_grades(
        calcination.calciner_factors
    )
    coproduct = (
        warmed.scale(calcination.coproduct_share)
        + _single_material_stream(additions.fines, calcination.fines_grades[reading])
        + _single_material_stream(additions.additive_in_coproduct, calcination.additive_grades[reading])
    )
    return product, coproduct


def _require_quantity_and_grades(model: Model, order: Order, streams: Readings[Stream], is_chosen: Linear) -> None:
    """Require that an order gets its quantity, within its charter whatever the margins (equations 4 and 10)."""
    mass = is_chosen * (order.quantity / KILOTONNE)
    model.require(streams.assayed.mass.equals(mass))
    for index, (least, most) in enumerate(zip(order.min_grades, order.max_grades, strict=True)):
        if least > -inf:
            model.require(streams.lowest.contents[index] >= mass * least)
        if most < inf:
            model.require(streams.highest.contents[index] <= mass * most)


def _require_ratio(model: Model, ratio: Ratio, streams: Readings[Stream]) -> None:
    """Require a ratio's limits, multiplied out, with each grade at the end of its margin that is worse for them."""
    for weights in ratio.limit_weights():
        worst = [(streams.highest if weight > 0 else streams.lowest).contents[at] for at, weight in enumerate(weights)]
        model.require(dot(weights, worst) <= 0)


def _require_max_shares(model: Model, mode: ProductionMode, blend: list[Linear]) -> None:
    """Require that no ore makes up more of a blend than its largest share."""
    for ore, mass in zip(mode.site.ores, blend, strict=True):
        if ore.max_share < 1:
            model.require(mass <= total(blend) * ore.max_share)
