"""Tests the lower bound by hand, against listed plans, and against the plans of random networks."""

from math import exp

import pytest

from phosplan.models.campaigns.bound import load
from phosplan.models.campaigns.bound.lower_bound import LowerBound
from phosplan.models.campaigns.bound.supply import SupplyBound
from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.replanning.minimal_change import MinimalChangeReplanner
from phosplan.models.replanning.trials import TrialSolver
from tests.support import network
from tests.support.network import ORDERS, RECIPES, ROUTINGS, STEPS, STOPS
from tests.support.random_networks import MAKESPAN_ONLY, limited_network, random_network, random_shop
from tests.support.tiny_networks import find_least_terms, tiny_network

LATE = f"{ORDERS} | a,FIN,40,h10"
TARDINESS_ONLY = MAKESPAN_ONLY | {"weight_makespan": 0, "weight_tardiness": 1}


def bound_of(**changes):
    return LowerBound(PLANNER.derive(network.typed(**changes)))


@pytest.mark.parametrize(
    ("changes", "hours"),
    [
        # MID yields at hours 9 and 15. The third batch of FIN starts at 15 and the fourth at 17, which yields at 22.
        ({}, 12),
        ({"inventory": "item_id,quantity | MID,20"}, 2),
        ({"movements": "item_id,time,quantity | FIN,h14,40"}, 4),
        ({"maintenance": f"{STOPS} | F2,h5,h30"}, 42),
        ({"frozen_zones": "product_id,until | FIN,h40"}, 42),
        ({"fixed_campaigns": "campaign_id,routing_id,start,batches | X,mid-1,h-5,2"}, 5),
        (
            {
                "inventory": "item_id,quantity",
                "suppliers": "item_id,lead_hours | RAW,20",
                "settings": {"raw_materials": "enforce"},
            },
            30,
        ),
    ],
)
def test_an_order_is_as_late_as_its_chain_makes_it(changes, hours):
    solution = network.checked(network.typed(orders=LATE, **changes))

    assert (
        f"In every possible plan, at least 1 order is late or unserved, by {hours} h or more." in solution.solver_reason
    )
    assert solution.tables["deliveries"]["late_hours"].item() == hours


@pytest.mark.parametrize(("best_effort", "is_said"), [("false", False), ("true", True)])
def test_lateness_is_mentioned_only_if_it_counts(best_effort, is_said):
    bound = bound_of(orders=LATE, settings={"weight_tardiness": 0, "best_effort": best_effort})

    assert bool(bound.lateness) == is_said


def test_a_replan_does_not_call_unavoidable_what_the_work_it_keeps_makes_late():
    settings = {"method": "auto", "work_limit": 20}
    before = network.typed(settings=settings, orders=f"{ORDERS} | a,MID,10,h100")
    earlier = PlannedCase(before, network.checked(before).tables)
    # One campaign of 21 batches would serve both orders by hour 129, but the one that is kept for a is in its way.
    case = network.typed(settings=settings, orders=f"{ORDERS} | a,MID,10,h100 | b,MID,200,h130")
    kept = set(earlier.plan["schedule"]["campaign_id"])
    trials = TrialSolver(PLANNER, SolveOptions(20))
    solution = MinimalChangeReplanner(trials, case, earlier, earlier.plan, kept).solve()

    assert solution.tables["deliveries"]["late_hours"].sum() > 0
    assert "In every possible plan" not in solution.solver_reason


def test_a_trial_has_a_bound_only_if_it_asks_for_one():
    trials, case = TrialSolver(PLANNER, SolveOptions(60)), network.typed(orders=LATE)

    assert trials.solve(case, 10).bound is None
    assert trials.solve(case, 10, needs_bound=True).bound > 0


def test_orders_compete_for_the_supply_of_their_product():
    # MID yields 10 at hours 9, 15 and 21.
    bound = bound_of(orders=f"{ORDERS} | a,MID,10,h0 | b,MID,10,h0 | c,MID,10,h0")

    assert bound.terms["tardiness"] == pytest.approx(10 * (9 + 15 + 21) / 24, rel=1e-4)
    assert bound.lateness == "In every possible plan, at least 3 orders are late or unserved, by 27 h or more in all."


