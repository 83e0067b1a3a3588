"""Tests the moves for late orders, and the quicker search for the makespan."""

from itertools import pairwise, permutations
from math import inf
from random import Random

import pytest

from phosplan.models.lines import firm_solve
from phosplan.models.lines.balancing.balancer import Balancer, can_balance, has_campaigns
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.screening import with_usable_modes
from phosplan.models.lines.search.short_coolings import ShortCoolings
from tests.support import plant
from tests.support.cases import listed
from tests.support.plant import ORDERS
from tests.support.port import TWO_SHIPS

MAKESPAN = {"objective": "makespan", "method": "search", "work_limit": 2000}


def test_many_late_orders_get_the_least_cost_and_a_close_bound():
    """Orders that are all due at hour 1 are best made by their price per hour of work, the highest first."""
    rng = Random(0)
    work = [(rng.randint(1, 20), rng.randint(1, 10)) for _ in range(30)]
    rows = [(f"o{index}", "B", 10 * hours, None, "h1", price) for index, (hours, price) in enumerate(work)]
    case = plant.typed(
        settings={"horizon_end": "h400", "method": "search", "target_gap": 0.001},
        routings="line_type,product_id,tonnes_per_hour,cost_per_hour | fast,B,10,0 | slow,A,5,8",
        changeovers="line_type,from_product,to_product,hours,cost",
        orders=listed(f"{ORDERS},late_cost_per_hour", rows),
    )
    end = best = 0
    for hours, price in sorted(work, key=lambda each: each[0] / each[1]):
        end += hours
        best += (end - 1) * price

    solution = plant.checked(case)

    assert 0.999 * solution.objective <= solution.bound <= best <= solution.objective


def test_a_round_is_cut_into_coolings_and_ends_cold():
    coolings = ShortCoolings(100)

    progress = [coolings.advance(50, step / 10) for step in range(10)]

    assert sum(later < earlier for earlier, later in pairwise(progress)) == 3
    assert coolings.advance(1, 0.999) > 0.99


def draw_case(seed):
    """Return a random case for the makespan, with stops, work in progress, two rates and a forbidden changeover."""
    rng, products = Random(seed), "ABCD"
    routings = [("fast", product, "", rng.choice([5, 10, 20]), 1) for product in products]
    routings += [("slow", product, "", rng.choice([5, 10]), 1) for product in "ABC"] + [("slow", "A", "half", 4, 1)]
    pairs = [(kind, one, other) for kind in ("fast", "slow") for one, other in permutations(products, 2)]
    return plant.typed(
        settings=MAKESPAN | {"horizon_end": "h80"},
        routings=listed("line_type,product_id,mode_id,tonnes_per_hour,cost_per_hour", routings),
        changeovers=listed(
            "line_type,from_product,to_product,hours,cost", [(*pair, rng.randint(0, 9), 0) for pair in pairs]
        ),
        forbidden_changeovers="line_type,from_product,to_product | ,B,C",
        in_progress=f"order_id,line_id,product_id,end | w,L1,B,h{rng.randint(1, 6)}",
        maintenance=f"line_id,start,end | L2,h4,h{rng.randint(5, 15)}",
        orders=listed(ORDERS, [(name, rng.choice(products), 10 * rng.randint(1, 6), None, None) for name in "abcdef"]),
    )


def least_makespan(problem):
    """Return the least makespan on two lines, by trying every sequence of the orders, cut at every place."""

    def end_of(line, orders):
        product, time = line.initial_product, line.free_from
        for order in orders:
            modes = problem.modes_by_place.get((order.index, line.index), ())
            time += min((mode.full_rate_periods(order.quantity) for mode in modes), default=inf)
            time, product = time + problem.setup_periods[line.type_index, product, order.product], order.product
        return 0 if not orders else line.calendar_ends[time] if time < len(line.calendar_ends) else inf

    first, second = problem.lines
    cuts = range(len(problem.orders) + 1)
    return min(
        max(end_of(first, each[:cut]), end_of(second, each[cut:]))
        for each in permutations(problem.orders)
        for cut in cuts
    )


@pytest.mark.parametrize("seed", range(6))
def test_balancing_finds_the_least_makespan(seed, monkeypatch):
    monkeypatch.setattr(firm_solve, "_ORDERS_PER_LINE_TO_BALANCE", (0, 0))
    monkeypatch.setattr(firm_solve, "has_campaigns", lambda _: False)
    problem = with_usable_modes(PLANNER.derive(case := draw_case(seed)))

    assert can_balance(problem)
    assert plant.checked(case).objective == least_makespan(problem)


