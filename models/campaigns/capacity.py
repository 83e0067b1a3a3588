"""Bounds what a network can make by some time, and names the link of a chain at which an order cannot be met.

Each routing is taken to have its facilities to itself, so a bottleneck that is found is proven, and some are missed.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from phosplan.models.campaigns.chains import find_chain
from phosplan.models.campaigns.problem import Problem, Process, Routing

_ROUNDING = 1e-3
Span = tuple[int, int]


class Bottleneck(NamedTuple):
    """A bottleneck is an item of which more is needed by some time than there can be."""

    item: str
    time: int
    needed: float
    possible: float  # from stock, receipts and new campaigns


class CapacityBound:
    """Finds bottlenecks, given when each facility is taken, and how much of an item is at hand by a time."""

    def __init__(
        self,
        problem: Problem,
        taken: Mapping[int, Sequence[Span]],
        at_hand: Callable[[str, int], float],
        raw_inputs: Mapping[str, Mapping[str, float]],
    ) -> None:
        """`raw_inputs` gives by process the fraction of each raw material that can hold it back."""
        self._problem, self._taken, self._at_hand, self._raw_inputs = problem, taken, at_hand, raw_inputs
        self._gaps: dict[int, list[Span]] = {}

    def find_bottleneck(self, product: int, quantity: float, time: int) -> Bottleneck | None:
        """Return the first link, from the product down, that keeps this quantity from being there by this time."""
        wanted, deadlines = defaultdict(float, {product: quantity}), {product: time}
        names, runs = self._problem.products, list[tuple[Process, float, int]]()
        for process in (self._problem.processes[index] for index in find_chain(self._problem, product)):
            throughput, last = 0.0, 0
            for output in (each for each in process.outputs if each in deadlines):
                by, share = deadlines[output], process.outputs[output]
                stock = self._at_hand(names[output], by)
                if wanted[output] > stock + _ROUNDING:
                    possible = stock + share * self._most_throughput(process, by)
                    if wanted[output] > possible + _ROUNDING:
                        return Bottleneck(names[output], by, wanted[output], possible)
                    throughput, last = max(throughput, (wanted[output] - stock) / share), max(last, by)
            if throughput:
                last -= min(routing.flow + routing.cycle for routing in process.routings)
                runs.append((process, throughput, last))
                for each, share in process.inputs.items():
                    wanted[each] += share * throughput
                    deadlines[each] = max(deadlines.get(each, 0), last)
        return self._find_lacking_raw_material(runs)

    def _find_lacking_raw_material(self, runs: Sequence[tuple[Process, float, int]]) -> Bottleneck | None:
        """Return a raw material that is too little for these processes, each with its throughput and last start."""
        wanted, deadlines = defaultdict[str, float](float), defaultdict[str, int](int)
        for process, throughput, last in runs:
            least = min(routing.batch_size for routing in process.routings)
            for item, share in self._raw_inputs.get(process.name, {}).items():
                wanted[item] += share * max(throughput, least)
                deadlines[item] = max(deadlines[item], last)
        found = (Bottleneck(item, by, wanted[item], self._at_hand(item, by)) for item, by in deadlines.items())
        return next((each for each in found if each.needed > each.possible + _ROUNDING), None)

    def _most_throughput(self, process: Process, time: int) -> float:
        return sum(routing.batch_size * self._most_batches(routing, time) for routing in process.routings)

    def _most_batches(self, routing: Routing, time: int) -> int:
        """Return how many batches a routing can yield by this time, with one campaign in each of its gaps."""
        if routing.index not in self._gaps:
            self._gaps[routing.index] = find_possible_gaps(self._problem, routing, self._taken)
        gaps = self._gaps[routing.index]
        return sum(max((min(end, time) - start - routing.flow) // routing.cycle, 0) for start, end in gaps)


def find_possible_gaps(problem: Problem, routing: Routing, taken: Mapping[int, Sequence[Span]]) -> list[Span]:
    """Return spans of the horizon outside which no batch of a routing can run.

    Beside a fixed campaign of its own, a campaign may save its setup and its cleanup. So these then take no time.
    """
    routing = replace(routing, setup=0, cleanup=0) if routing.index in problem.fixed_by_routing else routing
    return find_gaps(problem, routing, taken, problem.horizon)


def find_gaps(problem: Problem, routing: Routing, taken: Mapping[int, Sequence[Span]], until: int) -> list[Span]:
    """Return the spans up to some time that hold a campaign of a routing, with room for its setup and its cleanup."""
    setup, cleanup = routing.setup, routing.cleanup
    free, gaps = max(problem.processes[routing.process].frozen_until, routing.available_from), []
    spans = sorted(span for facility in routing.facilities for span in taken.get(facility, ()))
    for start, end in (*spans, (until, until)):
        first, last = free + setup + -(free + setup) % problem.period, min(start, until) - cleanup
        if last - first >= routing.flow + routing.min_batches * routing.cycle:
            gaps.append((first, last))
        free = max(free, end)
    return gaps


def list_taken_spans(problem: Problem, *, with_setups: bool) -> Mapping[int, Sequence[Span]]:
    """Return by facility its shutdowns and its fixed campaigns, with or without their setups and cleanups."""
    taken = defaultdict[int, list[Span]](list)
    for facility, start, end in problem.shutdowns:
        taken[facility].append((start, end))
    for index, start, batches in problem.fixed:
        routing = problem.routings[index]
        end = start + routing.flow + batches * routing.cycle
        for facility in routing.facilities:
            taken[facility].append((start - routing.setup, end + routing.cleanup) if with_setups else (start, end))
    return taken
