"""Wraps one thread's schedule, and gives Python access to the kernels that work on it."""

from dataclasses import dataclass, field
from math import inf
from random import Random
from typing import NamedTuple

import numpy as np

from phosplan.models.campaigns.limits import Excess
from phosplan.models.campaigns.plan import Plan
from phosplan.models.campaigns.problem import NEVER, Campaign
from phosplan.models.campaigns.search.annealing import anneal, clean_up_schedule
from phosplan.models.campaigns.search.arrays import PLANNED_CAMPAIGN, Genome, InitialSchedule, Integers, Network, State
from phosplan.models.campaigns.search.decoder import decode, load_schedule, serve_unserved
from phosplan.models.campaigns.search.sequencing import (
    BEST,
    LISTED_CAMPAIGN,
    SEQUENCE_SCALARS,
    SequenceState,
    anneal_sequence,
    schedule_list,
)
from phosplan.models.campaigns.search.tanks import first_excess
from phosplan.models.search.kernels import KernelCall, Records

# The most demands that one move reschedules.
_POOL_SIZE = 6


class Fitness(NamedTuple):
    """A fitness ranks a schedule, and lower is better. Serving every demand comes before the cost, whatever the
    weights.
    """

    unmet_withdrawals: int
    excess: int  # how much room the given receipts and yields lack (tanks.py)
    unserved_orders: int  # 0 with best_effort
    service: tuple[float, ...]  # the sums by which best_effort ranks (ranking.py); empty without it
    cost: float  # the objective, less what no plan can change

    @property
    def falls_short(self) -> bool:
        """Whether anything that ranks before the cost could be better."""
        return bool(self.unmet_withdrawals or self.excess or self.unserved_orders or any(self.service))


@dataclass(frozen=True, order=True)
class ScoredPlan:
    """A scored plan is a copy of a worker's new campaigns and deliveries. Two of them compare by their fitness."""

    fitness: Fitness
    campaigns: Records = field(compare=False)
    deliveries: Integers = field(compare=False)

    def to_plan(self) -> Plan:
        """Convert the arrays into a `Plan`."""
        return Plan([Campaign(*each) for each in self.campaigns.tolist()], self.deliveries.tolist())


