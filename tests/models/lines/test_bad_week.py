"""Tests what gives way in a bad week: cases worked by hand, the check, and random mishaps against enumeration."""

import polars as pl
import pytest

import phosplan
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.solutions import Status
from phosplan.models.lines.exact.model1 import SequenceModel
from phosplan.models.lines.exact.model2 import PeriodModel
from phosplan.models.lines.planner import PLANNER
from tests.support import plant
from tests.support.cases import hour
from tests.support.plant import ORDERS
from tests.support.spoilt_plants import Ranking, spoilt_plant

SEARCH = {"method": "search", "work_limit": 3000}
BEST_EFFORT = {"best_effort": "true"}
# Only L1 makes B, at 10 t and a cost of 10 an hour, for 16 hours.
PINNED = f"{ORDERS},line_id,pinned_start"
ACID = "line_type,product_id,material_id,per_tonne | fast,B,acid,1"
STOCK = "item_id,quantity,capacity"


def planned(settings=None, **tables):
    """Return a case with its checked plan by the search, and the plan's objective."""
    case = plant.typed(settings=SEARCH | (settings or {}), **tables)
    solution = plant.checked(case)
    return PlannedCase(case, solution.tables), solution.objective


def statuses(result):
    return {each.order_id: (each.status, each.late_hours) for each in PLANNER.service.list_outcomes(result)}


def reasons(result):
    short = [each for each in PLANNER.service.list_outcomes(result) if each.status != "on_time"]
    return PLANNER.service.find_reasons(result, short)


def broken_rules(case, *lots):
    """Return the rules that a schedule breaks. Each lot is an order, a line, an hour and a quantity."""
    rows = [(order, line, hour(start), float(tonnes)) for order, line, start, tonnes in lots]
    schedule = pl.DataFrame(rows, schema=["order_id", "line_id", "start", "quantity"], orient="row")
    tables = PLANNER.replanner.evaluate_decisions(case, {"schedule": schedule}).tables
    return {violation.rule for violation in PLANNER.check(case, tables).violations}


def test_an_overdue_order_comes_as_soon_as_the_firm_ones_allow():
    result, _ = planned(orders=f"{ORDERS} | old,B,40,,h-2 | firm,B,40,,h5 | huge,B,900,,h-1")

    assert statuses(result) == {"old": ("late", 10), "firm": ("on_time", 0), "huge": ("unserved", 0)}
    assert reasons(result)["huge"].is_unavoidable
    assert "Line L1 has no room to make it sooner" in reasons(result)["old"].text


def test_an_overdue_order_does_not_hide_that_the_firm_ones_clash():
    case = plant.typed(orders=f"{ORDERS} | old,B,40,,h-2 | a,B,40,,h5 | b,B,40,,h5")

    assert plant.solve(case).status is Status.INFEASIBLE


def test_orders_beyond_the_horizon_or_for_nothing_are_left_out_with_a_warning():
    orders = f"{ORDERS} | b,B,40,, | later,B,40,h30,h40 | none,B,0,, | old,B,10,,h0"
    result, cost = planned(orders=orders)
    warned = {problem.column for problem in phosplan.validate("lines", plant.frames(orders=orders))}

    assert (cost, statuses(result)["later"][0], statuses(result)["none"][0]) == (50, "deferred", "on_time")
    assert warned == {"earliest_end", "latest_end", "quantity"}


@pytest.mark.parametrize("model", [SequenceModel, PeriodModel])
def test_an_order_is_left_out_if_that_is_cheaper(model, exactly):
    orders = f"{ORDERS},unserved_cost | cheap,B,40,,,39 | dear,B,40,,h4,100 | rival,B,40,,h4,70"
    result, cost = planned(orders=orders)

    assert cost == exactly(model, result.case)[0] == 39 + 40 + 70
    assert reasons(result)["cheap"].text == "It would cost more than its unserved_cost."


def test_the_bound_counts_the_prices_of_orders_left_out():
    orders = f"{ORDERS},unserved_cost | dear,B,40,,h4,100 | rival,B,40,,h4,70 | huge,B,900,,,5"
    solution = plant.checked(plant.typed(settings={"method": "search"}, orders=orders))

    assert (solution.status, solution.objective) == (Status.OPTIMAL, 115)


