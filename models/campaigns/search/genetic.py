"""Algorithm 4. Decoding depends on nothing but the individual, so the number of cores does not change the result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from queue import Empty, SimpleQueue

from phosplan.models.campaigns.search.breeding import Breeder, Individual
from phosplan.models.campaigns.search.workshop import Draft, Fitness, Workshop

# λ, μ and ζ, within the paper's ranges (2.6.1).
POPULATION, SURVIVORS, RECOMBINED = 40, 3, 0.6

Scored = tuple[Fitness, Individual]


def selected(population: Sequence[Scored], survivors: Sequence[Scored]) -> list[Scored]:
    """2.5.3, deterministic. A child that ties with a survivor takes its place, so that plateaus are crossed."""
    return sorted([*population, *survivors], key=lambda scored: scored[0])[:SURVIVORS]


class Evolution:
    def __init__(self, breeder: Breeder, workshops: Sequence[Workshop], cores: Executor) -> None:
        self._breeder, self._workshops, self._cores = breeder, workshops, cores
        self.evaluated = 0

    def generations(self, founder: Individual, room: Callable[[], int]) -> Iterator[Draft]:
        """Each better schedule. It asks `room` how many more it may evaluate."""
        survivors = self._scored([founder], lambda: 1)
        children = [self._breeder.mutated(founder, both=True) for _ in range(POPULATION - 1)]
        while room() > 0:
            best = survivors[0][0]
            survivors = selected(self._scored(children[: room()], room), survivors)
            if survivors[0][0] < best:
                self._workshops[0].decode(self._breeder.genome, survivors[0][1].order, survivors[0][1].genes)
                yield self._workshops[0].draft()
            children = [self._child([individual for _, individual in survivors]) for _ in range(POPULATION)]

    def _child(self, parents: Sequence[Individual]) -> Individual:
        breeder, random = self._breeder, self._breeder.random
        parent = random.choice(parents)
        if random.random() < RECOMBINED:
            parent = breeder.crossed(parent, random.choice(parents), random.randint(1, len(parent.order)))
        return breeder.mutated(parent)

    def _scored(self, individuals: Sequence[Individual], room: Callable[[], int]) -> list[Scored]:
        waiting, scores = SimpleQueue[int](), dict[int, Fitness]()
        for index in range(len(individuals)):
            waiting.put(index)

        def work(workshop: Workshop) -> None:
            with suppress(Empty):
                while room() > 0:
                    each = individuals[index := waiting.get_nowait()]
                    scores[index] = workshop.decode(self._breeder.genome, each.order, each.genes)

        list(self._cores.map(work, self._workshops))
        self.evaluated += len(scores)
        return [(scores[index], individuals[index]) for index in sorted(scores)]
