"""Times the lots of one line."""

from math import ceil

from phosplan.models.lines.problem import ROUNDING
from phosplan.models.lines.search.arrays import EARLY, LATE, NEVER, NOW, Plant, State
from phosplan.models.search.kernels import Record, inline_kernel, kernel


@inline_kernel
def work_by(plant: Plant, line: int, time: int) -> float:
    """Outside the horizon the line runs at its full rate."""
    within = min(max(time, 0), plant.lines[line].last)
    work: float = plant.ticks[line, within].work + (time - within)
    return work


@inline_kernel
def clock(plant: Plant, line: int, end: int) -> int:
    time: int = plant.ticks[line, min(end, plant.lines[line].last)].clock
    return time


@inline_kernel
def end_after(plant: Plant, line: int, lot: Record, start: int) -> int:
    end: int = start + lot.length
    while plant.lines[line].slowed and work_by(plant, line, end) < work_by(plant, line, start) + lot.need - ROUNDING:
        end += 1
    return end


@inline_kernel
def start_before(plant: Plant, line: int, lot: Record, end: int) -> int:
    """The last start that ends by this time."""
    start: int = end - lot.length
    while plant.lines[line].slowed and work_by(plant, line, end) < work_by(plant, line, start) + lot.need - ROUNDING:
        start -= 1
    return start


@inline_kernel
def late_cost(plant: Plant, line: int, lot: Record, end: int) -> float:
    order = plant.orders[lot.order]
    cost: float = order.late_price * max(clock(plant, line, end) - order.due, 0.0)
    return cost


@inline_kernel
def overrun(walk: Record, row: Record, end: float) -> float:
    """It grows faster than the time beyond the deadline, so that the lines share what cannot be avoided."""
    beyond: float = max(end - row.deadline, 0.0)
    return beyond * (1 + beyond * float(walk.steepness))


@inline_kernel
def fit(plant: Plant, line: int, lot: Record) -> None:
    """Gives a lot its length, cost and window of starts on this line."""
    mode = plant.modes[lot.order, line]
    lot.need = lot.quantity / mode.rate
    lot.length = max(ceil(lot.need - ROUNDING), 1)
    lot.cost = lot.length * mode.period_cost
    lot.earliest = max(mode.first_start, start_before(plant, line, lot, mode.first_end - 1) + 1)
    latest = min(mode.last_start, start_before(plant, line, lot, mode.last_end))
    lot.misfit = max(lot.earliest - latest, 0)
    lot.latest = latest + lot.misfit


@kernel
def survey(plant: Plant, state: State, line: int) -> None:
    """Prepares the line for insertions."""
    _look_forward(plant, state, line)
    _look_back(plant, state, line)


@kernel
def settle(plant: Plant, state: State, line: int) -> None:
    """Gives every lot its start, and the line its sums. No choice of wishes breaks a window that could be kept."""
    lots, row = state.lots[NOW, line], state.rows[NOW, line]
    _look_forward(plant, state, line)
    _aim(plant, state, line)
    row.pull = 0.0
    for position in range(1, row.count + 1):
        lot = lots[position]
        lot.start = min(max(lots[position - 1].end + lot.setup, lot.earliest, lot.start), lot.latest)
        lot.end = end_after(plant, line, lot, lot.start)
        row.cost += late_cost(plant, line, lot, lot.end) if state.walk.priced_lateness else 0.0
        row.pull += _pull(plant, line, lot) if state.walk.pull else 0.0
    row.end = clock(plant, line, lots[row.count].end) if row.count else 0
    _look_back(plant, state, line)


@inline_kernel
def _look_forward(plant: Plant, state: State, line: int) -> None:
    lots, row, walk = state.lots[NOW, line], state.rows[NOW, line], state.walk
    kind, cost, busy, relief = plant.lines[line].kind, 0.0, 0.0, 0.0
    for position in range(1, row.count + 1):
        before, lot = lots[position - 1], lots[position]
        lot.setup = plant.setup_periods[kind, before.product, lot.product]
        lot.setup_cost = plant.setup_costs[kind, before.product, lot.product] if walk.cost else 0.0
        start = max(before.soonest_end + lot.setup, lot.earliest)
        lot.warp_before = before.warp_before + lot.misfit + max(start - lot.latest, 0)
        lot.soonest_end = end_after(plant, line, lot, min(start, lot.latest))
        cost += lot.cost + lot.setup_cost
        busy += lot.length + lot.setup
        relief = max(relief, walk.cost * lot.setup_cost + walk.busy * lot.setup)
    last = lots[row.count]
    row.cost, row.busy, row.relief, row.warp = cost, busy, relief, last.warp_before
    row.overrun = overrun(walk, row, last.soonest_end) if row.count else 0


@inline_kernel
def _look_back(plant: Plant, state: State, line: int) -> None:
    lots = state.lots[NOW, line]
    for position in range(state.rows[NOW, line].count, 0, -1):
        lot, after = lots[position], lots[position + 1]
        start = min(start_before(plant, line, lot, after.latest_start - after.setup), lot.latest)
        lot.warp_after = after.warp_after + lot.misfit + max(lot.earliest - start, 0)
        lot.latest_start = max(start, lot.earliest)
        lot.tail = lot.length + after.setup + after.tail
        lot.floor = max(lot.earliest + lot.tail, after.floor)


@inline_kernel
def _aim(plant: Plant, state: State, line: int) -> None:
    """Leaves in `start` the time that each lot wishes, or an earlier one that the lots after it need."""
    lots, row, timing = state.lots[NOW, line], state.rows[NOW, line], state.walk.timing
    end = 0 if timing == EARLY else row.deadline
    for position in range(row.count, 0, -1):
        lot = lots[position]
        lot.start = min(start_before(plant, line, lot, end), lot.latest, NEVER if timing == LATE else lot.wish)
        end = max(lot.start - lot.setup, 0)


@inline_kernel
def _pull(plant: Plant, line: int, lot: Record) -> float:
    mode, pull = plant.modes[lot.order, line], plant.orders[lot.order].pull
    periods: float = pull * (lot.end - mode.first_end) + (1 - pull) * max(mode.due_end - lot.end, 0)
    return periods
