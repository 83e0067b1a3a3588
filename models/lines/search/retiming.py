"""The moves that keep every sequence, and change when or how fast a lot runs."""

from phosplan.models.lines.search.arrays import AT_ONCE, CURRENT, PlantArrays, SearchState
from phosplan.models.lines.search.sequences import draw_size, draw_turn, mark_changed
from phosplan.models.lines.search.timing import end_after, fit_lot_to_line
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below


@inline_kernel
def change_option(plant: PlantArrays, state: SearchState, line: int, position: int) -> None:
    """Give a lot another rate, or a ship another sequence of its cargoes. Half of the time it is to end as it did."""
    lot, control = state.lots[CURRENT, line, position], state.control
    count, length = plant.orders[lot.order].option_count, lot.length
    lot.option = (lot.option + 1 + random_below(control, count - 1)) % count
    mark_changed(state, line)
    fit_lot_to_line(plant, line, lot)
    if lot.desired_start != AT_ONCE:
        lot.desired_start = lot.start + (length - lot.length) * random_below(control, 2)


@inline_kernel
def retime(plant: PlantArrays, state: SearchState, line: int, position: int) -> None:
    """Change when a lot is made, or when a ship is loaded."""
    if plant.lines[line].is_berth:
        _retime_ship(plant, state, line, position)
    else:
        _retime_lots(plant, state, line, position)


@kernel
def _retime_lots(plant: PlantArrays, state: SearchState, line: int, position: int) -> None:
    """Move the desired start of a lot, or of a segment, and push the lots that are in its way.

    Where ships wait, the lots are now and then set to follow each other at once instead.
    """
    control, lots, count = state.control, state.lots[CURRENT, line], state.sequences[CURRENT, line].count
    distance = draw_size(control, 2 * (lots[position].window_close - lots[position].window_open) + 1)
    change = distance * (2 * random_below(control, 2) - 1)
    after = position + (1 if random_below(control, 3) else draw_size(control, count - position + 1))
    mark_changed(state, line)
    if control.has_ships and not random_below(control, 3):
        for index in range(position, after):
            lots[index].desired_start = AT_ONCE
        return
    end = 0
    for index in range(position, count + 1):
        lot = lots[index]
        if index >= after and lot.desired_start == AT_ONCE:
            end = end_after(plant, line, lot, max(end + lot.setup_periods, lot.window_open))
            continue
        desired_start = lot.start + change if index < after else lot.desired_start
        lot.desired_start = min(max(desired_start, end + lot.setup_periods, lot.window_open), lot.window_close)
        end = end_after(plant, line, lot, lot.desired_start)


@kernel
def _retime_ship(plant: PlantArrays, state: SearchState, berth: int, position: int) -> None:
    """Give a ship another turn, or now and then hold it at a start that is near its present one."""
    control, lots = state.control, state.lots[CURRENT, berth]
    ship = lots[position]
    mark_changed(state, berth)
    draw_turn(plant, control, berth, ship, lots[position - 1])
    if not random_below(control, 16):
        distance = draw_size(control, ship.window_close - ship.window_open + 1)
        ship.is_held, ship.desired_start = True, ship.start + distance * (2 * random_below(control, 2) - 1)
