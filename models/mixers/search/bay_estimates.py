"""Estimates what a truck's loads add to the energy at a place in the list, for both kinds of insertion.

An insertion walks once through the timed list, from the back, so that it can build up what a delay costs on each mixer.
"""

from math import ceil

from phosplan.models.mixers.search.arrays import CURRENT, SearchState, YardArrays
from phosplan.models.mixers.search.bay_arrays import NEVER
from phosplan.models.mixers.search.bay_list import has_two_mixers
from phosplan.models.mixers.search.sequences import calendar_end, departure
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# The most noise on an estimate, in temperatures, and how often it is ten times as much.
_NOISE, _LOUD_CHANCE = 1.0, 0.1
# The chance that the trucks before it step aside for a truck that needs its bay.
_STEP_ASIDE_CHANCE = 0.8

# What a truck has so far in one gap of a mixer: the working time at which that ends, its last product, the calendar
# time at which it ends, the cost of its cleanings and busy periods, and that cost with what it does to later loads.
Work = tuple[int, int, int, float, float]


@inline_kernel
def draw_noise(state: SearchState) -> float:
    """Return the most that is added at random to an estimate. It falls with the temperature."""
    scalars = state.scalars
    return float(_NOISE * scalars.temperature * (10 if random_fraction(scalars) < _LOUD_CHANCE else 1))


@kernel
def list_parts(yard: YardArrays, state: SearchState, truck: int) -> None:
    """Put a truck's jobs in a random order, and note the periods that each needs on each mixer."""
    parts, jobs = state.parts, yard.trucks[truck].job_count
    for index in range(jobs):
        other = random_below(state.scalars, index + 1)
        parts[index].job = parts[other].job
        parts[other].job = yard.trucks[truck].first_job + index
    for index in range(jobs):
        job = yard.jobs[parts[index].job]
        for mixer in range(len(yard.mixers)):
            output = yard.outputs[mixer, job.product]
            state.part_periods[index, mixer] = periods_for(state, job.min_quantity, output) if output > 0 else 0


@inline_kernel
def periods_for(state: SearchState, quantity: float, output: float) -> int:
    """Return the periods that a quantity takes, and at least one.

    More than the horizon has are cut to one more, which still overruns it, and keeps the 32-bit times from overflowing.
    """
    return max(ceil(min(quantity / output, state.scalars.horizon + 1.0)), 1)


@inline_kernel
def start_from_the_back(yard: YardArrays, state: SearchState) -> None:
    """Behind the last load come the end of the horizon, and the blank product, which needs no cleaning."""
    for index in range(len(yard.mixers)):
        mixer = state.mixers[index]
        mixer.mixer, mixer.next_start = index, max(yard.mixers[index].working_periods, mixer.free)
        mixer.next_product, mixer.delay_cost = yard.outputs.shape[1] - 1, state.scalars.weight_overrun
    for bay in state.bays:
        bay.standing, bay.next_entry = 0, NEVER


@inline_kernel
def pass_load(yard: YardArrays, state: SearchState, place: int, delay: float) -> None:
    """Move the mixer and the bay of a load to before it. `delay` is about how far the new truck will push it."""
    load = state.operations[CURRENT, 0, place]
    mixer, visit, stay = state.mixers[load.mixer], state.visits[load.truck], state.stays[load.truck, load.mixer & 1]
    idle = mixer.next_start - mixer.free - yard.cleanings[load.mixer, load.product, mixer.next_product].periods
    if idle > 0:
        mixer.delay_cost *= max(1 - idle / delay, 0.0)
    if stay.position == place:
        share = max(1 - (departure(state, load.truck) - stay.end) / delay, 0.0)
        mixer.delay_cost += state.scalars.weight_waiting * yard.trucks[load.truck].priority * share
    mixer.free, mixer.product = load.mixer_free, load.previous_product
    mixer.next_start, mixer.next_product = load.start, load.product
    if has_two_mixers(state, load.truck):
        bay = state.bays[load.bay]
        bay.standing += int(place == visit.last) - int(place == visit.first)
        if place == visit.first and yard.slots.shape[1] == 1:
            bay.free, bay.next_entry, bay.next_mixer = load.bay_free, load.calendar_start, load.mixer


@inline_kernel
def no_work(gap: Record) -> Work:
    """Return the work of a truck that has no load in this gap yet."""
    return int(gap.free), int(gap.product), 0, 0.0, 0.0


@inline_kernel
def add_load(
    yard: YardArrays, state: SearchState, gap: Record, work: Work, product: int, entry: int, periods: int
) -> Work:
    """Return a truck's work in a gap after one more load, which starts no earlier than the working time `entry`."""
    scalars, mixer = state.scalars, gap.mixer
    change, link = yard.cleanings[mixer, work[1], product], yard.cleanings[mixer, product, gap.next_product]
    replaced = yard.cleanings[mixer, gap.product, gap.next_product]
    end = int(max(work[0] + change.periods, entry) + periods)
    own = work[3] + scalars.weight_cleaning * change.cost + scalars.weight_busy * (change.periods + periods)
    cost = own + scalars.weight_cleaning * (link.cost - replaced.cost)
    cost += scalars.weight_busy * (link.periods - replaced.periods)
    cost += gap.delay_cost * max(end + link.periods - gap.next_start, 0)
    return end, int(product), calendar_end(yard, state, mixer, end), own, cost


@kernel
def step_aside(yard: YardArrays, state: SearchState, bay: int, place: int) -> None:
    """Mostly send the last trucks before a place in the list to the side of their mixer that is away from this bay."""
    if random_fraction(state.scalars) >= _STEP_ASIDE_CHANCE:
        return
    loads = state.operations[CURRENT, 0]
    for index in range(max(place - 2 * len(yard.mixers), 0), place):
        left = yard.mixers[loads[index].mixer].left_bay
        if bay - 2 <= left <= bay + 1:
            loads[index].bay = left + int(left >= bay)
