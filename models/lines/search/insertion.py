"""Greedy insertion, the "recreate" half of ruin and recreate. It ignores the stocks, which are judged afterwards."""

from math import inf

from phosplan.models.lines.search.arrays import CURRENT, PlantArrays, SearchState
from phosplan.models.lines.search.leaving_out import leave_out, left_out_energy
from phosplan.models.lines.search.sequences import insert_lot
from phosplan.models.lines.search.timing import (
    early_cost,
    end_after,
    fit_lot_to_line,
    late_cost,
    overrun_penalty,
    prepare_for_insertion,
    start_before,
)
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction


@kernel
def reinsert_pool(plant: PlantArrays, state: SearchState, skip_chance: float) -> None:
    """Insert each pooled lot where it adds the least energy, or leave it out if that adds less. It empties the pool.

    `skip_chance` is the chance to overlook a place, so that the same lots do not always go back the same way.
    """
    for index in range(state.control.changed_count):
        prepare_for_insertion(plant, state, int(state.changed_lines[index]))
    for index in range(state.control.pool_size):
        lot = state.pool[index]
        line, position = _find_best_place(plant, state, lot, skip_chance)
        if position:
            insert_lot(plant, state, line, position, lot)
            prepare_for_insertion(plant, state, line)
        else:
            leave_out(state, lot.order)
    state.control.pool_size = 0


@inline_kernel
def _find_best_place(plant: PlantArrays, state: SearchState, lot: Record, skip_chance: float) -> tuple[int, int]:
    """Return the line and the position at which a lot adds the least energy. The position is 0 to leave it out.

    The lot is given the option that goes with that place.
    """
    order = plant.orders[lot.order]
    count = order.line_count
    first = 0 if random_below(state.control, 4) else random_below(state.control, count)
    best, best_line, best_position = inf, 0, 0
    if order.is_optional and lot.quantity == order.quantity and lot.order != state.control.entering_order:
        best = left_out_energy(state.control, order)
    # A lot mostly keeps its option, since that may be there for the stocks, which an insertion cannot see.
    tries_all = order.option_count > 1 and not random_below(state.control, 3)
    best_option = lot.option
    for option in range(0 if tries_all else lot.option, order.option_count if tries_all else lot.option + 1):
        lot.option = option
        for turn in range(first, first + count):
            line = int(plant.eligible_lines[lot.order, turn if turn < count else turn - count])
            fit_lot_to_line(plant, line, lot)
            best, position = _find_best_position(plant, state, line, lot, best, skip_chance)
            if position:
                best_line, best_position, best_option = line, position, option
    lot.option = best_option
    return best_line, best_position


@inline_kernel
def _find_best_position(
    plant: PlantArrays, state: SearchState, line: int, lot: Record, best: float, skip_chance: float
) -> tuple[float, int]:
    """Return the least added energy on this line and its position, or `best` and 0 if none beats `best`."""
    lots, sequence, control = state.lots[CURRENT, line], state.sequences[CURRENT, line], state.control
    base = (
        control.cost_weight * lot.cost
        + control.busy_weight * lot.length
        + control.warp_weight * (lot.min_warp - sequence.time_warp)
    )
    base -= control.overrun_weight * sequence.overrun
    least = base - sequence.max_setup_saving
    first = _first_promising_position(state, line, lot, best - least)
    if control.busy_weight and not sequence.time_warp:
        least += control.overrun_weight * overrun_penalty(
            control, sequence, sequence.busy + lot.length - sequence.max_setup_saving
        )
    found = 0
    for position in range(first, sequence.count + 2):
        before = lots[position - 1]
        if least + control.warp_weight * max(before.soonest_end - lot.window_close, 0) >= best:
            break
        price, end = _price_insertion(plant, state, line, lot, position)
        if control.has_priced_lateness and base + price < best:
            price += control.cost_weight * _added_lateness(plant, state, line, lot, position, end)
        if control.has_priced_earliness and base + price < best:
            price += control.cost_weight * _added_earliness(plant, state, line, lot, position)
        if base + price < best and (best == inf or random_fraction(control) >= skip_chance):
            best, found = base + price, position
    return best, found


