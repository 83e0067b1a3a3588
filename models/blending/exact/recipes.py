"""What goes into each order: tonnage (4) to (6), calcination (7) to (9), quality (10) and cost (1), (25).

Every row is scaled by `taken`, the variable that selects the recipe. That states tonnage and charter
once per site and routing, which is much tighter than once per order.
"""

from dataclasses import dataclass
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from phosplan.models.blending.problem import Calcination, Floats, Mode, Option, Order, Problem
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

    def times(self, share: float) -> "Stream":
        return Stream(self.mass * share, [content * share for content in self.contents])

    def distorted(self, factors: Floats) -> "Stream":
        return Stream(self.mass, [content * factor for content, factor in zip(self.contents, factors, strict=True)])


class Additions(NamedTuple):
    """q1, q2 and q3."""

    additive_in_feed: Linear
    fines: Linear
    additive_in_coproduct: Linear


@dataclass(frozen=True)
class Recipe:
    taken: Linear
    feeds: dict[Mode, list[Linear]]  # x, by the site's ores
    delivered: dict[Order, Stream]
    additions: Additions | None


def add_recipe(model: Model, option: Option, taken: Linear) -> Recipe:
    feeds: dict[Mode, list[Linear]] = {mode: [model.variable() for _ in mode.site.ores] for mode in option.modes}
    kiln = option.mode.calcination
    additions = _add_additions(model, kiln, total(feeds[option.mode]), option.receiver is not None) if kiln else None
    delivered = _delivered(option, feeds, additions)
    for order, stream in delivered.items():
        _require_order(model, order, stream, taken)
    return Recipe(taken, feeds, delivered, additions)


def grades_of(option: Option, tonnes: dict[Mode, Floats], added: Floats) -> dict[Order, Floats]:
    """Of blends that are given."""
    feeds = {mode: [Linear(constant=mass) for mass in own] for mode, own in tonnes.items()}
    delivered = _delivered(option, feeds, Additions(*(Linear(constant=mass) for mass in added)))
    return {
        order: np.array([each.constant for each in stream.contents]) / order.quantity
        for order, stream in delivered.items()
    }


def _delivered(option: Option, feeds: dict[Mode, list[Linear]], additions: Additions | None) -> dict[Order, Stream]:
    delivered = {mode.order: _treated(mode, feed) for mode, feed in feeds.items()}
    if (kiln := option.mode.calcination) and additions:
        delivered[option.mode.order], coproduct = _calcined(kiln, delivered[option.mode.order], additions)
        if option.receiver:
            delivered[option.receiver.order] += coproduct
    return delivered


def add_costs(model: Model, problem: Problem, recipe: Recipe) -> None:
    """(1) and (25)."""
    for mode, feed in recipe.feeds.items():
        model.add_cost(total(feed) * (mode.cost_per_tonne * KILOTONNE))
    for order, stream in recipe.delivered.items():
        for content, target, component in zip(stream.contents, order.targets, problem.components, strict=True):
            if component.deviation_cost and not isnan(target):
                above, below = model.variable(), model.variable()
                model.require((content - above + below).equals(recipe.taken * (target * order.quantity / KILOTONNE)))
                model.add_cost((above + below) * (component.deviation_cost * component.share_per_unit * KILOTONNE))


def add_minimum_doses(model: Model, mode: Mode, feed: list[Linear]) -> None:
    """(3): an ore is left out of the blend, or makes up at least its minimum lot and share."""
    most = most_feed(mode)
    for ore, mass in zip(mode.site.ores, feed, strict=True):
        if ore.min_lot or ore.min_share:
            used = model.binary()
            model.require(mass <= used * most)
            model.require(mass >= used * (ore.min_lot / KILOTONNE))
            model.require(mass >= (total(feed) - (1 - used) * most) * ore.min_share)


def most_feed(mode: Mode) -> float:
    """M of (3): no blend in this mode takes more ore."""
    kiln = mode.calcination
    kept = (1 - kiln.coproduct_share) * kiln.calciner_yield if kiln else 1.0
    return mode.order.quantity / KILOTONNE / kept / float(mode.yields.min(initial=1.0))


def _treated(mode: Mode, feed: list[Linear]) -> Stream:
    return Stream(dot(mode.yields, feed), [dot(column, feed) for column in mode.contents.T])


def _pure(mass: Linear, grades: Floats) -> Stream:
    return Stream(mass, [mass * grade for grade in grades])


def _add_additions(model: Model, kiln: Calcination, ore: Linear, received: bool) -> Additions:
    """(7) to (9). Fines and additive join the co-product only when an order receives it."""
    room = inf if received else 0.0
    in_feed, fines, in_coproduct = model.variable(), model.variable(upper=room), model.variable(upper=room)
    limits = (
        (in_feed, kiln.max_additive_in_feed, ore),
        (fines, kiln.max_fines, ore + in_feed),
        (in_coproduct, kiln.max_additive_in_coproduct, fines + (ore + in_feed) * kiln.coproduct_share),
    )
    for mass, ratio, basis in limits:
        if ratio < inf:
            model.require(mass <= basis * ratio)
    return Additions(in_feed, fines, in_coproduct)


def _calcined(kiln: Calcination, warmed_ore: Stream, additions: Additions) -> tuple[Stream, Stream]:
    """(5) and (6): the calcined product and the co-product."""
    additive = _pure(additions.additive_in_feed, kiln.additive_grades)
    warmed = warmed_ore + additive.times(kiln.additive_yield).distorted(kiln.additive_factors)
    product = warmed.times((1 - kiln.coproduct_share) * kiln.calciner_yield).distorted(kiln.calciner_factors)
    coproduct = (
        warmed.times(kiln.coproduct_share)
        + _pure(additions.fines, kiln.fines_grades)
        + _pure(additions.additive_in_coproduct, kiln.additive_grades)
    )
    return product, coproduct


def _require_order(model: Model, order: Order, stream: Stream, taken: Linear) -> None:
    """(4) and (10)."""
    mass = taken * (order.quantity / KILOTONNE)
    model.require(stream.mass.equals(mass))
    for content, lowest, highest in zip(stream.contents, order.lowest, order.highest, strict=True):
        if lowest > -inf:
            model.require(content >= mass * lowest)
        if highest < inf:
            model.require(content <= mass * highest)
