"""Tests `trucks_per_bay`: by hand, in the check, against enumeration, and with pins."""

from functools import cache
from itertools import product
from random import Random
from time import monotonic

import polars as pl
import pytest

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_settings
from phosplan.models.milp.solver import Solver
from phosplan.models.mixers.check.verdict import check_schedule
from phosplan.models.mixers.exact.periods import PeriodModel
from phosplan.models.mixers.exact.solving import solve_exactly
from phosplan.models.mixers.pinned_bays import PinnedBays
from phosplan.models.mixers.planner import PLANNER
from phosplan.models.mixers.result_tables import SCHEDULE
from phosplan.models.mixers.results import build_result_tables
from phosplan.models.search.portfolio import Portfolio
from tests.support import yard
from tests.support.cases import listed, minute
from tests.support.random_bays import CrowdedYard
from tests.support.yard import ONE_BAY
from tests.support.yard_bounds import joint_bounds, proof_by_runs

QUICK = {"work_limit": 2000, "trucks_per_bay": 1}
PINS = f"{yard.PINS},bay_position,in_bay"
SEEDS = range(30)


def stays(tables):
    return tables["call_ups"]["truck_id", "bay_position", "time_in", "time_out"].rows()


@pytest.mark.parametrize("method", ["auto", "search", "exact", "paper", "first_come"])
def test_the_second_truck_waits_for_the_bay(method):
    solution = yard.checked(yard.typed(settings=QUICK | {"method": method}, **ONE_BAY))

    assert stays(solution.tables) == [("A", 1, minute(0), minute(10)), ("B", 1, minute(10), minute(25))]
    assert solution.objective == 10 + 25


@pytest.mark.parametrize("limit", ["", 2])
def test_with_more_room_both_trucks_stand_in_the_bay(limit):
    solution = yard.checked(yard.typed(settings=QUICK | {"trucks_per_bay": limit}, **ONE_BAY))

    assert stays(solution.tables) == [("A", 1, minute(0), minute(10)), ("B", 1, minute(5), minute(20))]


@pytest.mark.parametrize("limit", ["", 1])
def test_trucks_on_one_mixer_stand_apart_also_at_a_gap_in_the_row(limit):
    case = yard.typed(
        settings=QUICK | {"trucks_per_bay": limit},
        mixers="mixer_id,position | M1,1 | M2,2 | M3,4",
        rates=f"{yard.RATES} | M1,P,10 | M2,Q,10 | M3,R,10",
        orders=f"{yard.ORDERS} | A,P,50 | B,Q,50 | C,R,50",
    )
    solution = yard.checked(case)
    bays = dict(solution.tables["call_ups"]["truck_id", "bay_position"].rows())

    assert (solution.objective, bays["A"] < bays["B"] <= 2, bays["C"] in (3, 4)) == (15, True, True)


def test_a_day_that_fails_only_for_the_bay_is_proven_so_and_best_effort_loads_the_larger_truck():
    case = yard.typed(settings={"trucks_per_bay": 1, "horizon_end": "t20"}, **ONE_BAY)
    refused, lenient = yard.solve(case), yard.checked(with_settings(case, best_effort=True))

    assert (refused.status, "shortfall is at least 50" in refused.reason) == ("infeasible", True)
    assert (lenient.status, stays(lenient.tables)) == ("optimal", [("B", 1, minute(0), minute(15))])


@pytest.mark.parametrize(
    ("bays", "rule", "words"),
    [
        ((1, 1, 1, 1), "trucks_per_bay", "Truck B needs bay 1 from Mon 4 Jan 00:05, which is full with truck A until"),
        ((1, 1, 2, 2), "one_bay", "Truck B stands in bay 2, which M1 does not reach."),
        ((0, 1, 2, 1), "one_bay", "The loads of truck A are not all in one bay."),
        ((1, 1, None, None), "one_bay", "Truck B has no bay."),
    ],
)
def test_the_check_catches_a_breach(bays, rule, words):
    loads = [("M1", "A", "P", 0, 10, 100), ("M2", "A", "Q", 0, 5, 50), ("M2", "B", "Q", 5, 20, 150)]
    loads.append(("M1", "B", "P", 10, 15, 50))
    rows = [(*e[:3], minute(e[3]), minute(e[4]), float(e[5]), bay) for e, bay in zip(loads, bays, strict=True)]
    verdict = check_schedule(yard.typed(settings=QUICK, **ONE_BAY), pl.DataFrame(rows, SCHEDULE.schema, orient="row"))

    assert (verdict.violations[0].rule, verdict.violations[0].message[: len(words)]) == (rule, words)


