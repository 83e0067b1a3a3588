"""One core's schedule, and the ways to work on it."""

from dataclasses import dataclass, field
from math import inf
from random import Random
from typing import NamedTuple

import numpy as np

from phosplan.models.campaigns.problem import NEVER, Campaign, Plan
from phosplan.models.campaigns.search.annealing import anneal, sweep
from phosplan.models.campaigns.search.arrays import PLANNED, Genome, Given, Integers, Network, State
from phosplan.models.campaigns.search.decoder import decode, load
from phosplan.models.campaigns.search.sequencing import BEST, LISTED, PROGRESS, Sequence, resequence, schedule_list
from phosplan.models.search.kernels import KernelCall, Records

_POOL = 6


class Fitness(NamedTuple):
    """Serving every demand comes before the objective, whatever its weights."""

    broken: int
    unserved: int
    cost: float


@dataclass(frozen=True, order=True)
class Draft:
    fitness: Fitness
    campaigns: Records = field(compare=False)
    deliveries: Integers = field(compare=False)

    def plan(self) -> Plan:
        return Plan([Campaign(*each) for each in self.campaigns.tolist()], self.deliveries.tolist())


class Workshop:
    def __init__(self, network: Network, given: Given, state: State) -> None:
        self.network, self._given, self._state = network, given, state
        self._pool = np.zeros(_POOL, np.int64)
        self.fitness = Fitness(0, 0, inf)

    def decoding_call(self, genome: Genome) -> KernelCall:
        return decode, (*self._arrays, genome, self._pool, self._pool)

    def improving_calls(self) -> list[KernelCall]:
        network, state, pool = self.network, self._state, self._pool
        calls: list[KernelCall] = [(load, (*self._arrays, np.zeros(0, PLANNED), pool)), (sweep, (network, state, pool))]
        calls.append((anneal, (network, state, pool, 0, 0.0)))
        if not network.terms["just_in_time"]:
            sequence = Sequence(np.zeros(1, PROGRESS)[0], np.zeros((3, 0), LISTED), pool)
            calls += [
                (resequence, (*self._arrays, sequence, 0, 0.0)),
                (schedule_list, (*self._arrays, sequence.lists[0], pool)),
            ]
        return calls

    def decode(self, genome: Genome, order: Integers, genes: Integers) -> Fitness:
        return self._scored(decode(*self._arrays, genome, order, genes))

    def draft(self) -> Draft:
        campaigns = self._state.campaigns[self._movable()]
        planned = np.zeros(len(campaigns), PLANNED)
        for name in PLANNED.names or ():
            planned[name] = campaigns[name]
        return Draft(self.fitness, planned[np.argsort(planned["start"], kind="stable")], self._state.deliveries.copy())

    def load(self, draft: Draft) -> None:
        self._scored(load(*self._arrays, draft.campaigns, draft.deliveries))

    def seed(self, seed: str) -> None:
        self._state.tally["random"] = Random(seed).getrandbits(64) | 1

    def anneal(self, steps: int, temperature: float) -> None:
        self._scored(anneal(self.network, self._state, self._pool, steps, temperature))

    def sweep(self) -> None:
        """Consumers first, and the later of two first."""
        own = self._movable()
        campaigns = self._state.campaigns[own]
        order = np.lexsort((-campaigns["start"], self.network.routings["process"][campaigns["routing"]]))
        self._scored(sweep(self.network, self._state, own[order]))

    def sequence_of(self, draft: Draft, softness: float, load: float) -> Sequence:
        lists = np.zeros((3, len(draft.campaigns)), LISTED)
        for name in PLANNED.names or ():
            lists[name] = draft.campaigns[name]
        lists["need"] = lists["batches"] * self.network.routings["size"][lists["routing"]] * (1 - 1e-12)
        served = np.argsort(draft.deliveries, kind="stable")[: np.count_nonzero(draft.deliveries < NEVER)]
        return Sequence(np.array([(inf, inf, softness, load)], PROGRESS)[0], lists, served)

    def resequence(self, sequence: Sequence, steps: int, temperature: float) -> None:
        """Leaves the best schedule of the sequence so far in the workshop, if it has one."""
        resequence(*self._arrays, sequence, steps, temperature)
        found = sequence.progress["best"] < inf
        self._scored(schedule_list(*self._arrays, sequence.lists[BEST], sequence.demands) if found else inf)

    @property
    def _arrays(self) -> tuple[Network, Given, State]:
        return self.network, self._given, self._state

    def _movable(self) -> Integers:
        return np.flatnonzero(self._state.campaigns["movable"][: self._state.tally["used"]])

    def _scored(self, cost: float) -> Fitness:
        tally = self._state.tally
        self.fitness = Fitness(int(tally["broken"]) if cost < inf else NEVER, int(tally["unserved"]), cost)
        return self.fitness
