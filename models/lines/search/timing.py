"""Works out when the lots of one line start and end, given their sequence.

Times are in the line's relative time, which counts only the periods in which it works.

A forward pass gives each lot's soonest end, and a backward pass its latest start. A lot that would miss its window is
started at the window's close all the same, and the periods by which it would have to go back in time are counted as
"time warp", which the annealing penalises.
"""

from math import ceil

from phosplan.models.lines.problem import ROUNDING
from phosplan.models.lines.search.arrays import (
    AT_ONCE,
    CURRENT,
    NEVER,
    START_EARLY,
    START_LATE,
    PlantArrays,
    SearchState,
)
from phosplan.models.search.kernels import Record, inline_kernel, kernel


@inline_kernel
def cumulative_work(plant: PlantArrays, line: int, time: int) -> float:
    """Return the periods of full-rate work that a line can do by this time. Outside the horizon it is at full rate."""
    within = min(max(time, 0), plant.lines[line].working_period_count)
    work: float = plant.calendar[line, within].cumulative_work + (time - within)
    return work


@inline_kernel
def calendar_end(plant: PlantArrays, line: int, end: int) -> int:
    """Convert a relative end to calendar time. An end beyond the horizon counts as the line's last."""
    time: int = plant.calendar[line, min(end, plant.lines[line].working_period_count)].calendar_end
    return time


@inline_kernel
def end_after(plant: PlantArrays, line: int, lot: Record, start: int) -> int:
    """Return the end of a lot that starts at this time, allowing for reduced rates."""
    end: int = start + lot.length
    while (
        plant.lines[line].has_reduced_rates
        and cumulative_work(plant, line, end) < cumulative_work(plant, line, start) + lot.work_periods - ROUNDING
    ):
        end += 1
    return end


@inline_kernel
def start_before(plant: PlantArrays, line: int, lot: Record, end: int) -> int:
    """Return the last start with which a lot ends by this time, allowing for reduced rates."""
    start: int = end - lot.length
    while (
        plant.lines[line].has_reduced_rates
        and cumulative_work(plant, line, end) < cumulative_work(plant, line, start) + lot.work_periods - ROUNDING
    ):
        start -= 1
    return start


@inline_kernel
def mode_of(plant: PlantArrays, line: int, lot: Record) -> Record:
    """Return the MODE record by which a lot runs on this line."""
    return plant.modes[lot.option, lot.order, line]


@inline_kernel
def late_cost(plant: PlantArrays, line: int, lot: Record, end: int) -> float:
    """Return the cost of lateness of a lot that ends at this time."""
    late: float = max(calendar_end(plant, line, end) - mode_of(plant, line, lot).due, 0.0)
    return late * float(plant.orders[lot.order].late_price)


@inline_kernel
def early_cost(plant: PlantArrays, line: int, lot: Record, end: int) -> float:
    """Return the holding cost of a lot that ends at this time."""
    mode = mode_of(plant, line, lot)
    return float(mode.early_price * max(mode.due - calendar_end(plant, line, max(end, 0)), 0.0))


@inline_kernel
def overrun_penalty(control: Record, sequence: Record, end: float) -> float:
    """Return the penalty, before its weight, for a line that ends at this time. It is 0 up to its deadline.

    It grows faster than the time beyond the deadline, so that the lines share what cannot be avoided.
    """
    beyond: float = max(end - sequence.deadline, 0.0)
    return beyond * (1 + beyond * float(control.overrun_steepness))


@inline_kernel
def fit_lot_to_line(plant: PlantArrays, line: int, lot: Record) -> None:
    """Give a lot the length, the cost and the window of starts that it has on this line."""
    mode = mode_of(plant, line, lot)
    lot.work_periods = lot.quantity / mode.rate
    lot.length = max(ceil(lot.work_periods - ROUNDING), 1)
    lot.cost = lot.length * mode.period_cost + lot.quantity * mode.tonne_cost
    lot.window_open = max(mode.first_start, start_before(plant, line, lot, mode.first_end - 1) + 1)
    latest = min(mode.last_start, start_before(plant, line, lot, mode.last_end))
    lot.min_warp = max(lot.window_open - latest, 0)
    lot.window_close = latest + lot.min_warp


@kernel
def prepare_for_insertion(plant: PlantArrays, state: SearchState, line: int) -> None:
    """Update the soonest ends and latest starts of a line's lots, from which insertions are priced."""
    _forward_pass(plant, state, line)
    _backward_pass(plant, state, line)


