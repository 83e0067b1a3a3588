"""Defines the individuals of the genetic algorithm, their crossover (section 2.5.4) and their mutation (2.5.5).

The mutation is self-adaptive: each individual carries its own mutation parameters, which mutate with it.
"""

from dataclasses import dataclass, replace
from random import Random

import numpy as np
from numpy.typing import NDArray

from phosplan.models.campaigns.search.arrays import ANY, Genome, Integers, Network

# How much a mutation parameter changes (φ), and the chance that it grows (χ): the two rates, the step length, and the
# chances of exchange, inversion, insert and move. The step length is expected to grow by a quarter (2.6.1).
_CHANGE_RATES = np.array([0.25, 0.25, 0.5, 0.1, 0.1, 0.1, 0.1])
_GROWTH_CHANCES = np.array([0.5, 0.5, 0.75, 0.4, 0.4, 0.6, 0.6])


@dataclass(frozen=True, eq=False)
class Individual:
    """An individual says in which order the requirements (groups of demands) are scheduled, and on which routings."""

    order: Integers  # ε: a permutation of the requirements
    genes: Integers  # ρ: a routing for each process of each requirement's chain
    # The mutation parameters: how many changes a mutation makes to the order and to the genes (α), how far it reaches
    # in the order (β), and the chances of exchange, inversion, insert and move (γ).
    strategy: NDArray[np.float64]


def exchange_positions(order: Integers, one: int, other: int) -> None:
    """Swap the elements at two positions, in place."""
    order[[one, other]] = order[[other, one]]


def invert_segment(order: Integers, one: int, other: int) -> None:
    """Reverse the elements between two positions, both included, in place."""
    first, last = sorted((one, other))
    order[first : last + 1] = order[first : last + 1][::-1].copy()


def move_segment(order: Integers, source: int, target: int, length: int = 1) -> None:
    """Move the segment that starts at `source`, in place. With a length of 1, this is the paper's insert.

    Moving left, the segment then starts at `target`. Moving right, it ends there.
    """
    first, after, shift = (source, target + 1, -length) if source < target else (target, source + length, length)
    order[first:after] = np.roll(order[first:after], min(shift, len(order) - source))


class GeneticOperators:
    """Creates, crosses and mutates the individuals of one genome.

    With `free_routings`, a mutation may also leave routings for the decoder to choose.
    """

    def __init__(self, network: Network, genome: Genome, random: Random, *, free_routings: bool) -> None:
        self.genome, self.random, self._free_routings = genome, random, free_routings
        self._processes, self._count = network.processes[genome.processes], len(genome.gene_starts) - 1

    def initial_individual(self, *, free_routings: bool = False) -> Individual:
        """Return the individual that schedules by due date, on the preferred routings or on the decoder's choice."""
        genes = np.full(len(self._processes), ANY) if free_routings else self._processes["first_routing"].copy()
        return Individual(np.arange(self._count), genes, np.array([1, 1, self._count, 0.25, 0.25, 0.25, 0.25]))

    def cross(self, one: Individual, other: Individual, position: int) -> Individual:
        """Return the one-point crossover of two individuals, with the mean of their mutation parameters.

        The first `position` places of the order, and the genes of the first `position` requirements, come from `one`.
        The rest come from `other`.
        """
        taken = np.zeros(self._count, bool)
        taken[one.order[:position]] = True
        order = np.concatenate([one.order[:position], other.order[~taken[other.order]]])
        cut = self.genome.gene_starts[position]
        return Individual(
            order, np.concatenate([one.genes[:cut], other.genes[cut:]]), (one.strategy + other.strategy) / 2
        )

    def mutate(self, parent: Individual, *, both: bool = False) -> Individual:
        """Return a copy with a mutated order or mutated routings, chosen at random, or with `both`."""
        child, in_order = replace(parent, strategy=self.adapt_strategy(parent.strategy)), self.random.random() < 0.5
        if both or in_order:
            child = replace(child, order=child.order.copy())
            for _ in range(round(child.strategy[0])):
                self._mutate_order(child)
        if both or not in_order:
            child = replace(child, genes=child.genes.copy())
            for _ in range(round(child.strategy[1])):
                self._redraw_routings(child.genes, self.random.randrange(self._count))
        return child

    def adapt_strategy(self, strategy: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the mutation parameters, each made larger or smaller at random."""
        grows = np.array([self.random.random() for _ in strategy]) < _GROWTH_CHANCES
        changed = strategy * np.where(grows, 1 + _CHANGE_RATES, 1 - _CHANGE_RATES)
        return np.concatenate([changed[:3].clip(1, self._count), changed[3:] / changed[3:].sum()])

    def _mutate_order(self, child: Individual) -> None:
        """Apply one of the four mutations to the child's order, drawn by the child's own chances."""
        random, order, step = self.random, child.order, round(child.strategy[2])
        if self._count < 2:
            return
        one = random.randrange(self._count)
        near = random.randrange(max(one - step, 0), min(one + step, self._count - 1))
        near += near >= one
        match random.choices(("exchange", "inversion", "insert", "move"), child.strategy[3:].tolist())[0]:
            case "exchange":
                exchange_positions(order, *random.sample(range(self._count), 2))
            case "inversion":
                invert_segment(order, one, near)
            case "insert":
                move_segment(order, one, near)
            case _:
                move_segment(order, one, near, random.randint(1, abs(one - near)))

    def _redraw_routings(self, genes: Integers, requirement: int) -> None:
        """Draw a new routing for each process of one requirement's chain."""
        first, after = self.genome.gene_starts[requirement : requirement + 2]
        for gene in range(first, after):
            process = self._processes[gene]
            left_free = self._free_routings and self.random.random() < 1 - 1 / (after - first + 1)
            genes[gene] = (
                ANY if left_free else process["first_routing"] + self.random.randrange(process["routing_count"])
            )
