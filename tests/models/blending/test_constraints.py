"""Tests each constraint on the mine of tests/support/mine.py, against an answer worked by hand."""

from dataclasses import dataclass, field
from functools import cache

import pytest

from phosplan.models.blending.planner import PLANNER
from tests.support import mine
from tests.support.mine import (
    ASSAYS,
    CALCINING,
    CHARTERS,
    DURATIONS,
    INVENTORY,
    KILN,
    ORDERS,
    ORES,
    ROUTINGS,
    SITES,
    STOPS,
    TWO_SITES,
    WASHING,
    day,
)

INFEASIBLE = None


@dataclass
class Constraint:
    """One constraint's test case, which is `setting` with `change`. The best plan for `setting` alone breaks `rule`."""

    cost: float | None  # the optimum, or INFEASIBLE
    rule: str | None
    change: dict
    setting: dict = field(default_factory=dict)
    blend: dict | None = None  # the expected tonnes by ore, where the test checks them

    @property
    def case(self):
        return mine.typed(**(self.setting | self.change))


def due(last, first=""):
    """Return the table of orders in which order A must end within these days."""
    return {"orders": f"{ORDERS} | A,P,100,{first},{last},,,"}


def stocks(rich="0,1000", poor="0,1000"):
    """Return the inventory, given each ore's "primary,secondary" stock."""
    return {"inventory": f"{INVENTORY} | rich,{rich} | poor,{poor}"}


def site(conveyors=1, load=40, least="", most="", ores_left="", rate=1000):
    """Return the table of sites in which M has these conveyors and limits."""
    return {"sites": f"{SITES} | M,{conveyors},{load},{least},{most},{ores_left},{rate}"}


def kiln(additive=0.5, fines=0.1, coproduct_additive=0.5):
    """Return the calcination table with these limits on the additive and the fines."""
    return {"calcination": f"{KILN} | kiln,wet,dust,0.5,0.8,0.5,{additive},{fines},{coproduct_additive}"}


AT_THE_MINE = stocks(rich="1000,0")
RICH_ON_DAY_4 = stocks(rich="0,0") | site(load=100) | {"extraction": "ore_id,date,quantity | rich,d4,100"}
AT_MOST_70 = {"charters": f"{CHARTERS} | P,BPL,,70,70"}
TWO_ROUTINGS = {
    "routings": f"{ROUTINGS} | dry,1,1, | dear,1,3,",
    "product_routings": "product_id,routing_id | P,dry | P,dear",
}
TWO_RICH_ORES = due("d1") | {
    "ores": f"{ORES} | rich,M,,, | poor,M,,, | rich2,M,,,",
    "assays": f"{ASSAYS} | rich2,BPL,70",
    "inventory": f"{INVENTORY} | rich,1000,0 | poor,0,1000 | rich2,1000,0",
}
MINIMUMS = "site_id,start,end,stock_min"