def test_balancing_repeats_its_plan_and_can_start_from_it():
    problem = with_usable_modes(PLANNER.derive(draw_case(0)))
    first, again, resumed = (Balancer(problem, "0") for _ in range(3))
    for balancer in (first, again):
        balancer.construct_schedule()
        balancer.take_steps(100, 0.9)

    resumed.construct_schedule(first.best_plan().lots)

    assert first.best_plan() == again.best_plan() == resumed.best_plan()


@pytest.mark.parametrize(
    ("suits", "changes"),
    [
        (True, {}),
        (True, {"orders": f"{ORDERS} | a,A,40,,h12 | b,B,40,,h12"}),
        (False, {"orders": f"{ORDERS} | a,A,40,,h12 | b,B,40,,h10"}),
        (False, {"orders": f"{ORDERS} | a,A,40,h6, | b,B,40,,"}),
        (False, {"orders": f"{ORDERS},earliest_start | a,A,40,,,h1 | b,B,40,,,"}),
        (False, {"orders": f"{ORDERS},pinned_start | a,A,40,,,h0 | b,B,40,,,"}),
        (False, {"orders": f"{ORDERS},min_lot | a,A,40,,,10 | b,B,40,,,"}),
        (False, {"reduced_rates": "line_id,start,end,factor | L1,h0,h4,0.5"}),
        (False, {"inventory": "item_id,quantity,capacity | A,0,100"}),
        (False, {name: rows for name, rows in TWO_SHIPS.items() if name != "settings"}),
    ],
)
def test_balancing_is_only_for_a_case_in_which_the_sequences_alone_matter(suits, changes):
    assert can_balance(PLANNER.derive(plant.typed(settings=MAKESPAN, **changes))) == suits


def draw_large_case(products, families):
    """Return a random case for the makespan with 200 orders, and long changeovers between families."""
    rng, names, kinds = Random(0), [f"P{number}" for number in range(products)], ("fast", "slow")
    changes = [
        (kind, one, other, 1 if one == other else rng.randint(4, 24), 0)
        for kind in kinds
        for one in range(families)
        for other in range(families)
    ]
    routings = [(kind, name, rng.choice([8, 10, 12, 15]), 1) for kind in kinds for name in names]
    orders = [(f"o{number}", names[number % products], 10 * rng.randint(2, 12), None, None) for number in range(200)]
    return plant.typed(
        settings=MAKESPAN | {"horizon_end": "h2000"},
        routings=listed("line_type,product_id,tonnes_per_hour,cost_per_hour", routings),
        products=listed("product_id,family_id", [(name, number % families) for number, name in enumerate(names)]),
        changeovers="line_type,from_product,to_product,hours,cost",
        family_changeovers=listed("line_type,from_family,to_family,hours,cost", changes),
        orders=listed(ORDERS, orders),
    )


@pytest.mark.parametrize(("products", "families", "expected"), [(8, 8, True), (200, 8, True), (100, 100, False)])
def test_orders_that_share_a_product_or_a_family_make_campaigns(products, families, expected):
    assert has_campaigns(PLANNER.derive(draw_large_case(products, families))) == expected


def test_campaigns_with_few_allowed_changeovers_get_a_short_makespan():
    """The general search finds about 457 hours here. Balancing on both cores would give about 514."""
    rng, names, kinds = Random(1), [f"P{number}" for number in range(15)], "XY"
    routings = [
        (kind, name, rng.choice([8, 10, 12, 15]), 1)
        for kind in kinds
        for name in names
        if kind == "X" or rng.random() < 0.7
    ]
    forbidden = [(None, *pair) for pair in permutations(names, 2) if rng.random() < 0.75]
    made = {kind: [row[1] for row in routings if row[0] == kind] for kind in kinds}
    changes = [(kind, *pair, rng.randint(1, 4), 0) for kind in kinds for pair in permutations(made[kind], 2)]
    orders = [(f"o{number}", rng.choice(names), 10 * rng.randint(2, 12), None, None) for number in range(120)]
    case = plant.typed(
        settings=MAKESPAN | {"horizon_end": "h1140", "work_limit": 4000},
        lines="line_id,line_type | L0,X | L1,Y",
        routings=listed("line_type,product_id,tonnes_per_hour,cost_per_hour", routings),
        changeovers=listed("line_type,from_product,to_product,hours,cost", changes),
        forbidden_changeovers=listed("line_type,from_product,to_product", forbidden),
        orders=listed(ORDERS, orders),
    )

    assert plant.checked(case).objective <= 475
