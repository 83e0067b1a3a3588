"""The changes that a step may try. Each starts from a piece drawn at random, and says if all is still made."""

from phosplan.models.mixers.search.arrays import NOW, NOWHERE, State, Yard
from phosplan.models.mixers.search.insertion import balance, place, place_truck, shift, trim
from phosplan.models.mixers.search.rows import count, departure, lift, missing, remove_truck, resize, settle
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

_MOST_RUINED = 4
_LONGEST_CAMPAIGN = 8


@inline_kernel
def propose(yard: Yard, state: State) -> bool:
    mixer, position = _any_piece(state)
    draw = random_fraction(state.walk)
    if draw < 0.2:
        return _transfer(yard, state, mixer, position)
    if draw < 0.25:
        return _share(yard, state, mixer, position)
    if draw < 0.5:
        return _reorder(yard, state, mixer, position)
    if draw < 0.55:
        return _move_campaign(yard, state, mixer, position)
    return _rebuild(yard, state, mixer, position)


@inline_kernel
def _zero() -> int:
    """A literal 0 as an argument would make Numba compile the callee once more."""
    return 0


@inline_kernel
def _any_piece(state: State) -> tuple[int, int]:
    pieces = 0
    for row in state.rows[NOW]:
        pieces += row.count
    mixer, position = 0, random_below(state.walk, pieces)
    while position >= count(state, mixer):
        mixer, position = mixer + 1, position - count(state, mixer)
    return mixer, position


@kernel
def _transfer(yard: Yard, state: State, mixer: int, position: int) -> bool:
    """Moves a piece, or a part of it, to the best place."""
    walk, piece = state.walk, state.pieces[NOW, mixer, position]
    job, whole = int(piece.job), random_fraction(walk) < 0.5
    resize(yard, state, mixer, position, 0 if whole else random_below(walk, piece.periods))
    left = missing(yard, state, job)
    first, last = 0, len(yard.mixers) - 1
    if random_fraction(walk) < 0.5:
        first = last = yard.mixers[mixer].first if random_fraction(walk) < 0.5 else yard.mixers[mixer].last
    if left > 0 and not place(yard, state, job, left, first, last, _zero()):
        return False
    if not whole and random_fraction(walk) < 0.5:
        balance(yard, state, job)
    trim(yard, state, job, mixer)
    return True


@kernel
def _share(yard: Yard, state: State, mixer: int, position: int) -> bool:
    """Gives some of a job's work to its other mixer."""
    piece = state.pieces[NOW, mixer, position]
    other = int(state.stays[piece.truck, 1 - (mixer & 1)].mixer)
    if other != NOWHERE:
        periods = 1 if random_fraction(state.walk) < 0.5 else 1 + random_below(state.walk, piece.periods)
        shift(yard, state, int(piece.job), mixer, other, periods)
    return True


@kernel
def _reorder(yard: Yard, state: State, mixer: int, position: int) -> bool:
    """Swaps two stretches of a mixer's sequence that follow each other."""
    start, middle = _stretch(state, mixer, position)
    end = middle
    while end < count(state, mixer) and (end == middle or random_fraction(state.walk) < 0.3):
        end = _stretch(state, mixer, end)[1]
    if middle < end:
        lift(state, mixer)
        for first, after in ((start, middle), (middle, end), (start, end)):
            _reverse(state, mixer, first, after)
        settle(yard, state, mixer)
    return True


@inline_kernel
def _stretch(state: State, mixer: int, position: int) -> tuple[int, int]:
    """The piece alone, or the whole campaign of its product."""
    return _campaign(state, mixer, position) if random_fraction(state.walk) < 0.4 else (position, position + 1)


@inline_kernel
def _campaign(state: State, mixer: int, position: int) -> tuple[int, int]:
    pieces, start, end = state.pieces[NOW, mixer], position, position + 1
    while start and pieces[start - 1].product == pieces[position].product:
        start -= 1
    while end < count(state, mixer) and pieces[end].product == pieces[position].product:
        end += 1
    return start, end


@inline_kernel
def _reverse(state: State, mixer: int, start: int, end: int) -> None:
    pieces = state.pieces[NOW, mixer]
    for step in range((end - start) // 2):
        one, other = pieces[start + step], pieces[end - 1 - step]
        one.job, other.job = other.job, one.job
        one.truck, other.truck = other.truck, one.truck
        one.product, other.product = other.product, one.product
        one.periods, other.periods = other.periods, one.periods


@kernel
def _move_campaign(yard: Yard, state: State, mixer: int, position: int) -> bool:
    """Takes out the trucks of a campaign, and puts them back with its product on another mixer, or wherever suits."""
    start, end = _campaign(state, mixer, position)
    product, pooled = state.pieces[NOW, mixer, position].product, 0
    for index in range(max(start, position - _LONGEST_CAMPAIGN), min(end, position + _LONGEST_CAMPAIGN)):
        pooled = _add_to_pool(state, pooled, state.pieces[NOW, mixer, index].truck)
    for index in range(pooled):
        remove_truck(yard, state, state.pool[index])
    target, last = random_below(state.walk, len(yard.mixers)), len(yard.mixers) - 1
    for truck in state.pool[:pooled]:
        for job in range(yard.trucks[truck].first_job, yard.trucks[truck].first_job + yard.trucks[truck].jobs):
            if yard.jobs[job].product == product and target != mixer:
                place(yard, state, job, yard.jobs[job].need, target, target, _zero())
        if not place_truck(yard, state, truck, _zero(), last, _zero()):
            return False
    return True


@kernel
def _rebuild(yard: Yard, state: State, mixer: int, position: int) -> bool:
    """Takes out a few trucks that are loaded at about the same time, and puts them back in any order."""
    walk, time, truck = state.walk, state.pieces[NOW, mixer, position].end, state.pieces[NOW, mixer, position].truck
    due, pooled = departure(state, truck), _add_to_pool(state, _zero(), truck)
    for _ in range(int(_MOST_RUINED * random_fraction(walk) ** 2)):
        other = mixer if random_fraction(walk) < 0.3 else random_below(walk, len(yard.mixers))
        if count(state, other):
            pooled = _add_to_pool(state, pooled, _truck_near(state, other, time))
    for index in range(pooled):
        remove_truck(yard, state, state.pool[index])
    for left in range(pooled, 0, -1):
        drawn = random_below(walk, left)
        truck, state.pool[drawn] = state.pool[drawn], state.pool[left - 1]
        first, last = 0, len(yard.mixers) - 1
        if random_fraction(walk) < 0.3:
            first = random_below(walk, len(yard.mixers))
            last = yard.mixers[first].last
        if not place_truck(yard, state, truck, first, last, due if random_fraction(walk) < 0.5 else 0):
            return False
    return True


@inline_kernel
def _truck_near(state: State, mixer: int, time: int) -> int:
    position = 0
    while position < count(state, mixer) and state.pieces[NOW, mixer, position].end < time:
        position += 1
    position = min(max(position + random_below(state.walk, 5) - 2, 0), count(state, mixer) - 1)
    return int(state.pieces[NOW, mixer, position].truck)


@inline_kernel
def _add_to_pool(state: State, pooled: int, truck: int) -> int:
    known = False
    for index in range(pooled):
        known |= state.pool[index] == truck
    if not known:
        state.pool[pooled] = truck
    return pooled + (not known)
