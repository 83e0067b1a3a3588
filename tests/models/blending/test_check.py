"""Tests the check on faults that no change of input would produce: each is a good plan with one edit."""

import polars as pl
import pytest

from phosplan.models.blending.planner import PLANNER
from tests.support import mine
from tests.support.mine import CALCINING, INVENTORY, ORDERS, ORES, ROUTINGS, SITES, STOPS, day

# C is calcined, R receives its co-product, and W is washed in the same calciner. The stops leave one schedule:
# W blends at N on day 1 and is treated on day 2; C blends on day 3 and is treated on day 4, when R blends.
CASE = CALCINING | {
    "sites": f"{SITES} | M,1,40,,,,1000 | N,1,40,,,,1000",
    "ores": f"{ORES} | rich,M,,, | far,N,,,",
    "inventory": f"{INVENTORY} | rich,0,1000 | far,40,0",
    "assays": f"{CALCINING['assays']} | far,BPL,50",
    "routings": f"{ROUTINGS} | dry,1,1, | kiln,1,10,100 | wash,1,1,100",
    "routing_units": "routing_id,unit_id | kiln,calciner | wash,calciner",
    "product_routings": "product_id,routing_id | P,dry | Q,kiln | S,wash",
    "orders": f"{ORDERS} | C,Q,40,,d4,,M, | R,P,150,,,C,M, | W,S,40,,d2,,N,",
    "maintenance": f"{STOPS} | M,d1,d2",
}


@pytest.fixture(scope="module")
def plan():
    return mine.solve(mine.typed(**CASE)).tables


def edit(table, order=None, **values):
    """Return a change to a plan that sets these values in one order's rows of a table, or in all its rows."""
    chosen = pl.lit(True) if order is None else pl.col("order_id") == order
    columns = {name: pl.when(chosen).then(pl.lit(value)).otherwise(name) for name, value in values.items()}
    return lambda plan: {table: plan[table].with_columns(**columns)}


def repeat_first_row(table):
    return lambda plan: {table: pl.concat([plan[table], plan[table].head(1)])}


def drop_first_row(table):
    return lambda plan: {table: plan[table].slice(1)}


EDITS = {
    "an order is missing": ("every_order_once", drop_first_row("schedule")),
    "an order is there twice": ("every_order_once", repeat_first_row("schedule")),
    "an unknown order": ("every_order_once", edit("blends", "W", order_id="X")),
    "a smaller quantity": ("every_order_once", edit("schedule", "W", quantity=1.0)),
    "an unknown site": ("allowed_modes", edit("schedule", "W", site_id="X")),
    "ore of another site": ("allowed_modes", edit("blends", "W", ore_id="rich")),
    "no calcination row": ("allowed_modes", drop_first_row("calcination")),
    "two calcination rows": ("complete_rows", repeat_first_row("calcination")),
    "negative tonnes": ("complete_rows", edit("calcination", fines=-1.0)),
    "tonnes that are no number": ("complete_rows", edit("blends", "W", tonnes=float("nan"))),
    "no treatment": ("complete_rows", edit("schedule", "W", treatment_start=None)),
    "a long blend": ("durations", edit("schedule", "C", blend_start=day(2))),
    "treated while blending": ("sequence", edit("schedule", "W", treatment_start=day(1), treatment_end=day(1))),
    "an end that is not the last day": ("sequence", edit("schedule", "W", end=day(1))),
    "linked orders apart": ("linked_orders", edit("schedule", "R", blend_start=day(5), blend_end=day(5), end=day(5))),
    "two blends at once": ("one_at_a_time", edit("schedule", "R", blend_start=day(3), blend_end=day(3))),
    "two treatments at once": ("one_at_a_time", edit("schedule", "W", treatment_start=day(4), treatment_end=day(4))),
    "a little too much ore": ("quantities", edit("blends", "W", tonnes=40.1)),
    "half a load": ("whole_loads", edit("feeds", tonnes=20.0)),
    "two conveyors for one ore": ("whole_loads", repeat_first_row("feeds")),
    "a load outside the horizon": ("whole_loads", edit("feeds", date=day(9))),
    "a load that comes late": ("ore_stocks", edit("feeds", date=day(2))),
    "a wrong grade": ("published_figures", edit("quality", "W", value=50.1)),
    "a wrong stock": ("published_figures", edit("stocks", secondary_stock=1.0)),
    "a wrong cost": ("published_figures", edit("costs", "W", cost=39.0)),
}


def test_the_good_plan_passes(plan):
    verdict = PLANNER.check(mine.typed(**CASE), plan)

    assert verdict.violations == ()
    assert verdict.objective == pytest.approx(852 + 40)


@pytest.mark.parametrize("name", EDITS)
def test_the_check_catches(name, plan):
    rule, change = EDITS[name]
    verdict = PLANNER.check(mine.typed(**CASE), plan | change(plan))

    assert rule in {violation.rule for violation in verdict.violations}
