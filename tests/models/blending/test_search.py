"""Tests the search and the bound against the paper's single model, on seeded random mines."""

from dataclasses import replace
from random import Random

import polars as pl
import pytest

from phosplan.models.blending.baselines.paper_model import PaperModel
from phosplan.models.blending.bound import branch_and_bound
from phosplan.models.blending.exact.builder import build_formulation
from phosplan.models.blending.exact.detail import EXACT, UNDATED, DetailLevel
from phosplan.models.blending.planner import PLANNER
from phosplan.models.blending.portfolio import BlendingPortfolio
from phosplan.models.blending.search import plan_search, rolling_horizon
from phosplan.models.core.edits import with_settings, with_tables
from phosplan.models.core.errors import SolverError
from phosplan.models.milp.solver import Solver
from tests.support import mine
from tests.support.mine import CHARTERS, INVENTORY, KILN, ORDERS, ORES, ROUTINGS, SITES, STOPS


def random_mine(seed):
    """Return a case of nine days, two sites, six ores, and three or four orders of which two may be linked."""
    random = Random(seed)
    pick, whole = random.choice, random.randint
    ores = [f"{site}{number}" for site in "MN" for number in range(3)]

    def rows(header, lines):
        return " | ".join([header, *lines])

    def span():
        first = whole(1, 8)
        return f"d{first},d{first + whole(0, 1)}"

    orders = [f"{name},P,{whole(6, 14) * 10},d{whole(1, 4)},d{whole(5, 9)},,," for name in "AB"]
    orders += pick([["C,Q,40,,d9,,,", f"R,P,{whole(12, 20) * 10},d{whole(1, 6)},,C,,"], ["D,P,80,,,,,"]])
    sites = [
        f"{s},{whole(1, 2)},{pick([30, 40])},{pick(['', 20])},{pick(['', 150, 200])},{whole(2, 3)},70" for s in "MN"
    ]
    return mine.typed(
        settings="name,value | horizon_start,d1 | horizon_end,d9",
        sites=rows(SITES, sites),
        ores=rows(ORES, (f"{o},{o[0]},{pick(['', 60, 90])},{pick(['', '', 0.2])},{pick(['', '', 15])}" for o in ores)),
        assays=rows("ore_id,component_id,value", (f"{o},BPL,{whole(52, 72)}" for o in [*ores, "wet", "dust"])),
        inventory=rows(INVENTORY, (f"{ore},{whole(0, 120)},{whole(0, 50)}" for ore in ores)),
        extraction=rows("ore_id,date,quantity", (f"{ore},d{whole(1, 8)},{whole(20, 120)}" for ore in ores)),
        removals=f"ore_id,date,max_primary_stock | {pick(ores)},d{whole(3, 9)},{whole(60, 150)}",
        conveyor_outages=f"site_id,start,end,conveyors | {pick('MN')},{span()},1",
        stock_minimums=f"site_id,start,end,stock_min | {pick('MN')},{span()},{whole(0, 70)}",
        routings=f"{ROUTINGS} | dry,1,1, | wash,0.8,2,90 | kiln,0.9,10,90",
        routing_units="routing_id,unit_id | wash,scrubber | kiln,calciner",
        distortions="routing_id,component_id,factor | wash,BPL,1.1",
        ore_yields=f"ore_id,routing_id,mass_yield | {pick(ores)},wash,0.7",
        calcination=f"{KILN} | kiln,wet,dust,0.5,0.8,0.5,0.3,0.1,0.3",
        product_routings="product_id,routing_id | P,dry | P,wash | Q,kiln",
        charters=f"{CHARTERS} | P,BPL,{whole(56, 62)},72,{whole(63, 70)} | Q,BPL,55,,",
        maintenance=rows(STOPS, [f"{pick(['M', 'N', 'scrubber', 'calciner'])},{span()}"]),
        orders=rows(ORDERS, orders),
    )