def test_the_check_catches_a_call_up_to_another_bay():
    tables = yard.checked(case := yard.typed(settings=QUICK, **ONE_BAY)).tables
    wrong = {**tables, "call_ups": tables["call_ups"].with_columns(pl.col("bay_position") + 1)}

    assert {each.rule for each in PLANNER.check(case, wrong).violations} == {"published_call_ups"}


@cache
def enumerated(seed):
    return (random := CrowdedYard(seed)), *random.best_plan()


def test_the_search_finds_the_best_trucks_and_the_best_plan():
    dearer = put_off = 0
    for seed in SEEDS:
        random, shortfall, best = enumerated(seed)
        solution = yard.checked(yard.typed(**random.tables(work_limit=4000, best_effort=True)), seed=seed)
        loaded = set(solution.tables["call_ups"]["truck_id"])
        left = [quantity * (truck not in loaded) for (truck, _), quantity in random.jobs.items()]

        assert (random._shortfall(left), solution.objective) == (shortfall, pytest.approx(best)), seed
        if shortfall:
            put_off += 1
        else:
            dearer += (
                yard.checked(yard.typed(**random.tables(work_limit=4000, trucks_per_bay=""))).objective < best - 1e-6
            )
    assert (dearer >= 4, put_off >= 4) == (True, True), (dearer, put_off)


def test_the_bounds_hold_with_a_limit_on_the_bays():
    for seed in SEEDS:
        random, shortfall, best = enumerated(seed)
        if not shortfall:
            problem = PLANNER.derive(yard.typed(**random.tables()))

            assert max(*joint_bounds(problem, best), proof_by_runs(problem)) <= best + 1e-6, seed


def test_the_exact_model_agrees_with_enumeration():
    with Solver("highs") as solver:
        for seed in SEEDS[:20]:
            random, shortfall, best = enumerated(seed)
            problem = PLANNER.derive(case := yard.typed(**random.tables()))
            portfolio = Portfolio(monotonic() + 60, monotonic() + 60, 0.0, stops_early=False)
            model = PeriodModel(problem, [problem.horizon] * len(problem.trucks))

            assert solve_exactly(model, solver, portfolio, 60, 0) == (not shortfall), seed
            if not shortfall:
                verdict = PLANNER.check(case, build_result_tables(problem, portfolio.plan))
                assert verdict.violations == ()
                assert [verdict.objective, portfolio.bound] == pytest.approx([best] * 2, abs=1e-4), seed


def busy_yard(seed, **settings):
    random = Random(seed)
    trucks = [(f"T{n}", f"t{5 * random.randrange(9)}", random.choice((1, 2))) for n in range(9)]
    orders = [
        (truck, each, random.randrange(20, 200), *rest)
        for truck, *rest in trucks
        for each in random.sample("PQR", random.randint(1, 3))
    ]
    cleaning = {"default_cleaning_cost": 30, "default_cleaning_minutes": 5 * (seed % 3)}
    return yard.typed(
        settings=QUICK | cleaning | {"horizon_end": "t900", "trucks_per_bay": 1 + seed % 2} | settings,
        mixers="mixer_id,position | M1,1 | M2,2 | M3,3",
        rates=listed(yard.RATES, [(f"M{m}", p, random.randrange(5, 15)) for m in (1, 2, 3) for p in "PQR"]),
        orders=listed(f"{yard.ORDERS},arrival,priority", orders),
        maintenance="mixer_id,start,end | M2,t20,t30",
    )


