"""Tests the stages of the Lagrangian bound on cases that are too large for the shared enumeration."""

from functools import cache
from itertools import combinations
from math import inf
from random import Random
from time import monotonic

import numpy as np
import pytest

from phosplan.models.lines.bound import cuts
from phosplan.models.lines.bound.enumeration import list_schedules
from phosplan.models.lines.bound.lagrangian import PriceSearch
from phosplan.models.lines.bound.lower_bounds import raise_bound_by_relaxation
from phosplan.models.lines.bound.relaxation import build_relaxation
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.screening import with_usable_modes
from phosplan.models.search.portfolio import Portfolio
from tests.support import plant
from tests.support.cases import listed

SEEDS = range(16)


@cache
def draw_problem(seed):
    """Return a random problem with seven orders on three lines, and dear changeovers."""
    rng, products, types = Random(seed), "ABCDE", ("fast", "slow")

    def order(name):
        due = rng.randint(8, 18)
        dates = rng.choice([None, f"h{due - 5}"]), f"h{due}"
        prices = rng.choice([None, 9.5]), rng.choice([None, None, 120])
        return name, rng.choice(products), rng.choice([20, 30, 40]), *dates, *prices

    routings = [(kind, product, "", 10, rng.randint(8, 12)) for kind in types for product in products]
    pairs = [(kind, one, other) for kind in types for one in products for other in products if one != other]
    case = plant.typed(
        settings={"horizon_end": "h20"},
        lines="line_id,line_type | L1,fast | L2,fast | L3,slow",
        routings=listed(
            "line_type,product_id,mode_id,tonnes_per_hour,cost_per_hour", [*routings, ("fast", "A", "half", 5, 3)]
        ),
        changeovers=listed(
            "line_type,from_product,to_product,hours,cost",
            [(*pair, rng.randint(0, 3), rng.randint(10, 60)) for pair in pairs],
        ),
        forbidden_changeovers="line_type,from_product,to_product | ,B,C",
        in_progress="order_id,line_id,product_id,end | w,L1,B,h2",
        maintenance="line_id,start,end | L2,h6,h9",
        orders=listed(f"{plant.ORDERS},late_cost_per_hour,unserved_cost", [order(name) for name in "abcdefg"]),
    )
    return with_usable_modes(PLANNER.derive(case))


@cache
def least_costs(problem, line):
    """Return the least cost of each set of orders that a line can make, by trying every sequence."""
    found = {}

    def extend(made, product, free_from, cost):
        found[made] = min(found.get(made, inf), cost)
        for mode in (each for each in problem.modes if each.line is line and each.order.index not in made):
            order, change = mode.order, (line.type_index, product, mode.order.product)
            length = mode.full_rate_periods(order.quantity)
            end = max(free_from + problem.setup_periods[change] + length, mode.first_start + length, mode.first_end)
            if end <= mode.last_end:
                added = problem.setup_costs[change] + Lot(mode, end - length, end, order.quantity).cost
                extend(made | {order.index}, order.product, end, cost + added)

    extend(frozenset(), line.initial_product, line.free_from, 0.0)
    return found


def optimum(problem):
    """Return the least cost of a plan, by trying every way to share the orders among the lines."""
    costs = {frozenset(): 0.0}
    for line in problem.lines:
        before, costs = costs, {}
        for made, cost in before.items():
            for more, added in least_costs(problem, line).items():
                if not made & more:
                    costs[made | more] = min(costs.get(made | more, inf), cost + added)
    unserved = {order.index: order.unserved_cost for order in problem.orders}
    return min(cost + sum(unserved[index] for index in unserved.keys() - made) for made, cost in costs.items())


def search_prices(problem):
    """Return the price search of a problem, once it has levelled off."""
    search = PriceSearch(build_relaxation(problem), lambda: 60)
    list(search.generate_bounds(None))
    return search


def bound_of(problem):
    portfolio = Portfolio(monotonic() + 60, monotonic() + 60, 0.0)
    raise_bound_by_relaxation(problem, portfolio, portfolio.deadline)
    return portfolio.bound


def test_cuts_close_gaps_that_prices_leave_and_never_pass_the_optimum():
    closed = 0
    for problem in map(draw_problem, SEEDS):
        best, bound = optimum(problem), bound_of(problem)
        assert bound <= best + 1e-6
        closed += search_prices(problem).bound < best - 1 and bound > best - 1e-3

    assert closed >= 3


def test_a_list_that_would_be_too_long_gives_no_bound(monkeypatch):
    monkeypatch.setattr(cuts, "_MAX_NODES", 3)

    assert list(cuts.generate_bounds_with_cuts(search_prices(draw_problem(0)))) == []


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_list_has_each_set_of_orders_within_the_limit_at_its_least_cost(seed):
    problem = draw_problem(seed)
    search = search_prices(problem)

    for line, subproblem in zip(problem.lines, search.relaxation.subproblems, strict=True):
        limit = search.fill_labels(line.index, search.prices)[0] + 70
        found = list_schedules(subproblem, search.prices, search.labels, limit, 10_000)

        net = {made: cost - search.prices[list(made)].sum() for made, cost in least_costs(problem, line).items()}
        sets = [frozenset(row[row >= 0].tolist()) for row in found.orders]
        expected = {made: cost for made, cost in net.items() if made and cost <= limit}
        assert dict(zip(sets, found.net_costs, strict=True)) == pytest.approx(expected)
        assert len(sets) > 5


def test_halves_of_three_pairs_break_a_cut():
    members = np.array([[row in pair for row in range(5)] for pair in combinations((0, 2, 3), 2)])

    assert cuts.find_violated_cuts(members, np.full(3, 0.5)).tolist() == [[0, 2, 3]]
    assert not len(cuts.find_violated_cuts(members, np.full(3, 1 / 3)))


def test_a_cut_is_found_among_thousands_of_rows_that_one_schedule_fills():
    members = np.zeros((4, 4000), bool)
    members[:3, -3:], members[3, :-3] = ~np.eye(3, dtype=bool), True

    assert cuts.find_violated_cuts(members, np.array([0.5, 0.5, 0.5, 1])).tolist() == [[3997, 3998, 3999]]


def test_products_with_the_same_changeovers_count_as_one():
    case = plant.typed(changeovers="line_type,from_product,to_product,hours,cost | fast,A,B,0,0 | fast,B,A,0,0")

    apart, alike = (build_relaxation(PLANNER.derive(each)).subproblems[0] for each in (plant.typed(), case))

    assert (len(set(apart.tasks["product"])), len(set(alike.tasks["product"]))) == (2, 1)
