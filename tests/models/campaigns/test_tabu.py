"""Tests the tabu search: its schedules keep every rule, it finds short ones, and it runs only where it suits."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from phosplan.models.campaigns import makespan, solve
from phosplan.models.campaigns.plan import Plan
from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.campaigns.problem import NEVER, Campaign
from phosplan.models.campaigns.results.tables import build_result_tables
from phosplan.models.campaigns.tabu.graph import GraphBuilder
from phosplan.models.campaigns.tabu.population import TabuPopulation
from tests.support import network
from tests.support.cases import START
from tests.support.network import ORDERS, more
from tests.support.random_networks import MAKESPAN_ONLY, limited_network, random_network, random_shop

RICH = {"held": 3, "changeover": 3, "stops": 6, "batches": 3}


def with_settings(tables, **settings):
    return network.typed(**tables | {"settings": tables.get("settings", {}) | settings})


def draw(seed):
    """Return a rich job shop, or a network with stocks, co-products, fixed campaigns and enforced raw materials."""
    if seed < 3:
        return random_shop(seed, 4, 3, 5, **RICH)
    suppliers = limited_network(seed)["suppliers"]
    tables = random_network(seed) | {"suppliers": suppliers}
    return tables | {"settings": tables["settings"] | {"raw_materials": "enforce" if seed % 2 else "report"}}


def test_every_schedule_on_the_graph_passes_the_check():
    checked = 0
    for seed in range(22):
        case = with_settings(draw(seed), **MAKESPAN_ONLY | {"method": "due_date"})
        problem = PLANNER.derive(case)
        if any(each.is_withdrawal for each in problem.demands):
            continue
        routings = {each.name: each.index for each in problem.routings}
        rows = network.solve(case).tables["schedule"].filter(fixed=False)["routing_id", "start", "batches"].rows()
        campaigns = [Campaign(routings[name], round((at - START).total_seconds() * 1e6), n) for name, at, n in rows]
        if len(campaigns) < 2:
            continue
        graph = GraphBuilder(problem, campaigns).build()
        with ThreadPoolExecutor(1) as executor:
            population = TabuPopulation([graph], [each.start for each in campaigns], executor, seed)
            for _ in range(2):
                population.run_steps(11, 0.0)
                if graph.scalars["makespan"] <= problem.horizon:
                    timed = zip(graph.modes[graph.nodes["mode"]], graph.nodes["head"].tolist(), strict=True)
                    now = [Campaign(int(mode["routing"]), head, int(mode["batches"])) for mode, head in timed]
                    tables = build_result_tables(problem, Plan(now, [NEVER] * len(problem.demands)))
                    assert PLANNER.check(case, tables).violations == (), seed
                    checked += 1
    assert checked >= 16


@pytest.mark.parametrize("features", [{}, RICH])
def test_it_beats_annealing_with_the_same_work(features, monkeypatch):
    case = with_settings(random_shop(1, 10, 8, 8, **features), work_limit=6000)
    ours = network.checked(case)
    monkeypatch.setattr(makespan, "_MOST_CAMPAIGNS", 0)

    assert ours.objective < network.solve(case).objective


def test_a_seed_and_a_work_limit_repeat_the_plan_on_any_number_of_cores(monkeypatch):
    case = with_settings(random_shop(2, 8, 5, 5), work_limit=20_000)
    first = network.solve(case, seed=1)
    monkeypatch.setattr(solve, "_MOST_CORES", 1)

    assert first.tables["schedule"].equals(network.solve(case, seed=1).tables["schedule"])


@pytest.mark.parametrize(
    ("changes", "settings", "suits"),
    [
        ({}, {}, True),
        ({}, {"weight_tardiness": 0.01}, True),
        ({}, {"weight_tardiness": 100}, False),
        ({}, {"weight_inventory": 0.01}, False),
        ({}, {"best_effort": "true"}, False),
        ({"inventory": "item_id,quantity,capacity | MID,0,50"}, {}, False),
        ({"movements": "item_id,time,quantity | MID,h50,-10"}, {}, False),
    ],
)
def test_it_runs_only_where_the_makespan_is_what_matters(changes, settings, suits, monkeypatch):
    answers = []
    monkeypatch.setattr(solve, "suits_tabu_search", lambda *given: answers.append(makespan.suits_tabu_search(*given)))
    tables = {"orders": f"{ORDERS} | a,FIN,40,h0"} | more("routing_facilities", "fin-1,2,F1") | changes
    network.checked(with_settings(tables, **MAKESPAN_ONLY | {"work_limit": 20} | settings))

    assert any(answers) == suits