CONSTRAINTS = {
    "yield": Constraint(125, "quantities", {"routings": f"{ROUTINGS} | dry,0.8,1,"}),
    "yield of one ore": Constraint(200, "quantities", {"ore_yields": "ore_id,routing_id,mass_yield | rich,dry,0.5"}),
    "charter max": Constraint(100 + 20 * 50, "charters", {"charters": f"{CHARTERS} | P,BPL,,60,70"}),
    "charter min": Constraint(
        100 + 20 * 75,
        "charters",
        {"charters": f"{CHARTERS} | P,BPL,65,,50"},
        {"charters": f"{CHARTERS} | P,BPL,,,50"},
    ),
    "charter out of reach": Constraint(INFEASIBLE, "charters", {"charters": f"{CHARTERS} | P,BPL,71,,70"}),
    # 87.5 × 30 + 62.5 × 70 = 70 × 100
    "distortion": Constraint(
        100,
        "charters",
        {"distortions": "routing_id,component_id,factor | dry,BPL,1.25"},
        AT_MOST_70,
        blend={"rich": 30, "poor": 70},
    ),
    # 75 × 80 + 50 × 20 = 70 × 100
    "distortion of one ore": Constraint(
        100,
        "charters",
        {"ore_distortions": f"ore_id,routing_id,component_id,factor | rich,dry,BPL,{75 / 70}"},
        AT_MOST_70,
        blend={"rich": 80, "poor": 20},
    ),
    # 20 ppm of 100 t are 0.002 t.
    "deviation in ppm": Constraint(
        100 + 0.002 * 50_000,
        "published_figures",
        {"components": "component_id,unit,deviation_cost | BPL,ppm,50000"},
        stocks(rich="0,0"),
    ),
    "minimum lot": Constraint(
        100 + 20 * 25, "minimum_doses", {"ores": f"{ORES} | rich,M,,, | poor,M,,,25"}, stocks(rich="0,90")
    ),
    "minimum share": Constraint(
        100 + 20 * 30, "minimum_doses", {"ores": f"{ORES} | rich,M,,, | poor,M,,0.3,"}, stocks(rich="0,90")
    ),
    "an unused ore needs no minimum": Constraint(100, None, {"ores": f"{ORES} | rich,M,,, | poor,M,,0.3,25"}),
    "secondary stock": Constraint(100 + 20 * 60, "ore_stocks", stocks(rich="0,40")),
    "only whole loads leave the mine": Constraint(100 + 20 * 20, "primary_stocks", stocks(rich="119,0"), AT_THE_MINE),
    "extraction date": Constraint(
        2100, "primary_stocks", {"extraction": "ore_id,date,quantity | rich,d5,100"}, RICH_ON_DAY_4 | due("d4")
    ),
    "one conveyor per ore": Constraint(
        100 + 20 * 20, "whole_loads", site(conveyors=2), AT_THE_MINE | due("d2") | site(conveyors=2, load=50)
    ),
    "number of conveyors": Constraint(100 + 20 * 60, "conveyors", site(), TWO_RICH_ORES | site(conveyors=2)),
    "one conveyor out": Constraint(
        100 + 20 * 60,
        "conveyors",
        {"conveyor_outages": "site_id,start,end,conveyors | M,d1,d1,1"},
        TWO_RICH_ORES | site(conveyors=2),
    ),
    "all conveyors out": Constraint(
        100 + 20 * 20, "conveyors", {"conveyor_outages": "site_id,start,end | M,d2,d2"}, AT_THE_MINE | due("d3")
    ),
    # One load waits in stock, and another comes on the day.
    "stock of an ore": Constraint(
        100 + 20 * 20, "ore_stocks", {"ores": f"{ORES} | rich,M,40,, | poor,M,,,"}, AT_THE_MINE
    ),
    "stock of a site": Constraint(100 + 20 * 60, "site_stocks", site(most=1000), AT_THE_MINE),
    "minimum stock": Constraint(INFEASIBLE, "site_stocks", site(least=11), stocks("0,100", "0,10")),
    "minimum stock out of reach": Constraint(INFEASIBLE, "site_stocks", site(least=1041), AT_THE_MINE),
    "minimum stock, just met": Constraint(100, None, site(least=10), stocks("0,100", "0,10")),
    "minimum stock by date": Constraint(
        INFEASIBLE, "site_stocks", {"stock_minimums": f"{MINIMUMS} | M,d1,d3,2000"}, due("d3")
    ),
    "minimum stock until the eve": Constraint(100, None, {"stock_minimums": f"{MINIMUMS} | M,d1,d2,2000"}, due("d3")),
    "ores left at the end": Constraint(100 + 20 * 30, "ores_left", site(ores_left=1), stocks(poor="0,30")),
    # The 40 t must leave the mine on day 1, and only 10 t fit in stock.
    "forced removal": Constraint(
        100 + 20 * 30,
        "primary_stocks",
        {"removals": "ore_id,date,max_primary_stock | poor,d1,39"},
        stocks(poor="40,0") | {"ores": f"{ORES} | rich,M,,, | poor,M,10,,"},
    ),
    "removal of less than a load": Constraint(
        INFEASIBLE, "primary_stocks", {"removals": "ore_id,date,max_primary_stock | poor,d6,0"}, stocks(poor="39,0")
    ),
    # Half of the rich ore is drawn on day 3, before its load comes.
    "a blend draws evenly": Constraint(
        100 + 20 * 60,
        "ore_stocks",
        stocks(rich="0,20"),
        RICH_ON_DAY_4 | due("d4") | stocks(rich="0,50") | {"durations": f"{DURATIONS} | A,dry,2,0,"},
    ),
    "latest end": Constraint(2100, "windows", due("d3"), RICH_ON_DAY_4),
    "earliest end": Constraint(
        INFEASIBLE, "windows", due("d6", first="d4"), due("d6") | {"maintenance": f"{STOPS} | M,d4,d6"}
    ),
    "horizon": Constraint(
        2100, "windows", {"settings": "name,value | horizon_start,d1 | horizon_end,d3"}, RICH_ON_DAY_4
    ),
    "stop of a site": Constraint(2100, "stops", {"maintenance": f"{STOPS} | M,d4,d9"}, RICH_ON_DAY_4),
    "no blend across a stop": Constraint(
        INFEASIBLE, "stops", {"maintenance": f"{STOPS} | M,d2,d2"}, due("d3") | site(rate=50)
    ),
    "stop of one of the units": Constraint(
        INFEASIBLE, "stops", {"maintenance": f"{STOPS} | dryer,d3,d3"}, WASHING | due("d4")
    ),
    # The treatment takes days 4 and 5, so the blend ends before the rich ore comes.
    "treatment after the blend": Constraint(2100, "windows", due("d5"), WASHING | RICH_ON_DAY_4),
    "one blend at a time": Constraint(
        100 + 2100, None, {"orders": f"{ORDERS} | A,P,100,,d1,,, | B,P,100,,d1,,,"}, TWO_SITES
    ),
    "sites share a unit for the whole treatment": Constraint(
        INFEASIBLE, None, {"orders": f"{ORDERS} | A,P,100,,d3,,, | B,P,100,,d4,,,"}, TWO_SITES | WASHING
    ),
    "one treatment after another": Constraint(
        200, None, {"orders": f"{ORDERS} | A,P,100,,d3,,, | B,P,100,,d5,,,"}, TWO_SITES | WASHING
    ),
    "routings of a product": Constraint(
        300, "allowed_modes", {"product_routings": "product_id,routing_id | P,dear"}, TWO_ROUTINGS
    ),
    "fixed routing": Constraint(300, "allowed_modes", {"orders": f"{ORDERS} | A,P,100,,,,,dear"}, TWO_ROUTINGS),
    "fixed site": Constraint(2100, "allowed_modes", {"orders": f"{ORDERS} | A,P,100,,,,N,"}, TWO_SITES),
    "duration from the blending rate": Constraint(INFEASIBLE, "durations", site(rate=49), due("d2") | site(rate=50)),
    "duration from the treatment rate": Constraint(
        INFEASIBLE, "durations", {"routings": f"{ROUTINGS} | wash,1,1,49"}, WASHING | due("d3")
    ),
    "duration per site": Constraint(
        2100, "durations", {"durations": f"{DURATIONS} | A,dry,1,0, | A,dry,2,0,M"}, TWO_SITES | due("d1")
    ),
    "calcination": Constraint(852, None, {}, CALCINING),
    # 100 t of ore; 10 t of fines; (10 + 50) / 2 = 30 t of additive; R needs 60 t.
    "additive in the feed": Constraint(1060, "calcination_limits", kiln(additive=0), CALCINING),
    # 30 t of additive; R needs 70 t.
    "fines": Constraint(870, "calcination_limits", kiln(fines=0), CALCINING),
    "additive in the co-product": Constraint(888, "calcination_limits", kiln(coproduct_additive=0), CALCINING),
    "calcination without limits": Constraint(0, None, kiln("", "", ""), CALCINING),
    "linked orders end together": Constraint(
        INFEASIBLE, None, {"orders": f"{ORDERS} | C,Q,40,,d3,,, | R,P,150,d4,,C,,"}, CALCINING
    ),
    "a co-product that nobody receives": Constraint(800, None, {"orders": f"{ORDERS} | C,Q,40,,,,,"}, CALCINING),
    # 1.1 × (70 x + 60 × 0.5 × 0.5 q1) / 100 ≥ 72.6 with x + 0.5 q1 = 100 gives x = 90 and q1 = 20.
    # Then 11 t of fines and 33 t of additive; R needs 56 t.
    "charter of a calcined order": Constraint(
        956,
        "charters",
        {"charters": f"{CHARTERS} | P,BPL,,, | Q,BPL,72.6,,"},
        CALCINING
        | {"calcination_distortions": "routing_id,component_id,additive_factor,calciner_factor | kiln,BPL,0.5,1.1"},
    ),
    # The co-product counts. Without fines R is 50 t at 68 %, 30 t at 60 % and 70 t at 70 %, which is 67.33 %.
    "charter of a receiving order": Constraint(
        870, "charters", {"charters": f"{CHARTERS} | P,BPL,{10100 / 150},, | Q,BPL,,,"}, CALCINING
    ),
    # R holds 50 × 68 + 12 × 40 + 36 × 60 + 52 × 70 = 9680 % t, against 150 × 70: 8.2 t off target at 0.1.
    "deviation of a receiving order": Constraint(
        852.82,
        "published_figures",
        {"charters": f"{CHARTERS} | P,BPL,,,70 | Q,BPL,,,"},
        CALCINING | {"components": "component_id,unit,deviation_cost | BPL,percent,0.1"},
    ),
    "no orders": Constraint(0, None, {"orders": ORDERS}),
}


