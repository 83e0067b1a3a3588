"""Moves for a line that makes many small orders just in time, as holding costs ask for.

A campaign is a number of consecutive lots of one product. Orders are alike if they differ only in their dates. Making
those in the order of their dates is never worse, so the search has to choose only the sequence of the products.
"""

from math import log

from phosplan.models.lines.search.arrays import CURRENT, PlantArrays, SearchState
from phosplan.models.lines.search.sequences import swap_adjacent_segments
from phosplan.models.lines.search.timing import fit_lot_to_line, mode_of, start_before
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

_SWAPS_TRIED = 30
# These hold before a segment is stretched to the end of a campaign.
_MAX_SWAPPED_LOTS, _MAX_LOTS_BETWEEN = 10, 25


@kernel
def sort_alike_orders(plant: PlantArrays, state: SearchState, line: int) -> None:
    """Give the lots of alike orders on a line their orders by date, and link each lot to the alike one before it."""
    lots, count, last = state.lots[CURRENT, line], state.sequences[CURRENT, line].count, state.last_alike
    for position in range(1, count + 1):
        last[plant.orders[lots[position].order].kind] = 0
    for position in range(1, count + 1):
        lot, kind = lots[position], plant.orders[lots[position].order].kind
        lot.alike_before, last[kind] = last[kind], position
        while lot.alike_before and plant.orders[lots[lot.alike_before].order].rank > plant.orders[lot.order].rank:
            before = lots[lot.alike_before]
            before.order, lot.order = lot.order, before.order
            fit_lot_to_line(plant, line, lot)
            fit_lot_to_line(plant, line, before)
            lot = before


@kernel
def swap_campaigns(plant: PlantArrays, state: SearchState, line: int) -> None:
    """Swap two segments of a line, which mostly are whole campaigns. Lots must be timed as late as they can be.

    A swap is priced in far less time than a step takes, so several are tried until one passes the Metropolis rule.
    """
    control, count = state.control, state.sequences[CURRENT, line].count
    for _ in range(_SWAPS_TRIED):
        first = _draw_cut(state, line, 1 + random_below(control, count))
        first_after = _draw_cut(state, line, first + _draw_length(control, _MAX_SWAPPED_LOTS))
        between = _draw_length(control, _MAX_LOTS_BETWEEN) * random_below(control, 2)
        second = _draw_cut(state, line, first_after + between) if between else first_after
        after = _draw_cut(state, line, second + _draw_length(control, _MAX_SWAPPED_LOTS))
        if second > count or _is_one_campaign(state, line, first, after):
            continue
        allowance = -control.temperature * log(1.0 - random_fraction(control))
        if _price_swap(plant, state, line, (first, first_after, second, after), allowance) <= allowance:
            swap_adjacent_segments(state, line, first, first_after, after)
            swap_adjacent_segments(state, line, first, first + second - first_after, first + after - first_after)
            control.allowance = allowance
            return


@inline_kernel
def _draw_length(control: Record, most: int) -> int:
    """Draw a number of lots up to `most`, which is mostly small."""
    return 1 + int(most * random_fraction(control) ** 3)


@inline_kernel
def _draw_cut(state: SearchState, line: int, position: int) -> int:
    """Return this position, or more often the first from there on at which a campaign starts or the line ends."""
    lots, end = state.lots[CURRENT, line], state.sequences[CURRENT, line].count + 1
    position = min(position, end)
    if random_below(state.control, 4):
        while position < end and lots[position].product == lots[position - 1].product:
            position += 1
    return position


@inline_kernel
def _is_one_campaign(state: SearchState, line: int, first: int, after: int) -> bool:
    """Return whether the orders of these lots are all alike, so that no swap among them would change anything."""
    position = after - 1
    while position > first and state.lots[CURRENT, line, position].alike_before == position - 1:
        position -= 1
    return position == first


@inline_kernel
def _price_swap(
    plant: PlantArrays, state: SearchState, line: int, cuts: tuple[int, int, int, int], allowance: float
) -> float:
    """Return the rise in energy if the lots between the first two cuts and those between the last two are swapped.

    It times the lots backwards from the last cut, until one starts as it did or the price is beyond `allowance`.
    """
    lots, control, last = state.lots[CURRENT, line], state.control, state.last_alike
    line_type, (first, first_after, second, after) = plant.lines[line].type_index, cuts
    for position in range(first, after):
        last[plant.orders[lots[position].order].kind] = position
    price, start, product = -control.cost_weight * lots[after].setup_cost, lots[after].latest_start, lots[after].product
    for low, high in ((first, first_after), (first_after, second), (second, after)):
        for position in range(high - 1, low - 1, -1):
            kind = plant.orders[lots[position].order].kind
            lot = lots[last[kind]]
            rise, start = _price_new_start(plant, state, line, last[kind], start, product)
            price += rise + control.cost_weight * (plant.setup_costs[line_type, lot.product, product] - lot.setup_cost)
            last[kind], product = lot.alike_before, lot.product
    price += control.cost_weight * plant.setup_costs[line_type, lots[first - 1].product, product]
    for position in range(first - 1, 0, -1):
        rise, start = _price_new_start(plant, state, line, position, start, product)
        price, product = price + rise, lots[position].product
        if start == lots[position].latest_start or (start < lots[position].latest_start and price > allowance):
            break
    return float(price)


@inline_kernel
def _price_new_start(
    plant: PlantArrays, state: SearchState, line: int, position: int, next_start: int, next_product: int
) -> tuple[float, int]:
    """Return a lot's rise in holding cost and time warp, and its latest start, if this start and product follow it."""
    lot, control = state.lots[CURRENT, line, position], state.control
    end = next_start - plant.setup_periods[plant.lines[line].type_index, lot.product, next_product]
    start = min(start_before(plant, line, lot, end), lot.window_close)
    warp = max(lot.window_open - start, 0) + lot.min_warp - lot.warp_after
    warp += state.lots[CURRENT, line, position + 1].warp_after
    start = max(start, lot.window_open)
    holding = mode_of(plant, line, lot).early_price * (lot.latest_start - start)
    return control.cost_weight * holding + control.warp_weight * warp, start
