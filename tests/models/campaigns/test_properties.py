"""On random networks, every schedule passes the check, and the kernels' running cost follows its objective."""

from random import Random

import pytest

from phosplan.models.campaigns import requirements
from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.campaigns.results.tables import build_result_tables
from phosplan.models.campaigns.search import packing
from phosplan.models.campaigns.search.genetic_operators import GeneticOperators
from phosplan.models.campaigns.search.worker import SearchWorker
from tests.support import network
from tests.support.random_networks import limited_network, random_network


def scored_plans(problem, seed):
    """Yield the plans of random individuals, and then plans along each search, hot enough to take nearly every step."""
    worker = SearchWorker(
        packing.pack_network(problem),
        packing.pack_initial_schedule(problem),
        packing.StateAllocator(problem).allocate_state(),
    )
    for group_demands in (requirements.aggregate_demands, requirements.separate_demands):
        operators = GeneticOperators(
            worker.network, packing.pack_genome(problem, group_demands(problem)), Random(seed), free_routings=seed % 2
        )
        individual = operators.initial_individual()
        for _ in range(3):
            worker.decode(operators.genome, individual.order, individual.genes)
            yield worker.snapshot()
            for _ in range(5):
                individual = operators.mutate(individual, both=True)
    for temperature in (1e4, 1.0):
        worker.anneal(300, temperature)
        yield worker.snapshot()
    worker.clean_up()
    yield (last := worker.snapshot())
    if len(last.campaigns):
        worker.anneal_sequence(worker.start_sequence(last, 1e9, 0.1), 200, 10.0)
        yield worker.snapshot()


@pytest.mark.parametrize("seed", range(40))
def test_every_schedule_passes_the_check(seed):
    problem = PLANNER.derive(case := network.typed(**random_network(seed)))
    constants = []
    for plan in scored_plans(problem, seed) if problem.demands else ():
        verdict = (
            PLANNER.check(case, build_result_tables(problem, plan.to_plan())) if plan.fitness.cost < 1e300 else None
        )
        if plan.fitness.unmet_withdrawals and verdict:
            assert "stocks" in {violation.rule for violation in verdict.violations}
        elif verdict:
            assert verdict.violations == ()
            constants.append(verdict.objective - plan.fitness.cost)

    assert constants == pytest.approx(constants[:1] * len(constants), abs=1e-4)


@pytest.mark.parametrize("seed", [seed for seed in range(36) if seed % 3])
def test_every_schedule_keeps_to_tanks_and_raw_materials(seed):
    problem = PLANNER.derive(case := network.typed(**limited_network(seed)))
    constants = []
    for plan in scored_plans(problem, seed) if problem.demands else ():
        if plan.fitness.cost < 1e300 and not plan.fitness.unmet_withdrawals:
            verdict = PLANNER.check(case, build_result_tables(problem, plan.to_plan()))
            assert {each.rule for each in verdict.violations} == ({"capacities"} if plan.fitness.excess else set())
            constants += [] if verdict.violations else [verdict.objective - plan.fitness.cost]

    assert constants == pytest.approx(constants[:1] * len(constants), abs=1e-4)


def test_each_method_is_at_least_as_good_as_its_start():
    gains = 0
    for seed in range(100, 115):
        tables = random_network(seed)
        cases = [
            tables | {"settings": tables["settings"] | {"method": m, "work_limit": 400}}
            for m in ("due_date", "genetic", "auto")
        ]
        if network.solve(network.typed(**cases[0])).tables:
            solutions = [network.checked(network.typed(**case)) for case in cases]
            start, *others = [
                (each.tables["deliveries"]["time"].null_count(), round(each.objective, 4)) for each in solutions
            ]
            assert max(others) <= start, seed
            gains += max(others) < start
    assert gains >= 5
