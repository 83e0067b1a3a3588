"""The ranking of plans by their shortfall, and what a portfolio claims of a plan that has one."""

from math import inf
from time import monotonic
from types import SimpleNamespace

import pytest

from phosplan.models.core.service import OrderOutcome, shortfall_of
from phosplan.models.search.portfolio import Portfolio
from tests.support.cases import hour


def order(quantity=10, priority=1, end=None, **flags):
    """An order that is due at hour 10."""
    ends = None if end is None else hour(end)
    return OrderOutcome(order_id="a", quantity=quantity, priority=priority, due=hour(10), end=ends, **flags)


@pytest.mark.parametrize(
    ("outcome", "status", "shortfall"),
    [
        (order(end=10), "on_time", ()),
        (order(end=13), "late", ((1, 0, 30),)),
        (order(end=13, has_late_price=True), "late", ()),
        (order(), "unserved", ((1, 10, 0),)),
        (order(has_late_price=True), "unserved", ((1, 10, 0),)),
        (order(has_unserved_price=True), "unserved", ()),
        (order(can_wait=True), "deferred", ()),
        (order(quantity=0), "on_time", ()),
    ],
)
def test_an_outcome_has_its_status_and_its_shortfall(outcome, status, shortfall):
    assert (outcome.status, shortfall_of([outcome])) == (status, shortfall)


def test_priority_comes_before_quantity_and_quantity_before_lateness():
    best_first = [
        [order(end=10)],
        [order(end=11)],
        [order(end=900)],
        [order(quantity=1)],
        [order(quantity=5000)],
        [order(quantity=1, priority=2, end=11)],
        [order(quantity=1, priority=2, end=11), order(end=11)],
        [order(quantity=1, priority=2)],
    ]
    ranks = [shortfall_of(outcomes) for outcomes in best_first]

    assert ranks == sorted(set(ranks))


def portfolio_with(*plans, allows_shortfall=True):
    portfolio = Portfolio(monotonic() + 60, monotonic() + 60, 1e-4, allows_shortfall=allows_shortfall)
    for shortfall, objective in plans:
        portfolio.submit_plan(SimpleNamespace(shortfall=shortfall, objective=objective))
    return portfolio


SHORT, SHORTER = ((1, 20, 0),), ((1, 10, 0),)


def test_a_dearer_plan_that_serves_more_wins():
    assert portfolio_with((SHORT, 5), (SHORTER, 90), (SHORT, 1)).plan.objective == 90


def test_the_bound_of_full_service_says_nothing_of_a_plan_that_falls_short():
    portfolio = portfolio_with((SHORT, 5))
    portfolio.raise_bound(inf)

    assert not portfolio.finished.is_set()
    assert (portfolio.solution_without_tables("", "").status, portfolio.objective_and_bound()) == (
        "feasible",
        (5, None),
    )


def test_a_proof_counts_only_for_the_shortfall_that_it_is_about():
    portfolio = portfolio_with((SHORT, 5))
    portfolio.submit_proof(SHORTER, 7)
    assert portfolio.objective_and_bound() == (5, None)

    portfolio.submit_plan(SimpleNamespace(shortfall=SHORTER, objective=7))
    assert portfolio.finished.is_set()
    assert portfolio.solution_without_tables("", "").status == "optimal"


@pytest.mark.parametrize(("allows_shortfall", "status"), [(False, "infeasible"), (True, "no_plan")])
def test_only_a_plain_solve_can_be_infeasible(allows_shortfall, status):
    portfolio = portfolio_with(allows_shortfall=allows_shortfall)
    portfolio.raise_bound(inf)

    assert portfolio.solution_without_tables("", "").status == status
