"""Tests the move that brings forward the campaigns behind a late order."""

import numpy as np

from phosplan.models.campaigns.parameters import HOUR
from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.campaigns.search import packing
from phosplan.models.campaigns.search.arrays import PLANNED_CAMPAIGN
from phosplan.models.campaigns.search.worker import ScoredPlan, SearchWorker
from tests.support import network


def test_a_late_chain_moves_forward_as_a_whole_until_it_is_on_time():
    problem = PLANNER.derive(network.typed())
    routings = {each.name: each.index for each in problem.routings}
    packed = packing.pack_network(problem)
    packed.constants["chain_share"] = 1
    state = packing.StateAllocator(problem).allocate_state()
    worker = SearchWorker(packed, packing.pack_initial_schedule(problem), state)
    # The plan that is just in time, but 50 hours late.
    late = np.array([(routings["mid-1"], 130 * HOUR, 2), (routings["fin-1"], 139 * HOUR, 4)], PLANNED_CAMPAIGN)
    worker.load(ScoredPlan(worker.fitness, late, np.array([150 * HOUR])))
    worker.seed("chain")

    deliveries = [150]
    while deliveries[-1] > 100 and len(deliveries) < 50:
        worker.anneal(1, 0.0)
        plan = worker.snapshot()
        deliveries.append(plan.deliveries[0] // HOUR)
        assert (plan.campaigns["start"] // HOUR).tolist() == [deliveries[-1] - 20, deliveries[-1] - 11]

    assert deliveries[-1] == 100
    # The other moves would make the whole chain again, in one step.
    assert len(set(deliveries)) > 2