@pytest.mark.parametrize("name", CONSTRAINTS)
def test_the_plan_is_the_one_worked_by_hand(name, solver):
    constraint = CONSTRAINTS[name]
    solution = mine.solve(constraint.case, solver)

    assert solution.solver == solver
    if constraint.cost is INFEASIBLE:
        assert (solution.status, solution.tables) == ("infeasible", {})
        return
    verdict = PLANNER.check(constraint.case, solution.tables)
    assert (solution.status, verdict.violations) == ("optimal", ())
    assert [solution.objective, verdict.objective] == pytest.approx([constraint.cost] * 2, abs=1e-3)
    if constraint.blend:
        assert dict(solution.tables["blends"].select("ore_id", "tonnes").rows()) == pytest.approx(constraint.blend)


@cache
def plan_for(**setting):
    """Return the best plan for the mine with these tables replaced."""
    return mine.solve(mine.typed(**setting)).tables


@pytest.mark.parametrize("name", [name for name, constraint in CONSTRAINTS.items() if constraint.rule])
def test_the_check_catches_a_plan_made_without_the_constraint(name):
    constraint = CONSTRAINTS[name]
    plan = plan_for(**constraint.setting)

    assert constraint.rule in {violation.rule for violation in PLANNER.check(constraint.case, plan).violations}


