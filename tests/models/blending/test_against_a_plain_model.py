"""Tests prices, shares, ratios and margins on seeded random cases, against a plain linear program.

That program shares no code with the planner's model. It states each limit once for every way in which the assays can
be at the ends of their margins.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl
import pytest

from phosplan.models.blending.planner import PLANNER
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_tables
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.milp.model import Model, between, dot
from phosplan.models.milp.solver import Solver
from tests.support import mine
from tests.support.cases import listed
from tests.support.mine import CALCINING, CHARTERS, MARGINS, PRICES, RATIO_CHARTERS, RATIO_TERMS

ORES, COMPONENTS = ("a", "b", "c"), ("X", "Y")
MATERIALS = (*ORES, "wet", "dust")
# The decisions are the ores of C, the ores of R, the additive in the feed, the fines, and the additive in the rest.
C_ORES, R_ORES, (IN_FEED, FINES, IN_COPRODUCT) = np.eye(9)[:3], np.eye(9)[3:6], np.eye(9)[6:]
QUANTITIES = {"C": 40, "R": 150}


@dataclass
class Draw:
    """The calcining mine, with three ores and two components. Its ratio has X on both sides."""

    seed: int

    def __post_init__(self):
        uniform = np.random.default_rng(self.seed).uniform
        self.assays = np.column_stack([uniform(50, 70, 5), uniform(0, 6, 5)]).round(1)
        self.margins = (uniform(0, 1.5, (5, 2)) * (uniform(size=(5, 2)) < 0.8)).round(1)
        self.prices, self.shares = uniform(5, 15, 3).round(1), uniform(0.5, 1.4, 3).round(1).clip(max=1)
        self.warming, self.additive, self.calciner = uniform(0.85, 1.15, (3, 2)).round(2)
        self.above, self.below = np.array([0.1, 1]), np.array([0.5, 0])
        self.least_grade, self.least_ratio, self.most_ratio = uniform([53, 0.2, 0.29], [59, 0.27, 0.36]).round(3)

    def case(self):
        assays = [
            (name, component, self.assays[row, at], self.margins[row, at])
            for row, name in enumerate(MATERIALS)
            for at, component in enumerate(COMPONENTS)
        ]
        factors = zip(["kiln"] * 2, COMPONENTS, self.additive, self.calciner, strict=True)
        tables = {
            "components": "component_id,unit,deviation_cost | X,percent,0 | Y,percent,0",
            "ores": listed(PRICES, zip(ORES, "MMM", [None] * 3, self.shares, self.prices, strict=True)),
            "inventory": listed(mine.INVENTORY, [(ore, 0, 1000) for ore in ORES]),
            "assays": listed(MARGINS, assays),
            "distortions": listed(
                "routing_id,component_id,factor", zip(["kiln"] * 2, COMPONENTS, self.warming, strict=True)
            ),
            "calcination_distortions": listed("routing_id,component_id,additive_factor,calciner_factor", factors),
            "charters": listed(CHARTERS, [(each, "X", self.least_grade, 75, None) for each in "PQ"]),
            "ratio_terms": f"{RATIO_TERMS} | r,X,numerator,0.1 | r,Y,numerator,1 | r,X,denominator,0.5",
            "ratio_charters": listed(RATIO_CHARTERS, [(each, "r", self.least_ratio, self.most_ratio) for each in "PQ"]),
        }
        return mine.typed(**CALCINING | tables)

    def contents(self, assays):
        """Return grade × tonnes per unit of each decision, by order and then by component."""
        ores, wet, dust = assays[:3].T, assays[3], assays[4]
        warmed = self.warming[:, None] * (ores @ C_ORES) + 0.5 * np.outer(wet * self.additive, IN_FEED)
        added = np.outer(dust, FINES) + np.outer(wet, IN_COPRODUCT)
        return {"C": 0.4 * self.calciner[:, None] * warmed, "R": 0.5 * warmed + added + ores @ R_ORES}

    def corners(self, scale=1):
        for signs in product((-1, 1), repeat=10) if scale else [[0] * 10]:
            yield self.contents((self.assays + np.reshape(signs, (5, 2)) * self.margins).clip(0))

    def least_cost(self, solver, scale=1):
        ore, warmed = C_ORES.sum(axis=0), C_ORES.sum(axis=0) + 0.5 * IN_FEED
        rows = {(40, *(0.4 * warmed), 40), (150, *(0.5 * warmed + FINES + IN_COPRODUCT + R_ORES.sum(axis=0)), 150)}
        at_most_zero = [IN_FEED - 0.5 * ore, FINES - 0.1 * (ore + IN_FEED)]
        at_most_zero.append(IN_COPRODUCT - 0.5 * (FINES + 0.5 * (ore + IN_FEED)))
        at_most_zero += [row for blend in (C_ORES, R_ORES) for row in blend - np.outer(self.shares, blend.sum(axis=0))]
        for corner in self.corners(scale):
            for name, content in corner.items():
                rows.add((self.least_grade * QUANTITIES[name], *content[0], 75 * QUANTITIES[name]))
                above, below = self.above @ content, self.below @ content
                at_most_zero += [above - self.most_ratio * below, self.least_ratio * below - above]
        model = Model()
        decisions = [model.variable() for _ in range(9)]
        for least, *factors, most in sorted(rows | {(-np.inf, *row, 0) for row in at_most_zero}):
            model.require(between(least, dot(factors, decisions), most))
        model.add_cost(dot((self.prices + 10) @ C_ORES + (self.prices + 1) @ R_ORES, decisions))
        return solver.solve(model.matrix(), 60).objective


@pytest.fixture(scope="module")
def highs():
    with Solver("highs") as solver:
        yield solver


# The margins bind in all of these but 4, and leave 17 with no plan.
@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7, 13, 14, 17, 23])
def test_the_optimum_the_ranges_and_the_cost_of_the_margins_are_those_of_the_plain_model(seed, highs):
    draw = Draw(seed)
    case, optimum = draw.case(), draw.least_cost(highs)
    solution = mine.solve(case)

    if optimum == np.inf:
        assert solution.status == "infeasible"
        return
    plan = solution.tables
    assert (solution.objective, PLANNER.check(case, plan).violations) == (pytest.approx(optimum), ())
    cost = PLANNER.analyse(case, plan)["margin_cost"]["cost"].item()
    assert cost == pytest.approx(optimum - draw.least_cost(highs, scale=0), abs=0.01)
    tonnes = {(order, ore): value for order, ore, value, _ in plan["blends"].rows()}
    decided = [tonnes.get(key, 0) for key in product("CR", ORES)] + list(plan["calcination"].row(0)[1:4])
    for row in plan["ratios"].to_dicts():
        grades = np.array([corner[row["order_id"]] @ decided for corner in draw.corners()])
        ratios = (grades @ draw.above) / (grades @ draw.below)
        assert (row["lowest"], row["highest"]) == pytest.approx((ratios.min(), ratios.max()))


@pytest.mark.parametrize(("seed", "min_share"), [(1, 0.0), (2, 0.1), (3, 0.4), (13, 0.3)])
def test_an_ore_is_used_just_below_its_entry_price_and_not_just_above(seed, min_share):
    """The new ore is the mean of two others, and is far too dear."""
    case = Draw(seed).case()
    tables, name = case.tables, pl.lit("new").alias("ore_id")
    mixed = tables["assays"].filter(pl.col("ore_id") < "c").group_by("component_id").agg(pl.col("value").mean())

    def at_price(price):
        ore = tables["ores"].head(1).with_columns(name, cost_per_tonne=price, min_share=min_share)
        return with_tables(
            case,
            ores=pl.concat([tables["ores"], ore]),
            inventory=pl.concat([tables["inventory"], tables["inventory"].head(1).with_columns(name)]),
            assays=pl.concat([tables["assays"], mixed.with_columns(name)], how="diagonal"),
        )

    dear = at_price(1000.0)
    rows = PLANNER.explainer.find_entry_prices(PlannedCase(dear, mine.solve(dear).tables), SolveOptions(60))
    (price,) = (row["entry_price"] for row in rows if row["item_id"] == "new")

    assert ["new" in mine.solve(at_price(price + by)).tables["blends"]["ore_id"] for by in (-0.01, 0.01)] == [
        True,
        False,
    ]
