"""Paces the two searches that go beyond the paper. Two cores each try their own, and go on from the better."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from phosplan.models.campaigns.search.workshop import Draft, Workshop
from phosplan.models.search.cooling import Anneal

# The temperatures at the start and the end, as shares of what a typical campaign costs.
_MOVING = (0.8, 0.01)
# Likewise, but for the makespan as shares of a typical campaign's length.
_SEQUENCING = (0.08, 0.008)
_SHORT_LIST = 2.4
_SOFTNESS, _LOAD = 0.3, 0.5


class Improver:
    def __init__(self, workshops: Sequence[Workshop], cores: Executor, offer: Callable[[Workshop], None]) -> None:
        self._workshops, self._cores, self._offer = workshops, cores, offer
        self._network = workshops[0].network
        self.moves = 0

    def mover(self, start: Draft) -> Anneal:
        """Moves single campaigns, and changes their routings."""
        for workshop in self._workshops:
            workshop.load(start)
        scale = self._typical_cost(start)

        def walk(steps: int, progress: float) -> None:
            temperature = scale * _cooled(_MOVING, progress)
            self._on_all(steps, [partial(workshop.anneal, steps, temperature) for workshop in self._workshops])

        return walk

    def sequencer(self, start: Draft) -> Anneal:
        routings = self._network.routings[start.campaigns["routing"]]
        length = float(np.mean(routings["flow"] + routings["cycle"] * start.campaigns["batches"]))
        scale = self._network.terms["makespan"] * length + self._typical_cost(start)
        load = _LOAD * float(np.mean(routings["after"] - routings["first"])) / len(set(self._network.facilities))
        # In a short list, every change is a large one.
        hot = max(_SEQUENCING[0], _SHORT_LIST / len(routings))
        pairs = [(each, each.sequence_of(start, _SOFTNESS * length, load)) for each in self._workshops]

        def walk(steps: int, progress: float) -> None:
            temperature = scale * _cooled((hot, _SEQUENCING[1]), progress)
            self._on_all(steps, [partial(each.resequence, sequence, steps, temperature) for each, sequence in pairs])

        return walk

    def _on_all(self, steps: int, calls: Sequence[Callable[[], None]]) -> None:
        list(self._cores.map(lambda call: call(), calls))
        self.moves += steps * len(calls)
        for workshop in self._workshops:
            self._offer(workshop)

    def _typical_cost(self, draft: Draft) -> float:
        """Of starting a campaign a campaign's length too early or too late, before discounting."""
        terms, demands, campaigns = self._network.terms, self._network.demands, draft.campaigns
        if not len(campaigns):
            return 0.0
        routings = self._network.routings[campaigns["routing"]]
        length = routings["flow"] + routings["cycle"] * campaigns["batches"]
        held = routings["made"] * terms["decay"] * campaigns["batches"] * length
        own = (
            held + routings["setup_cost"] + routings["cleanup_cost"] + routings["priority_cost"] * campaigns["batches"]
        )
        undiscounted = (demands["tardiness"] + demands["earliness"]) * np.exp(
            np.minimum(terms["decay"] * demands["due"], 500)
        )
        return float(np.median(own) + np.median(undiscounted) * np.median(length) / 4)


def _cooled(temperatures: tuple[float, float], progress: float) -> float:
    hot, cold = temperatures
    return float(hot * (cold / hot) ** progress)
