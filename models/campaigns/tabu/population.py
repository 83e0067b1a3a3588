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
from phosplan.models.campaigns.tabu.steps import LONGEST_TENURE, take_steps
from phosplan.models.search.kernels import Records

# The population grows to this size, but only during this share of the effort.
_MOST_MEMBERS, _FILLING_SHARE = 10, 0.15
# A search ends after this many steps for each campaign without a better schedule.
_PATIENCE = 12
# Members start out this far apart, and may be alike from this share of the effort on.
_FIRST_DISTANCE, _LAST_DISTANCE, _CLOSING_SHARE = 0.15, 0.002, 0.85
# Two starts count as wholly different if they are this many typical campaigns apart.
_DISTANT_LENGTHS = 4
# Busy facilities need a high weight on work, and idle ones a low one. So each search has its own, which is inherited.
_WORK_WEIGHTS, _FIRST_WORK_WEIGHT = (0.4, 12.0), 2.0
# A new member may start in modes with up to this share more work than the least.
_WORK_NOISE = 0.25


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
        """`starts` are those of the plan from which the graph was built, where the first searches begin."""
        self._graphs, self._executor = graphs, executor
        self._random = np.random.default_rng(Random(seed).getrandbits(64))
        self._members: list[_Member] = []
        self._shortest = FAR
        self._distant_time = _DISTANT_LENGTHS * float(graphs[0].modes["length"].mean())
        for graph in graphs:
            graph.scalars["random"] = self._random.integers(1, 2**63)
            _start_search(graph, graph.nodes["first_mode"], np.array(starts, float), _FIRST_WORK_WEIGHT)

    def run_steps(self, steps: int, progress: float) -> list[Campaign] | None:
        """Take this many steps in each search. Return the campaigns by start, if the makespan is now shorter.

        `progress` is the share of the effort that has been spent.
        """
        list(self._executor.map(lambda graph: take_steps(graph, steps), self._graphs))
        found = [_copy_best(graph) for graph in self._graphs]
        for graph, member in zip(self._graphs, found, strict=True):
            if graph.scalars["step"] - graph.scalars["improved_at"] >= _PATIENCE * len(graph.nodes):
                self._restart(graph, member, progress)
        if (best := min(found)).makespan >= self._shortest:
            return None
        self._shortest, modes = best.makespan, self._graphs[0].modes[best.schedule["mode"]]
        columns = (modes["routing"], best.schedule["head"], modes["batches"])
        return sorted(map(Campaign, *(each.tolist() for each in columns)), key=lambda each: each.start)

    def _restart(self, graph: Graph, result: _Member, progress: float) -> None:
        """Take the result of a search that has stalled into the population, and start the next search."""
        size = _MOST_MEMBERS if progress < _FILLING_SHARE else max(len(self._members), 2)
        self._members = sorted([*self._members, result])
        if len(self._members) > size:
            self._drop_member(max(_FIRST_DISTANCE * (1 - progress / _CLOSING_SHARE), _LAST_DISTANCE))
        if len(self._members) < size:
            self._start_at_random(graph)
        else:
            self._start_between_members(graph)

    def _drop_member(self, least_distance: float) -> None:
        """Drop the worse of the two closest members if they are too close, and otherwise the worst of all."""
        pairs = combinations(enumerate(self._members), 2)
        distance, worse = min((self._measure_distance(one, other), index) for (_, one), (index, other) in pairs)
        del self._members[worse if distance < least_distance else -1]

    def _measure_distance(self, one: _Member, other: _Member) -> float:
        """Return the share of the campaigns that differ. One that only starts a little apart counts in part."""
        apart = np.abs(one.schedule["head"] - other.schedule["head"]) / self._distant_time
        return float(np.where(one.schedule["mode"] == other.schedule["mode"], apart.clip(max=1), 1).mean())

    def _start_between_members(self, graph: Graph) -> None:
        """Start part of the way from one member to another. Campaigns keep any order that they have in both."""
        random = self._random
        one, other = (self._members[index] for index in random.choice(len(self._members), 2, replace=False))
        share = random.uniform(0.25, 0.5)
        modes = np.where(random.random(len(graph.nodes)) < share, other.schedule["mode"], one.schedule["mode"])
        starts = share * other.schedule["head"] + (1 - share) * one.schedule["head"]
        _start_search(graph, modes, starts, np.clip(one.work_weight * random.lognormal(0, 0.5), *_WORK_WEIGHTS))

    def _start_at_random(self, graph: Graph) -> None:
        nodes, random = graph.nodes, self._random
        owners = np.repeat(np.arange(len(nodes)), nodes["after_mode"] - nodes["first_mode"])
        by_work = np.lexsort((graph.modes["work"] * random.uniform(1, 1 + _WORK_NOISE, len(owners)), owners))
        work_weight = np.exp(random.uniform(*np.log(_WORK_WEIGHTS)))
        _start_search(graph, by_work[nodes["first_mode"]], random.random(len(nodes)), work_weight)


def _copy_best(graph: Graph) -> _Member:
    scalars = graph.scalars
    return _Member(int(scalars["best_makespan"]), scalars["best_work"], graph.best.copy(), scalars["work_weight"])


def _start_search(graph: Graph, modes: Integers, starts: NDArray[np.float64], work_weight: float) -> None:
    """Put the campaigns in these modes and in the order of these starts, with nothing tabu and no best schedule."""
    graph.nodes["mode"], graph.order[:] = modes, _sort_topologically(graph, starts.tolist())
    graph.scalars["step"] += LONGEST_TENURE
    graph.scalars["best_makespan"], graph.scalars["work_weight"] = FAR, work_weight


def _sort_topologically(graph: Graph, starts: Sequence[float]) -> list[int]:
    """Return the campaigns by these starts, but each after its suppliers."""
    nodes, others = graph.nodes, graph.arcs["other"].tolist()
    waiting, consumers = (
        (nodes["first_consumer"] - nodes["first"]).tolist(),
        nodes[["first_consumer", "after"]].tolist(),
    )
    ready, order = [(starts[campaign], campaign) for campaign, count in enumerate(waiting) if not count], []
    heapify(ready)
    while ready:
        order.append(heappop(ready)[1])
        for consumer in others[slice(*consumers[order[-1]])]:
            waiting[consumer] -= 1
            if not waiting[consumer]:
                heappush(ready, (starts[consumer], consumer))
    return order
