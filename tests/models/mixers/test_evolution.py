"""Tests how the search with `trucks_per_bay` combines plans, and spends a round on a population of them."""

from random import Random

import pytest

from phosplan.models.mixers.bay_timing import Load
from phosplan.models.mixers.plan import build_plan_from_loads
from phosplan.models.mixers.planner import PLANNER
from phosplan.models.mixers.results import build_result_tables
from phosplan.models.mixers.search import evolution
from phosplan.models.mixers.search.annealer import Annealer
from phosplan.models.mixers.search.crossover import cross_at_bay, cross_at_time
from tests.support import yard

# Each truck takes ten minutes on any of the three mixers.
ALIKE = {
    "mixers": "mixer_id,position | M1,1 | M2,2 | M3,3",
    "rates": "mixer_id,product_id,quantity_per_minute | M1,P,10 | M2,P,10 | M3,P,10",
    "orders": "truck_id,product_id,quantity | A,P,100 | B,P,100 | C,P,100 | D,P,100",
}


def alike_case(**settings):
    return yard.typed(settings={"trucks_per_bay": 1, "period_minutes": 10} | settings, **ALIKE)


def plan_of(problem, *sequences):
    """Return the plan in which each mixer loads the trucks that are named, in the bay on its left."""
    jobs = {truck.name: truck.jobs[0] for truck in problem.trucks}
    loads = [Load(mixer, jobs[name], 1) for mixer, names in enumerate(sequences) for name in names]
    return build_plan_from_loads(problem, loads, {load.job.truck: load.mixer for load in loads})


def sequences_of(problem, plan):
    return ["".join(problem.trucks[job.truck].name for job, _ in each) for each in plan.sequences(problem)]


def test_a_child_has_one_end_of_the_yard_from_each_parent_and_loses_no_truck():
    problem = PLANNER.derive(alike_case())
    left, right = plan_of(problem, "A", "BC", "D"), plan_of(problem, "C", "D", "AB")

    # A is in both parts and stays on the left. C is in neither, and goes last on the mixer that it has in `left`.
    assert sequences_of(problem, cross_at_bay(problem, left, right, 0)) == ["A", "DC", "B"]


def test_a_child_has_its_first_trucks_from_one_parent_and_the_rest_from_the_other():
    problem = PLANNER.derive(alike_case())
    early, late = plan_of(problem, "ABC", "D", ""), plan_of(problem, "D", "CA", "B")

    assert sequences_of(problem, cross_at_time(problem, early, late, 1)) == ["A", "DC", "B"]


@pytest.mark.parametrize("seed", range(5))
def test_a_child_loads_the_trucks_of_its_first_parent_whichever_the_other_puts_off(seed):
    case, random = alike_case(best_effort=True), Random(seed)
    problem = PLANNER.derive(case)
    parents = []
    for _ in range(2):
        mixers = {name: random.randrange(3) for name in random.sample("ABCD", 3)}
        parents.append(plan_of(problem, *([name for name in mixers if mixers[name] == mixer] for mixer in range(3))))

    for child in (cross_at_bay(problem, *parents, random.randrange(3)), cross_at_time(problem, *parents, 1)):
        assert list(map(bool, child.ends)) == list(map(bool, parents[0].ends))
        assert PLANNER.check(case, build_result_tables(problem, child, [])).violations == ()


def test_an_evolution_takes_exactly_the_work_limit_and_repeats_its_plan(monkeypatch):
    steps, crossings, take_steps = [], [], Annealer.take_steps

    def count_steps(annealer, count, progress):
        steps.append(count)
        take_steps(annealer, count, progress)

    monkeypatch.setattr(Annealer, "take_steps", count_steps)
    monkeypatch.setattr(evolution, "cross_at_bay", lambda *given: crossings.append(given) or cross_at_bay(*given))
    case = yard.typed(settings={"trucks_per_bay": 1, "work_limit": 120_001}, **yard.ONE_BAY)
    first, second = yard.checked(case), yard.checked(case)

    assert sum(steps) == 4 * 120_001  # each of the two solves has two annealers
    assert crossings
    assert first.objective == 35
    assert first.tables["schedule"].equals(second.tables["schedule"])
