"""The individuals of the genetic algorithm, with their replication (2.5.4) and mutation (2.5.5)."""

from dataclasses import dataclass, replace
from random import Random

import numpy as np
from numpy.typing import NDArray

from phosplan.models.campaigns.search.arrays import ANY, Genome, Integers, Network

# How much a mutation parameter changes (φ), and the chance that it grows (χ): the two rates, the step length, and the
# chances of exchange, inversion, insert and move. The step length is expected to grow by a quarter (2.6.1).
_CHANGE = np.array([0.25, 0.25, 0.5, 0.1, 0.1, 0.1, 0.1])
_GROWS = np.array([0.5, 0.5, 0.75, 0.4, 0.4, 0.6, 0.6])


@dataclass(frozen=True, eq=False)
class Individual:
    order: Integers  # ε
    genes: Integers  # ρ: a routing for each process of each requirement's chain
    strategy: NDArray[np.float64]  # α for ε, α for ρ, β, and the four γ


def exchange(order: Integers, one: int, other: int) -> None:
    order[[one, other]] = order[[other, one]]


def invert(order: Integers, one: int, other: int) -> None:
    first, last = sorted((one, other))
    order[first : last + 1] = order[first : last + 1][::-1].copy()


def move(order: Integers, source: int, target: int, length: int = 1) -> None:
    """The stretch that starts at `source` then starts at `target`, or going right, ends there. Of one, an insert."""
    first, after, shift = (source, target + 1, -length) if source < target else (target, source + length, length)
    order[first:after] = np.roll(order[first:after], min(shift, len(order) - source))


class Breeder:
    """With `free`, a mutation may also leave a chain's routings to the decoder."""

    def __init__(self, network: Network, genome: Genome, random: Random, *, free: bool) -> None:
        self.genome, self.random, self._free = genome, random, free
        self._processes, self._count = network.processes[genome.processes], len(genome.gene_starts) - 1

    def founder(self, *, free: bool = False) -> Individual:
        """By due date, on the preferred routings."""
        genes = np.full(len(self._processes), ANY) if free else self._processes["first_routing"].copy()
        return Individual(np.arange(self._count), genes, np.array([1, 1, self._count, 0.25, 0.25, 0.25, 0.25]))

    def crossed(self, one: Individual, other: Individual, position: int) -> Individual:
        taken = np.zeros(self._count, bool)
        taken[one.order[:position]] = True
        order = np.concatenate([one.order[:position], other.order[~taken[other.order]]])
        cut = self.genome.gene_starts[position]
        return Individual(
            order, np.concatenate([one.genes[:cut], other.genes[cut:]]), (one.strategy + other.strategy) / 2
        )

    def mutated(self, parent: Individual, *, both: bool = False) -> Individual:
        """In its order or in its routings."""
        child, in_order = replace(parent, strategy=self.adapted(parent.strategy)), self.random.random() < 0.5
        if both or in_order:
            child = replace(child, order=child.order.copy())
            for _ in range(round(child.strategy[0])):
                self._mutate_order(child)
        if both or not in_order:
            child = replace(child, genes=child.genes.copy())
            for _ in range(round(child.strategy[1])):
                self._redraw_routings(child.genes, self.random.randrange(self._count))
        return child

    def adapted(self, strategy: NDArray[np.float64]) -> NDArray[np.float64]:
        grows = np.array([self.random.random() for _ in strategy]) < _GROWS
        changed = strategy * np.where(grows, 1 + _CHANGE, 1 - _CHANGE)
        return np.concatenate([changed[:3].clip(1, self._count), changed[3:] / changed[3:].sum()])

    def _mutate_order(self, child: Individual) -> None:
        random, order, step = self.random, child.order, round(child.strategy[2])
        if self._count < 2:
            return
        one = random.randrange(self._count)
        near = random.randrange(max(one - step, 0), min(one + step, self._count - 1))
        near += near >= one
        match random.choices(("exchange", "inversion", "insert", "move"), child.strategy[3:].tolist())[0]:
            case "exchange":
                exchange(order, *random.sample(range(self._count), 2))
            case "inversion":
                invert(order, one, near)
            case "insert":
                move(order, one, near)
            case _:
                move(order, one, near, random.randint(1, abs(one - near)))

    def _redraw_routings(self, genes: Integers, requirement: int) -> None:
        first, after = self.genome.gene_starts[requirement : requirement + 2]
        for gene in range(first, after):
            process = self._processes[gene]
            left_free = self._free and self.random.random() < 1 - 1 / (after - first + 1)
            genes[gene] = ANY if left_free else process["first_routing"] + self.random.randrange(process["routings"])