def test_priority_comes_before_quantity_and_quantity_before_lateness():
    orders = f"{ORDERS},priority | top,B,40,,h4,2 | big,B,120,,h12,1 | small,B,50,,h16,1"
    result, _ = planned(BEST_EFFORT, orders=orders)

    assert statuses(result) == {"top": ("on_time", 0), "big": ("late", 4), "small": ("unserved", 0)}
    assert "beside orders of higher priority" in reasons(result)["big"].text
    assert reasons(result)["big"].is_unavoidable is False


def test_a_material_that_runs_out_is_named():
    orders = f"{ORDERS},priority | a,B,40,,,2 | b,B,40,,,1"
    result, _ = planned(BEST_EFFORT, orders=orders, consumption=ACID, inventory=f"{STOCK} | acid,50,")

    assert "acid would run out on Mon 4 Jan" in reasons(result)["b"].text


def test_a_stock_above_its_capacity_comes_back_first_and_gets_no_worse():
    tables = {"consumption": ACID, "inventory": f"{STOCK} | acid,100,70 | A,20,10"}
    result, _ = planned(BEST_EFFORT, orders=f"{ORDERS} | a,A,40,, | b,B,40,,", **tables)

    assert result.plan["schedule"]["order_id", "start"].rows() == [("b", hour(0))]
    assert result.plan["alerts"]["item_id", "end"].rows() == [("A", hour(16)), ("acid", hour(2))]
    assert broken_rules(result.case, ("a", "L2", 0, 40)) == {"capacities"}


def test_a_pin_under_a_breakdown_moves_and_no_other_may():
    tables = {"orders": f"{PINNED} | a,B,40,,,L1,h2 | b,B,20,,,L1,h12", "maintenance": "line_id,start,end | L1,h0,h4"}
    result, _ = planned(BEST_EFFORT, **tables)

    assert result.plan["schedule"]["order_id", "start"].rows() == [("a", hour(4)), ("b", hour(12))]
    assert [alert[:21] for alert in PLANNER.view(result.case, result.plan).alerts] == ["Pin not kept: order a"]
    assert broken_rules(result.case, ("a", "L1", 4, 40), ("b", "L1", 8, 20)) == {"pins"}
    assert broken_rules(result.case, ("a", "L1", 4, 40)) == {"pins"}


def test_an_order_leaves_its_pinned_line_only_if_that_has_no_time_for_it():
    orders = f"{PINNED} | a,A,40,,,L1,"
    result, _ = planned(BEST_EFFORT, orders=orders, maintenance="line_id,start,end | L1,h0,h14")

    assert result.plan["schedule"]["line_id"].to_list() == ["L2"]
    verdict = PLANNER.check(plant.typed(settings=BEST_EFFORT, orders=orders), result.plan)
    assert "pins" in {violation.rule for violation in verdict.violations}


def test_the_check_gives_no_liberty_that_the_case_does_not():
    orders = f"{ORDERS} | a,B,40,,h4 | b,B,40,,"

    assert broken_rules(plant.typed(orders=orders), ("a", "L1", 1, 40)) == {"windows", "quantities"}
    assert broken_rules(plant.typed(settings=BEST_EFFORT, orders=orders), ("a", "L1", 1, 40)) == set()
    assert broken_rules(plant.typed(settings=BEST_EFFORT, orders=orders), ("a", "L1", 0, 30)) == {"quantities"}


def test_demand_beyond_capacity_gets_a_plan_even_with_no_time():
    orders = f"{ORDERS},late_cost_per_hour | a,B,80,,h8,1 | b,B,80,,h8,1 | c,B,60,,h8,1"
    case = plant.typed(settings=BEST_EFFORT | {"method": "search"}, orders=orders)

    assert plant.checked(case, time_limit=0.01).tables["schedule"]["quantity"].sum() == 160


@pytest.mark.parametrize("seed", range(12))
def test_a_spoilt_plant_gets_its_best_plan_with_proof(seed):
    case = spoilt_plant(seed)
    solution, ranking = plant.checked(case), Ranking(case)

    assert solution.status is Status.OPTIMAL
    assert ranking.of_plan(solution.tables) == ranking.best()


def test_the_search_alone_nearly_always_finds_the_best_plan_of_a_spoilt_plant():
    reached = 0
    for seed in range(12, 32):
        case = spoilt_plant(seed, **SEARCH)
        result, ranking = PlannedCase(case, plant.checked(case).tables), Ranking(case)
        reached += ranking.of_plan(result.plan) == ranking.best()
        assert all(reason.text for reason in reasons(result).values())

    assert reached >= 18