@kernel
def schedule_line(plant: PlantArrays, state: SearchState, line: int) -> None:
    """Give every lot of a line its start and end, and the line its totals.

    A lot starts as near to the start that the search wants for it as the windows allow. The total `pull` is how far the
    lots end from the preferred ends of their windows, which breaks ties.
    """
    lots, sequence = state.lots[CURRENT, line], state.sequences[CURRENT, line]
    _forward_pass(plant, state, line)
    _set_target_starts(plant, state, line)
    sequence.pull, sequence.late_count = 0.0, 0
    for position in range(1, sequence.count + 1):
        lot = lots[position]
        lot.start = min(max(lots[position - 1].end + lot.setup_periods, lot.window_open, lot.start), lot.window_close)
        lot.end = end_after(plant, line, lot, lot.start)
        if state.control.has_priced_lateness:
            cost = late_cost(plant, line, lot, lot.end)
            sequence.cost += cost
            sequence.late_count += cost > 0
            lot.late_cost = cost
            lot.delay_price = lots[position - 1].delay_price + (cost > 0) * plant.orders[lot.order].late_price
        sequence.cost += early_cost(plant, line, lot, lot.end) if state.control.has_priced_earliness else 0.0
        sequence.pull += _pull(plant, line, lot) if state.control.pull_weight else 0.0
    makes_any = sequence.count and not plant.lines[line].is_berth
    sequence.end = calendar_end(plant, line, lots[sequence.count].end) if makes_any else 0
    _backward_pass(plant, state, line)


@inline_kernel
def _forward_pass(plant: PlantArrays, state: SearchState, line: int) -> None:
    """Set each lot's setup, soonest end and time warp so far, and the totals that follow from the sequence."""
    lots, sequence, control = state.lots[CURRENT, line], state.sequences[CURRENT, line], state.control
    line_type, cost, busy, max_setup_saving = plant.lines[line].type_index, 0.0, 0.0, 0.0
    # These are kept in variables, since the compiler would read them again after each write to a lot.
    periods, costs = plant.setup_periods[line_type], plant.setup_costs[line_type]
    cost_weight, busy_weight = control.cost_weight, control.busy_weight
    product, end, warp = lots[0].product, lots[0].soonest_end, lots[0].warp_before
    for lot in lots[1 : sequence.count + 1]:
        setup, setup_cost = periods[product, lot.product], costs[product, lot.product] if cost_weight else 0.0
        start = max(end + setup, lot.window_open)
        product, warp = lot.product, warp + lot.min_warp + max(start - lot.window_close, 0)
        end = end_after(plant, line, lot, min(start, lot.window_close))
        lot.setup_periods, lot.setup_cost, lot.warp_before, lot.soonest_end = setup, setup_cost, warp, end
        cost += lot.cost + setup_cost
        busy += lot.length + setup
        max_setup_saving = max(max_setup_saving, cost_weight * setup_cost + busy_weight * setup)
    last = lots[sequence.count]
    sequence.cost, sequence.busy, sequence.time_warp = cost, busy, last.warp_before
    sequence.max_setup_saving = max_setup_saving
    sequence.overrun = overrun_penalty(control, sequence, last.soonest_end) if sequence.count else 0


@inline_kernel
def _backward_pass(plant: PlantArrays, state: SearchState, line: int) -> None:
    """Set each lot's latest start, and the time warp and the work from it to the end of the line."""
    lots = state.lots[CURRENT, line]
    for position in range(state.sequences[CURRENT, line].count, 0, -1):
        lot, after = lots[position], lots[position + 1]
        start = min(start_before(plant, line, lot, after.latest_start - after.setup_periods), lot.window_close)
        lot.warp_after = after.warp_after + lot.min_warp + max(lot.window_open - start, 0)
        lot.latest_start = max(start, lot.window_open)
        lot.tail_periods = lot.length + after.setup_periods + after.tail_periods
        lot.earliest_line_end = max(lot.window_open + lot.tail_periods, after.earliest_line_end)


@inline_kernel
def _set_target_starts(plant: PlantArrays, state: SearchState, line: int) -> None:
    """Set each lot's `start` to the time that the timing rule prefers, or earlier if later lots need that."""
    lots, sequence, timing = state.lots[CURRENT, line], state.sequences[CURRENT, line], state.control.timing
    end = 0 if timing == START_EARLY else sequence.deadline
    for position in range(sequence.count, 0, -1):
        lot = lots[position]
        is_at_once = lot.desired_start == AT_ONCE
        desired_start = NEVER if timing == START_LATE or is_at_once else lot.desired_start
        start = min(start_before(plant, line, lot, end), lot.window_close, desired_start)
        lot.start, end = 0 if is_at_once else start, max(start - lot.setup_periods, 0)


@inline_kernel
def _pull(plant: PlantArrays, line: int, lot: Record) -> float:
    """Return what a lot adds to the pull K, in periods (equation 19)."""
    mode, pull = mode_of(plant, line, lot), plant.orders[lot.order].pull
    periods: float = pull * (lot.end - mode.first_end) + (1 - pull) * max(mode.due_end - lot.end, 0)
    return periods
