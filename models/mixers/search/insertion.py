"""Puts work where it seems to add least to the energy."""

from math import ceil, inf

from phosplan.models.mixers.search.arrays import NOW, NOWHERE, State, Yard
from phosplan.models.mixers.search.rows import count, departure, finish, insert, last_piece, missing, reach, resize
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# The chance of passing over a place that would be the best so far.
_BLINK = 0.1
# The chance that a job goes in as two parts, which may then share two mixers.
_HALVING = 0.25


@kernel
def place_truck(yard: Yard, state: State, truck: int, first: int, last: int, due: int) -> bool:
    """What it lacks, on the mixers from `first` to `last`. Until `due`, its own waiting is taken to be free."""
    jobs = yard.trucks[truck].jobs
    offset, stride = random_below(state.walk, jobs), 1 if random_fraction(state.walk) < 0.5 else jobs - 1
    for turn in range(jobs):
        job = yard.trucks[truck].first_job + (offset + turn * stride) % jobs
        left = missing(yard, state, job)
        halved = left > 0 and random_fraction(state.walk) < _HALVING
        if halved and place(yard, state, job, left / 2, first, last, due):
            left = missing(yard, state, job)
        if left > 0 and not place(yard, state, job, left, first, last, due):
            return False
        if halved:
            balance(yard, state, job)
    return True


@kernel
def place(yard: Yard, state: State, job: int, quantity: float, first: int, last: int, due: int) -> bool:
    """As one piece, of a period at least."""
    low, high = reach(yard, state, yard.jobs[job].truck)
    least, chosen, position, length = inf, NOWHERE, 0, 0
    for mixer in range(max(low, first), min(high, last) + 1):
        output = yard.outputs[mixer, yard.jobs[job].product]
        # A piece that outlasts the horizon is of no use, and could overflow the clock.
        if output > 0 and quantity <= output * state.walk.horizon and count(state, mixer) < state.pieces.shape[2]:
            periods = max(ceil(quantity / output), 1)
            cost, where = _best_position(yard, state, mixer, job, periods, due)
            if cost < least and (chosen == NOWHERE or random_fraction(state.walk) > _BLINK):
                least, chosen, position, length = cost, mixer, where, periods
    if chosen != NOWHERE:
        insert(yard, state, chosen, position, job, length)
    return chosen != NOWHERE


@kernel
def _best_position(yard: Yard, state: State, mixer: int, job: int, periods: int, due: int) -> tuple[float, int]:
    """From the back, so that `drag`, the cost of each period by which the later pieces are pushed, builds up."""
    walk, pieces, truck, product = state.walk, state.pieces[NOW, mixer], yard.jobs[job].truck, yard.jobs[job].product
    changes, weight, free = (
        yard.changes[mixer],
        walk.waiting * yard.trucks[truck].priority,
        max(departure(state, truck), due),
    )
    least, best, drag, next_start, after = inf, 0, walk.overrun, yard.mixers[mixer].working, changes.shape[0] - 1
    for position in range(count(state, mixer), -1, -1):
        time = pieces[position - 1].end if position else 0
        before = pieces[position - 1].product if position else yard.mixers[mixer].product
        end = max(time + changes[before, product].periods, yard.releases[mixer, truck]) + periods
        next_start = max(next_start, time)
        cleaning = changes[before, product].cost + changes[product, after].cost - changes[before, after].cost
        cost = walk.cleaning * cleaning + drag * max(end + changes[product, after].periods - next_start, 0)
        cost += weight * max(finish(yard, state, mixer, end) - free, 0)
        if cost < least and (least == inf or random_fraction(walk) > _BLINK):
            least, best = cost, position
        if position:
            idle = next_start - time - changes[before, after].periods
            drag = drag * max(1 - idle / periods, 0.0) + _own_drag(yard, state, mixer, position - 1, periods)
            next_start, after = time - pieces[position - 1].periods, before
    return least, best


@inline_kernel
def _own_drag(yard: Yard, state: State, mixer: int, position: int, periods: int) -> float:
    """What a delay of this many periods to one piece would cost its truck, for each of them."""
    truck = state.pieces[NOW, mixer, position].truck
    stay = state.stays[truck, mixer & 1]
    later = max(stay.finish + periods - departure(state, truck), 0) * (stay.position == position)
    return float(state.walk.waiting * yard.trucks[truck].priority * later / periods)


@kernel
def balance(yard: Yard, state: State, job: int) -> None:
    """Shifts work between a job's two mixers, until the truck is done on both at about the same time."""
    one, other = state.stays[yard.jobs[job].truck]
    late, early = (one, other) if one.finish > other.finish else (other, one)
    if early.mixer != NOWHERE:
        outputs, product = yard.outputs, yard.jobs[job].product
        share = outputs[early.mixer, product] / (outputs[early.mixer, product] + outputs[late.mixer, product] or 1.0)
        periods = int((late.finish - early.finish) * share + random_fraction(state.walk))
        shift(yard, state, job, int(late.mixer), int(early.mixer), periods)


@kernel
def shift(yard: Yard, state: State, job: int, source: int, target: int, periods: int) -> None:
    """Takes these periods from the job on one mixer, and makes up for them on the other, if it is on both."""
    giver, taker = last_piece(state, source, job), last_piece(state, target, job)
    if NOWHERE not in (giver, taker):
        resize(yard, state, source, giver, max(state.pieces[NOW, source, giver].periods - periods, 0))
        more = ceil(min(missing(yard, state, job) / yard.outputs[target, yard.jobs[job].product], 1e6))
        resize(yard, state, target, taker, max(state.pieces[NOW, target, taker].periods + more, 1))
        trim(yard, state, job, source)


@kernel
def trim(yard: Yard, state: State, job: int, mixer: int) -> None:
    """Takes the periods that the job can spare from its last piece on this mixer, down to one."""
    position = last_piece(state, mixer, job)
    if position != NOWHERE:
        periods = state.pieces[NOW, mixer, position].periods
        spare = int(min(-missing(yard, state, job) / yard.outputs[mixer, yard.jobs[job].product], periods - 1))
        if spare > 0:
            resize(yard, state, mixer, position, periods - spare)