@pytest.mark.parametrize("seed", range(4))
def test_each_plan_of_a_trade_off_can_be_chosen_as_it_is(seed):
    tables = yard.checked(case := busy_yard(seed, trade_off=4)).tables

    assert tables["trade_off"].height > 1
    for point in tables["trade_off"]["point"]:
        chosen = PLANNER.trade_off.plan_at(case, tables, point).tables
        assert chosen["trade_off_schedules"].equals(tables["trade_off_schedules"])
        assert PLANNER.check(case, chosen).violations == ()


@pytest.mark.parametrize(("seed", "method"), list(product(range(4), ("search", "first_come", "paper"))))
def test_a_short_day_loads_some_trucks_within_the_limit(seed, method):
    case = busy_yard(seed, horizon_end="t70", best_effort=True, method=method, work_limit=300)

    assert 2 <= yard.checked(case).tables["call_ups"].height < 9


@pytest.mark.parametrize("seed", range(12))
def test_pinned_trucks_keep_their_bays_and_the_others_go_around(seed):
    case = busy_yard(seed, method="first_come" if seed % 3 == 0 else "search")
    plan, trucks = yard.checked(case).tables, Random(seed).sample([f"T{n}" for n in range(9)], 4)
    after = yard.checked(PLANNER.fixer.pin_work(case, plan, trucks), seed=1).tables

    assert PLANNER.fixer.find_invalid_work(case, PlannedCase(case, plan)) == set()
    assert {each[:3] for each in stays(plan) if each[0] in trucks} <= {each[:3] for each in stays(after)}


def test_a_truck_that_stands_in_its_bay_holds_it_before_its_first_load():
    pins = f"{PINS} | M1,A,P,t20,t30,, | M2,A,Q,t20,t25,,"
    free, held = (yard.typed(settings=QUICK, pinned_loads=each, **ONE_BAY) for each in (pins, pins + "true"))
    early = yard.checked(free).tables

    assert stays(early)[0] == ("B", 1, minute(0), minute(15))
    assert stays(yard.checked(held).tables)[1] == ("B", 1, minute(30), minute(45))
    assert [each.rule for each in PLANNER.check(held, early).violations] == ["trucks_per_bay"]


@pytest.mark.parametrize(
    ("pins", "words"),
    [
        ("M2,B,Q,t5,t20,, | M1,B,P,t10,t15,,", "bay 1 is full then, with the pinned truck A."),
        ("M2,B,Q,t10,t25,2, | M1,B,P,t10,t15,,", "not all of its mixers reach bay 2."),
        ("M2,B,Q,t10,t25,2, | M1,B,P,t10,t15,1,", "its pins name more than one bay."),
    ],
)
def test_pins_that_have_no_bay_are_named_and_give_way_only_with_best_effort(pins, words):
    case = yard.typed(settings=QUICK, pinned_loads=f"{PINS} | M1,A,P,t0,t10,, | M2,A,Q,t0,t5,, | {pins}", **ONE_BAY)
    refused = yard.solve(case)

    assert (refused.status, refused.reason) == ("infeasible", f"Truck B cannot be loaded as it is pinned: {words}")
    assert yard.checked(with_settings(case, best_effort=True)).objective == 35


def test_pinned_trucks_get_bays_whenever_there_is_a_way():
    def fit(trucks, bays, limit):
        taken = [(bay, t) for (_, start, end), bay in zip(trucks, bays, strict=True) for t in range(start, end)]
        return all(taken.count(each) <= limit for each in taken)

    refusals = 0
    for random in map(Random, range(100)):
        limit, kept = random.randint(1, 2), []
        bays = PinnedBays(limit)
        for number in range(9):
            left, start = random.randrange(3), random.randrange(4)
            truck = ([left, left + 1][: random.choice((1, 2, 2))], start, start + random.randint(1, 3))
            is_possible = any(fit([*kept, truck], way, limit) for way in product(*(e[0] for e in [*kept, truck])))

            assert (not bays.add(str(number), *truck)) == is_possible
            kept, refusals = kept + [truck] * is_possible, refusals + (not is_possible)
        assert fit(kept, [stay.position for stay in bays.stays.values()], limit)
    assert refusals > 50
