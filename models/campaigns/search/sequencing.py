"""Where nothing is gained by making later, a schedule is a list of campaigns that each start as early as they can.

A step moves one of them in the list, or changes its routing, and schedules the list again. Unlike the moves on a
finished schedule, that pushes other campaigns aside, which a short makespan needs.
"""

from math import exp, inf, log
from typing import NamedTuple

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import NONE, Given, Integers, Network, State
from phosplan.models.campaigns.search.costs import objective
from phosplan.models.campaigns.search.decoder import reset
from phosplan.models.campaigns.search.edits import add, clear_agenda, fits
from phosplan.models.campaigns.search.facilities import first_after
from phosplan.models.campaigns.search.sizing import batches_for
from phosplan.models.campaigns.search.stocks import maker_near
from phosplan.models.campaigns.search.tidying import deliver_soonest, earliest_start
from phosplan.models.search.kernels import Record, Records, entry_kernel, inline_kernel, kernel, record_dtype
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_below, random_fraction

CURRENT, TRIED, BEST = range(3)
# `need` is what the campaign made when the search began, so that changes of routing do not let it grow.
LISTED = record_dtype(routing="i8", start="i8", batches="i8", need="f8", critical="?")
PROGRESS = record_dtype(energy="f8", best="f8", softness="f8", load="f8")


class Sequence(NamedTuple):
    progress: Record
    lists: Records  # by layer and position
    demands: Integers  # those that are served, in the order of delivery


@entry_kernel
def resequence(
    network: Network, given: Given, state: State, sequence: Sequence, steps: int, temperature: float
) -> None:
    """The first step of a call changes nothing."""
    network, given, state = by_reference(network), by_reference(given), by_reference(state)
    progress, tried = sequence.progress, sequence.lists[TRIED]
    progress.energy = inf
    for step in range(steps + 1):
        _copy(sequence.lists[CURRENT], tried)
        if step:
            _change(network, state, tried)
        value = _schedule(network, given, state, tried, sequence.demands)
        energy = value + _guidance(network, state, progress) if value < inf else inf
        if energy < inf and energy <= progress.energy - temperature * log(1.0 - random_fraction(state.tally)):
            progress.energy = energy
            if value < progress.best:
                progress.best = value
                _copy(tried, sequence.lists[BEST])
            _mark_critical(network, state, tried, len(given.fixed))
            _sort_by_start(tried, sequence.lists[CURRENT])


@entry_kernel
def schedule_list(network: Network, given: Given, state: State, listed: Records, demands: Integers) -> float:
    return _schedule(by_reference(network), by_reference(given), by_reference(state), listed, demands)


@kernel
def _schedule(network: Network, given: Given, state: State, listed: Records, demands: Integers) -> float:
    """The objective; infinite if a campaign or a demand finds no place."""
    reset(network, given, state)
    whole = True
    for each in listed:
        each.start = earliest_start(network, state, each.routing, each.batches)
        whole = each.start < NEVER and fits(network, state, each.routing, each.batches)
        if not whole:
            break
        state.tally.log = 0
        add(network, state, each.routing, each.start, each.batches)
    for demand in demands:
        state.tally.log = 0
        whole = whole and deliver_soonest(network, state, demand)
    clear_agenda(state)
    return objective(network, state) if whole else inf


@inline_kernel
def _guidance(network: Network, state: State, progress: Record) -> float:
    """The makespan alone is flat. This also prefers fewer campaigns near it, and less work in all."""
    near, work = 0.0, 0
    for campaign in state.campaigns[: state.tally.used if network.terms.makespan else 0]:
        behind = (state.tally.last_end - campaign.end) / progress.softness
        near, work = near + (exp(-behind) if behind < 8 else 0.0), work + campaign.end - campaign.start
    return float(network.terms.makespan * (progress.softness * log(max(near, 1e-3)) + progress.load * work))