def test_orders_compete_for_a_facility():
    bound = bound_of(
        recipes=f"{RECIPES} | a,A,output,1 | b,B,output,1",
        routings=f"{ROUTINGS} | a,a,1,1,24,0,0,0,1 | b,b,1,1,24,0,0,0,1",
        routing_facilities=f"{STEPS} | a,1,F1 | b,1,F1",
        orders=f"{ORDERS} | a,A,1,h24 | b,B,1,h24",
    )

    # One is a day late. The bound lets it leave bit by bit during that day.
    assert bound.terms["tardiness"] == pytest.approx(exp(-1 / 70) / 2, rel=0.02)
    assert (bound.terms["makespan"], bound.lateness) == (48, "")


def test_a_large_case_keeps_the_group_of_all_facilities_and_the_smallest(monkeypatch):
    problem = PLANNER.derive(network.typed(**random_shop(0, 6, 5, 8, held=2)))
    every = [group.size for group in load.LoadBound(problem, SupplyBound(problem)).groups]
    monkeypatch.setattr(load, "_MOST_COMPARISONS", 50)
    kept = [group.size for group in load.LoadBound(problem, SupplyBound(problem)).groups]

    assert 1 < len(kept) < len(every)
    assert kept == [8, *sorted(every)[: len(kept) - 1]]


def test_one_batch_may_serve_the_orders_for_two_co_products():
    bound = bound_of(
        recipes=f"{RECIPES} | a,A,output,1 | a,B,output,1",
        routings=f"{ROUTINGS} | a,a,1,1,24,0,0,0,1",
        routing_facilities=f"{STEPS} | a,1,F1",
        orders=f"{ORDERS} | a,A,1,h24 | b,B,1,h24",
    )

    assert (bound.terms["tardiness"], bound.terms["makespan"]) == (0, 24)


@pytest.mark.parametrize("weights", [MAKESPAN_ONLY, TARDINESS_ONLY])
def test_a_plan_that_meets_the_bound_is_optimal_and_ends_the_search(weights):
    progress = []
    solution = network.checked(network.typed(orders=LATE, settings=weights), on_progress=progress.append)

    assert (solution.status, solution.bound) == ("optimal", pytest.approx(solution.objective))
    assert "Then 0 moves" in solution.solver_reason
    assert progress[-1].bound == pytest.approx(solution.bound)


@pytest.mark.parametrize(
    "changes",
    [
        {"orders": f"{LATE} | b,MID,5000,h100", "settings": TARDINESS_ONLY},
        {"orders": LATE, "settings": TARDINESS_ONLY | {"best_effort": "true"}},
        {"orders": LATE, "settings": TARDINESS_ONLY, "inventory": "item_id,quantity,safety_stock | FIN,0,10"},
    ],
)
def test_a_plan_is_not_optimal_if_another_might_serve_better(changes):
    solution = network.checked(network.typed(**changes | {"settings": changes["settings"] | {"work_limit": 20}}))

    assert (solution.status, solution.bound) == ("feasible", None)
    assert "In every possible plan" in solution.solver_reason


def test_no_listed_plan_is_below_the_bound():
    tight = 0
    for seed in range(24):
        problem = PLANNER.derive(network.typed(**tiny_network(seed)))
        terms = LowerBound(problem).terms
        for term, least in zip(("tardiness", "makespan"), find_least_terms(problem), strict=True):
            assert terms[term] <= least + 1e-9, (seed, term)
            tight += terms[term] >= 0.999 * least > 0
    assert tight >= 12


@pytest.mark.parametrize("draw", [random_network, limited_network])
def test_no_term_of_a_plan_is_below_its_bound(draw):
    compared = 0
    for seed in range(18):
        tables = draw(seed)
        weights = (TARDINESS_ONLY, MAKESPAN_ONLY | {"weight_tardiness": 1e-6}, {"weight_tardiness": 1})[seed // 3 % 3]
        case = network.typed(**tables | {"settings": tables["settings"] | weights | {"work_limit": 100}})
        problem, plan = PLANNER.derive(case), network.solve(case).tables
        # With best_effort, a plan that moves a fixed campaign is one for another problem.
        if (
            plan
            and case.tables["fixed_campaigns"]
            .join(plan["schedule"], ["campaign_id", "start", "batches"], "anti")
            .is_empty()
        ):
            unserved = {row["order_id"] for row in plan["deliveries"].to_dicts() if row["time"] is None}
            serves_all = not any(each.order in unserved for each in problem.demands)
            amounts = dict(plan["objective"]["term", "amount"].rows())
            for term, least in LowerBound(problem).terms.items():
                if serves_all or term in ("tardiness", "inventory"):
                    assert least <= amounts[term] * (1 + 1e-6) + 1e-3, (seed, term)
                    compared += least > 0
    assert compared >= 15
