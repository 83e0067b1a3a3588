"""Builds the disjunctive graph of a plan's new campaigns.

Each product's stock is used first in, first out: what is given comes first, and then the campaigns' yields. That ties
each campaign to its suppliers, with the lag at which each of its batches finds its inputs. A campaign may take any
routing on which whole batches make just as much, so that these ties always hold.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import ceil, inf, isclose
from typing import NamedTuple

import numpy as np

from phosplan.models.campaigns.capacity import Span, find_gaps, list_taken_spans
from phosplan.models.campaigns.problem import SLACK, Campaign, Problem, Routing
from phosplan.models.campaigns.tabu import arrays
from phosplan.models.campaigns.tabu.arrays import FAR, Graph, Integers
from phosplan.models.search.kernels import Records

_MOST_TABU_PAIRS = 2**18


class _Mode(NamedTuple):
    routing: Routing
    batches: int


class _Lot(NamedTuple):
    """A lot is a quantity of one product, from a campaign or else given at a time."""

    quantity: float
    campaign: int | None = None
    time: int = 0


class GraphBuilder:
    """Ties the campaigns of a plan to each other, and allocates the graph for each search.

    `has_all_routings` says whether every campaign may take every routing of its process.
    """

    def __init__(self, problem: Problem, campaigns: Sequence[Campaign]) -> None:
        """The campaigns must be sorted by start, and have their inputs."""
        self._problem, self._campaigns = problem, campaigns
        self._modes = [list(self._list_modes(each)) for each in campaigns]
        self._first_modes = [0, *accumulate(map(len, self._modes))]
        self._releases = [np.zeros(len(each), np.int64) for each in self._modes]
        # By supplier and consumer, a table of the lags for each mode of the one and each of the other.
        self._lags: dict[tuple[int, int], Integers] = {}
        self._peg_all_products()
        processes = (problem.processes[each[0].routing.process] for each in self._modes)
        self.has_all_routings = sum(len(each.routings) for each in processes) == self._first_modes[-1]

    def build(self) -> Graph:
        """Return a new graph, with the plan's own modes and no order yet."""
        count, (nodes, arcs, lags) = len(self._campaigns), self._pack_nodes_and_arcs()
        modes, held, gaps = self._pack_modes()
        # The last range is that of the merged slots.
        sizes = [*np.bincount(held).tolist(), count]
        firsts = np.cumsum([1, *(size + 2 for size in sizes)])
        facilities, slots = np.zeros(len(sizes) - 1, arrays.FACILITY), np.zeros(firsts[-1], arrays.SLOT)
        facilities["first"], slots["campaign"] = firsts[:-2], -1
        scalars = np.zeros(1, arrays.SCALARS)[0]
        scalars["period"] = self._problem.period
        return Graph(
            scalars=scalars,
            nodes=nodes,
            modes=modes,
            arcs=arcs,
            lags=lags,
            held=held,
            gaps=gaps,
            facilities=facilities,
            slots=slots,
            merged_from=int(firsts[-2]),
            order=np.zeros(count, np.int64),
            pushed=np.zeros(count, np.int64),
            path=np.zeros(count, np.int64),
            block_ends=np.zeros(count, np.int64),
            tabu_pairs=np.zeros(_MOST_TABU_PAIRS, np.int64),
            moves=np.zeros(2, arrays.MOVE),
            best=np.zeros(count, arrays.TIMED_CAMPAIGN),
        )

    def _list_modes(self, campaign: Campaign) -> Iterator[_Mode]:
        """Yield a campaign's own mode, and then the others that make as much and are shorter than the horizon."""
        own = self._problem.routings[campaign.routing]
        throughput = campaign.batches * own.batch_size
        yield _Mode(own, campaign.batches)
        for routing in self._problem.processes[own.process].routings:
            batches = round(throughput / routing.batch_size)
            fits = routing.min_batches <= batches <= self._problem.horizon // routing.cycle
            if routing is not own and fits and isclose(batches * routing.batch_size, throughput, rel_tol=1e-12):
                yield _Mode(routing, batches)

    def _peg_all_products(self) -> None:
        made, taken = defaultdict[int, list[_Lot]](list), defaultdict[int, list[_Lot]](list)
        for campaign, ((routing, batches), *_) in enumerate(self._modes):
            process = self._problem.processes[routing.process]
            for lots, fractions in ((made, process.outputs), (taken, process.inputs)):
                for product, fraction in fractions.items():
                    lots[product].append(_Lot(batches * routing.batch_size * fraction, campaign))
        given = _list_given_lots(self._problem)
        for product, takes in taken.items():
            self._peg(sorted([*given[product], *made[product]], key=self._first_arrival), takes)

    def _first_arrival(self, lot: _Lot) -> int:
        if lot.campaign is None:
            return lot.time
        routing = self._modes[lot.campaign][0].routing
        return self._campaigns[lot.campaign].start + routing.flow + routing.cycle

    def _peg(self, supplies: Sequence[_Lot], takes: Sequence[_Lot]) -> None:
        """Tie what the campaigns take of one product to its supplies, both in their order."""
        supplied, taken, index = 0.0, 0.0, 0
        for take in takes:
            while index < len(supplies):
                supply = supplies[index]
                if min(supplied + supply.quantity, taken + take.quantity) - max(supplied, taken) > SLACK:
                    self._tie(supply, take, taken - supplied)
                if supplied + supply.quantity > taken + take.quantity:
                    break
                supplied, index = supplied + supply.quantity, index + 1
            taken += take.quantity

    def _tie(self, supply: _Lot, take: _Lot, offset: float) -> None:
        """Make a consumer wait for a supply. It begins to take at this quantity past the supply's beginning."""
        assert take.campaign is not None
        makers = self._modes[supply.campaign] if supply.campaign is not None else []
        counts, flows, cycles = (
            np.array([(n, r.flow, r.cycle) for r, n in makers], np.int64).reshape(-1, 3).T[..., None]
        )
        lags = np.zeros((len(makers), len(self._modes[take.campaign])), np.int64)
        for column, (routing, batches) in enumerate(self._modes[take.campaign]):
            size = take.quantity / batches
            first = min(int(max(SLACK - offset, 0) // size), batches - 1)
            if supply.campaign is None:
                releases = self._releases[take.campaign]
                releases[column] = max(releases[column], supply.time - first * routing.cycle)
                continue
            numbers = np.arange(first, max(min(ceil((supply.quantity - offset - SLACK) / size), batches), first + 1))
            shares = (np.minimum(offset + (numbers + 1) * size, supply.quantity) - SLACK / 2) / supply.quantity
            yields = flows + np.ceil(shares * counts).astype(np.int64) * cycles
            lags[:, column] = (yields - numbers * routing.cycle).max(axis=1)
        if supply.campaign is not None:
            pair = (supply.campaign, take.campaign)
            # A lag above 0 keeps the heads in the order of the arcs.
            self._lags[pair] = np.maximum(lags, self._lags.get(pair, 1))

    def _pack_nodes_and_arcs(self) -> tuple[Records, Records, Integers]:
        ends, offset = [], 0
        for (supplier, consumer), table in self._lags.items():
            width = table.shape[1]
            start = offset - self._first_modes[supplier] * width - self._first_modes[consumer]
            ends += [(2 * consumer, supplier, start, 1, width), (2 * supplier + 1, consumer, start, width, 1)]
            offset += table.size
        columns = np.array(ends, np.int64).reshape(-1, 5)
        order = np.argsort(columns[:, 0], kind="stable")
        arcs, nodes = np.zeros(len(order), arrays.ARC), np.zeros(len(self._campaigns), arrays.NODE)
        owners, arcs["other"], arcs["offset"], arcs["own_stride"], arcs["other_stride"] = columns[order].T
        arcs["twin"] = np.argsort(order)[order ^ 1]
        for shift, name in enumerate(("first", "first_consumer", "after")):
            nodes[name] = np.searchsorted(owners, 2 * np.arange(len(nodes)) + shift)
        nodes["mode"] = nodes["first_mode"] = self._first_modes[:-1]
        nodes["after_mode"] = self._first_modes[1:]
        return nodes, arcs, np.concatenate([np.zeros(0, np.int64), *(each.ravel() for each in self._lags.values())])

    def _pack_modes(self) -> tuple[Records, Integers, Records]:
        """Return the modes, and the facilities and the gaps to which they refer."""
        problem, taken = self._problem, list_taken_spans(self._problem, with_setups=True)
        leads = [np.full(len(each), FAR) for each in self._modes]
        for (supplier, _), table in self._lags.items():
            leads[supplier] = np.minimum(leads[supplier], table.min(axis=1))
        is_on_periods, rows, held, all_gaps = self._is_on_periods(), [], list[int](), list[Span]()
        modes = (mode for each in self._modes for mode in each)
        figures = (np.concatenate(each).tolist() for each in (self._releases, leads))
        for (routing, batches), release, lead in zip(modes, *figures, strict=True):
            # A schedule that ends after the horizon is no plan, but the search may pass through it.
            gaps = find_gaps(problem, routing, taken, FAR)
            release, duration = max(release, gaps[0][0]), routing.flow + batches * routing.cycle
            release += -release % problem.period
            gaps = [] if is_on_periods and len(gaps) == 1 else gaps
            ranges = (len(held), len(held) + len(routing.facilities), len(all_gaps), len(all_gaps) + len(gaps))
            times = (release, routing.setup, duration, duration + routing.cleanup, min(lead, duration))
            work = (routing.setup + duration + routing.cleanup) * len(routing.facilities)
            rows.append((routing.index, batches, *ranges, *times, work, 0))
            held += routing.facilities
            all_gaps += gaps
        numbered = np.unique(held, return_inverse=True)[1].astype(np.int64)
        return np.array(rows, arrays.MODE), numbered, np.array(all_gaps, arrays.GAP)

    def _is_on_periods(self) -> bool:
        """Return whether all times are whole periods, so that no start needs rounding."""
        routings = (routing for each in self._modes for routing, _ in each)
        times = (time for each in routings for time in (each.cycle, each.flow, each.setup, each.cleanup))
        has_tiny_lag = any((table == 1).any() for table in self._lags.values())
        return not has_tiny_lag and not any(time % self._problem.period for time in times)


def _list_given_lots(problem: Problem) -> defaultdict[int, list[_Lot]]:
    """Return by product the given stock that nothing given takes later, and what can be bought."""
    changes, lots = defaultdict[int, list[tuple[int, float]]](list), defaultdict[int, list[_Lot]](list)
    for product, time, quantity in problem.changes:
        changes[product].append((time, quantity))
    for product, listed in changes.items():
        times, quantities = zip(*listed, strict=True)
        spare = np.minimum.accumulate(np.cumsum(quantities)[::-1])[::-1].clip(0)
        arrivals = zip(np.diff(spare, prepend=0.0).tolist(), times, strict=True)
        lots[product] = [_Lot(quantity, None, time) for quantity, time in arrivals if quantity > 0]
    for product, time in problem.unlimited_from.items():
        lots[product].append(_Lot(inf, None, time))
    return lots