@kernel
def _change(network: Network, state: State, listed: Records) -> None:
    tally, position = state.tally, random_below(state.tally, len(listed))
    for _ in range(len(listed) if random_fraction(tally) < 0.7 else 0):
        position = position if listed[position].critical else random_below(tally, len(listed))
    each, process = listed[position], network.routings[listed[position].routing].process
    own = network.processes[process]
    rerouted = own.routings > 1 and random_fraction(tally) < 0.5
    if rerouted:
        other = (each.routing - own.first_routing + 1 + random_below(tally, own.routings - 1)) % own.routings
        each.routing = own.first_routing + other
        each.batches = batches_for(network, network.routings[each.routing], each.need)
    if not rerouted or random_fraction(tally) < 0.5:
        first, last = _leeway(network, listed, position)
        _move(listed, position, first + random_below(tally, last - first + 1))


@inline_kernel
def _leeway(network: Network, listed: Records, position: int) -> tuple[int, int]:
    """The positions between its nearest supplier and its nearest consumer."""
    first = last = position
    while first and not _feeds(network, listed[first - 1].routing, listed[position].routing):
        first -= 1
    while last + 1 < len(listed) and not _feeds(network, listed[position].routing, listed[last + 1].routing):
        last += 1
    return first, last


@inline_kernel
def _feeds(network: Network, supplier: int, consumer: int) -> bool:
    maker, taker = (
        network.processes[network.routings[supplier].process],
        network.processes[network.routings[consumer].process],
    )
    feeds = False
    for made in network.flows[maker.first_output : maker.after]:
        for taken in network.flows[taker.first_input : taker.first_output]:
            feeds |= made.product == taken.product
    return feeds


@inline_kernel
def _move(listed: Records, position: int, target: int) -> None:
    each, step = listed[position], 1 if target > position else -1
    routing, batches, need = each.routing, each.batches, each.need
    for index in range(position, target, step):
        listed[index] = listed[index + step]
    listed[target].routing, listed[target].batches, listed[target].need = routing, batches, need


@kernel
def _mark_critical(network: Network, state: State, listed: Records, fixed: int) -> None:
    """From a campaign that ends last, back through what holds each one up. Their numbers follow the list."""
    own, ties = -1, 0
    for position in range(len(listed)):
        listed[position].critical = False
        if own < 0 or state.campaigns[fixed + position].end >= state.campaigns[own].end:
            ties = ties + 1 if own >= 0 and state.campaigns[fixed + position].end == state.campaigns[own].end else 1
            own = fixed + position if not random_below(state.tally, ties) else own
    while own >= fixed and not listed[own - fixed].critical:
        listed[own - fixed].critical = True
        own = _blocker(network, state, own)


@inline_kernel
def _blocker(network: Network, state: State, own: int) -> int:
    """Of the campaigns before it on its facilities, and of its suppliers, the one that ends last."""
    campaign, found, end = state.campaigns[own], -1, -1.0
    routing = network.routings[campaign.routing]
    process = network.processes[routing.process]
    for index in range(process.first_input - routing.after + routing.first, process.first_output):
        if index < process.first_input:
            facility = state.facilities[network.facilities[routing.after - process.first_input + index]]
            place = first_after(state.slots, facility, campaign.start) - 2
            other = state.slots[place].campaign if place >= facility.first else -1
        else:
            other = maker_near(state, network.flows[index].product, campaign.start, NONE)
        ends = state.campaigns[other].end + random_fraction(state.tally) if other >= 0 else -1.0
        found, end = (other, ends) if ends > end else (found, end)
    return int(found)


@inline_kernel
def _copy(source: Records, target: Records) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inline_kernel
def _sort_by_start(source: Records, target: Records) -> None:
    """By insertion, since it is nearly in order."""
    for position in range(len(source)):
        place = position
        while place and target[place - 1].start > source[position].start:
            target[place] = target[place - 1]
            place -= 1
        target[place] = source[position]