def test_the_calcination_results(solver):
    tables = mine.solve(mine.typed(**CALCINING), solver).tables

    assert tables["calcination"].rows() == [("C", *map(pytest.approx, (40, 12, 36, 98)), "R")]
    assert dict(tables["quality"].select("order_id", "value").rows()) == pytest.approx({"C": 68, "R": 9680 / 150})
    assert tables["schedule"]["end"].n_unique() == 1


def test_the_papers_mass_balance():
    scrubbing = {"routings": f"{ROUTINGS} | dry,0.73,16,", "orders": f"{ORDERS} | A,P,30000,,,,,"}
    plan = mine.solve(mine.typed(**scrubbing, **stocks(rich="0,50000"), **site(rate=50000))).tables

    assert round(plan["blends"]["tonnes"].sum()) == 41_096


def test_treatments_are_early_and_no_ore_is_conveyed_for_nothing():
    early_blend = {"maintenance": f"{STOPS} | M,d2,d6"}
    plan = mine.solve(mine.typed(**WASHING, **early_blend, **stocks("1000,70", "1000,0"))).tables

    assert plan["schedule"].select("blend_end", "treatment_start", "end").rows() == [(day(1), day(2), day(3))]
    assert plan["feeds"].rows() == [("rich", day(1), 40)]
    assert plan["stocks"].filter(ore_id="rich").row(0) == ("M", "rich", day(1), 40, 100, 960, 10)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("charter out of reach", "For order A, no site and routing meets the charter"),
        ("no blend across a stop", "For order A, no site and routing can end within the window"),
        ("linked orders end together", "For linked orders C and R"),
        ("removal of less than a load", "The removal of poor by 2027-01-06 cannot be done in whole loads of 40 t."),
        ("minimum stock out of reach", "The minimum stock of M on 2027-01-01"),
        ("minimum stock", "no plan meets all"),
    ],
)
def test_an_infeasible_case_says_why(name, words):
    assert words in mine.solve(CONSTRAINTS[name].case).reason
