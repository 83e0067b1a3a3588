"""Solves the Lagrangian subproblem: load each truck alone at least cost, when each mixer's periods have prices.

For each bay of a truck, it tries every departure time in turn. It keeps a sorted list of each mixer's cheapest periods
up to that time, and tries every split of the work between the two mixers.
"""

from math import inf
from typing import NamedTuple

from phosplan.models.mixers.problem import Integers, Numbers
from phosplan.models.search.kernels import Records, entry_kernel, inline_kernel, kernel, record_dtype
from phosplan.models.search.numba_internals import by_reference

# An option is a truck in one of its bays. In a bay of one mixer, both mixers are the same and the second gets no work.
OPTION = record_dtype(
    truck="i4",
    release="i4",  # the first calendar period in which the truck can be loaded
    first_mixer="i4",
    second_mixer="i4",
    offset="i4",  # where the option's entries in `second_periods` start
    size="i4",  # how many entries it has there
    max_second_periods="i4",  # the largest of those entries that is possible
    priority="f8",
)
# A period of one mixer, in a list sorted by price. `total` is the sum of the prices up to and including this one.
SLOT = record_dtype(period="i4", price="f8", total="f8")
# The cheapest way found to load a truck.
CHOICE = record_dtype(
    option="i4",
    end="i4",  # the calendar time at which the truck leaves
    periods="i4",  # how many it takes on the first mixer
    value="f8",  # priority × end, plus the prices of its periods
)


class PricingArrays(NamedTuple):
    """Holds the input, the scratch space and the result of `price_trucks`."""

    options: Records  # OPTION
    # For each option, the least periods needed on its second mixer, given 0, 1, ... periods on its first.
    second_periods: Integers
    slots: Records  # SLOT: for each of the two mixers, its cheapest periods so far, from index 1
    choices: Records  # CHOICE, by truck


@entry_kernel
def price_trucks(arrays: PricingArrays, prices: Numbers, used: Numbers) -> float:
    """Find each truck's cheapest loading, and return the sum of priority × end and the prices paid.

    `prices` and `used` are by mixer and calendar period. Each period that a truck takes adds 1 to `used`. The sum is
    infinite if some truck cannot be loaded within the horizon.
    """
    arrays = by_reference(arrays)
    for choice in arrays.choices:
        choice.value = inf
    for index in range(len(arrays.options)):
        _price_option(arrays, prices, index)
    total = 0.0
    for choice in arrays.choices:
        total += choice.value
        if choice.value < inf:
            _count_used_periods(arrays, prices, used, choice.option, choice.end, choice.periods)
    return total


@inline_kernel
def _price_option(arrays: PricingArrays, prices: Numbers, index: int) -> None:
    """Try every departure and split of one option, and update its truck's choice if one is cheaper."""
    option = arrays.options[index]
    choice, first_count, second_count = arrays.choices[option.truck], 0, 0
    for period in range(option.release, prices.shape[1]):
        if option.priority * (period + 1) >= choice.value:
            return
        first_count = _keep_cheapest(
            arrays.slots[0], first_count, option.size - 1, prices[option.first_mixer, period], period
        )
        second_count = _keep_cheapest(
            arrays.slots[1], second_count, option.max_second_periods, prices[option.second_mixer, period], period
        )
        for periods in range(first_count + 1):
            others = arrays.second_periods[option.offset + periods]
            if others <= second_count:
                value = option.priority * (period + 1) + arrays.slots[0, periods].total + arrays.slots[1, others].total
                if value < choice.value:
                    choice.option, choice.end, choice.periods, choice.value = index, period + 1, periods, value


@kernel
def _keep_cheapest(slots: Records, count: int, most: int, price: float, period: int) -> int:
    """Insert a period into a sorted list of the `most` cheapest, with running totals, and return its new length.

    A stopped period has an infinite price, and is never inserted.
    """
    if price == inf or (count == most and (not most or price > slots[count].price)):
        return count
    count = place = min(count + 1, most)
    while place > 1 and slots[place - 1].price >= price:
        slots[place] = slots[place - 1]
        place -= 1
    slots[place].price, slots[place].period = price, period
    for index in range(place, count + 1):
        slots[index].total = slots[index - 1].total + slots[index].price
    return count


@inline_kernel
def _count_used_periods(
    arrays: PricingArrays, prices: Numbers, used: Numbers, index: int, end: int, periods: int
) -> None:
    """Find again the periods that a truck's choice takes on its two mixers, and count them in `used`."""
    option, slots = arrays.options[index], arrays.slots[0]
    for side in range(2):
        mixer, count = option.second_mixer if side else option.first_mixer, 0
        wanted = arrays.second_periods[option.offset + periods] if side else periods
        for period in range(option.release, end):
            count = _keep_cheapest(slots, count, wanted, prices[mixer, period], period)
        for place in range(1, count + 1):
            used[mixer, slots[place].period] += 1