class SearchWorker:
    """Holds one schedule and runs the kernels on it, for one thread at a time. `fitness` is that schedule's."""

    def __init__(self, network: Network, initial: InitialSchedule, state: State) -> None:
        self.network, self._initial, self._state = network, initial, state
        self._pool = np.zeros(_POOL_SIZE, np.int64)
        state.scalars["is_thorough"] = len(state.service) > 0
        self.fitness = Fitness(0, 0, 0, (), inf)

    def decoder_call(self, genome: Genome) -> KernelCall:
        """Return the decoder with sample arguments, for `compile_kernels`."""
        return decode, (*self._arrays, genome, self._pool, self._pool)

    def annealing_calls(self) -> list[KernelCall]:
        """Return the kernels that annealing needs, with sample arguments, for `compile_kernels`."""
        network, state, pool = self.network, self._state, self._pool
        calls: list[KernelCall] = [
            (load_schedule, (*self._arrays, np.zeros(0, PLANNED_CAMPAIGN), pool)),
            (clean_up_schedule, (network, state, pool)),
            (anneal, (network, state, pool, 0, 0.0)),
        ]
        if len(state.service):
            calls.append((serve_unserved, (network, state, pool)))
        if not network.constants["is_just_in_time"]:
            sequence = SequenceState(np.zeros(1, SEQUENCE_SCALARS)[0], np.zeros((3, 0), LISTED_CAMPAIGN), pool)
            calls += [
                (anneal_sequence, (*self._arrays, sequence, 0, 0.0)),
                (schedule_list, (*self._arrays, sequence.lists[0], pool)),
            ]
        return calls

    def serving_calls(self) -> list[KernelCall]:
        """Return the kernels behind `load`, `serve` and `clean_up`, with sample arguments, for `compile_kernels`."""
        return [
            (load_schedule, (*self._arrays, np.zeros(0, PLANNED_CAMPAIGN), self._pool)),
            (serve_unserved, (self.network, self._state, self._pool)),
            (clean_up_schedule, (self.network, self._state, self._pool)),
        ]

    def decode(self, genome: Genome, order: Integers, genes: Integers) -> Fitness:
        """Replace the schedule with that of an individual of the genetic algorithm, and return its fitness."""
        return self._record_fitness(decode(*self._arrays, genome, order, genes))

    def snapshot(self) -> ScoredPlan:
        """Return a copy of the current schedule, with its campaigns sorted by start."""
        campaigns = self._state.campaigns[self._movable_indexes()]
        planned = np.zeros(len(campaigns), PLANNED_CAMPAIGN)
        for name in PLANNED_CAMPAIGN.names or ():
            planned[name] = campaigns[name]
        return ScoredPlan(
            self.fitness, planned[np.argsort(planned["start"], kind="stable")], self._state.deliveries.copy()
        )

    def load(self, plan: ScoredPlan) -> None:
        """Replace the schedule with this plan."""
        self._record_fitness(load_schedule(*self._arrays, plan.campaigns, plan.deliveries))

    def extend(self, plan: ScoredPlan) -> None:
        """Take a plan for the first few demands, and serve the others around it, in their order."""
        self.load(plan)
        self._record_fitness(serve_unserved(self.network, self._state, np.arange(len(self.network.demands))))

    def serve(self, demand: int) -> int:
        """Serve one more demand around the others if that is possible, and return its time of delivery or NEVER."""
        self._record_fitness(serve_unserved(self.network, self._state, np.array([demand], np.int64)))
        return int(self._state.deliveries[demand])

    def first_excess(self) -> Excess:
        """Return the first time at which a tank lacks room for what is given. The schedule must have an excess."""
        found = (
            Excess(product, *first_excess(self.network, self._state, product))
            for product in self.network.crowded_products.tolist()
        )
        return min(found, key=lambda excess: excess.time)

    def set_urgency(self, share: float, unserved_temperature: float = 0.0, late_temperature: float = 0.0) -> None:
        """Give this share of the moves to late and unserved demands. `SCALARS` explains the temperatures."""
        scalars = self._state.scalars
        scalars["is_thorough"], scalars["urgent_share"] = True, share
        scalars["unserved_temperature"], scalars["late_temperature"] = unserved_temperature, late_temperature

    def seed(self, seed: str) -> None:
        """Seed the kernels' random numbers."""
        self._state.scalars["random"] = Random(seed).getrandbits(64) | 1

    def anneal(self, steps: int, temperature: float) -> None:
        """Try this many moves of campaigns on the schedule, at one temperature."""
        self._record_fitness(anneal(self.network, self._state, self._pool, steps, temperature))

    def clean_up(self) -> None:
        """Deliver late orders as soon as possible, and cut the batches that nothing needs.

        Consumers are reduced before their suppliers, and the later campaigns of a process before the earlier.
        """
        movable = self._movable_indexes()
        campaigns = self._state.campaigns[movable]
        order = np.lexsort((-campaigns["start"], self.network.routings["process"][campaigns["routing"]]))
        self._record_fitness(clean_up_schedule(self.network, self._state, movable[order]))

    def start_sequence(self, plan: ScoredPlan, softness: float, work_weight: float) -> SequenceState:
        """Return a plan as a list of campaigns for `anneal_sequence`. `SEQUENCE_SCALARS` explains the numbers."""
        self._state.scalars["excess_limit"] = plan.fitness.excess
        lists = np.zeros((3, len(plan.campaigns)), LISTED_CAMPAIGN)
        for name in PLANNED_CAMPAIGN.names or ():
            lists[name] = plan.campaigns[name]
        lists["need"] = lists["batches"] * self.network.routings["batch_size"][lists["routing"]] * (1 - 1e-12)
        served = np.argsort(plan.deliveries, kind="stable")[: np.count_nonzero(plan.deliveries < NEVER)]
        return SequenceState(np.array([(inf, inf, softness, work_weight)], SEQUENCE_SCALARS)[0], lists, served)

    def anneal_sequence(self, sequence: SequenceState, steps: int, temperature: float) -> None:
        """Try this many changes of the list, and then take its best schedule so far, if it has one."""
        anneal_sequence(*self._arrays, sequence, steps, temperature)
        found = sequence.scores["best_objective"] < inf
        self._record_fitness(schedule_list(*self._arrays, sequence.lists[BEST], sequence.demands) if found else inf)

    @property
    def _arrays(self) -> tuple[Network, InitialSchedule, State]:
        return self.network, self._initial, self._state

    def _movable_indexes(self) -> Integers:
        return np.flatnonzero(self._state.campaigns["is_movable"][: self._state.scalars["indexes_used"]])

    def _record_fitness(self, cost: float) -> Fitness:
        """Set and return the fitness of the current schedule. An infinite cost gives the worst fitness."""
        scalars, service = self._state.scalars, tuple(self._state.service.tolist())
        unmet = int(scalars["unmet_withdrawals"]) if cost < inf else NEVER
        self.fitness = Fitness(
            unmet, int(scalars["excess"]), 0 if service else int(scalars["unserved_orders"]), service, cost
        )
        return self.fitness
