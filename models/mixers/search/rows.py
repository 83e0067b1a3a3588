"""Edits a mixer's sequence. `lift` comes before any edit, and `settle` after it."""

from phosplan.models.mixers.search.arrays import NOW, NOWHERE, State, Yard
from phosplan.models.search.kernels import inline_kernel, kernel


@inline_kernel
def count(state: State, mixer: int) -> int:
    return int(state.rows[NOW, mixer].count)


@inline_kernel
def lift(state: State, mixer: int) -> None:
    """Notes that the mixer changes in this step, and takes its trucks off it."""
    known = False
    for index in range(state.walk.touched):
        known |= state.touched[index] == mixer
    if not known:
        state.touched[state.walk.touched] = mixer
        state.walk.touched += 1
    for position in range(count(state, mixer)):
        stay = state.stays[state.pieces[NOW, mixer, position].truck, mixer & 1]
        stay.mixer, stay.finish = NOWHERE, 0


@kernel
def settle(yard: Yard, state: State, mixer: int) -> None:
    """Drops empty pieces, joins those of one job, starts each as early as it can, and puts the trucks back."""
    pieces, time, product, cleaning, kept = state.pieces[NOW, mixer], 0, yard.mixers[mixer].product, 0.0, 0
    for position in range(count(state, mixer)):
        piece = pieces[position]
        if not piece.periods:
            continue
        change = yard.changes[mixer, product, piece.product]
        time = max(time + change.periods, yard.releases[mixer, piece.truck]) + piece.periods
        product, cleaning = piece.product, cleaning + change.cost
        if kept and pieces[kept - 1].job == piece.job:
            pieces[kept - 1].periods += piece.periods
        else:
            pieces[kept] = piece
            kept += 1
        pieces[kept - 1].end = time
        stay = state.stays[piece.truck, mixer & 1]
        stay.mixer, stay.position, stay.finish = mixer, kept - 1, finish(yard, state, mixer, time)
    row = state.rows[NOW, mixer]
    row.count, row.cleaning, row.overrun = kept, cleaning, max(time - yard.mixers[mixer].working, 0)


@inline_kernel
def finish(yard: Yard, state: State, mixer: int, end: int) -> int:
    """The calendar time of a relative end."""
    beyond = end - yard.mixers[mixer].working
    return int(state.walk.horizon + beyond if beyond > 0 else yard.clocks[mixer, end])


@inline_kernel
def departure(state: State, truck: int) -> int:
    return int(max(state.stays[truck, 0].finish, state.stays[truck, 1].finish))


@inline_kernel
def reach(yard: Yard, state: State, truck: int) -> tuple[int, int]:
    """The first and the last mixer that the truck may use, given those that it does use."""
    one, other = state.stays[truck, 0].mixer, state.stays[truck, 1].mixer
    low, high = min(one, other), max(one, other)
    if high == NOWHERE:
        return 0, len(yard.mixers) - 1
    if low == NOWHERE:
        return yard.mixers[high].first, yard.mixers[high].last
    return low, high


@kernel
def insert(yard: Yard, state: State, mixer: int, position: int, job: int, periods: int) -> None:
    pieces = state.pieces[NOW, mixer]
    lift(state, mixer)
    for later in range(count(state, mixer), position, -1):
        pieces[later] = pieces[later - 1]
    state.rows[NOW, mixer].count += 1
    piece = pieces[position]
    piece.job, piece.truck, piece.product, piece.periods = job, yard.jobs[job].truck, yard.jobs[job].product, periods
    settle(yard, state, mixer)


@kernel
def resize(yard: Yard, state: State, mixer: int, position: int, periods: int) -> None:
    lift(state, mixer)
    state.pieces[NOW, mixer, position].periods = periods
    settle(yard, state, mixer)


@kernel
def remove_truck(yard: Yard, state: State, truck: int) -> None:
    for parity in range(2):
        mixer = int(state.stays[truck, parity].mixer)
        if mixer != NOWHERE:
            lift(state, mixer)
            for piece in state.pieces[NOW, mixer, : count(state, mixer)]:
                piece.periods *= piece.truck != truck
            settle(yard, state, mixer)


@kernel
def missing(yard: Yard, state: State, job: int) -> float:
    """The quantity that its pieces leave unmade; below zero if they could make more."""
    left = yard.jobs[job].need
    for stay in state.stays[yard.jobs[job].truck]:
        for position in range(stay.position + 1 if stay.mixer != NOWHERE else 0):
            piece = state.pieces[NOW, stay.mixer, position]
            if piece.job == job:
                left -= piece.periods * yard.outputs[stay.mixer, piece.product]
    return float(left)


@inline_kernel
def last_piece(state: State, mixer: int, job: int) -> int:
    found = NOWHERE
    for position in range(count(state, mixer)):
        if state.pieces[NOW, mixer, position].job == job:
            found = position
    return found


@inline_kernel
def copy_row(state: State, mixer: int, source: int, target: int) -> None:
    state.rows[target, mixer] = state.rows[source, mixer]
    for position in range(state.rows[source, mixer].count):
        state.pieces[target, mixer, position] = state.pieces[source, mixer, position]