@inline_kernel
def _first_promising_position(state: SearchState, line: int, lot: Record, allowance: float) -> int:
    """Return the first position at which the time warp of the lot that follows would not alone exceed the allowance."""
    lots, count, weight = state.lots[CURRENT, line], state.sequences[CURRENT, line].count, state.control.warp_weight
    position, end = 1, lot.window_open + lot.length
    while position <= count and weight * max(end - lots[position].latest_start, 0) > allowance:
        position += 1
    return position


@inline_kernel
def _price_insertion(
    plant: PlantArrays, state: SearchState, line: int, lot: Record, position: int
) -> tuple[float, int]:
    """Return the part of an insertion's energy that depends on the position, and the lot's soonest end there.

    That part is the weighted sum of the added setups and of the line's new time warp and overrun.
    """
    control, line_type = state.control, plant.lines[line].type_index
    before, after = state.lots[CURRENT, line, position - 1], state.lots[CURRENT, line, position]
    setup_before = plant.setup_periods[line_type, before.product, lot.product]
    setup_after = plant.setup_periods[line_type, lot.product, after.product]
    start = max(before.soonest_end + setup_before, lot.window_open)
    end = end_after(plant, line, lot, min(start, lot.window_close))
    warp = (
        before.warp_before
        + max(start - lot.window_close, 0)
        + max(end + setup_after - after.latest_start, 0)
        + after.warp_after
    )
    beyond = overrun_penalty(
        control, state.sequences[CURRENT, line], max(end + setup_after + after.tail_periods, after.earliest_line_end)
    )
    price = (
        control.busy_weight * (setup_before + setup_after - after.setup_periods)
        + control.warp_weight * warp
        + control.overrun_weight * beyond
    )
    if control.cost_weight:
        costs = plant.setup_costs[line_type]
        price += control.cost_weight * (
            costs[before.product, lot.product] + costs[lot.product, after.product] - after.setup_cost
        )
    return price, end


@inline_kernel
def _added_lateness(plant: PlantArrays, state: SearchState, line: int, lot: Record, position: int, end: int) -> float:
    """Return the cost of lateness of the inserted lot, plus what it adds to that of the lots that it delays."""
    lots, added = state.lots[CURRENT, line], late_cost(plant, line, lot, end)
    setup = plant.setup_periods[plant.lines[line].type_index, lot.product, lots[position].product]
    for index in range(position, state.sequences[CURRENT, line].count + 1):
        pushed = lots[index]
        end = end_after(plant, line, pushed, min(max(end + setup, pushed.window_open), pushed.window_close))
        if end <= pushed.soonest_end:
            break
        added += late_cost(plant, line, pushed, end) - late_cost(plant, line, pushed, pushed.soonest_end)
        setup = lots[index + 1].setup_periods
    return added


@inline_kernel
def _added_earliness(plant: PlantArrays, state: SearchState, line: int, lot: Record, position: int) -> float:
    """Return the holding cost of the inserted lot, plus what it adds to that of the lots that it brings forward.

    It takes every lot to start as late as it can.
    """
    lots, setups = state.lots[CURRENT, line], plant.setup_periods[plant.lines[line].type_index]
    start = _latest_start(plant, line, lot, lots[position].latest_start - setups[lot.product, lots[position].product])
    added, setup = early_cost(plant, line, lot, start + lot.length), setups[lots[position - 1].product, lot.product]
    for index in range(position - 1, 0, -1):
        pushed = lots[index]
        start = _latest_start(plant, line, pushed, start - setup)
        if start >= pushed.latest_start:
            break
        added += early_cost(plant, line, pushed, start + pushed.length)
        added -= early_cost(plant, line, pushed, pushed.latest_start + pushed.length)
        setup = pushed.setup_periods
    return added


@inline_kernel
def _latest_start(plant: PlantArrays, line: int, lot: Record, end: int) -> int:
    """Return the last start within a lot's window with which it ends by this time, or else the window's first."""
    return int(max(min(start_before(plant, line, lot, end), lot.window_close), lot.window_open))
