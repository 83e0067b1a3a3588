"""On random networks, every schedule passes the check, and the kernels' running cost follows its objective."""

from random import Random

import pytest

from phosplan.models.campaigns import requirements
from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.campaigns.results.tables import result_tables
from phosplan.models.campaigns.search import packing
from phosplan.models.campaigns.search.breeding import Breeder
from phosplan.models.campaigns.search.workshop import Workshop
from tests.support import network
from tests.support.random_networks import random_network


def drafts(problem, seed):
    """Of random individuals, and then along each search, hot enough to take nearly every step."""
    workshop = Workshop(packing.network_of(problem), packing.given_of(problem), packing.Room(problem).empty_state())
    for grouped in (requirements.aggregated, requirements.single):
        breeder = Breeder(workshop.network, packing.genome_of(problem, grouped(problem)), Random(seed), free=seed % 2)
        individual = breeder.founder()
        for _ in range(3):
            workshop.decode(breeder.genome, individual.order, individual.genes)
            yield workshop.draft()
            for _ in range(5):
                individual = breeder.mutated(individual, both=True)
    for temperature in (1e4, 1.0):
        workshop.anneal(300, temperature)
        yield workshop.draft()
    workshop.sweep()
    yield (last := workshop.draft())
    if len(last.campaigns):
        workshop.resequence(workshop.sequence_of(last, 1e9, 0.1), 200, 10.0)
        yield workshop.draft()


@pytest.mark.parametrize("seed", range(40))
def test_every_schedule_passes_the_check(seed):
    problem = PLANNER.derive(case := network.typed(**random_network(seed)))
    constants = []
    for draft in drafts(problem, seed) if problem.demands else ():
        verdict = PLANNER.check(case, result_tables(problem, draft.plan())) if draft.fitness.cost < 1e300 else None
        if draft.fitness.broken and verdict:
            assert "stocks" in {violation.rule for violation in verdict.violations}
        elif verdict:
            assert verdict.violations == ()
            constants.append(verdict.objective - draft.fitness.cost)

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
