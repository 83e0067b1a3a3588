"""Runs tabu searches side by side, and starts each new one between two of the best schedules so far.

The population keeps its members apart, by a distance that shrinks to 0 as the effort is spent. So the early searches
explore, and the last ones close in on the best.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import combinations
from random import Random

import numpy as np
from numpy.typing import NDArray

from phosplan.models.campaigns.problem import Campaign
from phosplan.models.campaigns.tabu.arrays import FAR, Graph, Integers
from phosplan.models.campaigns.tabu.steps import take_steps
from phosplan.models.search.kernels import Records

P = dict(size=6, patience=5000, weight=(0.5,), least=4, spread=6, mode=10, aspires=1, dist=0.15, greedy=4.0, wrank=0.0, alpha=0.25)


@dataclass(frozen=True, order=True)
class _Member:
    """A member is the best schedule of one search. The shorter is better, and then the one with less work."""

    makespan: int
    work: float
    schedule: Records = field(compare=False)
    work_weight: float = field(compare=False)


class TabuPopulation:
    """Runs one search on each of some copies of a graph. The result depends only on the seed and the steps."""

    def __init__(self, graphs: Sequence[Graph], starts: Sequence[int], executor: Executor, seed: int) -> None:
        """`starts` are those of the plan from which the graph was built."""
        self._graphs, self._executor = graphs, executor
        self._random = np.random.default_rng(Random(seed).getrandbits(64))
        self._members: list[_Member] = []
        self._best: _Member | None = None
        self.runs = 0
        self._typical_length = float(graphs[0].modes["length"].mean())
        for graph in graphs:
            graph.scalars["random"] = self._random.integers(1, 2**63)
            self._start_search(graph, graph.nodes["first_mode"], np.array(starts, float), self._random.choice(P["weight"]))

    def run_steps(self, steps: int, progress: float) -> list[Campaign] | None:
        """Take this many steps in each search, and return the campaigns by start if the makespan is now shorter."""
        list(self._executor.map(lambda graph: take_steps(graph, steps), self._graphs))
        before = self._best.makespan if self._best else FAR
        for graph in self._graphs:
            scalars = graph.scalars
            found = _Member(int(scalars["best_makespan"]), float(scalars["best_work"]), graph.best.copy(), float(scalars["work_weight"]))
            self._best = min(self._best or found, found)
            if scalars["step"] - scalars["improved_at"] >= P["patience"]:
                self.runs += 1
                self._admit(found, P["dist"] * max(1 - progress / 0.85, 0.01))
                self._start_search(graph, *(self._draw_child() if len(self._members) >= P["size"] else self._draw_new()))
        assert self._best is not None
        return self._list_campaigns(self._best.schedule) if self._best.makespan < before else None

    def _list_campaigns(self, schedule: Records) -> list[Campaign]:
        modes = self._graphs[0].modes[schedule["mode"]]
        campaigns = map(Campaign, modes["routing"].tolist(), schedule["head"].tolist(), modes["batches"].tolist())
        return sorted(campaigns, key=lambda each: each.start)

    def _admit(self, found: _Member, least_distance: float) -> None:
        """Add a member. If that is one too many, drop the worse of two that are too close, or else the worst."""
        members = self._members
        members.append(found)
        members.sort()
        if len(members) > P["size"]:
            pairs = combinations(range(len(members)), 2)
            distance, worse = min((self._distance(members[one], members[other]), other) for one, other in pairs)
            del members[worse if distance < least_distance else -1]

    def _distance(self, one: _Member, other: _Member) -> float:
        """Return the share of the campaigns that differ. One that only starts a little apart counts in part."""
        apart = np.abs(one.schedule["head"] - other.schedule["head"]) / (4 * self._typical_length)
        return float(np.where(one.schedule["mode"] == other.schedule["mode"], apart.clip(max=1), 1).mean())

    def _draw_child(self) -> tuple[Integers, NDArray[np.float64], float]:
        """Return modes and starts between those of two members. Campaigns keep any order that they have in both."""
        a, b = (self._members[index] for index in self._random.choice(len(self._members), 2, replace=False))
        one, other = a.schedule, b.schedule
        share = self._random.uniform(P["alpha"], 0.5)
        modes = np.where(self._random.random(len(one)) < share, other["mode"], one["mode"])
        return modes, share * other["head"] + (1 - share) * one["head"], self._random.choice(P["weight"])

    def _draw_new(self) -> tuple[Integers, NDArray[np.float64], float]:
        """Return random modes, mostly with little work, and random starts."""
        nodes, modes = self._graphs[0].nodes, self._graphs[0].modes
        owners = np.repeat(np.arange(len(nodes)), nodes["after_mode"] - nodes["first_mode"])
        drawn = np.lexsort((modes["work"] * (1 + self._random.random(len(modes)) / P["greedy"]), owners))
        return drawn[nodes["first_mode"]], self._random.random(len(nodes)), self._random.choice(P["weight"])

    def _start_search(self, graph: Graph, modes: Integers, starts: NDArray[np.float64], weight) -> None:
        graph.nodes["mode"], graph.order[:] = modes, _sort_topologically(graph, starts.tolist())
        scalars = graph.scalars
        # This many steps on, nothing is tabu any more.
        scalars["step"] += 1000
        scalars["best_makespan"], scalars["work_weight"] = FAR, weight
        scalars["least_tenure"], scalars["tenure_spread"], scalars["mode_tenure"] = P["least"], P["spread"], P["mode"]
        scalars["aspires"] = P["aspires"]


def _sort_topologically(graph: Graph, starts: Sequence[float]) -> list[int]:
    """Return the campaigns by these starts, but each after its suppliers."""
    nodes, others = graph.nodes, graph.arcs["other"].tolist()
    waiting, consumers = (nodes["first_consumer"] - nodes["first"]).tolist(), nodes[["first_consumer", "after"]].tolist()
    ready, order = [(starts[campaign], campaign) for campaign, count in enumerate(waiting) if not count], []
    heapify(ready)
    while ready:
        order.append(heappop(ready)[1])
        for consumer in others[slice(*consumers[order[-1]])]:
            waiting[consumer] -= 1
            if not waiting[consumer]:
                heappush(ready, (starts[consumer], consumer))
    return order
