"""Tests each rule on the plant of tests/support/plant.py, with the answer worked by hand.

Left alone, a and b cost 85, in that order on L1. They cost 87 the other way round, and 104 with a on L2.
"""

from math import inf

import pytest

from phosplan.models.lines.exact.model1 import SequenceModel
from phosplan.models.lines.exact.model2 import PeriodModel
from phosplan.models.lines.planner import PLANNER
from tests.support import plant
from tests.support.cases import hour
from tests.support.plant import ORDERS

INFEASIBLE = None
NO_CHANGEOVERS = {"changeovers": "line_type,from_product,to_product,hours,cost"}
FAMILIES = {"products": "product_id,family_id | A,F | B,G"}
USES = "line_type,product_id,material_id,per_tonne"
ACID = {"consumption": f"{USES} | fast,A,acid,1 | fast,B,acid,1.5 | slow,A,acid,1"}
LATE_ACID = {"consumption": f"{USES} | fast,A,acid,1", "movements": "item_id,time,quantity | acid,h8,40"}


def orders(a="40,,", b="40,,", column=None):
    """Return the orders a and b, each given as its quantity, earliest_end, latest_end and one optional column."""
    return {"orders": f"{ORDERS}{f',{column}' if column else ''} | a,A,{a} | b,B,{b}"}


def settings(**values):
    """Return these settings as a change to the case."""
    return {"settings": values}


RULES = {
    "left alone": (85, {}),
    "latest end": (87, orders(b="40,,h4")),
    "earliest end": (87, orders(a="40,h13,")),
    "earliest start": (87, orders("40,,,h8", "40,,,", "earliest_start")),
    "both due early": (104, orders("40,,h8", "40,,h8")),
    "both due too early": (INFEASIBLE, orders("40,,h7", "40,,h7")),
    "a part period is paid in full": (85, orders(a="35,,")),
    "half hours": (80, orders(a="35,,") | settings(period_minutes=30)),
    "in progress": (87, {"in_progress": "order_id,line_id,product_id,end | w,L1,B,h2"}),
    "long in progress": (104, {"in_progress": "order_id,line_id,product_id,end | w,L1,B,h6.5"}),
    "work resumes after a stop": (85, {"maintenance": "line_id,start,end | L1,h2,h9"}),
    "a longer stop": (104, {"maintenance": "line_id,start,end | L1,h2,h9.5"}),
    "shifts": (104, {"shifts": "line_id,weekday,start,end | ,sun,22:00,08:00"}),
    "shifts in local time": (
        85,
        {"shifts": "line_id,weekday,start,end | ,sun,22:00,07:00"} | settings(timezone="America/New_York"),
    ),
    "reduced rate": (104, {"reduced_rates": "line_id,start,end,factor | L1,h0,h16,0.5"}),
    "pinned line": (104, orders("40,,,L2", "40,,,", "line_id")),
    "pinned start": (87, orders("40,,,h8", "40,,,", "pinned_start")),
    "forbidden changeover": (87, {"forbidden_changeovers": "line_type,from_product,to_product | ,A,B"}),
    "changeovers by family": (
        82,
        NO_CHANGEOVERS
        | FAMILIES
        | {"family_changeovers": "line_type,from_family,to_family,hours,cost | fast,F,G,1,3 | fast,G,F,1,2"},
    ),
    "default changeover": (84, NO_CHANGEOVERS | settings(default_changeover_hours=1, default_changeover_cost=4)),
    "an hour late": (88, orders("40,,h8,", "40,,h8,3", "late_cost_per_hour")),
    "lateness is too dear": (104, orders("40,,h8,", "40,,h8,30", "late_cost_per_hour")),
    "split": (40 + 5 + 30 + 48, orders("60,,h8,10", "40,,h8,", "min_lot")),
    "split into one lot at most": (INFEASIBLE, orders("60,,h8,10", "40,,h8,", "min_lot") | settings(max_lots=1)),
    "lots too large to split": (INFEASIBLE, orders("65,,h8,32", "40,,h8,", "min_lot")),
    "a material arrives late": (87, LATE_ACID),
    "a shortage is only reported": (85, LATE_ACID | settings(stocks="report")),
    "a material is never enough": (INFEASIBLE, ACID | {"inventory": "item_id,quantity | acid,99"}),
    "one line feeds another": (87, {"consumption": f"{USES} | fast,A,B,1", "inventory": "item_id,quantity | B,0"}),
    "storage waits for a ship": (
        87,
        {"inventory": "item_id,quantity,capacity | A,0,20", "movements": "item_id,time,quantity | A,h11,-40"},
    ),
    "an area changes family": (
        87,
        FAMILIES | {"storage_areas": "area_id,family_id,start,end,capacity | X,F,,,20 | Y,G,,h11,40 | Y,F,h11,,40"}
        | {"movements": "item_id,time,quantity | B,h10,-40"},
    ),
    "makespan": (8, settings(objective="makespan")),
    "makespan across a stop": (9, {"maintenance": "line_id,start,end | L2,h1,h4"} | settings(objective="makespan")),
    "peak": (15, ACID | settings(objective="peak")),
    "peak when lines overlap": (20, ACID | orders("40,,h8", "40,,h8") | settings(objective="peak")),
    "peak of the critical material": (
        5,
        {"consumption": f"{USES} | fast,B,acid,9 | fast,A,ammonia,1 | slow,A,ammonia,1"}
        | settings(objective="peak", critical_material="ammonia"),
    ),
}  # fmt: skip