@pytest.fixture(scope="module")
def least_cost():
    """Give a function that returns a model's optimum, which is infinite if the model is infeasible.

    It uses Gurobi, which is the quicker here. The search runs on HiGHS.
    """
    with Solver("gurobi") as solver:

        def solve(model):
            answer = solver.solve(model.matrix(), 60, gap=1e-7)
            assert answer.stop != "cut short"
            return answer.objective

        yield solve


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 7, 8, 9, 10, 11, 63, 64])
def test_the_search_proves_what_the_papers_model_proves(seed, least_cost):
    case, progress = random_mine(seed), []
    optimum = least_cost(PaperModel(PLANNER.derive(case)).model)
    solution = mine.solve(case, on_progress=progress.append)

    if optimum == float("inf"):
        assert solution.status == "infeasible"
        return
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(optimum, rel=1e-5)
    assert PLANNER.check(case, solution.tables).violations == ()
    assert all((each.bound or 0) <= optimum * (1 + 1e-5) for each in progress)


@pytest.mark.parametrize("seed", [12, 13, 15, 16, 17])
def test_every_level_of_detail_is_a_relaxation(seed, least_cost):
    problem = PLANNER.derive(random_mine(seed))
    optimum = least_cost(PaperModel(problem).model)

    assert least_cost(build_formulation(problem, EXACT).model) == pytest.approx(optimum, rel=1e-5)
    for detail in (
        UNDATED,
        DetailLevel(9),
        DetailLevel(3, span_shift=1),
        DetailLevel(1),
        DetailLevel(1, whole_loads_until=3, whole_around_blends_until=7),
        DetailLevel(2, minimum_doses=False, limits_ores_left=False, focus=range(3, 5)),
    ):
        assert least_cost(
            build_formulation(problem, replace(detail, whole_total_loads=seed % 2 == 0)).model
        ) <= optimum * (1 + 1e-5)


def with_recipe_limits(case, seed):
    """Return a random mine with prices, largest shares, margins, and a limit on the ratio of a second component."""
    random, tables = Random(seed), case.tables

    def drawn(table, *values):
        return pl.Series([random.choice(values) for _ in range(table.height)], dtype=pl.Float64)

    ores, assays = tables["ores"], tables["assays"]
    assays = pl.concat([assays, assays.with_columns(component_id=pl.lit("CaO"), value=drawn(assays, 80, 85, 90, 95))])
    limits = mine.typed(**mine.PRICED, ratio_charters=f"{mine.RATIO_CHARTERS} | P,R,1.2,1.45").tables
    return with_tables(
        case,
        ores=ores.with_columns(cost_per_tonne=drawn(ores, 2, 5, 9), max_share=drawn(ores, None, None, 0.7)),
        assays=assays.with_columns(margin=drawn(assays, None, 0.5, 1)),
        **{name: limits[name] for name in ("components", "ratio_terms", "ratio_charters")},
    )


@pytest.mark.parametrize("seed", [1, 5, 12])
def test_with_prices_shares_ratios_and_margins_no_bound_is_above_the_optimum(seed, least_cost):
    case, progress = with_recipe_limits(random_mine(seed), seed), []
    problem = PLANNER.derive(case)
    optimum, solution = least_cost(PaperModel(problem).model), mine.solve(case, on_progress=progress.append)

    assert solution.objective == pytest.approx(optimum, rel=1e-5)
    assert PLANNER.check(case, solution.tables).violations == ()
    details = (UNDATED, DetailLevel(9), DetailLevel(3, span_shift=1), DetailLevel(1))
    bounds = [least_cost(build_formulation(problem, detail).model) for detail in details]
    assert max(bounds + [each.bound or 0 for each in progress]) <= optimum * (1 + 1e-5)


def test_a_site_that_only_fractions_of_loads_could_empty_is_given_up(monkeypatch):
    """M must end with no ore, and 100 t are two and a half loads. So the poor ore of N it is, at 20 more a tonne."""
    monkeypatch.setattr(branch_and_bound.BranchAndBound, "run", lambda self: None)
    case = mine.typed(
        **mine.TWO_SITES
        | {
            "sites": f"{SITES} | M,1,40,,,0,1000 | N,1,40,,,,1000",
            "inventory": f"{INVENTORY} | rich,1000,0 | poor,0,0 | far,0,1000",
        }
    )
    solution = mine.solve(replace(case, settings=case.settings | {"target_gap": 1}))

    assert (solution.objective, solution.tables["schedule"]["site_id"].to_list()) == (pytest.approx(2100), ["N"])


