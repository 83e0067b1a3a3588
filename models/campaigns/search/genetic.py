"""Runs the paper's genetic algorithm (Algorithm 4), with (μ + λ) selection.

Each generation makes λ children from the μ survivors, by crossover and mutation. The workers decode them in parallel.
Decoding depends on nothing but the individual, so the number of cores does not change the result.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from queue import Empty, SimpleQueue

from phosplan.models.campaigns.search.genetic_operators import GeneticOperators, Individual
from phosplan.models.campaigns.search.worker import Fitness, ScoredPlan, SearchWorker

# This is ζ, within the paper's range (section 2.6.1).
CROSSOVER_CHANCE = 0.6

ScoredIndividual = tuple[Fitness, Individual]


def select_survivors(
    population: Sequence[ScoredIndividual], survivors: Sequence[ScoredIndividual], count: int
) -> list[ScoredIndividual]:
    """Return the best `count` of the children and the last survivors (section 2.5.3, deterministic).

    A child that ties with a survivor takes its place, so that plateaus are crossed.
    """
    return sorted([*population, *survivors], key=lambda scored: scored[0])[:count]


class GeneticAlgorithm:
    """Evolves a population from one individual. `evaluated` counts the schedules that it has decoded."""

    def __init__(
        self,
        operators: GeneticOperators,
        workers: Sequence[SearchWorker],
        executor: Executor,
        children: int,
        survivors: int,
    ) -> None:
        """Each generation has this many `children` (λ) and `survivors` (μ)."""
        self._children, self._survivors = children, survivors
        self._operators, self._workers, self._executor = operators, workers, executor
        self.evaluated = 0

    def evolve(self, initial: Individual, evaluations_left: Callable[[], int]) -> Iterator[ScoredPlan]:
        """Yield the best plan of each generation that improves on the earlier ones.

        `evaluations_left` says how many more schedules may be decoded. The run ends when that is 0.
        """
        survivors = self._evaluate([initial], lambda: 1)
        children = [self._operators.mutate(initial, both=True) for _ in range(self._children - 1)]
        while evaluations_left() > 0:
            best = survivors[0][0]
            scored = self._evaluate(children[: evaluations_left()], evaluations_left)
            survivors = select_survivors(scored, survivors, self._survivors)
            if survivors[0][0] < best:
                self._workers[0].decode(self._operators.genome, survivors[0][1].order, survivors[0][1].genes)
                yield self._workers[0].snapshot()
            children = [self._make_child([individual for _, individual in survivors]) for _ in range(self._children)]

    def _make_child(self, parents: Sequence[Individual]) -> Individual:
        """Return a mutated copy of a random parent, or of a cross of two."""
        operators, random = self._operators, self._operators.random
        parent = random.choice(parents)
        if random.random() < CROSSOVER_CHANCE:
            parent = operators.cross(parent, random.choice(parents), random.randint(1, len(parent.order)))
        return operators.mutate(parent)

    def _evaluate(
        self, individuals: Sequence[Individual], evaluations_left: Callable[[], int]
    ) -> list[ScoredIndividual]:
        """Decode individuals on all workers while evaluations are left, and return those done with their fitness."""
        waiting, scores = SimpleQueue[int](), dict[int, Fitness]()
        for index in range(len(individuals)):
            waiting.put(index)

        def work(worker: SearchWorker) -> None:
            with suppress(Empty):
                while evaluations_left() > 0:
                    each = individuals[index := waiting.get_nowait()]
                    scores[index] = worker.decode(self._operators.genome, each.order, each.genes)

        list(self._executor.map(work, self._workers))
        self.evaluated += len(scores)
        return [(scores[index], individuals[index]) for index in sorted(scores)]