def solve_by_search(changes):
    """Solve the changed plant with the search alone, and check any plan that it finds."""
    case = plant.typed(**changes | settings(**changes.get("settings", {}), method="search", work_limit=3000))
    solution = plant.solve(case)
    assert not solution.tables or PLANNER.check(case, solution.tables).violations == ()
    return solution


@pytest.mark.parametrize("name", RULES)
def test_the_models_find_the_plan_worked_by_hand(name, exactly):
    expected, changes = RULES[name]
    case = plant.typed(**changes)
    models = [model for model in (SequenceModel, PeriodModel) if model.estimate_variables(PLANNER.derive(case)) < inf]

    for model in models:
        found = exactly(model, case)
        assert (found and found[0]) == pytest.approx(expected)
    assert PeriodModel in models


@pytest.mark.parametrize("name", RULES)
def test_the_search_finds_the_plan_worked_by_hand(name):
    expected, changes = RULES[name]

    assert solve_by_search(changes).objective == pytest.approx(expected)


@pytest.mark.parametrize(("pull", "end"), [(1, 6), (0.6, 6), (0.4, 12), (0, 12)])
def test_the_pull_places_an_order_in_its_window(pull, end, exactly):
    changes = {"orders": f"{ORDERS},pull | b,B,40,h6,h12,{pull}"}
    plans = [exactly(model, plant.typed(**changes))[1] for model in (SequenceModel, PeriodModel)]

    assert [tables["schedule"]["end"].item() for tables in (*plans, solve_by_search(changes).tables)] == [hour(end)] * 3


def test_the_results_of_a_plan_that_runs_short():
    stop = {"maintenance": "line_id,start,end | L1,h4,h6"}
    tables = solve_by_search(LATE_ACID | stop | settings(stocks="report")).tables

    assert tables["schedule"].select("order_id", "setup_start", "start", "end", "cost").rows() == [
        ("a", hour(0), hour(0), hour(4), 40),
        ("b", hour(6), hour(7), hour(11), 45),
    ]
    assert tables["alerts"].rows() == [("stock_out", "acid", hour(1), hour(8), hour(4), 40, None)]
    assert tables["utilisation"].row(0) == ("L1", 0, 8, 1, 5, 2, pytest.approx(9 / 14))
    assert tables["consumption"]["tonnes"].to_list() == [10] * 4 + [0] * 12
    assert tables["stocks"]["quantity"].to_list() == [-10, -20, -30] + [-40] * 5 + [0] * 8