@pytest.fixture
def blocks_of_three_days(monkeypatch):
    """Make nine days a long horizon. With no exact model beside the search, a plan can only come from its blocks."""
    monkeypatch.setattr(plan_search, "SHORT_HORIZON_DAYS", 3)
    monkeypatch.setattr(rolling_horizon, "_BLOCK_DAYS", 3)
    monkeypatch.setattr(rolling_horizon, "_LOOK_AHEAD_DAYS", 1)
    monkeypatch.setattr(branch_and_bound.BranchAndBound, "run", lambda self: None)


@pytest.mark.parametrize("seed", [1, 5, 12])
def test_a_horizon_of_several_blocks_gets_a_checked_plan(seed, blocks_of_three_days):
    case = random_mine(seed)
    solution = mine.solve(with_settings(case, target_gap=1), time_limit=10)

    assert solution.status.has_plan
    assert PLANNER.check(case, solution.tables).violations == ()


def test_a_block_takes_another_site_if_a_minimum_lot_rules_out_the_first(blocks_of_three_days, monkeypatch):
    """Modes are first chosen without lots, and so at M. But 100 t are less than a lot there, so N it is."""
    monkeypatch.setattr(plan_search.PlanSearch, "choose_modes_afresh", lambda *_: False)
    case = mine.typed(**mine.TWO_SITES | {"ores": f"{ORES} | rich,M,,,150 | poor,M,,,150 | far,N,,,"})
    solution = mine.solve(with_settings(case, target_gap=1), time_limit=10)

    assert (solution.objective, solution.tables["schedule"]["site_id"].to_list()) == (pytest.approx(2100), ["N"])


def test_blocks_that_find_no_plan_do_not_make_a_case_infeasible(blocks_of_three_days, monkeypatch):
    monkeypatch.setattr(rolling_horizon, "_ATTEMPTS", (rolling_horizon._Attempt(0, 0, False, (1,), 0.0),))
    case = mine.typed(ores=f"{ORES} | rich,M,,,150 | poor,M,,,150")

    assert mine.solve(case, time_limit=1).status == "no_plan"


def test_a_plan_that_is_not_proven_is_only_feasible(monkeypatch, least_cost):
    monkeypatch.setattr(branch_and_bound.BranchAndBound, "run", lambda self: None)
    case = random_mine(1)
    solution = mine.solve(replace(case, settings=case.settings | {"target_gap": 1}))

    assert solution.status == "feasible"
    assert solution.bound < least_cost(PaperModel(PLANNER.derive(case)).model) <= solution.objective * (1 + 1e-6)


def test_running_out_of_time_is_not_infeasible():
    solution = mine.solve(random_mine(1), time_limit=1e-3)

    assert (solution.status, solution.objective, solution.tables) == ("no_plan", None, {})
    assert "allow more time" in solution.reason


@pytest.mark.parametrize("plan_first", [True, False])
def test_a_solver_failure_costs_no_plan_that_was_found(plan_first, monkeypatch):
    def crash(self):
        raise SolverError("The highs process ended.")

    submit_plan = BlendingPortfolio.submit_plan

    def submit_and_crash(self, plan):
        submit_plan(self, plan)
        crash(self)

    monkeypatch.setattr(branch_and_bound.BranchAndBound, "run", crash)
    if not plan_first:
        monkeypatch.setattr(plan_search.PlanSearch, "run", crash)
        with pytest.raises(SolverError):
            mine.solve(random_mine(1))
        return
    monkeypatch.setattr(BlendingPortfolio, "submit_plan", submit_and_crash)
    solution = mine.solve(random_mine(1))

    assert solution.status == "feasible"
    assert "stopped early: The highs process ended." in solution.solver_reason
